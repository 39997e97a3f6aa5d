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

/// What toys say of tested values. Each pair is at the level, and then at one that is a Monte Carlo error higher.
/// Statistics are straightened.
[<NoEquality; NoComparison>]
type internal Verdict =
    {
        Accepts: bool[]
        /// NaN where the constraints exclude the values.
        Criticals: float[]
        /// The Monte Carlo error of the critical value, from the toys that were run.
        Error: float
        /// Whether all the toys were run.
        IsFinal: bool
        HasFailures: bool
    }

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

    let private lessOneError (alpha: float) (toys: int) : float =
        max (0.5 * alpha) (alpha - sqrt (alpha * (1.0 - alpha) / float toys))

    let private excluded: Verdict =
        { Accepts = [| false; false |]
          Criticals = [| nan; nan |]
          Error = 0.0
          IsFinal = true
          HasFailures = false }

    /// Settles tests at a level, with one round of toys for each stage. `family` has `count` toys at each point.
    let settle (family: Family) (store: ToyStore) (count: int) (level: float) (enquiries: Enquiry[]) : Verdict[] =
        let steps = stages (1.0 - level) count
        let last = steps.Length - 1
        let alpha = (1.0 - level) * (if last > 0 then 1.0 - Spent else 1.0)
        let rates = [| alpha; lessOneError alpha count |]

        let slices =
            Cores.chunks 8 enquiries.Length (fun start length ->
                Array.sub enquiries start length
                |> Array.map (fun own -> own.Context, own.Values)
                |> family.Rule.Slices)

        let statistics =
            family.Evaluator.Values (enquiries |> Array.map _.Summary) (enquiries |> Array.map _.Values)

        let judge (row: int) (stage: int) (samples: ToySample[]) =
            let combine = Family.combine family enquiries[row].Values slices[row]
            let found, statistic = combine (Array.map ToySample.toNull samples), statistics[row]

            let critical (rate: float) =
                Family.straighten family (found.Quantile(1.0 - rate))

            // A bound on the p-value that all the toys would give.
            let bound (risk: float) (limit: float) =
                let one (sample: ToySample) =
                    let toys, hits = float sample.Ascending.Length, float (ToySample.exceedances statistic sample)
                    let share = if toys = 0.0 then limit else Proportion.bound risk limit hits toys

                    Null.create (fun _ -> (1.0 + share * float count) / float (count + 1)) (fun _ -> nan) (fun () ->
                        float count)

                (combine (Array.map one samples)).Tail statistic

            let risk = Spent * (1.0 - level) / float (max 1 last * samples.Length)

            (if stage = last then
                 Some(rates |> Array.map (fun rate -> found.Tail statistic > rate))
             elif bound risk 1.0 <= rates[1] then
                 Some [| false; false |]
             elif bound AcceptanceRisk 0.0 > rates[0] then
                 Some [| true; true |]
             else
                 None)
            |> Option.map (fun accepts ->
                { Accepts = accepts
                  Criticals = Array.map critical rates
                  Error = critical (lessOneError alpha steps[stage]) - critical alpha
                  IsFinal = (stage = last)
                  HasFailures = samples |> Array.exists (fun own -> own.Failed > 0) })

        let verdicts = Array.create enquiries.Length excluded

        let rec run (pending: (int * int)[]) =
            let asked =
                pending
                |> Array.map (fun (row, stage) ->
                    Family.points enquiries[row].Context slices[row] |> Array.map (fun point -> point, steps[stage]))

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
                   row, (if enquiries[row].Thorough then last else 0) |]
        |> Array.chunkBySize (max 1 (8 * defaultArg family.Source.RoundSize 1 / family.Rule.Width))
        |> Array.iter run

        verdicts
