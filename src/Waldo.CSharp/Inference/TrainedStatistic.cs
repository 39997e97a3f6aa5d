namespace Waldo.CSharp;

/// <summary>A statistic as it was trained, before calibration. It can be calibrated any number of times.</summary>
public sealed class TrainedStatistic
{
    internal TrainedStatistic(Waldo.TrainedStatistic core) => Core = core;

    internal Waldo.TrainedStatistic Core { get; }

    /// <summary>The layout that every data set must have.</summary>
    public Layout Layout => new(Core.Layout);

    /// <summary>The statistic's name.</summary>
    public string Statistic => Core.Statistic;

    /// <summary>For auto and the likelihood ratios: what was chosen, and by how much it won. Empty for other statistics.</summary>
    public string Choice => Core.Choice;

    /// <summary>The estimator's name; "none" if the statistic uses none.</summary>
    public string Estimator => Core.Estimator;

    /// <summary>The number of usable simulations that it learned from.</summary>
    public int TrainingRows => Core.TrainingRows;

    /// <summary>The learning curve of each of its networks.</summary>
    public IReadOnlyList<TrainingCurve> TrainingCurves => [.. Core.TrainingCurves.Select(curve => new TrainingCurve(curve))];

    /// <summary>What the training found doubtful.</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(Core.Warnings);

    /// <summary>The parts, then each warning on a line.</summary>
    public override string ToString() => Core.ToString();
}
