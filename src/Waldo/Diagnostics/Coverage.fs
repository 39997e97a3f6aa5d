namespace Waldo



/// Step 4 of the method: checking coverage, independently of how the regions were calibrated.
[<RequireQualifiedAccess>]
module Coverage =
    /// The shortfall that a verdict lets pass unless told otherwise: 1 point at 95%, about 2 at 68.3%. With enough
    /// rows any fitted model is measurably imperfect, and a verdict with no tolerance would fail them all.
    let defaultTolerance (level: float) : float =
        Problem.checkLevel level
        Scan.tolerance level

    let private usable (tolerance: float) (level: float) (space: Space) (rows: Simulations) : int[] * Warning list =
        Problem.checkLevel level

        if not (tolerance >= 0.0 && tolerance < level) then
            Problem.fail $"The tolerance must be at least 0 and below the level, but it is {Problem.number tolerance}."

        let kept, dropped = Screening.usable "diagnostic" true space rows
        Screening.requireRows "a diagnosis" 50 rows (kept, dropped)

        let unchecked =
            [ for warning in snd (Support.fit space (Numeric.pick kept rows.Thetas) [| 1 |]) do
                  if warning.Code = "thin-calibration" then
                      Warning(
                          "unchecked-region",
                          "Part of the parameter space has few or no diagnostic rows, so the verdict says nothing about it."
                      )
              for warning in
                  Grid.warnings
                      (fun _ -> "the verdict says nothing of those between")
                      space
                      (Numeric.pick kept rows.Thetas) do
                  Warning("unchecked-region", warning.Message) ]

        kept, dropped @ unchecked

    /// `ofFlags` with a tolerance of your own, as a proportion such as 0.01.
    let ofFlagsWithin
        (tolerance: float)
        (level: float)
        (space: Space)
        (thetas: float[] seq)
        (covered: bool seq)
        : CoverageReport =
        let hits = Array.ofSeq covered

        let rows =
            Simulations.create
                space.Names
                (Layout.columns [ "covered" ])
                thetas
                (hits |> Array.map (fun _ -> [| 0.0 |]))

        let kept, warnings = usable tolerance level space rows
        Surface.report space level tolerance warnings (Numeric.pick kept rows.Thetas) (Numeric.pick kept hits)

    /// Diagnoses regions of any origin, from true parameters and whether each one's region held it.
    let ofFlags (level: float) (space: Space) (thetas: float[] seq) (covered: bool seq) : CoverageReport =
        ofFlagsWithin (defaultTolerance level) level space thetas covered

    /// The rows that are tested between two looks at the token.
    [<Literal>]
    let private RowsAtOnce = 4096

    /// `diagnoseWithin`, which a token can stop with an OperationCanceledException.
    let diagnoseCancellable
        (token: System.Threading.CancellationToken)
        (tolerance: float)
        (level: float)
        (fresh: Simulations)
        (model: Model)
        : CoverageReport =
        let rows = Alignment.simulations model.Space model.Layout fresh
        let kept, warnings = usable tolerance level model.Space rows
        let used = Simulations.pick kept rows
        Queries.checkLevel level model |> ignore

        let reuse =
            [ if
                  model.Fit.Sketch :: Option.toList model.Fit.First.Trained.Sketch
                  |> List.exists (Sketch.recognises used.Thetas used.Rows)
              then
                  Warning(
                      Faults.ReusedRows,
                      $"Rows of {fresh.Source} were used to fit the model, so coverage looks better than it is. Diagnose on fresh simulations."
                  ) ]
            |> Faults.refuse "Model" model.View.Allowed

        let test (number: int) (part: int[]) =
            token.ThrowIfCancellationRequested()
            let thetas = Numeric.pick part used.Thetas

            Observation.ofSimulations
                (Seed.split number Streams.Fixed.diagnosis)
                model
                thetas
                (Numeric.pick part used.Rows)
            |> Queries.run
                (model.Store |> Option.map (fun _ -> level))
                None
                model
                (Array.map model.Learned.Target.ValuesOf thetas)

        // Toys are shared among all the rows, and have a token of their own.
        let results =
            Array.init used.Count id
            |> Array.chunkBySize (if model.Store.IsSome then used.Count else RowsAtOnce)
            |> Array.mapi test
            |> Array.concat

        token.ThrowIfCancellationRequested()
        let unanswered = results |> Array.filter (fun result -> System.Double.IsNaN result.PValue)

        let doubts =
            [ yield! reuse @ model.Fit.Caveats
              if unanswered.Length > 0 then
                  Warning(
                      "no-statistic",
                      $"{Problem.count unanswered.Length} rows had no answer, and count as not covered. {unanswered[0].Warnings.Head}"
                  ) ]

        let points =
            Array.map2 (Layout.drawCount model.Layout >> Domain.point model.Fit.Sizes) used.Rows used.Thetas

        Surface.report
            (Space(Domain.axes model.Space model.Fit.Sizes, []))
            level
            tolerance
            (warnings @ doubts)
            points
            (results |> Array.map (fun own -> own.PValue > 1.0 - level))

    /// `diagnose` with a tolerance of your own, as a proportion such as 0.01.
    let diagnoseWithin (tolerance: float) (level: float) (fresh: Simulations) (model: Model) : CoverageReport =
        diagnoseCancellable System.Threading.CancellationToken.None tolerance level fresh model

    /// The coverage of a model's sets, or a baseline's, across the space. The simulations must be fresh ones that cover
    /// the whole space, nuisances included.
    let diagnose (level: float) (fresh: Simulations) (model: Model) : CoverageReport =
        diagnoseWithin (defaultTolerance level) level fresh model

    /// A proportion with its exact (Clopper-Pearson) 95% interval.
    let private proportion (model: Model) (theta: float[]) (outcomes: bool[]) : Measurement =
        let hits, rows = float (Array.filter id outcomes).Length, float outcomes.Length

        let lower, upper = Proportion.interval hits rows
        Measurement(Array.copy theta, hits / rows, lower, upper, model.Fit.Caveats)

    /// The simulations at one point that succeed.
    let private repeat
        (seed: Seed)
        (repeats: int)
        (simulator: Simulator)
        (model: Model)
        (theta: float[])
        : Observation[] =
        Problem.checkPositive "The number of repeats" repeats

        if not (Space.contains theta model.Space) then
            Problem.fail $"The point {Space.describe model.Space.Names theta} is outside the parameter space."

        match
            Simulator.runAt seed model.Space (Array.create repeats theta) simulator
            |> Observation.ofRepeats seed model
        with
        | [||] -> Problem.fail $"Every simulation at {Space.describe model.Space.Names theta} failed."
        | rows -> rows

    /// Brute-force coverage at each point, from `repeats` simulations there, with exact binomial bounds.
    let atPoints
        (seed: Seed)
        (repeats: int)
        (level: float)
        (points: float[] seq)
        (simulator: Simulator)
        (model: Model)
        : Measurement[] =
        Array.ofSeq points
        |> Array.mapi (fun index theta ->
            repeat (Streams.Query.point index seed) repeats simulator model theta
            |> Memberships.covers level model theta
            |> proportion model theta)

    /// The power curve: how often data simulated at `truth` rejects each alternative, with exact binomial bounds.
    let power
        (seed: Seed)
        (repeats: int)
        (level: float)
        (truth: float[])
        (alternatives: float[] seq)
        (simulator: Simulator)
        (model: Model)
        : Measurement[] =
        let thetas = Array.ofSeq alternatives

        let accepted =
            Memberships.table level model thetas (repeat (Streams.Query.point 0 seed) repeats simulator model truth)

        thetas
        |> Array.mapi (fun index theta ->
            accepted |> Array.map (fun own -> not (own.Contains index)) |> proportion model theta)

    /// The mean size of the sets at each point, from `repeats` simulations there, with a 95% interval for that mean.
    let expectedSize
        (seed: Seed)
        (repeats: int)
        (level: float)
        (points: float[] seq)
        (simulator: Simulator)
        (model: Model)
        : Measurement[] =
        Array.ofSeq points
        |> Array.mapi (fun index theta ->
            let sets =
                Inversion.sets level model (repeat (Streams.Query.point index seed) repeats simulator model theta)

            let mean, deviation = sets |> Array.map _.Size |> Numeric.meanAndDeviation
            let error = 1.96 * deviation / sqrt (float (sets.Length - 1))
            Measurement(Array.copy theta, mean, mean - error, mean + error, model.Fit.Caveats))
