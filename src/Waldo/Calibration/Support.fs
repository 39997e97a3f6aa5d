namespace Waldo

/// Where the calibration rows are too sparse to trust: bins that hold under a tenth of a uniform sample's share.
module internal Support =
    /// An axis with at most this many distinct values was simulated on a grid.
    [<Literal>]
    let private GridValues = 64

    /// Bins along the given axes, and which of them are thin.
    [<NoEquality; NoComparison>]
    type private Table = { Axes: int[]; Bins: int; Thin: bool[] }

    let private binOf (axes: int[]) (bins: int) (position: float[]) : int =
        axes
        |> Array.fold (fun bin axis -> bin * bins + max 0 (min (bins - 1) (int (position[axis] * float bins)))) 0

    let private table (positions: float[][]) (reference: float[][]) (axes: int[], bins: int) : Part =
        let tally (rows: float[][]) =
            let counts = Array.zeroCreate<float>(pown bins axes.Length)
            rows |> Array.iter (fun row -> let bin = binOf axes bins row in counts[bin] <- counts[bin] + 1.0)
            counts

        let thin (seen: float) (uniform: float) =
            let expected = uniform * float positions.Length / float reference.Length
            if expected >= 9.0 && seen < min 200.0 (0.1 * expected) then 1 else 0

        Part.create
            "bins"
            [ "axes", Datum.wholes axes
              "bins", Datum.whole bins
              "thin", Datum.wholes (Array.map2 thin (tally positions) (tally reference)) ]

    /// Whether a position in the unit cube is thin. None if none is.
    let restore (part: Part) : (float[] -> bool) option =
        let low, high = Part.numbers "low" part, Part.numbers "high" part

        let tables =
            Part.parts "tables" part
            |> Array.map (fun own ->
                { Axes = Part.wholes "axes" own
                  Bins = Part.whole "bins" own
                  Thin = Part.wholes "thin" own |> Array.map ((<>) 0) })
            |> Array.filter (fun own -> Array.contains true own.Thin)

        if tables.Length = 0 && Array.max low <= 0.0 && Array.min high >= 1.0 then
            None
        else
            Some
            <| fun position ->
                Seq.init low.Length id |> Seq.exists (fun i -> position[i] < low[i] || position[i] > high[i])
                || tables |> Array.exists (fun own -> own.Thin[binOf own.Axes own.Bins position])

    let fit (space: Space) (thetas: float[][]) : Part * Warning list =
        let axes, positions = space.AxisArray, Array.map (Space.toUnit space) thetas

        let reference =
            Prior.sample (Seed.ofInt 0) 40_000 (Prior.ofSpace space) |> Array.map (Space.toUnit space)

        let grids =
            Array.init axes.Length (fun i ->
                let values =
                    positions
                    |> Seq.map (fun row -> row[i])
                    |> Seq.distinct
                    |> Seq.truncate (GridValues + 1)
                    |> Array.ofSeq

                if values.Length <= GridValues && not axes[i].IsInteger then
                    Some(Numeric.sorted values)
                else
                    None)

        // A gridded axis has empty bins by design. Along it, only what lies beyond the grid is thin.
        let free = Array.init axes.Length id |> Array.filter (fun i -> grids[i].IsNone)
        let distinct = float (fst (Numeric.distinctRows (Numeric.thin 50_000 positions))).Length

        let jointBins =
            min 12 (int ((min (distinct / 8.0) (float positions.Length / 40.0)) ** (1.0 / float (max 1 free.Length))))

        let tables =
            [| for i in free do
                   [| i |], 20
               if free.Length > 1 && jointBins > 1 then
                   free, jointBins |]

        let part =
            Part.create
                "support"
                [ "tables", Parts(Array.map (table positions reference) tables)
                  "low",
                  Numbers(
                      grids
                      |> Array.map (function
                          | Some values -> values[0] - 0.03
                          | None -> -1.0)
                  )
                  "high",
                  Numbers(
                      grids
                      |> Array.map (function
                          | Some values -> Array.last values + 0.03
                          | None -> 2.0)
                  ) ]

        let thin = reference |> Array.filter (defaultArg (restore part) (fun _ -> false))

        part,
        [ if thin.Length > 0 then
              let example =
                  Space.describe
                      space.Names
                      (Array.map2 (fun (axis: Axis) position -> axis.Nearest position) axes thin[0])

              Warning(
                  "thin-calibration",
                  $"{Problem.share (float thin.Length / float reference.Length)} of the parameter space has few or no calibration rows, for example near {example}. Sets that reach it are flagged. Simulate over the whole space, or narrow the bounds."
              )
          for axis, grid in Array.zip axes grids do
              match grid with
              | Some values when
                  values.Length < 2 || values |> Array.pairwise |> Array.exists (fun (a, b) -> b - a > 0.11)
                  ->
                  Warning(
                      "coarse-grid",
                      $"'{axis.Name}' was simulated at only {values.Length} values, so coverage between them rests on interpolation. Simulate more values, or mark it as an integer."
                  )
              | _ -> () ]
