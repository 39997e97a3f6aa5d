namespace Waldo.Neural

open System
open System.Threading
open Waldo.Kernels

/// How a network is trained.
[<NoEquality; NoComparison>]
type internal Training =
    {
        Epochs: int
        BatchSize: int
        /// The peak learning rate: reached after a short warm-up, then lowered to 0 along a cosine.
        Rate: float
        Decay: float
        /// Training stops after this many epochs without a better validation loss.
        Patience: int
        /// Affects speed alone, never the result.
        Threads: int
        /// Called after each epoch with the share done.
        Report: float -> unit
        Token: CancellationToken
    }

/// The best weights of a run, and its mean losses after each epoch.
[<NoEquality; NoComparison>]
type internal Trained =
    { Weights: float32[]
      BestLoss: float
      TrainingLoss: float[]
      ValidationLoss: float[] }

/// The mean loss of a batch and its gradient. The batch is cut into a fixed number of shards whose results are added
/// in order, so they do not depend on the number of threads.
[<Sealed>]
type internal Gradient(loss: Node, data: float32[][][], size: int, batchSize: int, threads: int) =
    let plan = Plan.ofNode loss
    let shards = (batchSize + 127) / 128
    let share = (batchSize + shards - 1) / shards
    let executors = Array.init shards (fun _ -> Executor(plan, (share + 15) / 16 * 16, true))
    let gradients = Array.init shards (fun _ -> Array.zeroCreate<float32> size)
    let sums = Array.zeroCreate<float> shards
    let mutable weights: float32[] = [||]
    let mutable rows: int[] = [||]
    let mutable start = 0
    let mutable count = 0
    let mutable differentiate = false

    let work (shard: int) =
        let executor = executors[shard]
        let own = min share (count - shard * share)
        let mutable sum = 0.0

        if differentiate then
            Array.Clear gradients[shard]

        if own > 0 then
            executor.Select(data, rows, start + shard * share, own)
            executor.Forward weights
            let losses = executor.Value plan.Output

            for column in 0 .. own - 1 do
                sum <- sum + float losses[column]

            if differentiate then
                executor.ResetSlopes().Slice(0, own).Fill(1.0f / float32 count)
                executor.Backward(weights, gradients[shard])

        sums[shard] <- sum

    let team = new Team(threads, shards, work)

    /// The gradient of the last batch that was differentiated.
    member _.Value: float32[] = gradients[0]

    /// The summed loss of up to one batch of `order`, from `first`.
    member _.Evaluate(at: float32[], order: int[], first: int, withGradient: bool) : float =
        weights <- at
        rows <- order
        start <- first
        count <- min batchSize (order.Length - first)
        differentiate <- withGradient
        team.Run()

        if withGradient then
            for shard in 1 .. shards - 1 do
                Elementwise.Zip(
                    Hardware.Widest,
                    Binary.Add,
                    ReadOnlySpan gradients[0],
                    ReadOnlySpan gradients[shard],
                    Span gradients[0]
                )

        Array.sum sums

    member this.MeanLoss(at: float32[], order: int[]) : float =
        let mutable sum = 0.0

        for first in 0..batchSize .. order.Length - 1 do
            sum <- sum + this.Evaluate(at, order, first, false)

        sum / float order.Length

    interface IDisposable with
        member _.Dispose() : unit = (team :> IDisposable).Dispose()

/// The one training loop.
module internal Training =
    let defaults: Training =
        { Epochs = 100
          BatchSize = 256
          Rate = 3e-3
          Decay = 1e-2
          Patience = 30
          Threads = Environment.ProcessorCount
          Report = ignore
          Token = CancellationToken.None }

    /// The learning rate at a step.
    let schedule (peak: float) (steps: int) (step: int) : float =
        let warm = min 1.0 (float step / (1.0 + 0.02 * float steps))
        peak * warm * 0.5 * (1.0 + cos (Math.PI * float (step - 1) / float steps))

    /// A gradient is clipped to this multiple of the recent typical length, which needs no tuning to the loss's scale.
    [<Literal>]
    let private ClipFactor = 3.0

    /// Minimises the mean of `loss`, a node of one row, over the training rows of `data`. Validation scores a running
    /// average of the weights, and the best such average is returned; the starting weights count as a candidate.
    let fit
        (settings: Training)
        (random: Random)
        (blueprint: Blueprint)
        (loss: Node)
        (data: float32[][][])
        (training: int[], validation: int[])
        : Trained =
        let simd = Hardware.Widest
        let optimiser = AdamW(blueprint.Initial random)
        let mask = blueprint.Mask()
        let order = Array.copy training
        use gradient = new Gradient(loss, data, mask.Length, settings.BatchSize, settings.Threads)
        let steps = settings.Epochs * ((order.Length + settings.BatchSize - 1) / settings.BatchSize)
        let blend = min 1.0 (60.0 / float steps)
        let best = Array.copy optimiser.Average
        let trainingLoss, validationLoss = ResizeArray(), ResizeArray()
        let mutable bestLoss = gradient.MeanLoss(best, validation)
        let mutable bestEpoch = 0
        let mutable step = 0
        let mutable typical = 0.0

        while validationLoss.Count < settings.Epochs && validationLoss.Count - bestEpoch < settings.Patience do
            random.Shuffle order
            let mutable sum = 0.0

            for first in 0 .. settings.BatchSize .. order.Length - 1 do
                settings.Token.ThrowIfCancellationRequested()
                sum <- sum + gradient.Evaluate(optimiser.Weights, order, first, true)

                Elementwise.Zip(
                    simd,
                    Binary.Multiply,
                    ReadOnlySpan gradient.Value,
                    ReadOnlySpan mask,
                    Span gradient.Value
                )

                let length = sqrt (float (AdamW.SquaredNorm(simd, ReadOnlySpan gradient.Value)))

                // A batch that overflows is skipped: one wild row must not destroy the weights.
                if Double.IsFinite length && length > 0.0 then
                    let clipped = if step = 0 then length else min length (ClipFactor * typical)
                    typical <- if step = 0 then length else 0.95 * typical + 0.05 * clipped
                    step <- step + 1
                    let rate = schedule settings.Rate steps step

                    let correction =
                        sqrt (1.0 - float AdamW.Beta2 ** float step) / (1.0 - float AdamW.Beta1 ** float step)

                    optimiser.Step(
                        simd,
                        gradient.Value,
                        AdamStep(
                            float32 (clipped / length),
                            float32 (rate * correction),
                            float32 (1.0 - rate * settings.Decay),
                            float32 (max blend (4.0 / float (step + 3)))
                        )
                    )

            let score = gradient.MeanLoss(optimiser.Average, validation)
            trainingLoss.Add(sum / float order.Length)
            validationLoss.Add score

            if score < bestLoss || not (Double.IsFinite bestLoss) then
                bestLoss <- score
                bestEpoch <- validationLoss.Count
                optimiser.Average.CopyTo(best, 0)

            settings.Report(float validationLoss.Count / float settings.Epochs)

        settings.Report 1.0

        { Weights = best
          BestLoss = bestLoss
          TrainingLoss = trainingLoss.ToArray()
          ValidationLoss = validationLoss.ToArray() }
