using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>
/// How to serve a computation that asks for simulations a round at a time, such as a guaranteed test: from a program,
/// from shards that outlive a kill, from a cluster, or from files that you fill in.
/// </summary>
public sealed record Rounds
{
    private readonly IO.Rounds start;

    private Rounds(IO.Rounds core) => start = core;

    /// <summary>Saves each round as shards under this folder, so that the same query started again computes only what is missing.</summary>
    public string? Folder { get; init; }

    /// <summary>The rows in a shard. The default is a hundredth of the round.</summary>
    public int? ShardRows { get; init; }

    /// <summary>Computes the shards on a cluster, which needs <see cref="Folder"/>. Its command must call <see cref="ComputeOne"/>.</summary>
    public Slurm? Slurm { get; init; }

    /// <summary>Rounds from an external program, by lines or in batches.</summary>
    public static Rounds OfCommand(ExternalCommand command) => new(RoundsModule.ofCommand(command.Convert()));

    /// <summary>Rounds from a .NET simulator. A folder knows it only by the name, so change that when you change the simulator.</summary>
    public static Rounds OfSimulator(string name, Simulator simulator) => new(RoundsModule.ofSimulator(name, simulator.Core));

    /// <summary>
    /// Rounds that you simulate yourself. For a round with no answer yet, the simulator writes the points to a table
    /// under the folder and throws a <see cref="AnyWaldoException"/> that names the file to fill: see <see cref="AwaitedFile"/>.
    /// </summary>
    public static Rounds OfFiles(string folder, IEnumerable<string> parameters, Layout layout) =>
        new(RoundsModule.ofFiles(folder, parameters, layout.Core));

    /// <summary>The file that a simulator of <see cref="OfFiles"/> is waiting for, or null if the error has another cause.</summary>
    public static string? AwaitedFile(Exception error) => RoundsModule.awaitedFile(error)?.Value;

    /// <summary>The simulator of these rounds. Programs start when they are first needed, and end when the session is disposed.</summary>
    public SimulatorSession Start() => new(RoundsModule.start(Convert()));

    /// <summary>Computes one shard of the round in a folder: the job that Slurm runs, with the two arguments added to its command.</summary>
    public void ComputeOne(string roundFolder, int index, CancellationToken cancellationToken = default) =>
        RoundsModule.computeOne(roundFolder, index, RoundsModule.withCancellation(cancellationToken, start));

    private IO.Rounds Convert() => start
        .Set(Folder, RoundsModule.withFolder)
        .Set(ShardRows, RoundsModule.withShardRows)
        .Set(Slurm?.Convert(), RoundsModule.withSlurm);
}

/// <summary>A simulator whose programs stay alive from round to round. Disposing the session ends them.</summary>
public sealed class SimulatorSession : IDisposable
{
    private readonly IO.SimulatorSession core;

    internal SimulatorSession(IO.SimulatorSession core) => (this.core, Simulator) = (core, core.Simulator);

    /// <summary>The simulator, for use wherever one is taken, until the session is disposed.</summary>
    public Simulator Simulator { get; }

    /// <summary>What has gone wrong in the rounds so far without costing a row: "damaged-shard" and "resubmitted".</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>The simulator, then each warning on a line.</summary>
    public override string ToString() => core.ToString();

    /// <summary>Ends the programs.</summary>
    public void Dispose() => ((IDisposable)core).Dispose();
}
