using Microsoft.FSharp.Core;
using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>How to compute a run's shards as Slurm job arrays. The nodes must see the run's folder and the working directory.</summary>
public sealed record Slurm
{
    private readonly IO.Slurm start;

    /// <summary>
    /// Takes the command that calls <see cref="Shards.ComputeOne"/>. The shard's number is added as its last argument.
    /// For <see cref="Rounds"/> it calls <see cref="Rounds.ComputeOne"/>, and gets the round's folder before the number.
    /// </summary>
    public Slurm(params IEnumerable<string> shardCommand) => start = SlurmModule.create(shardCommand);

    /// <summary>Options for sbatch, each in one piece, such as "--time=2:00:00". "--array=%10" runs at most 10 tasks at once.</summary>
    public IReadOnlyList<string>? Options { get; init; }

    /// <summary>How often a shard whose task failed is submitted again (2 by default).</summary>
    public int? Retries { get; init; }

    /// <summary>The time between looks at the queue and the folder (10 seconds by default).</summary>
    public TimeSpan? PollInterval { get; init; }

    /// <summary>Hears why the run is waiting, once for each cause: a pending job with its number and Slurm's reason, or a full queue.</summary>
    public Action<string>? Notices { get; init; }

    /// <summary>Submits the shards that the folder lacks, waits, and returns the whole run. Cancelling it cancels its jobs.</summary>
    public RunResult Complete(
        SimulationRun run, string folder, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(SlurmModule.complete(Convert(), folder, run.Convert(progress, cancellationToken)));

    /// <inheritdoc cref="Complete"/>
    public Task<RunResult> CompleteAsync(
        SimulationRun run, string folder, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        Start(() => Complete(run, folder, progress, cancellationToken), cancellationToken);

    internal IO.Slurm Convert() => start
        .Set(Options, SlurmModule.withOptions)
        .Set(Retries, SlurmModule.withRetries)
        .Set(PollInterval, SlurmModule.withPollInterval)
        .Set(Notices is null ? null : FuncConvert.FromAction(Notices), SlurmModule.withNotices);
}
