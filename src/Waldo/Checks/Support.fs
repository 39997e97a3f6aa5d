namespace Waldo

/// Bins along some axes, and which of them are thin.
[<NoEquality; NoComparison>]
type internal ThinBins = { Along: int[]; Bins: int; Thin: bool[] }

/// Where the calibration rows are too sparse to trust.
[<NoEquality; NoComparison>]
type internal Support =
    {
        Tables: ThinBins[]
        /// The positions beyond which an axis that was simulated on a grid has no rows.
        Lowest: float[]
        Highest: float[]
        /// Stretches of sample sizes, ends included, near which there are few rows.
        ThinSizes: (int * int)[]
        /// Whether no rows lie where two faces meet.
        LacksCorners: bool
    }

/// A place is thin if it holds under a tenth of a uniform sample's share of the rows.
module internal Support =
    /// An axis with at most this many distinct values was simulated on a grid.
    [<Literal>]
    let private GridValues = 64

    let private isShort (seen: float) (expected: float) : bool =
        expected >= 9.0 && seen < min 200.0 (0.1 * expected)

    let private binOf (axes: int[]) (bins: int) (position: float[]) : int =
        axes
        |> Array.fold (fun bin axis -> bin * bins + max 0 (min (bins - 1) (int (position[axis] * float bins)))) 0

    let private table (positions: float[][]) (reference: float[][]) (axes: int[], bins: int) : ThinBins =
        let tally (rows: float[][]) =
            let counts = Array.zeroCreate<float>(pown bins axes.Length)
            rows |> Array.iter (fun row -> let bin = binOf axes bins row in counts[bin] <- counts[bin] + 1.0)
            counts

        let thin (seen: float) (uniform: float) =
            isShort seen (uniform * float positions.Length / float reference.Length)

        { Along = axes
          Bins = bins
          Thin = Array.map2 thin (tally positions) (tally reference) }

    /// Whether a position in the unit cube is thin. None if none is.
    let isThin (support: Support) : (float[] -> bool) option =
        let low, high = support.Lowest, support.Highest
        let tables = support.Tables |> Array.filter (fun own -> Array.contains true own.Thin)

        if tables.Length = 0 && Array.max low <= 0.0 && Array.min high >= 1.0 then
            None
        else
            Some(fun position ->
                Seq.init low.Length id |> Seq.exists (fun i -> position[i] < low[i] || position[i] > high[i])
                || tables |> Array.exists (fun own -> own.Thin[binOf own.Along own.Bins position]))

    let private warning: Warning =
        Warning(
            "thin-calibration",
            $"Few calibration rows lie near some of these parameter values, or have this sample size, so the guarantee may not hold there. {Problem.remedy}"
        )

    /// So near two faces, a uniform sample of the usual size has no row.
    [<Literal>]
    let private InCorner = 0.003

    let private cornerWarning: Warning =
        Warning(
            "corner",
            $"This reaches a corner of the box, where no calibration row lies, so coverage of the values in that corner may fall far short. Calibrate on rows from Prior.withEdges (simulate --from edges). {Problem.remedy}"
        )

    /// Makes a null source doubt its answers where its rows are thin.
    let guard (space: Space) (support: Support) (source: NullSource) : NullSource =
        let d, thin = space.AxisArray.Length, isThin support

        let isThinAt (point: float[]) =
            thin |> Option.exists (fun test -> test (Space.toUnit space (Array.take d point)))
            || support.ThinSizes
               |> Array.exists (fun (first, last) -> float first <= point[d] && point[d] <= float last)

        let isCornered (point: float[]) =
            Faces.cornerDepth space.AxisArray point < InCorner

        let doubting (applies: bool) (holds: float[] -> bool) (doubt: Warning) =
            if applies then
                NullSource.doubting (fun points -> if Array.exists holds points then [ doubt ] else [])
            else
                id

        source
        |> doubting (support.LacksCorners && source.Rows < infinity) isCornered cornerWarning
        |> doubting (thin.IsSome || support.ThinSizes.Length > 0) isThinAt warning

    /// Sample sizes within this factor of each other have much the same null distribution.
    [<Literal>]
    let private LikeSize = 1.3

    /// Calibration works on the logarithm of the size, so that is where a uniform sample would be uniform.
    let private thinSizes (sizes: int[]) : (int * int)[] =
        let ascending = Numeric.sorted (Array.map float sizes)
        let low, high = ascending[0] - 0.5, Array.last ascending + 0.5

        let isThin (size: int) =
            let first, last = ceil (float size / LikeSize) - 0.5, floor (float size * LikeSize) + 0.5
            let seen = Numeric.countBelow ascending last - Numeric.countBelow ascending first
            isShort (float seen) (float sizes.Length * log (min high last / max low first) / log (high / low))

        let extend (runs: (int * int) list) (size: int) =
            match runs with
            | (first, last) :: earlier when last = size - 1 -> (first, size) :: earlier
            | _ -> (size, size) :: runs

        seq { Array.min sizes .. Array.max sizes }
        |> Seq.filter isThin
        |> Seq.fold extend []
        |> List.rev
        |> Array.ofList

    /// The share of an axis, beyond the last value of a grid, that still counts as reached.
    [<Literal>]
    let private Overhang = 0.03

    let fit (space: Space) (thetas: float[][]) (sizes: int[]) : Support * Warning list =
        let axes, positions = space.AxisArray, Array.map (Space.toUnit space) thetas

        let reference =
            Prior.sample Streams.Fixed.sampling 40_000 (Prior.ofSpace space) |> Array.map (Space.toUnit space)

        let grids =
            Array.init axes.Length (fun i ->
                let values =
                    positions
                    |> Seq.map (fun row -> row[i])
                    |> Seq.distinct
                    |> Seq.truncate (GridValues + 1)
                    |> Array.ofSeq

                if values.Length <= GridValues && axes[i].Coordinate.IsContinuous then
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

        let support =
            { Tables = Array.map (table positions reference) tables
              Lowest = grids |> Array.map (Option.fold (fun _ values -> values[0] - Overhang) -1.0)
              Highest = grids |> Array.map (Option.fold (fun _ values -> Array.last values + Overhang) 2.0)
              ThinSizes = thinSizes sizes
              LacksCorners = axes.Length > 1 && not (Faces.areReached axes thetas) }

        let thin = reference |> Array.filter (defaultArg (isThin support) (fun _ -> false))

        support,
        [ if thin.Length > 0 then
              let example = Space.describe space.Names (Axes.nearest axes thin[0])

              Warning(
                  "thin-calibration",
                  $"{Problem.share (float thin.Length / float reference.Length)} of the parameter space has few or no calibration rows, for example near {example}. Sets that reach it are flagged. Simulate over the whole space, or narrow the bounds."
              )
          for first, last in Array.truncate 1 support.ThinSizes do
              Warning(
                  "thin-calibration",
                  $"Few or no calibration rows have about {first} to {last} draws. Samples of such a size are flagged. Simulate every size that you will observe."
              ) ]
