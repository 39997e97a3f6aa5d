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
type internal Margins = float[][] -> float[]

module internal Region =
    let empty: Region =
        { Low = [||]
          High = [||]
          Intervals = []
          Pieces = 0
          Size = 0.0
          SizeError = 0.0
          Sample = [||] }

    let accepted (margins: Margins) (positions: float[][]) : float[][] =
        Array.zip positions (margins positions)
        |> Array.filter (fun (_, margin) -> margin >= 0.0)
        |> Array.map fst

    /// A position in the set, if climbing the margin from `start` finds one. A grid alone would miss a narrow set.
    let climb (axes: Axis[]) (margins: Margins) (step: float) (start: float[]) : float[] option =
        let best, margin = Search.maximise (Array.map (Hypothesis.snap axes) >> margins) 0.0 step 1e-12 start
        if margin >= 0.0 then Some(Hypothesis.snap axes best) else None

    /// Whether the line between two positions stays in the set.
    let sees (axes: Axis[]) (margins: Margins) (a: float[]) (b: float[]) : bool =
        Array.init 7 (fun k -> Array.map2 (fun x y -> x + (y - x) * float (k + 1) / 8.0) a b |> Hypothesis.snap axes)
        |> margins
        |> Array.forall (fun margin -> margin >= 0.0)

    /// The number of groups that remain after joining any two whose nearest points see each other through the set.
    let connected (axes: Axis[]) (margins: Margins) (groups: float[][][]) : int =
        let leaders = Array.init groups.Length id

        let rec leader (group: int) =
            if leaders[group] = group then group else leader leaders[group]

        let distance (a: float[], b: float[]) = MathNet.Numerics.Distance.SSD(a, b)
        let samples = groups |> Array.map (Numeric.thin 150)

        let bridges =
            [| for i in 0 .. groups.Length - 1 do
                   for j in 0 .. i - 1 -> i, j, Array.allPairs samples[i] samples[j] |> Array.minBy distance |]
            |> Array.sortBy (fun (_, _, ends) -> distance ends)

        for i, j, (a, b) in bridges do
            if leader i <> leader j && sees axes margins a b then
                leaders[leader i] <- leader j

        leaders |> Array.indexed |> Array.filter (fun (group, own) -> group = own) |> Array.length
