namespace Waldo

open System
open MathNet.Numerics

/// Estimating angles. A first network finds each one's rough direction from the data. The angle's offset from that
/// direction is an ordinary number, far from any seam, which every estimator can learn.
module internal Unwrapping =
    /// A rough direction needs little training.
    [<Literal>]
    let private Epochs = 30

    let private periodic (axes: Axis[]) : int[] =
        Array.init axes.Length id |> Array.filter (fun i -> axes[i].IsPeriodic)

    /// The first network's targets are the cosine and the sine of each angle.
    let private onCircles (estimand: Estimand) : Estimand =
        { estimand with
            Targets = periodic estimand.Targets |> Array.collect (fun i -> Array.create 2 estimand.Targets[i]) }

    /// The first network, if any of a job's targets is an angle.
    let train (job: TrainingJob) : (NormalFit * TrainingCurve) option =
        let axes = job.Estimand.Targets

        let circle (target: float[]) =
            periodic axes
            |> Array.collect (fun i ->
                let angle = Constants.Pi2 * axes[i].ToUnit target[i]
                [| cos angle; sin angle |])

        if Array.isEmpty (periodic axes) then
            None
        else
            { job with
                Estimand = onCircles job.Estimand
                Targets = Array.map circle job.Targets
                Tuning = { Estimators.untuned with Epochs = Some Epochs } }
            |> ConditionalNormal.train "directions"
            |> Some

    /// For each row, the direction of each target that is an angle, and 0 for the others.
    let directions (estimand: Estimand) (fitted: NormalFit) : float[][] -> float[][] =
        let axes, normal = estimand.Targets, ConditionalNormal.build (onCircles estimand) fitted
        let places = periodic axes

        let ofMeans (means: float[]) =
            let result = Array.zeroCreate axes.Length

            for k, i in Array.indexed places do
                result[i] <-
                    axes[i].Lower + axes[i].Encoding.Period * Math.Atan2(means[2 * k + 1], means[2 * k]) / Constants.Pi2

            result

        normal.Summarise >> Array.map ofMeans

    /// Encoded targets as offsets from directions.
    let offsets (axes: Axis[]) (directions: float[]) (target: float[]) : float[] =
        Array.init axes.Length (fun i -> Transform.near axes[i].Encoding 0.0 (target[i] - directions[i]))

    /// For summaries that start with the means of offsets: the same with the means of the targets.
    let means (directions: float[][] -> float[][]) (summarise: float[][] -> float[][]) (rows: float[][]) : float[][] =
        (directions rows, summarise rows)
        ||> Array.map2 (fun own -> Array.mapi (fun i value -> if i < own.Length then value + own[i] else value))

    /// The estimate of the targets, from one of their offsets. An embedding starts with the directions.
    let estimate (axes: Axis[]) (directions: float[][] -> float[][]) (inner: Estimate) : Estimate =
        let rest (embedding: float[]) = embedding[axes.Length ..]

        let posterior (own: Posterior) =
            { Embed = fun rows -> Array.map2 Array.append (directions rows) (own.Embed rows)
              LogDensity =
                fun embeddings targets ->
                    own.LogDensity (Numeric.mapRuns rest embeddings) (Array.map2 (offsets axes) embeddings targets)
              Sample =
                fun embedding ->
                    own.Sample(rest embedding) >> Array.map (Array.mapi (fun i value -> value + embedding[i])) }

        { inner with
            Moments = means directions inner.Moments
            Posterior = Option.map posterior inner.Posterior }
