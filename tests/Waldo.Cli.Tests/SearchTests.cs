namespace WaldoCli.Tests;

public class SearchTests : Workspace
{
    private const string Quick = "--split 0.5 --epochs 30 --components 4 --out ~/model";

    [Fact]
    [Trait("Speed", "Slow")]
    public void ASearchGivesItsLimitItsBandsAndItsSignificance()
    {
        Write("rows.csv", Moments, Rows(1, 20_000, random => 8 * random.NextDouble() is var mu ? [mu, mu + random.NextNormal(), 1] : []));
        Write("seen.csv", "mean_mu,var_mu", [[-1.5, 1]]);
        Succeed("fit --calibration ~/rows.csv --parameters mu --bounds mu=0:8 --limits --out ~/model");

        Succeed("infer ~/model --observed ~/seen.csv --upper mu --out ~/sets.csv");
        Assert.Contains("below-sensitivity", Read("sets.csv").Text("flags")[0]);

        // For a unit normal the CLs limit is 1.21 at x = −1.5, and 1.96 at 0.
        Succeed("infer ~/model --observed ~/seen.csv --upper mu --cls --out ~/sets.csv");
        Assert.InRange(Read("sets.csv")["upper_mu"][0], 1.0, 1.5);
        Succeed("expect ~/model --upper mu --cls --data ~/rows.csv --observed ~/seen.csv --out ~/bands.csv --report ~/bands.html");
        Assert.InRange(Read("bands.csv")["upper_median"][0], 1.7, 2.3);
        Assert.Equal(Read("sets.csv")["upper_mu"], Read("bands.csv")["upper_observed"]);
        Assert.Contains("expected ±2σ", File.ReadAllText(this["bands.html"]));

        Succeed("infer ~/model --observed ~/seen.csv --chart ~/curve.svg --label mu=μ(c=1) --title Strength");
        Assert.All([">μ(c=1)<", ">Strength<", ">p-value<"], text => Assert.Contains(text, File.ReadAllText(this["curve.svg"])));
        Refuse(1, "infer ~/model --observed ~/seen.csv --chart ~/curve.svg --label nu=ν", "mu, p-value");
        Refuse(2, "infer ~/model --observed ~/seen.csv --label mu=μ", "--chart");
        Refuse(2, "infer ~/model --observed ~/seen.csv --chart ~/curve.png", ".svg");

        Succeed("expect ~/model --null mu=0 --truth mu=2 --data ~/rows.csv --out ~/z.csv");
        Assert.InRange(Read("z.csv")["z"][0], 1.6, 2.4);
        Succeed("discover ~/model --observed ~/seen.csv --null mu=0 --out ~/z.csv");
        Assert.InRange(Read("z.csv")["z"][0], -1.8, -1.2);

        Assert.Contains("2σ is 95.4499", Succeed("infer ~/model --observed ~/seen.csv --level 2sigma").Error);
        Assert.Contains("2σ is 97.7249", Succeed("infer ~/model --observed ~/seen.csv --upper mu --level 2σ").Error);
        Refuse(2, "infer ~/model --observed ~/seen.csv --cls", "--upper");
        Refuse(2, "infer ~/model --observed ~/seen.csv --level 0sigma", "sigma");
        Refuse(2, "expect ~/model --upper mu", "--data");
        Refuse(1, "check ~/model --observed ~/seen.csv", "--goodness-of-fit");
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void APeakOfUnknownPlaceHasAGlobalSignificanceAndTheFitIsChecked()
    {
        static double[] Peak(double size, double place) => [.. Enumerable.Range(0, 12).Select(bin => size * Math.Exp(-0.5 * Math.Pow(bin - place, 2)) / 1.33)];
        var bins = string.Join(',', Enumerable.Range(0, 12).Select(bin => $"b{(char)('a' + bin)}"));

        Write("rows.csv", $"size,place,{bins}", Rows(1, 8000, random => (6 * random.NextDouble(), 1 + (9 * random.NextDouble())) is var (size, place)
            ? [size, place, .. Peak(size, place).Select(mean => mean + random.NextNormal())]
            : []));

        Write("seen.csv", bins, [Peak(2.5, 7)]);
        Write("odd.csv", $"place,{bins}", [[2, .. Peak(-9, 7)]]);
        Succeed($"fit --calibration ~/rows.csv --parameters size --search place --bounds size=0:6,place=1:10 --goodness-of-fit {Quick}");

        Succeed("discover ~/model --observed ~/seen.csv --null size=0 --out ~/z.csv --report ~/z.html");
        Assert.InRange(Read("z.csv")["best_place"][0], 6.4, 7.6);
        Assert.InRange(Read("z.csv")["local_z"][0] - Read("z.csv")["z"][0], 0.2, 1.2);

        Succeed("expect ~/model --upper size --cls --data ~/rows.csv --along place --steps 4 --allow nearby-rows --observed ~/seen.csv --out ~/bands.csv");
        Assert.Equal([1, 4, 7, 10], Read("bands.csv")["place"]);
        Assert.Equal(Read("bands.csv")["upper_observed"].Max(), Read("bands.csv")["upper_observed"][2]);

        Succeed("check ~/model --observed ~/odd.csv --out ~/fit.csv --report ~/fit.html");
        Assert.InRange(Read("fit.csv")["p_value"][0], 0, 0.01);
        Assert.StartsWith("bh −", Read("fit.csv").Text("worst_values")[0]);
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void TextIsAParameterDataOrACondition()
    {
        var random = new Random(1);
        string Row()
        {
            var (inverted, far, wide, mu) = (random.Next(2), random.Next(2), random.Next(2), 10 * random.NextDouble());
            var x = mu + (3 * far) + ((wide == 1 ? 1 : 0.3) * random.NextNormal());
            return $"{(inverted == 1 ? "inverted" : "normal")},{mu},{(far == 1 ? "far" : "near")},{(wide == 1 ? "old" : "new")},{x},{(8 * inverted) + random.NextNormal()}";
        }

        Write("rows.csv", string.Join('\n', ["order,mu,site,camera,x,y", .. Enumerable.Range(0, 12_000).Select(_ => Row())]));
        Write("seen.csv", "order,mu,camera,site,x,y\nnormal,5,new,far,8,0\nnormal,5,old,near,5,8\n");
        Succeed($"fit --calibration ~/rows.csv --parameters order,mu --categorical order,site --condition camera {Quick}");
        Assert.Contains("camera, one of new, old", Succeed("info ~/model").Out);

        Succeed("infer ~/model --observed ~/seen.csv --level 68.3% --out ~/sets.csv");
        var sets = Read("sets.csv");
        Assert.Equal(["normal", "inverted"], sets.Text("categories_order"));
        Assert.All(sets["estimate_mu"], estimate => Assert.InRange(estimate, 4.6, 5.4));
        Assert.InRange(sets["size"][1] / sets["size"][0], 2.3, 4.5);

        Succeed("test ~/model --data ~/seen.csv --out ~/tests.csv");
        Assert.Equal(["true", "false"], Read("tests.csv").Text("covered"));
        Write("seen.csv", "camera,site,x,y\nlost,far,8,0\n");
        Refuse(1, "infer ~/model --observed ~/seen.csv", "'lost'", "'new', 'old'");
    }

    [Fact]
    [Trait("Speed", "Slow")]
    public void APhaseRunsAcrossItsSeam()
    {
        Write("rows.csv", "phi,c,s", Rows(1, 12_000, random => 2 * Math.PI * random.NextDouble() is var phi
            ? [phi, Math.Cos(phi) + (0.3 * random.NextNormal()), Math.Sin(phi) + (0.3 * random.NextNormal())]
            : []));

        Write("seen.csv", "c,s", [[1, 0.1]]);
        Succeed($"fit --calibration ~/rows.csv --parameters phi --periodic phi --bounds phi=0:{2 * Math.PI} {Quick}");
        Succeed("infer ~/model --observed ~/seen.csv --level 1sigma --out ~/sets.csv --report ~/page.html");
        Assert.InRange(Read("sets.csv")["lower_phi"][0], -0.27, -0.13);
        Assert.InRange(Read("sets.csv")["upper_phi"][0], 0.33, 0.47);
        Assert.Equal("wraps", Read("sets.csv").Text("flags")[0]);
    }
}
