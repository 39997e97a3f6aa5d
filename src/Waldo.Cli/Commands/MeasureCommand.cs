using Waldo.Onnx;

namespace WaldoCli;

internal sealed class MeasureCommand : Verb
{
    private readonly Option<string[]> observed, from, rows, allowed;
    private readonly Option<int?> budget, seed, steps;
    private readonly Option<(string Name, string Value)[]> nullValue;
    private readonly Option<(string Name, string Formula)[]> derived;
    private readonly Option<string?> save, summaries;
    private readonly SimulatorOptions simulator;
    private readonly SpaceOptions space;
    private readonly DataOptions data;
    private readonly MeasurementOutput output;
    private readonly ReadingOptions reading;

    public MeasureCommand()
        : base("measure", "Find each parameter's interval for an observation, from a simulator and a budget of simulations.")
    {
        observed = this.Files("--observed", "The observations, one in each row. Each is measured on its own");
        budget = this.Rows("--budget", "The most simulations for one observation, checks included");
        simulator = new(this);
        space = new(this, "(unless --task brings them)");
        derived = PartOptions.DerivedOption(this);
        data = new(this, "The names of the program's values, or of one draw's, event's or step's [default: the observation's columns]");
        steps = this.Count("--steps", "With --series: the steps in each of the program's answers", least: 2);
        summaries = this.Text("--onnx-summaries", "FILE", "Your own network, whose summaries of the data join those that Waldo uses");
        seed = this.Seed("The seed of the simulations [default: 1]");
        rows = this.Files("--start-from", "Simulations that you have already. They do not count towards the budget");
        nullValue = this.Settings("--null", "Give the significance of this value. With --budget, half of that goes on its toys");
        allowed = this.Names("--allow", "Go on despite parameter-column or frozen-noise, which would be refused");
        save = this.Text("--save", "FILE", "Save the measurement, to ask it more or to continue it");
        from = this.Files("--from", "In place of --observed: a saved measurement, which a larger --budget continues. Several are combined");
        output = new(this);
        reading = new(this, ofObservations: true);
    }

    public override string[] Examples =>
    [
        "--command \"python3 sim.py\" --bounds mass=70:110 --bounds width=0.5:6 --observed data.csv --budget 2000 --save z.measured",
        "--from z.measured --level 95% --report z.html",
    ];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        CheckUsage(given);
        string[] inputs = [.. given.All(observed), .. given.All(rows)];
        Destination.Check(given.GetValue(save), inputs);
        var wantsOne = output.Check(given, [.. inputs, .. given.All(from)], given.GetValue(save)) || given.Has(save);
        var saved = given.All(from).Select(path => MeasurementFile.Load(path)).ToArray();
        var quantities = given.All(derived).Select(own => Derived.OfFormula(own.Name, own.Formula)).ToArray();

        if (!given.Has(budget))
        {
            var whole = quantities.Aggregate(saved is [var only] ? only : Measurement.Combine(saved), (own, one) => own.WithDerived(one));
            output.Write(given, [Saved(given, whole, terminal)], Null(given, whole.Space), terminal);
            return Exit.Done;
        }

        var (box, layout) = saved is [var earlier] ? (earlier.SimulatedSpace, earlier.Rows.Layout) : Describe(given, terminal);
        var options = reading.Read(given, terminal) with { Categories = Observations.Labels(box) };
        double[][] all = saved is [] ? [.. Observations.Stream(given.All(observed), box, layout, 1000, options, withSearched: true, terminal).SelectMany(batch => batch)] : [];
        if (wantsOne && all.Length > 1)
        {
            throw new UsageException($"--save, --report and --chart are for one observation, but {Format.Files(given.All(observed))} has {all.Length}.");
        }

        output.CheckNames(given, [.. box.Names, .. quantities.Select(one => one.Name), .. saved.SelectMany(one => one.Names)]);
        using var open = simulator.Open(given, box.Names, layout, terminal);
        var experiment = new Experiment(box, open.Simulator)
        {
            Derived = quantities,
            Rows = given.Has(rows) ? Table.ReadAs(given.All(rows), box.Names, layout, options, terminal.Token).Simulations : null,
            Summaries = given.GetValue(summaries) is { } network ? (Features)OnnxNetwork.Features(network) : null,
            Null = Null(given, box),
            Allowed = given.All(allowed),
        };

        // The first observation has the seed itself, so that it gets what the library would give it.
        var (start, most) = ((Seed)(given.GetValue(seed) ?? 1), given.GetValue(budget)!.Value);
        var found = saved.Select(one => experiment.Resume(most, one, terminal, terminal.Token))
            .Concat(all.Select((row, index) => experiment.Measure(index == 0 ? start : start.Split(-index), most, row, terminal, terminal.Token)));

        output.Write(given, found.Select(one => Saved(given, one, terminal)), experiment.Null, terminal);
        return Exit.Done;
    }

    private void CheckUsage(ParseResult given)
    {
        if (given.Has(observed) == given.Has(from))
        {
            throw new UsageException("Name either the data with --observed, or a saved measurement with --from.");
        }

        if (given.Has(observed) && !given.Has(budget))
        {
            throw new UsageException("Give the most simulations to run with --budget. A few thousand are usually enough.");
        }

        given.Refuse("cannot change what --from holds", given.Has(from) ? [.. space.All, .. data.All, steps, seed] : []);
        given.Refuse("needs --budget", given.Has(budget) ? [] : [.. simulator.All, rows, summaries, allowed]);
        given.Refuse("continues one measurement, but --from names several", given.All(from).Length > 1 ? [budget] : []);
        given.Refuse("takes one value", given.All(nullValue).Length > 1 ? [nullValue] : []);
        if (given.Has(budget))
        {
            simulator.Check(given);
        }
    }

    private (Space Space, Layout Layout) Describe(ParseResult given, Terminal terminal)
    {
        if (simulator.BuiltIn(given) is { } own)
        {
            given.Refuse("cannot be used with --task, which brings its own parameters and data", [.. space.All, .. data.All, steps]);
            return (own.Space, own.Layout);
        }

        var box = space.Build(given, null, space.Labels(given, [], reading.Read(given), terminal), nuisancesLast: true);
        var conditions = box.Axes.Where(axis => axis.IsCondition).Select(axis => axis.Name).ToArray();
        return (box, data.Layout(given, given.GetValue(steps)) ?? Table.LayoutOf(given.All(observed), reading.Read(given) with { Excluded = conditions }, terminal.Token));
    }

    private (string Name, double Value)? Null(ParseResult given, Space box) => given.All(nullValue) is [var setting] ? Observations.Value(setting, box) : null;

    private Measurement Saved(ParseResult given, Measurement measurement, Terminal terminal)
    {
        if (given.GetValue(save) is { } path)
        {
            MeasurementFile.Save(path, measurement);
            terminal.Note($"Saved the measurement to {path}.");
        }

        return measurement;
    }
}
