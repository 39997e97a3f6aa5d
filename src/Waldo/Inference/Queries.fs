namespace Waldo

open System

/// Checks on what a model is asked, and the tests themselves.
module internal Queries =
    /// The rows beyond a level without which it is flagged.
    [<Literal>]
    let private ComfortablyBeyond = 50.0

    let private text (count: float) : string =
        count.ToString("N0", Globalization.CultureInfo.InvariantCulture)

    let private learnedLevel (level: float) (model: Model) : Warning list =
        let source = model.Learned.Source

        let needed (beyond: float) =
            ceil (beyond / min level (1.0 - level) - 1e-6)

        if source.Rows < needed Margins.FewestBeyond then
            Problem.fail
                $"The level {Problem.percent level} needs at least {text (needed Margins.FewestBeyond)} calibration rows, but the model has {text source.Rows}. Calibrate on more rows, or choose another level."

        let comfortable = needed ComfortablyBeyond

        [ match source.RowsAtPoint with
          | Some own when own.Value < needed Margins.FewestBeyond ->
              Warning(
                  "few-rows",
                  $"Each critical value rests on about {text own.Value} rows, but the level {Problem.percent level} needs {text (needed Margins.FewestBeyond)}, so coverage may fall short. Use the standard calibrator. {Problem.remedy}"
              )
          | _ when source.Rows < comfortable ->
              Warning(
                  "few-rows",
                  $"Few calibration rows lie beyond the level {Problem.percent level}, so its critical values rest on the fitted shape of the tail. About {text comfortable} rows would support it; the model has {text source.Rows}. {Problem.remedy}"
              )
          | _ -> () ]

    /// Refuses a level that the model cannot support, and returns the doubts that apply to every result.
    let checkLevel (level: float) (model: Model) : Warning list =
        Problem.checkLevel level

        if model.Store.IsNone then
            model.Caveats @ learnedLevel level model
        else
            let toys = (model.Family(Some level)).Source.Rows

            if 1.0 / (toys + 1.0) > 1.0 - level then
                Problem.fail
                    $"With {text toys} simulations for each point, no value can be rejected at {Problem.percent level}. About {text (ceil (100.0 / (1.0 - level)))} would suit that level."

            model.Caveats

    /// The tested values, from either those alone or a whole parameter vector.
    let tested (model: Model) (theta: float[]) : float[] =
        if theta.Length = model.Learned.Axes.Length then
            theta
        elif theta.Length = model.Space.AxisArray.Length || theta.Length = model.Space.Unknown.AxisArray.Length then
            model.Learned.Target.ValuesOf theta
        else
            Problem.fail $"Expected one value for each of {Problem.list model.Names}, but got {theta.Length}."

    let outside: Warning =
        Warning(
            "outside-space",
            "These parameter values are missing or outside the parameter space, so they are in no set."
        )

    let beyondRows (least: float) : Warning =
        Warning(
            "p-value-bound",
            $"The p-value is below {least:G2}, the least that the calibration rows support, and is given as that bound. For a smaller one, ask for the significance with Model.guaranteed (--exact)."
        )

    /// Tests rows that can be tested. Those with the same values share one distribution, unless it depends on the data.
    let private decide
        (family: Family)
        (level: float option)
        (basis: string)
        (doubts: Warning list option)
        (rows: (float[] * Observation)[])
        : TestResult[] =
        let places =
            if family.Rule.UsesGuide then
                Array.init rows.Length id
            else
                snd (
                    Numeric.distinctRows (
                        rows
                        |> Array.map (fun (values, own) ->
                            if own.Context.Known.Length = 0 && own.Context.Background = 1.0 then
                                values
                            else
                                Array.concat [| values; own.Context.Known; [| own.Context.Background |] |])
                    )
                )

        let asked = Array.zeroCreate (Array.fold max -1 places + 1)
        rows |> Array.iteri (fun i (values, own) -> asked[places[i]] <- (own.Context, values))

        let resolve (own: (Context * float[])[]) =
            (own, Family.resolve family own)
            ||> Array.map2 (fun (context, _) (slice, found) ->
                found
                |> Option.map (fun one ->
                    one,
                    Option.fold (fun _ -> one.Critical) nan level,
                    doubts |> Option.fold (fun _ general -> Family.doubts family level context slice one @ general) []))

        let statistics =
            family.Evaluator.Values (rows |> Array.map (fun (_, own) -> own.Summary.Value)) (Array.map fst rows)

        let least = Family.leastPValue family

        let bound = beyondRows least

        let result (found: (Null * float * Warning list) option) (row: int) =
            let statistic, warnings = statistics[row], (snd rows[row]).Warnings

            match found, level with
            | None, _ -> TestResult(nan, nan, nan, basis, outside :: warnings)
            | Some(_, critical, _), _ when Double.IsNaN statistic ->
                TestResult(
                    nan,
                    critical,
                    nan,
                    basis,
                    Warning("no-statistic", "The statistic is not a number here.") :: warnings
                )
            | Some(distribution, _, local), None ->
                let pValue = distribution.Tail statistic

                TestResult(
                    statistic,
                    nan,
                    max least pValue,
                    basis,
                    warnings
                    @ local
                    @ [ if pValue < least then
                            bound ]
                )
            | Some(own, critical, local), Some level ->
                let struct (pValue, refined) = own.Test(level, critical, statistic)

                // A level is allowed only if its tail is no smaller than the least p-value, so no decision changes.
                if pValue < least then
                    TestResult(statistic, refined, min least (1.0 - level), basis, warnings @ local @ [ bound ])
                else
                    TestResult(statistic, refined, pValue, basis, warnings @ local)

        let members, results = asked |> Array.map (fun _ -> ResizeArray 1), Array.zeroCreate rows.Length
        places |> Array.iteri (fun row place -> members[place].Add row)

        Family.inChunks family asked.Length (fun start length ->
            resolve (Array.sub asked start length)
            |> Array.mapi (fun i found ->
                for row in members[start + i] do
                    results[row] <- result found row))
        |> ignore

        results

    /// The rows that one task tests with learned critical values.
    [<Literal>]
    let private RowsInTask = 256

    /// Tests each row's values against its observation, on all cores. With no level, only p-values are computed. With
    /// no `doubts` that apply to all, those about each place are not looked for either, which is quicker.
    let run
        (level: float option)
        (doubts: Warning list option)
        (model: Model)
        (thetas: float[][])
        (observations: Observation[])
        : TestResult[] =
        let family, basis = model.Family level, model.Basis

        let decideAll (rows: (float[] * Observation)[]) =
            if model.Store.IsNone then
                decide family level basis doubts rows
            else
                rows
                |> Numeric.grouped (fun (_, observation) -> model.Depth observation.Context) (fun depth group ->
                    let tests = model.Family(level, depth)

                    let points =
                        if tests.Rule.UsesGuide then
                            group.Length
                        else
                            (group
                             |> Array.map (fun (values, observation) -> observation.Context.Point values)
                             |> Numeric.distinctRows
                             |> fst)
                                .Length

                    model.Announce(
                        (if points = 1 then "The test" else $"The {Problem.count points} tests"),
                        ToyCost.ofTest tests * tests.Source.Rows,
                        points
                    )

                    decide tests level basis doubts group)

        let chunk (start: int) (length: int) =
            let rows = Array.init length (fun i -> tested model thetas[start + i], observations[start + i])

            let canTest (values: float[], own: Observation) =
                own.Summary.IsSome && Axes.hold family.Axes values

            let untested (values: float[], own: Observation) =
                TestResult(
                    nan,
                    nan,
                    nan,
                    basis,
                    (if Axes.hold family.Axes values then [] else [ outside ]) @ own.Warnings
                )

            Numeric.either canTest decideAll (Array.map untested) rows

        // Toys are run for all the rows together, so that those at one point share them.
        if family.Source.RoundSize.IsSome then
            chunk 0 thetas.Length
        else
            Cores.chunks RowsInTask thetas.Length chunk
