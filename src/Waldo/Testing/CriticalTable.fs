namespace Waldo

open System

/// A family's critical values at one level, for every data set of one context. They are computed at the nodes of a
/// coarse grid at once, and at those of a fine grid on demand, between which they are interpolated.
[<Sealed>]
type internal CriticalTable(family: Family, level: float, context: Context) =
    let axes, d, evaluator = family.Axes, family.Axes.Length, family.Evaluator

    /// For a lattice of positions: its points' values, and the statistic at them for a summary.
    let lattice (nodes: float[][]) =
        let values = Array.map2 (fun (axis: Axis) -> Array.map axis.Coordinate.ValueAt) axes nodes
        let points = lazy Numeric.mesh values

        points,
        if evaluator.IsSquaredResidual then
            let encoded =
                Array.map2 (fun (encoding: Transform) -> Array.map encoding.Encode) evaluator.Encodings values

            let near (summary: float[]) (i: int) (own: float[]) =
                if axes[i].IsPeriodic then
                    Array.map (Transform.near evaluator.Encodings[i] summary[i]) own
                else
                    own

            fun (summary: float[]) -> Moments.onLattice (Array.mapi (near summary) encoded) summary
        else
            fun summary -> evaluator.Values (Array.create points.Value.Length summary) points.Value

    let onThread (values: float[][]) =
        Family.nulls family context values
        |> Array.map (function
            | Some own -> Family.straighten family (own.Critical level)
            | None -> nan)

    let onAllCores (values: float[][]) =
        Family.inChunks family values.Length (fun start length -> onThread (Array.sub values start length))

    let exact = if family.Rule.FollowsData then onAllCores else onThread

    /// Cells of the coarse grid, and of the fine one in each of those. A table for one data set gets few.
    let cells, refinement =
        match d, family.Rule.Width > 1 with
        | _ when family.Rule.FollowsData -> [| 64; 12; 6 |][min d 3 - 1], 0
        | 1, many -> 512, (if many then 4 else 32)
        | 2, many -> (if many then 48, 2 else 64, 4)
        | _, many -> (if many then 14, 1 else 20, 3)

    let mutable remembered: PointList option = None

    let fine =
        if
            d <= Outline.MostGridded
            && refinement > 0
            && not family.Source.HasAtoms
            && axes |> Array.forall _.Coordinate.IsContinuous
        then
            Some(Interpolant(d, cells * refinement, Array.map (Axes.valuesAt axes) >> exact))
        else
            None

    let fineCells =
        match d with
        | _ when family.Rule.FollowsData -> 2 * cells
        | 2 -> 48
        | _ -> if fine.IsSome then 24 else 14

    let coarseNodes = lazy (axes |> Array.map (fun axis -> axis.Coordinate.Nodes(0.0, 1.0, cells)))

    let coarse =
        lazy
            (let points, statistics = lattice coarseNodes.Value
             statistics, onAllCores points.Value)

    let criticalsOf (values: Lazy<float[][]>) (interpolate: Interpolant -> float[]) =
        match fine with
        | None -> exact values.Value
        | Some table ->
            let criticals = interpolate table

            // Next to a constraint some corners have no critical value, and the point itself decides.
            for row in 0 .. criticals.Length - 1 do
                if Double.IsNaN criticals[row] then
                    criticals[row] <- (exact [| values.Value[row] |])[0]

            criticals

    /// The critical value less the statistic, which it overwrites; −∞ where a constraint excludes the point.
    let margins (criticals: float[]) (statistics: float[]) =
        for row in 0 .. statistics.Length - 1 do
            let margin = criticals[row] - Family.straighten family statistics[row]
            statistics[row] <- if Double.IsNaN margin then -infinity else margin

        statistics

    /// Computes the coarse grid now, on all cores, rather than inside the first task that needs it.
    member _.Prepare() : unit =
        if d <= Outline.MostGridded then
            coarse.Value |> ignore

    /// The tests of the caller's own points. Those of the last call are kept, since a grid is often reused.
    member _.Remembered(values: float[][], prepare: float[][] -> PointList) : PointList =
        match remembered with
        | Some known when known.Is values -> known
        | _ ->
            let tests = prepare values
            remembered <- Some tests
            tests

    /// The confidence set of a data set's summary, as geometry sees it.
    member _.Acceptance(summary: float[]) : Acceptance =
        { Axes = axes
          Margins =
            fun positions ->
                let values = Array.map (Axes.valuesAt axes) positions

                evaluator.Values (Array.create values.Length summary) values
                |> margins (criticalsOf (Lazy<_>(values)) (fun table -> table.At positions))
          OnLattice =
            fun nodes ->
                let points, statistics = lattice nodes
                margins (criticalsOf points (fun table -> table.OnLattice nodes)) (statistics summary)
          CoarseNodes = coarseNodes
          CoarseMargins = fun () -> margins (snd coarse.Value) (fst coarse.Value summary)
          FineCells = fineCells }
