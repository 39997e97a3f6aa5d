namespace Waldo.IO

open System
open System.Collections.Generic
open Waldo

/// What a run needs of a batch system. Each function raises WaldoException if the system refuses.
[<NoEquality; NoComparison>]
type internal Scheduler =
    {
        /// The most tasks in one job array.
        ArrayLimit: unit -> int
        /// Submits an array whose task i computes the i-th of the given shards, and returns the job's id.
        Submit: int[] -> string
        /// The jobs that still have a task waiting or running.
        Active: unit -> Set<string>
        Cancel: string list -> unit
        /// What a task of a job last printed, and where to read more.
        LastWords: string -> int -> string
    }

/// Submits the missing shards of a run as job arrays, and waits until all are in the folder.
[<Sealed>]
type internal Submission(scheduler: Scheduler, retries: int, interval: TimeSpan, folder: string, run: SimulationRun) =
    /// How many polls in a row may fail, as they do while a controller restarts.
    static let patience = 30

    let store = RunFolder(folder, run)
    let countFaults = Runner.faultCounter run
    let arrayLimit = lazy (scheduler.ArrayLimit())
    let waiting = Queue<int[]>()
    let jobs = Dictionary<string, int[]>()
    let failures = Array.zeroCreate<int>(Runner.shardCount run)
    let mutable leaving = Set.empty<string>
    let mutable failedPolls = 0

    let load () =
        let arrived = store.Load store.Missing
        countFaults (arrived |> Array.collect _.Failures)
        Control.step "Simulating on Slurm" (1.0 - float store.Missing.Length / float failures.Length) run.Control
        arrived

    let enqueue (shards: int[]) =
        if shards.Length > 0 then
            shards |> Array.chunkBySize arrayLimit.Value |> Array.iter waiting.Enqueue

    /// A cluster may cap the jobs that a user has queued, so a refusal is final only when none of ours is left.
    let submitWaiting () =
        try
            while waiting.Count > 0 do
                run.Control.Token.ThrowIfCancellationRequested()
                let job = scheduler.Submit(waiting.Peek())
                jobs[job] <- waiting.Dequeue()
        with :? WaldoException when jobs.Count > 0 ->
            ()

    let retire (job: string) =
        let shards = jobs[job]
        jobs.Remove job |> ignore
        let lost = shards |> Array.filter (store.Has >> not)

        for shard in lost do
            failures[shard] <- failures[shard] + 1

            if failures[shard] > retries then
                let lastWords = scheduler.LastWords job (Array.IndexOf(shards, shard))

                Problem.fail
                    $"Shard {shard} is still missing after {failures[shard]} tries on Slurm; finished shards are kept. {lastWords}"

        enqueue lost

    /// A job is retired one poll after it left the queue, which gives a network file system time to show its shards.
    let poll () =
        leaving |> Set.iter retire
        leaving <- Set.empty

        try
            leaving <- set jobs.Keys - scheduler.Active()
            failedPolls <- 0
        with :? WaldoException when failedPolls < patience ->
            failedPolls <- failedPolls + 1

    let cancelAfter (cause: exn) =
        try
            if jobs.Count > 0 then
                scheduler.Cancel(List.ofSeq jobs.Keys)
        with :? WaldoException as error ->
            raise (
                WaldoException(
                    $"{cause.Message} The jobs {Problem.list jobs.Keys} may still be running: {error.Message}",
                    cause
                )
            )

    member _.Complete() : RunResult =
        let earlier = load ()
        enqueue store.Missing

        try
            while store.Missing.Length > 0 do
                submitWaiting ()
                run.Control.Token.WaitHandle.WaitOne interval |> ignore
                load () |> ignore
                poll ()
        with cause ->
            cancelAfter cause
            reraise ()

        let resubmitted = failures |> Array.filter (fun count -> count > 0) |> Array.length

        store.Merge(
            earlier,
            [ if resubmitted > 0 then
                  Warning(
                      "resubmitted",
                      $"{resubmitted} of {failures.Length} shards had to be submitted again. Their logs are under {folder}."
                  ) ]
        )
