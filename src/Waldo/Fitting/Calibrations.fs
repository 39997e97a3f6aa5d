namespace Waldo

/// The calibration of one question, with all that decides its answers.
[<NoEquality; NoComparison>]
type internal CalibratedTest =
    {
        Question: Question
        Calibrator: Calibrator
        Learned: LearnedNull
        Tails: Tails
        Features: PointFeatures
        /// The real rows that it learned from.
        Rows: int
        /// The cases among which the worst is taken.
        Cases: float[][]
        /// The tested values and the statistic of the rows where that is largest, at which toys also look for a set.
        Extremes: (float[] * float)[]
        /// For CLs with a likelihood, about the least signal that the experiment can see.
        Faintest: float option
        /// Where its own rows were not covered.
        Shortfalls: Shortfall[]
        /// Those that apply to every result.
        Warnings: Warning list
        /// The form in which it was read from a file, and is saved again.
        Saved: Part option
    }

/// The forward model that adds to a fit's rows, if one does.
[<NoEquality; NoComparison; RequireQualifiedAccess>]
type internal Imitation =
    | Nothing
    | Emulator of EmulatorFit
    | Counts of CountsFit

/// All that the calibration of a question starts from.
[<NoEquality; NoComparison>]
type internal Groundwork =
    {
        Space: Space
        Seed: Seed
        First: FirstStage
        Quantities: Quantity[]
        /// The fewest and the most draws in a row.
        Sizes: int * int
        Calibrator: Calibrator
        /// Whether critical values are raised where the rows themselves are not covered.
        Mends: bool
        Sample: Sample
        Imitation: Imitation
    }

