namespace Waldo.IO

open System
open System.Threading
open Waldo

/// A description of a long simulation: what to run, at which parameters, with which seed. Row i depends on the seed
/// and i alone, so the rows are the same in memory, in shards and on a cluster.
[<NoEquality; NoComparison>]
type SimulationRun =
    internal
        { Seed: Seed
          Design: Design
          Engine: Engine
          RowsPerShard: int
          Control: Control }

    /// The design and the seed.
    override this.ToString() : string = $"run of {this.Design}, {this.Seed}"

/// The rows of a finished run, and what went wrong on the way.
[<Sealed>]
type RunResult internal (simulations: Simulations, failures: RowFailure list, reused: int, warnings: Warning list) =
    /// Every row, in order. The data of a failed row is NaN.
    member _.Simulations: Simulations = simulations

    /// The failed rows, in order.
    member _.Failures: RowFailure list = failures

    /// How many rows were found in the folder, left by an earlier call.
    member _.ReusedRows: int = reused

    /// "failed-simulations", with the count of each kind; "damaged-shard"; "resubmitted".
    member _.Warnings: Warning list = warnings

    /// The simulations, then each warning on a line.
    override _.ToString() : string =
        string simulations + Problem.warningLines warnings

/// Computing and joining the shards of a run.
module internal Runner =
    /// Shards hold whole batches, because a batch draws from one generator.
    let shardRows (run: SimulationRun) : int =
        let batch = int64 run.Engine.Batch
        int (min (int64 run.Design.Rows) ((int64 run.RowsPerShard + batch - 1L) / batch * batch))

    let shardCount (run: SimulationRun) : int =
        (run.Design.Rows - 1) / shardRows run + 1

    /// As in Simulator.run, data that is not finite is an outcome of the simulator, not a fault that has a limit.
    let isFault (failure: RowFailure) : bool = failure.Kind <> "not-finite"

    let private describe (run: SimulationRun) (failure: RowFailure) : string =
        let theta = Space.describe run.Design.Space.Names (run.Design.Theta run.Seed failure.Row)
        $"At row {failure.Row + 1}, with {theta}: {failure.Message}"

    /// A running total of faults, which ends the run once past the limit. The limit is a share of the whole run, so
    /// the size of the shards has no bearing on whether a run succeeds.
    let faultCounter (run: SimulationRun) : RowFailure[] -> unit =
        let faults = ResizeArray()

        fun failures ->
            lock faults (fun () ->
                faults.AddRange(Seq.filter isFault failures)

                if float faults.Count > run.Engine.FailureLimit * float run.Design.Rows then
                    let first = describe run (faults |> Seq.minBy _.Row)

                    Problem.fail
                        $"The simulator has failed in {Problem.count faults.Count} of {Problem.count run.Design.Rows} rows, past the failure limit of {Problem.percent run.Engine.FailureLimit}: raise the limit, or mend the simulator and start afresh. {first}")

    /// Refuses to hold more rows, of so many values each, than the memory can.
    let checkMemory (run: SimulationRun) (rows: int) (values: int) : unit =
        let most = TableLimits.memory () / TableLimits.rowBytes (run.Design.Space.AxisArray.Length + values)

        if int64 rows > most then
            Problem.fail
                $"{Problem.count rows} rows do not fit in this machine's memory, which holds at most {Problem.count (int most)} of them. Simulate fewer, or several runs with different seeds."

    /// Refuses a row of the wrong shape when it appears, not hours later at the merge. The function takes the width of
    /// a draw, a row's number and its data.
    let private shapeChecker (run: SimulationRun) (held: int) (known: int option) : int -> int -> float[] -> unit =
        let first = ref (defaultArg known -1)
        let layout = lazy (run.Engine.LayoutOf first.Value)

        fun width row data ->
            if first.Value < 0 then
                Interlocked.CompareExchange(&first.contents, width, -1) |> ignore

                if not (layout.Value.Arrangement.IsEvents || layout.Value.Arrangement.IsSparseImage) then
                    checkMemory run held data.Length

            match Layout.mismatch layout.Value data with
            | Some reason -> Problem.fail $"The simulator's output, row {row + 1}: {reason}."
            | None -> ()

    /// Simulates consecutive rows. After each answer, `arrived` gets its number of rows and its faults.
    let private simulate
        (run: SimulationRun)
        (session: ISession)
        (checkShape: int -> int -> float[] -> unit)
        (arrived: int -> RowFailure[] -> unit)
        (first: int, rows: int)
        : Shard =
        let thetas = Array.init rows (fun offset -> run.Design.Theta run.Seed (first + offset))
        let seeds = Array.init rows (fun offset -> run.Design.Noise run.Seed (first + offset))
        let data, failures, firstWidth, next = Array.create rows [||], ResizeArray(), ref None, ref 0

        let deliver (count: int) (answer: Answer) =
            let start = next.Value
            next.Value <- start + count

            match answer with
            | Failed(kind, message) ->
                let faults = Array.init count (fun i -> RowFailure(first + start + i, kind, message))
                failures.AddRange faults
                arrived count faults
            | Simulated(width, values) ->
                for i in 0 .. count - 1 do
                    data[start + i] <- values[i]

                    if Numeric.allFinite values[i] || Layout.isSound (run.Engine.LayoutOf(max 1 width)) values[i] then
                        checkShape width (first + start + i) values[i]

                        if firstWidth.Value.IsNone then
                            firstWidth.Value <- Some width
                    else
                        failures.Add(RowFailure(first + start + i, "not-finite", "the data holds NaN or an infinity"))

                arrived count [||]

        session.Call(seeds, thetas, deliver)

        { Width = firstWidth.Value
          Thetas = thetas
          Data = data
          Failures = failures.ToArray() }

    /// Computes the wanted shards on all cores, and hands each to `finished` as soon as it is whole. Threads take
    /// pieces of shards, so that they stay busy whether the shards are many and small or few and large.
    let compute (run: SimulationRun) (earlier: Shard[]) (wanted: int[]) (finished: int -> Shard -> unit) : unit =
        let size, batch = shardRows run, run.Engine.Batch

        let rowsOf (shard: int) =
            min size (run.Design.Rows - shard * size)

        let rowsWanted = Array.sumBy rowsOf wanted
        let held = rowsWanted + (earlier |> Array.sumBy _.Data.Length)
        checkMemory run held 1
        let stepRows = batch * max 1 (size / batch / 64)
        let pieceRows = max stepRows (run.Engine.Portion rowsWanted / batch * batch)
        let countFaults = faultCounter run
        let checkShape = shapeChecker run held (earlier |> Array.tryPick _.Width)
        countFaults (earlier |> Array.collect _.Failures)

        let split (step: int) (first: int, rows: int) =
            Array.init ((rows - 1) / step + 1) (fun i -> first + i * step, min step (rows - i * step))

        let ranges = wanted |> Array.map (fun shard -> split pieceRows (shard * size, rowsOf shard))

        let parts = ranges |> Array.map (fun pieces -> Array.zeroCreate<Shard> pieces.Length)
        let left = ranges |> Array.map _.Length

        let work =
            [| for slot in 0 .. wanted.Length - 1 do
                   for piece in 0 .. left[slot] - 1 -> slot, piece |]

        let before = float (earlier |> Array.sumBy _.Data.Length)
        let total = before + float rowsWanted
        let rowsDone = ref before

        // A thread that fails stops the others, which may be in the middle of a row that takes hours.
        use stop = CancellationTokenSource.CreateLinkedTokenSource run.Control.Token
        use session = run.Engine.Start stop.Token

        let computePiece (slot: int, piece: int) =
            let unreported = ref 0

            let report () =
                lock rowsDone (fun () ->
                    rowsDone.Value <- rowsDone.Value + float unreported.Value
                    unreported.Value <- 0
                    Control.step "Simulating" (rowsDone.Value / total) run.Control)

            // An answer is reported at the next one, or once its shard is safe, because a report may end the run.
            let arrived (rows: int) (faults: RowFailure[]) =
                if faults.Length > 0 then
                    countFaults faults

                if unreported.Value >= stepRows then
                    report ()

                unreported.Value <- unreported.Value + rows

            try
                parts[slot][piece] <- simulate run session checkShape arrived (ranges[slot][piece])

                if Interlocked.Decrement &left[slot] = 0 then
                    finished wanted[slot] (Shard.concat parts[slot])

                report ()
            with
            | :? OperationCanceledException when stop.IsCancellationRequested -> ()
            | _ ->
                stop.Cancel()
                reraise ()

        work
        |> Cores.map (fun piece ->
            if not stop.IsCancellationRequested then
                computePiece piece)
        |> ignore

        run.Control.Token.ThrowIfCancellationRequested()

    let merge (run: SimulationRun) (reusedRows: int) (warnings: Warning list) (shards: Shard[]) : RunResult =
        let whole = Shard.concat shards
        faultCounter run whole.Failures
        let width = defaultArg whole.Width 1
        let layout = run.Engine.LayoutOf width

        for failure in whole.Failures do
            if isFault failure || (Layout.mismatch layout whole.Data[failure.Row]).IsSome then
                whole.Data[failure.Row] <- Array.create (max 1 width) nan

        let failed =
            [ if whole.Failures.Length > 0 then
                  let kinds =
                      whole.Failures
                      |> Array.countBy _.Kind
                      |> Array.map (fun (kind, rows) -> $"{kind}: {Problem.count rows}")

                  Warning(
                      "failed-simulations",
                      $"{Problem.count whole.Failures.Length} of {Problem.count run.Design.Rows} rows failed and hold NaN ({Problem.list kinds}). {describe run whole.Failures[0]}"
                  ) ]

        let simulations =
            Simulations.adopt "the simulator's output" (Space.names run.Design.Space) layout whole.Thetas whole.Data

        RunResult(simulations, List.ofArray whole.Failures, reusedRows, failed @ warnings)
