using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>
/// A description of a long simulation: what to run, at which parameters, with which seed. Row i depends on the seed and
/// i alone, so the rows are the same in memory, in <see cref="Shards"/> and on <see cref="Slurm"/>.
/// </summary>
public sealed record SimulationRun
{
    private readonly IO.SimulationRun start;

    private SimulationRun(IO.SimulationRun core) => start = core;

    /// <summary>The rows in a shard, rounded up to whole batches. The default is a hundredth of the run.</summary>
    public int? ShardRows { get; init; }

    /// <summary>A run of a .NET simulator. A run's folder knows it only by the name, so change that when you change the simulator.</summary>
    public static SimulationRun OfSimulator(string name, Seed seed, Design design, Simulator simulator) =>
        new(SimulationRunModule.ofSimulator(name, seed.Core, design.Core, simulator.Core));

    /// <summary>A run of an external program.</summary>
    public static SimulationRun OfCommand(Seed seed, Design design, ExternalCommand command) =>
        new(SimulationRunModule.ofCommand(seed.Core, design.Core, command.Convert()));

    /// <summary>Simulates every row on this machine's cores, and writes nothing.</summary>
    public RunResult InMemory(IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        new(SimulationRunModule.inMemory(Convert(progress, cancellationToken)));

    /// <inheritdoc cref="InMemory"/>
    public Task<RunResult> InMemoryAsync(IProgress<Progress>? progress = null, CancellationToken cancellationToken = default) =>
        Start(() => InMemory(progress, cancellationToken), cancellationToken);

    internal IO.SimulationRun Convert(IProgress<Progress>? progress = null, CancellationToken token = default) =>
        SimulationRunModule.withCancellation(token, start)
            .Set(Reporter(progress), SimulationRunModule.withProgress)
            .Set(ShardRows, SimulationRunModule.withShardRows);
}
