using FsCheck;
using Waldo.Verification;

namespace FacadeTests;

public class VerificationTests
{
    private static readonly Model Textbook = (Shift.Plan with { Calibrator = Calibrator.ChiSquare }).Fit(seed: 1);
    private static readonly Config Seeded = Config.QuickThrowOnFailure.WithReplay(1, 3);

    [Fact]
    public void ExactSetsPassTheProperty() =>
        Check.One(Seeded, new CoverageCheck(Shift.Simulator, Textbook).WithLevel(0.9).WithRepeats(300).ToProperty());

    [Fact]
    public void EveryPackageThrowsTheSameException()
    {
        Assert.Throws<AnyWaldoException>(() => new CoverageCheck(Shift.Simulator, Textbook).WithLevel(2));
        Assert.Throws<AnyWaldoException>(() => Textbook.ConfidenceSet(2, [0.0]));
    }

    [Fact]
    public void ANoisierSimulatorFailsAndTheFailureReplays()
    {
        var noisier = Simulator.Create((random, theta) => [theta[0] + (2 * random.NextNormal())]);
        var check = new CoverageCheck(noisier, Textbook).WithRepeats(300);
        Assert.Contains("At mu = ", Assert.ThrowsAny<Exception>(() => Check.One(Seeded, check.ToProperty())).Message);

        var worst = check.Run(seed: 1).Worst;
        Assert.False(worst.Passed);
        Assert.Equal(worst.Coverage, check.Replay(worst.Seed).Coverage);
    }
}
