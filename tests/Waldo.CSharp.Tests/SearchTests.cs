namespace FacadeTests;

public class SearchTests
{
    [Fact]
    public void ASearchGivesItsLimitItsBandsAndItsSignificance()
    {
        var toys = new Toys(Shift.Simulator);
        var limit = Shift.Model.ClsLimit("mu").Guaranteed(toys);
        var expected = Sensitivity.Create(limit, 0.95, Scenario.OfSimulator(Shift.Simulator)).WithObserved([-1]);

        // The exact limits are 1.96 at x = 0 and 1.41 at −1. Toys and the median each err by about 0.05.
        Assert.Equal(1.96, expected.Upper.Median, 0.2);
        Assert.Equal(1.41, expected.ObservedUpper, 0.2);
        Assert.Contains("expected ±2σ", Plot.Sensitivity(expected).ToHtml());
        Assert.Equal(2, Discovery.Create(Shift.Model.Guaranteed(toys), [2], ("mu", 0)).Global.Z, 0.1);
        Assert.Equal(0.9973, Level.TwoSided(3), 1e-4);
        Assert.Contains("goodness of fit", Assert.Throws<AnyWaldoException>(() => GoodnessOfFit.Create(Shift.Model, [0])).Message);
    }

    [Fact]
    public void AxesKnowTheirKind()
    {
        var space = Space.Box(("phase", 0, 360), ("order", 0, 1), ("noise", 1, 2))
            .WithPeriodic("phase").WithCategories("order", "normal", "inverted").WithCondition("noise");

        Assert.Equal([true, false, false], space.Axes.Select(axis => axis.IsPeriodic));
        Assert.Equal([false, false, true], space.Axes.Select(axis => axis.IsCondition));
        Assert.Equal("inverted", space.Axes[1].Text(1));
        Assert.Throws<AnyWaldoException>(() => space.WithPeriodic("order"));
    }
}
