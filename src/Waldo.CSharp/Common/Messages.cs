namespace Waldo.CSharp;

/// <summary>Input that Waldo cannot use. The message is one line that names the cause and, where there is one, the fix.</summary>
/// <remarks>Catch its base, <see cref="AnyWaldoException"/>, to handle the errors of every Waldo package.</remarks>
/// <param name="message">The cause and the fix.</param>
/// <param name="cause">The underlying exception, if any.</param>
public sealed class WaldoException(string message, Exception? cause = null) : AnyWaldoException(message, cause);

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
    internal Progress(string stage, double fraction) => (Stage, Fraction) = (stage, fraction);

    /// <summary>What is being done, in words for a person, such as "Calibrating".</summary>
    public string Stage { get; }

    /// <summary>The share of this stage that is done, from 0 to 1.</summary>
    public double Fraction { get; }
}
