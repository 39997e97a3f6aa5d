namespace WaldoCli;

/// <summary>The option that asks for an HTML report.</summary>
internal sealed class ReportOption(Command command)
{
    private readonly Option<string?> option = command.Value<string?>(
        "--report",
        "FILE.html",
        "Also write a page with charts, which needs no network",
        text => Path.GetExtension(text).ToUpperInvariant() is ".HTML" or ".HTM" ? text : throw new UsageException("a name that ends in .html"));

    public Option Option => option;

    /// <summary>Whether a report is wanted. It checks that one can be written.</summary>
    public bool IsWanted(ParseResult given, IEnumerable<string> inputs)
    {
        Destination.Check(given.GetValue(option), inputs);
        return given.Has(option);
    }

    public void Save(ParseResult given, Report? report, Terminal terminal)
    {
        if (report is not null && given.GetValue(option) is { } path)
        {
            terminal.Token.ThrowIfCancellationRequested();
            terminal.Status("Drawing the report");
            report.AddNote("Command", Format.Command(given)).Save(path);
            terminal.Note($"Wrote the report to {path}.");
        }
    }
}
