namespace Waldo

/// Fitting the ensemble. Experts of both routes are fitted on overlapping folds, and weighted by their held-out scores.
/// If the folds disagree too much, larger experts join them.
module internal Stacking =
    [<Literal>]
    let private Folds = 4

    /// One route at one effort: an expert for each fold, and each held-out row's distribution under its own fold's.
    [<NoEquality; NoComparison>]
    type private Candidate = { Experts: Part[]; HeldOut: Null[] }

    /// Each candidate's probability for the stretch of the statistic's values, about a tenth of the distribution wide,
    /// in which a row fell. Bins rather than densities keep detail near 0, which no test uses, from deciding.
    let private chances (nulls: Null[]) (value: float) : float[] =
        let edges, reference = [| 0.0; 0.2; 0.4; 0.55; 0.68; 0.8; 0.9; 0.95; 0.99; 1.0 |], Array.last nulls
        let top = max 1 (Numeric.countBelow edges (1.0 - reference.Tail value))
        let low = if top = 1 then None else Some(reference.Critical edges[top - 1])
        let high = if top = edges.Length - 1 then None else Some(reference.Critical edges[top])

        nulls
        |> Array.map (fun own ->
            1e-9
            + max 0.0 (Option.fold (fun _ t -> own.Tail t) 1.0 low - Option.fold (fun _ t -> own.Tail t) 0.0 high))

    /// The candidates' weights that best predict held-out rows, by expectation-maximisation. Slight ones are dropped.
    let private stack (candidates: Candidate[]) (values: float[]) : float[] =
        let table =
            Cores.initCheap values.Length (fun row ->
                chances (candidates |> Array.map (fun own -> own.HeldOut[row])) values[row])

        // Raising each step to a power speeds up a search whose objective is very flat.
        let step (weights: float[]) (_: int) =
            let sums = Array.zeroCreate weights.Length

            for row in table do
                let total = Numeric.dot weights row

                for k in 0 .. sums.Length - 1 do
                    sums[k] <- sums[k] + row[k] / total

            let raised = Array.map2 (fun weight sum -> weight * pown (sum / float table.Length) 2) weights sums
            raised |> Array.map (fun weight -> weight / Array.sum raised)

        let kept =
            Seq.fold step (Array.create candidates.Length (1.0 / float candidates.Length)) (seq { 1..400 })
            |> Array.map (fun weight -> if weight < 0.08 then 0.0 else weight)

        kept |> Array.map (fun weight -> weight / Array.sum kept)

    let private train
        (effort: Effort)
        (scale: Scale)
        (evidence: Evidence)
        (folds: (int[] * int[])[])
        (tested: int[][])
        : Candidate[] =
        let setting = evidence.Setting
        let features = evidence.Points |> Array.map (setting.ToUnit >> Calibration.features)

        let routes =
            [| Scalar, evidence.Values |> Array.map (fun value -> [| Ensemble.warped scale value |])
               if setting.Degrees > 0 then
                   Vector, evidence.Residuals |]

        let tasks = routes.Length * Folds
        let stage, first = if effort = Quick then "Calibrating", 1 else "Calibrating more finely", 11
        let report = Control.shares stage (2 * tasks) evidence.Control

        let fitOne (task: int) =
            let (route, responses), (kept, held) = routes[task / Folds], folds[task % Folds]

            let settings (step: int) =
                let chosen = Nets.training evidence.Control tasks 3000 kept.Length

                { chosen with
                    BatchSize = chosen.BatchSize / 2
                    Patience = max 8 (chosen.Epochs / 3)
                    Report = report (2 * task + step) }

            let expert =
                Expert.fit
                    effort
                    settings
                    (Seed.split (first + task) evidence.Seed)
                    route
                    evidence
                    features
                    responses
                    (kept, Numeric.thin 20_000 held)

            expert,
            Ensemble.mixtures
                setting
                scale
                [| 1.0 |]
                [| expert |]
                Ensemble.untested
                (Numeric.pick tested[task % Folds] evidence.Points)

        Cores.init tasks fitOne
        |> Array.chunkBySize Folds
        |> Array.map (fun own ->
            { Experts = Array.map fst own
              HeldOut = own |> Array.collect snd |> Array.map (fun mixture -> mixture :> Null) })

    /// Folds that disagree as if each estimate rested on less than this share of the rows have not resolved the problem.
    [<Literal>]
    let private Unresolved = 0.02

    /// The order of the power mean of folds that still disagree after the larger experts have joined.
    [<Literal>]
    let private CautiousOrder = 16

    let private doubt (effective: float) : Warning =
        Warning(
            "uncertain-calibration",
            $"The statistic's distribution changes faster than the calibration rows can follow: at 68.3%%, coverage at a typical point has a standard error of about {100.0 * sqrt (0.683 * 0.317 / effective):F0} points, and it may fall far short in places, above all in corners of the box. Add training and calibration rows, or use Model.conservative (--conservative)."
        )

    let fit (evidence: Evidence) : Part =
        let count = evidence.Values.Length
        let exponent = if Array.min evidence.Values >= 0.0 then 0.5 else 1.0

        let scale =
            { Exponent = exponent
              Warp = Warp.fit (Array.map (Ensemble.root exponent) evidence.Values) }

        let folds = Nets.folds (Seed.split 0 evidence.Seed) Folds count
        let tested = folds |> Array.map (snd >> Numeric.thin 15_000)
        let values = Numeric.pick (Array.concat tested) evidence.Values

        // The weighted candidates, heaviest first, and the effective rows at a typical point.
        let combine (candidates: Candidate[]) =
            let weights = if candidates.Length = 1 then [| 1.0 |] else stack candidates values

            let used =
                Array.zip weights candidates
                |> Array.filter (fun (weight, _) -> weight > 0.0)
                |> Array.sortByDescending fst

            let typical =
                Ensemble.mixtures
                    evidence.Setting
                    scale
                    (Array.map fst used)
                    (used |> Array.collect (fun (_, own) -> own.Experts))
                    Ensemble.untested
                    (Numeric.thin 500 evidence.Points)

            used, Null.typicalRows count (typical |> Array.map _.LocalRows)

        let enough = Unresolved * float (min count 50_000)
        let quick = train Quick scale evidence folds tested

        let used, effective =
            match combine quick with
            | _, rows when rows < enough -> combine (Array.append quick (train Thorough scale evidence folds tested))
            | resolved -> resolved

        if effective < enough then
            evidence.Warn(doubt effective)

        values
        |> Array.mapi (fun row value -> used |> Array.sumBy (fun (weight, own) -> weight * own.HeldOut[row].Tail value))
        |> evidence.HeldOut(Numeric.pick (Array.concat tested) evidence.Points)

        Part.create
            "ensemble"
            [ "exponent", Datum.number exponent
              "warp", Warp.save [| scale.Warp |]
              "routes", Numbers(Array.map fst used)
              "experts", Parts(used |> Array.collect (fun (_, own) -> own.Experts))
              "effective", Datum.number effective
              "order", Datum.whole (if effective < enough then CautiousOrder else 1) ]
