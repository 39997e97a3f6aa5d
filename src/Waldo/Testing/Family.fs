namespace Waldo

/// A family of tests, one for each tested value. Its pieces know nothing of each other.
[<NoEquality; NoComparison>]
type internal Family =
    {
        /// All the parameters, and the conditions.
        Space: Space
        Target: Target
        Evaluator: Evaluator
        Source: NullSource
        Rule: NuisanceRule
        Margins: Margins
        Conservative: bool
        /// The fewest and the most draws in a calibration row.
        Sizes: int * int
    }

    member this.Axes: Axis[] = this.Target.Axes

module internal Family =
    /// The points at which the null source is asked about a slice.
    let points (context: Context) (slice: Slice) : float[][] = Array.map context.Point slice.Thetas

    /// The distribution for tested values, with its margins, from those at the points of their slice.
    let combine (family: Family) (values: float[]) (slice: Slice) (nulls: Null[]) : Null =
        nulls
        |> family.Margins.Widen
            { Values = values
              IsWhole = family.Target.Free.Length = 0
              IsWorstCase = slice.IsWorstCase
              IsConservative = family.Conservative
              Join = slice.Combine }

    /// For tested values, each with its data set: their slice, and the statistic's distribution unless that is empty.
    let resolve (family: Family) (asked: (Context * float[])[]) : (Slice * Null option)[] =
        let slices = family.Rule.Slices asked

        Array.map2 (fst >> points) asked slices
        |> Numeric.jointly family.Source.At
        |> Array.mapi (fun i own ->
            slices[i],
            (if own.Length = 0 then
                 None
             else
                 Some(combine family (snd asked[i]) slices[i] own)))

    /// The null source's doubts about a slice.
    let sourceDoubts (family: Family) (context: Context) (slice: Slice) : Warning list =
        match family.Source.Doubts with
        | None -> []
        | Some at -> at (Array.map context.Point slice.Relevant)

    /// Those, and any about the distribution that was made of the slice. Without a level they speak of a typical one.
    let doubts (family: Family) (level: float option) (context: Context) (slice: Slice) (found: Null) : Warning list =
        sourceDoubts family context slice
        @ Margins.doubts family.Margins (defaultArg level Margins.Typical) found

    /// The places at which a whole calibration is searched for uncertainty.
    [<Literal>]
    let private Surveyed = 400

    /// The share of such places, many of them on faces, at which the calibration is too uncertain.
    let doubtfulShare (family: Family) : float =
        let axes, places = Domain.axes family.Space family.Sizes, Prior.withEdges family.Space

        let draw (random: System.Random) =
            Array.append
                (places.Draw random)
                (axes[places.Dimension ..] |> Array.map (fun axis -> axis.Draw(random.NextDouble())))

        if family.Margins.Allowance = 0.0 then
            0.0
        else
            Prior.sample Streams.Fixed.sampling Surveyed { Dimension = axes.Length; Draw = draw }
            |> family.Source.At
            |> Array.averageBy (fun found -> if Margins.isDoubtful family.Margins found then 1.0 else 0.0)

    /// Whether its sets are intervals of one parameter from discrete data, whose gaps are filled.
    let fillsGaps (family: Family) : bool =
        family.Source.HasAtoms
        && family.Margins.FillsGaps
        && family.Axes.Length = 1
        && family.Axes[0].Coordinate.IsContinuous

    /// The least p-value that the rows support.
    let leastPValue (family: Family) : float =
        family.Margins.TailRows / family.Source.Rows

    /// The distributions for one data set, without the slices.
    let nulls (family: Family) (context: Context) (values: float[][]) : Null option[] =
        values |> Array.map (fun own -> context, own) |> resolve family |> Array.map snd

    /// The distributions that one task of a learned source evaluates: enough to fill a network's batches.
    [<Literal>]
    let private PointsInTask = 256

    /// Joins the results of `work start length` over `count` tested values, in chunks that suit the null source.
    let inChunks (family: Family) (count: int) (work: int -> int -> 'a[]) : 'a[] =
        match family.Source.RoundSize with
        | None -> Cores.chunks (max 4 (PointsInTask / family.Rule.Width)) count work
        | Some points ->
            let size = max 1 (points / family.Rule.Width)

            [| for start in 0..size .. count - 1 do
                   yield! work start (min size (count - start)) |]

    /// Positions that are likely to be in a data set's confidence set.
    let starts (family: Family) (summary: float[]) : float[][] =
        family.Evaluator.Starts summary
        |> Array.map (Axes.clampedPosition family.Axes >> Axes.snap family.Axes)

    /// A statistic on the scale that suits interpolation and root finding. The Waldo statistic's root is nearly linear
    /// in the parameters.
    let straighten (family: Family) (value: float) : float =
        let straight =
            if family.Evaluator.IsSquaredResidual then
                System.Math.CopySign(sqrt (abs value), value)
            else
                value

        if abs straight > 1e150 then System.Math.CopySign(1e150, straight) else straight
