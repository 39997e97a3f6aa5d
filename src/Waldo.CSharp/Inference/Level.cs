namespace Waldo.CSharp;

/// <summary>Confidence levels that are stated in standard deviations of a normal distribution.</summary>
public static class Level
{
    /// <summary>The level of a limit: the chance of lying below so many deviations, such as 99.865% for 3.</summary>
    public static double OneSided(double sigmas) => Waldo.Level.oneSided(sigmas);

    /// <summary>The level of a set: the chance of lying within so many deviations, such as 99.73% for 3.</summary>
    public static double TwoSided(double sigmas) => Waldo.Level.twoSided(sigmas);
}
