namespace Waldo

/// A part of the parameter space in which coverage differs from the level by more than chance and the tolerance allow.
[<Sealed>]
type CoverageFinding internal (place: string, lower: float[], upper: float[], rows: int, covered: int) =
    /// The part in words, such as "where mu is 4 to 5".
    member _.Place: string = place

    /// The lowest corner of a box around the part.
    member _.Lower: float[] = Array.copy lower

    /// The highest corner of that box.
    member _.Upper: float[] = Array.copy upper

    /// The number of rows in the part.
    member _.Rows: int = rows

    /// The share of those rows that were covered.
    member _.Coverage: float = float covered / float rows

    /// The coverage, the place and the number of rows.
    override this.ToString() : string =
        $"{Problem.share this.Coverage} {place} ({Problem.count rows} rows)"

/// Coverage as a function of the parameters, with a verdict.
[<Sealed>]
type CoverageReport
    internal
    (
        space: Space,
        level: float,
        tolerance: float,
        overall: Cell,
        surface: float[] -> PointValue,
        worst: PointValue,
        pValue: float,
        under: CoverageFinding list,
        over: CoverageFinding list,
        warnings: Warning list
    ) =
    /// The axes of the surface: all the parameters, nuisances included, then the sample size if that varies.
    member _.Space: Space = space

    /// The coverage that the regions claim.
    member _.Level: float = level

    /// The departure from the level that the verdict lets pass.
    member _.Tolerance: float = tolerance

    /// The number of rows used.
    member _.Rows: int = overall.Rows

    /// The share of all rows that were covered. It can be right while coverage is wrong everywhere.
    member _.Overall: float = float overall.Hits / float overall.Rows

    /// The verdict. If coverage is nowhere below Level − Tolerance, it is true in at most 5% of reports.
    member _.IsUnderCovered: bool = not under.IsEmpty

    /// The p-value behind the verdict, corrected for looking everywhere.
    member _.PValue: float = pValue

    /// Separate places where coverage is too low, clearest first.
    member _.Under: CoverageFinding list = under

    /// Separate places where coverage is higher than claimed. Sets there are valid, but larger than they need be.
    member _.Over: CoverageFinding list = over

    /// Where the fitted surface is lowest.
    member _.Worst: PointValue = worst

    /// Reasons to doubt the report itself.
    member _.Warnings: Warning list = warnings

    /// The fitted coverage at a point of `Space`, with a pointwise 95% band. Above three parameters it is the mean
    /// coverage of the places that a learner ranks alike.
    member _.At(theta: float[]) : PointValue =
        Space.checkLength theta space
        surface (Array.copy theta)

    /// The verdict in plain words.
    member this.Verdict: string =
        let claim = Problem.percent level

        match under, over with
        | first :: _, _ -> $"Coverage falls short of {claim}: it is {first}."
        | [], first :: _ ->
            $"No shortfall from {claim} was found in {Problem.count this.Rows} rows. Coverage is higher than needed in places: {first}."
        | [], [] -> $"No shortfall from {claim} was found in {Problem.count this.Rows} rows."

    /// The verdict, the overall and the lowest coverage, and the warnings.
    override this.ToString() : string =
        $"{this.Verdict}\nOverall {Problem.share this.Overall}; lowest {Problem.share worst.Value} ({Problem.share worst.Lower} to {Problem.share worst.Upper}) at {Space.describe space.Names worst.Theta}."
        + Problem.warningLines warnings
