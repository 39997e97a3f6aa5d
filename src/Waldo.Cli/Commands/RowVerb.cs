namespace WaldoCli;

/// <summary>A command that gives one result for each observation: as text, as a table, and as a chart in a report.</summary>
internal abstract class RowVerb<T> : Verb
    where T : class
{
    private readonly Argument<string> path;
    private readonly Option<string[]> observed, copy;
    private readonly Option<string?> output;
    private readonly ReportOption report;
    private readonly MannerOptions manner;
    private readonly ReadingOptions reading;

    protected RowVerb(string name, string description)
        : base(name, description)
    {
        path = ModelArgument();
        observed = this.Files("--observed", "The observations, one in each row").Required();
        output = this.Text("--out", "FILE", $"Where to write the results: {Destination.Formats}");
        copy = CopiedColumns.AddTo(this);
        report = new(this);
        manner = new(this);
        reading = new(this, ofObservations: true);
    }

    /// <summary>Whether observations give the values of searched axes too.</summary>
    protected abstract bool NeedsSearched { get; }

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var (files, target) = (given.All(observed), given.GetValue(output));
        Destination.CheckTable(target, files);
        var wantsPage = report.IsWanted(given, files);
        using var open = manner.Open(given, given.GetRequiredValue(path), terminal);
        var (model, answer) = (open.Model, Prepare(given, open.Model));
        var copied = new CopiedColumns(given.All(copy));
        var (stream, first) = (new RowStream(model, files, copied, terminal), default(T));

        var batches = Observations.Stream(files, model.Space, model.Layout, stream.BatchSize, copied.From(reading.Read(given, terminal)), NeedsSearched, terminal).Select(rows =>
        {
            var (number, found) = (stream.Rows + 1, stream.Answer(rows.Count, (start, count) => answer([.. rows.Skip(start).Take(count)]), WarningsOf));
            first ??= found[0];
            return (First: number, Found: found);
        });

        stream.Show(batches, target, found => [.. Columns(model, found), Column.Text("flags", found.Select(own => Format.Flags(WarningsOf(own))))]);
        if (wantsPage && first is not null)
        {
            var page = Report.OfModel($"{Format.Files(files)}, row 1: {Format.Lines(first)[0]}", model).AddWarnings(WarningsOf(first));
            report.Save(given, Chart(first) is { } figure ? page.AddFigure(figure, string.Join("; ", Format.Lines(first))) : page, terminal);
        }

        return Exit.Done;
    }

    /// <summary>The function that answers some observations. What is wrong with the question itself is refused here.</summary>
    protected abstract Func<double[][], IEnumerable<T>> Prepare(ParseResult given, Model model);

    protected abstract IReadOnlyList<Warning> WarningsOf(T result);

    protected abstract Column[] Columns(Model model, List<T> found);

    protected abstract Figure? Chart(T result);
}
