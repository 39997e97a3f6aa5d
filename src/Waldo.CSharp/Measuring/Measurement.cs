namespace Waldo.CSharp;

/// <summary>
/// What one observation says of the parameters. It answers any question about that observation without simulating, and
/// none about another. A name is that of a parameter, a nuisance or a derived quantity. It is safe to share between threads.
/// </summary>
public sealed class Measurement
{
    internal Measurement(Waldo.Measurement core) => Core = core;

    /// <summary>All the parameters, nuisances included, with their bounds.</summary>
    public Space Space => new(Core.Space);

    /// <summary>The parameters of interest, and then the derived quantities.</summary>
    public IReadOnlyList<string> Names => [.. Core.Names];

    /// <summary>The level of <see cref="Intervals"/>, and of the printed table.</summary>
    public double Level => Core.Level;

    /// <summary>The own interval of each of <see cref="Names"/>, with the others as nuisances.</summary>
    public IReadOnlyList<ConfidenceSet> Intervals => [.. Core.Intervals.Select(set => new ConfidenceSet(set))];

    /// <summary>The likeliest value of every parameter of <see cref="Space"/>.</summary>
    public double[] Best => Core.Best;

    /// <summary>The correlations of the estimates of <see cref="Names"/>, from the likelihood's curvature at its top.</summary>
    public double[][] Correlations => Core.Correlations;

    /// <summary>Whether any parameters within the bounds explain the data.</summary>
    public GoodnessOfFit GoodnessOfFit => new(Core.GoodnessOfFit);

    /// <summary>The simulations that were run for this, checks included. Rows that you brought are not counted.</summary>
    public int Simulations => Core.Simulations;

    /// <summary>Every simulation, your own included, for a fit or another measurement. A combination has none of its own.</summary>
    public Simulations Rows => new(Core.Rows);

    /// <summary>The space that the simulator takes, which ends with any conditions. A combination has none.</summary>
    public Space SimulatedSpace => new(Core.SimulatedSpace);

    /// <summary>About how many times shorter a larger budget could make the intervals. It is 1 if they are limited by the data.</summary>
    public double PossibleGain => Core.PossibleGain;

    /// <summary>What the results rest on: "focused". Their coverage is that of the whole procedure, and is no theorem.</summary>
    public string Basis => Core.Basis;

    /// <summary>Reasons to doubt every result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    internal Waldo.Measurement Core { get; }

    /// <summary>Measures one observation with a budget of simulations and the seed 1. <see cref="Experiment"/> has the further choices.</summary>
    public static Measurement Create(int budget, Space space, Simulator simulator, double[] observed) =>
        new(MeasurementModule.create(budget, space.Core, simulator.Core, observed));

    /// <summary>One measurement from those of independent experiments. Parameters of the same name are the same parameter.</summary>
    public static Measurement Combine(params IEnumerable<Measurement> measurements) => new(MeasurementModule.combine(measurements.Select(one => one.Core)));

    /// <summary>Sets the level of its intervals and its table, which is 68.3% at first.</summary>
    public Measurement WithLevel(double level) => new(MeasurementModule.withLevel(level, Core));

    /// <summary>Adds a function of the parameters.</summary>
    public Measurement WithDerived(Derived derived) => new(MeasurementModule.withDerived(derived.Core, Core));

    /// <summary>One quantity's own interval, with all the other parameters as nuisances.</summary>
    public ConfidenceSet Interval(double level, string name) => new(MeasurementModule.interval(level, name, Core));

    /// <summary>The set from the lower bound to an upper limit.</summary>
    public ConfidenceSet UpperLimit(double level, string name) => new(MeasurementModule.upperLimit(level, name, Core));

    /// <summary>The set from a lower limit to the upper bound.</summary>
    public ConfidenceSet LowerLimit(double level, string name) => new(MeasurementModule.lowerLimit(level, name, Core));

    /// <summary>The CLs upper limit on a signal, which never excludes one too small to be seen. No signal is 0, or else the lower bound.</summary>
    public ConfidenceSet ClsLimit(double level, string name) => new(MeasurementModule.clsLimit(level, name, Core));

    /// <summary>The CLs limits to expect without a signal, at the nuisances that then fit the observation best.</summary>
    public SensitivityBand ExpectedLimit(double level, string name) => new(MeasurementModule.expectedLimit(level, name, Core));

    /// <summary>The two-sided p-value of each of some values: the confidence curve. NaN outside the bounds.</summary>
    public ConfidenceCurve PValues(string name, IEnumerable<double> values) => new(MeasurementModule.pValues(name, values, Core));

    /// <summary>CLs at each of some signals.</summary>
    public ConfidenceCurve Cls(string name, IEnumerable<double> values) => new(MeasurementModule.cls(name, values, Core));

    /// <summary>Tests one value. The statistic is −2 log of the profile likelihood ratio.</summary>
    public TestResult Test(double level, string name, double value) => new(MeasurementModule.test(level, name, value, Core));

    /// <summary>How strongly the data rejects a value. Beyond the toys it is a bound: <see cref="Experiment.Null"/> pays for more.</summary>
    public Significance Significance(string name, double value) => new(MeasurementModule.significance(name, value, Core));

    /// <summary>The region of two parameters, with the others as nuisances. It holds both at once at the level.</summary>
    public Projection Region(double level, string x, string y) => new(MeasurementModule.region(level, x, y, Core));

    /// <summary>A quantity's interval, with each nuisance's estimate, pull and impact.</summary>
    public ErrorBudget ErrorBudget(double level, string name) => new(MeasurementModule.errorBudget(level, name, Core));

    /// <summary>A table of the intervals and their correlations, the goodness of fit, and each warning on a line.</summary>
    public override string ToString() => Core.ToString();
}
