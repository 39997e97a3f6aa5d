namespace Waldo.CSharp;

/// <summary>
/// Runs that survive being killed. A run's folder holds a manifest and shards, each written whole or not at all.
/// Every method refuses a folder that was made with other settings.
/// </summary>
public static class Shards
{
    /// <summary>The number of shards. They are numbered from 0.</summary>
    public static int Count(SimulationRun run) => IO.Shards.count(run.Convert());

    /// <summary>Computes the shards that the folder lacks on this machine's cores, and returns the whole run.</summary>
    public static RunResult Complete(
        SimulationRun run, string folder, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(IO.Shards.complete(folder, run.Convert(progress, cancellationToken)));

    /// <inheritdoc cref="Complete"/>
    public static Task<RunResult> CompleteAsync(
        SimulationRun run, string folder, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        Start(() => Complete(run, folder, progress, cancellationToken), cancellationToken);

    /// <summary>Computes one shard, unless it is there already: the job that a scheduler runs.</summary>
    public static void ComputeOne(
        SimulationRun run, string folder, int index, IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        IO.Shards.computeOne(folder, index, run.Convert(progress, cancellationToken));

    /// <summary>The shards that are absent or damaged.</summary>
    public static IReadOnlyList<int> Missing(SimulationRun run, string folder) => [.. IO.Shards.missing(folder, run.Convert())];

    /// <summary>The whole run from a folder that has every shard. Nothing is simulated.</summary>
    public static RunResult Merge(SimulationRun run, string folder) => new(IO.Shards.merge(folder, run.Convert()));
}
