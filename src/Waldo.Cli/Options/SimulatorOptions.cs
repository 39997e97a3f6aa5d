namespace WaldoCli;

/// <summary>The options that give a command the simulator of its model: a program, a built-in task, or the user's own files.</summary>
internal sealed class SimulatorOptions(Command verb)
{
    private readonly Option<string?> task = verb.Text("--task", "NAME", $"A built-in task as the simulator: {TaskName.Choices}");
    private readonly ProgramOptions program = new(verb);
    private readonly Option<string?> files = verb.Text("--by-files", "DIR", "Simulate yourself: Waldo writes the points to this folder and stops, and reads your rows when run again");
    private readonly ClusterOptions cluster = new(verb, "round");

    public Option[] All => [task, .. program.All, files, .. cluster.All];

    public InferenceTask? BuiltIn(ParseResult given) => given.GetValue(task) is { } name ? TaskName.Find(name) : null;

    /// <summary>Refuses wrong usage. <see cref="Open"/> does this too, but a command can do it before it reads any file.</summary>
    public void Check(ParseResult given)
    {
        given.AtMostOne(program.Command, task, files);
        if (!given.Has(program.Command) && !given.Has(task) && !given.Has(files))
        {
            throw new UsageException("Name the simulator with --command, --task or --by-files.");
        }

        program.Check(given);
        given.Refuse("cannot be used with --by-files", given.Has(files) ? cluster.All : []);
        cluster.Check(given);
    }

    /// <summary>The simulator for a model with these parameters, nuisances last, and this data.</summary>
    public OpenSimulator Open(ParseResult given, IReadOnlyList<string> parameters, Layout layout, Terminal terminal)
    {
        Check(given);
        var own = BuiltIn(given) is { } named ? Matching(named, parameters, layout) : null;
        var rounds = own is not null ? Rounds.OfSimulator(own.Name, own.Simulator)
            : given.GetValue(files) is { } folder ? Rounds.OfFiles(folder, parameters, layout)
            : Rounds.OfCommand(program.Build(given, layout));

        string[] simulator = own is not null ? [own.Name] : ClusterOptions.Repeat(given, program.All);
        var session = (rounds with
        {
            Folder = cluster.Folder(given),
            ShardRows = cluster.ShardRows(given),
            Slurm = cluster.Slurm(given, terminal, [.. simulator, SimulateCommand.RoundOption]),
        }).Start();

        return new(program.Limit(given, session.Simulator), session, terminal);
    }

    // Parameters and data go by position, so a task with other names, or in another order, would be misread.
    private static InferenceTask Matching(InferenceTask own, IReadOnlyList<string> parameters, Layout layout)
    {
        if (!own.Space.Names.SequenceEqual(parameters, StringComparer.OrdinalIgnoreCase))
        {
            throw new AnyWaldoException($"The task {own.Name} has the parameters {string.Join(", ", own.Space.Names)}, but the model has {string.Join(", ", parameters)}.");
        }

        var agrees = own.Layout.Kind == layout.Kind && own.Layout.Shape.SequenceEqual(layout.Shape)
            && own.Layout.Names.SequenceEqual(layout.Names, StringComparer.OrdinalIgnoreCase);

        return agrees ? own : throw new AnyWaldoException($"The data of the task {own.Name} is {own.Layout}, but the model's is {layout}.");
    }
}

/// <summary>A simulator in use. Disposing it ends its programs, and prints the warnings of its rounds.</summary>
internal sealed class OpenSimulator(Simulator simulator, SimulatorSession session, Terminal terminal) : IDisposable
{
    public Simulator Simulator => simulator;

    public void Dispose()
    {
        session.Dispose();
        terminal.Warn(session.Warnings);
    }
}
