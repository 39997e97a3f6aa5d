namespace Waldo.CSharp;

/// <summary>How strongly a data set rejects one parameter value: from toys at that value, or else from the learned calibration.</summary>
public sealed class Significance
{
    private readonly Waldo.Significance core;

    internal Significance(Waldo.Significance core) => this.core = core;

    /// <summary>The statistic of the data set. Large values reject.</summary>
    public double Statistic => core.Statistic;

    /// <summary>A valid p-value, which is never 0. NaN if the test could not be made; the warnings then say why.</summary>
    public double PValue => core.PValue;

    /// <summary>The lower end of a 95% interval for the p-value that endless simulations would give. With toys it is exact.</summary>
    public double PLower => core.PLower;

    /// <summary>The upper end of that interval.</summary>
    public double PUpper => core.PUpper;

    /// <summary>The p-value in standard deviations of a normal distribution, one-sided.</summary>
    public double Z => core.Z;

    /// <summary>The Z of <see cref="PUpper"/>.</summary>
    public double ZLower => core.ZLower;

    /// <summary>The Z of <see cref="PLower"/>, which is infinite if no toy exceeded the data.</summary>
    public double ZUpper => core.ZUpper;

    /// <summary>The toys whose statistic was at least the data's; with nuisances, at the values with the highest p-value.</summary>
    public long Exceedances => core.Exceedances;

    /// <summary>The toys among which those were counted. It is 0 for a learned p-value.</summary>
    public long Simulations => core.Simulations;

    /// <summary>Whether the data is beyond the reach of the toys or the calibration rows, so that more of them could only raise Z.</summary>
    public bool IsBound => core.IsBound;

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>The p-value and Z with their bounds, then each warning on a line.</summary>
    public override string ToString() => core.ToString();
}
