namespace Waldo

open System

/// How strongly a data set rejects one parameter value: from toys at that value, or else from the learned calibration.
[<Sealed>]
type Significance
    internal (statistic: float, pValue: float, bounds: float * float, counts: int64 * int64, warnings: Warning list) =
    let score (p: float) =
        if p <= 0.0 then infinity
        elif p >= 1.0 then -infinity
        else -Numeric.normalQuantile p

    /// The statistic of the data set. Large values reject.
    member _.Statistic: float = statistic

    /// A valid p-value, which is never 0. NaN if the test could not be made; the warnings then say why.
    member _.PValue: float = pValue

    /// The lower end of a 95% interval for the p-value that endless simulations would give. With toys it is exact.
    member _.PLower: float = fst bounds

    /// The upper end of that interval.
    member _.PUpper: float = snd bounds

    /// The p-value in standard deviations of a normal distribution, one-sided: 5 for 2.87 × 10⁻⁷.
    member _.Z: float = score pValue

    /// The Z of `PUpper`.
    member _.ZLower: float = score (snd bounds)

    /// The Z of `PLower`, which is infinite if no toy exceeded the data.
    member _.ZUpper: float = score (fst bounds)

    /// The toys whose statistic was at least the data's; with nuisances, at the values with the highest p-value.
    member _.Exceedances: int64 = fst counts

    /// The toys among which those were counted. It is 0 for a learned p-value.
    member _.Simulations: int64 = snd counts

    /// Whether the data is beyond the reach of the toys or the calibration rows, so that more of them could only raise Z.
    member _.IsBound: bool = fst bounds = 0.0

    /// Reasons to doubt this result.
    member _.Warnings: Warning list = warnings

    /// The p-value and Z with their bounds.
    member internal this.Line: string =
        if Double.IsNaN pValue then
            "not tested"
        elif snd counts = 0L && this.IsBound then
            $"p ≤ {Problem.number pValue}, Z ≥ {this.Z:F2} (learned)"
        elif snd counts = 0L then
            $"p = {Problem.number pValue}, Z = {this.Z:F2} (learned)"
        elif this.IsBound then
            $"p ≤ {Problem.number this.PUpper}, Z ≥ {this.ZLower:F2} at 97.5%% confidence: none of {this.Simulations:N0} toys exceeded the data"
        else
            $"p = {Problem.number pValue} ({Problem.number this.PLower} to {Problem.number this.PUpper}), Z = {this.Z:F2} ({this.ZLower:F2} to {this.ZUpper:F2}), from {this.Exceedances:N0} of {this.Simulations:N0} toys"

    /// The p-value and Z with their bounds, then each warning on a line.
    override this.ToString() : string =
        this.Line + Problem.warningLines warnings

/// Counting toys that exceed a data set's statistic, without keeping them.
module internal Exceedances =
    /// The toys so far at one point: those that were run, usable, exceeding and failed.
    type private Tally = { Run: int; Usable: int; Hits: int; Failed: int }

    /// Counting stops at this many exceedances, which give the p-value to 5%. Then hits / toys is a valid p-value
    /// (Besag and Clifford, "Sequential Monte Carlo p-values", 1991).
    [<Literal>]
    let private Enough = 400

    /// The toys in the first round at each point, and the most in one round at all points together.
    [<Literal>]
    let private FirstRound = 4096

    [<Literal>]
    let private LargestRound = 2_097_152

    let private add (budget: int) (statistic: float) (tally: Tally) (toys: float[]) : Tally =
        let mutable usable, hits, failed = tally.Usable, tally.Hits, tally.Failed

        for toy in toys do
            if hits < Enough && usable < budget then
                if ToySample.isUsable toy then
                    usable <- usable + 1
                    hits <- hits + (if ToySample.nudge toy >= statistic then 1 else 0)
                elif Double.IsNaN toy then
                    failed <- failed + 1

        { Run = tally.Run + toys.Length
          Usable = usable
          Hits = hits
          Failed = failed }

    let private pValue (tally: Tally) : float =
        if tally.Hits = Enough then
            float Enough / float tally.Usable
        else
            float (1 + tally.Hits) / float (tally.Usable + 1)

    /// The significance at a slice that is not empty, from at most `budget` usable toys at each of its points.
    let count
        (family: Family)
        (runner: ToyRunner)
        (budget: int)
        (enquiry: Enquiry)
        (slice: Slice)
        (warnings: Warning list)
        : Significance =
        let points = Family.points enquiry.Context slice
        let statistic = (family.Evaluator.Values [| enquiry.Summary |] [| enquiry.Values |])[0]

        if Double.IsNaN statistic then
            Problem.fail "The statistic is not a number at these parameter values."

        let mostRun = int (min 2e9 (10.0 * float budget * float (snd family.Sizes - fst family.Sizes + 1)))

        let isOver (tally: Tally) =
            tally.Hits = Enough || tally.Usable = budget || tally.Run >= mostRun

        let combined (pValues: float[]) =
            (slice.Combine(Array.map Null.constant pValues)).Tail statistic

        // A point that is still running will end below Enough / toys. Once that cannot matter, it need not go on.
        let rec run (tallies: Tally[]) =
            let range (unfinished: Tally -> float) =
                tallies |> Array.map (fun own -> if isOver own then pValue own else unfinished own) |> combined

            let least = range (fun _ -> 0.0)

            if least >= range (fun own -> min 1.0 (float Enough / float own.Usable)) then
                tallies
            else
                let ranges =
                    (points, slice.Caps, tallies)
                    |||> Array.map3 (fun point cap own ->
                        let wanted = min (max FirstRound (3 * min own.Run LargestRound)) (LargestRound / points.Length)
                        let left = if own.Usable = own.Run then budget - own.Run else mostRun - own.Run

                        { Point = point
                          First = own.Run
                          Length = if isOver own || cap < least then 0 else min wanted left })

                run (Array.map2 (add budget statistic) tallies (runner.Statistics ranges))

        let tallies = run (Array.create points.Length { Run = 0; Usable = 0; Hits = 0; Failed = 0 })
        runner.CheckSize(points[0], tallies[0].Usable, tallies[0].Failed)
        let bounds = tallies |> Array.map (fun own -> Proportion.interval (float own.Hits) (float own.Usable))
        let pValues = tallies |> Array.map (fun own -> if isOver own then pValue own else 0.0)

        let deciding =
            Array.init points.Length id
            |> Array.maxBy (fun i -> combined (pValues |> Array.mapi (fun j p -> if i = j then p else 0.0)))



        Significance(
            statistic,
            combined pValues,
            (combined (Array.map fst bounds), combined (Array.map snd bounds)),
            (int64 tallies[deciding].Hits, int64 tallies[deciding].Usable),
            warnings
            @ [ if tallies |> Array.exists (fun own -> own.Failed > 0) then
                    ToySample.failures ]
        )
