using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>
/// A measure of how badly a parameter value fits a data set. Any statistic gives valid sets once it is calibrated;
/// a better one gives smaller sets.
/// </summary>
public sealed partial class Statistic
{
    private Statistic(Func<global::Waldo.Statistic> make) => Core = Call(make);

    internal global::Waldo.Statistic Core { get; }

    /// <summary>(E − θ)ᵀ V⁻¹ (E − θ), with the estimator's conditional mean E and covariance V. The default.</summary>
    public static Statistic Waldo => new(() => StatisticModule.waldo);

    /// <summary>|E − θ|². Its sets are larger where the variance changes with θ, and it depends on the parameters' units.</summary>
    public static Statistic WaldoNoVariance => new(() => StatisticModule.waldoNoVariance);

    /// <summary>−log q(θ | data), from a posterior estimator. It keeps separate modes apart where Waldo merges them.</summary>
    public static Statistic Posterior => new(() => StatisticModule.posterior);

    /// <summary>The likelihood ratio, from a learned odds classifier. Of the estimator it uses only the network's settings.</summary>
    public static Statistic Acore => new(() => StatisticModule.acore);

    /// <summary>The Bayes factor against a uniform prior, from the same classifier as <see cref="Acore"/>.</summary>
    public static Statistic Bff => new(() => StatisticModule.bff);

    /// <summary>The statistic's name, as in model files and on the command line.</summary>
    public string Name => Core.Name;

    /// <summary>The classical Wald statistic, from your function that returns an estimate and that estimate's covariance.</summary>
    public static Statistic Wald(string name, Func<double[], (double[] Estimate, double[][] Covariance)> estimate) =>
        new(() => StatisticModule.wald(name, FuncConvert.FromFunc((double[] data) => estimate(data).ToTuple())));

    /// <summary>Your own function of a data set and the parameters of interest. Large values must reject.</summary>
    public static Statistic Custom(string name, Func<double[], double[], double> statistic) =>
        new(() => StatisticModule.custom(name, FuncConvert.FromFunc(statistic)));

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}
