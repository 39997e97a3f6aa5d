using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>
/// A measure of how badly a parameter value fits a data set. Any statistic gives valid sets once it is calibrated;
/// a better one gives smaller sets.
/// </summary>
public sealed partial class Statistic
{
    private Statistic(global::Waldo.Statistic core) => Core = core;

    internal global::Waldo.Statistic Core { get; }

    /// <summary>(E − θ)ᵀ V⁻¹ (E − θ), with the estimator's conditional mean E and covariance V. The default.</summary>
    public static Statistic Waldo => new(StatisticModule.waldo);

    /// <summary>|E − θ|². Its sets are larger where the variance changes with θ, and it depends on the parameters' units.</summary>
    public static Statistic WaldoNoVariance => new(StatisticModule.waldoNoVariance);

    /// <summary>−log q(θ | data), from a posterior estimator. It keeps separate modes apart where Waldo merges them.</summary>
    public static Statistic Posterior => new(StatisticModule.posterior);

    /// <summary>The likelihood ratio, from a learned odds classifier. Of the estimator it uses only the network's settings.</summary>
    public static Statistic Acore => new(StatisticModule.acore);

    /// <summary>The Bayes factor against a uniform prior, from the same classifier as <see cref="Acore"/>.</summary>
    public static Statistic Bff => new(StatisticModule.bff);

    /// <summary>
    /// −2 log of a learned likelihood over its maximum: the ordering of Feldman and Cousins or, with nuisances, the
    /// profile likelihood ratio. Limits use its signed root.
    /// </summary>
    public static Statistic LikelihoodRatio => new(StatisticModule.likelihoodRatio);

    /// <summary>−log of a learned likelihood over the evidence, whose sets are in theory the smallest on average.</summary>
    public static Statistic EvidenceRatio => new(StatisticModule.evidenceRatio);

    /// <summary>Whichever statistic gives the smallest sets on held-out training rows. <see cref="Model.Choice"/> says which that was.</summary>
    public static Statistic Auto => new(StatisticModule.auto);

    /// <summary>The statistic's name, as in model files and on the command line.</summary>
    public string Name => Core.Name;

    /// <summary>The classical Wald statistic, from your function that returns an estimate and that estimate's covariance.</summary>
    public static Statistic Wald(string name, Func<double[], (double[] Estimate, double[][] Covariance)> estimate) =>
        new(StatisticModule.wald(name, FuncConvert.FromFunc((double[] data) => estimate(data).ToTuple())));

    /// <summary>Your own function of a data set and the parameters of interest. Large values must reject.</summary>
    public static Statistic Custom(string name, Func<double[], double[], double> statistic) =>
        new(StatisticModule.custom(name, FuncConvert.FromFunc(statistic)));

    /// <summary>
    /// Gives a ratio, or <see cref="Auto"/>, your own log-likelihood of a data set and all the parameters, nuisances
    /// included, in place of a learned one. Leave out measured nuisances' terms, which Waldo adds.
    /// </summary>
    public Statistic WithLikelihood(string name, Func<double[], double[], double> logLikelihood) =>
        new(StatisticModule.withLikelihood(name, FuncConvert.FromFunc(logLikelihood), Core));

    /// <summary>
    /// As <see cref="WithLikelihood"/>, where you know the likelihood of some columns alone. Your function sees the whole
    /// data set. The other columns' likelihood is learned, and multiplies yours.
    /// </summary>
    public Statistic WithPartialLikelihood(string name, IEnumerable<string> columns, Func<double[], double[], double> logLikelihood) =>
        new(StatisticModule.withPartialLikelihood(name, columns, FuncConvert.FromFunc(logLikelihood), Core));

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}
