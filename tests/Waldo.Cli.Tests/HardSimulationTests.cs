namespace WaldoCli.Tests;

/// <summary>Ordinary faults of training and calibration tables.</summary>
public class HardSimulationTests : Workspace
{
    private const string Given = "fit --calibration ~/rows.csv --parameters mu --out ~/model";
    private const string Learned = Given + " --split 0.5 --epochs 20 --hidden-layers 16,16";

    [Fact]
    public void FailedSimulationsAreDroppedCountedAndPlaced()
    {
        string[] holes = ["NaN", "inf", ""];
        var rows = Shifted(1, 2000);
        Write("rows.csv", string.Join('\n', [Moments, .. rows.Select((row, index) => $"{row[0]},{(row[0] > 9.5 ? holes[index % 3] : row[1])},1")]));
        var failed = rows.Count(row => row[0] > 9.5);
        Assert.Matches($@"\[failed-simulations\].* {failed} of .*conditional on.*mu", Succeed(Given).Error);
        Assert.Matches($@"\[failed-simulations\] {failed} of the 2,000 diag", Run("diagnose ~/model --data ~/rows.csv --allow reused-rows").Error);
    }

    [Theory]
    [InlineData("nowhere/model")]
    [InlineData("folder")]
    public void AnUnwritableModelIsRefusedBeforeAnythingIsSimulated(string target)
    {
        const string Fit = "fit --task gaussian --training-rows 200 --calibration-rows 200 --estimator local-linear --calibrator forest --out ~/";
        Directory.CreateDirectory(this["folder"]);
        Assert.Contains("Simulating", Run(Fit + "model", new StringWriter()).Error);

        var refused = Run(Fit + target, new StringWriter());
        Assert.Equal(1, refused.Status);
        Assert.Contains(this[target], refused.Error);
        Assert.DoesNotContain("Simulating", refused.Error);
    }

