using Waldo.LightGbm;
using Waldo.Onnx;

namespace WaldoCli.Tests;

/// <summary>A test that is skipped where a native library does not load, unless WALDO_REQUIRE_NATIVE is set.</summary>
internal sealed class NativeFactAttribute : FactAttribute
{
    public NativeFactAttribute(string library)
    {
        var loads = library == "LightGBM" ? Boosting.IsAvailable : OnnxNetwork.IsAvailable;
        Skip = loads || Environment.GetEnvironmentVariable("WALDO_REQUIRE_NATIVE") is not null ? null : $"{library} does not load here.";
    }
}

/// <summary>The parts that carry a native library, from the command line and from C#.</summary>
public class OptInTests : Workspace
{
    private static string Network(string name) => Path.Combine(AppContext.BaseDirectory, name + ".onnx");

    [NativeFact("LightGBM")]
    public void BoostingEstimatesAndCalibrates()
    {
        Write("rows.csv", "mu,x", Shifted(1, 1000).Select(row => row[..2]));
        Succeed("fit --calibration ~/rows.csv --split 0.5 --parameters mu --estimator boosting --calibrator boosting --out ~/model");
        Assert.Matches(@"(?s)estimator +boosting.*calibrator +boosting", Succeed("info ~/model").Out);
        Assert.Equal(2, Infer("x\n2\n")["estimate_mu"][0], 1.0);
    }

    [NativeFact("ONNX Runtime")]
    public void ANetworkGivesTheMomentsAndTravelsInTheModel()
    {
        File.Copy(Network("gaussian"), this["net.onnx"]);
        Write("rows.csv", "mu,x", Shifted(1, 500).Select(row => row[..2]));
        Succeed("fit --calibration ~/rows.csv --parameters mu --onnx ~/net.onnx --calibrator chi-square --out ~/model");
        File.Delete(this["net.onnx"]);

        // The network learned the posterior N(2x/3, 2/3).
        Assert.Equal(2 + (1.96 * Math.Sqrt(2.0 / 3)), Infer("x\n3\n")["upper_mu"][0], 0.1);
        Refuse(1, "fit --calibration ~/rows.csv --parameters mu --onnx ~/rows.csv --out ~/model", "rows.csv");
        Refuse(2, "fit --calibration ~/rows.csv --parameters mu --estimator onnx --out ~/model", "--onnx FILE");
    }

    [NativeFact("ONNX Runtime")]
    public void ANetworkTurnsImagesIntoFeatures()
    {
        var header = string.Join(',', Enumerable.Range(1, 20).Select(cell => $"p{cell}").Prepend("mu"));
        Write("rows.csv", header, Rows(1, 600, random => random.NextDouble() is var mu ? [mu, .. Enumerable.Range(0, 20).Select(_ => mu + (0.1 * random.NextNormal()))] : []));
        Succeed($"fit --calibration ~/rows.csv --split 0.5 --parameters mu --image 4x5 --onnx-features '{Network("image")}' --estimator local-linear --calibrator forest --out ~/model");
        Assert.Contains("4 x 5 image", Succeed("info ~/model").Out);
        Assert.InRange(Infer(Text(header, [[.. Enumerable.Repeat(0.5, 21)]]))["size"][0], 0.01, 0.7);
    }

    [NativeFact("ONNX Runtime")]
    public void TheFacadeTakesAnOptInPartAsItIs()
    {
        var plan = new Pipeline(Catalog.Gaussian.Space, Catalog.Gaussian.Simulator) { Estimator = OnnxNetwork.Estimator(Network("gaussian")), CalibrationRows = 500 };
        ModelFile.Save(this["model"], plan.Fit(seed: 1));
        Assert.Equal("onnx", ModelFile.Load(this["model"], OnnxNetwork.AddTo(UserParts.None)).Estimator);
    }

    [Fact]
    public void NoNativeLibraryIsLoadedUnlessItIsUsed()
    {
        UseSharedModel();
        Write("rows.csv", Moments, Shifted(1, 20_000));

        // The tool waits, with its model loaded, for someone to read the rest of its output.
        using var tool = Start("test ~/model --data ~/rows.csv --out -");
        tool.StandardOutput.ReadLine();
        var loaded = tool.Modules.Cast<System.Diagnostics.ProcessModule>().Select(module => module.ModuleName).ToArray();
        tool.StandardOutput.ReadToEnd();
        tool.WaitForExit();
        Assert.NotEmpty(loaded);
        Assert.DoesNotContain(loaded, name => name.Contains("onnxruntime.") || name.Contains("lib_lightgbm"));
    }
}
