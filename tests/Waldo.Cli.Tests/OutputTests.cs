namespace WaldoCli.Tests;

public class OutputTests : Workspace
{
    public OutputTests() => UseSharedModel();

    [Fact]
    public void InferWritesTheFixedColumnsFirstWithNumbersThatRoundTrip()
    {
        var sets = Infer("mean_mu,var_mu\n1,1\n9.5,1\n", "--level=68.3%");
        Assert.Equal(["row", "level", "estimate_mu", "lower_mu", "upper_mu", "size", "pieces", "flags", "intervals", "text", "basis"], sets.Header);
        Assert.Equal([1, 2], sets["row"]);
        Assert.Equal([0.683, 0.683], sets["level"]);
        Assert.Equal(ModelFile.Load(this["model"]).ConfidenceSet(0.683, [1, 1]).Lower[0], sets["lower_mu"][0]);
        Assert.Equal(0, sets["lower_mu"][0], 0.15);
        Assert.Equal(["", "cut-by-bound"], sets.Text("flags"));
    }

    [Fact]
    public void TestAgreesWithItselfAndWithInfer()
    {
        var rows = Shifted(2, 300);
        Write("rows.csv", Moments, rows);
        Succeed("test ~/model --data ~/rows.csv --level 0.8 --out ~/tests.csv");
        var (tests, sets) = (Read("tests.csv"), Infer(Text(Moments, rows), "--level 0.8"));
        var covered = tests.Text("covered").Select(bool.Parse).ToArray();
        Assert.Equal(["row", "statistic", "critical_value", "p_value", "covered", "flags", "basis"], tests.Header);
        Assert.Equal(covered, tests["statistic"].Zip(tests["critical_value"], (statistic, critical) => statistic <= critical));
        Assert.Equal(covered, tests["p_value"].Select(p => p > 0.2));
        Assert.Equal(covered, rows.Zip(sets["lower_mu"], sets["upper_mu"]).Select(own => own.Second <= own.First[0] && own.First[0] <= own.Third));
    }

    [Fact]
    public void ResultsGoToStandardOutputAndEachWarningOnceToStandardError()
    {
        Write("rows.csv", "mean_mu,var_mu\n0,1\n9.5,1\n-9.5,1\n");
        var outcome = Succeed("infer ~/model --observed ~/rows.csv");
        Assert.StartsWith("95% confidence interval for mu", outcome.Out);
        Assert.DoesNotContain("warning", outcome.Out);
        Assert.StartsWith("warning: [cut-by-bound] 2 of 3 rows, first row 2: ", Assert.Single(outcome.Error.Trim().Split('\n')));
    }

    [Fact]
    public void ALogGetsProgressInLines()
    {
        var log = new StringWriter();
        App.Run(["simulate", "gaussian", "--rows", "100", "--out", this["rows.csv"]], new Terminal(TextWriter.Null, log, showsProgress: false, default) { LogInterval = TimeSpan.Zero });
        Assert.Matches(@"progress: Simulating.*, \d+%\r?\n", log.ToString());
    }

    [Fact]
    public void OwnIntervalsAreShownAndAFormulaIsDerivedAfterTheFit()
    {
        Write("rows.csv", "a,b,x,y", Rows(1, 3000, random =>
        {
            var (a, b) = (20 * random.NextDouble(), 20 * random.NextDouble());
            return [a, b, a + random.NextNormal(), b + random.NextNormal()];
        }));

        Succeed("fit --calibration ~/rows.csv --split 0.7 --parameters a,b --out ~/model");

        // The exact length is 2 × 1.645 × √2. Four errors of a quantile of 900 rows are 12% of that.
        Assert.InRange(Infer("x,y\n12,5\n", "--level 90% --derive gap=a-b --for gap")["size"][0], 4.0, 5.8);
        Assert.Matches(@"own 90% interval\s+row +parameter.*\s+1 +a +1[12]\.\d.*\s+1 +b +[45]\.\d", Succeed("infer ~/model --observed ~/observed.csv --level 90%").Out);
        Assert.Contains("50% Calibrating the interval of b (2 of 2)", Run("infer ~/model --observed ~/observed.csv", new StringWriter()).Error);
    }

    [Fact]
    public void OnlyATerminalGetsABar()
    {
        const string Line = "simulate gaussian --rows 100 --out ~/rows.csv";
        Assert.DoesNotContain("%", Succeed(Line).Error);
        Assert.Matches(@"\r\[#+\.*\] +\d+%", Run(Line, new StringWriter()).Error);
    }

