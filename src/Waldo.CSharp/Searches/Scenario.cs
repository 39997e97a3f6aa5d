namespace Waldo.CSharp;

/// <summary>An assumed truth, with a way to get its data sets. Unless given a value, a parameter of interest is at no signal.</summary>
public sealed class Scenario
{
    internal Scenario(Waldo.Scenario core) => Core = core;

    internal Waldo.Scenario Core { get; }

    /// <summary>From a thousand fresh simulations. Every condition, and every nuisance that is not measured, needs a value.</summary>
    public static Scenario OfSimulator(Simulator simulator) => new(ScenarioModule.ofSimulator(simulator.Core));

    /// <summary>From stored simulations at the truth or, failing those, the nearest to it.</summary>
    public static Scenario OfSimulations(Simulations rows) => new(ScenarioModule.ofSimulations(rows.Core));

    /// <summary>States the true value of a parameter or a condition.</summary>
    public Scenario WithValue(string name, double value) => new(ScenarioModule.withValue(name, value, Core));

    /// <summary>Sets the seed of the simulations, and of the measurements of nuisances. The default is 1.</summary>
    public Scenario WithSeed(Seed seed) => new(ScenarioModule.withSeed(seed.Core, Core));

    /// <summary>The stated values.</summary>
    public override string ToString() => Core.ToString();
}
