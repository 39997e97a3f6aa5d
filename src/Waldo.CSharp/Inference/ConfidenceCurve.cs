using System.Collections;

namespace Waldo.CSharp;

/// <summary>The p-values of some parameter values for one data set, in their order. NaN stands for values outside the space.</summary>
public sealed class ConfidenceCurve : IReadOnlyList<double>
{
    private readonly Waldo.ConfidenceCurve core;

    internal ConfidenceCurve(Waldo.ConfidenceCurve core) => this.core = core;

    /// <summary>The number of p-values.</summary>
    public int Count => core.Length;

    /// <summary>Reasons to doubt the curve, each at the worst of its points.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>The p-value at a place in the list, counted from 0.</summary>
    public double this[int index] => core[index];

    /// <summary>The p-values in turn.</summary>
    public IEnumerator<double> GetEnumerator() => ((IEnumerable<double>)core).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    /// <summary>The p-values, then each warning on a line.</summary>
    public override string ToString() => core.ToString();
}
