namespace WaldoCli;

internal sealed class ExpectCommand : Verb
{
    private const int UsualSteps = 17;

    private static readonly (string Name, Func<SensitivityBand, double> Of)[] Quantiles =
    [
        ("minus2", band => band.MinusTwo), ("minus1", band => band.MinusOne), ("median", band => band.Median), ("plus1", band => band.PlusOne), ("plus2", band => band.PlusTwo),
    ];

    private readonly Argument<string> path;
    private readonly Option<string[]> data, observed;
    private readonly Option<(string Name, string Value)[]> truth, hypothesis;
    private readonly Option<StatedLevel> level;
    private readonly Option<string?> along, output;
    private readonly Option<int?> steps;
    private readonly ReportOption report;
    private readonly ViewOptions view;
    private readonly ReadingOptions reading;

    public ExpectCommand()
        : base("expect", "Find the limit, interval or significance to expect before the data is seen, from a simulator or stored rows.")
    {
        path = ModelArgument();
        data = this.Files("--data", "In place of a simulator: stored simulations at the assumed truth, or over the whole space");
        truth = this.Settings("--truth", "The assumed true values [default: no signal, and measured nuisances at their measurements]");
        hypothesis = this.Settings("--null", "In place of bands: the median significance with which this null hypothesis is rejected");
        along = this.Text("--along", "NAME", "Repeat it along an axis, such as a mass or an exposure");
        steps = this.Count("--steps", $"With --along: the number of values [default: {UsualSteps}]", least: 2);
        observed = this.Files("--observed", "One observation, whose result is shown beside the bands");
        level = this.Level();
        output = this.Text("--out", "FILE", $"Where to write the results: {Destination.Formats}");
        report = new(this);
        view = new(this, alwaysSimulates: true);
        reading = new(this);
    }

    public override string[] Examples =>
    [
        "model.waldo --upper signal --cls --data calibration.csv --observed observed.csv --report bands.html",
        "model.waldo --upper signal --cls --along mass --command \"python3 simulate.py\" --out limits.csv",
        "model.waldo --truth signal=40 --null signal=0 --data calibration.csv",
    ];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        string[] inputs = [.. given.All(data), .. given.All(observed)];
        var target = given.GetValue(output);
        Destination.CheckTable(target, inputs);
        given.Refuse("needs --along", given.Has(along) ? [] : [steps]);
        given.Refuse("is for bands, not for the significance of --null", given.Has(hypothesis) ? [observed, level, .. report.Options] : []);
        var wantsPage = report.IsWanted(given, inputs);
        if (!given.Has(data) && !view.Manner.Exact.HasSimulator(given))
        {
            throw new UsageException("Name stored simulations with --data, or the simulator with --command or --task.");
        }

        using var open = view.Open(given, given.GetRequiredValue(path), terminal);
        var (model, scenario) = (open.Model, Assumed(given, open, terminal));
        var axis = given.GetValue(along) is { } name
            ? model.Space.Axes.FirstOrDefault(own => own.Name == name) ?? throw new UsageException($"--along names '{name}', but the axes are {Format.List(model.Space.Names)}.")
            : null;
        double[] values = axis is null ? [double.NaN] : Axes.Spread(axis, given.GetValue(steps) ?? UsualSteps);

        List<T> Each<T>(Func<Scenario, T> find) =>
        [
            .. values.Select((value, index) =>
            {
                terminal.Token.ThrowIfCancellationRequested();
                terminal.Status($"Scenario {index + 1} of {values.Length}");
                return find(axis is null ? scenario : scenario.WithValue(axis.Name, value));
            }),
        ];

        void Show<T>(List<T> found, Func<T, IReadOnlyList<Warning>> warnings, Column[] columns)
            where T : class
        {
            if (target is null)
            {
                foreach (var (value, own) in values.Zip(found))
                {
                    terminal.Print((axis is null ? "" : $"{axis.Name} = {axis.Text(value)}: ") + string.Join("; ", Format.Lines(own)));
                }
            }
            else
            {
                Column[] first = axis is null ? [] : [Observations.Column(axis.Name, axis, values)];
                Destination.Write(target, [[.. first, .. columns, Column.Text("flags", found.Select(own => Format.Flags(warnings(own))))]], terminal);
            }

            terminal.Warn(found.SelectMany(warnings).DistinctBy(own => own.Code));
        }

        if (given.Has(hypothesis))
        {
            var stated = given.All(hypothesis).Select(own => Observations.Value(own, model.Space)).ToArray();
            var medians = Each(own => Sensitivity.Significance(model, own, stated));
            Show(medians, own => own.Warnings, SignificanceTable.Columns(medians));
            return Exit.Done;
        }

        var (confidence, real) = (given.GetValue(level).For(model.IsLimit, terminal), Observed(given, model, terminal));
        var bands = Each(own => Sensitivity.Create(model, confidence, own) is var expected && real is not null ? expected.WithObserved(real) : expected);
        Show(bands, own => own.Warnings, Columns(bands));
        if (wantsPage)
        {
            var page = Report.OfModel($"The expected {model.Description}", model).AddWarnings(bands.SelectMany(own => own.Warnings).DistinctBy(own => own.Code));
            report.Save(
                given,
                axis is not null ? page.AddFigure(Plot.SensitivityAlong(axis.Name, bands), "The bands hold 68% and 95% of repeated experiments.")
                : model.IsLimit ? page.AddFigure(Plot.Sensitivity(bands[0]), string.Join("; ", Format.Lines(bands[0])))
                : page.AddNote("Expected", string.Join("; ", Format.Lines(bands[0]))),
                terminal);
        }

        return Exit.Done;
    }

    private static Column[] Columns(List<Sensitivity> found) =>
    [
        Column.Numbers("level", found.Select(own => own.Level)),
        .. Quantiles.Select(quantile => Column.Numbers($"lower_{quantile.Name}", found.Select(own => quantile.Of(own.Lower)))),
        .. Quantiles.Select(quantile => Column.Numbers($"upper_{quantile.Name}", found.Select(own => quantile.Of(own.Upper)))),
        Column.Numbers("lower_observed", found.Select(own => own.ObservedLower)),
        Column.Numbers("upper_observed", found.Select(own => own.ObservedUpper)),
    ];

    private Scenario Assumed(ParseResult given, OpenModel open, Terminal terminal)
    {
        var model = open.Model;
        var options = reading.Read(given) with { Categories = Observations.Labels(model.Space) };
        var contents = given.Has(data) ? Table.ReadAs(given.All(data), model.Space.Names, model.Layout, options, terminal.Token) : null;
        terminal.Warn(contents?.Warnings ?? []);
        var source = contents is null ? Scenario.OfSimulator(open.Simulator!) : Scenario.OfSimulations(contents.Simulations);

        return given.All(truth).Select(own => Observations.Value(own, model.Space))
            .Aggregate(source.WithSeed(view.Manner.Exact.Seed(given)), (own, one) => own.WithValue(one.Name, one.Value));
    }

    private double[]? Observed(ParseResult given, Model model, Terminal terminal) =>
        !given.Has(observed) ? null
        : Observations.Stream(given.All(observed), model.Space, model.Layout, 2, reading.Read(given, terminal), withSearched: false, terminal).First() is [var only] ? only
        : throw new AnyWaldoException($"--observed takes one observation here, but {Format.Files(given.All(observed))} has more.");
}
