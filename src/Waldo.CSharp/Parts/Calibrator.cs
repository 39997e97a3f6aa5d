using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>A way to learn the statistic's distribution at every parameter value. It alone decides whether sets are valid.</summary>
public sealed partial class Calibrator
{
    private Calibrator(Waldo.Calibrator core) => Core = core;

    internal Waldo.Calibrator Core { get; }

    /// <summary>The default: the whole distribution as a smooth function of the parameters, with no tuning.</summary>
    public static Calibrator Standard => new(CalibratorModule.standard);

    /// <summary>A network trained on the pinball loss at several levels, with others interpolated.</summary>
    public static Calibrator Pinball => new(CalibratorModule.pinball);

    /// <summary>A quantile regression forest.</summary>
    public static Calibrator Forest => new(CalibratorModule.forest);

    /// <summary>Sample quantiles at fixed points that were each simulated many times; elsewhere, those of the nearest point.</summary>
    public static Calibrator MonteCarlo => new(CalibratorModule.monteCarlo);

    /// <summary>The large-sample χ² distribution of the Waldo statistic. It learns nothing, so its sets have no guarantee.</summary>
    public static Calibrator ChiSquare => new(CalibratorModule.chiSquare);

    /// <summary>The calibrator's name, as in model files and on the command line.</summary>
    public string Name => Core.Name;

    /// <summary>
    /// Your own calibrator: from the calibration rows' parameters and statistics, to a function that gives the critical
    /// value at a parameter vector and a level, increasing in the level. Where the sample size varies it is one more
    /// parameter, the last. A model file holds the rows, and loading it fits again.
    /// </summary>
    public static Calibrator Custom(string name, Func<double[][], double[], Func<double[], double, double>> fit) =>
        new(CalibratorModule.custom(name, FuncConvert.FromFunc(
            (double[][] thetas, double[] statistics) => FuncConvert.FromFunc(fit(thetas, statistics)))));

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}
