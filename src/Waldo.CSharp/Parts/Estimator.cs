using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>A way to estimate the conditional mean and covariance of the parameters. It decides how small the sets are.</summary>
public sealed partial class Estimator
{
    private Estimator(Waldo.Estimator core) => Core = core;

    internal Waldo.Estimator Core { get; }

    /// <summary>The estimator used when none is chosen.</summary>
    public static Estimator Standard => new(EstimatorModule.standard);

    /// <summary>Networks that predict the mean by least squares, and the full covariance of their out-of-sample errors.</summary>
    public static Estimator Mlp => new(EstimatorModule.mlp);

    /// <summary><see cref="Mlp"/> with convolutions, quick on sparse images. Plain columns are read as a 1-D signal.</summary>
    public static Estimator Cnn => new(EstimatorModule.cnn);

    /// <summary>Local linear regression, for data of a few columns.</summary>
    public static Estimator LocalLinear => new(EstimatorModule.localLinear);

    /// <summary>A mixture density network: a posterior whose moments have a closed form.</summary>
    public static Estimator Mdn => new(EstimatorModule.mdn);

    /// <summary>A masked autoregressive flow, as in the paper.</summary>
    public static Estimator Maf => new(EstimatorModule.maf);

    /// <summary>A neural spline flow: the most flexible posterior.</summary>
    public static Estimator Nsf => new(EstimatorModule.nsf);

    /// <summary>The data already holds moments from your own model: columns mean_a, var_a and, for every pair or none, cov_a_b.</summary>
    public static Estimator GivenMoments => new(EstimatorModule.givenMoments);

    /// <summary>The data already is a sample from your own posterior, laid out as draws of the parameters of interest.</summary>
    public static Estimator GivenSamples => new(EstimatorModule.givenSamples);

    /// <summary>The estimator's name, as in model files and on the command line.</summary>
    public string Name => Core.Name;

    /// <summary>The columns that <see cref="GivenMoments"/> reads, from those a table has. It throws if one is missing.</summary>
    public static IReadOnlyList<string> MomentColumns(IEnumerable<string> parameters, IEnumerable<string> available) =>
        [.. EstimatorModule.momentColumns(parameters, available)];

    /// <summary>Your own function from a data set to the mean and covariance of the parameters of interest.</summary>
    public static Estimator OfMoments(string name, Func<double[], (double[] Mean, double[][] Covariance)> moments) =>
        new(EstimatorModule.ofMoments(name, FuncConvert.FromFunc((double[] data) => moments(data).ToTuple())));

    /// <summary>Your own posterior sampler, from a generator and a data set to draws of the parameters of interest.</summary>
    public static Estimator OfSampler(string name, Func<Random, double[], double[][]> sample) =>
        new(EstimatorModule.ofSampler(name, FuncConvert.FromFunc(sample)));

    /// <summary>
    /// Your own least-squares regressor: from rows of features and rows of targets, both standardised, to a function
    /// that predicts the targets. A model file holds the rows, and loading it fits again.
    /// </summary>
    public static Estimator OfRegressor(string name, Func<Random, double[][], double[][], Func<double[], double[]>> fit) =>
        new(EstimatorModule.ofRegressor(name, FuncConvert.FromFunc(
            (Random random, double[][] features, double[][] targets) => FuncConvert.FromFunc(fit(random, features, targets)))));

    /// <summary>Sets the widths of a network's hidden layers.</summary>
    public Estimator WithHiddenLayers(params IEnumerable<int> widths) => new(EstimatorModule.withHiddenLayers(widths, Core));

    /// <summary>Sets the most passes over the training rows. The default depends on their number.</summary>
    public Estimator WithEpochs(int epochs) => new(EstimatorModule.withEpochs(epochs, Core));

    /// <summary>Sets the number of rows in each training step.</summary>
    public Estimator WithBatchSize(int rows) => new(EstimatorModule.withBatchSize(rows, Core));

    /// <summary>Sets the peak learning rate of AdamW.</summary>
    public Estimator WithLearningRate(double rate) => new(EstimatorModule.withLearningRate(rate, Core));

    /// <summary>Sets the number of normal components of <see cref="Mdn"/>.</summary>
    public Estimator WithComponents(int count) => new(EstimatorModule.withComponents(count, Core));

    /// <summary>Sets the number of quasi-random draws behind a flow's moments.</summary>
    public Estimator WithMomentDraws(int count) => new(EstimatorModule.withMomentDraws(count, Core));

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}
