namespace Waldo.CSharp;

/// <summary>
/// Pairs of parameters and the data simulated at them. A row with a NaN or an infinity is a failed simulation:
/// it is kept here, and every stage drops and counts it.
/// </summary>
public sealed partial class Simulations
{
    internal Simulations(Waldo.Simulations core) => Core = core;


    internal Waldo.Simulations Core { get; }

    /// <summary>The number of rows, failed ones included.</summary>
    public int Count => Core.Count;

    /// <summary>The names of the parameters, in the order of each parameter vector.</summary>
    public IReadOnlyList<string> ParameterNames => [.. Core.ParameterNames];

    /// <summary>What the numbers of each data set mean.</summary>
    public Layout Layout => new(Core.Layout);

    /// <summary>What errors and warnings call these rows, such as a file's name.</summary>
    public string Source => Core.Source;

    /// <summary>Simulations from any source: one parameter vector and one data set for each row. The arrays are copied.</summary>
    public static Simulations Create(
        IEnumerable<string> parameters, Layout layout, IEnumerable<double[]> thetas, IEnumerable<double[]> data) =>
        new(SimulationsModule.create(parameters, layout.Core, thetas, data));

    /// <summary>A copy of the parameters of a row, counted from 0.</summary>
    public double[] Parameters(int row) => Core.Parameters(row);

    /// <summary>A copy of the data of a row, counted from 0.</summary>
    public double[] Data(int row) => Core.Data(row);

    /// <summary>Sets what errors and warnings call these rows.</summary>
    public Simulations WithSource(string source) => new(SimulationsModule.withSource(source, Core));

    /// <summary>Divides the rows at random into two independent sets, the first with the given share of them.</summary>
    public (Simulations First, Simulations Second) Split(Seed seed, double share)
    {
        var (first, second) = SimulationsModule.split(seed.Core, share, Core);
        return (new(first), new(second));
    }

    /// <summary>These rows, then the others. Both must have the same parameters and layout.</summary>
    public Simulations Append(Simulations others) => new(SimulationsModule.append(Core, others.Core));

    /// <summary>The smallest box that holds every parameter value that is not missing.</summary>
    public Space Bounds() => new(SimulationsModule.bounds(Core));

    /// <summary>The number of rows, the parameters and the layout.</summary>
    public override string ToString() => Core.ToString();
}
