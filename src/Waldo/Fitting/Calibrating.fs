namespace Waldo

/// The choices that step 2 needs, whatever the source of its simulations.
[<NoEquality; NoComparison>]
type internal CalibrationPlan =
    {
        Space: Space
        Calibrator: Calibrator
        Quantities: Quantity[]
        ParameterIntervals: bool
        Limits: bool
        GoodnessOfFit: bool
        WorstCase: bool
        /// Whether the rows are the user's, who chose where they lie.
        IsStored: bool
        Allowed: string list
        Control: Control
    }

/// Step 2 of the method, from stored simulations.
module internal Calibrating =
    /// Refuses what a statistic cannot give, before anything is simulated.
    let check (plan: CalibrationPlan) (statistic: Statistic) : unit =
        let count = (Space.interest plan.Space).Length

        let signal = plan.Space.AxisArray[(Space.interest plan.Space)[0]]

        if plan.Space.IsSearch && (count > 1 || not signal.Coordinate.HasEnds) then
            Problem.fail
                "A search needs one parameter of interest, the strength of the signal. Make the others nuisances."

        match statistic.Derivation with
        | FromData _ when plan.GoodnessOfFit ->
            Problem.fail
                $"Goodness of fit starts from estimates of the parameters, which the statistic {statistic} does not give."
        | FromData _ when plan.Limits || (plan.ParameterIntervals && count > 1) ->
            Problem.fail
                $"Limits and intervals for each parameter need the conditional mean and covariance, which the statistic {statistic} does not estimate."
        | FromData _ when plan.Quantities.Length > 0 && count = plan.Space.Unknown.AxisArray.Length ->
            Problem.fail
                $"Derived quantities need the conditional mean and covariance, which the statistic {statistic} does not estimate."
        | FromMoments _
        | FromOwnMoments _ when not (plan.Limits || plan.GoodnessOfFit) -> ()
        | _ when plan.Calibrator.IsAsymptotic ->
            Problem.fail "The chi-square approximation applies only to the two-sided Waldo and Wald statistics."
        | _ -> ()

    /// The questions to calibrate at once, beside the joint one and goodness of fit.
    let private requested (plan: CalibrationPlan) (ground: Groundwork) : Question list =
        let count, all = ground.First.Estimand.Targets.Length, Calibrations.possible ground

        let isWanted (question: Question) =
            match question with
            | Single index -> plan.ParameterIntervals || index >= count
            | Everything -> false
            | _ -> plan.Limits

        let learned = List.filter isWanted all |> List.map (Calibrations.learnedAs ground >> fst)

        let leavesSome =
            count < plan.Space.Unknown.AxisArray.Length
            || plan.GoodnessOfFit
            || (count > 1 && not learned.IsEmpty)
            || plan.Quantities.Length > 0

        [ for question in all do
              if question = Everything then
                  if leavesSome && not plan.WorstCase then
                      question
              elif List.contains (fst (Calibrations.learnedAs ground question)) learned then
                  question
          if plan.Space.IsSearch then
              Anywhere ]

    /// The joint test, with the forward model that it and every other test then uses. Real rows are preferred where they
    /// reach the faces and resolve the problem, which above two axes they never do. A user's function is never given
    /// made-up data.
    let private joint
        (reporting: Control * (int -> string))
        (ground: Groundwork)
        (data: float[][])
        (training: float[][] * float[][])
        : CalibratedTest * Imitation =
        let space, layout, thetas = ground.Space, ground.First.Trained.Layout, ground.Sample.Thetas

        let seed, mayImitate =
            Streams.Emulation.models (Streams.Fit.emulation ground.Seed),
            ground.Calibrator.TakesStandIns && FirstStage.isLearned ground.First

        let using (imitation: Imitation) =
            (Calibrations.run reporting { ground with Imitation = imitation } [ Joint ]).Head, imitation

        match if mayImitate then Counted.tryFit seed (space, layout) thetas data else None with
        | Some counts -> using (Imitation.Counts counts)
        | None when mayImitate && Emulator.applies space layout data ->
            let emulated () =
                using (Imitation.Emulator(Emulator.fit (fst reporting) seed (space, layout) (thetas, data) training))

            if space.AxisArray.Length > 2 || not (Faces.areReached space.AxisArray thetas) then
                emulated ()
            else
                match using Imitation.Nothing with
                | test, _ as alone when Standard.isResolved test.Rows test.Learned -> alone
                | _ -> emulated ()
        | None -> using Imitation.Nothing

    /// The most rows that calibrate goodness of fit. Each needs a search, and the statistic hardly depends on the point.
    [<Literal>]
    let private MostExamined = 10_000

    /// The most rows by which a model recognises its simulator, and about the most numbers in them.
    let private examples (rows: Simulations) : float[][] * float[][] =
        let count =
            System.Math.Clamp(
                int (200_000.0 / (1.0 + (rows.Rows |> Array.averageBy (fun row -> float row.Length)))),
                100,
                2000
            )

        Numeric.thin count rows.Thetas, Numeric.thin count rows.Rows

    /// The rows as a sample, with what is to be said of a grid. A statistic that was trained between the values of a grid
    /// is smooth there, and so is its distribution.
    let private sampled
        (plan: CalibrationPlan)
        (seed: Seed)
        (first: FirstStage)
        (rows: Simulations)
        : Sample * Warning list =
        let blurs =
            plan.IsStored
            && not first.Trained.IsContinuous
            && not (List.contains Faults.CoarseGrid plan.Allowed)

        let thetas =
            if blurs then
                Grid.blur (Streams.Fit.calibrationGrid seed) plan.Space rows.Thetas
            else
                rows.Thetas

        let consequence (axis: Axis) =
            if blurs && not axis.IsCondition then
                "sets reach to the neighbouring ones, and are longer than the data alone would make them"
            else
                "coverage between them rests on interpolation"

        { Thetas = thetas
          Sites = if plan.Calibrator.Repeats then rows.Thetas else [||]
          Sizes = Array.map (Layout.drawCount first.Trained.Layout) rows.Rows
          Rows = Auxiliaries.simulated (Streams.Fit.calibrationMeasurements seed) plan.Space thetas rows.Rows
          Moments = [||]
          Guides = [||] },
        Grid.warnings consequence plan.Space rows.Thetas

    /// Calibrates the joint test and any others that were asked for, and records all that a model keeps in order to
    /// answer more, and to know its limits. `training` holds parameters and data, from which an emulator learns too.
    let run
        (plan: CalibrationPlan)
        (seed: Seed)
        (first: FirstStage, training: float[][] * float[][])
        (earlier: Warning list)
        (given: Simulations)
        : Fit =
        let space, layout = plan.Space, first.Trained.Layout

        if plan.GoodnessOfFit && first.Trained.Misfit.IsNone then
            Problem.fail
                "Goodness of fit needs a first stage that was trained for it, with these parameters. Train it again."

        let rows, numbers, dropped = Sample.screen space first given

        let faults =
            earlier @ Faults.refuse "Pipeline" plan.Allowed (Noise.ofRows space layout rows.Thetas rows.Rows)
            |> List.distinctBy _.Code

        let reporting (kept: int[]) =
            plan.Control, (fun (row: int) -> $"{rows.Source}, row {kept[row] + 1}")

        let plain, gridded = sampled plan seed first rows

        let sample, sizes =
            Sample.withEstimates (reporting numbers) first plain, (Array.min plain.Sizes, Array.max plain.Sizes)

        let blank =
            { Space = space
              Seed = seed
              First = first
              Quantities = plan.Quantities
              Sizes = sizes
              Calibrator = plan.Calibrator
              Mends = not (List.contains Faults.PoorCalibration plan.Allowed)
              Sample = sample
              Imitation = Imitation.Nothing }

        let test, imitation = joint (reporting numbers) blank rows.Rows training
        let ground, known = { blank with Imitation = imitation }, Domain.known space sizes

        let knownValues =
            Array.map2 (fun size -> Auxiliaries.conditions space >> Domain.point sizes size) sample.Sizes sample.Thetas

        let centring (residual: float[] -> float[] -> float[]) =
            let values = Array.map (Numeric.pick (Space.interest space)) sample.Thetas

            Array.map2
                residual
                (Sample.shared (reporting numbers) first sample (Question.pose space [||] first Joint))
                values
            |> Centring.fit
                plan.Control
                (Streams.Fit.centring seed)
                (first.Estimand.Targets, known)
                (Array.map2 Array.append values knownValues)

        let support, thin = Support.fit space rows.Thetas sample.Sizes

        let needsRows =
            Calibrations.possible ground
            |> List.exists (fun question ->
                let origin = (Question.pose space plan.Quantities first question).Provenance in
                not (origin.IsMoments || origin.IsGuide))

        { Space = space
          Seed = seed
          First = first
          Quantities = plan.Quantities
          Rows = rows.Count
          Sizes = sizes
          Prepared =
            [ yield test
              yield! Calibrations.run (reporting numbers) ground (requested plan ground)
              if plan.GoodnessOfFit then
                  yield!
                      Calibrations.run
                          (reporting (Numeric.thin MostExamined numbers))
                          { ground with Sample = Sample.thin MostExamined sample }
                          [ Explained ] ]
          Kept = None
          Later = Map.empty
          Centring =
            first.Evaluator.Residual
            |> Option.filter (fun _ -> first.Estimand.Targets |> Array.forall _.Coordinate.HasEnds)
            |> Option.map centring
          Support = support
          // The place that a search asks about is not the one where a real signal lies.
          Novelty =
            Novelty.fit
                layout
                (Array.init known.Length id |> Array.filter (fun i -> not known[i].IsSearched))
                (Array.map (Axes.clampedPosition known) knownValues)
                rows.Rows
          Sketch = Sketch.ofRows rows.Thetas rows.Rows
          Examples = examples rows
          Caveats = faults |> List.filter (fun fault -> List.contains fault.Code Faults.ofFits)
          Warnings = dropped @ gridded @ thin @ Screening.informativeSize space sample.Thetas sample.Sizes @ faults }
        |> if first.Estimate.IsSome || first.Guide.IsSome then
               Fit.keeping
                   { ground with
                       Sample = Sample.keep (needsRows || first.Ratios.IsSome) sample }
           else
               id
