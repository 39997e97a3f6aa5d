namespace Waldo

/// Tested values, for one data set.
[<NoEquality; NoComparison>]
type internal Enquiry =
    {
        Summary: float[]
        Context: Context
        Values: float[]
        /// Whether to run all the toys, even if a few settle the test.
        Thorough: bool
    }

/// The error rate of a test, and the p-values that lie two Monte Carlo errors above and below it.
[<RequireQualifiedAccess>]
type internal Threshold =
    | Above
    | Level
    | Below

module internal Threshold =
    let score (threshold: Threshold) : float =
        match threshold with
        | Threshold.Above -> 2.0
        | Threshold.Level -> 0.0
        | Threshold.Below -> -2.0

/// What toys say of tested values. Statistics are straightened.
[<NoEquality; NoComparison>]
type internal Verdict =
    {
        /// How far the p-value lies above the error rate, in Monte Carlo errors. Infinite if a few toys settled the test.
        Score: float
        /// At each threshold, from the highest. NaN where the constraints exclude the values.
        Criticals: float[]
        /// The Monte Carlo error of the critical value, from the toys that were run.
        Error: float
        /// Whether all the toys were run.
        IsFinal: bool
        HasFailures: bool
    }

    member this.Accepts: bool = this.Score > 0.0

    member this.Critical(threshold: Threshold) : float =
        this.Criticals[1 - sign (Threshold.score threshold)]

/// Tests that stop as soon as their first toys show what all of them would decide. A test rejects early only if the
/// chance that all the toys would accept is tiny, and that chance is taken out of its error rate, so it stays valid.
/// Accepting early can only add to coverage.
module internal Sequential =
    /// The share of the error rate that early rejections may spend.
    [<Literal>]
    let private Spent = 1e-3

    /// The chance of accepting early what all the toys would reject. It costs size alone.
    [<Literal>]
    let private AcceptanceRisk = 1e-3

    /// Each stage has this many times the toys of the last: few stages, since each is a round.
    [<Literal>]
    let private Growth = 6

    /// The toys at each stage. The first is just enough to reject values that no toy comes near.
    let private stages (alpha: float) (count: int) : int[] =
        let first = ceil (1.3 * log (8.0 / (Spent * alpha)) / alpha)

        Seq.initInfinite (fun stage -> first * pown (float Growth) stage)
        |> Seq.takeWhile (fun toys -> 2.0 * toys < float count)
        |> Seq.map int
        |> fun early -> Array.append (Array.ofSeq early) [| count |]

    /// The relative error of a p-value near the error rate. CLs is a ratio of two counts, and has the errors of both.
    let private relativeError (alpha: float) (context: Context) (toys: int) : float =
        let tail = alpha * context.Background
        sqrt ((1.0 - tail) / (tail * float toys) + pown context.BackgroundError 2)

    let private excluded: Verdict =
        { Score = -infinity
          Criticals = [| nan; nan; nan |]
          Error = 0.0
          IsFinal = true
          HasFailures = false }

    /// Settles tests at a level, with one round of toys for each stage. `family` has `count` toys at each point.
    let settle (family: Family) (store: ToyStore) (count: int) (level: float) (enquiries: Enquiry[]) : Verdict[] =
        let steps =
            enquiries |> Array.map (fun enquiry -> stages ((1.0 - level) * enquiry.Context.Background) count)

        let rule = Nuisance.above (0.5 * (1.0 - level)) family.Rule

        let slices =
            Cores.chunks 8 enquiries.Length (fun start length ->
                Array.sub enquiries start length |> Array.map (fun own -> own.Context, own.Values) |> rule.Slices)

        let statistics =
            family.Evaluator.Values (enquiries |> Array.map _.Summary) (enquiries |> Array.map _.Values)

        let judge (row: int) (stage: int) (samples: ToySample[]) =
            let combine = Family.combine family enquiries[row].Values slices[row]
            let found, statistic = combine (Array.map ToySample.toNull samples), statistics[row]

            let context, last = enquiries[row].Context, steps[row].Length - 1
            let alpha = (1.0 - level) * (if last > 0 then 1.0 - Spent else 1.0)

            // No rate is so low that nothing could be rejected at it, or so high that everything would.
            let rate (toys: int) (score: float) =
                alpha * exp (score * relativeError alpha context toys)
                |> Numeric.clamp (min alpha (1.5 / (context.Background * float (toys + 1)))) (0.5 + 0.5 * alpha)

            let critical (toys: int) (score: float) =
                Family.straighten family (found.Quantile(1.0 - rate toys score))

            // A bound on the p-value that all the toys would give.
            let bound (risk: float) (limit: float) =
                let one (sample: ToySample) =
                    let toys, hits = float sample.Values.Length, float (ToySample.exceedances statistic sample)
                    let share = if toys = 0.0 then limit else Proportion.bound risk limit hits toys

                    Null.constant ((1.0 + share * float count) / float (count + 1))

                (combine (Array.map one samples)).Tail statistic

            let risk = Spent * (1.0 - level) / float (max 1 last * samples.Length)

            let isBeyondAll = samples |> Array.forall (ToySample.exceedances statistic >> (=) 0)

            (if stage = last && isBeyondAll && found.Tail statistic <= alpha then
                 Some -infinity
             elif stage = last then
                 Some(log (found.Tail statistic / alpha) / relativeError alpha context count)
             elif bound risk 1.0 <= rate count -2.0 then
                 Some -infinity
             elif bound AcceptanceRisk 0.0 > rate count 2.0 then
                 Some infinity
             else
                 None)
            |> Option.map (fun score ->
                { Score = score
                  Criticals = Array.map (critical count) [| 2.0; 0.0; -2.0 |]
                  Error = critical steps[row].[stage] -1.0 - critical steps[row].[stage] 0.0
                  IsFinal = (stage = last)
                  HasFailures = samples |> Array.exists (fun own -> own.Failed > 0) })

        let verdicts = Array.create enquiries.Length excluded

        let rec run (pending: (int * int)[]) =
            let asked =
                pending
                |> Array.map (fun (row, stage) ->
                    Family.points enquiries[row].Context slices[row]
                    |> Array.map (fun point -> point, steps[row][stage]))

            let samples = Numeric.jointly store.Samples asked
            let judged = Cores.init pending.Length (fun i -> judge (fst pending[i]) (snd pending[i]) samples[i])

            let undecided =
                [| for (row, stage), verdict in Array.zip pending judged do
                       match verdict with
                       | Some own -> verdicts[row] <- own
                       | None -> yield row, stage + 1 |]

            if undecided.Length > 0 then
                run undecided

        [| for row in 0 .. enquiries.Length - 1 do
               if slices[row].Thetas.Length > 0 && not (System.Double.IsNaN statistics[row]) then
                   row, (if enquiries[row].Thorough then steps[row].Length - 1 else 0) |]
        |> Array.chunkBySize (max 1 (8 * defaultArg family.Source.RoundSize 1 / family.Rule.Width))
        |> Array.iter run

        verdicts
