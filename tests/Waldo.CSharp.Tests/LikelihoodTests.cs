namespace FacadeTests;

public class LikelihoodTests
{
    [Fact]
    public void AKnownLikelihoodGivesItsRatio()
    {
        var statistic = Statistic.LikelihoodRatio.WithLikelihood("normal", (data, theta) => -0.5 * Math.Pow(data[0] - theta[0], 2));
        var model = (Shift.Plan with { Statistic = statistic }).Fit(seed: 1);
        Assert.Equal(4, model.Test(0.95, [1.0], [3.0]).Statistic, 1e-3);
        Assert.Equal("likelihood-ratio with your own likelihood", model.Choice);
        Shift.AssertNearExact(model);
    }

    [Fact]
    public void LayoutsSayWhatTheyHold()
    {
        Assert.Equal("series (20 steps of g, r)", Layout.Series(20, "g", "r").ToString());
        Assert.Equal("events", Layout.Events("energy").Kind);
        Assert.Throws<AnyWaldoException>(() => Layout.Series(1, "g"));
    }
}
