namespace Waldo.Neural

open System.Collections.Concurrent

/// A graph with fixed weights. It is safe to share between threads, and an example's result is the same to the last
/// bit whichever other examples are in its batch.
[<Sealed>]
type internal Network(output: Node, weights: float32[]) =
    static let capacity = 64
    let plan = Plan.ofNode output
    let idle = ConcurrentBag<Executor>()

    /// Runs the first `count` examples on this thread. `read first count width values` sees each batch's output.
    member _.Visit(data: float32[][][], count: int, read: int -> int -> int -> float32[] -> unit) : unit =
        let executor =
            match idle.TryTake() with
            | true, executor -> executor
            | _ -> Executor(plan, capacity, false)

        let rows = Array.init count id
        let values = Array.zeroCreate (output.Rows * min capacity (count + 15))

        for start in 0..capacity .. count - 1 do
            executor.Select(data, rows, start, min capacity (count - start))
            executor.Forward weights
            (executor.Value plan.Output).CopyTo(System.Span values)
            read start executor.Batch.Count executor.Batch.Width values

        executor.Batch.Data <- [||]
        idle.Add executor

    /// The output for each example of the last channel, computed on this thread.
    member this.Run(data: float32[][][]) : float[][] =
        let results = Array.zeroCreate (Array.last data).Length

        this.Visit(
            data,
            results.Length,
            fun start count width values ->
                for column in 0 .. count - 1 do
                    let result = Array.zeroCreate output.Rows

                    for row in 0 .. result.Length - 1 do
                        result[row] <- float values[row * width + column]

                    results[start + column] <- result
        )

        results
