namespace Waldo

/// The words for what a result rests on.
module internal Basis =
    [<Literal>]
    let Learned = "learned"

    [<Literal>]
    let Guaranteed = "guaranteed"

    [<Literal>]
    let Simulated = "simulated"

    [<Literal>]
    let Focused = "focused"

/// One piece of a set of one parameter. Both ends belong to it.
[<Sealed>]
type Interval internal (lower: float, upper: float, errors: float * float) =
    /// The lower end.
    member _.Lower: float = lower

    /// The upper end.
    member _.Upper: float = upper

    /// The Monte Carlo error of the lower end, if toys found it; else NaN.
    member _.LowerError: float = fst errors

    /// The same for the upper end.
    member _.UpperError: float = snd errors

    /// The two ends in brackets.
    override _.ToString() : string =
        $"[{Problem.number lower}, {Problem.number upper}]"

/// A quantity at one parameter value, with bounds that show its uncertainty.
[<Sealed>]
type PointValue internal (theta: float[], value: float, lower: float, upper: float, warnings: Warning list) =
    internal new(theta: float[], value: float, lower: float, upper: float) = PointValue(theta, value, lower, upper, [])

    /// The parameter values.
    member _.Theta: float[] = Array.copy theta

    /// The estimate.
    member _.Value: float = value

    /// The lower end of a 95% interval.
    member _.Lower: float = lower

    /// The upper end of a 95% interval.
    member _.Upper: float = upper

    /// Reasons to doubt this result.
    member _.Warnings: Warning list = warnings

    /// The estimate, its interval and the place, then each warning on a line.
    override _.ToString() : string =
        $"{Problem.number value} [{Problem.number lower}, {Problem.number upper}] at ({Problem.list (Seq.map Problem.number theta)})"
        + Problem.warningLines warnings

/// The test of one parameter value against one data set. A test that could not be made has NaN values, is not
/// covered, and says why in its warnings.
[<Sealed>]
type TestResult internal (statistic: float, criticalValue: float, pValue: float, basis: string, warnings: Warning list)
    =
    /// The statistic. Large values reject.
    member _.Statistic: float = statistic

    /// The largest statistic that the test accepts.
    member _.CriticalValue: float = criticalValue

    /// The chance of a statistic at least this large, if the parameter value is true.
    member _.PValue: float = pValue

    /// Whether the test accepts: Statistic ≤ CriticalValue, or equally PValue > 1 − level.
    member _.Covered: bool = statistic <= criticalValue

    /// What the test rests on: "learned", "guaranteed" or "simulated", as for Model.Basis.
    member _.Basis: string = basis

    /// Reasons to doubt this result.
    member _.Warnings: Warning list = warnings

    /// The decision, with its numbers and warnings.
    override this.ToString() : string =
        let decision =
            if System.Double.IsNaN pValue then "not tested"
            elif this.Covered then "accepted"
            else "rejected"

        $"{decision}: statistic {Problem.number statistic}, critical value {Problem.number criticalValue}, p-value {Problem.number pValue} ({basis})"
        + Problem.warningLines warnings

