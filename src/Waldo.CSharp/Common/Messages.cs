namespace Waldo.CSharp;

/// <summary>A reason to doubt a result, carried on that result.</summary>
public sealed class Warning
{
    internal Warning(Waldo.Warning core) => Core = core;

    internal Waldo.Warning Core { get; }

    /// <summary>A short, stable name for the kind of doubt, such as "thin-calibration". Programs should match on this.</summary>
    public string Code => Core.Code;

    /// <summary>What was found and what to do about it, in one line.</summary>
    public string Message => Core.Message;

    /// <summary>The message.</summary>
    public override string ToString() => Message;
}

/// <summary>How far a long computation has come.</summary>
public sealed record Progress
{
    internal Progress(string stage, double fraction, long simulations = 0) => (Stage, Fraction, Simulations) = (stage, fraction, simulations);

    /// <summary>Above 0 in a report that comes before a query runs the simulator: about the most that it will take.</summary>
    public long Simulations { get; }

    /// <summary>What is being done, in words for a person, such as "Calibrating".</summary>
    public string Stage { get; }

    /// <summary>The share of this stage that is done, from 0 to 1.</summary>
    public double Fraction { get; }
}
