using System.Diagnostics;

namespace WaldoCli;

/// <summary>Answers the rows of files a batch at a time, in bounded memory, and keeps count of them and their warnings.</summary>
internal sealed class RowStream(Model model, string[] files, CopiedColumns copied, Terminal terminal)
{
    private const int ValuesInBatch = 1 << 21;
    private static readonly TimeSpan LongestStep = TimeSpan.FromSeconds(0.25);
    // Toys report their own progress, and their rounds must not depend on the clock, or a run could not be resumed.
    private readonly bool simulates = model.Basis != "learned";
    private int step = 8;

    public long Rows { get; private set; }

    public WarningTally Warnings { get; } = new();

    // Toys are shared within a batch. Without them a smaller one is quicker, as less of it outlives a garbage collection.
    public int BatchSize => (int)Math.Clamp(
        ValuesInBatch / model.Layout.Shape.Aggregate(Math.Max(1L, model.Layout.Names.Count) * model.MostDraws, (cells, extent) => cells * extent), 16, simulates ? 8192 : 2048);

    /// <summary>
    /// Answers the next rows, of which the function is given ranges. The ranges grow while they are quick, so that
    /// progress shows and Ctrl+C is heard however costly a row is. No answer depends on them.
    /// </summary>
    public List<T> Answer<T>(int count, Func<int, int, IEnumerable<T>> answer, Func<T, IReadOnlyList<Warning>> warningsOf)
    {
        var answers = new List<T>(count);
        while (answers.Count < count)
        {
            terminal.Token.ThrowIfCancellationRequested();
            var (start, size, began) = (answers.Count, Math.Min(simulates ? count : step, count - answers.Count), Stopwatch.GetTimestamp());
            try
            {
                answers.AddRange(answer(start, size));
            }
            catch (AnyWaldoException) when (!simulates)
            {
                NameRow(start, size, answer);
                throw;
            }

            step = Stopwatch.GetElapsedTime(began) < LongestStep ? Math.Min(2 * step, 1 << 16) : step;
            terminal.Status($"{Format.Count(Rows + answers.Count, "row")} answered");
        }

        answers.ForEach(own => Warnings.Add(++Rows, warningsOf(own)));
        return answers;
    }

    /// <summary>
    /// The same items, each made on another thread while the one before it is used, so that reading and writing overlap
    /// with the answers. An error arrives in its turn.
    /// </summary>
    public static IEnumerable<T> Ahead<T>(IEnumerable<T> items)
    {
        using var source = items.GetEnumerator();

        // A thread of its own leaves the pool to the parallel loops.
        Task<bool> Next() => Task.Factory.StartNew(source.MoveNext, CancellationToken.None, TaskCreationOptions.LongRunning, TaskScheduler.Default);
        var next = Next();
        try
        {
            while (next.GetAwaiter().GetResult())
            {
                var current = source.Current;
                next = Next();
                yield return current;
            }
        }
        finally
        {
            Task.WaitAny(next);
        }
    }

    /// <summary>Prints each result under its row's number, or else writes a table of that number and the given columns.</summary>
    public void Show<T>(IEnumerable<(long First, List<T> Found)> batches, string? target, Func<List<T>, Column[]> columns)
        where T : class
    {
        if (target is null)
        {
            foreach (var (row, own) in batches.SelectMany(batch => batch.Found.Select((own, index) => (batch.First + index, own))))
            {
                foreach (var (index, line) in Format.Lines(own).Index())
                {
                    terminal.Print(index == 0 ? $"{string.Join(", ", copied.Into([$"Row {row}"]))}: {line}" : $"  {line}");
                }
            }
        }
        else
        {
            Destination.Write(
                target, batches.Select(batch => copied.Into([Column.Integers("row", batch.Found.Select((_, index) => batch.First + index)), .. columns(batch.Found)])), terminal);
        }

        Finish(target);
    }

    public void Finish(string? path)
    {
        Warnings.Show(terminal, model, Rows);
        if (path is not (null or "-"))
        {
            terminal.Note($"Wrote {Format.Count(Rows, "row")} to {path}.");
        }
    }

    // The library counts rows within a range, so the row at fault is found by asking about each alone.
    private void NameRow<T>(int start, int size, Func<int, int, IEnumerable<T>> answer)
    {
        for (var row = start; row < start + size; row++)
        {
            try
            {
                _ = answer(row, 1).ToArray();
            }
            catch (AnyWaldoException error)
            {
                throw new AnyWaldoException($"{Format.Files(files)}, row {Rows + row + 1}: {error.Message}", error);
            }
        }
    }
}
