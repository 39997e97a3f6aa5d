namespace Waldo.CSharp;

/// <summary>
/// What the first stage says before calibration. It is pulled towards the training prior and has no guarantee; it is
/// here to be compared with the confidence sets. Its regions are models, so every diagnostic can check them.
/// </summary>
public static class Baseline
{
    /// <summary>The model of prediction regions: the conditional mean ± so many deviations, or that ellipsoid.</summary>
    public static Model Prediction(Model model) => new(Waldo.Baseline.prediction(model.Core));

    /// <summary>The model of highest-posterior-density credible regions. It needs a posterior estimator.</summary>
    public static Model HighestDensity(Model model) => new(Waldo.Baseline.highestDensity(model.Core));

    /// <summary>The conditional moments of the parameters of interest for each data set; on a log axis, of the logarithm.</summary>
    public static IReadOnlyList<(double[] Mean, double[][] Covariance)> Moments(Model model, IEnumerable<double[]> observed) =>
        [.. Waldo.Baseline.moments(observed, model.Core).Select(moments => moments.ToValueTuple())];

    /// <summary>Draws of the parameters of interest from the posterior of one data set.</summary>
    public static IReadOnlyList<double[]> PosteriorSamples(Model model, Seed seed, int count, ReadOnlySpan<double> observed) =>
        Waldo.Baseline.posteriorSamples(seed.Core, count, observed.ToArray(), model.Core);

    /// <summary>The log posterior density of each row's parameters of interest given its data, in the parameters' own units.</summary>
    public static double[] PosteriorLogDensity(Model model, Simulations rows) =>
        Waldo.Baseline.posteriorLogDensity(rows.Core, model.Core);
}
