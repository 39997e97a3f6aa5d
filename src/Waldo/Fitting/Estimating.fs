namespace Waldo

/// The choices that step 1 needs, whatever the source of its simulations.
[<NoEquality; NoComparison>]
type internal EstimationPlan =
    {
        Space: Space
        Estimator: Estimator
        Statistic: Statistic
        Features: Features option
        /// Whether to learn all the parameters too, nuisances included.
        Guided: bool
        /// Whether the statistic is the default, so that a far better one is worth a word.
        Suggests: bool
        /// Whether to learn what goodness of fit needs.
        Examines: bool
        /// What it compares beside the data itself.
        Summaries: Features option
        Allowed: string list
        Control: Control
    }

/// Step 1 of the method, from stored simulations.
module internal Estimating =
    /// The estimator that the statistic uses, if it uses one.
    let private estimator (plan: EstimationPlan) : Estimator option =
        match plan.Statistic.Derivation with
        | FromDensity _ when not plan.Estimator.HasDensity ->
            Problem.fail
                $"The statistic {plan.Statistic} needs a posterior density, which the estimator {plan.Estimator} lacks. Use mdn, maf or nsf."
        | FromMoments _
        | FromDensity _
        | FromBestOf _ -> Some plan.Estimator
        | FromOwnMoments _
        | FromData _ -> None

    let private trainer (plan: EstimationPlan) : (TrainingJob -> Learned * TrainingCurve list) option =
        match plan.Statistic.Derivation with
        | FromData(train, _) -> train
        | _ -> estimator plan |> Option.bind _.Train

    /// Whether anything is learned from training rows. It refuses parts that cannot work together.
    let trains (plan: EstimationPlan) : bool =
        (trainer plan).IsSome || plan.Guided || plan.Examines || plan.Statistic.Derivation.IsFromBestOf

    let private encoded (axes: Axis[]) (places: int[]) (training: Simulations) (row: int) (theta: float[]) : float[] =
        places
        |> Array.map (fun i ->
            let axis, value = axes[i], theta[i]
            let target = axis.Encoding.Encode value

            if not (System.Double.IsFinite target) then
                Problem.fail
                    $"{training.Source}, row {row + 1}: '{axis.Name}' is {Problem.number value}, but it is on a {axis.Encoding.Name} scale."

            target)

    /// The stage before any training. `example` is a data set that did not fail.
    let private blank (plan: EstimationPlan) (layout: Layout) (example: float[]) : LearnedStage =
        { Space = plan.Space
          Layout = layout
          Features = plan.Features |> Option.map (fun own -> own, (own.Build own.Given layout [| example |]).[0].Length)
          Statistic = plan.Statistic
          Estimator = estimator plan
          Learned = estimator plan |> Option.fold (fun _ own -> own.Given) Learned.Nothing
          Guide = None
          Filter = None
          Directions = None
          Choice = None
          Misfit = None
          IsContinuous = false
          Rows = 0
          Sketch = None
          Curves = []
          Warnings = [] }

    /// For parts that learn nothing, from any rows with the data's layout.
    let untrained (plan: EstimationPlan) (examples: Simulations) : FirstStage =
        let kept, dropped =
            Screening.usable "calibration" false plan.Space (Alignment.simulations plan.Space examples.Layout examples)

        if kept.Length = 0 then
            Screening.requireRows "calibration" Screening.FewestRows examples (kept, dropped)

        FirstStage.build (blank plan examples.Layout examples.Rows[kept[0]])

    /// A job whose angles are offsets from their directions.
    let private asOffsets (directions: (float[][] -> float[][]) option) (job: TrainingJob) : TrainingJob =
        match directions with
        | None -> job
        | Some find ->
            { job with
                Targets =
                    Array.map2
                        (Unwrapping.offsets job.Estimand.Targets)
                        (FirstStage.summariseAll ignore find job.Rows)
                        job.Targets }

    /// A job whose categories are spread a little around their places.
    let private blurred (seed: Seed) (job: TrainingJob) : TrainingJob =
        let blurs, random = job.Estimand.Targets |> Array.map _.Coordinate.Blur, Seed.random seed

        if Array.max blurs = 0.0 then
            job
        else
            { job with
                Targets =
                    job.Targets |> Array.map (Array.map2 (fun blur value -> value + blur * random.NextNormal()) blurs) }

    let private examining
        (summaries: Features option)
        (job: TrainingJob)
        (complete: float[][])
        (stage: FirstStage)
        : FirstStage =
        let fitted =
            Misfit.train
                (stage.Trained.Space, stage.Trained.Layout)
                (FirstStage.estimatesOfAll stage)
                summaries
                job
                complete

        { stage with Trained.Misfit = Some fitted }

    /// The stage, and the parameters and the data of some of the rows that it learned from.
    let train (plan: EstimationPlan) (seed: Seed) (given: Simulations) : FirstStage * (float[][] * float[][]) =
        let space, layout = plan.Space, given.Layout
        let training = Alignment.simulations space layout given
        let rows, dropped = Screening.usable "training" false space training
        Screening.requireRows "training" Screening.FewestRows training (rows, dropped)
        let simulated, data = Numeric.pick rows training.Thetas, Numeric.pick rows training.Rows
        // Calibration would find the same, but only after all the training.
        Noise.ofRows space layout simulated data |> Faults.refuse "Pipeline" plan.Allowed |> ignore

        let thetas =
            if List.contains Faults.CoarseGrid plan.Allowed then
                simulated
            else
                Grid.blur (Streams.Fit.trainingGrid seed) space simulated


        let unknown, everything =
            Array.init space.Unknown.AxisArray.Length id, Array.init space.AxisArray.Length id

        let estimates = estimator plan |> Option.exists _.Train.IsSome

        let jobOn (estimand: Estimand, inputs: float[][]) (stream: Seed -> Seed) (places: int[]) : TrainingJob =
            { Estimand = { estimand with Targets = Numeric.pick places space.AxisArray }
              Rows = inputs
              Targets = Array.map2 (encoded space.AxisArray places training) rows thetas
              Tuning = plan.Estimator.Tuning
              Seed = stream seed
              Control = plan.Control }

        let filter =
            if estimates && plan.Features.IsNone && space.IsSearch then
                Some(
                    MatchedFilter.train
                        (space, layout)
                        (jobOn ({ Targets = [||]; Data = layout; Beside = 0 }, data) Streams.Fit.filter everything)
                        data
                )
            else
                None

        let stage = { blank plan layout data[0] with Filter = filter }
        let prepare, prepared = FirstStage.features stage
        let complete = Auxiliaries.simulated (Streams.Fit.trainingMeasurements seed) space thetas data
        let features = FirstStage.summariseAll ignore prepare complete

        features
        |> Array.tryFindIndex (Layout.isSound prepared.Data >> not)
        |> Option.iter (fun i -> Problem.fail $"{training.Source}, row {rows[i] + 1}: its features are not all finite.")

        let job = jobOn (prepared, features)

        let directions =
            if estimates || plan.Guided then
                Unwrapping.train (job Streams.Fit.directions unknown)
            else
                None

        let directed = { stage with Directions = Option.map fst directions }

        let estimation (stream: Seed -> Seed) (places: int[]) =
            job stream places
            |> asOffsets (FirstStage.directions directed places)
            |> blurred (Streams.Fit.blur seed)

        let learned, curves =
            trainer plan
            |> Option.fold
                (fun _ own -> own ((if estimates then estimation else job) Streams.Fit.training (Space.interest space)))
                (stage.Learned, [])

        let guide =
            if plan.Guided then
                Some(ConditionalNormal.train "nuisances" (estimation Streams.Fit.guide unknown))
            else
                None

        let built =
            FirstStage.build
                { directed with
                    Learned = learned
                    Guide = Option.map fst guide
                    Rows = rows.Length
                    IsContinuous = Array.isEmpty (Grid.find space simulated)
                    Sketch = Some(Sketch.ofRows simulated data)
                    Curves = curves @ List.map snd (Option.toList guide @ Option.toList directions)
                    Warnings =
                        dropped
                        @ Screening.constantColumns prepared.Data (fst (Auxiliaries.split prepared.Beside features)) }

        // The estimator's seed, so that the same rows are held out.
        match plan.Statistic.Derivation with
        | FromBestOf(orderings, known) ->
            Contest.run orderings known (job Streams.Fit.training everything) thetas complete built
        | _ when plan.Suggests ->
            let advice = Contest.suggest (job Streams.Fit.training (Space.interest space)) thetas complete built
            { built with Trained.Warnings = built.Trained.Warnings @ advice }
        | _ -> built
        |> if plan.Examines then
               examining (Option.orElse plan.Features plan.Summaries) (job Streams.Fit.misfit everything) complete
           else
               id
        |> fun trained -> trained, (Numeric.thin Emulator.mostRows thetas, Numeric.thin Emulator.mostRows data)

    /// A trained stage for another space, which may differ in its bounds, its constraints and its nuisances.
    let retarget (space: Space) (stage: FirstStage) : FirstStage =
        let signature (axes: Axis[]) =
            axes |> Array.map (fun axis -> axis.Name, axis.Encoding.Name, axis.Encoding.Period, axis.Categories)

        let before = stage.Trained.Space

        if signature stage.Estimand.Targets <> signature (Numeric.pick (Space.interest space) space.AxisArray) then
            Problem.fail "A first stage can be kept only for the same parameters of interest, on the same scales."

        if Auxiliaries.names before <> Auxiliaries.names space then
            Problem.fail
                "A first stage can be kept only for the same measured nuisances and conditions, since those are among its inputs."

        if stage.Ratios.IsSome && signature before.AxisArray <> signature space.AxisArray then
            Problem.fail
                "A likelihood can be kept only for the same parameters, nuisances included, on the same scales."

        let isSame = signature before.AxisArray = signature space.AxisArray

        if
            stage.Trained.Directions.IsSome
            && not (
                isSame
                && Array.forall2
                    (fun (a: Axis) (b: Axis) -> not a.IsPeriodic || a.Lower = b.Lower)
                    before.AxisArray
                    space.AxisArray
            )
        then
            Problem.fail
                "With a periodic parameter, a first stage can be kept only for the same parameters, with the same seam."

        if stage.Trained.Filter.IsSome && not isSame then
            Problem.fail "The first stage of a search can be kept only for the same parameters, nuisances included."

        if obj.ReferenceEquals(before, space) then
            stage
        else
            FirstStage.build
                { stage.Trained with
                    Space = space
                    Guide = stage.Trained.Guide |> Option.filter (fun _ -> isSame)
                    Misfit = stage.Trained.Misfit |> Option.filter (fun _ -> isSame) }
