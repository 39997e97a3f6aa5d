namespace Waldo.CSharp;

/// <summary>
/// A calibrated statistic: it gives tests and confidence sets at any level, and is safe to share between threads.
/// A data set is a flat array in the order of <see cref="Layout"/>, then any conditions. Parameter values are either those of
/// <see cref="Names"/>, or all of the space's, of which the untested ones are then ignored.
/// </summary>
public sealed partial class Model
{
    internal Model(Waldo.Model core) => Core = core;

    internal Waldo.Model Core { get; }

    /// <summary>All the parameters, with their bounds.</summary>
    public Space Space => new(Core.Space);

    /// <summary>The parameters that this model's sets and tests are about.</summary>
    public IReadOnlyList<string> Names => [.. Core.Names];

    /// <summary>The layout that every data set must have.</summary>
    public Layout Layout => new(Core.Layout);

    /// <summary>The conditions, whose values follow the data in every observation.</summary>
    public IReadOnlyList<string> ConditionNames => [.. Core.ConditionNames];

    /// <summary>Whether this model's sets are one-sided limits.</summary>
    public bool IsLimit => Core.IsLimit;

    /// <summary>Whether <see cref="GoodnessOfFit.Create"/> can be used.</summary>
    public bool HasGoodnessOfFit => Core.HasGoodnessOfFit;

    /// <summary>The estimator's name; "none" if the statistic uses none.</summary>
    public string Estimator => Core.Estimator;

    /// <summary>The statistic's name.</summary>
    public string Statistic => Core.Statistic;

    /// <summary>For auto and the likelihood ratios: what was chosen, and by how much it won. Empty for other statistics.</summary>
    public string Choice => Core.Choice;

    /// <summary>The least p-value that the learned calibration supports. A smaller one is given as this bound.</summary>
    public double LeastPValue => Core.LeastPValue;

    /// <summary>The calibrator's name.</summary>
    public string Calibrator => Core.Calibrator;

    /// <summary>The seed of the fit. For one made from a number, that number.</summary>
    public long Seed => Core.Seed;

    /// <summary>The number of usable simulations that the first stage learned from.</summary>
    public int TrainingRows => Core.TrainingRows;

    /// <summary>The number of usable simulations that calibration learned from.</summary>
    public int CalibrationRows => Core.CalibrationRows;

    /// <summary>The smallest sample size that was calibrated; 1 unless the data is a sample of draws.</summary>
    public int FewestDraws => Core.FewestDraws;

    /// <summary>The largest sample size that was calibrated.</summary>
    public int MostDraws => Core.MostDraws;

    /// <summary>Whether the model has conditional moments, and so prediction regions.</summary>
    public bool HasMoments => Core.HasMoments;

    /// <summary>Whether the model has a posterior density, and so credible regions.</summary>
    public bool HasPosterior => Core.HasPosterior;

    /// <summary>Whether <see cref="ForParameter"/> can be used.</summary>
    public bool HasParameterIntervals => Core.HasParameterIntervals;

    /// <summary>Whether <see cref="UpperLimit"/> and <see cref="LowerLimit"/> can be used.</summary>
    public bool HasLimits => Core.HasLimits;

    /// <summary>Whether the model has estimates of all its parameters, and so <see cref="Profiled"/> and error budgets.</summary>
    public bool HasProfiles => Core.HasProfiles;

    /// <summary>The derived quantities, which <see cref="ForParameter"/> and the limits take as they take parameters.</summary>
    public IReadOnlyList<string> DerivedNames => [.. Core.DerivedNames];

    /// <summary>The axes of <see cref="Names"/>. Those of a derived quantity hold its range over the space.</summary>
    public IReadOnlyList<Axis> Axes => [.. Core.Axes.Select(axis => new Axis(axis))];

    /// <summary>What the tests rest on: "learned" critical values; toys, which make them "guaranteed"; or toys at some values of the nuisances, which is "simulated".</summary>
    public string Basis => Core.Basis;

    /// <summary>The statistic as it was trained, to be calibrated again.</summary>
    public TrainedStatistic TrainedStatistic => new(Core.TrainedStatistic);

    /// <summary>The learning curve of each network of the first stage.</summary>
    public IReadOnlyList<TrainingCurve> TrainingCurves => [.. Core.TrainingCurves.Select(curve => new TrainingCurve(curve))];

    /// <summary>What the fit found doubtful.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>What kind of region the model gives, in a few words, such as "upper limit on mu".</summary>
    public string Description => Core.Description;

    /// <summary>The same model with a further function of its parameters, for <see cref="ForParameter"/> and the limits.</summary>
    public Model WithDerived(Derived derived) => new(ModelModule.withDerived(derived.Core, Core));

    /// <summary>The confidence set for one data set.</summary>
    public ConfidenceSet ConfidenceSet(double level, ReadOnlySpan<double> observed) =>
        new(ModelModule.confidenceSet(level, observed.ToArray(), Core));

    /// <summary>The confidence set for each data set, on all cores. One with a missing value is flagged; the rest are answered.</summary>
    public IReadOnlyList<ConfidenceSet> ConfidenceSets(double level, IEnumerable<double[]> observed) =>
        [.. ModelModule.confidenceSets(level, observed, Core).Select(set => new ConfidenceSet(set))];

    /// <summary>The same in the background. Progress is reported, and the token checked, after each batch of data sets.</summary>
    public Task<IReadOnlyList<ConfidenceSet>> ConfidenceSetsAsync(
        double level, IEnumerable<double[]> observed, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default)
    {
        double[][] rows = [.. observed];
        return Start(() => InBatches(level, rows, progress, cancellationToken), cancellationToken);
    }

