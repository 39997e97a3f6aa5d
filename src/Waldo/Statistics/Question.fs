namespace Waldo

/// What a model's tests are about. An index counts among the parameters of interest, and then the derived quantities.
type internal Question =
    | Joint
    | Single of index: int
    | UpperLimit of index: int
    | LowerLimit of index: int
    /// An upper limit whose p-values are divided by that of no signal.
    | Cls of index: int
    /// Whether there is a signal at any value of the searched axes.
    | Anywhere
    /// Whether any parameter values explain the data.
    | Explained
    /// All the parameters, nuisances included, by the guide's statistic.
    | Everything
    /// The Waldo statistic against χ², which is what a prediction interval does.
    | Prediction
    | HighestDensity

/// What the summaries of a statistic are made from.
[<RequireQualifiedAccess>]
type internal Provenance =
    | Moments
    | Guide
    /// The likelihood's maximum.
    | Maximum
    /// The data, in a way that no other question shares.
    | Data of Question

/// A question as a target and a statistic.
[<NoEquality; NoComparison>]
type internal Posed =
    {
        Target: Target
        Evaluator: Evaluator
        /// The statistic's summaries in two steps. The first is the costly one, and other questions share it.
        Provenance: Provenance
        Shared: float[][] -> float[][]
        Reduce: float[] -> float[]
    }

module internal Question =
    /// The one quantity that a question singles out.
    let quantity (question: Question) : int option =
        match question with
        | Single index
        | UpperLimit index
        | Cls index
        | LowerLimit index -> Some index
        | Anywhere
        | Explained
        | Joint
        | Everything
        | Prediction
        | HighestDensity -> None

    /// The summaries of each of some questions. `shared` is asked once for each origin.
    let summarise (shared: Posed -> float[][]) (questions: Posed[]) : float[][][] =
        let firsts =
            questions
            |> Array.distinctBy _.Provenance
            |> Array.map (fun posed -> posed.Provenance, shared posed)

        questions
        |> Array.map (fun posed -> Array.map posed.Reduce (snd (Array.find (fst >> (=) posed.Provenance) firsts)))

    /// The question whose tests say which parameter vectors a data set allows, if the first stage has a guide.
    let guiding (stage: FirstStage) : Question option =
        stage.Guide
        |> Option.map (fun guide ->
            if obj.ReferenceEquals(guide.Evaluator, stage.Evaluator) then
                Joint
            else
                Everything)

    let guide (stage: FirstStage) : Guide =
        stage.Guide
        |> Option.defaultWith (fun () ->
            Problem.fail
                "This needs estimates of all the parameters, nuisances included, which this model has not learned. Fit again with a simulator or training rows, and without the worst-case rule.")

    /// `faintest` is for CLs with a likelihood: about the least signal that the experiment can see.
    let poseFrom
        (faintest: float option)
        (space: Space)
        (quantities: Quantity[])
        (stage: FirstStage)
        (question: Question)
        : Posed =
        let interest = Space.interest space

        let ofTarget (target: Target) (evaluator: Evaluator) =
            { Target = target
              Evaluator = evaluator
              Provenance =
                if evaluator.SummaryIsMoments then Provenance.Moments
                elif question = Everything then Provenance.Guide
                elif evaluator.IsSearched then Provenance.Maximum
                else Provenance.Data question
              Shared = evaluator.Summarise
              Reduce = id }

        let whole (tested: int[]) =
            ofTarget (Target.ofParameters space tested)

        let parameter (index: int) =
            let estimate = FirstStage.estimate stage
            let reduce, marginal = MomentStatistics.marginal index stage.Estimand estimate

            { whole [| interest[index] |] marginal with
                Provenance = Provenance.Moments
                Shared = estimate.Moments
                Reduce = reduce }

        let derived (own: Quantity) =
            let target, all = Target.ofQuantity space own.Axis own.Of, guide stage
            let reduce = Guide.propagate all target

            { Target = target
              Evaluator =
                Estimate.ofMoments (all.Evaluator.Summarise >> Array.map reduce)
                |> MomentStatistics.waldo { stage.Estimand with Targets = target.Axes }
              Provenance = if all.Evaluator.SummaryIsMoments then Provenance.Moments else Provenance.Guide
              Shared = all.Evaluator.Summarise
              Reduce = reduce }

        let marginal (index: int) =
            if index < interest.Length then
                parameter index
            else
                derived quantities[index - interest.Length]

        // A likelihood answers for one quantity with its profile, whatever it orders the joint set by.
        let one (index: int) (sign: float option) =
            let posed, posterior = marginal index, stage.Estimate |> Option.bind _.Posterior

            match stage.Ratios, sign with
            | None, None when posterior.IsSome && not posed.Target.Axes[0].Categories.IsEmpty ->
                ofTarget posed.Target (DensityStatistics.category index stage.Estimand posterior.Value)
            | None, _ ->
                { posed with
                    Evaluator = Option.foldBack MomentStatistics.oneSided sign posed.Evaluator }
            | Some ratios, None -> ofTarget posed.Target (ratios.ToMaximum posed.Target)
            | Some ratios, Some own -> ofTarget posed.Target (ratios.OneSided(own, posed.Target))

        match question with
        | Joint -> whole interest stage.Evaluator
        | Single index -> one index None
        | UpperLimit index -> one index (Some -1.0)
        | LowerLimit index -> one index (Some 1.0)
        | Cls index when faintest.IsSome ->
            // At no signal the signed root is 0 for every deficit, so there the faintest signal's puts them in order.
            let posed = one index (Some -1.0)
            let raised = Array.map (Array.map (max faintest.Value))

            { posed with
                Evaluator =
                    { posed.Evaluator with
                        Values = fun summaries -> raised >> posed.Evaluator.Values summaries } }
        | Cls index ->
            let posed = marginal index

            { posed with
                Evaluator = MomentStatistics.aboveEstimate posed.Target.Axes[0] posed.Evaluator }
        | Anywhere -> whole interest (Searching.highest space stage.Estimand.Targets[0] (parameter 0).Evaluator)
        | Explained ->
            let fitted =
                stage.Trained.Misfit |> Option.defaultWith (fun () -> Problem.damaged "it lacks its residuals")

            whole [||] (Misfit.evaluator (FirstStage.examiner stage fitted) fitted)
        | Everything -> whole (Array.init space.Unknown.AxisArray.Length id) (guide stage).Evaluator
        | Prediction -> whole interest (MomentStatistics.waldo stage.Estimand (FirstStage.estimate stage))
        | HighestDensity -> whole interest (DensityStatistics.credibility stage.Estimand (FirstStage.estimate stage))

    let pose (space: Space) (quantities: Quantity[]) (stage: FirstStage) (question: Question) : Posed =
        poseFrom None space quantities stage question
