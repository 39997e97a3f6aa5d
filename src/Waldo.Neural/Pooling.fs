namespace Waldo.Neural

open System
open Waldo.Kernels

/// The mean of one network over the draws of each example (Zaheer et al., "Deep Sets", 2017). Draws are taken one
/// slot at a time and computed again for the gradient, so memory does not grow with their number.
[<Sealed>]
type private MeanOverDraws(channel: int, draw: Node, features: Node, capacity: int) =
    let simd = Hardware.Widest
    let plan = Plan.ofNode features
    let slot = plan.Steps |> Array.find (fun step -> Object.ReferenceEquals(step.Node, draw))
    let executor = Executor(plan, capacity, true)
    let shares = Array.zeroCreate<float32> capacity

    /// Runs draw `index` of every example, and sets its share of the mean: 0 where the example has too few draws.
    let run (weights: float32[]) (batch: Batch) (index: int) =
        let target = executor.Value slot
        let width = batch.Width
        let mutable any = false

        for column in 0 .. width - 1 do
            let example = batch.Data[channel][batch.Rows[column]]
            let present = (index + 1) * draw.Rows <= example.Length
            any <- any || present
            shares[column] <- if present then float32 draw.Rows / float32 example.Length else 0.0f

            for row in 0 .. draw.Rows - 1 do
                target[row * width + column] <- if present then example[index * draw.Rows + row] else 0.0f

        if any then
            executor.Forward weights

        any

    interface IEncoder with
        member _.Forward(weights, batch, output) =
            executor.Select(batch.Data, batch.Rows, 0, batch.Count)
            output.Clear()
            let mutable index = 0

            while run weights batch index do
                // The gradient of a product adds (second factor × slope) to its target, which is the sum wanted here.
                let value: ReadOnlySpan<float32> = Span.op_Implicit (executor.Value plan.Output)

                Elementwise.ZipGradient(
                    simd,
                    Binary.Multiply,
                    true,
                    value,
                    ReadOnlySpan(shares, 0, batch.Width),
                    value,
                    output
                )

                index <- index + 1

        member _.Backward(weights, batch, slope, gradient) =
            let mutable index = 0

            while run weights batch index do
                Elementwise.Zip(
                    simd,
                    Binary.Multiply,
                    slope,
                    ReadOnlySpan(shares, 0, batch.Width),
                    executor.ResetSlopes()
                )

                executor.Backward(weights, gradient)
                index <- index + 1

module internal Pooling =
    /// The mean of `embed` over the draws of each example in a channel; a draw has `width` values.
    let mean (channel: int) (width: int) (embed: Node -> Node) : Node =
        let draw = Node(width, Supplied)
        let features = embed draw
        Node(features.Rows, Encoder(fun capacity -> MeanOverDraws(channel, draw, features, capacity)))
