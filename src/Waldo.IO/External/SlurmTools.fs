namespace Waldo.IO

open System
open System.IO
open System.Text
open System.Text.RegularExpressions
open System.Threading
open Waldo

/// Slurm as a Scheduler, through its commands sbatch, squeue, scancel and scontrol.
module internal SlurmTools =
    let private limit: TimeSpan = TimeSpan.FromMinutes 5.0

    /// The output of one of Slurm's commands. Once the token is cancelled, the command has `afterCancel` to finish.
    let private callWithin (afterCancel: TimeSpan) (token: CancellationToken) (arguments: string list) : string =
        // These variables would hide our jobs from squeue and scancel, or make sbatch wait for a job's end.
        let isHarmful (name: string) =
            Regex.IsMatch(name, "^(SQUEUE_|SCANCEL_|SBATCH_WAIT$)")

        use tool =
            Programs.start arguments (fun info ->
                for name in List.filter isHarmful (List.ofSeq info.Environment.Keys) do
                    info.Environment.Remove name |> ignore)

        tool.StandardInput.Close()
        let output, errors = ref "", ref ""

        let readers =
            [ for text, stream in [ output, tool.StandardOutput; errors, tool.StandardError ] ->
                  Programs.inBackground (fun () -> text.Value <- using stream _.ReadToEnd()) ]

        if not (Programs.waitForExit limit afterCancel token tool) then
            tool.Kill true
            Problem.fail $"{arguments.Head} gave no answer in time."

        readers |> List.iter _.Join()

        if tool.ExitCode <> 0 then
            Problem.fail $"{arguments.Head} failed: {Engine.oneLine errors.Value}"

        output.Value

    /// Calls the commands on the PATH. A cancelled run still gives sbatch time to name its job, and scancel to end it.
    let caller (token: CancellationToken) (arguments: string list) : string =
        let changesJobs = List.contains arguments.Head [ "sbatch"; "scancel" ]

        try
            callWithin (TimeSpan.FromSeconds(if changesJobs then 3.0 else 0.0)) token arguments
        with :? AnyWaldoException when token.IsCancellationRequested && not changesJobs ->
            raise (OperationCanceledException token)

    /// The most tasks in an array, from the output of `scontrol show config`.
    let arrayLimit (configuration: string) : int =
        let limits =
            [ for found in Regex.Matches(configuration, @"\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d{1,9})") ->
                  int found.Groups[1].Value ]

        match limits with
        | [] -> Problem.fail "scontrol did not report the cluster's MaxArraySize."
        | _ when List.min limits = 0 ->
            Problem.fail "This cluster has job arrays turned off. Submit single shards yourself."
        | _ -> List.min limits

    /// Tasks are numbered from 0 and look up their shard, because MaxArraySize limits the numbers, not just the count.
    let script (directory: string) (command: string list) (shards: int[]) : string =
        let words = command |> List.map ExternalCommand.quote |> String.concat " "

        [ "#!/bin/bash"
          "set -eu"
          $"shards=({String.Join(' ', shards)})"
          "export DOTNET_PROCESSOR_COUNT=\"${SLURM_CPUS_ON_NODE:-1}\""
          $"cd -- {ExternalCommand.quote directory}"
          "exec -- " + words + " \"${shards[$SLURM_ARRAY_TASK_ID]}\""
          "" ]
        |> String.concat "\n"

    let private onCluster (cluster: string option) : string list =
        [ for name in Option.toList cluster -> $"--clusters={name}" ]

    /// The reasons of a job that the scheduler has yet to look at, or that only its own throttle holds back.
    let private routine: Set<string> = set [ ""; "None"; "JobArrayTaskLimit" ]

    /// Reads the lines "JOB STATE REASON" of squeue: one for the waiting tasks of an array, one for each other task.
    let private queue (cluster: string option) (listing: string) : Map<Job, string option> =
        Regex.Matches(listing, @"^ *(\d+)\b *(\S*) *(.*)$", RegexOptions.Multiline)
        |> Seq.groupBy _.Groups[1].Value
        |> Seq.map (fun (id, lines) ->
            let isPending = lines |> Seq.forall (fun line -> line.Groups[2].Value = "PENDING")
            let reasons = lines |> Seq.map (fun line -> Engine.oneLine line.Groups[3].Value)

            { Id = id; Cluster = cluster },
            reasons |> Seq.tryFind (fun reason -> isPending && not (routine.Contains reason)))
        |> Map.ofSeq

    /// `call` runs one of Slurm's commands, and `throttle` is the most tasks to run at once.
    let scheduler
        (call: string list -> string)
        (folder: string)
        (command: string list)
        (options: string list)
        (throttle: int option)
        : Scheduler =
        let logs = Path.GetFullPath(Path.Combine(folder, "slurm"))

        // With a backslash anywhere in the path, Slurm no longer expands the job and task numbers.
        if logs.Contains '\\' then
            Problem.fail $"Slurm cannot write logs under {logs}, since the path holds a backslash. Use another folder."

        let submit (shards: int[]) =
            Disk.attempt logs (fun () -> Directory.CreateDirectory logs |> ignore)
            let path = Path.Combine(logs, $"job-{shards[0]}.sh")
            AtomicFile.write path _.Write(Encoding.UTF8.GetBytes(script Environment.CurrentDirectory command shards))
            let output = "--output=" + logs.Replace("%", "%%") + "/%A_%a.log"
            let cap = throttle |> Option.fold (fun _ most -> "%" + string most) ""

            let reply =
                call (
                    [ "sbatch"; "--job-name=waldo"; output ]
                    @ options
                    @ [ "--parsable"; $"--array=0-{shards.Length - 1}{cap}"; path ]
                )

            match Regex.Match(reply, @"^(\d+)(?:;(\S*))?\s*$", RegexOptions.Multiline) with
            | found when found.Success ->
                { Id = found.Groups[1].Value
                  Cluster = Some found.Groups[2].Value |> Option.filter ((<>) "") }
            | _ -> Problem.fail $"sbatch did not report a job id, but: {Engine.oneLine reply}"

        let lastWords (job: Job) (task: int) =
            let log = Path.Combine(logs, $"{job.Id}_{task}.log")

            let lines () =
                if File.Exists log then File.ReadLines log else Seq.empty

            match
                Disk.attempt log (fun () -> lines () |> Seq.filter (String.IsNullOrWhiteSpace >> not) |> Seq.tryLast)
            with
            | Some line -> $"{log} ends: {Engine.oneLine line}"
            | None -> $"Task {job.Id}_{task} printed nothing to {log}. Check that the nodes can reach the folder."

        { ArrayLimit = fun () -> arrayLimit (call [ "scontrol"; "show"; "config" ])
          IsThrottled = throttle.IsSome
          Submit = submit
          Queue =
            fun cluster ->
                queue
                    cluster
                    (call ([ "squeue"; "--me"; "--all"; "--noheader"; "--format=%F %T %r" ] @ onCluster cluster))
          Cancel =
            fun jobs ->
                for cluster, own in List.groupBy (fun (job: Job) -> job.Cluster) jobs do
                    call ("scancel" :: onCluster cluster @ [ for job in own -> job.Id ]) |> ignore
          LastWords = lastWords }
