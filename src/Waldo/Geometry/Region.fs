namespace Waldo

/// The geometry of one set, in the unit cube, except that its size is in the parameters' units.
[<NoEquality; NoComparison>]
type internal Region =
    {
        /// The smallest box around the set. Empty arrays if the set is empty.
        Low: float[]
        High: float[]
        /// The separate pieces, in one dimension.
        Intervals: (float * float) list
        Pieces: int
        Size: float
        SizeError: float
        /// The positions of `Inside`, end to end. Sets outlive collections, and one array is far cheaper to keep than many.
        Sample: float[]
    }

    /// Some positions in the set, spread over it.
    member this.Inside: float[][] = Array.chunkBySize (max 1 this.Low.Length) this.Sample

/// The test of every position for one observation: ≥ 0 in the set.
type internal Leeway = float[][] -> float[]

/// All that geometry knows of a set: its axes, and by how much each position is accepted or rejected.
[<NoEquality; NoComparison>]
type internal Acceptance =
    {
        Axes: Axis[]
        Margins: Leeway
        /// The same at every combination of one position from each axis, in the order of Numeric.mesh.
        OnLattice: float[][] -> float[]
        /// Positions along each axis of a lattice over the whole cube, for up to three axes.
        CoarseNodes: Lazy<float[][]>
        CoarseMargins: unit -> float[]
        /// The cells along each axis that a grid around one piece of the set can afford.
        FineCells: int
    }

module internal Region =
    /// The most positions that stand for the bulk of one piece of a set.
    [<Literal>]
    let GroupSample = 150

    let empty: Region =
        { Low = [||]
          High = [||]
          Intervals = []
          Pieces = 0
          Size = 0.0
          SizeError = 0.0
          Sample = [||] }

    /// A set of one axis, from the positions of its pieces' ends and some more positions in it.
    let ofIntervals (axis: Axis) (intervals: (float * float) list) (sample: float[]) : Region =
        if intervals.IsEmpty then
            empty
        else
            { Low = [| fst intervals.Head |]
              High = [| snd (List.last intervals) |]
              Intervals = intervals
              Pieces = intervals.Length
              Size =
                intervals
                |> List.sumBy (fun (low, high) ->
                    axis.Coordinate.Measure(axis.Nearest high) - axis.Coordinate.Measure(axis.Nearest low)
                    + axis.Coordinate.Weight)
              SizeError = 0.0
              Sample = sample }

    let accepted (margins: Leeway) (positions: float[][]) : float[][] =
        Array.zip positions (margins positions)
        |> Array.filter (fun (_, margin) -> margin >= 0.0)
        |> Array.map fst

    /// A position in the set, if climbing the margin from `start` finds one. A grid alone would miss a narrow set.
    let climb (axes: Axis[]) (margins: Leeway) (step: float) (start: float[]) : float[] option =
        let best, margin = Search.maximise (Array.map (Axes.snap axes) >> margins) 0.0 step 1e-12 start
        if margin >= 0.0 then Some(Axes.snap axes best) else None

    /// Whether the line between two positions stays in the set.
    let sees (axes: Axis[]) (margins: Leeway) (a: float[]) (b: float[]) : bool =
        Array.init 7 (fun k -> Array.map2 (fun x y -> x + (y - x) * float (k + 1) / 8.0) a b |> Axes.snap axes)
        |> margins
        |> Array.forall (fun margin -> margin >= 0.0)

    /// The number of groups that remain after joining any two whose nearest points see each other through the set.
    let connected (axes: Axis[]) (margins: Leeway) (groups: float[][][]) : int =
        let leaders = Array.init groups.Length id

        let rec leader (group: int) =
            if leaders[group] = group then group else leader leaders[group]

        let distance (a: float[], b: float[]) = MathNet.Numerics.Distance.SSD(a, b)
        let samples = groups |> Array.map (Numeric.thin GroupSample)

        let bridges =
            [| for i in 0 .. groups.Length - 1 do
                   for j in 0 .. i - 1 -> i, j, Array.allPairs samples[i] samples[j] |> Array.minBy distance |]
            |> Array.sortBy (fun (_, _, ends) -> distance ends)

        for i, j, (a, b) in bridges do
            if leader i <> leader j && sees axes margins a b then
                leaders[leader i] <- leader j

        leaders |> Array.indexed |> Array.filter (fun (group, own) -> group = own) |> Array.length
