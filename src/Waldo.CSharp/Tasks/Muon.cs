namespace Waldo.CSharp;

/// <summary>
/// Muons in a 50 × 32 × 32 lead tungstate calorimeter. The simulator is a fast stand-in for the full detector simulation
/// behind the published data: results from it are not results on that data.
/// </summary>
public static class Muon
{
    /// <summary>The layout of an image: sparse, with axes z, x and y, and energies in GeV.</summary>
    public static Layout Layout => new(Tasks.Muon.layout);

    /// <summary>The least energy, in GeV, of a cell that an image holds.</summary>
    public static double Threshold => Tasks.Muon.threshold;

    /// <summary>The names of the 28 features, in order.</summary>
    public static IReadOnlyList<string> FeatureNames => [.. Tasks.Muon.featureNames];

    /// <summary>The image left by one muon of 50 to 8,000 GeV.</summary>
    public static double[] Simulate(Random random, double energy) => Tasks.Muon.simulate(random, energy);

    /// <summary>The energy, in GeV, in the cells of an image that hold more than 0.1 GeV. NaN for a failed simulation.</summary>
    public static double EnergySum(ReadOnlySpan<double> image) => Tasks.Muon.energySum(image.ToArray());

    /// <summary>The 28 features of an image. They are of the published kinds, but not the published definitions.</summary>
    public static double[] Features(ReadOnlySpan<double> image) => Tasks.Muon.features(image.ToArray());
}

/// <summary>
/// Reads the HDF5 files of Kieseler et al. (Zenodo 5163817), one fold at a time. The layout is taken from the authors'
/// writer code: this loader has not met the published files themselves.
/// </summary>
public static class MuonFile
{
    /// <summary>The sparse images of each fold, keeping the cells of at least the threshold, in GeV.</summary>
    public static IEnumerable<Simulations> Images(string path, double threshold) => Folds(() => Tasks.MuonFile.images(threshold, path));

    /// <summary>The energy sums of each fold, as <see cref="Muon.EnergySum"/> defines them.</summary>
    public static IEnumerable<Simulations> EnergySums(string path) => Folds(() => Tasks.MuonFile.energySums(path));

    /// <summary>The authors' own 28 standardised features of each fold. They are not those of <see cref="Muon.Features"/>.</summary>
    public static IEnumerable<Simulations> Features(string path) => Folds(() => Tasks.MuonFile.features(path));

    private static IEnumerable<Simulations> Folds(Func<IEnumerable<Waldo.Simulations>> read) =>
        read().Select(fold => new Simulations(fold));
}
