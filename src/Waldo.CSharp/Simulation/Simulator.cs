using Microsoft.FSharp.Core;

namespace Waldo.CSharp;

/// <summary>
/// A function from parameters to random data. It is called from several threads at once, and must take all its
/// randomness from the generator it is given.
/// </summary>
public sealed partial class Simulator
{
    internal Simulator(Waldo.Simulator core) => Core = core;

    internal Waldo.Simulator Core { get; }

    /// <summary>A simulator that returns one data set for each call. Its columns are x1, x2, ... unless given a layout.</summary>
    public static Simulator Create(Func<Random, double[], double[]> simulate) =>
        new(SimulatorModule.create(FuncConvert.FromFunc(simulate)));

    /// <summary>A simulator of samples of n independent draws; the function returns one of them.</summary>
    public static Simulator Iid(int n, Func<Random, double[], double[]> draw) =>
        new(SimulatorModule.iid(n, FuncConvert.FromFunc(draw)));

    /// <summary>A simulator of samples whose size is uniform over a range. Calibration is conditional on the size.</summary>
    public static Simulator IidBetween(int fewest, int most, Func<Random, double[], double[]> draw) =>
        new(SimulatorModule.iidBetween(fewest, most, FuncConvert.FromFunc(draw)));

    /// <summary>A simulator that takes up to so many parameter vectors at once, and returns one data set for each.</summary>
    public static Simulator Batched(int size, Func<Random, double[][], double[][]> simulate) =>
        new(SimulatorModule.batched(size, FuncConvert.FromFunc(simulate)));

    /// <summary>Names the data's columns, or says that it is a sample or an image.</summary>
    public Simulator WithLayout(Layout layout) => new(SimulatorModule.withLayout(layout.Core, Core));

    /// <summary>Sets the share of calls that may throw before a run stops (0.05 by default). Those calls become failed rows.</summary>
    public Simulator WithFailureLimit(double share) => new(SimulatorModule.withFailureLimit(share, Core));

    /// <summary>Simulates with parameters from the prior, on all cores. For progress and cancellation see <see cref="SimulationRun"/>.</summary>
    public Simulations Run(Seed seed, int rows, Space space, Prior prior) =>
        new(SimulatorModule.run(seed.Core, rows, space.Core, prior.Core, Core));

    /// <summary>Simulates once at each of the given parameter vectors, on all cores.</summary>
    public Simulations RunAt(Seed seed, Space space, IEnumerable<double[]> thetas) =>
        new(SimulatorModule.runAt(seed.Core, space.Core, thetas, Core));

    /// <summary>The batch size.</summary>
    public override string ToString() => Core.ToString();
}
