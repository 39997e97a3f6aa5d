namespace WaldoCli;

/// <summary>The options that ask for an HTML report, and for its first chart as a drawing.</summary>
internal sealed class ReportOption(Command command)
{
    private readonly Option<string?> page = File(command, "--report", "Also write a page with charts, which needs no network", ".html", ".htm");
    private readonly Option<string?> chart = File(command, "--chart", "Also write the main chart as a drawing, for a paper", ".svg");
    private readonly Option<string?> title = command.Text("--title", "TEXT", "With --chart: the words above it, which may be none");
    private readonly Option<(string Name, string Value)[]> labels = command.Values<(string, string)>(
        "--label", "A=TEXT", "With --chart: the words on an axis, such as \"mass=Mass (GeV)\"; it may be repeated",
        text => text.Split('=', 2) is [not "" and var axis, var words] ? [(axis, words)] : throw new UsageException("NAME=TEXT"));

    public Option[] Options => [page, chart];

    /// <summary>Whether a report or a chart is wanted. It checks that they can be written.</summary>
    public bool IsWanted(ParseResult given, IReadOnlyList<string> inputs)
    {
        given.Refuse("needs --chart", given.Has(chart) ? [] : [title, labels]);
        Destination.Check(given.GetValue(page), inputs);
        Destination.Check(given.GetValue(chart), inputs);
        return Options.Any(given.Has);
    }

    public void Save(ParseResult given, Report? report, Terminal terminal)
    {
        if (report is not null && given.GetValue(page) is { } path)
        {
            terminal.Token.ThrowIfCancellationRequested();
            terminal.Status("Drawing the report");
            report.AddNote("Command", Format.Command(given)).Save(path);
            terminal.Note($"Wrote the report to {path}.");
        }

        if (report is not null && given.GetValue(chart) is { } drawing)
        {
            terminal.Token.ThrowIfCancellationRequested();
            terminal.Status("Drawing the chart");
            var figure = report.Figures() is [var first, ..] ? first : throw new AnyWaldoException($"This result has no chart, so {drawing} was not written.");
            given.All(labels).Aggregate(figure.WithTitle(given.GetValue(title) ?? figure.Title), (own, label) => own.WithLabel(label.Name, label.Value)).Save(drawing);
            terminal.Note($"Wrote the chart to {drawing}.");
        }
    }

    private static Option<string?> File(Command command, string name, string description, params string[] endings) =>
        command.Value<string?>(name, $"FILE{endings[0]}", description, text =>
            endings.Contains(Path.GetExtension(text), StringComparer.OrdinalIgnoreCase) ? text : throw new UsageException($"a name that ends in {endings[0]}"));
}