    [Fact]
    public void AConstantColumnIsIgnoredWithAWarning()
    {
        Write("rows.csv", "mu,x,flag", Shifted(1, 1000));
        Assert.Matches(@"\[constant-column\].*flag", Succeed(Learned).Error);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void HeavyTailsGiveSetsAboutAsTightAsLoggedValues()
    {
        double Size(Func<double, double> seen)
        {
            Write("rows.csv", "mu,x", Shifted(1, 6000, random => 14 * Math.Pow(random.NextDouble(), 3)).Select(row => new[] { row[0], seen(row[1]) }));
            Succeed(Given + " --split 0.5 --epochs 60");
            return Infer(Text("x", Enumerable.Range(1, 12).Select(x => new[] { seen(x) })))["size"].Average();
        }

        Assert.InRange(Size(Math.Exp) / Size(x => x), 0.8, 1.2);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void UnitsDoNotChangeTheSets()
    {
        double[] Ends(double small, double large)
        {
            Write("rows.csv", "a,b,mean_a,mean_b,var_a,var_b", Rows(1, 1500, random =>
            {
                var (a, b) = (10 * random.NextDouble(), 10 * random.NextDouble());
                return [a * small, b * large, (a + random.NextNormal()) * small, (b + random.NextNormal()) * large, small * small, large * large];
            }));

            Succeed("fit --calibration ~/rows.csv --parameters a,b --out ~/model");
            var sets = Infer(Text("mean_a,mean_b,var_a,var_b", [[4 * small, 6 * large, small * small, large * large]]));
            return [sets["lower_a"][0] / small, sets["upper_b"][0] / large, sets["size"][0] / small / large];
        }

        Assert.All(Ends(1, 1).Zip(Ends(1e-12, 1e8)), pair => Assert.Equal(1, pair.Second / pair.First, 1e-3));
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void ARangeOverDecadesGetsALogAxis()
    {
        Write("rows.csv", "mu,x", Shifted(1, 4000).Select(row => new[] { Math.Pow(10, 0.3 * row[0]), 0.3 * row[1] }));
        Succeed(Given + " --split 0.5 --estimator local-linear --log mu --bounds mu=1e-3:1e3");
        var sets = Infer("x\n-2\n2\n");
        Assert.Equal(-2 + (0.3 * 1.96), Math.Log10(sets["upper_mu"][0]), 0.15);
        Assert.Equal(2 - (0.3 * 1.96), Math.Log10(sets["lower_mu"][1]), 0.15);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void IntegersAndGridsWorkUpToTheirBounds()
    {
        Write("rows.csv", Moments, Shifted(1, 3000, random => random.Next(21)));
        Succeed(Given + " --integer mu");
        var sets = Infer("mean_mu,var_mu\n5.5,1\n0,1\n");
        Assert.Equal((4, 7, 4, 0), (sets["lower_mu"][0], sets["upper_mu"][0], sets["size"][0], sets["lower_mu"][1]));

        Write("rows.csv", Moments, Shifted(1, 1000, random => 5 * random.Next(4)));
        Assert.Contains("[coarse-grid]", Succeed(Given).Error);
        Write("edge.csv", Moments, [[0, 0.5, 1], [15, 15, 1]]);
        Assert.Equal(["true", "true"], new Csv(Succeed("test ~/model --data ~/edge.csv --out -").Out).Text("covered"));
    }

    [Fact]
    public void TiesAreCoveredAtLeastAtTheLevel()
    {
        static double[] Row(double mu, int count) => [mu, count + 1, count + 1];
        Write("rows.csv", Moments, Rows(1, 5000, random => 3 * random.NextDouble() is var mu ? Row(mu, random.NextPoisson(mu)) : []));
        Succeed(Given + " --bounds mu=0:3");
        foreach (var mu in new[] { 0, 0.1, 0.5, 1, 2 })
        {
            Write("counts.csv", Moments, Enumerable.Range(0, 15).Select(count => Row(mu, count)));
            var covered = new Csv(Succeed("test ~/model --data ~/counts.csv --level 0.9 --out -").Out).Text("covered");
            var (chance, exact) = (Math.Exp(-mu), 0.0);
            for (var count = 0; count < covered.Length; chance *= mu / ++count)
            {
                exact += covered[count] == "true" ? chance : 0;
            }

            // Three standard errors of a 90% quantile from the fifth of the rows that lie nearby.
            Assert.True(exact >= 0.9 - (3 * Math.Sqrt(0.09 / 1000)), $"{exact} at {mu}");
        }
    }

    [Fact]
    public void ALevelBeyondTheRowsIsRefusedWithTheNumberNeeded()
    {
        Write("rows.csv", Moments, Shifted(1, 200));
        Succeed(Given);
        Refuse(1, "infer ~/model --observed ~/rows.csv --level 0.9999", "99.99%", "200", ",000");
        Refuse(1, "test ~/model --data ~/rows.csv --level 0.9999", "error: The level");
    }

    [Fact]
    public void CalibrationThatMissesPartOfTheBoxIsReportedAndFlagged()
    {
        Write("rows.csv", Moments, Shifted(1, 2000, random => 2 * random.NextNormal()));
        Assert.Contains("[thin-calibration]", Succeed(Given + " --bounds mu=-10:10").Error);
        var flags = Infer("mean_mu,var_mu\n0,1\n7,1\n").Text("flags");
        Assert.Equal([false, true], flags.Select(own => own.Contains("thin-calibration")));
    }

    [Fact]
    public void ReusedRowsAreRefusedWithAnOfferToSplit()
    {
        Write("rows.csv", "mu,x", Shifted(1, 1000).Select(row => row[..2]));
        Refuse(1, Given + " --train ~/rows.csv --epochs 2", "also used for training", "with --split");
        Succeed(Learned);
        Refuse(1, "diagnose ~/model --data ~/rows.csv", "used to fit", "--allow reused-rows");
        Assert.Contains("[reused-rows]", Run("diagnose ~/model --data ~/rows.csv --allow reused-rows").Error);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void ASimulatorThatReseedsItselfIsRefused()
    {
        Write("rows.csv", "mu,x", Shifted(1, 1000).Select(row => new[] { row[0], row[0] + 0.4967 }));
        Refuse(1, Learned, "resetting its own seed");
        Assert.Contains("[frozen-noise]", Succeed($"{Learned} --allow frozen-noise").Error);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void AnotherSampleSizeIsAnsweredOnlyIfItWasSimulated()
    {
        string Samples(Func<int, int> size, int count) => string.Join('\n', [
            "mu,x1,x2,x3,x4,x5",
            .. Rows(1, count, random => [.. Enumerable.Range(0, 6).Select(_ => random.NextNormal())]).Select((row, index) =>
                $"{row[0]}," + string.Join(',', row[1..].Select((noise, draw) => draw < size(index) ? $"{row[0] + noise}" : "")))]);

        Write("short.csv", Samples(row => row == 8999 ? 3 : 5, 9000));
        Write("rows.csv", Samples(_ => 5, 1000));
        Succeed(Learned + " --draws");
        Assert.Contains("Row 9000: The data set has 3 draws", Succeed("test ~/model --data ~/short.csv --out ~/tests.csv").Error);
        Assert.Equal([8999], Read("tests.csv").Text("flags").Index().Where(own => own.Item.Contains("uncalibrated-size")).Select(own => own.Index));

        Write("rows.csv", Samples(row => 3 + (row % 3), 1500));
        Succeed(Learned + " --draws");
        Assert.Equal([1], Infer("x1,x2,x3\n0,0.5,-0.5\n")["pieces"]);
    }

    [Fact]
    public void HostileNamesStayText()
    {
        Write("rows.csv", "=1+1,</script>,\u001b[2J", Shifted(1, 1000));
        var notes = Succeed("fit --calibration ~/rows.csv --split 0.5 --parameters '=1+1' --bounds '=1+1=-10:10' --estimator local-linear --out ~/model").Error;
        Assert.DoesNotContain('\u001b', notes);
        Assert.Contains("lower_=1+1", Infer("</script>,\u001b[2J\n0,1\n", "--curves ~/curves.csv --report ~/sets.html").Header);
        Assert.Contains("&lt;/script&gt;", File.ReadAllText(this["sets.html"]));
        Assert.Equal("'=1+1", Read("curves.csv").Header[1]);
    }
}
