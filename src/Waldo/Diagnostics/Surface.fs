namespace Waldo

/// From covered flags to a report. Nothing here knows how the regions were made.
module internal Surface =
    /// The chance of a false alarm anywhere in the space.
    [<Literal>]
    let private FalseAlarms = 0.05

    /// Cells that are a learner's ranks have this as their axis: −1 for the first half of the rows, −2 for the second.
    let private halfOf (cell: Cell) : int option =
        match cell.Sides with
        | [ axis, _, _ ] when axis < 0 -> Some(-1 - axis)
        | _ -> None

    /// A half's ranks are fixed given the other half, so its rows are binomial trials like those of any box.
    let private rankCells (hits: bool[]) (ranking: Ranking) : Cell[] =
        ranking.Halves
        |> Array.indexed
        |> Array.collect (fun (half, (rows, ranks)) ->
            Scan.cells (Array.map Array.singleton ranks) (Numeric.pick rows hits)
            |> Array.choose (fun cell ->
                match cell.Sides with
                | [ _, low, high ] when low = 0.0 || high = 1.0 -> Some { cell with Sides = [ -1 - half, low, high ] }
                | _ -> None))

    let private overlap (a: Cell) (b: Cell) : bool =
        a.Sides
        |> List.forall (fun (axis, low, high) ->
            b.Sides
            |> List.forall (fun (other, start, finish) -> other <> axis || (low < finish && start < high)))

    let private findings
        (axes: Axis[])
        (positions: float[][])
        (ranking: Ranking option)
        (cells: Cell list)
        : CoverageFinding list =
        let corner (sides: (float * float)[]) (pick: float * float -> float) =
            Array.map2 (fun (axis: Axis) side -> axis.OfUnit(pick side)) axes sides

        let finding (cell: Cell) =
            let place, sides =
                match halfOf cell, ranking, cell.Sides with
                | Some half, Some own, [ _, low, high ] ->
                    let rows, ranks = own.Halves[half]

                    let members =
                        Array.zip rows ranks
                        |> Array.filter (fun (_, rank) -> rank >= low && rank <= high)
                        |> Array.map (fun (row, _) -> positions[row])

                    let centre = Array.map2 (fun (axis: Axis) u -> axis.OfUnit u) axes (fst (Matrix.moments members))

                    $"in a region picked out by a learner, centred on {Space.describe (Array.map (fun (axis: Axis) -> axis.Name) axes) centre}",
                    Array.init axes.Length (fun i -> let own = Numeric.column i members in Array.min own, Array.max own)
                | _ ->
                    Scan.describe axes cell,
                    Array.init axes.Length (fun i ->
                        cell.Sides
                        |> List.fold (fun side (axis, low, high) -> if axis = i then low, high else side) (0.0, 1.0))

            CoverageFinding(place, corner sides fst, corner sides snd, cell.Rows, cell.Hits)

        cells
        |> List.fold
            (fun kept cell ->
                if List.length kept = 5 || List.exists (overlap cell) kept then
                    kept
                else
                    kept @ [ cell ])
            []
        |> List.map finding

    let report
        (space: Space)
        (level: float)
        (tolerance: float)
        (warnings: Warning list)
        (thetas: float[][])
        (hits: bool[])
        : CoverageReport =
        let axes, positions = space.AxisArray, Array.map (Space.toUnit space) thetas
        let ranking = if axes.Length > 3 then Some(Learner.fit positions hits) else None

        let logit =
            match ranking with
            | None -> Spline.fit positions hits
            | Some own ->
                let curve =
                    Spline.fit
                        (own.Halves |> Array.collect snd |> Array.map Array.singleton)
                        (Numeric.pick (Array.collect fst own.Halves) hits)

                own.Rank >> Array.singleton >> curve

        let surface (theta: float[]) =
            let centre, error = logit (Space.toUnit space theta)

            PointValue(
                theta,
                Numeric.logistic centre,
                Numeric.logistic (centre - 1.96 * error),
                Numeric.logistic (centre + 1.96 * error)
            )

        let cells =
            Array.append (Scan.cells positions hits) (ranking |> Option.fold (fun _ own -> rankCells hits own) [||])

        let low, high = Scan.tooFew (level - tolerance) cells, Scan.tooMany (level + tolerance) cells

        let found (pValues: float[]) =
            Scan.significant FalseAlarms cells pValues |> findings axes positions ranking

        let worst = Numeric.thin 4000 thetas |> Array.map surface |> Array.minBy _.Value

        // With this many rows, a dip of four tolerances over a tenth of the space stands four standard errors out.
        let needed = 160.0 * level * (1.0 - level) / pown (3.0 * Scan.tolerance level) 2

        let weak =
            [ if float hits.Length < 0.5 * needed then
                  Warning(
                      "few-rows",
                      $"{Problem.count hits.Length} rows can reveal only gross failures at this level. About {Problem.count (100 * int (ceil (min 1e9 needed / 100.0)))} would show a modest dip over a tenth of the space."
                  ) ]

        CoverageReport(
            space,
            level,
            tolerance,
            cells[0],
            surface,
            worst,
            Array.min low,
            found low,
            found high,
            warnings @ weak
        )
