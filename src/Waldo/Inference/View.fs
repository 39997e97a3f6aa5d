namespace Waldo

/// What a model does about the parameters that it does not test.
[<RequireQualifiedAccess>]
type internal Treatment =
    | Plausible
    | WorstCase
    | Profiled
    | Averaged

/// Which of a fit's tests a model uses, and how.
[<NoEquality; NoComparison>]
type internal View =
    {
        Question: Question
        Nuisances: Treatment
        Conservative: bool
        /// For each tested axis, the share of a period by which its bounds are moved. Empty if none are.
        Turns: float[]
        /// The codes of the faults that the user has allowed.
        Allowed: string list
        /// If the tests run the simulator: how, and what its audition found.
        Toys: (Toys * Warning list) option
    }

/// A fit's tests as a view uses them.
module internal View =
    let plain (nuisances: Treatment) (question: Question) : View =
        { Question = question
          Nuisances = nuisances
          Conservative = false
          Turns = [||]
          Allowed = []
          Toys = None }

    /// The places over which the learned distribution of the highest excess is averaged.
    [<Literal>]
    let private PooledPlaces = 8

    /// Without a signal the searched axes make no difference, so what was learned at several of their values is pooled.
    let private pooled (fit: Fit) (source: NullSource) : NullSource =
        let places = Numeric.thin PooledPlaces (Searching.places fit.Space)
        let after = (Domain.axes fit.Space fit.Sizes).Length - fit.Space.AxisArray.Length

        { source with
            At =
                Array.map (fun point -> places |> Array.map (fun place -> Searching.moveTo fit.Space after place point))
                >> Numeric.jointly source.At
                >> Array.map Null.average }

    /// The same target, with the bounds of its angles moved. That changes no test, only where sets are cut open.
    let private turned (turns: float[]) (target: Target) : Target =
        let move (axis: Axis) (turn: float) =
            let by = turn * (axis.Upper - axis.Lower)
            Axis { axis.Form with Bounds = axis.Lower + by, axis.Upper + by }

        if turns.Length = 0 then
            target
        else
            { target with Axes = Array.map2 move target.Axes turns }

    /// The questions whose calibrations a view uses.
    let questions (view: View) (fit: Fit) : Question list =
        let leavesSome = (Question.pose fit.Space fit.Quantities fit.First view.Question).Target.Free.Length > 0

        view.Question
        :: (if leavesSome && view.Nuisances.IsPlausible then
                Option.toList (Question.guiding fit.First)
            else
                [])

    /// The family of a view's tests under the learned calibration.
    let rec family (view: View) (fit: Fit) : Family =
        let faintest = Fit.test view.Question fit |> Option.bind _.Faintest
        let posed = Question.poseFrom faintest fit.Space fit.Quantities fit.First view.Question
        let target = posed.Target

        let uncalibrated (source: NullSource) =
            source, Margins.none, Nuisance.ignored target

        let calibrated (own: CalibratedTest) =
            let source =
                own.Calibrator.Build
                    (Domain.create own.Features own.Tails fit.Space fit.Sizes posed)
                    own.Rows
                    own.Learned
                |> if view.Question = Anywhere then pooled fit else id

            let worst = Nuisance.worstCase target own.Cases

            // Toys are exact in a corner too. An emulator is not, if the simulator is nearly singular there.
            let following (rule: NuisanceRule) =
                (if view.Toys.IsNone && fit.Support.LacksCorners then
                     Plausible.waryOfCorners (Question.guide fit.First) target worst rule
                 else
                     rule)
                |> Plausible.orElse worst

            let rule =
                match view.Nuisances with
                | _ when target.Free.Length = 0 -> Nuisance.ignored target
                | Treatment.WorstCase -> worst
                | Treatment.Averaged -> Nuisance.averaged target
                | Treatment.Profiled -> Plausible.profiled (Question.guide fit.First) target |> following
                | Treatment.Plausible ->
                    let guide = Question.guide fit.First
                    let everything = family (plain Treatment.WorstCase (Question.guiding fit.First).Value) fit

                    Plausible.bergerBoos guide everything source (view.Toys |> Option.map (fun _ -> worst)) target
                    |> following

            SelfCheck.guard
                (Domain.axes fit.Space fit.Sizes)
                own.Shortfalls
                { source with Caveats = source.Caveats @ own.Warnings },
            own.Calibrator.Margins,
            rule

        let source, margins, rule =
            match view.Question, Fit.test view.Question fit with
            | Prediction, _ ->
                uncalibrated (
                    Calibrator.chiSquare.Build
                        (Domain.create PointFeatures.current Tails.Plain fit.Space fit.Sizes posed)
                        0
                        LearnedNull.Nothing
                )
            | HighestDensity, _ -> uncalibrated (NullSource.assumed Null.standardNormal)
            | _, Some own -> calibrated own
            | _, None -> Problem.damaged "it lacks a calibration that it needs"

        { Space = fit.Space
          Target = turned view.Turns target
          Evaluator = posed.Evaluator
          Source = Support.guard fit.Space fit.Support source
          Rule =
            { rule with
                FollowsData = rule.FollowsData || fit.Space.Conditions.Length > 0 }
            |> if view.Question.IsCls then Nuisance.overBackground else id
          Margins = margins
          Conservative = view.Conservative
          Sizes = fit.Sizes }

    /// The smallest of the places where rows were not covered that toys look at, and the points in each.
    let private doubtedPlaces, pointsInPlace = 2, 16

    /// Where a view's sets may have pieces that an even search would miss.
    let suspects (view: View) (fit: Fit) (family: Family) : Suspects =
        let axes = Domain.axes fit.Space fit.Sizes

        let within (box: (int * float * float) list) (position: float[]) =
            let moved = Array.create axes.Length 0.5
            List.iteri (fun i (axis, low, high) -> moved[axis] <- low + position[i] * (high - low)) box
            family.Target.ValuesOf(Axes.nearest axes moved)

        [| for calibrated in Option.toList (Fit.test view.Question fit) do
               for values, statistic in calibrated.Extremes do
                   values, Family.straighten family statistic

               for box in
                   calibrated.Shortfalls
                   |> Seq.map _.Box
                   |> Seq.filter (List.isEmpty >> not)
                   |> Seq.sortBy (List.fold (fun volume (_, low, high) -> volume * (high - low + 0.01)) 1.0)
                   |> Seq.truncate doubtedPlaces do
                   for position in Lattice.points pointsInPlace box.Length do
                       within box position, infinity |]
        |> Array.map (fun (values, statistic) ->
            Axes.snap family.Axes (Axes.clampedPosition family.Axes values), statistic)

    /// What a view's way with nuisances takes from the guarantee.
    let caveats (view: View) (target: Target) : Warning list =
        [ if target.Free.Length > 0 then
              match view.Nuisances with
              | Treatment.Averaged ->
                  Warning(
                      "approximate",
                      "Coverage holds on average over the nuisance parameters, and may fall short at some of their values."
                  )
              | Treatment.Profiled ->
                  Warning(
                      "approximate",
                      "The nuisance parameters are fixed at their best values, so coverage is approximate. Diagnostics measure how well it holds."
                  )
              | Treatment.Plausible
              | Treatment.WorstCase ->
                  if view.Toys.IsSome then
                      Warning(
                          "searched-nuisances",
                          "Each test is exact at the nuisance values that were simulated, and the worst of them decides. A search for the worst is no proof that none is worse."
                      ) ]
