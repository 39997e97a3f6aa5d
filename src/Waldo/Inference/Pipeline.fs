namespace Waldo

open System.Threading

/// The plan of a fit: where its simulations come from, and which parts it uses.
[<NoEquality; NoComparison>]
type Pipeline =
    internal
        {
            Recipe: Recipe
            /// None leaves the choice to the fit.
            Chosen: Estimator option
            Simulator: Simulator option
            Prior: Prior option
            Training: Simulations option
            Calibration: Simulations option
            TrainingRows: int
            CalibrationRows: int
            Rounds: int
            Earlier: Model option
        }

    /// The parameters and the chosen parts.
    override this.ToString() : string =
        $"pipeline for {this.Recipe.Space}; statistic {this.Recipe.Statistic}, calibrator {this.Recipe.Calibrator}"

/// Planning and running a fit. The defaults need no tuning.
[<RequireQualifiedAccess>]
module Pipeline =
    let private blank (space: Space) : Pipeline =
        { Recipe =
            { Space = space
              Estimator = Estimator.standard
              Statistic = Statistic.waldo
              Calibrator = Calibrator.standard
              Features = None
              ParameterIntervals = false
              Limits = false
              Control = Control.silent }
          Chosen = None
          Simulator = None
          Prior = None
          Training = None
          Calibration = None
          TrainingRows = 50_000
          CalibrationRows = 30_000
          Rounds = 0
          Earlier = None }

    /// A fit that runs the simulator itself: 50,000 times to train and 30,000 times to calibrate.
    let create (space: Space) (simulator: Simulator) : Pipeline =
        { blank space with Simulator = Some simulator }

    /// A fit on stored calibration rows, which should cover the whole space. Add training rows with `withTraining`;
    /// without them, the data is taken to be moments from your own model (Estimator.givenMoments).
    let ofSimulations (space: Space) (calibration: Simulations) : Pipeline =
        { blank space with Calibration = Some calibration }

    let private adjust (change: Recipe -> Recipe) (pipeline: Pipeline) : Pipeline =
        { pipeline with Recipe = change pipeline.Recipe }

    let private atLeast (what: string) (rows: int) : int =
        if rows < Fitting.FewestRows then
            Problem.fail $"{what} needs at least {Fitting.FewestRows} rows, but {rows} were asked for."

        rows

    /// Sets the prior of the training simulations. The default is uniform over the space.
    let withPrior (prior: Prior) (pipeline: Pipeline) : Pipeline = { pipeline with Prior = Some prior }

    /// Sets how many times the simulator is run for training.
    let withTrainingRows (rows: int) (pipeline: Pipeline) : Pipeline =
        { pipeline with TrainingRows = atLeast "Training" rows }

    /// Sets how many times the simulator is run for calibration.
    let withCalibrationRows (rows: int) (pipeline: Pipeline) : Pipeline =
        { pipeline with CalibrationRows = atLeast "Calibration" rows }

    /// Trains on stored simulations, from any prior. They must be independent of the calibration rows.
    let withTraining (training: Simulations) (pipeline: Pipeline) : Pipeline =
        { pipeline with Training = Some training }

    /// Sets how the conditional mean and covariance are estimated.
    let withEstimator (estimator: Estimator) (pipeline: Pipeline) : Pipeline =
        { pipeline with Chosen = Some estimator }

    /// Sets the test statistic.
    let withStatistic (statistic: Statistic) (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with Statistic = statistic })

    /// Sets how the statistic's distribution is learned.
    let withCalibrator (calibrator: Calibrator) (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with Calibrator = calibrator })

    /// Turns each data set into features before the estimator or the statistic sees it.
    let withFeatures (features: Features) (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with Features = Some features })

    /// Also calibrates an interval for each parameter of interest, for Model.forParameter.
    let withParameterIntervals (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with ParameterIntervals = true })

    /// Also calibrates one-sided limits on each parameter of interest, for Model.upperLimit and Model.lowerLimit.
    let withLimits (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with Limits = true })

    /// Spends half of the calibration simulations in further rounds, each where the critical values are least certain.
    let withAdaptiveRounds (rounds: int) (pipeline: Pipeline) : Pipeline =
        if rounds < 0 || rounds > 50 then
            Problem.fail $"The number of adaptive rounds must be from 0 to 50, but it is {rounds}."

        { pipeline with Rounds = rounds }

    /// Keeps a model's statistic as it was trained, and only calibrates again.
    let withFirstStageOf (model: Model) (pipeline: Pipeline) : Pipeline = { pipeline with Earlier = Some model }

    /// Reports progress. The function may be called from any thread, but never from two at once.
    let withProgress (report: Progress -> unit) (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with Control = { recipe.Control with Report = report } })

    /// Lets the fit be cancelled, upon which it throws OperationCanceledException.
    let withCancellation (token: CancellationToken) (pipeline: Pipeline) : Pipeline =
        pipeline |> adjust (fun recipe -> { recipe with Control = { recipe.Control with Token = token } })

    let private recipeOf (pipeline: Pipeline) : Recipe =
        let canTrain = pipeline.Simulator.IsSome || pipeline.Training.IsSome

        { pipeline.Recipe with
            Estimator = defaultArg pipeline.Chosen (if canTrain then Estimator.standard else Estimator.givenMoments) }

    let private priorOf (pipeline: Pipeline) : Prior =
        let space = pipeline.Recipe.Space
        let prior = pipeline.Prior |> Option.defaultValue (Prior.ofSpace space)
        Simulator.checkPrior space prior
        prior

    let private firstStage (seed: Seed) (recipe: Recipe) (calibration: Simulations) (pipeline: Pipeline) : FirstStage =
        match pipeline.Earlier with
        | Some model ->
            let signature (axes: Axis[]) =
                axes |> Array.map (fun axis -> axis.Name, axis.IsLog)

            if
                signature model.Fit.First.Subject.Targets
                <> signature (Numeric.pick (Space.interest recipe.Space) recipe.Space.AxisArray)
            then
                Problem.fail "A first stage can be kept only for the same parameters of interest, on the same scales."

            FirstStage.restore model.Fit.Parts recipe.Space model.Fit.First.Saved
        | None ->
            let training =
                match Fitting.trainer recipe, pipeline.Training, pipeline.Simulator with
                | None, Some _, _ ->
                    Problem.fail
                        $"Training rows were given, but the statistic {recipe.Statistic} with the estimator {recipe.Estimator} learns nothing from them."
                | None, None, _ -> calibration
                | Some _, Some stored, _ -> stored
                | Some _, None, Some simulator ->
                    Simulator.runWith
                        recipe.Control
                        (Seed.split 0 seed)
                        pipeline.TrainingRows
                        recipe.Space
                        (priorOf pipeline)
                        simulator
                | Some _, None, None ->
                    Problem.fail
                        $"The statistic {recipe.Statistic} with the estimator {recipe.Estimator} needs training rows. Add them with Pipeline.withTraining (--train)."

            Queries.align recipe.Space training.Layout training
            |> Fitting.estimate recipe (Seed.split 1 seed)
            |> FirstStage.restore (Fitting.parts recipe UserParts.none) recipe.Space

    /// Algorithm 1 of the paper up to the inversion: estimate the statistic, then calibrate it on fresh simulations.
    let fit (seed: Seed) (pipeline: Pipeline) : Model =
        let recipe, space = recipeOf pipeline, pipeline.Recipe.Space
        let extra = pipeline.CalibrationRows / 2 / max 1 pipeline.Rounds

        let simulate (round: int) (simulator: Simulator) (thetas: float[][]) =
            Simulator.runRows recipe.Control (seed |> Seed.split 2 |> Seed.split round) 0 space thetas simulator

        let calibration, warnings =
            match pipeline.Calibration, pipeline.Simulator with
            | None, Some simulator ->
                let rows = pipeline.CalibrationRows - pipeline.Rounds * extra

                let thetas =
                    if recipe.Calibrator.Repeats then
                        Placement.repeated space rows
                    else
                        Prior.sample (Seed.split 4 seed) rows (Placement.spread space (priorOf pipeline))

                simulate 0 simulator thetas, Screening.repeatedCalls (Seed.split 5 seed) space simulator
            | Some stored, _ when pipeline.Rounds = 0 -> stored, []
            | _ ->
                Problem.fail
                    "Adaptive rounds need a simulator. With stored rows, simulate at Model.nextParameters and fit again."

        let first = firstStage seed recipe calibration pipeline
        let known = pipeline.Earlier |> Option.fold (fun _ model -> model.Fit.Parts) UserParts.none

        let calibrate (own: Recipe) (rows: Simulations) =
            Fitting.calibrate own known seed first warnings rows

        (calibration, seq { 1 .. pipeline.Rounds })
        ||> Seq.fold (fun rows round ->
            calibrate { recipe with ParameterIntervals = false; Limits = false } rows
            |> Adaptive.next (seed |> Seed.split 6 |> Seed.split round) extra
            |> simulate round pipeline.Simulator.Value
            |> Simulations.append rows)
        |> calibrate recipe
