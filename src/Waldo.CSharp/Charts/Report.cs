using Waldo.Charts;

namespace Waldo.CSharp;

/// <summary>
/// One HTML page that needs no network: the result and the verdict in plain words, then warnings, charts and provenance.
/// A report is immutable: each method that adds to it returns a new one.
/// </summary>
public sealed class Report
{
    private readonly Charts.Report core;

    private Report(Charts.Report core) => this.core = core;

    /// <summary>A report about a model. Add its sets, its coverage or both.</summary>
    public static Report OfModel(string title, Model model) => new(ReportModule.ofModel(title, model.Core));

    /// <summary>A report of a measurement: its intervals, its regions, and the data beside the best fit.</summary>
    public static Report OfMeasurement(string title, Measurement measurement) => new(ReportModule.ofMeasurement(title, measurement.Core));

    /// <summary>A report about the coverage of regions of any origin.</summary>
    public static Report OfCoverage(string title, CoverageReport coverage) => new(ReportModule.ofCoverage(title, coverage.Core));

    /// <summary>Adds data sets and their confidence sets, a batch at a time. The first few are shown, and the warnings of all are counted.</summary>
    public Report AddSets(IEnumerable<double[]> observed, IEnumerable<ConfidenceSet> sets) =>
        new(ReportModule.addSets(observed, sets.Select(set => set.Core), core));

    /// <summary>Gives the true parameters of the first data sets, in order, where those were simulated.</summary>
    public Report WithTruths(IEnumerable<double[]> thetas) => new(ReportModule.withTruths(thetas, core));

    /// <summary>Adds the diagnosis of the model's coverage, whose verdict opens the report.</summary>
    public Report WithCoverage(CoverageReport coverage) => new(ReportModule.withCoverage(coverage.Core, core));

    /// <summary>Shows another model's regions, such as <see cref="Baseline.Prediction"/>, and their coverage beside the report's own.</summary>
    public Report WithBaseline(Model baseline, CoverageReport coverage) => new(ReportModule.withBaseline(baseline.Core, coverage.Core, core));

    /// <summary>Adds a chart, with words to go under it, after the warnings.</summary>
    public Report AddFigure(Figure figure, string explanation) => new(ReportModule.addFigure(figure.Core, explanation, core));

    /// <summary>Adds warnings from elsewhere, such as those of reading a table.</summary>
    public Report AddWarnings(IEnumerable<Warning> warnings) => new(ReportModule.addWarnings(warnings.Select(warning => warning.Core), core));

    /// <summary>Adds a line to the provenance, such as the name of an input file.</summary>
    public Report AddNote(string name, string text) => new(ReportModule.addNote(name, text, core));

    /// <summary>The charts of the report's results, in its order, to label and save one by one.</summary>
    public IReadOnlyList<Figure> Figures() => [.. ReportModule.figures(core).Select(figure => new Figure(figure))];

    /// <summary>The whole page. With charts it holds plotly.js, about 4 MB.</summary>
    public string ToHtml() => ReportModule.toHtml(core);

    /// <summary>Writes the page. An earlier file stays intact if the write fails.</summary>
    public void Save(string path) => ReportModule.save(path, core);

    /// <summary>The title.</summary>
    public override string ToString() => core.ToString();
}
