namespace Waldo.CSharp;

/// <summary>Checking coverage, independently of how the regions were calibrated.</summary>
public static class Coverage
{
    /// <summary>The shortfall that a verdict lets pass unless told otherwise: 1 point at 95%, about 2 at 68.3%.</summary>
    public static double DefaultTolerance(double level) => Waldo.Coverage.defaultTolerance(level);

    /// <summary>
    /// The coverage of a model's sets, or a baseline's, across the space. The simulations must be fresh ones that cover
    /// the whole space, nuisances included. A tolerance is a proportion such as 0.01.
    /// </summary>
    public static CoverageReport Diagnose(Model model, double level, Simulations fresh, double? tolerance = null) =>
        new(Waldo.Coverage.diagnoseWithin(tolerance ?? DefaultTolerance(level), level, fresh.Core, model.Core));

    /// <summary>The same, until a token stops it with an OperationCanceledException.</summary>
    public static CoverageReport Diagnose(Model model, double level, Simulations fresh, double? tolerance, CancellationToken cancellationToken) =>
        new(Waldo.Coverage.diagnoseCancellable(cancellationToken, tolerance ?? DefaultTolerance(level), level, fresh.Core, model.Core));

    /// <summary>Diagnoses regions of any origin, from true parameters and whether each one's region held it.</summary>
    public static CoverageReport OfFlags(
        double level, Space space, IEnumerable<double[]> thetas, IEnumerable<bool> covered, double? tolerance = null) =>
        new(Waldo.Coverage.ofFlagsWithin(tolerance ?? DefaultTolerance(level), level, space.Core, thetas, covered));

    /// <summary>Brute-force coverage at each point, from repeated simulations there, with exact binomial bounds.</summary>
    public static IReadOnlyList<PointValue> AtPoints(
        Model model, Simulator simulator, Seed seed, int repeats, double level, IEnumerable<double[]> points) =>
        Wrap(Waldo.Coverage.atPoints(seed.Core, repeats, level, points, simulator.Core, model.Core));

    /// <summary>The power curve: how often data simulated at the truth rejects each alternative, with exact binomial bounds.</summary>
    public static IReadOnlyList<PointValue> Power(
        Model model, Simulator simulator, Seed seed, int repeats, double level, ReadOnlySpan<double> truth, IEnumerable<double[]> alternatives) =>
        Wrap(Waldo.Coverage.power(seed.Core, repeats, level, truth.ToArray(), alternatives, simulator.Core, model.Core));

    /// <summary>The mean size of the sets at each point, from repeated simulations there, with a 95% interval for that mean.</summary>
    public static IReadOnlyList<PointValue> ExpectedSize(
        Model model, Simulator simulator, Seed seed, int repeats, double level, IEnumerable<double[]> points) =>
        Wrap(Waldo.Coverage.expectedSize(seed.Core, repeats, level, points, simulator.Core, model.Core));
}
