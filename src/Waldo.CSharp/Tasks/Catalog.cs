namespace Waldo.CSharp;

/// <summary>The built-in tasks: those of the Waldo paper (Masserano et al., 2023), and standard benchmarks.</summary>
public static class Catalog
{
    /// <summary>x ~ N(θ, 1), with θ in [-10, 10] and a prior of mean 0 and variance 2.</summary>
    public static InferenceTask Gaussian => new(Tasks.Catalog.gaussian);

    /// <summary>Ten independent draws from a Pareto distribution of scale 1.</summary>
    public static InferenceTask Pareto => new(Tasks.Catalog.pareto);

    /// <summary>x ~ N(θ, I) / 2 + N(θ, 0.01 I) / 2, with θ in [-10, 10]² and the prior N(0, 2 I).</summary>
    public static InferenceTask Mixture => new(Tasks.Catalog.mixture);

    /// <summary>One count from Poisson(θ + 3): discrete data, and a physical bound.</summary>
    public static InferenceTask Counting => new(Tasks.Catalog.counting);

    /// <summary>The two moons of Lueckmann et al. (2021), whose posterior is two crescents.</summary>
    public static InferenceTask TwoMoons => new(Tasks.Catalog.twoMoons);

    /// <summary>"Simple likelihood, complex posterior" (Lueckmann et al., 2021), with five parameters.</summary>
    public static InferenceTask Slcp => new(Tasks.Catalog.slcp);

    /// <summary>Counts with and without a source, where the background's scale is a nuisance.</summary>
    public static InferenceTask OnOff => new(Tasks.Catalog.onOff);

    /// <summary>The neutrino oscillation experiment of Feldman and Cousins (1998): counts in five energy bins.</summary>
    public static InferenceTask Neutrino => new(Tasks.Catalog.neutrino);

    /// <summary>A narrow peak of unknown size and place on a falling background, counted in 40 bins.</summary>
    public static InferenceTask Bump => new(Tasks.Catalog.bump);

    /// <summary>A flickering source in two bands, at 100 times with gaps: its time scale and its amplitude.</summary>
    public static InferenceTask LightCurve => new(Tasks.Catalog.lightCurve);

    /// <summary>A muon's energy from 28 calorimeter features. The simulator is a stand-in: see <see cref="CSharp.Muon"/>.</summary>
    public static InferenceTask Muon => new(Tasks.Catalog.muon);

    /// <summary>The same muons as <see cref="Muon"/> for a seed, seen through the energy sum alone.</summary>
    public static InferenceTask MuonSum => new(Tasks.Catalog.muonSum);

    /// <summary>The same muons as <see cref="Muon"/> for a seed, as sparse 50 × 32 × 32 images.</summary>
    public static InferenceTask MuonImage => new(Tasks.Catalog.muonImage);

    /// <summary>Every task. The 10-parameter Gaussian stands for its family.</summary>
    public static IReadOnlyList<InferenceTask> All => [.. Tasks.Catalog.all.Select(task => new InferenceTask(task))];

    /// <summary>x ~ N(θ, 0.1 I) in 1 to 128 dimensions, with θ in [-1, 1] on each axis and the prior N(0, 0.1 I).</summary>
    public static InferenceTask GaussianOf(int dimension) => new(Tasks.Catalog.gaussianOf(dimension));

    /// <summary>The task with a name, in any letter case. "gaussian-7" is the Gaussian with 7 parameters.</summary>
    public static InferenceTask Find(string name) => new(Tasks.Catalog.find(name));
}
