namespace Waldo.CSharp;

/// <summary>A part of the parameter space in which coverage differs from the level by more than chance and the tolerance allow.</summary>
public sealed class CoverageFinding
{
    private readonly Waldo.CoverageFinding core;

    internal CoverageFinding(Waldo.CoverageFinding core) => this.core = core;

    /// <summary>The part in words, such as "where mu is 4 to 5".</summary>
    public string Place => core.Place;

    /// <summary>The lowest corner of a box around the part.</summary>
    public double[] Lower => core.Lower;

    /// <summary>The highest corner of that box.</summary>
    public double[] Upper => core.Upper;

    /// <summary>The number of rows in the part.</summary>
    public int Rows => core.Rows;

    /// <summary>The share of those rows that were covered.</summary>
    public double Coverage => core.Coverage;

    /// <summary>The coverage, the place and the number of rows.</summary>
    public override string ToString() => core.ToString();
}

/// <summary>Coverage as a function of the parameters, with a verdict.</summary>
public sealed class CoverageReport
{
    internal CoverageReport(Waldo.CoverageReport core) => Core = core;

    internal Waldo.CoverageReport Core { get; }

    /// <summary>The axes of the surface: all the parameters, nuisances included, then the sample size if that varies.</summary>
    public Space Space => new(Core.Space);

    /// <summary>The coverage that the regions claim.</summary>
    public double Level => Core.Level;

    /// <summary>The departure from the level that the verdict lets pass.</summary>
    public double Tolerance => Core.Tolerance;

    /// <summary>The number of rows used.</summary>
    public int Rows => Core.Rows;

    /// <summary>The share of all rows that were covered. It can be right while coverage is wrong everywhere.</summary>
    public double Overall => Core.Overall;

    /// <summary>The verdict. If coverage is nowhere below Level − Tolerance, it is true in at most 5% of reports.</summary>
    public bool IsUnderCovered => Core.IsUnderCovered;

    /// <summary>The p-value behind the verdict, corrected for looking everywhere.</summary>
    public double PValue => Core.PValue;

    /// <summary>Separate places where coverage is too low, clearest first.</summary>
    public IReadOnlyList<CoverageFinding> Under => [.. Core.Under.Select(finding => new CoverageFinding(finding))];

    /// <summary>Separate places where coverage is higher than claimed. Sets there are valid, but larger than they need be.</summary>
    public IReadOnlyList<CoverageFinding> Over => [.. Core.Over.Select(finding => new CoverageFinding(finding))];

    /// <summary>Where the fitted surface is lowest.</summary>
    public PointValue Worst => new(Core.Worst);

    /// <summary>Reasons to doubt the report itself.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>The verdict in plain words.</summary>
    public string Verdict => Core.Verdict;

    /// <summary>The fitted coverage at a point of <see cref="Space"/>, with a pointwise 95% band.</summary>
    public PointValue At(ReadOnlySpan<double> theta) => new(Core.At(theta.ToArray()));

    /// <summary>The verdict, the overall and the lowest coverage, and the warnings.</summary>
    public override string ToString() => Core.ToString();
}
