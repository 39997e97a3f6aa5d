namespace Waldo.CSharp;

/// <summary>The source of all randomness: an immutable value that splits into independent streams. An int converts to one.</summary>
public readonly partial record struct Seed
{
    internal Seed(Waldo.Seed core) => Core = core;

    internal Waldo.Seed Core { get; }

    /// <summary>The seed for a number. Equal numbers give equal results, at any thread count.</summary>
    public static Seed OfInt(int value) => new(SeedModule.ofInt(value));

    /// <inheritdoc cref="OfInt"/>
    public static implicit operator Seed(int value) => OfInt(value);

    /// <summary>The seed of an independent stream, which depends on this seed and the index alone.</summary>
    public Seed Split(int index) => new(SeedModule.split(index, Core));

    /// <summary>A fresh generator at the start of the seed's stream. Its NextDouble is never exactly 0 or 1.</summary>
    public Random Random() => SeedModule.random(Core);

    /// <summary>The seed's number.</summary>
    public override string ToString() => Core.ToString();
}

/// <summary>Draws that most simulators need and System.Random lacks.</summary>
public static class RandomExtensions
{
    /// <summary>A draw from the standard normal distribution.</summary>
    public static double NextNormal(this Random random) => Waldo.RandomExtensions.NextNormal(random);

    /// <summary>A draw from the Poisson distribution with the given mean, which may be 0.</summary>
    public static int NextPoisson(this Random random, double mean) => Waldo.RandomExtensions.NextPoisson(random, mean);

    /// <summary>A draw from the exponential distribution with the given mean.</summary>
    public static double NextExponential(this Random random, double mean) => Waldo.RandomExtensions.NextExponential(random, mean);

    /// <summary>A draw from the gamma distribution whose mean is the shape times the scale.</summary>
    public static double NextGamma(this Random random, double shape, double scale) => Waldo.RandomExtensions.NextGamma(random, shape, scale);

    /// <summary>A draw from the beta distribution whose mean is a / (a + b).</summary>
    public static double NextBeta(this Random random, double a, double b) => Waldo.RandomExtensions.NextBeta(random, a, b);

    /// <summary>A draw from Student's t distribution.</summary>
    public static double NextStudentT(this Random random, double freedom) => Waldo.RandomExtensions.NextStudentT(random, freedom);

    /// <summary>The successes in so many trials, each with the same chance.</summary>
    public static int NextBinomial(this Random random, int trials, double chance) => Waldo.RandomExtensions.NextBinomial(random, trials, chance);
}
