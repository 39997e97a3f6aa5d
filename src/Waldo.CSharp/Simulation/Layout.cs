namespace Waldo.CSharp;

/// <summary>What the numbers of one data set mean. A data set is always a flat array.</summary>
public sealed partial record Layout
{
    internal Layout(Waldo.Layout core) => Core = core;

    internal Waldo.Layout Core { get; }

    /// <summary>The most cells that an image may have.</summary>
    public static int MaxCells => LayoutModule.maxCells;

    /// <summary>The names of the columns, or of the values of one draw, event or step. Empty for images.</summary>
    public IReadOnlyList<string> Names => [.. Core.Names];

    /// <summary>The extent of an image along each axis, or the steps of a series. Empty for other layouts.</summary>
    public IReadOnlyList<int> Shape => [.. Core.Shape];

    /// <summary>One of "columns", "draws", "events", "series", "image" and "sparse-image".</summary>
    public string Kind => Core.Kind;

    /// <summary>One value for each name.</summary>
    public static Layout Columns(params IEnumerable<string> names) => new(LayoutModule.columns(names));

    /// <summary>A sample of n exchangeable draws, one after another, each with one value for each name. n may vary by row.</summary>
    public static Layout Draws(params IEnumerable<string> names) => new(LayoutModule.draws(names));

    /// <summary>A list of events, laid out as draws are. Their number is part of the data, and may be 0.</summary>
    public static Layout Events(params IEnumerable<string> names) => new(LayoutModule.events(names));

    /// <summary>A sequence, such as a light curve: so many steps in order, each with one value for each name. NaN is a gap.</summary>
    public static Layout Series(int steps, params IEnumerable<string> names) => new(LayoutModule.series(steps, names));

    /// <summary>A 1-D, 2-D or 3-D image with every cell given, the last axis varying fastest.</summary>
    public static Layout Image(params IEnumerable<int> shape) => new(LayoutModule.image(shape));

    /// <summary>An image given as pairs: a cell's index, then its value. Other cells are 0; repeats add up.</summary>
    public static Layout SparseImage(params IEnumerable<int> shape) => new(LayoutModule.sparseImage(shape));

    /// <summary>The labels that a column's values stand for. Empty for a column of numbers.</summary>
    public IReadOnlyList<string> Categories(string name) => [.. Core.Categories(name)];

    /// <summary>Says that a plain column is text in files. In a data set its labels are 0, 1, 2 and so on, unless they are all numbers.</summary>
    public Layout WithCategories(string name, params IEnumerable<string> labels) => new(LayoutModule.withCategories(name, labels, Core));

    /// <summary>The kind, with the names or the shape.</summary>
    public override string ToString() => Core.ToString();
}
