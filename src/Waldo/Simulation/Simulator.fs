namespace Waldo

open System

/// Simulates one or more rows at once, each from its own parameter vector and seed alone, and gives each row's data,
/// which may hold NaN, or the reason why it has none. The caller applies the failure limit and checks the layout. An
/// exception from it ends the run.
type internal Round = Control -> float[][] -> Seed[] -> Result<float[], string>[]

/// A function from parameters to random data. It is called from several threads at once, and must take all its
/// randomness from the generator it is given.
[<NoEquality; NoComparison>]
type Simulator =
    internal
        {
            /// Rows to a call.
            Batch: int
            /// The data of a batch, with the number of values in one draw.
            Run: Random -> float[][] -> int * float[][]
            /// The same for one row alone, with less to allocate, if the simulator is a plain function.
            One: Func<Random, float[], float[]> option
            /// The layout, given the number of values in one draw.
            LayoutOf: int -> Layout
            FailureLimit: float
            /// Present if the rows are made outside this process, where few large requests cost less than many small.
            Round: Round option
        }

    /// The batch size.
    override this.ToString() : string =
        if this.Round.IsSome then
            "external simulator"
        else
            $"simulator of {this.Batch} rows to a call"

/// Building and running simulators.
[<RequireQualifiedAccess>]
module Simulator =
    let private make
        (batch: int)
        (layout: string seq -> Layout)
        (run: Random -> float[][] -> int * float[][])
        : Simulator =
        { Batch = batch
          Run = run
          One = None
          LayoutOf = Layout.defaultNames >> layout
          FailureLimit = 0.05
          Round = None }

    /// A simulator whose rows are made elsewhere, a round at a time.
    let internal ofRounds (round: Round) : Simulator =
        let single (random: Random) (thetas: float[][]) =
            match round Control.silent thetas [| { Bits = uint64 (random.NextInt64()) <<< 1 } |] with
            | [| Ok data |] -> data.Length, [| data |]
            | other ->
                Problem.fail (
                    other
                    |> Array.pick (function
                        | Error reason -> Some reason
                        | Ok _ -> None)
                )

        { make 1 Layout.columns single with Round = Some round }

    /// A simulator that returns one data set for each call. Its columns are x1, x2, ... unless given a layout.
    let create (simulate: Random -> float[] -> float[]) : Simulator =
        let one =
            Func<Random, float[], float[]>(fun random theta -> ReadOnlySpan(simulate random theta).ToArray())

        let run (random: Random) (thetas: float[][]) =
            let data = one.Invoke(random, thetas[0])
            data.Length, [| data |]

        { make 1 Layout.columns run with One = Some one }

    /// A simulator of samples whose size is uniform from `fewest` to `most`. Calibration is conditional on the size.
    let iidBetween (fewest: int) (most: int) (draw: Random -> float[] -> float[]) : Simulator =
        Problem.checkPositive "The number of draws" fewest

        if most < fewest then
            Problem.fail $"The largest sample size, {most}, is below the smallest, {fewest}."

        make 1 Layout.draws (fun random thetas ->
            let draws = Array.init (random.Next(fewest, most + 1)) (fun _ -> Array.copy (draw random thetas[0]))

            if draws |> Array.exists (fun other -> other.Length <> draws[0].Length) then
                Problem.fail "The draws of one sample differ in length."

            draws[0].Length, [| Array.concat draws |])

    /// A simulator of samples of `n` independent draws; `draw` returns one of them.
    let iid (n: int) (draw: Random -> float[] -> float[]) : Simulator = iidBetween n n draw

    /// A simulator that takes up to `size` parameter vectors at once, and returns one data set for each.
    let batched (size: int) (simulate: Random -> float[][] -> float[][]) : Simulator =
        Problem.checkPositive "The batch size" size

        make size Layout.columns (fun random thetas ->
            let data = simulate random thetas |> Array.map Array.copy

            if data.Length <> thetas.Length then
                Problem.fail $"The simulator returned {data.Length} data sets for {thetas.Length} parameter vectors."

            data |> Array.map Array.length |> Array.max, data)

    /// Names the data's columns, or says that it is a sample, a list of events, a series or an image.
    let withLayout (layout: Layout) (simulator: Simulator) : Simulator =
        { simulator with LayoutOf = fun _ -> layout }

    /// Sets the share of calls that may throw before a run stops (0.05 by default). Those calls become failed rows.
    let withFailureLimit (share: float) (simulator: Simulator) : Simulator =
        if not (share >= 0.0 && share < 1.0) then
            Problem.fail $"The failure limit must be at least 0 and below 1, but it is {Problem.number share}."

        { simulator with FailureLimit = share }

    /// What the seeds of all the noise of a run are split from.
    let internal noiseSeeds (seed: Seed) : Seed = Seed.split 1 seed

    /// The seed of the noise of the batch that starts at a row.
    let internal noiseSeed (seed: Seed) (row: int) : Seed = Seed.split row (noiseSeeds seed)

    /// Stops a run once too many of its rows have failed. `example` is the parameters and the reason of one of them.
    let internal checkFailures
        (space: Space)
        (simulator: Simulator)
        (failed: int64, total: int64)
        (example: (float[] * string) option)
        : unit =
        match example with
        | Some(theta, reason) when float failed > simulator.FailureLimit * float total ->
            Problem.fail
                $"The simulator has failed in {failed:N0} of {total:N0} rows, past the failure limit of {Problem.percent simulator.FailureLimit}. At {Space.describe space.Names theta}: {reason}"
        | _ -> ()

    /// The rows of a run as one round, in the form of `inBatches`.
    let private inOneRound
        (control: Control)
        (seed: Seed)
        (first: int)
        (space: Space)
        (thetas: float[][])
        (simulator: Simulator)
        : Result<int * float[][], float[][] * exn>[] =
        let seeds = Array.init thetas.Length (fun row -> noiseSeed seed (first + row))

        let results = simulator.Round.Value control thetas seeds

        let failures =
            [| for theta, result in Seq.zip thetas results do
                   match result with
                   | Error reason -> theta, reason
                   | Ok _ -> () |]

        checkFailures space simulator (failures.LongLength, thetas.LongLength) (Array.tryHead failures)

        results
        |> Array.mapi (fun row result ->
            match result with
            | Ok data -> Ok(data.Length, [| data |])
            | Error reason -> Error([| thetas[row] |], AnyWaldoException reason :> exn))

    /// The batches of a run, each with the width of a draw or with its exception.
    let private inBatches
        (control: Control)
        (seed: Seed)
        (first: int)
        (space: Space)
        (thetas: float[][])
        (simulator: Simulator)
        : Result<int * float[][], float[][] * exn>[] =
        let batches = Array.chunkBySize simulator.Batch thetas

        let attempt (index: int) =
            control.Token.ThrowIfCancellationRequested()
            let random = Seed.random (noiseSeed seed (first + index * simulator.Batch))

            try
                Ok(simulator.Run random (Array.map Array.copy batches[index]))
            with error when not (error :? OperationCanceledException) ->
                Error(batches[index], error)

        // Waves let a broken simulator stop the run early, at a row that does not depend on the threads.
        let results = ResizeArray(batches.Length)
        let errors = ResizeArray()

        for wave in Array.chunkBySize (max 64 (batches.Length / 50)) [| 0 .. batches.Length - 1 |] do
            let outcomes =
                Cores.chunks (max 1 (wave.Length / 64)) wave.Length (fun start length ->
                    Array.map attempt (Array.sub wave start length))

            results.AddRange outcomes

            errors.AddRange(
                outcomes
                |> Seq.choose (function
                    | Error failure -> Some failure
                    | Ok _ -> None)
            )

            if float errors.Count > simulator.FailureLimit * float batches.Length then
                let batch, error = errors[0]

                raise (
                    AnyWaldoException(
                        $"The simulator threw in {errors.Count} of its first {results.Count} calls, past the limit of {Problem.percent simulator.FailureLimit}. At {Space.describe space.Names batch[0]}: {error.Message}",
                        error
                    )
                )

            Control.step "Simulating" (float results.Count / float batches.Length) control

        results.ToArray()

    /// Simulates at each parameter vector. `first` is the number of the first row, for a run made in parts.
    let internal runRows
        (control: Control)
        (seed: Seed)
        (first: int)
        (space: Space)
        (thetas: float[][])
        (simulator: Simulator)
        : Simulations =
        Problem.checkPositive "The number of rows" thetas.Length
        let simulate = if simulator.Round.IsSome then inOneRound else inBatches
        let results = simulate control seed first space thetas simulator

        let width =
            results
            |> Seq.tryPick (function
                | Ok(width, rows) when Array.exists Numeric.allFinite rows -> Some width
                | _ -> None)
            |> Option.defaultValue 1

        let data =
            results
            |> Array.collect (function
                | Ok(_, rows) -> rows
                | Error(batch, _) -> batch |> Array.map (fun _ -> Array.create (max 1 width) nan))

        Simulations.adopt "the simulator's output" (Space.names space) (simulator.LayoutOf width) thetas data

    /// Simulates once at each of the given parameter vectors, on all cores.
    let runAt (seed: Seed) (space: Space) (thetas: float[] seq) (simulator: Simulator) : Simulations =
        let rows = thetas |> Seq.map Array.copy |> Array.ofSeq
        rows |> Array.iter (fun theta -> Space.checkLength theta space)
        runRows Control.silent seed 0 space rows simulator

    let internal checkPrior (space: Space) (prior: Prior) : unit =
        if prior.Dimension <> space.AxisArray.Length then
            Problem.fail $"The prior draws {prior.Dimension} values, but the parameters are {Problem.list space.Names}."

    let internal runWith
        (control: Control)
        (seed: Seed)
        (rows: int)
        (space: Space)
        (prior: Prior)
        (simulator: Simulator)
        : Simulations =
        checkPrior space prior
        runRows control seed 0 space (Prior.sample seed rows prior) simulator

    /// Simulates `rows` times with parameters from the prior, on all cores. The result depends on the seed alone.
    let run (seed: Seed) (rows: int) (space: Space) (prior: Prior) (simulator: Simulator) : Simulations =
        runWith Control.silent seed rows space prior simulator
