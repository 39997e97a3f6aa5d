namespace WaldoCli;

/// <summary>Reading what a model is asked about: data, its conditions, and values that are named in options.</summary>
internal static class Observations
{
    public static Dictionary<string, IReadOnlyList<string>> Labels(Space space) =>
        space.Axes.Where(axis => axis.Categories.Count > 0).ToDictionary(axis => axis.Name, axis => axis.Categories);

    /// <summary>Each data set followed by its conditions. Those that are searched over may be left out.</summary>
    public static IEnumerable<IReadOnlyList<double[]>> Stream(string[] files, Space space, Layout layout, int size, TableOptions options, bool withSearched, Terminal terminal)
    {
        var names = space.Axes.Where(axis => axis.IsCondition && (withSearched || !axis.IsSearched)).Select(axis => axis.Name).ToArray();
        return names is []
            ? Table.StreamObservations(files, layout, size, options, terminal.Token)
            : Table.Stream(files, names, layout, size, options with { Categories = Labels(space) }, terminal.Token)
                .Select(rows => Enumerable.Range(0, rows.Count).Select(row => rows.Data(row).Concat(rows.Parameters(row)).ToArray()).ToArray());
    }

    /// <summary>A value from an option: a number, or one of the axis's labels.</summary>
    public static (string Name, double Value) Value((string Name, string Text) setting, Space space)
    {
        var axis = space.Axes.FirstOrDefault(own => own.Name.Equals(setting.Name, StringComparison.OrdinalIgnoreCase));
        var labels = axis?.Categories.ToList() ?? [];
        return (setting.Name, labels.IndexOf(setting.Text) is >= 0 and var place ? axis!.CategoryValues[place] : Reader.Finite(setting.Text)
            ?? throw new UsageException($"'{setting.Name}' takes {(labels is [] ? "a number" : $"one of {Format.List(labels)}")}, not '{setting.Text}'."));
    }

    /// <summary>Values of an axis as a column: numbers, or their labels.</summary>
    public static Column Column(string name, Axis axis, IEnumerable<double> values) =>
        axis.Categories.Count == 0
            ? Waldo.CSharp.Column.Numbers(name, values)
            : Waldo.CSharp.Column.Text(name, values.Select(value => double.IsNaN(value) ? "" : axis.Text(value)));
}
