namespace FacadeTests;

public class ChartTests
{
    [Fact]
    public void LabelsAndValuesReachTheCharts()
    {
        var (model, space) = (Shift.Model, Shift.Space);
        var points = Coverage.AtPoints(model, Shift.Simulator, 1, 50, 0.9, [[0.0], [1.0]]);
        var page = Figure.Grid(
            "All of them",
            2,
            Plot.Intervals(space, ("label-1", model.ConfidenceSet(0.9, [0.0]))).WithTruth(("mu", 0.5)),
            Plot.ConfidenceCurve([0.9], [0.0], ("label-2", model)),
            Plot.CoverageAtPoints(0.9, space, "mu", ("label-3", points)),
            Plot.Lines(space.Axes[0], "height", ("label-4", [(0, 1), (1, 123.5)]))).ToHtml();

        Assert.All(["All of them", "label-1", "label-2", "label-3", "label-4", "123.5"], text => Assert.True(page.Contains(text), text));
    }

    [Fact]
    public void AReportHoldsItsResultAndItsNotes()
    {
        var (model, baseline) = (Shift.Model, Baseline.Prediction(Shift.Model));
        var page = Report.OfModel("A title", model)
            .AddSets([[1.0]], model.ConfidenceSets(0.9, [[1.0]]))
            .WithCoverage(Coverage.Diagnose(model, 0.9, Shift.Rows(9, 1000)))
            .AddWarnings(baseline.Warnings)
            .AddNote("Input", "a note")
            .ToHtml();

        Assert.All(["A title", "No shortfall from 90%", "not calibrated", "a note"], text => Assert.True(page.Contains(text), text));
    }
}
