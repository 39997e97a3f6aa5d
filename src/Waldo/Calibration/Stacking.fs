namespace Waldo

/// A fitted ensemble, with the distributions of some rows under the folds that did not see them.
[<NoEquality; NoComparison>]
type internal Stacked = { Fitted: EnsembleFit; Tested: int[]; Unseen: Null[] }

/// Fitting the ensemble. Experts of both routes are fitted on overlapping folds, and weighted by their held-out scores.
module internal Stacking =
    [<Literal>]
    let private Folds = 4

    /// One route: an expert for each fold, and each held-out row's distribution under its own fold's.
    [<NoEquality; NoComparison>]
    type private Candidate = { Experts: ExpertFit[]; Nulls: Null[] }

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

    /// By how many standard errors some distributions predict their rows better than their rivals do.
    let lead (own: Null[]) (rivals: Null[]) (values: float[]) : float =
        let mean, deviation =
            Cores.initCheap values.Length (fun row ->
                let both = chances [| own[row]; rivals[row] |] values[row]
                log (both[0] / both[1]))
            |> Numeric.meanAndDeviation

        mean / (1e-12 + deviation) * sqrt (float values.Length)

    /// The candidates' weights that best predict held-out rows, by expectation-maximisation. Slight ones are dropped.
    let private stack (candidates: Candidate[]) (values: float[]) : float[] =
        let table =
            Cores.initCheap values.Length (fun row ->
                chances (candidates |> Array.map (fun own -> own.Nulls[row])) values[row])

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
        (steps: int)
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
        let report = Control.shares "Calibrating" (2 * tasks) given.Control

        let fitOne (task: int) =
            let (route, responses), (kept, held) = routes[task / Folds], folds[task % Folds]

            let settings (step: int) =
                let chosen = Nets.training given.Control tasks steps kept.Length

                { chosen with
                    BatchSize = chosen.BatchSize / 2
                    Patience = max 8 (chosen.Epochs / 3)
                    Report = report (2 * task + step) }

            let expert =
                Expert.fit
                    settings
                    (Streams.Learner.model task given.Seed)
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
        |> Array.map (fun own -> { Experts = Array.map fst own; Nulls = Array.collect snd own })

    /// What a near face adds to the variance. A fit errs there by about 1.4 times its usual error if rows lie on the face,
    /// and by 1.7 times if it has to reach out to it.
    let private exposure (given: CalibrationRows) : float =
        if Faces.areReached given.Domain.Axes given.Points then 1.0 else 2.0

    /// Each network gets `steps` of training for 30,000 rows.
    let fit (steps: int) (given: CalibrationRows) : Stacked =
        let count, scale = given.Values.Length, Ensemble.scaleOf given.Values
        let folds = Nets.folds (Streams.Learner.rows given.Seed) Folds count
        let tested = folds |> Array.map (snd >> Numeric.thin 15_000)
        let values = Numeric.pick (Array.concat tested) given.Values

        let ensemble (used: (float * Candidate)[]) (agreement: Agreement) =
            { Scale = scale
              RouteWeights = Array.map fst used
              Experts = used |> Array.collect (fun (_, own) -> own.Experts)
              Agreement = agreement }

        // Rows crowd on the faces by design, so those there are not typical.
        let inner =
            let some = Numeric.thin 1000 given.Points

            let clearance (point: float[]) =
                given.Domain.ToUnit point |> Array.sumBy (fun u -> -exp(-200.0 * min u (1.0 - u)))

            some |> Array.sortByDescending clearance |> Array.take ((3 * some.Length + 4) / 5)

        let candidates = train steps scale given folds tested
        let weights = if candidates.Length = 1 then [| 1.0 |] else stack candidates values
        let used = Array.zip weights candidates |> Array.filter (fun (weight, _) -> weight > 0.0)
        let typical = Ensemble.mixtures given.Domain (ensemble used Ensemble.untested) inner
        // Folds that all kept a constant agree closely, though no point is known as well as from all the rows.
        let rows = Null.typicalRows (0.25 * float count) (typical |> Array.map _.LocalRows)

        { Fitted = ensemble used { TypicalRows = rows; Exposure = exposure given }
          Tested = Array.concat tested
          Unseen =
            Array.init values.Length (fun row ->
                Null.mixture (used |> Array.map (fun (weight, candidate) -> weight, candidate.Nulls[row]))) }
