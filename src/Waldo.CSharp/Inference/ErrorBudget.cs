namespace Waldo.CSharp;

/// <summary>What the data says of one nuisance parameter, and what that does to a result.</summary>
public sealed class Impact
{
    private readonly Waldo.Impact core;

    internal Impact(Waldo.Impact core) => this.core = core;

    /// <summary>The nuisance's name.</summary>
    public string Name => core.Name;

    /// <summary>Its estimate from the data.</summary>
    public double Estimate => core.Estimate;

    /// <summary>The standard error of that estimate.</summary>
    public double Error => core.Error;

    /// <summary>How far the result moves as the nuisance rises by one standard error: the mean slope from <see cref="ShiftDown"/> to <see cref="ShiftUp"/>.</summary>
    public double Shift => core.Shift;

    /// <summary>How far it moves if the nuisance is fixed one error above its estimate, or at its bound if that is nearer.</summary>
    public double ShiftUp => core.ShiftUp;

    /// <summary>The same below. In a measurement the two can differ in size. A fitted model gives a straight line.</summary>
    public double ShiftDown => core.ShiftDown;

    /// <summary>How far the estimate lies from the nuisance's measurement, in that measurement's errors. NaN if it has none.</summary>
    public double Pull => core.Pull;

    /// <summary>The estimate, its error and the shift.</summary>
    public override string ToString() => core.ToString();
}

/// <summary>Where the length of one interval comes from. The split rests on a normal approximation, and carries no guarantee.</summary>
public sealed class ErrorBudget
{
    internal ErrorBudget(Waldo.ErrorBudget own) => Core = own;

    internal Waldo.ErrorBudget Core { get; }

    /// <summary>The interval.</summary>
    public ConfidenceSet Set => new(Core.Set);

    /// <summary>Half of the interval's extent.</summary>
    public double Total => Core.Total;

    /// <summary>What would be left of that if every nuisance were known.</summary>
    public double Statistical => Core.Statistical;

    /// <summary>The rest, which adds to <see cref="Statistical"/> in quadrature.</summary>
    public double Systematic => Core.Systematic;

    /// <summary>The nuisances, from the one that moves the result most.</summary>
    public IReadOnlyList<Impact> Impacts => [.. Core.Impacts.Select(impact => new Impact(impact))];

    /// <summary>The interval of a model of one parameter or derived quantity, with what each nuisance adds to it.</summary>
    public static ErrorBudget Create(Model model, double level, ReadOnlySpan<double> observed) =>
        new(ErrorBudgetModule.create(level, observed.ToArray(), model.Core));

    /// <summary>The budget of a set that this model has already given for this data set.</summary>
    public static ErrorBudget OfSet(Model model, ConfidenceSet set, ReadOnlySpan<double> observed) =>
        new(ErrorBudgetModule.ofSet(set.Core, observed.ToArray(), model.Core));

    /// <summary>The interval with its two parts, then each nuisance on a line.</summary>
    public override string ToString() => Core.ToString();
}
