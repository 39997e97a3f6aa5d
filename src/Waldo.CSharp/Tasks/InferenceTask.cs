namespace Waldo.CSharp;

/// <summary>A ready-made inference problem: parameters, a prior and a simulator. <see cref="Catalog"/> holds them.</summary>
public sealed class InferenceTask
{
    private readonly Tasks.InferenceTask core;

    internal InferenceTask(Tasks.InferenceTask core) => this.core = core;

    /// <summary>The name that <see cref="Catalog.Find"/> and the command line know it by.</summary>
    public string Name => core.Name;

    /// <summary>The model and the prior, in one line.</summary>
    public string Description => core.Description;

    /// <summary>The parameters and their bounds.</summary>
    public Space Space => new(core.Space);

    /// <summary>The prior to train on. It may be much narrower than the space, or reach past it.</summary>
    public Prior Prior => new(core.Prior);

    /// <summary>The simulator, with its data's layout.</summary>
    public Simulator Simulator => new(core.Simulator);

    /// <summary>What the numbers of one data set mean.</summary>
    public Layout Layout => new(core.Layout);

    /// <summary>The recommended number of simulations to train on.</summary>
    public int TrainingRows => core.TrainingRows;

    /// <summary>The recommended number of simulations to calibrate on.</summary>
    public int CalibrationRows => core.CalibrationRows;

    /// <summary>A point of the space at which to simulate an example observation.</summary>
    public double[] TypicalParameters => core.TypicalParameters;

    /// <summary>Whether <see cref="ExactMoments"/> is available.</summary>
    public bool HasExactMoments => core.HasExactMoments;

    /// <summary>The posterior mean and covariance of the parameters under <see cref="Prior"/>, given one data set.</summary>
    public (double[] Mean, double[][] Covariance) ExactMoments(ReadOnlySpan<double> data) =>
        core.ExactMoments(data.ToArray()).ToValueTuple();

    /// <summary>The name and the description.</summary>
    public override string ToString() => core.ToString();
}
