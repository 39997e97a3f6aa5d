namespace Waldo.CSharp;

/// <summary>The plan of a fit: where its simulations come from, and which parts it uses. The defaults need no tuning.</summary>
public sealed record Pipeline
{
    private readonly Waldo.Pipeline start;

    /// <summary>A fit that runs the simulator itself.</summary>
    public Pipeline(Space space, Simulator simulator) => start = PipelineModule.create(space.Core, simulator.Core);

    /// <summary>
    /// A fit on stored calibration rows, which should cover the whole space. Without <see cref="Training"/>, the data is
    /// taken to be moments from your own model.
    /// </summary>
    public Pipeline(Space space, Simulations calibration) => start = PipelineModule.ofSimulations(space.Core, calibration.Core);

    /// <summary>The prior of the training simulations. The default is uniform over the space.</summary>
    public Prior? Prior { get; init; }

    /// <summary>How many times the simulator is run for training.</summary>
    public int? TrainingRows { get; init; }

    /// <summary>How many times the simulator is run for calibration.</summary>
    public int? CalibrationRows { get; init; }

    /// <summary>Stored simulations to train on, from any prior. They must be independent of the calibration rows.</summary>
    public Simulations? Training { get; init; }

    /// <summary>How the conditional mean and covariance are estimated.</summary>
    public Estimator? Estimator { get; init; }

    /// <summary>The test statistic.</summary>
    public Statistic? Statistic { get; init; }

    /// <summary>How the statistic's distribution is learned.</summary>
    public Calibrator? Calibrator { get; init; }

    /// <summary>Turns each data set into features before the estimator or the statistic sees it.</summary>
    public Features? Features { get; init; }

    /// <summary>Whether to calibrate the intervals of <see cref="Model.ForParameter"/> in the fit, and not when they are first asked for.</summary>
    public bool ParameterIntervals { get; init; }

    /// <summary>The same for <see cref="Model.UpperLimit"/> and the other limits.</summary>
    public bool Limits { get; init; }

    /// <summary>Whether to learn what the parameters leave unexplained too, for <see cref="CSharp.GoodnessOfFit.Create"/>.</summary>
    public bool GoodnessOfFit { get; init; }

    /// <summary>Your own summaries of a data set, which goodness of fit then compares with what the simulator gives.</summary>
    public Features? Summaries { get; init; }

    /// <summary>
    /// Findings despite which the fit goes on as it is. It would refuse "parameter-column" and "frozen-noise", widen sets
    /// for "coarse-grid", and raise critical values for "poor-calibration".
    /// </summary>
    public IReadOnlyList<string>? Allowed { get; init; }

    /// <summary>Functions of the parameters whose intervals are calibrated in the fit. <see cref="Model.WithDerived"/> adds one later.</summary>
    public IReadOnlyList<Derived>? Derived { get; init; }

    /// <summary>Whether to take the worst case over all values of the nuisances, not only those that the data allows.</summary>
    public bool WorstCase { get; init; }

    /// <summary>Spends half of the calibration simulations in further rounds, each where the critical values are least certain.</summary>
    public int AdaptiveRounds { get; init; }

    /// <summary>A model whose statistic is kept as it was trained, so that the fit only calibrates again.</summary>
    public Model? FirstStageOf { get; init; }

    /// <summary>Estimates the statistic, then calibrates it on independent simulations.</summary>
    /// <exception cref="AnyWaldoException">The plan or its simulations cannot be used.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public Model Fit(Seed seed, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(PipelineModule.fit(seed.Core, Plan(progress, cancellationToken)));

    /// <inheritdoc cref="Fit"/>
    public Task<Model> FitAsync(Seed seed, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        Start(() => Fit(seed, progress, cancellationToken), cancellationToken);

    /// <summary>The first step of <see cref="Fit"/>: learns the statistic from training simulations.</summary>
    public TrainedStatistic Estimate(Seed seed, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(PipelineModule.estimate(seed.Core, Plan(progress, cancellationToken)));

    /// <summary>The second step of <see cref="Fit"/>: learns a statistic's distribution from other simulations, over the whole space.</summary>
    public Model Calibrate(Seed seed, TrainedStatistic statistic, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(PipelineModule.calibrate(seed.Core, statistic.Core, Plan(progress, cancellationToken)));

    private Waldo.Pipeline Plan(IProgress<Progress>? progress, CancellationToken token) =>
        PipelineModule.withCancellation(token, start)
            .SetEach(Derived?.Select(derived => derived.Core), PipelineModule.withDerived)
            .SetEach(Allowed, PipelineModule.allowing)
            .Set(Summaries?.Core, PipelineModule.withSummaries)
            .Set(Reporter(progress), PipelineModule.withProgress)
            .Set(Prior?.Core, PipelineModule.withPrior)
            .Set(TrainingRows, PipelineModule.withTrainingRows)
            .Set(CalibrationRows, PipelineModule.withCalibrationRows)
            .Set(Training?.Core, PipelineModule.withTraining)
            .Set(Estimator?.Core, PipelineModule.withEstimator)
            .Set(Statistic?.Core, PipelineModule.withStatistic)
            .Set(Calibrator?.Core, PipelineModule.withCalibrator)
            .Set(Features?.Core, PipelineModule.withFeatures)
            .SetIf(ParameterIntervals, PipelineModule.withParameterIntervals)
            .SetIf(Limits, PipelineModule.withLimits)
            .SetIf(GoodnessOfFit, PipelineModule.withGoodnessOfFit)
            .Set((int?)AdaptiveRounds, PipelineModule.withAdaptiveRounds)
            .SetIf(WorstCase, PipelineModule.withWorstCase)
            .Set(FirstStageOf?.Core, PipelineModule.withFirstStageOf);
}
