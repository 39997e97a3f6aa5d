using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>A distribution of parameter vectors to simulate from. It shapes the sets' size, never their coverage.</summary>
public sealed partial class Prior
{
    internal Prior(Waldo.Prior core) => Core = core;

    internal Waldo.Prior Core { get; }

    /// <summary>A prior over so many parameters that draws with your function.</summary>
    public static Prior Custom(int dimension, Func<Random, double[]> draw) =>
        new(PriorModule.custom(dimension, FuncConvert.FromFunc(draw)));

    /// <summary>One parameter, uniform between two values.</summary>
    public static Prior Uniform(double lower, double upper) => new(PriorModule.uniform(lower, upper));

    /// <summary>One parameter, normal with the given mean and standard deviation (not variance).</summary>
    public static Prior Normal(double mean, double deviation) => new(PriorModule.normal(mean, deviation));

    /// <summary>One parameter whose logarithm is uniform between the logarithms of two positive values.</summary>
    public static Prior LogUniform(double lower, double upper) => new(PriorModule.logUniform(lower, upper));

    /// <summary>Independent priors side by side, in the order of the space's axes.</summary>
    public static Prior Product(params IEnumerable<Prior> priors) =>
        new(PriorModule.product(priors.Select(prior => prior.Core)));

    /// <summary>Uniform over a space: log-uniform on log axes, whole numbers on integer axes, and within its constraints.</summary>
    public static Prior OfSpace(Space space) => new(PriorModule.ofSpace(space.Core));

    /// <summary>For calibration and for checks: as <see cref="OfSpace"/>, but two draws in five lie on or near the faces and corners of the box.</summary>
    public static Prior WithEdges(Space space) => new(PriorModule.withEdges(space.Core));

    /// <summary>Draws parameter vectors: the same ones that <see cref="Simulator.Run"/> uses for this seed.</summary>
    public IReadOnlyList<double[]> Sample(Seed seed, int rows) => PriorModule.sample(seed.Core, rows, Core);

    /// <summary>The number of parameters.</summary>
    public override string ToString() => Core.ToString();
}
