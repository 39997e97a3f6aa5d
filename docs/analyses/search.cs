// A search for a peak, with systematic uncertainties. docs/analyses.md explains it.
#:project ../../src/Waldo.CSharp
#:property PublishAot=false

using Waldo.CSharp;

var quick = args.Contains("--quick");

// The cross-section is in fb. The two nuisances were measured elsewhere.
var space = Space.Box(("signal", 0, 12))
    .WithMeasured("background", 1, 0.1)
    .WithMeasured("efficiency", 0.6, 0.05);

// Counts in twelve bins of mass, from 20 / fb of data: a falling background, and a peak in the seventh bin.
var simulator = Simulator.Create((random, theta) =>
[
    .. Enumerable.Range(0, 12).Select(bin =>
    {
        var peak = Math.Exp(-0.5 * Math.Pow(bin - 6, 2)) / Math.Sqrt(Math.Tau);
        return (double)random.NextPoisson((theta[1] * 120 * Math.Exp(-bin / 6.0)) + (theta[0] * theta[2] * 20 * peak));
    }),
]);

// In your own analysis this is the measurement.
var observed = simulator.RunAt(seed: 3, space, [[2.0, 1.05, 0.6]]).Data(0);

// Half of the budget goes on toys without a signal, which say how rare such an excess is.
var result = new Experiment(space, simulator) { Null = ("signal", 0) }.Measure(seed: 1, budget: quick ? 2000 : 20_000, observed);
var (excess, limit, band) = (result.Significance("signal", 0), result.ClsLimit(0.95, "signal"), result.ExpectedLimit(0.95, "signal"));

Console.WriteLine($"The excess has a significance of {(excess.IsBound ? "at least " : "")}{excess.Z:F1}σ (p = {excess.PValue:G2}).");
Console.WriteLine($"Cross-sections above {limit.Upper[0]:F1} fb are excluded at 95% CLs.");
Console.WriteLine($"With no signal the median limit is {band.Median:F1} fb, and 68% of limits lie from {band.MinusOne:F1} to {band.PlusOne:F1} fb.");

foreach (var warning in limit.Warnings.Concat(excess.Warnings).DistinctBy(warning => warning.Code))
{
    Console.WriteLine($"warning: {warning}");
}

Plot.MeasuredFit(result).WithTitle("").Save("search.svg");
