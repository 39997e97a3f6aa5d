namespace Waldo.CSharp;

/// <summary>The shadow of a joint set on the plane of two parameters, on a grid that just surrounds it.</summary>
public sealed class Projection
{
    private readonly Waldo.Projection core;

    internal Projection(Waldo.Projection core) => this.core = core;

    /// <summary>The grid's values of the first parameter. Empty if the set is.</summary>
    public IReadOnlyList<double> X => core.X;

    /// <summary>The grid's values of the second parameter.</summary>
    public IReadOnlyList<double> Y => core.Y;

    /// <summary>What is unusual about the set, and reasons to doubt it.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>Projects a data set's confidence set onto two parameters, with about so many cells along each.</summary>
    public static Projection Create(Model model, double level, string x, string y, int cells, ReadOnlySpan<double> observed) =>
        new(ProjectionModule.create(level, x, y, cells, observed.ToArray(), model.Core));

    /// <summary>At least 0 where some point of the set has the values X[i] and Y[j], and negative elsewhere.</summary>
    public double Margin(int i, int j) => core.Margin(i, j);

    /// <summary>The size of the grid.</summary>
    public override string ToString() => core.ToString();
}
