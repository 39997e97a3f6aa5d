namespace Waldo

open System.Collections.Generic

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
    /// The usable calibration rows.
    [<NoEquality; NoComparison>]
    type private Sample =
        {
            /// Where they were simulated, and the values that they stand for, which differ on a grid.
            Simulated: float[][]
            Thetas: float[][]
            Data: float[][]
            Sizes: int[]
            /// What errors call a row.
            Label: int -> string
        }

    let private range (sample: Sample) : int * int =
        Array.min sample.Sizes, Array.max sample.Sizes

    let private questions (plan: CalibrationPlan) : Question list =
        let axes = Numeric.pick (Space.interest plan.Space) plan.Space.AxisArray
        let all = [ 0 .. axes.Length + plan.Quantities.Length - 1 ]

        let isLimited (index: int) =
            plan.Limits && (index >= axes.Length || axes[index].Coordinate.HasEnds)

        [ Joint
          for index in all do
              if index >= axes.Length || (plan.ParameterIntervals && axes.Length > 1) then
                  Single index

              if isLimited index then
                  UpperLimit index
                  LowerLimit index
          yield! all |> List.filter isLimited |> List.map Cls

          if plan.Limits && plan.Space.IsSearch then
              Anywhere

          if plan.GoodnessOfFit then
              Explained ]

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

    /// The rows with the largest statistics that a model keeps.
    [<Literal>]
    let private ExtremeRows = 500

    let private calibrateOne
        (plan: CalibrationPlan)
        (calibrator: Calibrator)
        (seed: Seed)
        (sample: Sample)
        (question: Question, posed: Posed)
        (emulated: Lazy<EmulatedRows> option)
        (summaries: float[][])
        : CalibratedTest =
        let sizes = range sample
        let domain = Domain.create PointFeatures.current plan.Space sizes posed
        let points = Array.map2 (Domain.point sizes) sample.Sizes sample.Thetas

        let values =
            Cores.chunks 1024 points.Length (fun start length ->
                domain.Evaluate (Array.sub summaries start length) (Array.sub points start length))

        values
        |> Array.tryFindIndex (System.Double.IsFinite >> not)
        |> Option.iter (fun row ->
            Problem.fail $"{sample.Label row}: the statistic is {values[row]}, but it must be finite.")

        let rows =
            { Domain = domain
              Points =
                if calibrator.Repeats then
                    Array.map2 (Domain.point sizes) sample.Sizes sample.Simulated
                else
                    points
              Values = values
              Summaries = summaries
              Residuals =
                match posed.Evaluator.Residual with
                | Some own when domain.Degrees > 0 ->
                    Cores.initCheap points.Length (fun row -> own summaries[row] (posed.Target.ValuesOf points[row]))
                | _ -> [||]
              Emulated = emulated
              Seed = seed
              Control = plan.Control }

        let learned, heldOut = calibrator.Fit rows
        let source = calibrator.Build domain points.Length learned

        let known =
            plan.Space.Conditions |> Array.map (fun axis -> axis.Nearest 0.5) |> Domain.point sizes (fst sizes)

        let critical (level: float) (thetas: float[][]) =
            source.At(thetas |> Array.map (fun theta -> Array.append theta known))
            |> Array.map (fun own -> own.Quantile level)

        { Question = question
          Calibrator = calibrator
          Learned = learned
          Features = domain.Features
          Margins = calibrator.Margins
          Rows = points.Length
          Cases = Nuisance.worstCases posed.Target critical
          Extremes =
            Array.zip points values
            |> Array.sortByDescending snd
            |> Array.truncate ExtremeRows
            |> Array.map (fun (point, value) -> posed.Target.ValuesOf point, value)
          Faintest = None
          Shortfalls = SelfCheck.run (not (List.contains Faults.PoorCalibration plan.Allowed)) rows heldOut source
          Warnings = [] }

    let private screen
        (plan: CalibrationPlan)
        (seed: Seed)
        (first: FirstStage)
        (given: Simulations)
        : Sample * Warning list =
        let space = plan.Space
        let simulations = Alignment.simulations space first.Trained.Layout given
        let rows, dropped = Screening.usable "calibration" true space simulations
        Screening.requireRows "calibration" Screening.FewestRows simulations (rows, dropped)
        let thetas, data = Numeric.pick rows simulations.Thetas, Numeric.pick rows simulations.Rows

        if first.Trained.Sketch |> Option.exists (Sketch.recognises thetas data) then
            Problem.fail
                $"{simulations.Source}: these calibration rows were also used for training. A model errs less on rows it has seen, so its sets would be too small. Use fresh simulations, or divide one set in two with Simulations.split (--split)."

        // A statistic that was trained between the values of a grid is smooth there, and so is its distribution.
        let blurs =
            plan.IsStored
            && not first.Trained.IsContinuous
            && not (List.contains Faults.CoarseGrid plan.Allowed)

        let consequence (axis: Axis) =
            if blurs && not axis.IsCondition then
                "sets reach to the neighbouring ones, and are longer than the data alone would make them"
            else
                "coverage between them rests on interpolation"

        { Simulated = thetas
          Thetas =
            if blurs then
                Grid.blur (Streams.Fit.calibrationGrid seed) space thetas
            else
                thetas
          Data = data
          Sizes = Array.map (Layout.drawCount first.Trained.Layout) data
          Label = fun row -> $"{simulations.Source}, row {rows[row] + 1}" },
        dropped @ Grid.warnings consequence space thetas

    /// What the emulator says of each question, if the data can be emulated. A user's function is never given made-up data.
    let private emulate
        (plan: CalibrationPlan)
        (seed: Seed)
        (first: FirstStage)
        (sample: Sample)
        (questions: Posed list)
        : Lazy<EmulatedRows[]> option =
        let space, layout, own = plan.Space, first.Trained.Layout, Streams.Fit.emulation seed

        let run () =
            let emulator =
                Emulator.fit
                    plan.Control
                    (Streams.Emulation.networks own)
                    (space.AxisArray, layout)
                    (sample.Thetas, sample.Data)
                    first.Seen

            Array.ofList questions
            |> EmulatedToys.run
                plan.Control
                own
                space
                (sample.Data.Length, FirstStage.passes first (questions |> List.map _.Evaluator) sample.Sizes[0])
                emulator

        if FirstStage.isLearned first && Emulator.applies space layout sample.Data then
            Some(lazy run ())
        else
            None

    /// The most rows that calibrate goodness of fit. Each needs a search, and the statistic hardly depends on the point.
    [<Literal>]
    let private MostExamined = 10_000

    /// An even sample of the rows, with the smallest and the largest sample size among them.
    let private thinned (sample: Sample) : Sample =
        let fewest, most = range sample

        let rows =
            Numeric.thin MostExamined (Array.init sample.Sizes.Length id)
            |> Array.append [| System.Array.IndexOf(sample.Sizes, fewest); System.Array.IndexOf(sample.Sizes, most) |]
            |> Array.distinct

        { Simulated = Numeric.pick rows sample.Simulated
          Thetas = Numeric.pick rows sample.Thetas
          Data = Numeric.pick rows sample.Data
          Sizes = Numeric.pick rows sample.Sizes
          Label = Array.get rows >> sample.Label }

    /// Computes summaries of the sample, once for each way of doing so.
    let private summariser
        (control: Control)
        (seed: Seed)
        (first: FirstStage)
        (sample: Sample)
        : (float[][] -> float[][]) -> float[][] =
        let known = Dictionary<obj, float[][]> HashIdentity.Reference

        let rows =
            Auxiliaries.simulated
                (Streams.Fit.calibrationMeasurements seed)
                first.Trained.Space
                sample.Thetas
                sample.Data

        fun compute ->
            if not (known.ContainsKey compute) then
                let summaries =
                    FirstStage.summariseAll
                        (fun share -> Control.step "Computing the statistic" share control)
                        compute
                        rows

                summaries
                |> Array.tryFindIndex (Numeric.allFinite >> not)
                |> Option.iter (fun row -> Problem.fail $"{sample.Label row}: {FirstStage.explain first rows[row]}.")

                known[compute] <- summaries

            known[compute]

    /// The signal above which as many rows lie as show an excess of 1σ, given the question of a lower limit on it.
    let private faintest (sample: Sample) (excess: Posed) (summaries: float[][]) : float =
        let none = excess.Target.Axes[0].NoSignal

        let signals, unseen =
            Array.zip sample.Thetas summaries
            |> Numeric.thin 4000
            |> Array.map (fun (theta, summary) -> (excess.Target.ValuesOf theta)[0], summary)
            |> Array.filter (fun (signal, _) -> signal > none)
            |> Cores.map (fun (signal, summary) ->
                signal,
                (if (excess.Evaluator.Values [| summary |] [| [| none |] |])[0] < 1.0 then
                     1.0
                 else
                     0.0))
            |> Array.unzip

        if signals.Length = 0 then
            none
        else
            Numeric.quantile (Array.average unseen) (Numeric.sorted signals)

    /// The most rows that a model keeps, and about the most numbers in them.
    let private examples (sample: Sample) : float[][] * float[][] =
        let count =
            System.Math.Clamp(
                int (200_000.0 / (1.0 + (sample.Data |> Array.averageBy (fun row -> float row.Length)))),
                100,
                2000
            )

        Numeric.thin count sample.Simulated, Numeric.thin count sample.Data

    /// Calibrates every question, and records all that a model keeps in order to know its limits.
    let run
        (plan: CalibrationPlan)
        (seed: Seed)
        (first: FirstStage)
        (earlier: Warning list)
        (given: Simulations)
        : Model =
        let space, layout = plan.Space, first.Trained.Layout

        if plan.GoodnessOfFit && first.Trained.Misfit.IsNone then
            Problem.fail
                "Goodness of fit needs a first stage that was trained for it, with these parameters. Train it again."

        let sample, dropped = screen plan seed first given

        let faults =
            earlier
            @ Faults.refuse "Pipeline" plan.Allowed (Noise.ofRows space layout sample.Simulated sample.Data)
            |> List.distinctBy _.Code

        let summarise = summariser plan.Control seed first sample

        let faintestOf =
            dict
                [ for question in questions plan do
                      match question with
                      | Cls index when first.Ratios.IsSome ->
                          let excess = Question.pose space plan.Quantities first (LowerLimit index)
                          question, Some(faintest sample excess (summarise excess.Shared))
                      | _ -> question, None
                  Everything, None ]

        let pose (question: Question) =
            question, Question.poseFrom faintestOf[question] space plan.Quantities first question

        let asked = List.map pose (questions plan)

        let guiding =
            Question.guiding first
            |> Option.filter (fun _ ->
                not (plan.WorstCase || plan.Calibrator.IsAsymptotic)
                && asked |> List.exists (fun (_, posed) -> posed.Target.Free.Length > 0))

        // The guide's statistic is not the one that the user chose a calibrator for.
        let planned =
            [ for own in asked -> plan.Calibrator, own ]
            @ [ if guiding = Some Everything then
                    Calibrator.standard, pose Everything ]

        // These need a search for each data set, which is too slow for millions of toys.
        let emulable =
            planned
            |> List.map snd
            |> List.filter (fun (question, _) -> question <> Explained && question <> Anywhere)

        let emulated = emulate plan seed first sample (List.map snd emulable)

        let tests =
            planned
            |> List.mapi (fun number (calibrator, own) ->
                let rows, compute =
                    if fst own = Explained then
                        let few = thinned sample
                        few, summariser plan.Control seed first few
                    else
                        sample, summarise

                let toys =
                    (emulated, List.tryFindIndex (fst >> (=) (fst own)) emulable)
                    ||> Option.map2 (fun all place -> lazy all.Value[place])

                let shared, reduce = compute (snd own).Shared, (snd own).Reduce

                Cores.initCheap shared.Length (fun row -> reduce shared[row])
                |> calibrateOne plan calibrator (Streams.Fit.calibration number seed) rows own toys
                |> fun test -> { test with Faintest = faintestOf[test.Question] })

        let known = Domain.known space (range sample)

        let knownValues =
            Array.map2
                (fun size -> Auxiliaries.conditions space >> Domain.point (range sample) size)
                sample.Sizes
                sample.Thetas

        let centring =
            first.Evaluator.Residual
            |> Option.filter (fun _ -> first.Estimand.Targets |> Array.forall _.Coordinate.HasEnds)
            |> Option.map (fun residual ->
                let values = Array.map (Numeric.pick (Space.interest space)) sample.Thetas

                Array.map2 residual (summarise first.Evaluator.Summarise) values
                |> Centring.fit
                    plan.Control
                    (Streams.Fit.centring seed)
                    (first.Estimand.Targets, known)
                    (Array.map2 Array.append values knownValues))

        let support, thin = Support.fit space sample.Simulated sample.Sizes

        let fit =
            { Space = space
              Seed = seed
              First = { first with Seen = [||], [||] }
              Quantities = plan.Quantities
              Rows = sample.Thetas.Length
              Sizes = range sample
              Tests = tests
              Centring = centring
              Support = support
              // The place that a search asks about is not the one where a real signal lies.
              Novelty =
                Novelty.fit
                    layout
                    (Array.init known.Length id |> Array.filter (fun i -> not known[i].IsSearched))
                    (Array.map (Axes.clampedPosition known) knownValues)
                    sample.Data
              Sketch = Sketch.ofRows sample.Simulated sample.Data
              Examples = examples sample
              Caveats = faults |> List.filter (fun fault -> List.contains fault.Code Faults.ofFits)
              Warnings = dropped @ thin @ Screening.informativeSize space sample.Thetas sample.Sizes @ faults }

        Model(fit, Fit.plainView (if guiding.IsSome then Treatment.Plausible else Treatment.WorstCase) Joint)
