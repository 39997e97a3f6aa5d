using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>A fixed function that turns each data set into a few numbers before anything is estimated.</summary>
public sealed partial class Features
{
    private Features(Waldo.Features core) => Core = core;

    internal Waldo.Features Core { get; }

    /// <summary>The name under which a model file refers to the features.</summary>
    public string Name => Core.Name;

    /// <summary>Your own function. It must return the same number of values for every data set.</summary>
    public static Features Custom(string name, Func<double[], double[]> compute) =>
        new(FeaturesModule.custom(name, FuncConvert.FromFunc(compute)));

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}
