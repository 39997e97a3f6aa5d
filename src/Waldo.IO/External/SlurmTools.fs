namespace Waldo.IO

open System
open System.IO
open System.Text
open System.Text.RegularExpressions
open Waldo

/// Slurm as a Scheduler, through its commands sbatch, squeue, scancel and scontrol.
module internal SlurmTools =
    let private limit = TimeSpan.FromMinutes 5.0

    /// The output of one of Slurm's commands.
    let call (arguments: string list) : string =
        // These variables set filters, which would hide our jobs from squeue and scancel.
        let isFilter (name: string) =
            Regex.IsMatch(name, "^(SQUEUE|SCANCEL)_")

        use tool =
            Programs.start arguments (fun info ->
                for name in List.filter isFilter (List.ofSeq info.Environment.Keys) do
                    info.Environment.Remove name |> ignore)

        tool.StandardInput.Close()
        let output, errors = ref "", ref ""

        let readers =
            [ for text, stream in [ output, tool.StandardOutput; errors, tool.StandardError ] ->
                  Programs.inBackground (fun () -> text.Value <- using stream _.ReadToEnd()) ]

        if not (tool.WaitForExit limit) then
            tool.Kill true
            Problem.fail $"{arguments.Head} gave no answer within {limit.TotalMinutes} minutes."

        readers |> List.iter _.Join()

        if tool.ExitCode <> 0 then
            Problem.fail $"{arguments.Head} failed: {Engine.oneLine errors.Value}"

        output.Value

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

    let scheduler (folder: string) (command: string list) (options: string list) : Scheduler =
        let logs = Path.GetFullPath(Path.Combine(folder, "slurm"))

        // With a backslash anywhere in the path, Slurm no longer expands the job and task numbers.
        if logs.Contains '\\' then
            Problem.fail $"Slurm cannot write logs under {logs}, since the path holds a backslash. Use another folder."

        let submit (shards: int[]) =
            Disk.attempt logs (fun () -> Directory.CreateDirectory logs |> ignore)
            let path = Path.Combine(logs, $"job-{shards[0]}.sh")
            AtomicFile.write path _.Write(Encoding.UTF8.GetBytes(script Environment.CurrentDirectory command shards))
            let output = "--output=" + logs.Replace("%", "%%") + "/%A_%a.log"

            let reply =
                call (
                    [ "sbatch"; "--job-name=waldo"; output ]
                    @ options
                    @ [ "--parsable"; $"--array=0-{shards.Length - 1}"; path ]
                )

            match Regex.Match(reply, @"^\d+(?=;|\s*$)", RegexOptions.Multiline) with
            | found when found.Success -> found.Value
            | _ -> Problem.fail $"sbatch did not report a job id, but: {Engine.oneLine reply}"

        let lastWords (job: string) (task: int) =
            let log = Path.Combine(logs, $"{job}_{task}.log")

            let lines () =
                if File.Exists log then File.ReadLines log else Seq.empty

            match
                Disk.attempt log (fun () -> lines () |> Seq.filter (String.IsNullOrWhiteSpace >> not) |> Seq.tryLast)
            with
            | Some line -> $"{log} ends: {Engine.oneLine line}"
            | None -> $"Task {job}_{task} printed nothing to {log}. Check that the nodes can reach the folder."

        { ArrayLimit = fun () -> arrayLimit (call [ "scontrol"; "show"; "config" ])
          Submit = submit
          Active = fun () -> set ((call [ "squeue"; "--me"; "--all"; "--noheader"; "--format=%F" ]).Split())
          Cancel = fun jobs -> call ("scancel" :: jobs) |> ignore
          LastWords = lastWords }
