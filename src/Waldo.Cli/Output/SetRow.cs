using System.Globalization;

namespace WaldoCli;

/// <summary>What a table shows of one confidence set.</summary>
internal sealed class SetRow(ConfidenceSet set, IReadOnlyList<Axis> axes)
{
    private readonly double[] estimate = set.Estimate, lower = set.Lower, upper = set.Upper, lowerError = set.LowerError, upperError = set.UpperError;
    private readonly double level = set.Level, size = set.Size, sizeError = set.SizeError;
    private readonly int pieces = set.Pieces, tested = set.TestedValues;
    private readonly string text = set.Text, basis = set.Basis;

    private readonly string intervals = Intervals(set);

    private readonly string[] held = [.. axes.Select(axis => axis.Categories.Count == 0 ? "" : string.Join(';', set.Categories(axis.Name)))];

    public IReadOnlyList<Warning> Warnings { get; } = set.Warnings;

    /// <summary>The pieces of a set of one parameter, with all their digits.</summary>
    public static string Intervals(ConfidenceSet set) =>
        string.Join(' ', set.Intervals.Select(piece => string.Create(CultureInfo.InvariantCulture, $"[{piece.Lower}, {piece.Upper}]")));

    /// <summary>A set finds its estimate when asked for it, so rows are made on all cores.</summary>
    public static SetRow[] Of(IReadOnlyList<ConfidenceSet> sets, IReadOnlyList<Axis> axes)
    {
        var rows = new SetRow[sets.Count];
        Parallel.For(0, sets.Count, index => rows[index] = new SetRow(sets[index], axes));
        return rows;
    }

    /// <summary>Categories have no ends, so in their place stands the list of those in the set.</summary>
    public static Column[] Columns(IReadOnlyList<Axis> axes, bool withErrors, long first, IReadOnlyList<SetRow> rows) =>
    [
        Column.Integers("row", rows.Select((_, index) => first + index)),
        Column.Numbers("level", rows.Select(row => row.level)),
        .. axes.SelectMany<Axis, Column>((axis, place) =>
        [
            Observations.Column($"estimate_{axis.Name}", axis, rows.Select(row => row.estimate[place])),
            .. axis.Categories.Count > 0
                ? [Column.Text($"categories_{axis.Name}", rows.Select(row => row.held[place]))]
                : new[] { Column.Numbers($"lower_{axis.Name}", rows.Select(row => row.lower[place])), Column.Numbers($"upper_{axis.Name}", rows.Select(row => row.upper[place])) },
        ]),
        Column.Numbers("size", rows.Select(row => row.size)),
        Column.Integers("pieces", rows.Select(row => (long)row.pieces)),
        Column.Text("flags", rows.Select(row => Format.Flags(row.Warnings))),
        axes.Count == 1 ? Column.Text("intervals", rows.Select(row => row.intervals)) : Column.Numbers("size_error", rows.Select(row => row.sizeError)),
        Column.Text("text", rows.Select(row => row.text)),
        Column.Text("basis", rows.Select(row => row.basis)),
        .. axes.Select(axis => axis.Name).Take(withErrors ? axes.Count : 0).SelectMany((name, axis) => new[]
        {
            Column.Numbers($"mc_error_lower_{name}", rows.Select(row => row.lowerError[axis])),
            Column.Numbers($"mc_error_upper_{name}", rows.Select(row => row.upperError[axis])),
        }),
        .. withErrors ? [Column.Integers("tested_values", rows.Select(row => (long)row.tested))] : Array.Empty<Column>(),
    ];

    public static string[] Header(IReadOnlyList<Axis> axes, bool withErrors) =>
    [
        "row",
        .. axes.SelectMany(axis => (axis.Categories.Count > 0 ? "estimate categories" : "estimate lower upper").Split(' ').Select(kind => $"{kind}_{axis.Name}")),
        "size", "pieces",
        .. withErrors ? ["mc_error"] : Array.Empty<string>(),
        .. axes.Count == 1 ? ["text"] : Array.Empty<string>(), "flags",
    ];

    public string[] Cells(long row, bool withErrors) =>
    [
        $"{row}",
        .. estimate.SelectMany((value, axis) => axes[axis].Categories.Count > 0
            ? [Format.Value(axes[axis], value, 1), held[axis]]
            : new[] { value, lower[axis], upper[axis] }.Select(own => Format.Within(own, upper[axis] - lower[axis]))),
        Format.Number(size) + (sizeError > 0 ? $" ± {Format.Number(sizeError, 2)}" : ""),
        $"{pieces}",
        .. withErrors ? [Format.Number(lowerError.Concat(upperError).Max(), 2)] : Array.Empty<string>(),
        .. estimate.Length == 1 ? [text] : Array.Empty<string>(),
        Format.Flags(Warnings),
    ];
}