/// Calibrating questions, in a fit or when they are first asked. The result is the same either way, from the same rows.
module internal Calibrations =
    /// Every interval and limit that can be calibrated, and the tests of all the parameters that those may need.
    let possible (ground: Groundwork) : Question list =
        let axes, isExact = ground.First.Estimand.Targets, not ground.Calibrator.IsAsymptotic

        [ for index in 0 .. axes.Length + ground.Quantities.Length - 1 do
              let isDerived = index >= axes.Length

              if (if isDerived then ground.First.Guide.IsSome else ground.First.Estimate.IsSome) then
                  if isDerived || axes.Length > 1 then
                      Single index

                  if isExact && (isDerived || axes[index].Coordinate.HasEnds) then
                      yield! [ UpperLimit index; LowerLimit index; Cls index ]
          if isExact && Question.guiding ground.First = Some Everything then
              Everything ]

    /// The question whose distribution is learned for this one, and how that is read.
    let learnedAs (ground: Groundwork) (question: Question) : Question * Tails =
        let isOrdered (index: int) =
            Array.tryItem index ground.First.Estimand.Targets |> Option.forall _.Categories.IsEmpty

        match question with
        | _ when not ground.Calibrator.LearnsBothTails -> question, Tails.Plain
        | Single index when isOrdered index -> LowerLimit index, Tails.Both
        | UpperLimit index -> LowerLimit index, Tails.Lower
        | LowerLimit _ -> question, Tails.Upper
        | _ -> question, Tails.Plain

    let private stream (question: Question) : int =
        match question with
        | Single index -> 4 * index + 4
        | UpperLimit index -> 4 * index + 5
        | LowerLimit index -> 4 * index + 6
        | Cls index -> 4 * index + 7
        | Everything -> 1
        | Anywhere -> 2
        | Explained -> 3
        | _ -> 0

    /// The signal above which as many rows lie as show an excess of 1σ, given the question of a lower limit on it.
    let private faintest (thetas: float[][]) (excess: Posed) (summaries: float[][]) : float =
        let none = excess.Target.Axes[0].NoSignal

        let signals, unseen =
            Array.zip thetas summaries
            |> Numeric.thin 4000
            |> Array.map (fun (theta, summary) -> (excess.Target.ValuesOf theta)[0], summary)
            |> Array.filter (fun (signal, _) -> signal > none)
            |> Cores.map (fun (signal, summary) ->
                signal, (excess.Evaluator.Values [| summary |] [| [| none |] |])[0] < 1.0)
            |> Array.unzip

        if signals.Length = 0 then
            none
        else
            Numeric.quantile
                (unseen |> Array.averageBy (fun isUnseen -> if isUnseen then 1.0 else 0.0))
                (Numeric.sorted signals)

    /// What the forward model adds to each question. Those that need a search for every data set get no toys.
    let private standIns (control: Control) (ground: Groundwork) (asked: (Question * Posed)[]) : StandIn[] =
        let cost (question: Question, posed: Posed) =
            // The statistic of one side of one parameter changes more simply than others, and needs half the points.
            Some(
                ground.Sample.Thetas.Length / (if posed.Evaluator.IsOneSided then 2 else 1),
                FirstStage.passes ground.First posed.Evaluator (fst ground.Sizes)
            )
            |> Option.filter (fun _ -> question <> Explained && question <> Anywhere)

        asked
        |> Numeric.grouped cost (fun passes group ->
            match ground.Imitation, passes with
            | Imitation.Counts counts, Some _ -> Array.create group.Length (StandIn.Counts counts)
            | Imitation.Emulator emulator, Some each ->
                group
                |> Array.map (fun (question, posed) -> posed, snd (learnedAs ground question))
                |> EmulatedToys.run control (Streams.Fit.emulation ground.Seed) ground.Space each emulator
                |> Array.map StandIn.Toys
            | _ -> Array.create group.Length StandIn.Nothing)

    /// The rows with the largest statistics that a model keeps.
    [<Literal>]
    let private ExtremeRows = 500

    /// A question's test, from the rows and the fit of the question that it is learned as.
    let private finish
        (ground: Groundwork)
        (calibrator: Calibrator, faint: float option)
        (given: CalibrationRows)
        (learned: LearnedNull, heldOut: HeldOut)
        (question: Question)
        : CalibratedTest =
        let posed, tails =
            Question.poseFrom faint ground.Space ground.Quantities ground.First question,
            snd (learnedAs ground question)

        let domain = Domain.create given.Domain.Features tails ground.Space ground.Sizes posed

        let rows =
            { given with
                Domain = domain
                Values = Array.map (Tails.value tails) given.Values }

        let source = calibrator.Build domain rows.Points.Length learned

        let known =
            ground.Space.Conditions |> Array.map _.Nearest(0.5) |> Domain.point ground.Sizes (fst ground.Sizes)

        let critical (level: float) (thetas: float[][]) =
            source.At(thetas |> Array.map (fun theta -> Array.append theta known))
            |> Array.map _.Quantile(level)

        let unseen =
            match tails with
            | Tails.Both -> [||]
            | Tails.Lower -> heldOut |> Array.map (fun (point, p) -> point, 1.0 - p)
            | _ -> heldOut

        { Question = question
          Calibrator = calibrator
          Learned = learned
          Tails = tails
          Features = domain.Features
          Rows = rows.Points.Length
          Cases = Nuisance.worstCases posed.Target critical
          Extremes =
            Array.zip rows.Points rows.Values
            |> Array.sortByDescending snd
            |> Array.truncate ExtremeRows
            |> Array.map (fun (point, value) -> posed.Target.ValuesOf point, value)
          Faintest = faint
          Shortfalls = SelfCheck.run ground.Mends rows unseen source
          Warnings = []
          Saved = None }

    let private rowsOf
        (control: Control, label: int -> string)
        (ground: Groundwork)
        (question: Question, posed: Posed)
        (summaries: float[][])
        : CalibrationRows =
        let domain =
            Domain.create PointFeatures.current (snd (learnedAs ground question)) ground.Space ground.Sizes posed

        let sample, place = ground.Sample, Array.map2 (Domain.point ground.Sizes) ground.Sample.Sizes
        let points = place sample.Thetas

        let values =
            Cores.chunks 1024 points.Length (fun start length ->
                domain.Evaluate (Array.sub summaries start length) (Array.sub points start length))

        values
        |> Array.tryFindIndex (System.Double.IsFinite >> not)
        |> Option.iter (fun row -> Problem.fail $"{label row}: the statistic is {values[row]}, but it must be finite.")

        { Domain = domain
          Points =
            if sample.Sites.Length > 0 && question <> Everything then
                place sample.Sites
            else
                points
          Values = values
          Summaries = summaries
          Residuals =
            match posed.Evaluator.Residual with
            | Some residual when domain.Degrees > 0 ->
                Array.map2 (fun summary -> posed.Target.ValuesOf >> residual summary) summaries points
            | _ -> [||]
          StandIn = StandIn.Nothing
          Siblings = 1
          Seed = Streams.Fit.calibration (stream question) ground.Seed
          Control = control }

    /// The tests of some questions. Those that are learned as one share a fit, and the fits share summaries and toys.
    let run
        (control: Control, label: int -> string)
        (ground: Groundwork)
        (questions: Question list)
        : CalibratedTest list =
        let groups = Array.ofList questions |> Array.groupBy (learnedAs ground >> fst)

        let pose (faint: float option) (question: Question) =
            Question.poseFrom faint ground.Space ground.Quantities ground.First question

        let summaries =
            Question.summarise
                (Sample.shared (control, label) ground.First ground.Sample)
                (groups
                 |> Array.map (fun (question, _) ->
                     match question with
                     | Cls index when ground.First.Ratios.IsSome -> pose None (LowerLimit index)
                     | _ -> pose None question))

        let faints =
            (groups, summaries)
            ||> Array.map2 (fun (question, _) found ->
                match question with
                | Cls index when ground.First.Ratios.IsSome ->
                    Some(faintest ground.Sample.Thetas (pose None (LowerLimit index)) found)
                | _ -> None)

        let asked = Array.map2 (fun (question, _) faint -> question, pose faint question) groups faints
        let added = standIns control ground asked

        let report =
            Control.shares $"Calibrating the intervals and limits ({groups.Length} calibrations)" groups.Length control

        Cores.init groups.Length (fun i ->
            // The guide's statistic is not the one that the user chose a calibrator for.
            let calibrator = if fst asked[i] = Everything then Calibrator.standard else ground.Calibrator
            let inner = if groups.Length = 1 then control else { control with Report = ignore }

            let rows =
                { rowsOf (inner, label) ground asked[i] summaries[i] with
                    StandIn = added[i]
                    Siblings = groups.Length }

            let tests =
                snd groups[i] |> Array.map (finish ground (calibrator, faints[i]) rows (calibrator.Fit rows))

            if groups.Length > 1 then
                report i 1.0

            tests)
        |> Seq.concat
        |> List.ofSeq

    /// A test for each possible question, which is calibrated when it is first needed.
    let later (ground: Groundwork) : (Question * Lazy<CalibratedTest>) list =
        [ for _, group in List.groupBy (learnedAs ground >> fst) (possible ground) do
              let tests = lazy (run (Control.silent, (fun row -> $"Kept calibration row {row + 1}")) ground group)

              for place, question in List.indexed group do
                  question, lazy tests.Value[place] ]
