namespace WaldoCli.Tests;

public class ExactTests : Workspace
{
    private const string Exact = "infer ~/model --observed ~/seen.csv --level 90% --exact --simulations 3999";

    // The chi-square calibrator and a narrow prior make the learned sets far too small at x = 5.
    private void FitPoorly()
    {
        Succeed("fit --task gaussian --training-rows 2000 --calibration-rows 500 --epochs 20 --calibrator chi-square --out ~/model");
        Write("seen.csv", "theta,x", [[5, 5], [0, 4]]);
    }

    [Fact]
    public void TestsAndSetsRunTheSimulatorAndSaySo()
    {
        FitPoorly();
        Succeed("test ~/model --data ~/seen.csv --level 50% --out ~/learned.csv");
        Succeed("test ~/model --data ~/seen.csv --level 90% --exact --task gaussian --out ~/tests.csv");
        Assert.Equal(["false", "learned"], [Read("learned.csv").Text("covered")[0], Read("learned.csv").Text("basis")[0]]);
        Assert.Equal(["true", "false"], Read("tests.csv").Text("covered"));
        Assert.Equal(["guaranteed", "guaranteed"], Read("tests.csv").Text("basis"));

        Succeed($"{Exact} --task gaussian --out ~/sets.csv --report ~/page.html");
        Succeed($"{Exact} --task gaussian --shards ~/rounds --out ~/sharded.csv");
        Succeed($"{Exact} --task gaussian --seed 2 --out ~/other.csv");
        var sets = Read("sets.csv");
        Assert.InRange(sets["upper_theta"][0], 5.5, 7.5);
        Assert.InRange(sets["mc_error_upper_theta"][0], 0.001, 0.15);
        Assert.Equal(File.ReadAllText(this["sets.csv"]), File.ReadAllText(this["sharded.csv"]));
        Assert.NotEqual(File.ReadAllText(this["sets.csv"]), File.ReadAllText(this["other.csv"]));
        Assert.Contains("3,999 for each tested point", File.ReadAllText(this["page.html"]));
    }

    [Fact]
    public void WithFilesAloneEachRunAsksForTheNextRoundUntilItCanAnswer()
    {
        FitPoorly();
        Write("seen.csv", "x", [[1]]);
        const string Line = "infer ~/model --observed ~/seen.csv --level 90% --exact --simulations 999 --by-files ~/rounds --out ~/sets.csv";
        var rounds = 0;
        while (Run(Line) is { Status: not 0 } stopped)
        {
            Assert.Contains("Simulations are needed", stopped.Error);
            Assert.InRange(++rounds, 1, 12);
            var folder = Assert.Single(Directory.GetDirectories(this["rounds"]), own => !File.Exists(Path.Combine(own, "simulated.csv")));
            var points = new Csv(File.ReadAllText(Path.Combine(folder, "points.csv")));
            var rows = points["row"].Zip(points["seed"], points["theta"]).Select(own =>
                new[] { own.First, own.Second, own.Third, own.Third + Seed.OfInt((int)(own.Second % int.MaxValue)).Random().NextNormal() });

            File.WriteAllText(Path.Combine(folder, "simulated.csv"), Text("row,seed,theta,x", rows));
        }

        Assert.True(rounds > 1);
        Assert.InRange(Read("sets.csv")["size"][0], 2.6, 4);
        Assert.Equal("", Read("sets.csv").Text("flags")[0]);
    }

    [Fact]
    public void ASignificanceComesWithItsBounds()
    {
        FitPoorly();
        Write("seen.csv", "theta,x", [[0, 3], [0, 9], [0, double.NaN]]);
        Succeed("test ~/model --data ~/seen.csv --exact --task gaussian --significance --simulations 100000 --out ~/z.csv");
        var found = Read("z.csv");

        // Both tails count, so the p-value is about 0.0027.
        Assert.InRange(double.Parse(found.Text("z")[0]), 2.5, 3.05);
        Assert.Equal(["0", "100000"], [found.Text("exceedances")[1], found.Text("simulations")[1]]);
        Assert.Equal("missing:x", found.Text("flags")[2]);
        Assert.Contains("Z ≥", Succeed("test ~/model --data ~/seen.csv --exact --task gaussian --significance --simulations 1000").Out);
    }

    [Theory]
    [InlineData("infer ~/m --observed ~/o.csv --exact", "--command")]
    [InlineData("infer ~/m --observed ~/o.csv --task gaussian", "needs --exact")]
    [InlineData("infer ~/m --observed ~/o.csv --exact --task gaussian --conservative", "together")]
    public void WrongUsageIsRefused(string line, string word) => Refuse(2, line, word);
}
