using System.Buffers.Binary;
using System.Runtime.InteropServices;
using System.Security.Cryptography;

namespace WaldoCli;

internal sealed class SimulateCommand : Verb
{
    public const string SbatchOption = "--sbatch";
    public const string RoundOption = "--round";
    private readonly Argument<string?> task;
    private readonly Option<int?> rows, seed, shard, steps;
    private readonly Option<string?> from, output;
    private readonly Option<string[]> at, round;
    private readonly ProgramOptions program;
    private readonly ClusterOptions cluster;
    private readonly SpaceOptions space;
    private readonly DataOptions data;
    private readonly ReadingOptions reading;

    public SimulateCommand()
        : base("simulate", "Run a built-in task or your own program, on this machine or on a cluster.")
    {
        task = TaskName.AddTo(this, "A built-in task");
        rows = this.Count("--rows", "The number of simulations");
        from = this.Choice("--from", "Where parameters come from (uniform over the bounds by default; edges adds faces and corners, for calibration and checks; a task's prior is for training)", "uniform", "edges", "prior");
        at = this.Files("--at", "In place of --rows: simulate once at each row of this table");
        output = this.Text("--out", "FILE", "Where to write them: .csv, .tsv, .json (each also with .gz) or .parquet");
        seed = this.Seed("Independent sets need different seeds [default: 1, or 2 with --from prior; with --at, made from the values]");
        program = new(this);
        space = new(this, "(needed with --command)");
        data = new(this, "The names of the program's values, or of one draw's, event's or step's [default: x1, x2, ...]");
        steps = this.Count("--steps", "With --series: the steps in each of the program's answers", least: 2);
        cluster = new(this, "run");
        shard = this.Count("--shard", "Compute only this shard, counted from 0, and write no --out: the job for any scheduler", least: 0);
        round = new(RoundOption) { HelpName = "DIR I", Description = "Compute shard I of the round in DIR: the job that a guaranteed test gives Slurm", Arity = new(2, 2), AllowMultipleArgumentsPerToken = true };
        Add(round);
        reading = new(this);
    }

    public override string[] Examples =>
    [
        "gaussian --rows 50000 --from prior --out train.csv",
        "--command \"python3 sim.py\" --bounds mass=0:10 --rows 30000 --shards run --out calibration.csv",
    ];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        CheckUsage(given);
        if (given.All(round) is [var roundFolder, var number])
        {
            ComputeRound(given, roundFolder, number, terminal);
            return Exit.Done;
        }

        var (target, store) = (given.GetValue(output), cluster.Folder(given));
        if (given.GetValue(shard) is { } index)
        {
            var part = Describe(given, terminal).Run;
            Shards.ComputeOne(part, store!, index, terminal, terminal.Token);
            terminal.Note($"Shard {index} is in {store}. The run has shards 0 to {Shards.Count(part) - 1}.");
            return Exit.Done;
        }

        Destination.CheckTable(target is null or "-" ? throw new UsageException("Name the file to write with --out.") : target, given.All(at));
        var (run, start) = Describe(given, terminal);
        var result = store is null ? run.InMemory(terminal, terminal.Token)
            : cluster.Slurm(given, terminal, TaskArguments(given)) is { } slurm ? slurm.Complete(run, store, terminal, terminal.Token)
            : Shards.Complete(run, store, terminal, terminal.Token);

        terminal.Warn(result.Warnings);
        terminal.Token.ThrowIfCancellationRequested();
        terminal.Status($"Writing {target}");
        Table.WriteSimulations(target, result.Simulations);
        var reused = result.ReusedRows > 0 ? $" {result.ReusedRows:N0} of them were already in {store}." : "";
        terminal.Note($"Wrote {Format.Count(result.Simulations.Count, "row")} to {target}, with seed {start}.{reused}");
        return Exit.Done;
    }

    // Each round of `waldo next` gets noise of its own, and the same table always gets the same.
    private static int SeedOf(IReadOnlyList<double[]> thetas) =>
        BinaryPrimitives.ReadInt32LittleEndian(SHA256.HashData(MemoryMarshal.AsBytes(thetas.SelectMany(theta => theta).ToArray().AsSpan()))) & int.MaxValue;

    private void CheckUsage(ParseResult given)
    {
        if ((given.GetValue(task) is null) != given.Has(program.Command))
        {
            throw new UsageException("Name either a built-in task or, with --command, your own program.");
        }

        given.AtMostOne(at, rows);
        given.AtMostOne(at, from);
        given.Refuse($"cannot be used with {RoundOption}", given.Has(round) ? Options.Except([round, .. program.All]) : []);
        program.Check(given, [.. space.All, .. data.All, steps]);
        cluster.Check(given, shard);
        given.Refuse("is for the table of --at", given.Has(at) ? [] : reading.All);
    }

    private (SimulationRun Run, int Seed) Describe(ParseResult given, Terminal terminal)
    {
        var own = given.GetValue(task) is { } name ? TaskName.Find(name) : null;
        var (box, fromPrior) = (own?.Space ?? space.Build(given, null, space.Labels(given, given.All(at), reading.Read(given), terminal)), given.GetValue(from) == "prior");
        var thetas = given.Has(at) ? Table.ReadObservations(given.All(at), Layout.Columns(box.Names), reading.Read(given, terminal) with { Categories = Observations.Labels(box) }, terminal.Token) : null;
        var prior = given.GetValue(from) == "edges" ? Prior.WithEdges(box)
            : !fromPrior ? Prior.OfSpace(box)
            : own?.Prior ?? throw new UsageException("--from prior needs a built-in task. Put draws from your own prior in a table, and use --at.");

        var design = thetas is not null ? Design.At(box, thetas)
            : Design.Sample(given.GetValue(rows) ?? throw new UsageException("Give the number of simulations with --rows."), box, prior);

        var start = given.GetValue(seed) ?? (thetas is not null ? SeedOf(thetas) : fromPrior ? 2 : 1);
        var run = own is not null
            ? SimulationRun.OfSimulator(own.Name, start, design, program.Limit(given, own.Simulator))
            : SimulationRun.OfCommand(start, design, program.Build(given, data.Layout(given, given.GetValue(steps))));

        return (run with { ShardRows = cluster.ShardRows(given) }, start);
    }

    private void ComputeRound(ParseResult given, string folder, string number, Terminal terminal)
    {
        var index = int.TryParse(number, out var parsed) ? parsed : throw new UsageException($"{RoundOption} takes a folder and a shard's number, not '{number}'.");
        var own = given.GetValue(task) is { } name ? TaskName.Find(name) : null;
        var rounds = own is not null ? Rounds.OfSimulator(own.Name, own.Simulator) : Rounds.OfCommand(program.Build(given, null));
        rounds.ComputeOne(folder, index, terminal.Token);
        terminal.Note($"Shard {index} is in {folder}.");
    }

    // Each task runs this same command line, with --shard in place of the options for Slurm.
    private string[] TaskArguments(ParseResult given) =>
        [.. given.GetValue(task) is { } name ? new[] { name } : [], .. ClusterOptions.Repeat(given, Options.Except(cluster.OfSubmitter)), shard.Name];
}
