using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>One parameter: its name, inclusive bounds, scale and role.</summary>
public sealed class Axis
{
    internal Axis(Waldo.Axis core) => Core = core;

    internal Waldo.Axis Core { get; }

    /// <summary>The parameter's name, which is also its column in tables.</summary>
    public string Name => Core.Name;

    /// <summary>The smallest allowed value.</summary>
    public double Lower => Core.Lower;

    /// <summary>The largest allowed value.</summary>
    public double Upper => Core.Upper;

    /// <summary>Whether sampling, estimation, calibration and plots work on the logarithm.</summary>
    public bool IsLog => Core.IsLog;

    /// <summary>Whether only whole numbers are allowed.</summary>
    public bool IsInteger => Core.IsInteger;

    /// <summary>Whether the parameter affects the data but is left out of the confidence set.</summary>
    public bool IsNuisance => Core.IsNuisance;

    /// <summary>Whether the two bounds are the same place, as for a phase.</summary>
    public bool IsPeriodic => Core.IsPeriodic;

    /// <summary>The labels of a categorical axis, in the order of their values. Empty for other axes.</summary>
    public IReadOnlyList<string> Categories => [.. Core.Categories];

    /// <summary>The number that stands for each of those labels in a parameter vector.</summary>
    public IReadOnlyList<double> CategoryValues => [.. Core.CategoryValues];

    /// <summary>Whether its value is given with each data set, and not inferred. That includes searched axes.</summary>
    public bool IsCondition => Core.IsCondition;

    /// <summary>Whether it is a condition that only a signal has, such as the place of a peak.</summary>
    public bool IsSearched => Core.IsSearched;

    /// <summary>A value as a person reads it: its category's label, or else a number of four digits.</summary>
    public string Text(double value) => Core.Text(value);

    /// <summary>The name and the bounds, or the categories.</summary>
    public override string ToString() => Core.ToString();
}

/// <summary>The parameters, with the values they may take. Every parameter vector lists values in the order of its axes.</summary>
public sealed partial class Space
{
    internal Space(Waldo.Space core) => Core = core;


    internal Waldo.Space Core { get; }

    /// <summary>The most parameters, nuisances included, that a space may have.</summary>
    public static int MaxParameters => SpaceModule.maxParameters;

    /// <summary>The parameters, nuisances included, in order.</summary>
    public IReadOnlyList<Axis> Axes => [.. Core.Axes.Select(axis => new Axis(axis))];

    /// <summary>The parameters' names, nuisances included, in order.</summary>
    public IReadOnlyList<string> Names => [.. Core.Names];

    /// <summary>A box of continuous parameters. Bounds are inclusive.</summary>
    public static Space Box(params IEnumerable<(string Name, double Lower, double Upper)> axes) =>
        new(SpaceModule.box(axes.Select(axis => axis.ToTuple())));

    /// <summary>Puts a parameter that ranges over decades on a log scale. Its bounds must be positive.</summary>
    public Space WithLogScale(string name) => new(SpaceModule.withLogScale(name, Core));

    /// <summary>Restricts a parameter to whole numbers. Its bounds must be whole numbers.</summary>
    public Space WithInteger(string name) => new(SpaceModule.withInteger(name, Core));

    /// <summary>Joins a parameter's two bounds, as for a phase. Values are then taken modulo their distance, and sets run across the seam.</summary>
    public Space WithPeriodic(string name) => new(SpaceModule.withPeriodic(name, Core));

    /// <summary>Makes a parameter one of some unordered values. In a vector the labels are 0, 1, 2 and so on, unless they are all numbers.</summary>
    public Space WithCategories(string name, params IEnumerable<string> labels) => new(SpaceModule.withCategories(name, labels, Core));

    /// <summary>
    /// Marks an axis as a known setting, such as an exposure, at each of whose values sets cover. It is simulated like a
    /// parameter, and its value follows the data of each observation. Conditions come last in a space.
    /// </summary>
    public Space WithCondition(string name) => new(SpaceModule.withCondition(name, Core));

    /// <summary>Marks a condition that only a signal has, such as the place of a peak. A <see cref="Discovery"/> tries all its values.</summary>
    public Space WithSearched(string name) => new(SpaceModule.withSearched(name, Core));

    /// <summary>Marks a parameter as a nuisance: sets leave it out, and cover whatever its value.</summary>
    public Space WithNuisance(string name) => new(SpaceModule.withNuisance(name, Core));

    /// <summary>
    /// Says that a nuisance was measured elsewhere as a value with a normal error. Waldo draws that measurement for each
    /// simulation. If the space lacks the parameter, it is added last, with bounds five errors from the value.
    /// </summary>
    public Space WithMeasured(string name, double value, double error) => new(SpaceModule.withMeasured(name, value, error, Core));

    /// <summary>The same for a log-normal measurement: a value, to within a factor such as 1.2.</summary>
    public Space WithMeasuredFactor(string name, double value, double factor) => new(SpaceModule.withMeasuredFactor(name, value, factor, Core));

    /// <summary>Keeps the part of the box where the weighted sum of the named parameters is at most the limit.</summary>
    public Space WithLinearConstraint(IEnumerable<(string Name, double Weight)> weights, double limit) =>
        new(SpaceModule.withLinearConstraint(weights.Select(weight => weight.ToTuple()), limit, Core));

    /// <summary>Keeps the part of the box that a function allows. A model file holds only the name: see <see cref="UserParts"/>.</summary>
    public Space WithConstraint(string name, Func<double[], bool> allows) =>
        new(SpaceModule.withConstraint(name, FuncConvert.FromFunc(allows), Core));

    /// <summary>Whether a parameter vector is within the bounds, whole where it must be, and allowed by every constraint.</summary>
    public bool Contains(ReadOnlySpan<double> theta) => SpaceModule.contains(theta.ToArray(), Core);

    /// <summary>Each parameter with its bounds.</summary>
    public override string ToString() => Core.ToString();
}
