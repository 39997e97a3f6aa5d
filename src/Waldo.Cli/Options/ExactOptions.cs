namespace WaldoCli;

/// <summary>The options that make a model's tests run the simulator. Some commands have a use for it without those tests too.</summary>
internal sealed class ExactOptions(Command command, bool alwaysSimulates = false)
{
    private readonly Option<bool> exact = command.Flag("--exact", "Guaranteed tests, from fresh simulations at the tested values. Needs --command, --task or --by-files");
    private readonly Option<int?> simulations = command.Count("--simulations", "With --exact: the simulations for each tested point [default: 9999]");
    private readonly Option<double?> accuracy = command.Value<double?>(
        "--accuracy", "SHARE", "With --exact: the Monte Carlo error wanted of an interval's ends, as a share of its length", text => Reader.Share(text));

    private readonly Option<int?> cap = command.Count("--max-simulations", "With --exact: the most simulations in all. Fewer are run for each tested point, unless --simulations sets that");

    private readonly Option<int?> seed = command.Seed("With --exact: the seed of the simulations [default: 1]");
    private readonly SimulatorOptions simulator = new(command);

    public Option Exact => exact;

    public Option[] All => [exact, simulations, accuracy, cap, seed, .. simulator.All];

    public int Seed(ParseResult given) => given.GetValue(seed) ?? 1;

    public bool HasSimulator(ParseResult given) => given.Has(exact) || (alwaysSimulates && simulator.All.Any(given.Has));

    public void Check(ParseResult given)
    {
        if (HasSimulator(given))
        {
            simulator.Check(given);
        }

        given.Refuse("needs --exact", given.Has(exact) ? [] : alwaysSimulates ? [simulations, accuracy, cap] : All);
    }

    /// <summary>The model as it is or, with --exact, with its simulator started.</summary>
    public OpenModel Open(ParseResult given, Model model, Terminal terminal)
    {
        if (!HasSimulator(given))
        {
            return new(model, null);
        }

        var open = simulator.Open(given, model.Space.Names, model.Layout, terminal);
        try
        {
            var toys = new Toys(open.Simulator)
            {
                Simulations = given.GetValue(simulations),
                Accuracy = given.GetValue(accuracy),
                MaxSimulations = given.GetValue(cap),
                Seed = Seed(given),
                Progress = terminal,
                Cancellation = terminal.Token,
            };

            return new(given.Has(exact) ? model.Guaranteed(toys) : model, open);
        }
        catch
        {
            open.Dispose();
            throw;
        }
    }
}

/// <summary>A model in use. Disposing it ends its simulator, if it has one.</summary>
internal sealed class OpenModel(Model model, OpenSimulator? simulator) : IDisposable
{
    public Model Model => model;

    public Simulator? Simulator => simulator?.Simulator;

    public void Dispose() => simulator?.Dispose();
}
