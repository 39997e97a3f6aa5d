namespace Waldo.CSharp;

/// <summary>One piece of a set of one parameter. Both ends belong to it.</summary>
public sealed class Interval
{
    private readonly Waldo.Interval core;

    internal Interval(Waldo.Interval core) => this.core = core;

    /// <summary>The lower end.</summary>
    public double Lower => core.Lower;

    /// <summary>The upper end.</summary>
    public double Upper => core.Upper;

    /// <summary>The Monte Carlo error of the lower end, if toys found it; else NaN.</summary>
    public double LowerError => core.LowerError;

    /// <summary>The same for the upper end.</summary>
    public double UpperError => core.UpperError;

    /// <summary>The two ends in brackets.</summary>
    public override string ToString() => core.ToString();
}

/// <summary>A quantity at one parameter value, with bounds that show its uncertainty.</summary>
public sealed class PointValue
{
    internal PointValue(Waldo.PointValue core) => Core = core;

    internal Waldo.PointValue Core { get; }

    /// <summary>A copy of the parameter values.</summary>
    public double[] Theta => Core.Theta;

    /// <summary>The estimate.</summary>
    public double Value => Core.Value;

    /// <summary>The lower end of a 95% interval.</summary>
    public double Lower => Core.Lower;

    /// <summary>The upper end of a 95% interval.</summary>
    public double Upper => Core.Upper;

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>The estimate, its interval and the place.</summary>
    public override string ToString() => Core.ToString();
}

/// <summary>
/// The test of one parameter value against one data set. A test that could not be made has NaN values, is not covered,
/// and says why in its warnings.
/// </summary>
public sealed class TestResult
{
    private readonly Waldo.TestResult core;

    internal TestResult(Waldo.TestResult core) => this.core = core;

    /// <summary>The statistic. Large values reject.</summary>
    public double Statistic => core.Statistic;

    /// <summary>The largest statistic that the test accepts.</summary>
    public double CriticalValue => core.CriticalValue;

    /// <summary>The chance of a statistic at least this large, if the parameter value is true.</summary>
    public double PValue => core.PValue;

    /// <summary>Whether the test accepts: Statistic ≤ CriticalValue, or equally PValue > 1 − level.</summary>
    public bool Covered => core.Covered;

    /// <summary>What the test rests on, as for <see cref="Model.Basis"/>.</summary>
    public string Basis => core.Basis;

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => core.Warnings.IsEmpty ? [] : Wrap(core.Warnings);

    /// <summary>The decision, with its numbers and warnings.</summary>
    public override string ToString() => core.ToString();
}

/// <summary>The loss of one network after each epoch of its training.</summary>
public sealed class TrainingCurve
{
    private readonly Waldo.TrainingCurve core;

    internal TrainingCurve(Waldo.TrainingCurve core) => this.core = core;

    /// <summary>What the network learns, such as "mean" or "posterior".</summary>
    public string Name => core.Name;

    /// <summary>The mean loss on the training rows.</summary>
    public IReadOnlyList<double> Training => [.. core.Training];

    /// <summary>The mean loss on held-out rows. The weights of its lowest epoch are kept.</summary>
    public IReadOnlyList<double> Validation => [.. core.Validation];

    /// <summary>The name, the epochs and the lowest held-out loss.</summary>
    public override string ToString() => core.ToString();
}
