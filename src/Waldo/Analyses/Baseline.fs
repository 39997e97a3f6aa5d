namespace Waldo

/// What the first stage says before calibration. It is pulled towards the training prior and has no guarantee;
/// it is here to be compared with the confidence sets. Its regions are models, so every diagnostic can check them.
[<RequireQualifiedAccess>]
module Baseline =
    let private view (question: Question) (model: Model) : Model =
        Model(model.Fit, View.plain Treatment.WorstCase question)

    /// The model of prediction regions: the conditional mean ± so many deviations, or that ellipsoid.
    let prediction (model: Model) : Model = view Prediction model

    /// The model of highest-posterior-density credible regions. It needs the estimator mdn, maf or nsf.
    let highestDensity (model: Model) : Model = view HighestDensity model

    let private summaries (summarise: float[][] -> float[][]) (rows: float[][]) (model: Model) : float[][] =
        Observation.summarisedBy summarise model rows |> Array.map Observation.required

    /// The conditional mean and covariance of the parameters of interest for each data set. A built-in estimator gives
    /// those of the logarithm on a log axis.
    let moments (observed: float[] seq) (model: Model) : (float[] * float[][])[] =
        let p = model.Fit.First.Estimand.Targets.Length

        summaries (FirstStage.estimate model.Fit.First).Moments (Array.ofSeq observed) model
        |> Array.map (fun own -> Moments.mean p own, Moments.covariance p own)

    let private posterior (model: Model) : Posterior =
        DensityStatistics.posteriorOf (FirstStage.estimate model.Fit.First)

    /// Draws of the parameters of interest from the posterior of one data set.
    let posteriorSamples (seed: Seed) (count: int) (observed: float[]) (model: Model) : float[][] =
        Problem.checkPositive "The number of samples" count
        let own, axes, random = posterior model, model.Fit.First.Estimand.Targets, Seed.random seed
        let normals = Array.init count (fun _ -> Array.init (axes.Length + 1) (fun _ -> random.NextNormal()))

        own.Sample (summaries own.Embed [| observed |] model).[0] normals
        |> Array.map (Transform.decodeAll (Axes.encodings axes))

    /// The log posterior density of each row's parameters of interest given its data, in the parameters' own units.
    let posteriorLogDensity (rows: Simulations) (model: Model) : float[] =
        let own, axes = posterior model, model.Fit.First.Estimand.Targets

        let aligned =
            Alignment.simulations (Space(Array.append axes model.Space.Conditions, [])) model.Layout rows

        let thetas = Array.map (Array.take axes.Length) aligned.Thetas
        let targets = Array.map (Transform.encodeAll (Axes.encodings axes)) thetas
        let observed = Auxiliaries.asObserved model.Space aligned.Thetas aligned.Rows

        (own.LogDensity (summaries own.Embed observed model) targets, thetas)
        ||> Array.map2 (fun density theta ->
            Array.fold2 (fun sum (axis: Axis) value -> sum - log (axis.Encoding.Slope value)) density axes theta)