    [Fact]
    public void LimitsBaselinesAndConservativeSetsAreReached()
    {
        const string Zero = "mean_mu,var_mu\n0,1\n";
        var (upper, lower) = (Infer(Zero, "--upper mu"), Infer(Zero, "--lower MU"));
        Assert.Equal((-10, 10), (upper["lower_mu"][0], lower["upper_mu"][0]));
        Assert.Equal(1.645, upper["upper_mu"][0], 0.25);
        Assert.Equal(["uncalibrated"], Infer(Zero, "--baseline prediction").Text("flags"));
        Assert.True(Infer(Zero, "--conservative")["size"][0] > Infer(Zero)["size"][0]);
        Refuse(1, "infer ~/model --observed ~/observed.csv --hybrid", "nuisance");
        Refuse(1, "infer ~/model --observed ~/observed.csv --for nu", "nu");
    }

    [Fact]
    public void ACurveIsAboveItsThresholdExactlyInsideTheSet()
    {
        var sets = Infer("mean_mu,var_mu\n3,1\n", "--curves ~/curves.csv");
        var curve = Read("curves.csv");
        Assert.Equal(["row", "mu", "p_value", "flags"], curve.Header);
        Assert.All(
            curve["mu"].Zip(curve["p_value"]).Where(point => Math.Abs(point.Second - 0.05) > 1e-4),
            point => Assert.Equal(sets["lower_mu"][0] <= point.First && point.First <= sets["upper_mu"][0], point.Second > 0.05));
    }

    [Fact]
    public void DiagnoseExitsWithThreeOnlyWhereCoverageFallsShort()
    {
        var rows = Shifted(3, 3000);
        Write("fresh.csv", Moments, rows);
        Assert.Contains("No shortfall", Succeed("diagnose ~/model --data ~/fresh.csv --out ~/surface.csv").Out);
        Assert.Equal(["mu", "coverage", "coverage_lower", "coverage_upper"], Read("surface.csv").Header);
        Assert.Equal(0.95, Read("surface.csv")["coverage"].Average(), 0.02);

        Write("noisy.csv", Moments, rows.Select(row => new[] { row[0], row[0] > 5 ? (2 * row[1]) - row[0] : row[1], 1 }));
        var outcome = Run("diagnose ~/model --data ~/noisy.csv");
        Assert.Equal(3, outcome.Status);
        Assert.Contains("too low", outcome.Out);
        Succeed("diagnose ~/model --data ~/noisy.csv --tolerance 40%");
    }

    [Fact]
    public void DiagnoseTakesFlagsWithoutAModel()
    {
        var rows = Shifted(4, 2000).Select(row => $"{row[0]},{Math.Abs(row[1] - row[0]) < 1}").ToArray();
        Write("flags.csv", string.Join('\n', ["mu,hit", "0,", .. rows]));
        const string Line = "diagnose --data ~/flags.csv --parameters mu --covered hit";
        Assert.Contains("failed-simulations", Succeed(Line + " --level 68.3%").Error);
        Assert.Equal(3, Run(Line).Status);
        Write("flags.csv", "mu,hit\n0,1\n1,0.5\n");
        Refuse(1, Line, "flags.csv", "row 2", "'hit'");
    }

    [Fact]
    public void ReportsOpenWithTheResult()
    {
        Write("rows.csv", Moments, Shifted(5, 500));
        Succeed("infer ~/model --observed ~/rows.csv --out ~/sets.csv --report ~/sets.html");
        Assert.Contains(Read("sets.csv").Text("text")[0], System.Net.WebUtility.HtmlDecode(File.ReadAllText(this["sets.html"])));
        Succeed("diagnose ~/model --data ~/rows.csv --report ~/coverage.html");
        Assert.Contains("No shortfall from 95%", File.ReadAllText(this["coverage.html"]));
        Refuse(2, "infer ~/model --observed ~/rows.csv --report ~/model", ".html");
    }

    [Fact]
    public void TheDemoMeasuresADecayThatCanBeAskedMore()
    {
        Assert.Contains("lifetime", Succeed("demo --out ~/demo").Out);
        Assert.Contains("A decay, from its counts", File.ReadAllText(this["demo/report.html"]));
        Succeed("measure --from ~/demo/decay.measured --level 68.3% --out ~/found.csv");

        // The likelihood's own interval for the lifetime is 3.88 to 4.08.
        Assert.Equal(3.88, Read("found.csv")["lower"][1], 0.03);
        Assert.Equal(4.08, Read("found.csv")["upper"][1], 0.03);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void TheDemoShowsPredictionIntervalsFailingAndItsFilesCanBeUsed()
    {
        var demo = Succeed("demo --rows 3000 --epochs 10 --out ~/demo").Out;
        Assert.Matches(@"Waldo: +No shortfall", demo);
        Assert.Matches(@"Prediction: +Coverage falls short", demo);
        Assert.Contains("Waldo on the gaussian task", File.ReadAllText(this["demo/report.html"]));
        Assert.Contains("upper_theta", Succeed("infer ~/demo/model.waldo --observed ~/demo/observed.csv").Out);
        Assert.Equal(3, Run("diagnose ~/demo/model.waldo --data ~/demo/fresh.csv --baseline highest-density").Status);
        Assert.Contains("theta from -10 to 10", Succeed("info ~/demo/model.waldo").Out);
    }
}
