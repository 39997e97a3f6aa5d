namespace Waldo.CSharp;

/// <summary>The values that a result takes over repeated experiments, at the usual five quantiles.</summary>
public sealed class SensitivityBand
{
    internal SensitivityBand(Waldo.SensitivityBand core) => Core = core;

    internal Waldo.SensitivityBand Core { get; }

    /// <summary>The 2.3% quantile.</summary>
    public double MinusTwo => Core.MinusTwo;

    /// <summary>The 15.9% quantile.</summary>
    public double MinusOne => Core.MinusOne;

    /// <summary>The value that half of all experiments fall below.</summary>
    public double Median => Core.Median;

    /// <summary>The 84.1% quantile.</summary>
    public double PlusOne => Core.PlusOne;

    /// <summary>The 97.7% quantile.</summary>
    public double PlusTwo => Core.PlusTwo;

    /// <summary>The median, then the two bands.</summary>
    public override string ToString() => Core.ToString();
}

/// <summary>What an experiment can expect of its limit or its interval, before its data is seen.</summary>
public sealed class Sensitivity
{
    internal Sensitivity(Waldo.Sensitivity core) => Core = core;

    internal Waldo.Sensitivity Core { get; }

    /// <summary>The parameter.</summary>
    public string Name => Core.Name;

    /// <summary>The level of the limit or the interval.</summary>
    public double Level => Core.Level;

    /// <summary>The assumed value on each axis of the model's space. NaN where stored rows could have any.</summary>
    public double[] Truth => Core.Truth;

    /// <summary>The expected lower end. For an upper limit it is the bound.</summary>
    public SensitivityBand Lower => new(Core.Lower);

    /// <summary>The expected upper end. For a lower limit it is the bound.</summary>
    public SensitivityBand Upper => new(Core.Upper);

    /// <summary>The lower end for the data of <see cref="WithObserved"/>; NaN without that.</summary>
    public double ObservedLower => Core.ObservedLower;

    /// <summary>The upper end for that data.</summary>
    public double ObservedUpper => Core.ObservedUpper;

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>The median and the bands of the ends of a model's sets, if the scenario is true. The model must be of one parameter.</summary>
    public static Sensitivity Create(Model model, double level, Scenario scenario) =>
        new(SensitivityModule.create(level, scenario.Core, model.Core));

    /// <summary>The median significance with which a null hypothesis would be rejected, if the scenario is true.</summary>
    public static Significance Significance(Model model, Scenario scenario, params IEnumerable<(string Name, double Value)> hypothesis) =>
        new(SensitivityModule.significance(hypothesis.Select(own => own.ToTuple()), scenario.Core, model.Core));

    /// <summary>Adds the result for real data, to be shown beside the bands. The values of searched axes are left out of it.</summary>
    public Sensitivity WithObserved(ReadOnlySpan<double> observed) => new(SensitivityModule.withObserved(observed.ToArray(), Core));

    /// <summary>The expected ends and any observed set, then each warning on a line.</summary>
    public override string ToString() => Core.ToString();
}
