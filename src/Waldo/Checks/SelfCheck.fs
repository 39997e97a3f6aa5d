namespace Waldo

/// A box of the unit cube in which rows were covered too seldom.
[<NoEquality; NoComparison>]
type internal Shortfall =
    {
        Box: (int * float * float) list
        /// What is added to critical values in the box.
        Lift: float
        /// What to say of results that reach it.
        Notice: Warning
    }

/// Looks for places where a calibration misses by twice what diagnostics would tolerate, whatever the calibrator, and
/// raises its critical values there until its rows are covered.
module internal SelfCheck =
    /// The most rows that are tested against the calibration that was fitted to them.
    [<Literal>]
    let private MostRows = 20_000

    /// The most boxes that are kept. They overlap, so the clearest ones hold nearly all that the others do.
    [<Literal>]
    let private MostBoxes = 64

    let private levels: float list = [ 0.95; 0.683 ]

    let private shortfalls (domain: Domain) (kind: string, remedy: string) (rows: HeldOut) : Shortfall list =
        let positions = Array.map (fst >> domain.ToUnit) rows

        [ for level in (if rows.Length > 0 then levels else []) do
              let cells = Scan.cells positions (rows |> Array.map (fun (_, p) -> p > 1.0 - level))

              for cell in
                  Scan.tooFew (level - 2.0 * Scan.tolerance level) cells
                  |> Scan.significant 0.01 cells
                  |> List.truncate MostBoxes do
                  { Box = cell.Sides
                    Lift = 0.0
                    Notice =
                      Warning(
                          Faults.PoorCalibration,
                          $"On {kind} rows, {Problem.percent level} sets covered only {Problem.share (float cell.Hits / float cell.Rows)} {Scan.describe domain.Axes cell}. {remedy}Add calibration rows there. {Problem.remedy}"
                      ) } ]

    /// Gives each box the least lift that covers its rows at each level (Romano, Patterson and Candès, "Conformalized
    /// quantile regression", 2019). Small boxes go first, so that a narrow dip does not raise all around it.
    let private lifted (positions: float[][]) (excesses: float[] list) (found: Shortfall[]) : Shortfall[] =
        let members =
            found
            |> Array.map (fun place ->
                [| 0 .. positions.Length - 1 |] |> Array.filter (fun row -> Scan.holds place.Box positions[row]))

        let raised, results = Array.zeroCreate<float> positions.Length, Array.copy found

        for place in Array.init found.Length id |> Array.sortBy (fun place -> members[place].Length) do
            let needed (level: float) (excess: float[]) =
                let left = members[place] |> Array.map (fun row -> excess[row] - raised[row]) |> Numeric.sorted

                if left.Length > 0 && Numeric.quantile (level - Scan.tolerance level) left > 0.0 then
                    (1.0 + 1e-6) * Numeric.quantile level left
                else
                    0.0

            results[place] <-
                { found[place] with
                    Lift = List.max (List.map2 needed levels excesses) }

            for row in members[place] do
                raised[row] <- raised[row] + results[place].Lift

        results

    /// Checks any held-out p-values, and then the calibration's own rows. Those can only flatter it, so a shortfall
    /// on them is real. A source that disclaims the guarantee already is left alone.
    let run (mends: bool) (given: CalibrationRows) (heldOut: HeldOut) (source: NullSource) : Shortfall[] =
        let points, values =
            Array.zip given.Points given.Values
            |> Numeric.thin (if source.Caveats.IsEmpty then MostRows else 0)
            |> Array.unzip

        let atRows (read: Null -> float -> float) =
            Cores.chunks 256 points.Length (fun start length ->
                Array.map2 read (source.At(Array.sub points start length)) (Array.sub values start length))

        let remedy =
            if mends then
                "Critical values were raised there, but may still be too low in places. "
            else
                ""

        let found =
            shortfalls given.Domain ("held-out", remedy) heldOut
            @ shortfalls given.Domain ("calibration", remedy) (Array.zip points (atRows _.Tail))
            |> Array.ofList

        if mends && found.Length > 0 then
            lifted
                (Array.map given.Domain.ToUnit points)
                [ for level in levels -> atRows (fun distribution value -> value - distribution.Critical level) ]
                found
        else
            found

    /// Makes a null source raise its critical values in those places, and doubt them.
    let guard (axes: Axis[]) (found: Shortfall[]) (source: NullSource) : NullSource =
        let around (point: float[]) =
            let position = Axes.toUnit axes point
            found |> Array.filter (fun place -> Scan.holds place.Box position)

        if found.Length = 0 then
            source
        else
            { source with
                At = fun points -> Array.map2 (around >> Array.sumBy _.Lift >> Null.moved) points (source.At points) }
            |> NullSource.doubting (Array.tryPick (around >> Array.tryHead) >> Option.map _.Notice >> Option.toList)