    /// <summary>Tests one parameter value against one data set.</summary>
    public TestResult Test(double level, ReadOnlySpan<double> theta, ReadOnlySpan<double> observed)
    {
        var data = observed.ToArray();
        return new(ModelModule.test(level, theta.ToArray(), data, Core));
    }

    /// <summary>Tests each row's parameters against that row's data, on all cores. Columns are matched by name.</summary>
    public IReadOnlyList<TestResult> TestRows(double level, Simulations rows) =>
        Results(ModelModule.testRows(level, rows.Core, Core));

    /// <summary>Tests many parameter values against one data set.</summary>
    public IReadOnlyList<TestResult> TestEach(double level, IEnumerable<double[]> thetas, ReadOnlySpan<double> observed) =>
        Results(ModelModule.testEach(level, thetas, observed.ToArray(), Core));

    /// <summary>The p-value of each parameter value for one data set, with the reasons to doubt them. NaN outside the space.</summary>
    public ConfidenceCurve PValues(IEnumerable<double[]> thetas, ReadOnlySpan<double> observed) =>
        new(ModelModule.pValues(thetas, observed.ToArray(), Core));

    /// <summary>For each data set, which of the parameter values its set holds: the quick way to test a whole grid.</summary>
    public IReadOnlyList<Membership> Membership(double level, IEnumerable<double[]> thetas, IEnumerable<double[]> observed) =>
        Array.ConvertAll(ModelModule.membership(level, thetas, observed, Core), own => new Membership(own));

    /// <summary>
    /// The critical value at each parameter value, with a 95% interval for it (NaN if the calibrator gives none).
    /// After the parameters give any conditions, and the sample size if that varies.
    /// </summary>
    public IReadOnlyList<PointValue> CriticalValues(double level, IEnumerable<double[]> thetas) =>
        Wrap(ModelModule.criticalValues(level, thetas, Core));

    /// <summary>
    /// The model of one parameter's own interval, which treats the others as nuisances. Each such interval covers its
    /// parameter at the stated level; the projections of the joint set cover all at once, and are wider.
    /// </summary>
    public Model ForParameter(string name) => new(ModelModule.forParameter(name, Core));

    /// <summary>The model whose sets reach from the lower bound to an upper limit on one parameter.</summary>
    public Model UpperLimit(string name) => new(ModelModule.upperLimit(name, Core));

    /// <summary>The model whose sets reach from a lower limit on one parameter to the upper bound.</summary>
    public Model LowerLimit(string name) => new(ModelModule.lowerLimit(name, Core));

    /// <summary>The model of CLs upper limits on a signal, in which a chance deficit cannot exclude a signal too small to be seen.</summary>
    public Model ClsLimit(string name) => new(ModelModule.clsLimit(name, Core));

    /// <summary>The model that uses an upper bound on each critical value. Its sets are a little larger, and fall short less often.</summary>
    public Model Conservative() => new(ModelModule.conservative(Core));

    /// <summary>The model that averages over the nuisances instead of taking the worst case. Its sets are tighter, but approximate.</summary>
    public Model Hybrid() => new(ModelModule.hybrid(Core));

    /// <summary>The model that fixes the nuisances at their best values for the data. Its sets are the tightest, and approximate.</summary>
    public Model Profiled() => new(ModelModule.profiled(Core));

    /// <summary>The model that takes the worst case over all values of the nuisances, even those that the data rules out.</summary>
    public Model WorstCase() => new(ModelModule.worstCase(Core));

    /// <summary>
    /// The model whose tests run the simulator, and so are valid at every parameter value however poor the fit is. It runs
    /// up to 2,000 simulations now, and refuses a simulator that is not the one of the calibration rows.
    /// </summary>
    public Model Guaranteed(Toys toys) => new(ModelModule.guaranteed(toys.Core, Core));

    /// <summary>
    /// The model that goes on despite a finding that it would refuse: "different-simulator" or "frozen-noise" for
    /// <see cref="Guaranteed"/>, "reused-rows" for a diagnosis, and "nearby-rows" for a sensitivity.
    /// </summary>
    public Model Allowing(string code) => new(ModelModule.allowing(code, Core));

    /// <summary>About the most simulations that one set of a guaranteed model takes. It runs none itself.</summary>
    public long Cost(double level) => ModelModule.cost(level, Core);

    /// <summary>The simulations that a guaranteed model, with all those made from it, has run so far.</summary>
    public long Simulations => Core.Simulations;

    /// <summary>How strongly a data set rejects one parameter value. A <see cref="Guaranteed"/> model can go as far as 5σ.</summary>
    public Significance Significance(ReadOnlySpan<double> theta, ReadOnlySpan<double> observed)
    {
        var data = observed.ToArray();
        return new(ModelModule.significance(theta.ToArray(), data, Core));
    }

    /// <summary>Parameter vectors at which to simulate next, concentrated where the critical values are least certain.</summary>
    public IReadOnlyList<double[]> NextParameters(Seed seed, int count) =>
        ModelModule.nextParameters(seed.Core, count, Core);

    /// <summary>A summary of the model over a few lines.</summary>
    public override string ToString() => Core.ToString();

    private IReadOnlyList<ConfidenceSet> InBatches(double level, double[][] rows, IProgress<Progress>? progress, CancellationToken token)
    {
        List<ConfidenceSet> sets = new(rows.Length);
        foreach (var batch in rows.Chunk(16 * Environment.ProcessorCount))
        {
            token.ThrowIfCancellationRequested();
            sets.AddRange(ConfidenceSets(level, batch));
            progress?.Report(new Progress("Finding sets", (double)sets.Count / rows.Length));
        }

        return sets.AsReadOnly();
    }

    private static TestResult[] Results(Waldo.TestResult[] results) => Array.ConvertAll(results, result => new TestResult(result));
}
