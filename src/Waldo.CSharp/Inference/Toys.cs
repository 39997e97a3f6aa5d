namespace Waldo.CSharp;

/// <summary>How a model runs the simulator when it is asked something. A toy is one simulation at a tested point.</summary>
/// <param name="simulator">It takes all of the model's parameters, in the model's order.</param>
public sealed class Toys(Simulator simulator)
{
    /// <summary>The simulations for each tested point: 9,999 by default, and at most a million for a significance.</summary>
    public int? Simulations { get; init; }

    /// <summary>Asks for enough simulations to bring the Monte Carlo error of an interval's ends down to this share of its length.</summary>
    public double? Accuracy { get; init; }

    /// <summary>
    /// The most simulations that the model runs in all. Unless <see cref="Simulations"/> is set, that is lowered until one
    /// result fits. A query that would pass the cap stops with an error before it does.
    /// </summary>
    public long? MaxSimulations { get; init; }

    /// <summary>The seed, on which alone the results depend. The default is 1.</summary>
    public Seed? Seed { get; init; }

    /// <summary>Is told what each query is about to cost, and then the progress of each round of simulations.</summary>
    public IProgress<Progress>? Progress { get; init; }

    /// <summary>Lets queries be cancelled, upon which they throw <see cref="OperationCanceledException"/>.</summary>
    public CancellationToken Cancellation { get; init; }

    internal Waldo.Toys Core => ToysModule.withCancellation(Cancellation, ToysModule.create(simulator.Core))
        .Set(Reporter(Progress), ToysModule.withProgress)
        .Set(Simulations, ToysModule.withSimulations)
        .Set(Accuracy, ToysModule.withAccuracy)
        .Set(MaxSimulations, ToysModule.withMaxSimulations)
        .Set(Seed?.Core, ToysModule.withSeed);

    /// <summary>The simulator and the seed.</summary>
    public override string ToString() => Core.ToString();
}
