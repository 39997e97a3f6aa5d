namespace Waldo

/// What a statistic that is chosen on the training rows turned out to be.
[<NoEquality; NoComparison>]
type internal Choice =
    {
        Ordering: Ordering
        /// None if the ordering uses none, or the user's is of all the data.
        Likelihood: LikelihoodFit option
        /// What won, and by how much, in words.
        Account: string
    }

/// The parts of step 1 of the method, with all that they learned.
[<NoEquality; NoComparison>]
type internal LearnedStage =
    {
        /// The space that it was trained for.
        Space: Space
        Layout: Layout
        /// The features, and how many values they give.
        Features: (Features * int) option
        /// What stands in for features in a search.
        Filter: FilterFit option
        Statistic: Statistic
        /// None if the statistic uses none.
        Estimator: Estimator option
        /// What the estimator learned or, without one, the statistic.
        Learned: Learned
        /// The distribution of all the parameters, if there are nuisances and it was learned.
        Guide: NormalFit option
        /// The network that finds the directions of angles, if there are any and they are learned.
        Directions: NormalFit option
        Choice: Choice option
        /// What goodness of fit needs, if that was asked for.
        Misfit: MisfitFit option
        /// Whether it was trained at parameter values that lie on no grid, and so is right between any two.
        IsContinuous: bool
        Rows: int
        Sketch: Sketch option
        Curves: TrainingCurve list
        Warnings: Warning list
    }

/// Step 1 of the method at work: from complete rows to a statistic.
[<NoEquality; NoComparison>]
type internal FirstStage =
    {
        Trained: LearnedStage
        Estimand: Estimand
        /// None if the statistic is not built on moments or a posterior.
        Estimate: Estimate option
        Evaluator: Evaluator
        Guide: Guide option
        /// Present if the statistic is built on a likelihood.
        Ratios: Ratios option
    }

