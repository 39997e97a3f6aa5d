namespace Waldo

open System

/// Robust scaling of the columns of a row, or of each of its draws, events or steps.
module internal Scaling =
    /// The values in one draw, event or step, or else in a row.
    let stride (layout: Layout) : int =
        if layout.Names.IsEmpty then Layout.width layout else layout.Names.Length

    /// The values of one column, over all draws of a sample of the rows, without gaps. A 0 stands in for none.
    let valuesOf (stride: int) (rows: float[][]) (column: int) : float[] =
        let typical = Numeric.thin 100 rows |> Array.averageBy (fun row -> float row.Length)

        [| for row in Numeric.thin (max 100 (int (1e5 * float stride / max 1.0 typical))) rows do
               for i in column..stride .. row.Length - 1 do
                   if not (Double.IsNaN row[i]) then
                       row[i] |]
        |> fun values -> if values.Length = 0 then [| 0.0 |] else values

    /// The columns that hold the same value in every row and draw.
    let constantColumns (layout: Layout) (rows: float[][]) : int[] =
        let step = stride layout

        let isConstant (column: int) =
            seq {
                for row in rows do
                    for i in column..step .. row.Length - 1 -> row[i]
            }
            |> Seq.filter (Double.IsNaN >> not)
            |> Seq.distinct
            |> Seq.truncate 2
            |> Seq.length
            <> 2

        Array.init layout.Names.Length id |> Array.filter isConstant

    /// A warp for each column that varies. The number of events is data even if nothing else is.
    let fit (layout: Layout) (rows: float[][]) : ColumnScaling =
        let used = Array.init (stride layout) id |> Array.except (constantColumns layout rows)

        if used.Length = 0 && not layout.Arrangement.IsEvents then
            Problem.fail "Every data column is constant, so the data says nothing about the parameters."


        { Used = used
          Warps = used |> Cores.map (valuesOf (stride layout) rows >> Warp.fit) }

    /// Scales a row: the used columns of each draw, in order. Gaps stay NaN.
    let inline private applyAs
        ([<InlineIfLambda>] convert: float -> 'a)
        (layout: Layout)
        (scaling: ColumnScaling)
        : float[] -> 'a[] =
        let used, warps, step = scaling.Used, scaling.Warps, stride layout

        fun row ->
            let scaled = GC.AllocateUninitializedArray<'a>(row.Length / step * used.Length)

            for draw in 0 .. row.Length / step - 1 do
                for i in 0 .. used.Length - 1 do
                    scaled[draw * used.Length + i] <-
                        convert (Numeric.clamp -1e3 1e3 (Warp.apply warps[i] row[draw * step + used[i]]))

            scaled

    let apply (layout: Layout) (scaling: ColumnScaling) : float[] -> float[] = applyAs id layout scaling

    /// The same in a network's precision.
    let singles (layout: Layout) (scaling: ColumnScaling) : float[] -> float32[] = applyAs float32 layout scaling
