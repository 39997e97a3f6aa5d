namespace Waldo

open System

/// Critical values at one level, shared by all observations. They are computed at the nodes of a coarse grid at once,
/// and at those of a fine grid on demand, between which they are interpolated.
[<Sealed>]
type internal Grid(hypothesis: Hypothesis, level: float, size: int) =
    let axes, d, isSquared = hypothesis.Axes, hypothesis.Axes.Length, hypothesis.Evaluator.IsSquaredResidual

    /// The Waldo statistic's root is nearly linear in θ, which suits interpolation and root finding.
    let straighten (value: float) =
        let straight =
            if not isSquared then value
            elif value < 0.0 then -(sqrt (abs value))
            else sqrt value

        if abs straight > 1e150 then Math.CopySign(1e150, straight) else straight

    let valueOf (axis: Axis) (position: float) =
        let value = axis.OfUnit position

        if axis.IsInteger && abs (value - round value) < 1e-6 then
            round value
        else
            value

    let valuesOf (position: float[]) =
        Array.init d (fun i -> valueOf axes[i] position[i])

    /// For a lattice of positions: its points' values, and the statistic at them for a summary.
    let lattice (nodes: float[][]) =
        let evaluator, values = hypothesis.Evaluator, Array.map2 (valueOf >> Array.map) axes nodes
        let points = lazy Numeric.mesh values

        points,
        if isSquared then
            Moments.onLattice (Array.map2 (fun (axis: Axis) -> Array.map axis.Scaled) evaluator.Scales values)
        else
            fun summary -> evaluator.Values (Array.create points.Value.Length summary) points.Value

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

    let mutable remembered: PointList option = None

    let fine =
        if d <= 3 && not hypothesis.Calibration.HasAtoms && not (axes |> Array.exists _.IsInteger) then
            Some(Interpolant(d, cells * refinement, Array.map valuesOf >> exact))
        else
            None

    let coarse =
        lazy
            (let nodes = axes |> Array.map (fun axis -> Grid.Nodes(axis, 0.0, 1.0, cells))
             let points, statistics = lattice nodes

             nodes,
             statistics,
             Cores.chunks (Hypothesis.chunkSize hypothesis) points.Value.Length (fun start length ->
                 exact (Array.sub points.Value start length)))

    let criticalsOf (values: Lazy<float[][]>) (interpolate: Interpolant -> float[]) =
        match fine with
        | None -> exact values.Value
        | Some table ->
            let criticals = interpolate table

            // Next to a constraint some corners have no critical value, and the point itself decides.
            if not hypothesis.Space.Constraints.IsEmpty then
                for row in 0 .. criticals.Length - 1 do
                    if Double.IsNaN criticals[row] then
                        criticals[row] <- (exact [| values.Value[row] |])[0]

            criticals

    /// Overwrites the statistics.
    let margins (criticals: float[]) (statistics: float[]) =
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
    member _.IsExact: bool = fine.IsNone

    /// The coarse grid's positions along each axis.
    member _.CoarseNodes: float[][] = let nodes, _, _ = coarse.Value in nodes

    /// The tests of the caller's own points. Those of the last call are kept, since a grid is often reused.
    member _.Remembered(values: float[][], prepare: float[][] -> PointList) : PointList =
        match remembered with
        | Some known when known.Is values -> known
        | _ ->
            let tests = prepare values
            remembered <- Some tests
            tests

    member _.ValuesAt(position: float[]) : float[] = valuesOf position

    /// The critical value less the statistic, at each node of the coarse grid. It is ≥ 0 in the set.
    member _.CoarseMargins(summary: float[]) : float[] =
        let _, statistics, criticals = coarse.Value
        margins criticals (statistics summary)

    /// The same at any positions in the unit cube; −∞ where a constraint excludes them.
    member _.Margins(summary: float[], positions: float[][]) : float[] =
        let values = Array.map valuesOf positions

        hypothesis.Evaluator.Values (Array.create values.Length summary) values
        |> margins (criticalsOf (Lazy<_>(values)) (fun table -> table.At positions))

    /// The same at every combination of one position from each axis, in the order of Numeric.mesh.
    member _.LatticeMargins(summary: float[], nodes: float[][]) : float[] =
        let points, statistics = lattice nodes

        margins (criticalsOf points (fun table -> table.OnLattice nodes)) (statistics summary)
