namespace Waldo

/// The plan of a fit: where its simulations come from, and which parts it uses.
[<NoEquality; NoComparison>]
type Pipeline =
    internal
        {
            Space: Space
            Simulator: Simulator option
            Prior: Prior option
            Training: Simulations option
            Calibration: Simulations option
            /// Here and in the next three, None leaves the choice to the fit.
            TrainingRows: int option
            Estimator: Estimator option
            Statistic: Statistic option
            Features: Features option
            Summaries: Features option
            Earlier: TrainedStatistic option
            CalibrationRows: int
            Calibrator: Calibrator
            Rounds: int
            Derived: Derived list
            ParameterIntervals: bool
            Limits: bool
            GoodnessOfFit: bool
            WorstCase: bool
            Allowed: string list
            Control: Control
        }

    /// The parameters and the chosen parts.
    override this.ToString() : string =
        $"pipeline for {this.Space}; statistic {defaultArg this.Statistic Statistic.waldo}, calibrator {this.Calibrator}"

/// What a pipeline's choices come to, and the simulations that it provides.
module internal Plan =
    let blank (space: Space) : Pipeline =
        { Space = space
          Simulator = None
          Prior = None
          Training = None
          Calibration = None
          TrainingRows = None
          Estimator = None
          Statistic = None
          Features = None
          Summaries = None
          Earlier = None
          CalibrationRows = 30_000
          Calibrator = Calibrator.standard
          Rounds = 0
          Derived = []
          ParameterIntervals = false
          Limits = false
          GoodnessOfFit = false
          WorstCase = false
          Allowed = []
          Control = Control.silent }

    let estimation (pipeline: Pipeline) : EstimationPlan =
        let canTrain = pipeline.Simulator.IsSome || pipeline.Training.IsSome

        let estimator =
            defaultArg pipeline.Estimator (if canTrain then Estimator.standard else Estimator.givenMoments)

        // A mean of categories would depend on their order.
        let usual =
            if
                estimator.HasDensity
                && pipeline.Space.Axes
                   |> List.exists (fun axis -> axis.Form.Role.IsInterest && not axis.Categories.IsEmpty)
            then
                Statistic.posterior
            else
                Statistic.waldo

        let statistic = defaultArg pipeline.Statistic usual

        { Space = pipeline.Space
          Estimator = estimator
          Statistic = statistic
          Features = pipeline.Features
          Guided =
            canTrain
            && pipeline.Space.Axes |> List.exists _.IsNuisance
            && (not pipeline.WorstCase
                || pipeline.GoodnessOfFit
                || not pipeline.Derived.IsEmpty
                || statistic.Derivation.IsFromBestOf)
          Suggests = pipeline.Statistic.IsNone && usual.Derivation.IsFromMoments
          Examines = pipeline.GoodnessOfFit
          Summaries = pipeline.Summaries
          Allowed = pipeline.Allowed
          Control = pipeline.Control }

    /// The plan of calibrating a statistic. It refuses whatever cannot work, before anything is simulated.
    let calibration (statistic: Statistic) (pipeline: Pipeline) : CalibrationPlan =
        Problem.checkNames
            "parameter or derived quantity"
            (Array.ofList (pipeline.Space.Names @ List.map (fun (own: Derived) -> own.Name) pipeline.Derived))

        pipeline.Space.Unknown |> ignore
        pipeline.Prior |> Option.iter (Simulator.checkPrior pipeline.Space)

        if pipeline.Rounds > 0 && pipeline.Simulator.IsNone then
            Problem.fail
                "Adaptive rounds need a simulator. With stored rows, simulate at Model.nextParameters and fit again."

        let plan =
            { Space = pipeline.Space
              Calibrator = pipeline.Calibrator
              Quantities = [| for own in pipeline.Derived -> Quantity.measure pipeline.Space own |]
              ParameterIntervals = pipeline.ParameterIntervals
              Limits = pipeline.Limits || pipeline.Space.IsSearch
              GoodnessOfFit = pipeline.GoodnessOfFit
              WorstCase = pipeline.WorstCase
              IsStored = pipeline.Calibration.IsSome
              Allowed = pipeline.Allowed
              Control = pipeline.Control }

        Calibrating.check plan statistic
        plan

    let private prior (pipeline: Pipeline) : Prior =
        pipeline.Prior |> Option.defaultValue (Prior.ofSpace pipeline.Space)

    let trainingRows (seed: Seed) (plan: EstimationPlan) (pipeline: Pipeline) : Simulations =
        match pipeline.Training, pipeline.Simulator with
        | Some stored, _ -> stored
        | None, Some simulator ->
            Simulator.runWith
                pipeline.Control
                (Streams.Fit.trainingRows seed)
                (defaultArg pipeline.TrainingRows 50_000)
                pipeline.Space
                (prior pipeline)
                simulator
        | None, None ->
            Problem.fail
                $"The statistic {plan.Statistic} with the estimator {plan.Estimator} needs training rows. Add them with Pipeline.withTraining (--train)."

    /// The simulations that show the data's layout to parts that learn nothing.
    [<Literal>]
    let private ExampleRows = 16

    let exampleRows (seed: Seed) (plan: EstimationPlan) (pipeline: Pipeline) : Simulations =
        let run (rows: int) (simulator: Simulator) =
            Simulator.runWith
                pipeline.Control
                (Streams.Fit.trainingRows seed)
                rows
                pipeline.Space
                (Prior.ofSpace pipeline.Space)
                simulator

        match pipeline.Training, pipeline.Calibration with
        | Some _, _ ->
            Problem.fail
                $"Training rows were given, but the statistic {plan.Statistic} with the estimator {plan.Estimator} learns nothing from them."
        | None, Some stored -> stored
        | None, None ->
            // So few calls cannot judge the failure rate. If they all fail, a whole run does.
            match run ExampleRows { pipeline.Simulator.Value with FailureLimit = 1.0 } with
            | few when Array.exists (Layout.isSound few.Layout) few.Rows -> few
            | _ -> run pipeline.CalibrationRows pipeline.Simulator.Value

    /// The calibration rows of each adaptive round.
    let roundRows (pipeline: Pipeline) : int =
        pipeline.CalibrationRows / 2 / max 1 pipeline.Rounds

    let simulateRound (seed: Seed) (round: int) (pipeline: Pipeline) (thetas: float[][]) : Simulations =
        Simulator.runRows
            pipeline.Control
            (Streams.Fit.calibrationNoise round seed)
            0
            pipeline.Space
            thetas
            pipeline.Simulator.Value

    /// Refuses a simulator whose data is not random, unless that is allowed.
    let trialCalls (seed: Seed) (pipeline: Pipeline) : Warning list =
        pipeline.Simulator
        |> Option.fold (fun _ -> Noise.repeatedCalls (Streams.Fit.trialCalls seed) pipeline.Space) []
        |> Faults.refuse "Pipeline" pipeline.Allowed

    /// The calibration rows before any adaptive rounds, with any doubts about their source.
    let calibrationRows (seed: Seed) (pipeline: Pipeline) : Simulations * Warning list =
        let space, rows = pipeline.Space, pipeline.CalibrationRows - pipeline.Rounds * roundRows pipeline

        match pipeline.Calibration with
        | Some stored -> stored, []
        | None ->
            let thetas =
                if pipeline.Calibrator.Repeats then
                    Placement.repeated space rows
                else
                    Prior.sample (Streams.Fit.calibrationPoints seed) rows (Placement.spread space (prior pipeline))

            let faults = trialCalls seed pipeline
            simulateRound seed 0 pipeline thetas, faults

    /// Says which choices a kept first stage overrides.
    let overridden (pipeline: Pipeline) : Warning list =
        let chosen =
            [ ("the estimator", pipeline.Estimator.IsSome)
              ("the statistic", pipeline.Statistic.IsSome)
              ("the features", pipeline.Features.IsSome)
              ("the training rows", pipeline.Training.IsSome || pipeline.TrainingRows.IsSome) ]
            |> List.filter snd
            |> List.map fst

        [ if pipeline.Earlier.IsSome && not chosen.IsEmpty then
              Warning(
                  "ignored-settings",
                  $"The first stage of an earlier model was kept, so these choices had no effect: {Problem.list chosen}."
              ) ]
