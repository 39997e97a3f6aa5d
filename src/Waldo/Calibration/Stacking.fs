namespace Waldo

/// Fitting the ensemble. Experts of both routes are fitted on overlapping folds, and weighted by their held-out scores.
/// If the folds disagree too much, larger experts join them.
module internal Stacking =
    [<Literal>]
    let private Folds = 4

    /// One route at one capacity: an expert for each fold, and each held-out row's distribution under its own fold's.
    [<NoEquality; NoComparison>]
    type private Candidate = { Fitted: ExpertFit[]; Unseen: Null[] }

    /// Each candidate's probability for the stretch of the statistic's values, about a tenth of the distribution wide,
    /// in which a row fell. Bins rather than densities keep detail near 0, which no test uses, from deciding.
    let private chances (nulls: Null[]) (value: float) : float[] =
        let edges, reference = [| 0.0; 0.2; 0.4; 0.55; 0.68; 0.8; 0.9; 0.95; 0.99; 1.0 |], Array.last nulls
        let top = max 1 (Numeric.countBelow edges (1.0 - reference.Tail value))
        let low = if top = 1 then None else Some(reference.Quantile edges[top - 1])
        let high = if top = edges.Length - 1 then None else Some(reference.Quantile edges[top])

        nulls
        |> Array.map (fun own ->
            1e-9
            + max 0.0 (Option.fold (fun _ t -> own.Tail t) 1.0 low - Option.fold (fun _ t -> own.Tail t) 0.0 high))

    /// The candidates' weights that best predict held-out rows, by expectation-maximisation. Slight ones are dropped.
    let private stack (candidates: Candidate[]) (values: float[]) : float[] =
        let table =
            Cores.initCheap values.Length (fun row ->
                chances (candidates |> Array.map (fun own -> own.Unseen[row])) values[row])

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
        (capacity: Capacity)
        (scale: Scale)
        (given: CalibrationRows)
        (folds: (int[] * int[])[])
        (tested: int[][])
        : Candidate[] =
        let domain = given.Domain
        let features = given.Points |> Array.map domain.FeaturesAt

        let routes =
            [| Scalar, given.Values |> Array.map (fun value -> [| Ensemble.warped scale value |])
               if domain.Degrees > 0 then
                   Vector, given.Residuals |]

        let tasks = routes.Length * Folds
        let stage, first = if capacity = Quick then "Calibrating", 0 else "Calibrating more finely", 10
        let report = Control.shares stage (2 * tasks) given.Control

        let fitOne (task: int) =
            let (route, responses), (kept, held) = routes[task / Folds], folds[task % Folds]

            let settings (step: int) =
                let chosen = Nets.training given.Control tasks 3000 kept.Length

                { chosen with
                    BatchSize = chosen.BatchSize / 2
                    Patience = max 8 (chosen.Epochs / 3)
                    Report = report (2 * task + step) }

            let expert =
                Expert.fit
                    capacity
                    settings
                    (Streams.Learner.model (first + task) given.Seed)
                    route
                    given
                    features
                    responses
                    (kept, Numeric.thin 20_000 held)

            let alone =
                { Scale = scale
                  RouteWeights = [| 1.0 |]
                  Experts = [| expert |]
                  Agreement = Ensemble.untested }

            expert, Ensemble.nulls domain alone (Numeric.pick tested[task % Folds] given.Points)

        Cores.init tasks fitOne
        |> Array.chunkBySize Folds
        |> Array.map (fun own -> { Fitted = Array.map fst own; Unseen = Array.collect snd own })

    /// Folds that disagree as if each estimate rested on less than this share of the rows have not resolved the problem.
    [<Literal>]
    let private Unresolved = 0.02

    /// What a near face adds to the variance. A fit errs there by about 1.4 times its usual error if rows lie on the face,
    /// and by 1.7 times if it has to reach out to it.
    let private exposure (given: CalibrationRows) : float =
        if Faces.areReached given.Domain.Axes given.Points then 1.0 else 2.0

    let fit (given: CalibrationRows) : EnsembleFit * HeldOut =
        let count = given.Values.Length
        let exponent = if Array.min given.Values >= 0.0 then 0.5 else 1.0

        let scale =
            { Exponent = exponent
              Warp = Warp.fit (Array.map (Ensemble.root exponent) given.Values) }

        let folds = Nets.folds (Streams.Learner.rows given.Seed) Folds count
        let tested = folds |> Array.map (snd >> Numeric.thin 15_000)
        let values = Numeric.pick (Array.concat tested) given.Values

        let ensemble (used: (float * Candidate)[]) (agreement: Agreement) =
            { Scale = scale
              RouteWeights = Array.map fst used
              Experts = used |> Array.collect (fun (_, own) -> own.Fitted)
              Agreement = agreement }

        // Rows crowd on the faces by design, so those there are not typical.
        let inner =
            let real = Array.take (max 1 given.Real) given.Points |> Numeric.thin 1000

            let clearance (point: float[]) =
                given.Domain.ToUnit point |> Array.sumBy (fun u -> -exp(-200.0 * min u (1.0 - u)))

            real |> Array.sortByDescending clearance |> Array.take ((3 * real.Length + 4) / 5)

        // The weighted candidates, heaviest first, and the effective rows at a typical point.
        let combine (candidates: Candidate[]) =
            let weights = if candidates.Length = 1 then [| 1.0 |] else stack candidates values

            let used =
                Array.zip weights candidates
                |> Array.filter (fun (weight, _) -> weight > 0.0)
                |> Array.sortByDescending fst

            let typical = Ensemble.mixtures given.Domain (ensemble used Ensemble.untested) inner
            used, Null.typicalRows (max 1 given.Real) (typical |> Array.map _.LocalRows)

        let enough = Unresolved * float (min given.Real 50_000)
        let quick = train Quick scale given folds tested

        let used, effective =
            match combine quick with
            | _, rows when rows < enough -> combine (Array.append quick (train Thorough scale given folds tested))
            | resolved -> resolved

        let heldOut =
            [| for place, row in Array.indexed (Array.concat tested) do
                   if row < given.Real then
                       given.Points[row],
                       used |> Array.sumBy (fun (weight, own) -> weight * own.Unseen[place].Tail values[place]) |]

        ensemble
            used
            { Ensemble.untested with
                TypicalRows = effective
                Exposure = exposure given },
        heldOut
