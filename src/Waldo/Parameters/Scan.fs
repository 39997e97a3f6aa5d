namespace Waldo

open MathNet.Numerics

/// A box of the unit cube, with the rows in it and how many of those are hits. Axes that it does not list are whole.
[<NoEquality; NoComparison>]
type internal Cell = { Sides: (int * float * float) list; Rows: int; Hits: int }

/// A search for places where a proportion departs from its stated value. Boxes of every scale are each given an exact
/// binomial test, and Bonferroni's correction bounds the chance of a false alarm anywhere.
module internal Scan =
    let rec holds (box: (int * float * float) list) (position: float[]) : bool =
        match box with
        | [] -> true
        | (axis, low, high) :: rest -> low <= position[axis] && position[axis] <= high && holds rest position

    /// Runs of bins whose lengths are powers of two, overlapping by half.
    let private runs (bins: int) : (int * int) list =
        [ for length in Seq.initInfinite (pown 2) |> Seq.takeWhile (fun length -> length < bins) do
              for start in 0 .. max 1 (length / 2) .. bins - length -> start, start + length ]

    let private over (bins: int) (positions: float[][]) (hits: bool[]) (axes: int list) : Cell[] =
        let size = pown bins axes.Length
        let rows, found = Array.zeroCreate<int> size, Array.zeroCreate<int> size

        for row in 0 .. positions.Length - 1 do
            let mutable bin = 0

            for axis in axes do
                bin <- bin * bins + max 0 (min (bins - 1) (int (positions[row][axis] * float bins)))

            rows[bin] <- rows[bin] + 1
            found[bin] <- found[bin] + (if hits[row] then 1 else 0)

        // Sums over a run of the first remaining axis, which leaves a table over the others.
        let rec boxes (axes: int list) (rows: int[]) (found: int[]) (sides: (int * float * float) list) =
            match axes with
            | [] -> [ { Sides = List.rev sides; Rows = rows[0]; Hits = found[0] } ]
            | axis :: rest ->
                let stride = rows.Length / bins

                runs bins
                |> List.collect (fun (low, high) ->
                    let sum (table: int[]) =
                        Array.init stride (fun i ->
                            Array.sum (Array.init (high - low) (fun bin -> table[(low + bin) * stride + i])))

                    boxes
                        rest
                        (sum rows)
                        (sum found)
                        ((axis, float low / float bins, float high / float bins) :: sides))

        boxes axes rows found [] |> Array.ofList

    /// How near its faces a row counts as on them, or in the layer beside them.
    let private depths: float list = [ 1e-6; 0.03 ]

    /// The most axes whose corners are all searched.
    [<Literal>]
    let private MostCornered = 6

    /// Thin boxes on each face, and in each corner. Bins would drown them in the rows behind them.
    let private edges (positions: float[][]) (hits: bool[]) : Cell[] =
        let d = positions[0].Length

        [| for depth in depths do
               let sides (axis: int) =
                   [ axis, 0.0, depth; axis, 1.0 - depth, 1.0 ]

               let corners =
                   List.foldBack
                       (fun axis rest ->
                           [ for side in sides axis do
                                 for others in rest -> side :: others ])
                       [ 0 .. min MostCornered d - 1 ]
                       [ [] ]

               yield! List.collect sides [ 0 .. d - 1 ] |> List.map List.singleton

               if d > 1 && d <= MostCornered then
                   yield! corners |]
        |> Cores.map (fun box ->
            let inside = Array.init hits.Length id |> Array.filter (fun row -> holds box positions[row])

            { Sides = box
              Rows = inside.Length
              Hits = inside |> Array.sumBy (fun row -> if hits[row] then 1 else 0) })

    /// Every pair of 32 axes. Of more, an even sample is searched.
    [<Literal>]
    let private MostPairs = 496

    /// The whole cube, and boxes over each axis, each pair, in three dimensions all three, and at the edges. Which boxes are kept
    /// depends on the positions alone.
    let cells (positions: float[][]) (hits: bool[]) : Cell[] =
        let d = positions[0].Length

        let pairs =
            [| for i in 0 .. d - 1 do
                   for j in 0 .. i - 1 -> [ j; i ] |]
            |> Numeric.thin MostPairs
            |> Set.ofArray

        [| 1, []
           for i in 0 .. d - 1 do
               64, [ i ]

               for j in 0 .. i - 1 do
                   if pairs.Contains [ j; i ] then
                       (if d <= 3 then 16 else 8), [ j; i ]
           if d = 3 then
               8, [ 0; 1; 2 ] |]
        |> Cores.map (fun (bins, axes) -> over bins positions hits axes)
        |> Array.concat
        |> fun boxes -> Array.append boxes (edges positions hits)
        |> Array.filter (fun cell -> cell.Rows >= 10 || cell.Sides.IsEmpty)

    /// P(at most `hits`) in `rows` trials.
    let private binomialBelow (probability: float) (rows: int) (hits: int) : float =
        let expected = probability * float rows

        // Only small p-values matter, and the exact tail is slow near the centre of a large sample.
        if probability <= 0.0 || float hits > expected - sqrt (expected * (1.0 - probability)) then
            1.0
        else
            SpecialFunctions.BetaRegularized(float (rows - hits), float (hits + 1), 1.0 - probability)

    /// For each cell, the p-value against a proportion of at least `probability`, corrected for the number of cells.
    /// The whole cube, the boxes over one axis, those over two and so on each get an equal share of the false alarms,
    /// so that the few wide ones are not drowned by the many narrow ones.
    let tooFew (probability: float) (cells: Cell[]) : float[] =
        let counts = cells |> Array.countBy _.Sides.Length |> dict

        cells
        |> Array.map (fun cell ->
            min 1.0 (float (counts.Count * counts[cell.Sides.Length]) * binomialBelow probability cell.Rows cell.Hits))

    let tooMany (probability: float) (cells: Cell[]) : float[] =
        tooFew (1.0 - probability) (cells |> Array.map (fun cell -> { cell with Hits = cell.Rows - cell.Hits }))

    /// The cells whose p-value is below the threshold, strongest first.
    let significant (threshold: float) (cells: Cell[]) (pValues: float[]) : Cell list =
        Array.zip cells pValues
        |> Array.filter (fun (_, p) -> p < threshold)
        |> Array.sortBy snd
        |> Array.map fst
        |> List.ofArray

    let describe (axes: Axis[]) (cell: Cell) : string =
        let side (axis: int, low: float, high: float) =
            let own = axes[axis]

            match
                own.Categories
                |> List.indexed
                |> List.filter (fun (i, _) ->
                    let u = float i / float (own.Categories.Length - 1) in low <= u && u <= high)
            with
            | [] -> $"{own.Name} is {Problem.number (own.OfUnit low)} to {Problem.number (own.OfUnit high)}"
            | inside -> $"""{own.Name} is {String.concat " or " (List.map snd inside)}"""

        if cell.Sides.IsEmpty then
            "over the whole space"
        else
            "where " + String.concat " and " (List.map side cell.Sides)

    /// The shortfall that is too small to matter: 1 point at 95%, and about 2 at 68%.
    let tolerance (level: float) : float =
        min (0.25 * (1.0 - level)) (0.046 * sqrt (level * (1.0 - level)))
