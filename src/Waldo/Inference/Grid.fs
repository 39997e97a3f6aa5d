namespace Waldo

open System

/// Critical values at one level, shared by all observations. They are computed at the nodes of a coarse grid at once,
/// and at those of a fine grid on demand, between which they are interpolated.
[<Sealed>]
type internal Grid(hypothesis: Hypothesis, level: float, size: int) =
    let axes, d = hypothesis.Axes, hypothesis.Axes.Length

    /// The Waldo statistic's root is nearly linear in θ, which suits interpolation and root finding.
    let straighten (value: float) =
        Numeric.clamp
            -1e150
            1e150
            (if hypothesis.Evaluator.IsSquaredResidual then
                 Math.CopySign(sqrt (abs value), value)
             else
                 value)

    let valuesOf (position: float[]) =
        Array.init d (fun i ->
            let value = axes[i].OfUnit position[i]

            if axes[i].IsInteger && abs (value - round value) < 1e-6 then
                round value
            else
                value)

    let exact (values: float[][]) =
        Hypothesis.nulls hypothesis size values
        |> Array.map (function
            | Some own -> straighten (own.Critical level)
            | None -> nan)

    let cells, refinement =
        match d, hypothesis.Cases.Length > 1 with
        | 1, many -> 512, (if many then 4 else 32)
        | 2, many -> (if many then 48, 2 else 64, 4)
        | _, many -> (if many then 14, 1 else 20, 3)

    let mutable remembered: float[][] * float[] = [||], [||]
    let side = cells * refinement + 1

    let interpolates =
        d <= 3 && not hypothesis.Calibration.HasAtoms && not (axes |> Array.exists _.IsInteger)

    // 0 marks a node that is not yet computed. Threads that race to fill one write the same value.
    let fine = Array.zeroCreate<float>(if interpolates then pown side d else 0)
    let strides = Array.init d (fun i -> if interpolates then pown side (d - 1 - i) else 0)

    let coarse =
        lazy
            (let nodes = axes |> Array.map (fun axis -> Grid.Nodes(axis, 0.0, 1.0, cells))
             let values = Numeric.mesh nodes |> Array.map valuesOf

             nodes,
             values,
             Cores.chunks (Hypothesis.chunkSize hypothesis) values.Length (fun start length ->
                 exact (Array.sub values start length)))

    /// Multilinear interpolation, after `missing` has been told of nodes that are needed but not yet computed.
    let interpolate (missing: Collections.Generic.HashSet<int>) (position: float[]) =
        let mutable sum = 0.0

        for corner in 0 .. (1 <<< d) - 1 do
            let mutable node, weight = 0, 1.0

            for i in 0 .. d - 1 do
                let scaled = position[i] * float (side - 1)
                let below = min (side - 2) (int scaled)
                let up = (corner >>> i) &&& 1
                node <- node + (below + up) * strides[i]
                weight <- weight * (if up = 1 then scaled - float below else 1.0 - (scaled - float below))

            if weight > 0.0 then
                if fine[node] = 0.0 then
                    missing.Add node |> ignore

                sum <- sum + weight * fine[node]

        sum

    let criticals (positions: float[][]) (values: float[][]) =
        let missing = Collections.Generic.HashSet<int>()
        let mutable results = [||]
        let mutable ready = false

        // A value read before another thread filled its node is always reported as missing, and so computed again.
        while not ready do
            missing.Clear()
            results <- Array.map (interpolate missing) positions
            ready <- missing.Count = 0
            let nodes = Array.ofSeq missing

            if not ready then
                nodes
                |> Array.map (fun node ->
                    valuesOf (strides |> Array.map (fun stride -> float (node / stride % side) / float (side - 1))))
                |> exact
                |> Array.iteri (fun i value -> fine[nodes[i]] <- if value = 0.0 then Double.Epsilon else value)

        // Next to a constraint some corners have no critical value, and the point itself decides.
        if not hypothesis.Space.Constraints.IsEmpty then
            for row in 0 .. results.Length - 1 do
                if Double.IsNaN results[row] then
                    results[row] <- (exact [| values[row] |])[0]

        results

    let margins (summary: float[]) (values: float[][]) (criticals: float[]) =
        let statistics = hypothesis.Evaluator.Values (Array.create values.Length summary) values

        for row in 0 .. statistics.Length - 1 do
            let margin = criticals[row] - straighten statistics[row]
            statistics[row] <- if Double.IsNaN margin then -infinity else margin

        statistics

    /// Positions that divide a stretch of an axis into about `cells` cells. On an integer axis they are whole numbers.
    static member Nodes(axis: Axis, low: float, high: float, cells: int) : float[] =
        let first, last = axis.Nearest low, axis.Nearest high

        if not axis.IsInteger then
            Numeric.linspace low high (cells + 1)
        elif last - first <= float cells then
            Array.map axis.ToUnit [| first..last |]
        else
            Numeric.linspace low high (cells + 1) |> Array.map (axis.Nearest >> axis.ToUnit) |> Array.distinct

    member _.Hypothesis: Hypothesis = hypothesis
    member _.Size: int = size

    /// Whether margins are costly, because each needs its own critical value.
    member _.IsExact: bool = not interpolates

    /// The coarse grid's positions along each axis.
    member _.CoarseNodes: float[][] = let nodes, _, _ = coarse.Value in nodes

    /// Critical values at the caller's own points. Those of the last call are kept, since a grid is often reused.
    member _.Remembered(values: float[][], compute: unit -> float[]) : float[] =
        match remembered with
        | known, criticals when
            known.Length = values.Length
            && Array.forall2 (fun a b -> Numeric.rowComparer.Equals(a, b)) known values
            ->
            criticals
        | _ ->
            let criticals = compute ()
            remembered <- Array.map Array.copy values, criticals
            criticals

    member _.ValuesAt(position: float[]) : float[] = valuesOf position

    /// The critical value less the statistic, at each node of the coarse grid. It is ≥ 0 in the set.
    member _.CoarseMargins(summary: float[]) : float[] =
        let _, values, criticals = coarse.Value
        margins summary values criticals

    /// The same at any positions in the unit cube; −∞ where a constraint excludes them.
    member _.Margins(summary: float[], positions: float[][]) : float[] =
        let values = Array.map valuesOf positions
        margins summary values (if interpolates then criticals positions values else exact values)
