namespace WaldoCli;

/// <summary>Files that a command writes. They are checked before the work, which may take hours.</summary>
internal static class Destination
{
    public const string Formats = ".csv, .tsv, .json (each also with .gz) or .parquet; - is CSV on standard output";

    /// <summary>Refuses a path that cannot be written, or that is one of the command's other files.</summary>
    public static void Check(string? path, params IEnumerable<string?> others)
    {
        if (path is null or "-")
        {
            return;
        }

        var full = string.IsNullOrWhiteSpace(path) ? throw new UsageException("The name of an output file is empty.") : Path.GetFullPath(path);
        if (others.Any(other => !string.IsNullOrWhiteSpace(other) && Path.GetFullPath(other) == full))
        {
            throw new UsageException($"{path} is given twice, and writing it would replace the other. Choose another name.");
        }

        // A file is written by renaming a new one over it, which must not happen to a device.
        if (Path.GetDirectoryName(full) is "/dev" or "/dev/fd")
        {
            throw new UsageException($"{path} is a device or a pipe, not a file. For results on standard output, use --out -.");
        }

        ModelFile.CheckWritable(path);
    }

    /// <summary>As Check. It also starts the table and abandons it, which tries the extension.</summary>
    public static void CheckTable(string? path, params IEnumerable<string?> others)
    {
        Check(path, others);
        try
        {
            if (path is not (null or "-"))
            {
                Table.Write(path, Enumerable.Range(0, 1).Select<int, Column[]>(_ => throw new OperationCanceledException()));
            }
        }
        catch (OperationCanceledException)
        {
            // The path can be written, and any earlier file is untouched.
        }
    }

    public static void Write(string path, IEnumerable<Column[]> batches, Terminal terminal)
    {
        terminal.Token.ThrowIfCancellationRequested();
        if (path == "-")
        {
            Table.WriteCsv(terminal.Out, batches.Select(batch =>
            {
                terminal.Status("");
                return batch;
            }));
        }
        else
        {
            Table.Write(path, batches);
        }
    }

    /// <summary>Writes vectors as one column for each axis.</summary>
    public static IEnumerable<Column> Columns(IEnumerable<Axis> axes, IReadOnlyList<double[]> vectors, string prefix = "") =>
        axes.Select((axis, index) => Observations.Column(prefix + axis.Name, axis, vectors.Select(vector => vector[index])));

    public static string Name(string path) => path == "-" ? "standard output" : path;
}
