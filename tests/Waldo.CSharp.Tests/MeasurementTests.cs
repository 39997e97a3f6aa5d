namespace FacadeTests;

public class MeasurementTests
{
    private static readonly Simulator Pair = Simulator.Create((random, theta) => [theta[0] + theta[1] + random.NextNormal(), random.NextNormal()]);

    [Fact]
    public void AMeasurementFromAFilesSpaceIsAskedSavedContinuedAndCombined()
    {
        using var folder = new Folder();
        File.WriteAllText(folder["space.csv"], "name,lower,upper,value,error\nmu,0,50,,\nshift,,,0,1\n");
        var experiment = new Experiment(SpaceFile.Read(folder["space.csv"]), Pair) { Derived = [Derived.OfFormula("twice", "2 * mu")] };
        var stages = new List<string>();
        MeasurementFile.Save(folder["saved"], experiment.Measure(1, 300, [5, 0], new Watcher(step => stages.Add(step.Stage))));
        var found = experiment.Resume(2000, MeasurementFile.Load(folder["saved"]));

        // The error is √2, and the toys give an end to about 5% of that.
        var (error, tolerance) = (Math.Sqrt(2), 0.35);
        Assert.Contains(stages, stage => stage.Contains("round 2"));
        Assert.Equal(["mu", "twice"], found.Names);
        Assert.Equal((2000, 2000, "focused"), (found.Simulations, found.Rows.Count, found.Basis));
        Assert.Equal(5 + error, found.Intervals[0].Upper[0], tolerance);
        Assert.Equal(5 + (1.282 * error), found.UpperLimit(0.9, "mu").Upper[0], tolerance);
        Assert.Equal(5 - (1.282 * error), found.LowerLimit(0.9, "mu").Lower[0], tolerance);
        Assert.Equal(5 + (1.282 * error), found.ClsLimit(0.9, "mu").Upper[0], tolerance);
        Assert.Equal(1.645 * error, found.ExpectedLimit(0.9, "mu").Median, tolerance);
        Assert.Equal(-1, found.ErrorBudget(0.683, "mu").Impacts[0].Shift, 0.15);
        Assert.InRange(found.Significance("mu", 0).PValue, 0, 0.005);
        Assert.Equal(found.PValues("mu", [4])[0], found.Test(0.9, "mu", 4).PValue);

        var both = Measurement.Combine(found, Measurement.Create(2000, Shift.Space, Shift.Simulator, [5]));
        Assert.Equal(5 + Math.Sqrt(2.0 / 3), both.Interval(0.683, "mu").Upper[0], 0.2);
    }

    [Fact]
    public void ACancelledMeasurementThrows() =>
        Assert.ThrowsAny<OperationCanceledException>(() => new Experiment(Shift.Space, Shift.Simulator).Measure(1, 300, [5], null, new CancellationToken(true)));
}
