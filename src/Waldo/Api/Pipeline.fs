namespace Waldo

open System.Threading

/// Planning and running a fit. The defaults need no tuning.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Pipeline =
    /// A fit that runs the simulator itself: 50,000 times to train and 30,000 times to calibrate.
    let create (space: Space) (simulator: Simulator) : Pipeline =
        { Plan.blank space with Simulator = Some simulator }

    /// A fit on stored calibration rows, which should cover the whole space. Add training rows with `withTraining`;
    /// without them, the data is taken to be moments from your own model (Estimator.givenMoments).
    let ofSimulations (space: Space) (calibration: Simulations) : Pipeline =
        { Plan.blank space with Calibration = Some calibration }

    let private atLeast (what: string) (rows: int) : int =
        if rows < Screening.FewestRows then
            Problem.fail $"{what} needs at least {Screening.FewestRows} rows, but {rows} were asked for."

        rows

    /// Sets the prior of the training simulations. The default is uniform over the space.
    let withPrior (prior: Prior) (pipeline: Pipeline) : Pipeline = { pipeline with Prior = Some prior }

    /// Sets how many times the simulator is run for training.
    let withTrainingRows (rows: int) (pipeline: Pipeline) : Pipeline =
        { pipeline with TrainingRows = Some(atLeast "Training" rows) }

    /// Sets how many times the simulator is run for calibration.
    let withCalibrationRows (rows: int) (pipeline: Pipeline) : Pipeline =
        { pipeline with CalibrationRows = atLeast "Calibration" rows }

    /// Trains on stored simulations, from any prior. They must be independent of the calibration rows.
    let withTraining (training: Simulations) (pipeline: Pipeline) : Pipeline =
        { pipeline with Training = Some training }

    /// Sets how the conditional mean and covariance are estimated.
    let withEstimator (estimator: Estimator) (pipeline: Pipeline) : Pipeline =
        { pipeline with Estimator = Some estimator }

    /// Sets the test statistic.
    let withStatistic (statistic: Statistic) (pipeline: Pipeline) : Pipeline =
        { pipeline with Statistic = Some statistic }

    /// Sets how the statistic's distribution is learned.
    let withCalibrator (calibrator: Calibrator) (pipeline: Pipeline) : Pipeline =
        { pipeline with Calibrator = calibrator }

    /// Turns each data set into features before the estimator or the statistic sees it.
    let withFeatures (features: Features) (pipeline: Pipeline) : Pipeline =
        { pipeline with Features = Some features }

    /// Calibrates each parameter's own interval in the fit, so that it is saved with the model. Without this, that is done
    /// when Model.forParameter first asks for it.
    let withParameterIntervals (pipeline: Pipeline) : Pipeline =
        { pipeline with ParameterIntervals = true }

    /// The same for one-sided limits, CLs and discoveries.
    let withLimits (pipeline: Pipeline) : Pipeline = { pipeline with Limits = true }

    /// Also learns what the parameters leave unexplained, and calibrates a test of it, for GoodnessOfFit.create.
    let withGoodnessOfFit (pipeline: Pipeline) : Pipeline = { pipeline with GoodnessOfFit = true }

    /// Has goodness of fit also compare your own summaries of a data set, such as a cycle's period, with what the
    /// simulator gives. Without this it compares any features.
    let withSummaries (summaries: Features) (pipeline: Pipeline) : Pipeline =
        { pipeline with Summaries = Some summaries; GoodnessOfFit = true }

    /// Lets the fit go on as it is despite a finding, which is then a warning. It would refuse "parameter-column" and
    /// "frozen-noise", widen sets for "coarse-grid", and raise critical values for "poor-calibration".
    let allowing (code: string) (pipeline: Pipeline) : Pipeline =
        { pipeline with
            Allowed = Faults.allow Faults.ofFits code pipeline.Allowed }

    /// Also calibrates an interval for a function of the parameters. Model.withDerived adds one after the fit.
    let withDerived (derived: Derived) (pipeline: Pipeline) : Pipeline =
        { pipeline with Derived = pipeline.Derived @ [ derived ] }

    /// Makes the model take the worst case over all values of the nuisances, not only those that the data allows. The
    /// fit is quicker, since it learns nothing of the nuisances, but sets can be far larger.
    let withWorstCase (pipeline: Pipeline) : Pipeline = { pipeline with WorstCase = true }

    /// Spends half of the calibration simulations in further rounds, each where the critical values are least certain.
    let withAdaptiveRounds (rounds: int) (pipeline: Pipeline) : Pipeline =
        if rounds < 0 || rounds > 50 then
            Problem.fail $"The number of adaptive rounds must be from 0 to 50, but it is {rounds}."

        { pipeline with Rounds = rounds }

    /// Keeps a model's statistic as it was trained, and only calibrates again.
    let withFirstStageOf (model: Model) (pipeline: Pipeline) : Pipeline =
        { pipeline with Earlier = Some model.TrainedStatistic }

    /// Reports progress. The function may be called from any thread, but never from two at once.
    let withProgress (report: Progress -> unit) (pipeline: Pipeline) : Pipeline =
        { pipeline with Control = { pipeline.Control with Report = report } }

    /// Lets the fit be cancelled, upon which it throws OperationCanceledException.
    let withCancellation (token: CancellationToken) (pipeline: Pipeline) : Pipeline =
        { pipeline with Control = { pipeline.Control with Token = token } }

    /// Step 1: learns the statistic from training simulations, which may come from any prior.
    let estimate (seed: Seed) (pipeline: Pipeline) : TrainedStatistic =
        match pipeline.Earlier with
        | Some kept -> kept
        | None ->
            let plan = Plan.estimation pipeline
            Plan.calibration plan.Statistic pipeline |> ignore

            if Estimating.trains plan then
                let stage, rows = Estimating.train plan seed (Plan.trainingRows seed plan pipeline)
                TrainedStatistic(stage, rows)
            else
                TrainedStatistic(Estimating.untrained plan (Plan.exampleRows seed plan pipeline))

    /// Step 2: learns the statistic's distribution at every parameter value, from other simulations that cover the
    /// whole space. Of the pipeline it uses only what concerns calibration.
    let calibrate (seed: Seed) (statistic: TrainedStatistic) (pipeline: Pipeline) : Model =
        let first = Estimating.retarget pipeline.Space statistic.Stage
        let plan = Plan.calibration first.Trained.Statistic pipeline
        let initial, doubts = Plan.calibrationRows seed pipeline

        // The training rows are of the space that the statistic was trained for.
        let trained =
            first,
            (if obj.ReferenceEquals(first, statistic.Stage) then
                 statistic.Training
             else
                 [||], [||])

        let calibrated (chosen: CalibrationPlan) (warnings: Warning list) (rows: Simulations) =
            let isGuided = first.Guide.IsSome && not (chosen.WorstCase || chosen.Calibrator.IsAsymptotic)

            Model(
                Calibrating.run chosen seed trained warnings rows,
                View.plain (if isGuided then Treatment.Plausible else Treatment.WorstCase) Joint
            )

        let addRound (rows: Simulations) (round: int) =
            calibrated
                { plan with
                    Quantities = [||]
                    ParameterIntervals = false
                    Limits = false
                    GoodnessOfFit = false
                    WorstCase = true }
                []
                rows
            |> Adaptive.next (Streams.Fit.adaptiveRound round seed) (Plan.roundRows pipeline)
            |> Plan.simulateRound seed round pipeline
            |> Simulations.append rows

        Seq.fold addRound initial (seq { 1 .. pipeline.Rounds })
        |> calibrated plan (doubts @ Plan.overridden pipeline)

    /// Algorithm 1 of the paper, up to the inversion, which is Model.confidenceSet.
    let fit (seed: Seed) (pipeline: Pipeline) : Model =
        // Simulate from the prior, and estimate the conditional mean and covariance that make the statistic.
        let statistic = estimate seed pipeline
        // Simulate again over the whole space, and learn the statistic's critical values.
        calibrate seed statistic pipeline
