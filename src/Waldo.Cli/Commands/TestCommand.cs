namespace WaldoCli;

internal sealed class TestCommand : Verb
{
    private readonly Argument<string> path;
    private readonly Option<string[]> data, copy;
    private readonly Option<StatedLevel> level;
    private readonly Option<string?> output;
    private readonly Option<bool> significance;
    private readonly ViewOptions view;
    private readonly ReadingOptions reading;

    public TestCommand()
        : base("test", "Test each row's parameter values against that row's data.")
    {
        path = ModelArgument();
        data = this.Files("--data", "Rows of data, with the parameter values to test").Required();
        level = this.Level();
        output = this.Text("--out", "FILE", $"Where to write the results: {Destination.Formats}");
        copy = CopiedColumns.AddTo(this);
        significance = this.Flag("--significance", "Each p-value with its bounds and its Z; with --exact, from up to --simulations [default: 1000000]");
        view = new(this);
        reading = new(this);
    }

    public override string[] Examples => ["model.waldo --data rows.csv --out tests.csv", "model.waldo --data null.csv --exact --task counting --significance"];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var (files, target) = (given.All(data), given.GetValue(output));
        Destination.CheckTable(target, files);
        given.AtMostOne(significance, level);
        using var open = view.Open(given, given.GetRequiredValue(path), terminal);
        var (model, options) = (open.Model, reading.Read(given, terminal) with { Categories = Observations.Labels(open.Model.Space) });
        var confidence = given.GetValue(level).For(model.IsLimit, terminal);
        var copied = new CopiedColumns(given.All(copy));
        var stream = new RowStream(model, files, copied, terminal);
        var tables = Table.Stream(files, Needed(model, files[0], options), model.Layout, stream.BatchSize, copied.From(options), terminal.Token);
        if (given.Has(significance))
        {
            SignificanceTable.Write(model, tables, stream, target);
            return Exit.Done;
        }

        // A level that the model cannot support is no fault of the first row.
        model.ConfidenceSets(confidence, []);
        var batches = RowStream.Ahead(tables).Select(rows =>
            (First: stream.Rows + 1, Tests: stream.Answer(rows.Count, (start, count) => model.TestRows(confidence, Slice(rows, start, count)), test => test.Warnings)));

        if (target is null)
        {
            var table = new TextTable(terminal, copied.Header(["row", "statistic", "critical_value", "p_value", "covered", "flags"]), textColumns: 1);
            foreach (var (first, tests) in batches)
            {
                if (first == 1)
                {
                    terminal.Print($"Covered means that the row's values lie in its {Format.Level(confidence)} {model.Description}.");
                }

                table.Print(tests.Select((test, index) => copied.Into(Cells(first + index, test))));
            }
        }
        else
        {
            Destination.Write(target, RowStream.Ahead(batches).Select(batch => copied.Into(Columns(batch.First, batch.Tests))), terminal);
        }

        stream.Finish(target);
        return Exit.Done;
    }

    // A derived quantity is computed from all the parameters, unless the table has a column of its own for it.
    private static IReadOnlyList<string> Needed(Model model, string file, TableOptions options) =>
        model.DerivedNames.Contains(model.Names[0]) && (FitCommand.IsPipe(file) || !Table.ColumnNames(file, options).Contains(model.Names[0], StringComparer.OrdinalIgnoreCase))
            ? model.Space.Names
            : [.. model.Names, .. model.ConditionNames];

    private static Simulations Slice(Simulations rows, int start, int count) =>
        count == rows.Count ? rows
        : Simulations.Create(
            rows.ParameterNames, rows.Layout, Enumerable.Range(start, count).Select(rows.Parameters), Enumerable.Range(start, count).Select(rows.Data));

    private static string[] Cells(long row, TestResult test) =>
    [
        $"{row}", Format.Number(test.Statistic), Format.Number(test.CriticalValue), Format.Number(test.PValue),
        test.Covered ? "true" : "false", Format.Flags(test.Warnings),
    ];

    private static Column[] Columns(long first, List<TestResult> tests) =>
    [
        Column.Integers("row", tests.Select((_, index) => first + index)),
        Column.Numbers("statistic", tests.Select(test => test.Statistic)),
        Column.Numbers("critical_value", tests.Select(test => test.CriticalValue)),
        Column.Numbers("p_value", tests.Select(test => test.PValue)),
        Column.Booleans("covered", tests.Select(test => test.Covered)),
        Column.Text("flags", tests.Select(test => Format.Flags(test.Warnings))),
        Column.Text("basis", tests.Select(test => test.Basis)),
    ];
}
