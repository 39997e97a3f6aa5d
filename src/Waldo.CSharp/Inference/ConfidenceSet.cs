namespace Waldo.CSharp;

/// <summary>The parameter values whose tests accept one data set. Arrays are copies, in the order of <see cref="Names"/>.</summary>
public sealed class ConfidenceSet
{
    internal ConfidenceSet(Waldo.ConfidenceSet core) => Core = core;

    internal Waldo.ConfidenceSet Core { get; }

    /// <summary>The chance that such a set holds the true parameters.</summary>
    public double Level => Core.Level;

    /// <summary>The parameters that the set is about.</summary>
    public IReadOnlyList<string> Names => [.. Core.Names];

    /// <summary>False if the data set could not be used, as when a value is missing. The warnings say why.</summary>
    public bool IsAnswered => Core.IsAnswered;

    /// <summary>Whether every value was rejected, which says that the data fits the simulator poorly everywhere.</summary>
    public bool IsEmpty => Core.IsEmpty;

    /// <summary>The bias-corrected point estimate.</summary>
    public double[] Estimate => Core.Estimate;

    /// <summary>Where the test's own p-value is highest. For the Waldo statistic that is the conditional mean, bias and all.</summary>
    public double[] Peak => Core.Peak;

    /// <summary>
    /// The lowest value of each parameter in the set; NaN if there is none. With several parameters this is the
    /// projection of the joint set, which is wider than the interval of <see cref="Model.ForParameter"/>.
    /// </summary>
    public double[] Lower => Core.Lower;

    /// <summary>The highest value of each parameter in the set, as for <see cref="Lower"/>.</summary>
    public double[] Upper => Core.Upper;

    /// <summary>The Monte Carlo error of each value of <see cref="Lower"/>, if toys found it; else NaN.</summary>
    public double[] LowerError => Core.LowerError;

    /// <summary>The same for <see cref="Upper"/>.</summary>
    public double[] UpperError => Core.UpperError;

    /// <summary>
    /// What the set's tests rest on: "learned" critical values; toys, which make each test "guaranteed"; or toys and a search
    /// for the nuisances, which is "simulated". The ends, the pieces and the size are an outline, which is always found by a search.
    /// </summary>
    public string Basis => Core.Basis;

    /// <summary>The parameter values that toys tested, from which the outline was drawn. It is 0 for a learned set.</summary>
    public int TestedValues => Core.TestedValues;

    /// <summary>The pieces of a set of one parameter, in order. Empty for several parameters.</summary>
    public IReadOnlyList<Interval> Intervals => [.. Core.Intervals.Select(interval => new Interval(interval))];

    /// <summary>The length, area or volume in the parameters' units. Along an integer axis, values are counted.</summary>
    public double Size => Core.Size;

    /// <summary>The standard error of <see cref="Size"/> where that comes from sampling, and 0 where it comes from a grid.</summary>
    public double SizeError => Core.SizeError;

    /// <summary>The number of separate pieces. Above three parameters it is estimated from a sample of the set.</summary>
    public int Pieces => Core.Pieces;

    /// <summary>What is unusual about the set, and reasons to doubt its guarantee.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>The result as one would quote it, such as "3.2 +0.4 −0.3 (68.3%)". A set in pieces lists them all.</summary>
    public string Text => Core.Text;

    /// <summary>The labels of a categorical parameter that the set holds, with any values of the others. Empty for other kinds.</summary>
    public IReadOnlyList<string> Categories(string name) => [.. Core.Categories(name)];

    /// <summary>Whether the test accepts these values. It is exact in any dimension.</summary>
    public bool Contains(ReadOnlySpan<double> theta) => Core.Contains(theta.ToArray());

    /// <summary>The quoted result, then each warning on a line.</summary>
    public override string ToString() => Core.ToString();
}
