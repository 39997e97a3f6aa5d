namespace Waldo

/// The range of some calibration rows' data: of each scaled value, and of their distance from the middle.
[<NoEquality; NoComparison>]
type internal Novelty =
    {
        /// The positions of those rows' conditions and sample size.
        Box: (int * float * float) list
        Scalings: Warp[]
        Limits: float[][]
        Together: int[]
        Middle: float[]
        Spread: float[][]
        Reach: float
    }

/// Recognises a data set unlike any that was used for calibration. The guarantee assumes that observations come from
/// the simulator at some parameter value in the space; such a data set says that they may not.
module internal Novelty =
    /// The most columns whose joint distribution is checked.
    [<Literal>]
    let private MostJoint = 32

    /// The lowest, mean and highest of each of `width` interleaved values, without gaps. They are 0 if there are none.
    let private extremes (width: int) (row: float[]) : float[] =
        let results = Array.zeroCreate (3 * width)

        for column in 0 .. width - 1 do
            match [| for i in column..width .. row.Length - 1 -> row[i] |] |> Array.filter System.Double.IsFinite with
            | [||] -> ()
            | values -> [| Array.min values; Array.average values; Array.max values |].CopyTo(results, 3 * column)

        results

    /// The names of the numbers that say how a data set is filled, which come first in its profile.
    let private counts (layout: Layout) : string[] =
        match layout.Arrangement with
        | Events _ -> [| "the number of events" |]
        | Series _ -> [| "the number of gaps"; "the place of the gaps" |]
        | _ -> [||]

    /// A few numbers for each data set, with their names: the columns, their means over draws, or an image's totals.
    let profile (layout: Layout) : (float[] -> float[]) * (int -> string) =
        let listed (names: string[]) (count: float[] -> float[]) =
            let first = counts layout

            (fun row -> Array.append (count row) (extremes names.Length row)),
            (fun i ->
                if i < first.Length then
                    first[i]
                else
                    $"""the {[| "lowest"; "mean"; "highest" |][(i - first.Length) % 3]} '{names[(i - first.Length) / 3]}'""")

        match layout.Arrangement with
        | Columns names -> id, (fun i -> $"'{names[i]}'")
        | Draws names -> listed names (fun _ -> [||])
        | Events names -> listed names (fun row -> [| Layout.length layout row |])
        | Series(names, _) ->
            listed names (fun row ->
                let gaps = Array.init row.Length float |> Array.filter (fun i -> System.Double.IsNaN row[int i])
                [| float gaps.Length; (if gaps.Length = 0 then 0.5 * float row.Length else Array.average gaps) |])
        | Image _
        | SparseImage _ ->
            let describe (row: float[]) =
                let values = Inputs.hits layout row |> Array.map snd
                [| Array.sum values; Array.fold max 0.0 values; Array.fold min 0.0 values; float values.Length |]

            describe,
            (fun i ->
                [| "the image's sum"; "the image's highest cell"; "the image's lowest cell"; "the number of hits" |][i])

    let private distance (mean: float[]) (factor: float[][]) (values: float[]) : float =
        let white = Matrix.solveLower factor (Array.map2 (-) values mean)
        sqrt (Numeric.dot white white)

    /// The rows from either extreme that show how quickly a tail ends.
    [<Literal>]
    let private TailRows = 20

    let private range (layout: Layout) (box: (int * float * float) list) (rows: float[][]) : Novelty =
        let describe = fst (profile layout)

        let profiles =
            Numeric.thin (max 2000 (5_000_000 / (describe rows[0]).Length)) rows |> Array.map describe

        let warps = Cores.init profiles[0].Length (fun i -> Warp.fit (Numeric.column i profiles))
        let scaled = Cores.initCheap profiles.Length (fun row -> Array.map2 Warp.apply warps profiles[row])

        let sorted = Array.init warps.Length (fun i -> Numeric.sorted (Numeric.column i scaled))
        let ranges = sorted |> Array.map (fun values -> values[0], Array.last values)

        // A fresh data set passes the extremes of the rows now and then, but hardly ever by half a deviation more, or by
        // three times the length of the tail. A constant column is ignored by the estimators, and so here. A constant
        // count is not.
        let limits =
            sorted
            |> Array.mapi (fun i values ->
                let (low, high), inner = ranges[i], min TailRows (values.Length / 2)

                let beyond (tail: float) =
                    if tail > 0.0 then min 0.5 (3.0 * tail) else 0.5

                if low < high then
                    [| low - beyond (values[inner] - low); high + beyond (high - values[values.Length - 1 - inner]) |]
                elif i < (counts layout).Length && box.IsEmpty then
                    [| low - 1e-9; high + 1e-9 |]
                else
                    [| -infinity; infinity |])

        let joint =
            Array.init warps.Length id
            |> Array.filter (fun i -> fst ranges[i] < snd ranges[i])
            |> Numeric.thin MostJoint

        let picked = Numeric.thin 50_000 scaled |> Array.map (Numeric.pick joint)
        let mean, covariance = Matrix.moments picked
        let factor = Matrix.choleskyWithRidge 1e-6 covariance

        { Box = box
          Scalings = warps
          Limits = limits
          Together = joint
          Middle = mean
          Spread = factor
          Reach = 1.5 * (picked |> Array.map (distance mean factor) |> Array.max) }

    /// The fewest rows in a part, and the most times that the rows are halved.
    [<Literal>]
    let private FewestInPart = 300

    [<Literal>]
    let private MostHalvings = 5

    /// The range of all the rows, and of parts that have like values on some axes. What is usual at one exposure may be
    /// impossible at another. `known` holds each row's positions, and `along` the places of those that divide them.
    let fit (layout: Layout) (along: int[]) (known: float[][]) (rows: float[][]) : Novelty[] =
        let rec parts (depth: int) (box: (int * float * float) list) (members: int[]) =
            let halves (axis: int) =
                let middle = Numeric.quantile 0.5 (Numeric.sorted (members |> Array.map (fun row -> known[row][axis])))

                [ middle; System.Math.BitDecrement middle ]
                |> List.map (fun cut -> axis, cut, members |> Array.partition (fun row -> known[row][axis] <= cut))

            match
                Seq.init (if depth < MostHalvings then along.Length else 0) (fun turn ->
                    along[(depth + turn) % along.Length])
                |> Seq.collect halves
                |> Seq.tryFind (fun (_, _, (low, high)) -> min low.Length high.Length >= FewestInPart)
            with
            | Some(axis, cut, (low, high)) ->
                parts (depth + 1) ((axis, 0.0, cut) :: box) low
                @ parts (depth + 1) ((axis, System.Math.BitIncrement cut, 1.0) :: box) high
            | None -> if box.IsEmpty then [] else [ range layout box (Numeric.pick members rows) ]

        Array.ofList (range layout [] rows :: parts 0 [] (Array.init rows.Length id))

    let private checkOne (layout: Layout) (novelty: Novelty) : float[] -> Warning option =
        let describe, nameOf = profile layout
        let warps, limits, joint = novelty.Scalings, novelty.Limits, novelty.Together
        let mean, factor, reach = novelty.Middle, novelty.Spread, novelty.Reach

        let places = Array.init warps.Length id
        let like = if novelty.Box.IsEmpty then "" else " with such conditions"

        let warn (what: string) =
            Some(
                Warning(
                    "unusual-data",
                    $"The data is unlike any calibration row{like} ({what}). The simulator may not describe it, or the true parameters may lie outside the bounds; then no guarantee holds."
                )
            )

        fun row ->
            let scaled = Array.map2 Warp.apply warps (describe row)

            let isBeyond (i: int) =
                scaled[i] < limits[i][0] || scaled[i] > limits[i][1]

            match Array.tryFind isBeyond places with
            | Some i -> warn $"{nameOf i} is out of their range"
            | None when distance mean factor (Numeric.pick joint scaled) > reach ->
                warn "its values never occur together"
            | None -> None

    /// For the positions of a data set's conditions and sample size, and its data.
    let check (layout: Layout) (ranges: Novelty[]) : float[] -> float[] -> Warning option =
        let checks = ranges |> Array.map (fun part -> part.Box, checkOne layout part)
        fun known row -> checks |> Array.tryPick (fun (box, check) -> if Scan.holds box known then check row else None)
