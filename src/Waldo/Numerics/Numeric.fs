namespace Waldo

open System
open System.Collections.Generic
open MathNet.Numerics

/// Small numerical helpers on arrays of doubles.
module internal Numeric =
    let clamp (low: float) (high: float) (value: float) : float = Math.Min(high, Math.Max(low, value))

    let allFinite (values: float[]) : bool =
        let mutable place = 0

        while place < values.Length && Double.IsFinite values[place] do
            place <- place + 1

        place = values.Length

    let dot (left: float[]) (right: float[]) : float =
        let mutable sum = 0.0

        for i in 0 .. left.Length - 1 do
            sum <- sum + left[i] * right[i]

        sum

    let column (index: int) (rows: float[][]) : float[] =
        Array.init rows.Length (fun row -> rows[row][index])

    let pick (indices: int[]) (items: 'a[]) : 'a[] =
        indices |> Array.map (fun index -> items[index])

    /// Array.map that computes once for each run of the very same array.
    let mapRuns (mapping: float[] -> 'a) (items: float[][]) : 'a[] =
        let results = Array.zeroCreate items.Length

        for i in 0 .. items.Length - 1 do
            results[i] <-
                if i > 0 && obj.ReferenceEquals(items[i], items[i - 1]) then
                    results[i - 1]
                else
                    mapping items[i]

        results

    /// Applies a function of many items to all the groups' items at once, and groups its results alike.
    let jointly (compute: 'a[] -> 'b[]) (groups: 'a[][]) : 'b[][] =
        let results = compute (Array.concat groups)
        let starts = groups |> Array.scan (fun start own -> start + own.Length) 0
        groups |> Array.mapi (fun i own -> Array.sub results starts[i] own.Length)

    /// Applies one function of many items to those that pass a test, and another to the rest, keeping their order.
    let either (test: 'a -> bool) (passed: 'a[] -> 'b[]) (others: 'a[] -> 'b[]) (items: 'a[]) : 'b[] =
        let verdicts = Array.map test items

        if Array.forall id verdicts then
            passed items
        else
            let yes, no = Array.init items.Length id |> Array.partition (Array.get verdicts)
            let first, second = Queue(passed (pick yes items)), Queue(others (pick no items))
            verdicts |> Array.map (fun passes -> if passes then first.Dequeue() else second.Dequeue())

    /// Applies a function to each group of items with one key, and keeps the items' order.
    let grouped (key: 'a -> 'key) (compute: 'key -> 'a[] -> 'b[]) (items: 'a[]) : 'b[] =
        let results = Array.zeroCreate items.Length

        for shared, places in Array.init items.Length id |> Array.groupBy (fun place -> key items[place]) do
            compute shared (pick places items) |> Array.iter2 (Array.set results) places

        results

    /// At most `limit` items, evenly spread.
    let thin (limit: int) (items: 'a[]) : 'a[] =
        if items.Length <= limit then
            items
        else
            Array.init limit (fun i -> items[int (int64 i * int64 items.Length / int64 limit)])

    /// `count` evenly spaced values, both ends included.
    let linspace (low: float) (high: float) (count: int) : float[] =
        Array.init count (fun i -> if i = count - 1 then high else low + (high - low) * float i / float (count - 1))

    /// For each axis of a mesh, how far apart in its list two points are that are neighbours along that axis.
    let strides (axes: float[][]) : int[] =
        Array.scanBack (fun (values: float[]) stride -> stride * values.Length) axes 1 |> Array.tail

    /// Every combination of one value from each axis; the last axis varies fastest.
    let mesh (axes: float[][]) : float[][] =
        let steps = strides axes

        Array.init (axes |> Array.fold (fun count values -> count * values.Length) 1) (fun point ->
            Array.init axes.Length (fun i -> axes[i][point / steps[i] % axes[i].Length]))

    let sorted (values: float[]) : float[] =
        let copy = Array.copy values
        Array.Sort copy
        copy

    /// The quantile of ascending values, by linear interpolation.
    let quantile (probability: float) (ascending: float[]) : float =
        let position = probability * float (ascending.Length - 1)
        let below = int position
        let above = min (below + 1) (ascending.Length - 1)
        ascending[below] + (position - float below) * (ascending[above] - ascending[below])

    /// The number of ascending values below t.
    let countBelow (ascending: float[]) (t: float) : int =
        let mutable low, high = 0, ascending.Length

        while low < high do
            let middle = (low + high) / 2
            if ascending[middle] < t then low <- middle + 1 else high <- middle

        low

    let meanAndDeviation (values: float[]) : float * float =
        let mean = Array.average values
        mean, sqrt (values |> Array.averageBy (fun value -> (value - mean) * (value - mean)))

    let normalCdf (z: float) : float =
        0.5 * SpecialFunctions.Erfc(-z * Constants.Sqrt1Over2)

    /// Φ and its slope at steps of 1/64 from −9 to 9.
    let normalTable: float[] =
        Array.init 2306 (fun i ->
            let z = float (i / 2) / 64.0 - 9.0

            if i % 2 = 0 then
                normalCdf z
            else
                exp (-0.5 * z * z) / (64.0 * Constants.Sqrt2Pi))

    /// Φ by cubic interpolation in that table, to within 10⁻¹⁰. Every critical value needs it hundreds of times.
    let inline tabulatedCdf (table: float[]) (z: float) : float =
        let scaled = (z + 9.0) * 64.0

        if scaled >= 0.0 && scaled < 1152.0 then
            let cell = int scaled
            let t, at = scaled - float cell, 2 * cell
            let rise, first, last = table[at + 2] - table[at], table[at + 1], table[at + 3]
            table[at] + t * (first + t * (3.0 * rise - 2.0 * first - last + t * (first + last - 2.0 * rise)))
        elif z > 0.0 then
            1.0
        else
            0.0

    let normalQuantile (probability: float) : float =
        -Constants.Sqrt2 * SpecialFunctions.ErfcInv(2.0 * probability)

    let logistic (logit: float) : float = 1.0 / (1.0 + exp -logit)

    let logSumExp (values: float[]) : float =
        let top = Array.max values

        if Double.IsInfinity top then
            top
        else
            top + log (values |> Array.sumBy (fun value -> exp (value - top)))

    /// Several arrays as one, from which `unpack` gives them back.
    let pack (parts: float[][]) : float[] =
        Array.concat [| [| float parts.Length |]; parts |> Array.map (fun part -> float part.Length); yield! parts |]

    let unpack (packed: float[]) : float[][] =
        let count = int packed[0]

        Array.sub packed 1 count
        |> Array.mapFold (fun start length -> Array.sub packed start (int length), start + int length) (1 + count)
        |> fst

    /// Compares rows by their values.
    let rowComparer: IEqualityComparer<float[]> =
        HashIdentity.FromFunctions
            (fun (row: float[]) ->
                let mutable hash = HashCode()

                for value in row do
                    hash.Add value

                hash.ToHashCode())
            (fun left right -> MemoryExtensions.SequenceEqual(ReadOnlySpan left, ReadOnlySpan right))

    /// The distinct rows in order of first appearance, and for each row its place among them.
    let distinctRows (rows: float[][]) : float[][] * int[] =
        let places = Dictionary<float[], int> rowComparer
        let distinct = ResizeArray()

        let placeOf row =
            if places.TryAdd(row, distinct.Count) then
                distinct.Add row
                distinct.Count - 1
            else
                places[row]

        let indices = Array.map placeOf rows
        distinct.ToArray(), indices

    /// The rows in an order that keeps near points together: each half is split again along the next axis.
    let neighbourOrder (positions: float[][]) : int[] =
        let order = Array.init positions.Length id

        let rec split (start: int) (length: int) (axis: int) =
            if length > 2 then
                let keys, items =
                    Array.init length (fun i -> positions[order[start + i]][axis]), Array.sub order start length

                Array.Sort(keys, items)
                items.CopyTo(order, start)

                if positions[0].Length > 1 then
                    let next = (axis + 1) % positions[0].Length
                    split start (length / 2) next
                    split (start + length / 2) (length - length / 2) next

        split 0 order.Length 0
        order
