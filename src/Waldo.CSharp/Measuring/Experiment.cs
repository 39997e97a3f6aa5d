namespace Waldo.CSharp;

/// <summary>What is to be measured within a budget of simulations. There is nothing to tune.</summary>
public sealed record Experiment
{
    private readonly Waldo.Experiment start;

    /// <summary>An experiment whose simulator takes all the axes of a space, in order.</summary>
    public Experiment(Space space, Simulator simulator) => start = ExperimentModule.create(space.Core, simulator.Core);

    /// <summary>Functions of the parameters that get intervals too.</summary>
    public IReadOnlyList<Derived> Derived { get; init; } = [];

    /// <summary>Simulations that you have already, from any prior. They do not count towards the budget.</summary>
    public Simulations? Rows { get; init; }

    /// <summary>Your own summaries of a data set, which are used beside Waldo's.</summary>
    public Features? Summaries { get; init; }

    /// <summary>A null hypothesis on whose toys half of the budget is spent, so that its significance can go as far as those do.</summary>
    public (string Name, double Value)? Null { get; init; }

    /// <summary>The faults to go on despite, which would be refused: "parameter-column" or "frozen-noise".</summary>
    public IReadOnlyList<string> Allowed { get; init; } = [];

    /// <summary>
    /// Measures one observation, which is a data set followed by any conditions. It runs the simulator
    /// <paramref name="budget"/> times, in up to twelve rounds. The result depends on the seed alone.
    /// </summary>
    public Measurement Measure(Seed seed, int budget, double[] observed, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(ExperimentModule.measure(seed.Core, budget, observed, Convert(progress, cancellationToken)));

    /// <inheritdoc cref="Measure"/>
    public Task<Measurement> MeasureAsync(Seed seed, int budget, double[] observed, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        Start(() => Measure(seed, budget, observed, progress, cancellationToken), cancellationToken);

    /// <summary>Continues a measurement of this experiment until a larger budget is spent in all. None of its rows is lost.</summary>
    public Measurement Resume(int budget, Measurement earlier, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(ExperimentModule.resume(budget, earlier.Core, Convert(progress, cancellationToken)));

    /// <summary>The parameters.</summary>
    public override string ToString() => start.ToString();

    private Waldo.Experiment Convert(IProgress<Progress>? progress, CancellationToken token) => ExperimentModule.withCancellation(token, start)
        .Set(Reporter(progress), ExperimentModule.withProgress)
        .SetEach(Derived.Select(one => one.Core), ExperimentModule.withDerived)
        .Set(Rows?.Core, ExperimentModule.withRows)
        .Set(Summaries?.Core, ExperimentModule.withSummaries)
        .Set(Null, (hypothesis, own) => ExperimentModule.withNull(hypothesis.Name, hypothesis.Value, own))
        .SetEach(Allowed, ExperimentModule.allowing);
}
