namespace Waldo.CSharp;

/// <summary>Which of a list of parameter values lie in one data set's confidence set.</summary>
public sealed class Membership
{
    private readonly Waldo.Membership core;

    internal Membership(Waldo.Membership core) => this.core = core;

    /// <summary>How many of the list's points the set holds.</summary>
    public int Count => core.Count;

    /// <summary>False if the data set could not be used, as when a value is missing. It then holds nothing.</summary>
    public bool IsAnswered => core.IsAnswered;

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>Whether the set holds the values at this place in the list, counted from 0.</summary>
    public bool Contains(int index) => core.Contains(index);

    /// <summary>For each of the list's points, whether the set holds it.</summary>
    public bool[] ToArray() => core.ToArray();

    /// <summary>The count, then each warning on a line.</summary>
    public override string ToString() => core.ToString();
}
