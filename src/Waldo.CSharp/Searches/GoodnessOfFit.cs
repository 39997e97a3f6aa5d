namespace Waldo.CSharp;

/// <summary>How far one value of a data set, or a run of neighbours, lies from what the best parameters predict.</summary>
public sealed class Pull
{
    internal Pull(Waldo.Pull core) => Core = core;

    internal Waldo.Pull Core { get; }

    /// <summary>The column, step, bin or run.</summary>
    public string Name => Core.Name;

    /// <summary>The difference in standard deviations, positive for an excess. It is not corrected for the number of values.</summary>
    public double Value => Core.Value;

    /// <summary>The name and the difference.</summary>
    public override string ToString() => Core.ToString();
}

/// <summary>Whether any parameter values in the space explain a data set.</summary>
public sealed class GoodnessOfFit
{
    internal GoodnessOfFit(Waldo.GoodnessOfFit core) => Core = core;

    internal Waldo.GoodnessOfFit Core { get; }

    /// <summary>The calibrated test. A small p-value says that the simulator, within these bounds, does not describe the data.</summary>
    public Significance Significance => new(Core.Significance);

    /// <summary>Its p-value. NaN if the data set could not be used; the warnings then say why.</summary>
    public double PValue => Core.PValue;

    /// <summary>The parameters that come closest, nuisances included.</summary>
    public double[] Best => Core.Best;

    /// <summary>The scatter of the data around them, over the simulator's noise.</summary>
    public double Scatter => Core.Scatter;

    /// <summary>The pull of each value, in the data's order. Lists of draws or events are judged by their histograms.</summary>
    public IReadOnlyList<Pull> Pulls => [.. Core.Pulls.Select(own => new Pull(own))];

    /// <summary>The pulls of the data's correlations, and then of your own summaries.</summary>
    public IReadOnlyList<Pull> Patterns => [.. Core.Patterns.Select(pull => new Pull(pull))];

    /// <summary>The five values or patterns that disagree most, worst first.</summary>
    public IReadOnlyList<Pull> Worst => [.. Core.Worst.Select(own => new Pull(own))];

    /// <summary>The run of neighbouring values that disagrees most as a whole.</summary>
    public Pull WorstRun => new(Core.WorstRun);

    /// <summary>Reasons to doubt this result.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>Tests one data set. The model must have been fitted with <see cref="Pipeline.GoodnessOfFit"/>.</summary>
    public static GoodnessOfFit Create(Model model, ReadOnlySpan<double> observed) =>
        new(GoodnessOfFitModule.create(observed.ToArray(), model.Core));

    /// <summary>Tests each data set, on all cores.</summary>
    public static IReadOnlyList<GoodnessOfFit> OfEach(Model model, IEnumerable<double[]> observed) =>
        Array.ConvertAll(GoodnessOfFitModule.ofEach(observed, model.Core), own => new GoodnessOfFit(own));

    /// <summary>The p-value and what disagrees most, then each warning on a line.</summary>
    public override string ToString() => Core.ToString();
}
