namespace Waldo.IO

open System
open System.Collections.Generic
open System.Text.RegularExpressions
open Waldo

/// A job array, and the cluster that took it if that is not the default one.
type internal Job =
    { Id: string
      Cluster: string option }

    override this.ToString() : string =
        this.Cluster |> Option.fold (fun id cluster -> $"{id} on {cluster}") this.Id

/// What a run needs of a batch system. Each function raises AnyWaldoException if the system refuses.
[<NoEquality; NoComparison>]
type internal Scheduler =
    {
        /// The most tasks in one job array.
        ArrayLimit: unit -> int
        /// Whether the running tasks of an array are capped, a cap that a second array would double.
        IsThrottled: bool
        /// Submits an array whose task i computes the i-th of the given shards.
        Submit: int[] -> Job
        /// The user's jobs on a cluster that still have a task, each with the reason why none is running, if none is.
        Queue: string option -> Map<Job, string option>
        Cancel: Job list -> unit
        /// What a task of a job last printed, and where to read more.
        LastWords: Job -> int -> string
    }

/// Submits the missing shards of a run as job arrays, and waits until all are in the folder. `notify` hears why it is
/// waiting, once for each cause.
[<Sealed>]
type internal Submission
    (scheduler: Scheduler, retries: int, interval: TimeSpan, notify: string -> unit, folder: string, run: SimulationRun)
    =
    /// How many polls in a row may fail, as they do while a controller restarts.
    static let patience = 30

    /// The reasons for waiting that time alone does not remove.
    static let hopeless =
        Regex(
            "Partition(TimeLimit|NodeLimit|Config)|BadConstraints|NeverSatisfied|Invalid|NotAllowed|PerJob|PerNode"
            + "|MaxMemPerLimit|QOSMin|DeadLine|ReservationDeleted|[Hh]eld|JobHold"
        )

    /// The names of Slurm's limits on the jobs that a user or an account has queued.
    static let quota = Regex "(Max|Grp)Submit"

    let store = RunFolder(folder, run)
    let countFaults = Runner.faultCounter run
    let arrayLimit = lazy (scheduler.ArrayLimit())
    let waiting = List<int>()
    let jobs = Dictionary<Job, int[]>()
    let failures = Array.zeroCreate<int>(Runner.shardCount run)
    let told = HashSet<string>()
    let mutable leaving = Set.empty<Job>
    let mutable failedPolls = 0
    let mutable stage = "Simulating on Slurm"

    /// False from a refusal until a task of ours has ended, so that a full queue is not asked at every poll.
    let mutable mayHaveRoom = true

    let mutable hadLastChance = false

    let tell (notice: string) =
        if told.Add notice then
            notify notice

    let load () =
        let arrived = store.Load store.Missing
        countFaults (arrived |> Array.collect _.Failures)
        mayHaveRoom <- mayHaveRoom || arrived.Length > 0
        Control.step stage (1.0 - float store.Missing.Length / float failures.Length) run.Control
        arrived

    let trySubmit (shards: int[]) =
        try
            Ok(scheduler.Submit shards)
        with :? AnyWaldoException as refusal ->
            Error refusal

    /// A cluster may cap the tasks that a user has queued, in words of its own, so any refused array is halved. The
    /// refusal of a single task is final unless jobs that will end stand in its way.
    let rec submitWaiting (most: int) =
        run.Control.Token.ThrowIfCancellationRequested()

        if waiting.Count > 0 && (jobs.Count = 0 || (mayHaveRoom && not scheduler.IsThrottled)) then
            let shards = waiting.GetRange(0, min most (min arrayLimit.Value waiting.Count)).ToArray()

            match trySubmit shards with
            | Ok job ->
                jobs[job] <- shards
                hadLastChance <- false
                waiting.RemoveRange(0, shards.Length)
                submitWaiting shards.Length
            | Error _ when shards.Length > 1 -> submitWaiting (shards.Length / 2)
            | Error _ when jobs.Count > 0 -> mayHaveRoom <- false
            | Error refusal when quota.IsMatch refusal.Message && not (scheduler.Queue None).IsEmpty ->
                tell $"Your other jobs fill the queue, so this run waits for room. {refusal.Message}"
            // The jobs that filled the queue may have left it just after the refusal.
            | Error refusal when quota.IsMatch refusal.Message && not hadLastChance -> hadLastChance <- true
            | Error refusal -> raise refusal

    let retire (job: Job) =
        let shards = jobs[job]
        jobs.Remove job |> ignore
        let lost = shards |> Array.filter (store.Has >> not)

        for shard in lost do
            failures[shard] <- failures[shard] + 1

            if failures[shard] > retries then
                let lastWords = scheduler.LastWords job (Array.IndexOf(shards, shard))

                Problem.fail
                    $"Shard {shard} is still missing after {failures[shard]} tries on Slurm; finished shards are kept. {lastWords}"

        waiting.AddRange lost
        mayHaveRoom <- true

    let explain (queue: Map<Job, string option>) =
        let ours =
            [ for job in jobs.Keys do
                  if queue.ContainsKey job then
                      job, queue[job] ]

        for job, reason in ours do
            match reason with
            | Some cause when hopeless.IsMatch cause ->
                tell
                    $"Slurm job {job} is pending, and will not start as it is: {cause}. Change it with scontrol, or stop this run and change the options for sbatch."
            | Some cause -> tell $"Slurm job {job} is pending: {cause}."
            | None -> ()

        stage <-
            match ours with
            | (job, Some cause) :: others when others |> List.forall (snd >> Option.isSome) ->
                $"Job {job} is pending: {cause}"
            | _ -> "Simulating on Slurm"

    /// A job is retired one poll after it left the queue, which gives a network file system time to show its shards.
    let poll () =
        leaving |> Set.iter retire
        leaving <- Set.empty

        try
            let queue =
                jobs.Keys
                |> Seq.map _.Cluster
                |> Seq.distinct
                |> Seq.collect (scheduler.Queue >> Map.toSeq)
                |> Map.ofSeq

            leaving <- set jobs.Keys - set queue.Keys
            explain queue
            failedPolls <- 0
        with :? AnyWaldoException when failedPolls < patience ->
            failedPolls <- failedPolls + 1

    let cancelAfter (cause: exn) =
        try
            if jobs.Count > 0 then
                scheduler.Cancel(List.ofSeq jobs.Keys)
        with :? AnyWaldoException as error ->
            let notice = $"The jobs {Problem.list (Seq.map string jobs.Keys)} may still be running: {error.Message}"

            if run.Control.Token.IsCancellationRequested then
                tell notice

            raise (AnyWaldoException($"{cause.Message} {notice}", cause))

    member _.Complete() : RunResult =
        Runner.checkMemory run run.Design.Rows 1
        let earlier = load ()
        waiting.AddRange store.Missing

        try
            while store.Missing.Length > 0 do
                submitWaiting Int32.MaxValue
                run.Control.Token.WaitHandle.WaitOne interval |> ignore
                load () |> ignore

                if store.Missing.Length > 0 then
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
