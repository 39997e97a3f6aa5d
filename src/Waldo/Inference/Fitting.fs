namespace Waldo

open System.Collections.Concurrent

/// The choices that a fit needs, whatever the source of its simulations.
[<NoEquality; NoComparison>]
type internal Recipe =
    { Space: Space
      Estimator: Estimator
      Statistic: Statistic
      Calibrator: Calibrator
      Features: Features option
      ParameterIntervals: bool
      Limits: bool
      Control: Control }

/// Steps 1 and 2 of the method, from stored simulations.
module internal Fitting =
    [<Literal>]
    let FewestRows = 100

    /// The function that the first stage trains with, if it trains at all.
    let trainer (recipe: Recipe) : (Lesson -> (string * Datum) list) option =
        match recipe.Statistic.Derivation with
        | FromEstimator(true, _) when not recipe.Estimator.HasDensity ->
            Problem.fail
                $"The statistic {recipe.Statistic} needs a posterior density, which the estimator {recipe.Estimator} lacks. Use mdn, maf or nsf."
        | FromEstimator _ -> recipe.Estimator.Train
        | OwnFit(Some _, _) when
            recipe.Limits || (recipe.ParameterIntervals && (Space.interest recipe.Space).Length > 1)
            ->
            Problem.fail
                $"Limits and intervals for each parameter need the conditional mean and covariance, which the statistic {recipe.Statistic} does not estimate."
        | OwnFit(train, _) -> train

    let parts (recipe: Recipe) (known: UserParts) : UserParts =
        { Estimators = recipe.Estimator :: known.Estimators
          Statistics = recipe.Statistic :: known.Statistics
          Calibrators = recipe.Calibrator :: known.Calibrators
          FeatureMaps = Option.toList recipe.Features @ known.FeatureMaps
          Constraints = recipe.Space.Constraints @ known.Constraints }

    let private targets (space: Space) (training: Simulations) (rows: int[]) : float[][] =
        let interest = Space.interest space

        rows
        |> Array.map (fun row ->
            interest
            |> Array.map (fun i ->
                let axis, value = space.AxisArray[i], training.Thetas[row][i]

                if axis.IsLog && value <= 0.0 then
                    Problem.fail
                        $"{training.Source}, row {row + 1}: '{axis.Name}' is {Problem.number value}, but it is on a log scale."

                axis.Scaled value))

    /// Step 1. `simulations` are the training rows or, if nothing is trained, any rows with the data's layout.
    let estimate (recipe: Recipe) (seed: Seed) (simulations: Simulations) : Part =
        let space, layout, train = recipe.Space, simulations.Layout, trainer recipe

        let rows, dropped =
            Screening.usable (if train.IsSome then "training" else "calibration") false space simulations

        Screening.requireRows
            (if train.IsSome then "training" else "calibration")
            FewestRows
            simulations
            (rows, dropped)

        let data = Numeric.pick rows simulations.Rows

        let inputs =
            Part.create
                "first-stage"
                [ "data", Datum.part (Stored.ofLayout layout)
                  "features", Datum.optional (recipe.Features |> Option.map _.Saved)
                  "feature-count",
                  Datum.whole (
                      recipe.Features
                      |> Option.fold (fun _ own -> (own.Restore own.Saved layout [| data[0] |]).[0].Length) 0
                  ) ]

        let curves = ConcurrentBag()

        let learned, warnings =
            match train with
            | None -> recipe.Estimator.Keeps, []
            | Some train ->
                let prepare, prepared = FirstStage.features (parts recipe UserParts.none) layout inputs
                let features = FirstStage.summariseAll ignore prepare data

                features
                |> Array.tryFindIndex (Numeric.allFinite >> not)
                |> Option.iter (fun i ->
                    Problem.fail $"{simulations.Source}, row {rows[i] + 1}: its features are not all finite.")

                train
                    { Subject =
                        { Targets = Numeric.pick (Space.interest space) space.AxisArray
                          Data = prepared }
                      Rows = features
                      Targets = targets space simulations rows
                      Tuning = recipe.Estimator.Tuning
                      Seed = seed
                      Control = recipe.Control
                      Record = curves.Add },
                dropped @ Screening.constantColumns prepared features

        let statistic, estimator =
            match recipe.Statistic.Derivation with
            | FromEstimator _ -> [], Some(Part.create recipe.Estimator.Kind learned)
            | OwnFit _ -> (if train.IsSome then learned else []), None

        inputs
        |> Part.add
            [ "statistic", Datum.part (Part.create recipe.Statistic.Kind statistic)
              "estimator", Datum.optional estimator
              "rows", Datum.whole (if train.IsSome then rows.Length else 0)
              "sketch",
              Datum.optional (
                  train |> Option.map (fun _ -> Screening.sketch (Numeric.pick rows simulations.Thetas) data)
              )
              "curves", Stored.ofCurves curves
              "warnings", Stored.ofWarnings warnings ]

    /// Looks in held-out p-values for places where the calibration misses by twice what diagnostics would tolerate.
    let private selfCheck (setting: Setting) (points: float[][]) (pValues: float[]) : Warning list =
        let positions = Array.map setting.ToUnit points

        [ 0.95; 0.683 ]
        |> List.tryPick (fun level ->
            let cells = Scan.cells positions (pValues |> Array.map (fun p -> p > 1.0 - level))

            Scan.tooFew (level - 2.0 * Scan.tolerance level) cells
            |> Scan.significant 0.01 cells
            |> List.tryHead
            |> Option.map (fun cell ->
                Warning(
                    "poor-calibration",
                    $"On held-out rows, {Problem.percent level} sets covered only {Problem.share (float cell.Hits / float cell.Rows)} {Scan.describe setting.Axes cell}. Add calibration rows there."
                )))
        |> Option.toList

    let private questions (recipe: Recipe) : Question list =
        let count = (Space.interest recipe.Space).Length

        [ Joint
          for index in 0 .. count - 1 do
              if recipe.ParameterIntervals && count > 1 then
                  Single index

              if recipe.Limits then
                  UpperLimit index
                  LowerLimit index ]

    /// Calibrates one question, on points that are the parameters and then, if it varies, the sample size.
    let private calibrateOne
        (recipe: Recipe)
        (seed: Seed)
        (sizes: int * int)
        (tested: int[], evaluator: Evaluator)
        (label: int -> string)
        (points: float[][])
        (summaries: float[][])
        : (string * Datum) list =
        let setting = Hypothesis.setting recipe.Space sizes tested evaluator

        let values =
            Cores.chunks 1024 points.Length (fun start length ->
                setting.Evaluate (Array.sub summaries start length) (Array.sub points start length))

        values
        |> Array.tryFindIndex (System.Double.IsFinite >> not)
        |> Option.iter (fun row -> Problem.fail $"{label row}: the statistic is {values[row]}, but it must be finite.")

        let residual = evaluator.Residual |> Option.filter (fun _ -> evaluator.IsSquaredResidual)
        let warnings = ResizeArray()

        let fields =
            recipe.Calibrator.Fit
                { Setting = setting
                  Points = points
                  Values = values
                  Summaries = summaries
                  Residuals =
                    residual
                    |> Option.fold
                        (fun _ own ->
                            Array.map2 (fun summary point -> own summary (Numeric.pick tested point)) summaries points)
                        [||]
                  Seed = seed
                  Control = recipe.Control
                  HeldOut = fun own pValues -> warnings.AddRange(selfCheck setting own pValues)
                  Warn = warnings.Add }

        let calibration = lazy (recipe.Calibrator.Restore setting (Part.create "" fields))
        let size = if fst sizes < snd sizes then [| float (fst sizes) |] else [||]

        let critical (level: float) (thetas: float[][]) =
            calibration.Value.At(thetas |> Array.map (fun theta -> Array.append theta size))
            |> Array.map (fun own -> own.Critical level)

        fields
        @ [ "cases", Datum.rows (Nuisance.worstCases recipe.Space tested critical)
            "warnings", Stored.ofWarnings warnings ]

    /// Step 2, and all that a model keeps in order to know its limits.
    let calibrate
        (recipe: Recipe)
        (known: UserParts)
        (root: Seed)
        (first: FirstStage)
        (earlier: Warning list)
        (given: Simulations)
        : Model =
        let space, control, seed = recipe.Space, recipe.Control, Seed.split 3 root
        let simulations = Queries.align space first.Layout given
        let rows, dropped = Screening.usable "calibration" true space simulations
        Screening.requireRows "calibration" FewestRows simulations (rows, dropped)
        let thetas, data = Numeric.pick rows simulations.Thetas, Numeric.pick rows simulations.Rows

        let label (row: int) =
            $"{simulations.Source}, row {rows[row] + 1}"

        if
            Part.optional "sketch" first.Saved
            |> Option.exists (fun sketch -> Screening.reuses sketch thetas data)
        then
            Problem.fail
                $"{simulations.Source}: these calibration rows were also used for training. A model errs less on rows it has seen, so its sets would be too small. Use fresh simulations, or divide one set in two with Simulations.split (--split)."

        let summarise (compute: float[][] -> float[][]) =
            let summaries =
                FirstStage.summariseAll (fun share -> Control.step "Computing the statistic" share control) compute data

            summaries
            |> Array.tryFindIndex (Numeric.allFinite >> not)
            |> Option.iter (fun row -> Problem.fail $"{label row}: {FirstStage.explain first data[row]}.")

            summaries

        let counts = Array.map (Layout.drawCount first.Layout) data
        let sizes = Array.min counts, Array.max counts

        let points =
            if fst sizes = snd sizes then
                thetas
            else
                Array.map2 (fun theta count -> Array.append theta [| float count |]) thetas counts

        let posed =
            questions recipe |> List.map (fun question -> question, FirstStage.pose space first question)

        let joint = summarise first.Evaluator.Summarise

        let moments =
            lazy
                (if first.Saved |> Part.part "statistic" |> _.Kind = Statistic.waldo.Kind then
                     joint
                 else
                     summarise (FirstStage.estimate first).Moments)

        let tests =
            posed
            |> List.mapi (fun number (question, posed) ->
                let summaries =
                    match question with
                    | Single index
                    | UpperLimit index
                    | LowerLimit index ->
                        moments.Value
                        |> Array.map (fst (MomentStatistics.marginal index first.Subject (FirstStage.estimate first)))
                    | _ -> joint

                Part.create
                    (Hypothesis.key question)
                    (calibrateOne recipe (Seed.split (1 + number) seed) sizes posed label points summaries))

        let centring =
            first.Evaluator.Residual
            |> Option.map (fun residual ->
                let values = Array.map (Numeric.pick (Space.interest space)) thetas

                Centring.fit
                    control
                    (Seed.split 0 seed)
                    first.Subject.Targets
                    values
                    (Array.map2 residual joint values))

        let support, thin = Support.fit space thetas
        let frozen = Screening.smoothData space first.Layout thetas data

        let part =
            Part.create
                "model"
                [ "space", Datum.part (Stored.ofSpace space)
                  "seed", Datum.text (string (int64 root.Bits))
                  "rows", Datum.whole rows.Length
                  "fewest-draws", Datum.whole (fst sizes)
                  "most-draws", Datum.whole (snd sizes)
                  "calibrator", Datum.text recipe.Calibrator.Kind
                  "warnings", Stored.ofWarnings (dropped @ thin @ (earlier @ frozen |> List.distinctBy _.Code))
                  "first-stage", Datum.part first.Saved
                  "tests", Parts(Array.ofList tests)
                  "centring", Datum.optional centring
                  "support", Datum.part support
                  "novelty", Datum.part (Novelty.fit first.Layout data)
                  "sketch", Datum.part (Screening.sketch thetas data)
                  "example-parameters", Datum.rows (Numeric.thin 4 thetas)
                  "example-data", Datum.rows (Numeric.thin 4 data) ]

        Model(
            Fit.assemble (parts recipe known) space first part,
            { Question = Joint; Hybrid = false; Conservative = false }
        )
