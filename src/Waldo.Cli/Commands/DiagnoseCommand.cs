namespace WaldoCli;

internal sealed class DiagnoseCommand : Verb
{
    private readonly Argument<string?> path = new("MODEL")
    {
        Description = "A model file. Without one, the data holds true parameters and whether your own region covered them",
        Arity = ArgumentArity.ZeroOrOne,
    };

    private readonly Option<string[]> data;
    private readonly Option<StatedLevel> level;
    private readonly Option<double?> tolerance;
    private readonly Option<string?> output, covered;
    private readonly ReportOption page;
    private readonly ViewOptions view;
    private readonly SpaceOptions space;
    private readonly ReadingOptions reading;

    public DiagnoseCommand()
        : base("diagnose", "Check coverage across the parameter space, on fresh simulations. Exits with 3 if it falls short.")
    {
        Add(path);
        data = this.Files("--data", "Fresh simulations over the whole space").Required();
        level = this.Level();
        tolerance = this.Value<double?>("--tolerance", "SHARE", "The shortfall to let pass [default: 1% at 95%, about 2% at 68.3%]", text => Reader.Share(text));
        output = this.Text("--out", "FILE", $"Where to write the coverage surface: {Destination.Formats}");
        page = new(this);
        view = new(this);
        covered = this.Text("--covered", "NAME", "Without a model: the column of true and false, or 1 and 0 [default: covered]");
        space = new(this, "(only without a model) [default: the range of the rows]");
        reading = new(this);
    }

    public override string[] Examples =>
    [
        "model.waldo --data fresh.csv --report coverage.html",
        "--data flags.csv --parameters mass --covered hit",
    ];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var target = given.GetValue(output);
        Destination.CheckTable(target, given.All(data));
        var wantsPage = page.IsWanted(given, given.All(data));
        var (report, model) = given.GetValue(path) is { } file ? OfModel(given, file, terminal) : (OfFlags(given, terminal), null);
        terminal.Token.ThrowIfCancellationRequested();
        Action<string> print = target == "-" ? terminal.Note : terminal.Print;
        var title = $"Coverage of the {Format.Level(report.Level)} {model?.Description ?? "regions"}";
        foreach (var line in Summary(report).Prepend(title))
        {
            print(line);
        }

        terminal.Warn([.. model?.Warnings ?? [], .. report.Warnings]);
        if (target is not null)
        {
            Destination.Write(target, [Surface(report, model?.Space)], terminal);
            terminal.Note($"Wrote the coverage surface to {Destination.Name(target)}.");
        }

        if (wantsPage)
        {
            page.Save(given, model is null ? Report.OfCoverage(title, report) : Report.OfModel(title, model).WithCoverage(report), terminal);
        }

        return report.IsUnderCovered ? Exit.UnderCoverage : Exit.Done;
    }

    private static IEnumerable<string> Summary(CoverageReport report)
    {
        var worst = report.Worst;
        var place = string.Join(", ", report.Space.Axes.Zip(worst.Theta, (axis, value) => $"{axis.Name} = {Format.Value(axis, value, axis.Upper - axis.Lower)}"));
        return
        [
            report.Verdict,
            $"  overall    {Format.Share(report.Overall)} of {Format.Count(report.Rows, "row")}",
            $"  lowest     {Format.Share(worst.Value)} ({Format.Share(worst.Lower)} to {Format.Share(worst.Upper)}) at {place}",
            $"  p-value    {Format.Number(report.PValue, 2)}, against coverage of at least {Format.Share(report.Level - report.Tolerance)} everywhere",
            .. report.Under.Select(finding => $"  too low    {finding}"),
            .. report.Over.Select(finding => $"  too high   {finding}"),
        ];
    }

    private static Column[] Surface(CoverageReport report, Space? allowed)
    {
        // The report's space has no constraints, and may end with the sample size.
        var points = Axes.Cover(report.Space).Where(point => allowed?.Contains(point.AsSpan(0, allowed.Names.Count)) ?? true).ToArray();
        var values = Array.ConvertAll(points, point => report.At(point));
        return
        [
            .. Destination.Columns(report.Space.Axes, points),
            Column.Numbers("coverage", values.Select(own => own.Value)),
            Column.Numbers("coverage_lower", values.Select(own => own.Lower)),
            Column.Numbers("coverage_upper", values.Select(own => own.Upper)),
        ];
    }

    private (CoverageReport, Model?) OfModel(ParseResult given, string file, Terminal terminal)
    {
        given.Refuse("is for a table of covered flags; a model knows its own parameters", [covered, .. space.All]);
        using var open = view.Open(given, file, terminal);
        var model = open.Model;
        var rows = Read(given, model.Space.Names, model.Layout, Observations.Labels(model.Space), terminal);
        return (Coverage.Diagnose(model, given.GetValue(level).For(model.IsLimit, terminal), rows, given.GetValue(tolerance), terminal.Token), model);
    }

    private CoverageReport OfFlags(ParseResult given, Terminal terminal)
    {
        given.Refuse("needs a model, named before the options", view.All);
        if (!space.All.Any(given.Has))
        {
            throw new UsageException("Name a model before the options, or give --parameters for a table of covered flags.");
        }

        var column = given.GetValue(covered) ?? "covered";
        var labels = space.Labels(given, given.All(data), reading.Read(given), terminal);
        var rows = Read(given, space.Names(given), Layout.Columns(column), labels, terminal);
        var flags = Enumerable.Range(0, rows.Count).Select(row => rows.Data(row)[0]).ToArray();
        if (Array.FindIndex(flags, flag => flag is not (0 or 1 or double.NaN)) is >= 0 and var bad)
        {
            throw new AnyWaldoException($"{rows.Source}, row {bad + 1}: '{column}' is {Format.Number(flags[bad])}, but it must be true or false, or 1 or 0.");
        }

        // A row with no flag is a failed one, which the library drops and counts.
        var thetas = flags.Select((flag, row) => Array.ConvertAll(rows.Parameters(row), value => double.IsNaN(flag) ? flag : value));
        return Coverage.OfFlags(
            given.GetValue(level).For(false, terminal), space.Build(given, rows, labels), thetas, flags.Select(flag => flag == 1), given.GetValue(tolerance));
    }

    private Simulations Read(ParseResult given, IEnumerable<string> parameters, Layout layout, Dictionary<string, IReadOnlyList<string>> labels, Terminal terminal)
    {
        terminal.Status($"Reading {Format.Files(given.All(data))}");
        var contents = Table.ReadAs(given.All(data), parameters, layout, reading.Read(given) with { Categories = labels }, terminal.Token);
        terminal.Warn(contents.Warnings);
        terminal.Status("Checking coverage");
        return contents.Simulations;
    }
}
