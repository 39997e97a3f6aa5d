using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>The parameter vectors that a run simulates at, one for each row.</summary>
public sealed class Design
{
    private Design(IO.Design core) => Core = core;

    internal IO.Design Core { get; }

    /// <summary>Draws from a prior: the same ones as in <see cref="Simulator.Run"/>.</summary>
    public static Design Sample(int rows, Space space, Prior prior) => new(DesignModule.sample(rows, space.Core, prior.Core));

    /// <summary>The given parameter vectors, in order. They are copied.</summary>
    public static Design At(Space space, IEnumerable<double[]> thetas) => new(DesignModule.at(space.Core, thetas));

    /// <summary>The number of rows, and the space.</summary>
    public override string ToString() => Core.ToString();
}
