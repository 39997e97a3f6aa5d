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
        let face = if family.Target.Free.Length = 0 then Some(family.Axes, values) else None

        Margins.combine
            family.Margins
            family.Conservative
            (family.Source.HasAtoms, slice.IsWorstCase)
            face
            slice.Combine
            nulls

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

    /// The shortfall at the typical level, in tolerances, from which a result is flagged.
    [<Literal>]
    let private Doubtful = 5.0

    /// Says so if a distribution is too uncertain for its allowance to make up.
    let uncertainty (margins: Margins) (own: Null) : Warning list =
        let shortfall =
            if margins.Allowance > 0.0 then
                Margins.shortfall margins own.EffectiveRows
            else
                0.0

        [ if shortfall > Doubtful * Scan.tolerance Margins.Typical then
              Warning(
                  "uncertain-calibration",
                  $"Near these parameter values the statistic's distribution changes faster than the calibration rows can follow, so a {Problem.percent Margins.Typical} set may fall short by up to {100.0 * shortfall:F0} points. Add calibration rows there, or use Model.conservative (--conservative). {Problem.remedy}",
                  shortfall
              ) ]

    /// The null source's doubts about a slice.
    let sourceDoubts (family: Family) (context: Context) (slice: Slice) : Warning list =
        match family.Source.Doubts with
        | None -> []
        | Some at -> at (Array.map context.Point slice.Relevant)

    /// Those, and any about the distribution that was made of the slice.
    let doubts (family: Family) (context: Context) (slice: Slice) (own: Null) : Warning list =
        sourceDoubts family context slice @ uncertainty family.Margins own

    /// The places at which a whole calibration is searched for uncertainty.
    [<Literal>]
    let private Surveyed = 400

    /// Says where a calibration is too uncertain, if it is in any of a sample of places that favours the faces.
    let survey (family: Family) : Warning option =
        let axes = Domain.axes family.Space family.Sizes
        let parameters = family.Space.AxisArray.Length

        let draw (random: System.Random) =
            Array.append
                ((Prior.withEdges family.Space).Draw random)
                (Array.map (fun (axis: Axis) -> axis.Draw(random.NextDouble())) axes[parameters..])

        if family.Margins.Allowance = 0.0 then
            None
        else
            let points = Prior.sample Streams.Fixed.sampling Surveyed { Dimension = axes.Length; Draw = draw }

            let point, worst =
                Array.zip points (family.Source.At points) |> Array.minBy (fun (_, own) -> own.EffectiveRows)

            uncertainty family.Margins worst
            |> List.tryHead
            |> Option.map (fun own ->
                let place = Axes.describe (Array.truncate 6 axes) point
                Warning(own.Code, $"Results that reach some places are flagged, for example {place}. {own.Message}"))

    /// Whether its sets are intervals of one parameter from discrete data, whose gaps are filled. Format 1 leaves them.
    let fillsGaps (family: Family) : bool =
        family.Source.HasAtoms
        && family.Margins.Fixed.IsNone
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
