namespace Waldo.CSharp;

/// <summary>A column or array that a file holds and Waldo did not use.</summary>
public sealed class IgnoredColumn
{
    private readonly IO.IgnoredColumn core;

    internal IgnoredColumn(IO.IgnoredColumn core) => this.core = core;

    /// <summary>The column's name; empty if it has none.</summary>
    public string Name => core.Name;

    /// <summary>Why it was left out, as a phrase that follows the name, such as "is a running counter".</summary>
    public string Reason => core.Reason;

    /// <summary>The name and the reason.</summary>
    public override string ToString() => core.ToString();
}

/// <summary>Simulations read from files, with an account of the files' columns.</summary>
public sealed class TableContents
{
    private readonly IO.TableContents core;

    internal TableContents(IO.TableContents core) => this.core = core;

    /// <summary>One row for each row of the files, failed ones included.</summary>
    public Simulations Simulations => new(core.Simulations);

    /// <summary>The columns or arrays that were used as data.</summary>
    public IReadOnlyList<string> DataColumns => [.. core.DataColumns];

    /// <summary>The columns and arrays that are neither parameters nor data, each with the reason.</summary>
    public IReadOnlyList<IgnoredColumn> Ignored => [.. core.Ignored.Select(column => new IgnoredColumn(column))];

    /// <summary>What Waldo decided on its own, and the user should check.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>The simulations, then each warning on a line.</summary>
    public override string ToString() => core.ToString();
}
