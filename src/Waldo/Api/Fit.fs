namespace Waldo

/// The calibration of one question, with all that decides its answers.
[<NoEquality; NoComparison>]
type internal CalibratedTest =
    {
        Question: Question
        Calibrator: Calibrator
        Learned: LearnedNull
        Features: PointFeatures
        Margins: Margins
        /// The real rows that it learned from.
        Rows: int
        /// The cases among which the worst is taken.
        Cases: float[][]
        /// Where its own rows were not covered.
        Shortfalls: Shortfall[]
        /// Those that apply to every result.
        Warnings: Warning list
    }

/// All that a fit learned.
[<NoEquality; NoComparison>]
type internal Fit =
    {
        Space: Space
        Seed: Seed
        First: FirstStage
        Quantities: Quantity[]
        /// The number of calibration rows, and the fewest and the most draws in one.
        Rows: int
        Sizes: int * int
        /// The joint test comes first.
        Tests: CalibratedTest list
        Centring: CentringFit option
        Support: Support
        Novelty: Novelty
        Sketch: Sketch
        /// A few calibration rows: parameters, and data.
        Examples: float[][] * float[][]
        Warnings: Warning list
    }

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
        /// If the tests run the simulator: how, and what its audition found.
        Toys: (Toys * Warning list) option
    }

module internal Fit =
    /// A question's calibration, if the fit made one.
    let test (question: Question) (fit: Fit) : CalibratedTest option =
        fit.Tests |> List.tryFind (fun own -> own.Question = question)

    let plainView (nuisances: Treatment) (question: Question) : View =
        { Question = question
          Nuisances = nuisances
          Conservative = false
          Turns = [||]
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

    /// The family of a view's tests under the learned calibration.
    let rec family (view: View) (fit: Fit) : Family =
        let posed = Question.pose fit.Space fit.Quantities fit.First view.Question
        let target = posed.Target

        let uncalibrated (source: NullSource) =
            source, Margins.none, Nuisance.ignored target

        let calibrated (own: CalibratedTest) =
            let source =
                own.Calibrator.Build (Domain.create own.Features fit.Space fit.Sizes posed) own.Rows own.Learned
                |> if view.Question = Anywhere then pooled fit else id

            let worst = Nuisance.worstCase target own.Cases

            // Toys are exact in a corner too.
            let following (rule: NuisanceRule) =
                (if view.Toys.IsNone && fit.Support.LacksCorners then
                     Plausible.waryOfCorners (Question.guide fit.First) own.Margins target worst rule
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
                    let everything = family (plainView Treatment.WorstCase (Question.guiding fit.First).Value) fit
                    Plausible.bergerBoos guide everything source target |> following

            SelfCheck.guard
                (Domain.axes fit.Space fit.Sizes)
                own.Shortfalls
                { source with Caveats = source.Caveats @ own.Warnings },
            own.Margins,
            rule

        let source, margins, rule =
            match view.Question, test view.Question fit with
            | Prediction, _ ->
                uncalibrated (
                    Calibrator.chiSquare.Build
                        (Domain.create PointFeatures.current fit.Space fit.Sizes posed)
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
