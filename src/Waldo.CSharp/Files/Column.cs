using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>A named column of one batch of a table that is being written. Its values are copied.</summary>
public sealed class Column
{
    private Column(IO.Column core) => Core = core;

    internal IO.Column Core { get; }

    /// <summary>The column's heading.</summary>
    public string Name => Core.Name;

    /// <summary>The number of rows in this batch.</summary>
    public int Count => Core.Count;

    /// <summary>Numbers, written with the digits that read back to the same value.</summary>
    public static Column Numbers(string name, IEnumerable<double> values) => new(ColumnModule.numbers(name, values));

    /// <summary>Whole numbers, such as row numbers and counts.</summary>
    public static Column Integers(string name, IEnumerable<long> values) => new(ColumnModule.integers(name, values));

    /// <summary>Values written as true and false.</summary>
    public static Column Booleans(string name, IEnumerable<bool> values) => new(ColumnModule.booleans(name, values));

    /// <summary>Text, which stays text in a spreadsheet whatever it starts with.</summary>
    public static Column Text(string name, IEnumerable<string> values) => new(ColumnModule.text(name, values));

    /// <summary>The heading and the number of rows.</summary>
    public override string ToString() => Core.ToString();
}
