namespace Waldo.CSharp;

/// <summary>How strongly a data set rejects a null hypothesis, such as no signal.</summary>
public sealed class Discovery
{
    internal Discovery(Waldo.Discovery core) => Core = core;

    internal Waldo.Discovery Core { get; }

    /// <summary>What was tested, and against what, in words.</summary>
    public string Description => Core.Description;

    /// <summary>The significance to quote. With searched axes it allows for having looked at all their values.</summary>
    public Significance Global => new(Core.Global);

    /// <summary>The significance at <see cref="Place"/> alone, as if that had been chosen beforehand.</summary>
    public Significance Local => new(Core.Local);

    /// <summary>The searched axes.</summary>
    public IReadOnlyList<string> Names => [.. Core.Names];

    /// <summary>Their values where the excess is largest.</summary>
    public double[] Place => Core.Place;

    /// <summary>The values of the searched axes that were tried.</summary>
    public IReadOnlyList<double[]> Places => Core.Places;

    /// <summary>The local p-value at each of <see cref="Places"/>, under the learned calibration.</summary>
    public double[] LocalPValues => Core.LocalPValues;

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>
    /// Tests a null hypothesis: the value of one parameter, such as ("signal", 0), or of all those of interest. With searched
    /// axes, leave their values out of the observation.
    /// </summary>
    public static Discovery Create(Model model, ReadOnlySpan<double> observed, params IEnumerable<(string Name, double Value)> hypothesis) =>
        new(DiscoveryModule.create(hypothesis.Select(own => own.ToTuple()), observed.ToArray(), model.Core));

    /// <summary>The test and its significance, then each warning on a line.</summary>
    public override string ToString() => Core.ToString();
}
