using System.Collections.Concurrent;

namespace WaldoCli;

/// <summary>The columns of --copy, on their way from the reader to the results. Each row's are taken once, in order.</summary>
internal sealed class CopiedColumns(string[] names)
{
    private readonly ConcurrentQueue<IReadOnlyList<string>> waiting = new();

    public static Option<string[]> AddTo(Command command) => command.Names("--copy", "Columns to copy to the results, such as each row's name");

    public TableOptions From(TableOptions options) => names is [] ? options : options with { CopiedColumns = names, CopyHandler = waiting.Enqueue };

    /// <summary>The columns of the next results, with the copied ones after the rows' numbers.</summary>
    public Column[] Into(Column[] columns)
    {
        var rows = Enumerable.Range(0, columns[0].Count).Select(_ => Next()).ToArray();
        return [columns[0], .. names.Select((name, index) => Column.Text(name, rows.Select(row => row[index]))), .. columns[1..]];
    }

    /// <summary>The same for the next line on a terminal.</summary>
    public string[] Into(string[] cells) =>
        [cells[0], .. Next().Select(text => string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter))), .. cells[1..]];

    public string[] Header(string[] header) => [header[0], .. names, .. header[1..]];

    private IReadOnlyList<string> Next() => waiting.TryDequeue(out var row) ? row : [];
}
