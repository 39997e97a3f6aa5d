namespace WaldoCli;

/// <summary>The warnings of many rows, to be shown once each with their count and their first row.</summary>
internal sealed class WarningTally
{
    private readonly OrderedDictionary<string, (Warning First, long Row, long Count)> seen = [];

    public void Add(long row, IReadOnlyList<Warning> warnings)
    {
        foreach (var warning in warnings)
        {
            var (first, at, count) = seen.GetValueOrDefault(warning.Code, (warning, row, 0));
            seen[warning.Code] = (first, at, count + 1);
        }
    }

    public IEnumerable<string> Lines(long rows) => seen.Values.Select(own =>
        $"[{own.First.Code}] {(own.Count == 1 ? $"Row {own.Row}" : $"{own.Count:N0} of {rows:N0} rows, first row {own.Row}")}: {own.First.Message}");

    /// <summary>Shows them, after those of the model that no row repeats.</summary>
    public void Show(Terminal terminal, Model model, long rows)
    {
        foreach (var warning in model.Warnings.Where(warning => seen.GetValueOrDefault(warning.Code).First?.Message != warning.Message))
        {
            terminal.Warn($"[{warning.Code}] The model: {warning.Message}");
        }

        foreach (var line in Lines(rows))
        {
            terminal.Warn(line);
        }
    }
}