module internal FirstStage =
    /// Whether the statistic is Waldo's own networks or trees throughout, and so can be computed for any data.
    let isLearned (stage: FirstStage) : bool =
        let trained = stage.Trained

        trained.Features.IsNone
        && (match trained.Statistic.Derivation with
            | FromBestOf(_, Some _) -> false
            | _ ->
                match trained.Learned with
                | Learned.Regressions own -> own.Products.IsBoostedTrees
                | own -> own.IsMixture || own.IsFlow || own.IsPredictor || own.IsClassifier)

    /// What one of the stage's statistics costs, for a data set of so many draws.
    let passes (stage: FirstStage) (statistic: Evaluator) (draws: int) : Passes =
        let learned = stage.Trained.Learned

        if statistic.IsSearched || (learned.IsFlow && statistic.Residual.IsSome) then
            Passes.Hundreds
        // A classifier is dearer than that, but its statistics ripple, and cannot spare any points.
        elif stage.Ratios.IsSome || learned.IsClassifier || draws > 4 then
            Passes.Dozens
        else
            Passes.Few

    /// What the features make of data sets, with its layout.
    let ofData (layout: Layout) (chosen: (Features * int) option) : (float[][] -> float[][]) * Layout =
        match chosen with
        | None -> id, layout
        | Some(own, count) ->
            let check (values: float[]) =
                if values.Length <> count then
                    Problem.fail
                        $"The features '{own}' returned {values.Length} values for one data set, but {count} for another."

                values

            own.Build own.Given layout >> Array.map check, Layout.columns (Layout.defaultNames count)

    /// What estimators see of complete rows, and what they estimate from it.
    let features (trained: LearnedStage) : (float[][] -> float[][]) * Estimand =
        let space = trained.Space

        let prepare, layout, beside =
            match trained.Filter with
            | None -> Auxiliaries.extend (Auxiliaries.names space) (ofData trained.Layout trained.Features)
            | Some fitted ->
                MatchedFilter.build (space, trained.Layout) fitted,
                Layout.columns (Array.append (Layout.defaultNames (fitted.Points.Length - 1)) (Auxiliaries.names space)),
                0

        prepare,
        { Targets = Numeric.pick (Space.interest space) space.AxisArray
          Data = layout
          Beside = beside }

    /// The guide's estimates of all the parameters from complete rows, with their layout.
    let estimates (guide: Guide) : (float[][] -> float[][]) * Layout =
        let count = guide.Evaluator.Encodings.Length
        guide.Evaluator.Summarise >> Array.map (Array.truncate count), Layout.columns (Layout.defaultNames count)

    /// The likelihood of complete rows. Estimates already reflect the measurements of nuisances; data does not.
    let private likelihood
        (trained: LearnedStage)
        (guide: Guide)
        (known: KnownLikelihood option)
        (fitted: LikelihoodFit option)
        : Likelihood =
        let measured = Auxiliaries.ofSpace trained.Space
        let split = Auxiliaries.split (Auxiliaries.names trained.Space).Length

        let learned (own: LikelihoodFit) (prepare: float[][] -> float[][], layout: Layout) =
            LikelihoodForms.build trained.Space.AxisArray layout own |> Likelihood.after prepare

        match fitted with
        | Some own when own.OfEstimates -> learned own (estimates guide)
        | None when known.IsNone -> Problem.damaged "its statistic lacks a likelihood"
        | _ ->
            Likelihood.product
                [ for own in Option.toList fitted do
                      learned own (ofData trained.Layout trained.Features) |> Likelihood.after (split >> fst)
                  for own in Option.toList known do
                      Likelihood.known own.LogLikelihood |> Likelihood.after (split >> fst)
                  if measured.Length > 0 then
                      Likelihood.ofMeasurements measured |> Likelihood.after (split >> snd) ]
        |> Likelihood.given trained.Space

    /// A stage whose statistic is the one chosen, from the same stage before any choice.
    let choose (choice: Choice) (stage: FirstStage) : FirstStage =
        let trained = { stage.Trained with Choice = Some choice }

        match trained.Statistic.Derivation, stage.Estimate, stage.Guide with
        | FromBestOf(_, known), Some estimate, guide ->
            let posterior = DensityStatistics.anyPosterior stage.Estimand estimate

            let ratios =
                lazy
                    (let own =
                        guide
                        |> Option.defaultWith (fun () ->
                            Problem.damaged "its likelihood lacks estimates of the nuisances")

                     Ratios(trained.Space.Unknown, likelihood trained own known choice.Likelihood, posterior, own))

            { stage with
                Trained = trained
                Evaluator =
                    match choice.Ordering with
                    | Ordering.Waldo -> stage.Evaluator
                    | Ordering.Posterior ->
                        DensityStatistics.negativeLogDensity stage.Estimand { estimate with Posterior = Some posterior }
                    | Ordering.Maximum ->
                        ratios.Value.ToMaximum(Target.ofParameters trained.Space (Space.interest trained.Space))
                    | Ordering.Evidence share -> ratios.Value.ToEvidence share
                Ratios = if choice.Ordering.UsesLikelihood then Some ratios.Value else None }
        | _ -> Learned.mismatch ()

    /// The directions of some of the parameters, from what estimators see, if any of the parameters has them.
    let directions (trained: LearnedStage) (places: int[]) : (float[][] -> float[][]) option =
        trained.Directions
        |> Option.map (fun fitted ->
            Unwrapping.directions
                { snd (features trained) with
                    Targets = trained.Space.Unknown.AxisArray }
                fitted
            >> Array.map (Numeric.pick places))

    let build (trained: LearnedStage) : FirstStage =
        let axes, (prepare, estimand) = trained.Space.Unknown.AxisArray, features trained

        let estimateOf (estimator: Estimator) =
            estimator.Build estimand trained.Learned
            |> Option.foldBack
                (Unwrapping.estimate estimand.Targets)
                (estimator.Train |> Option.bind (fun _ -> directions trained (Space.interest trained.Space)))

        // Scaling and networks saturate, and would turn features that are not finite into a plausible answer.
        let guarded (next: float[][] -> float[][]) (rows: float[][]) =
            let inputs = prepare rows

            next inputs
            |> Array.mapi (fun row output ->
                if Layout.isSound estimand.Data inputs[row] then
                    output
                else
                    Array.create output.Length nan)

        let withFeatures (next: float[][] -> float[][]) =
            if trained.Features.IsSome || not (Array.isEmpty (Auxiliaries.names trained.Space)) then
                guarded next
            else
                next

        let from (plain: Estimate) (evaluator: Estimand -> Estimate -> Evaluator) =
            let estimate =
                { plain with
                    Moments = withFeatures plain.Moments
                    Explain = fun row -> plain.Explain (prepare [| row |]).[0]
                    Posterior = plain.Posterior |> Option.map (fun own -> { own with Embed = withFeatures own.Embed }) }

            Some estimate, evaluator estimand estimate

        let estimate, evaluator =
            match trained.Statistic.Derivation, trained.Estimator with
            | (FromMoments evaluator | FromDensity evaluator), Some estimator -> from (estimateOf estimator) evaluator
            | FromBestOf _, Some estimator -> from (estimateOf estimator) MomentStatistics.waldo
            | (FromMoments _ | FromDensity _ | FromBestOf _), None -> Problem.damaged "its statistic lacks an estimator"
            | FromOwnMoments moments, _ -> from (moments estimand) MomentStatistics.waldo
            | FromData(_, build), _ ->
                let own = build estimand trained.Learned
                None, { own with Summarise = withFeatures own.Summarise }

        let guide =
            match trained.Guide, estimate with
            | Some fitted, _ ->
                let normal = ConditionalNormal.build { estimand with Targets = axes } fitted

                let summarise =
                    Option.foldBack Unwrapping.means (directions trained (Array.init axes.Length id)) normal.Summarise

                Some(Guide.ofNormal axes { normal with Summarise = withFeatures summarise })
            | None, Some own when estimand.Targets.Length = axes.Length ->
                Some(
                    Guide.ofWaldo (
                        if evaluator.SummaryIsMoments then
                            evaluator
                        else
                            MomentStatistics.waldo estimand own
                    )
                )
            | None, _ -> None

        { Trained = trained
          Estimand = estimand
          Estimate = estimate
          Evaluator = evaluator
          Guide = guide
          Ratios = None }
        |> Option.foldBack choose trained.Choice

    let estimate (stage: FirstStage) : Estimate =
        stage.Estimate
        |> Option.defaultWith (fun () ->
            Problem.fail
                $"This needs the conditional mean and covariance, which the statistic {stage.Trained.Statistic} does not estimate. Fit with the statistic waldo.")

    /// The posterior and the guide, which say where to look for the parameters that explain a data set best.
    let estimatesOfAll (stage: FirstStage) : Posterior * Guide =
        match stage.Estimate, stage.Guide with
        | Some own, Some guide -> DensityStatistics.anyPosterior stage.Estimand own, guide
        | _ ->
            Problem.fail
                $"Goodness of fit starts from estimates of all the parameters, which the statistic {stage.Trained.Statistic} does not give. Fit with the statistic waldo."

    let examiner (stage: FirstStage) (fitted: MisfitFit) : Examiner =
        Misfit.examiner (stage.Trained.Space, stage.Trained.Layout) (estimatesOfAll stage) fitted

    /// Why a data set has no statistic.
    let explain (stage: FirstStage) (row: float[]) : string =
        match stage.Estimate with
        | Some own -> own.Explain row
        | None -> "its statistic is not a finite number"

    /// Summaries of many data sets, on all cores.
    let summariseAll (report: float -> unit) (summarise: float[][] -> float[][]) (rows: float[][]) : float[][] =
        let finished = ref 0

        Cores.chunks (max 16 (min 256 (rows.Length / 16))) rows.Length (fun start length ->
            let summaries = summarise (Array.sub rows start length)

            lock finished (fun () ->
                finished.Value <- finished.Value + length
                report (float finished.Value / float rows.Length))

            summaries)
