namespace Waldo.IO

open System
open System.Text.RegularExpressions
open Waldo

/// How to compute a run's shards on a Slurm cluster.
[<NoEquality; NoComparison>]
type Slurm =
    internal
        { Command: string list
          Options: string list
          Retries: int
          Interval: TimeSpan }

/// Running shards as Slurm job arrays. The nodes must see the run's folder and the working directory.
[<RequireQualifiedAccess>]
module Slurm =
    /// Takes the command that computes one shard, by calling Shards.computeOne with the same run and folder.
    /// The shard's number is added as its last argument.
    let create (shardCommand: string seq) : Slurm =
        { Command = ExternalCommand.checkArguments shardCommand
          Options = []
          Retries = 2
          Interval = TimeSpan.FromSeconds 10.0 }

    /// Adds options for sbatch, each in one piece, such as "--time=2:00:00" or "--partition=short".
    let withOptions (options: string seq) (slurm: Slurm) : Slurm =
        let added = List.ofSeq options

        for option in added do
            if not (Regex.IsMatch(option, @"^--?[A-Za-z]")) then
                Problem.fail $"'{option}' is not an sbatch option. Write each in one piece, such as --time=2:00:00."

            if Regex.IsMatch(option, "^(-[aMW]|--(array|clusters?|wait|wrap|test-only)(=|$))") then
                Problem.fail
                    $"The sbatch option '{option}' cannot be used: Waldo submits and follows the job arrays itself."

        { slurm with Options = slurm.Options @ added }

    /// Sets how often a shard whose task failed is submitted again (2 by default).
    let withRetries (retries: int) (slurm: Slurm) : Slurm =
        if retries < 0 then
            Problem.fail $"The number of retries cannot be negative, but it is {retries}."

        { slurm with Retries = retries }

    /// Sets the time between looks at the queue and the folder (10 seconds by default).
    let withPollInterval (interval: TimeSpan) (slurm: Slurm) : Slurm =
        if interval <= TimeSpan.Zero || interval > TimeSpan.FromDays 1.0 then
            Problem.fail "The poll interval must be positive, and at most a day."

        { slurm with Interval = interval }

    /// Submits the shards that the folder lacks, waits for them, and returns the whole run. If the run is cancelled
    /// or fails, its jobs are cancelled.
    let complete (slurm: Slurm) (folder: string) (run: SimulationRun) : RunResult =
        let scheduler = SlurmTools.scheduler folder slurm.Command slurm.Options
        Submission(scheduler, slurm.Retries, slurm.Interval, folder, run).Complete()
