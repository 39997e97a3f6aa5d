namespace FacadeTests;

/// <summary>x ~ N(μ, 1), whose exact 95% interval is x ± 1.96.</summary>
internal static class Shift
{
    public static readonly Space Space = Space.Box(("mu", -10, 10));
    public static readonly Simulator Simulator = Simulator.Create((random, theta) => [theta[0] + random.NextNormal()]);
    public static readonly Estimator Exact = Estimator.OfMoments("exact", data => ([data[0]], [[1.0]]));
    public static readonly Pipeline Plan = new(Space, Simulator) { Estimator = Exact, CalibrationRows = 4000 };
    private static readonly Lazy<Model> Fitted = new(() => (Plan with { Limits = true }).Fit(seed: 1));

    public static Model Model => Fitted.Value;

    /// <summary>A 95% quantile of |N(0, 1)| from 4,000 rows has a standard error of 0.03, and more where it may vary with μ.</summary>
    public static void AssertNearExact(Model model, double tolerance = 0.25)
    {
        var set = model.ConfidenceSet(0.95, [1.0]);
        Assert.Equal(1 - 1.96, set.Lower[0], tolerance);
        Assert.Equal(1 + 1.96, set.Upper[0], tolerance);
    }

    public static Simulations Rows(Seed seed, int count) => Simulator.Run(seed, count, Space, Prior.OfSpace(Space));
}

internal sealed class Folder : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("waldo-");

    public string this[string name] => Path.Combine(folder.FullName, name);

    public void Dispose() => folder.Delete(true);
}

/// <summary>Unlike System.Progress, it is called before the work goes on.</summary>
internal sealed class Watcher(Action<Progress> report) : IProgress<Progress>
{
    public void Report(Progress value) => report(value);
}