/// The parameter values whose tests accept one data set. Arrays follow the order of `Names`.
[<Sealed>]
type ConfidenceSet
    internal
    (
        question: Question,
        axes: Axis[],
        level: float,
        region: Region option,
        basis: string,
        settled: Settled option,
        points: Lazy<float[]> * Lazy<float[]>,
        contains: float[] -> bool,
        warnings: Warning list
    ) =
    let shape = defaultArg region Region.empty

    let values (positions: float[]) =
        if shape.Pieces = 0 then
            Array.create axes.Length nan
        else
            Axes.nearest axes positions

    let errors (pick: Settled -> float[]) =
        settled |> Option.fold (fun _ -> pick >> Array.copy) (Array.create axes.Length nan)

    // A limit that reaches the far bound has excluded nothing there, and the bound is no limit. That of 0 is none to
    // be mistaken, since it says only that a signal is not negative.
    let isOpenAbove = (question.IsUpperLimit || question.IsCls) && shape.Pieces > 0 && shape.High[0] >= 1.0

    let isOpenBelow =
        question.IsLowerLimit && shape.Pieces > 0 && shape.Low[0] <= 0.0 && axes[0].Lower <> 0.0

    let outwards = if settled.IsSome then 1.0 else 0.0
    let intervals = [ for low, high in shape.Intervals -> axes[0].Nearest low, axes[0].Nearest high ]

    let categories (i: int) =
        let axis = axes[i]
        let held = shape.Inside |> Array.map (fun position -> axis.Nearest position[i])

        [ for value in Array.map axis.Encoding.Decode axis.Coordinate.Alternatives do
              if
                  Array.contains value held
                  || intervals |> List.exists (fun (low, high) -> low <= value && value <= high)
              then
                  axis.Text value ]

    /// The chance that such a set holds the true parameters.
    member _.Level: float = level

    /// The parameters that the set is about.
    member _.Names: string list = [ for axis in axes -> axis.Name ]

    /// False if the data set could not be used, as when a value is missing. The warnings say why.
    member _.IsAnswered: bool = region.IsSome

    /// Whether every value was rejected, which says that the data fits the simulator poorly everywhere.
    member _.IsEmpty: bool = region.IsSome && shape.Pieces = 0

    /// The bias-corrected point estimate. For statistics of moments it is the peak of the equal-tailed p-value, which
    /// is median-unbiased; for others, and whenever the set rejects that value, it is `Peak`.
    member _.Estimate: float[] = Array.copy (fst points).Value

    /// Where the test's own p-value is highest. For the Waldo statistic that is the conditional mean, bias and all.
    member _.Peak: float[] = Array.copy (snd points).Value

    /// The lowest value of each parameter in the set; NaN if there is none. With several parameters this is the
    /// projection of the joint set, which is wider than the interval of Model.forParameter. Where a set runs across
    /// the seam of a periodic axis, one of its ends lies beyond a bound. A limit that is not found within the bounds
    /// is infinite.
    member _.Lower: float[] = if isOpenBelow then [| -infinity |] else values shape.Low

    /// The highest value of each parameter in the set, as for `Lower`.
    member _.Upper: float[] = if isOpenAbove then [| infinity |] else values shape.High

    /// The pieces of a set of one parameter, in order. Empty for several parameters.
    member _.Intervals: Interval list =
        intervals
        |> List.mapi (fun i (lower, upper) ->
            Interval(lower, upper, settled |> Option.fold (fun _ own -> own.IntervalErrors[i]) (nan, nan)))

    /// The labels of a categorical parameter that the set holds, with any values of the others. Empty for other kinds.
    member _.Categories(name: string) : string list =
        categories (Space.indexOf name (Space(axes, [])))

    /// The Monte Carlo error of each value of `Lower`, if toys found it; else NaN.
    member _.LowerError: float[] = errors _.LowerErrors

    /// The same for `Upper`.
    member _.UpperError: float[] = errors _.UpperErrors

    /// What the set's tests rest on: "learned" critical values; toys, which make each test "guaranteed"; or toys that
    /// leave the nuisances or most of the space to a search, which is "simulated". `Contains` makes one such test. The
    /// ends, the pieces and the size are an outline, which is always found by a search.
    member _.Basis: string = basis

    /// The parameter values that toys tested, from which the outline was drawn. It is 0 for a learned set.
    member _.TestedValues: int = settled |> Option.fold (fun _ found -> found.Tested) 0

    /// The length, area or volume in the parameters' units. Along an integer axis, values are counted.
    member _.Size: float = if region.IsSome then shape.Size else nan

    /// The standard error of `Size` where that comes from sampling, and 0 where it comes from a grid.
    member _.SizeError: float = shape.SizeError

    /// The number of separate pieces. Above three parameters it is estimated from a sample of the set.
    member _.Pieces: int = shape.Pieces

    /// What is unusual about the set, and reasons to doubt its guarantee.
    member _.Warnings: Warning list = warnings

    /// Whether the test accepts these values. It is exact in any dimension.
    member _.Contains(theta: float[]) : bool = contains theta

    /// The result as one would quote it, such as "3.2 +0.4 −0.3 (68.3%)". A set in pieces lists them all.
    member this.Text: string =
        let body =
            match question, intervals with
            | _ when region.IsNone -> "no answer"
            | _ when shape.Pieces = 0 -> "empty"
            | _ when isOpenAbove || isOpenBelow -> "no limit within the bounds"
            | _, _ :: _ when not axes[0].Categories.IsEmpty -> $"{{{Problem.list (categories 0)}}}"
            | (UpperLimit _ | Cls _), [ lower, upper ] when lower = axes[0].Lower ->
                $"≤ {Quote.limit outwards (upper - lower) upper}"
            | LowerLimit _, [ lower, upper ] when upper = axes[0].Upper ->
                $"≥ {Quote.limit -outwards (upper - lower) lower}"
            | _, [ lower, upper ] when
                axes[0].Coordinate.IsContinuous
                && not (axes[0].Encoding.IsLopsided lower upper)
                && lower <= this.Estimate[0]
                && this.Estimate[0] <= upper
                ->
                Quote.central outwards this.Estimate[0] lower upper
            | _, [] ->
                let range (i: int) (axis: Axis) =
                    match categories i with
                    | [] -> $"{axis.Name} in {Quote.range outwards axis (this.Lower[i], this.Upper[i])}"
                    | labels -> $"{axis.Name} in {{{Problem.list labels}}}"

                let ranges = Array.mapi range axes
                $"joint set within {Problem.list ranges}"
            | _ -> String.concat " ∪ " (List.map (Quote.range outwards axes[0]) intervals)

        let claim = Problem.percent level + (if question.IsCls then " CLs" else "")

        if settled.IsSome then
            $"{body} ({claim}, {basis} tests, searched outline)"
        else
            $"{body} ({claim})"

    member internal _.Region: Region = shape
    member internal _.Axes: Axis[] = axes

    /// The quoted result, then each warning on a line.
    override this.ToString() : string =
        (if axes.Length = 1 then $"{axes[0].Name}: " else "")
        + this.Text
        + (if settled.IsSome && shape.Pieces > 0 then
               let pair (low: float) (high: float) = $"{low:G2} and {high:G2}"
               $"\n{Problem.count this.TestedValues} values were tested. Monte Carlo errors of the ends: {Problem.list (Array.map2 pair this.LowerError this.UpperError)}"
           else
               "")
        + Problem.warningLines warnings
