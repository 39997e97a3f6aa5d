using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>A function of the parameters, such as a ratio, that is to have intervals of its own.</summary>
public sealed class Derived
{
    private Derived(Waldo.Derived core) => Core = core;

    internal Waldo.Derived Core { get; }

    /// <summary>The name by which <see cref="Model.ForParameter"/>, the limits and tables know it.</summary>
    public string Name => Core.Name;

    /// <summary>Your own smooth function of all the parameters. A model file holds only the name: see <see cref="UserParts"/>.</summary>
    public static Derived OfFunction(string name, Func<double[], double> compute) =>
        new(DerivedModule.ofFunction(name, FuncConvert.FromFunc(compute)));

    /// <summary>A formula such as "beta / gamma", which is saved with the model.</summary>
    public static Derived OfFormula(string name, string formula) => new(DerivedModule.ofFormula(name, formula));

    /// <summary>The name, with the formula if there is one.</summary>
    public override string ToString() => Core.ToString();
}
