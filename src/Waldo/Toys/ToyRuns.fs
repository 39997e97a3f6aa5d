namespace Waldo

open System

/// A stretch of the toys at one point. Toy i has the same seed at every point, which leaves each test valid and makes
/// p-values change smoothly from point to point (Glazer and Stark, arXiv:2405.05238).
[<NoEquality; NoComparison>]
type internal ToyRange = { Point: float[]; First: int; Length: int }

/// Runs toys, and gives their statistics.
[<Sealed>]
type internal ToyRunner(toys: Toys, layout: Layout, family: Family) =
    /// The toys in one task, and about the most numbers in one request to a simulator outside this process.
    static let taskRows, roundValues = 512, 1 <<< 24

    let simulator, space, root = toys.Simulator, family.Space, Streams.Query.toys toys.Seed
    let d, completion = space.AxisArray.Length, Auxiliaries.completion space
    let target, evaluator = family.Target, family.Evaluator
    let failure = [| nan |]
    let mutable calls, errors = 0L, 0L

    /// A function that takes batches draws for all their rows from one generator, so it always gets whole ones.
    let block = if simulator.Round.IsSome then 1 else simulator.Batch

    let local (range: ToyRange) =
        let theta, random, rows = Array.take d range.Point, SplitMixRandom 0UL, Array.zeroCreate range.Length
        let noise, scratch, thrown = Simulator.noiseSeeds root, Array.zeroCreate d, ResizeArray()

        for start in 0..block .. range.Length - 1 do
            toys.Control.Token.ThrowIfCancellationRequested()
            random.Restart (Seed.split (range.First + start) noise).Bits
            let size = min block (range.Length - start)

            try
                match simulator.One with
                | Some simulate ->
                    ReadOnlySpan(theta).CopyTo(Span scratch)
                    rows[start] <- simulate.Invoke(random, scratch)
                | None -> (snd (simulator.Run random (Array.init size (fun _ -> Array.copy theta)))).CopyTo(rows, start)
            with error when not (error :? OperationCanceledException) ->
                Array.fill rows start size failure
                thrown.AddRange(Array.create size error.Message)

        rows, thrown.ToArray()

    /// One job for each task, which gives its data, and the reason for each row that the simulator failed to make.
    let simulate (tasks: ToyRange[]) : int -> float[][] * string[] =
        match simulator.Round with
        | None -> fun task -> local tasks[task]
        | Some round ->
            let thetas = tasks |> Array.collect (fun task -> Array.create task.Length (Array.take d task.Point))

            let seeds =
                tasks
                |> Array.collect (fun task ->
                    Array.init task.Length (fun i -> Simulator.noiseSeed root (task.First + i)))

            let results = round toys.Control thetas seeds
            let starts = tasks |> Array.scan (fun start task -> start + task.Length) 0

            fun task ->
                let made = Array.sub results starts[task] tasks[task].Length

                Array.map (Result.defaultValue failure) made,
                made
                |> Array.choose (function
                    | Error reason -> Some reason
                    | Ok _ -> None)

    /// The rows in the model's layout. Those that failed are NaN.
    let conform (theta: float[]) (rows: float[][]) =
        match Array.tryFind (Layout.isSound layout) rows with
        | None -> rows
        | Some first ->
            let width = if Layout.isList layout then layout.Names.Length else max 1 first.Length
            let aligned = Alignment.output layout (simulator.LayoutOf width) rows
            let mutable passed = -1

            // Only in a sparse image does more than the length matter.
            for row in aligned do
                if (row.Length <> passed || layout.Arrangement.IsSparseImage) && Layout.isSound layout row then
                    passed <- row.Length

                    match Layout.mismatch layout row with
                    | Some reason ->
                        Problem.fail
                            $"The simulator's data at {Space.describe space.Names theta} {reason}. It must be the model's simulator."
                    | None when fst family.Sizes = snd family.Sizes && Layout.drawCount layout row <> fst family.Sizes ->
                        Problem.fail
                            $"The simulator's samples have {Layout.drawCount layout row} draws, but the model's have {fst family.Sizes}. It must be the model's simulator."
                    | None -> ()

            aligned

    let statistics (range: ToyRange) (rows: float[][]) =
        let theta = Array.take d range.Point

        let ofSummaries =
            Numeric.either
                Numeric.allFinite
                (fun sound ->
                    evaluator.Values sound (Array.create sound.Length (target.ValuesOf theta))
                    |> Array.map (fun value -> Math.Max(value, Double.MinValue)))
                (Array.map (fun _ -> nan))

        let complete (add: Seed -> float[] -> float[] -> float[]) =
            rows |> Array.mapi (fun i row -> add (Streams.Run.measurements (range.First + i) root) theta row)

        let hasSize (row: float[]) =
            range.Point.Length = d || float (Layout.drawCount layout row) = range.Point[d]

        let whole = completion |> Option.fold (fun _ -> complete) rows

        Array.init rows.Length id
        |> Numeric.either
            (fun i -> Layout.isSound layout rows[i] && hasSize rows[i])
            (fun usable ->
                (if usable.Length = rows.Length then whole else Numeric.pick usable whole)
                |> evaluator.Summarise
                |> ofSummaries)
            (Array.map (fun i -> if Layout.isSound layout rows[i] then ToyRunner.OtherSize else nan))

    /// Runs a round, and reads each task's rows.
    member private _.Round(tasks: ToyRange[], read: ToyRange -> float[][] -> 'a) : 'a[] =
        let count = tasks |> Array.sumBy (fun task -> int64 task.Length)

        lock toys.Spent (fun () ->
            Toys.checkCap toys count
            toys.Spent.Value <- toys.Spent.Value + count)

        let job = simulate tasks

        let outcomes =
            Cores.init tasks.Length (fun task ->
                let (rows, reasons), theta = job task, Array.take d tasks[task].Point
                read tasks[task] (conform theta rows), reasons |> Array.map (fun reason -> theta, reason))

        let thrown = Array.collect snd outcomes
        let total = Threading.Interlocked.Add(&calls, count)
        let failed = Threading.Interlocked.Add(&errors, thrown.LongLength)
        Simulator.checkFailures space simulator (failed, total) (Array.tryHead thrown)
        Array.map fst outcomes

    /// Stands for the statistic of a toy whose sample size is not the point's. A toy that failed has NaN.
    static member OtherSize: float = -infinity

    /// Refuses a point at which toys neither fail nor have the size that is wanted.
    member _.CheckSize(point: float[], usable: int, failed: int) : unit =
        if point.Length > d && usable = 0 && failed = 0 then
            Problem.fail
                $"The data set has {point[d]} draws, but none of the simulator's samples has. It must be the model's simulator."

    member private this.Run(ranges: ToyRange[], read: ToyRange -> float[][] -> 'a[]) : 'a[][] =
        let width = Layout.width layout
        let step = block * max 1 (Math.Clamp(roundValues / 64 / width, 1, taskRows) / block)

        let split (range: ToyRange) =
            [| for start in 0..step .. range.Length - 1 ->
                   { range with
                       First = range.First + start
                       Length = min step (range.Length - start) } |]

        let tasks = Array.map split ranges

        let inRound =
            if simulator.Round.IsSome then
                max
                    1
                    (roundValues
                     / (min step (ranges |> Array.fold (fun most range -> max most range.Length) 1) * (16 + width)))
            else
                256

        let inRounds (all: ToyRange[]) =
            Array.chunkBySize inRound all
            |> Array.mapi (fun number round ->
                Control.step "Simulating toys" (float (number * inRound) / float all.Length) toys.Control
                this.Round(round, read))
            |> Array.concat

        Numeric.jointly inRounds tasks |> Array.map Array.concat

    /// For ranges that start at a whole block. Each is lengthened to a whole number of blocks.
    member this.Statistics(ranges: ToyRange[]) : float[][] =
        this.Run(
            ranges
            |> Array.map (fun range -> { range with Length = (range.Length + block - 1) / block * block }),
            statistics
        )

    /// The data of each toy.
    member this.Data(ranges: ToyRange[]) : float[][][] = this.Run(ranges, fun _ rows -> rows)
