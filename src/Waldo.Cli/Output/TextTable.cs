namespace WaldoCli;

/// <summary>A table for a person, printed a batch at a time. Its last columns may be text, which is aligned left.</summary>
internal sealed class TextTable(Terminal terminal, string[] header, int textColumns = 0)
{
    private int[]? widths;

    public void Print(IEnumerable<string[]> batch)
    {
        string[][] rows = widths is null ? [header, .. batch] : [.. batch];
        widths = [.. header.Select((_, column) => rows.Select(row => row[column].Length).Append(widths?[column] ?? 0).Max())];
        foreach (var row in rows)
        {
            var cells = row.Select((cell, column) => column < header.Length - textColumns ? cell.PadLeft(widths[column]) : cell.PadRight(widths[column]));
            terminal.Print(string.Join("  ", cells).TrimEnd());
        }
    }
}
