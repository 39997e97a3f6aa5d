using Waldo.Charts;

namespace Waldo.CSharp;

/// <summary>A chart of one or more panels. <see cref="Plot"/> makes them.</summary>
public sealed class Figure
{
    private readonly Charts.Figure core;

    internal Figure(Charts.Figure core) => this.core = core;

    internal Charts.Figure Core => core;

    /// <summary>The words above the chart.</summary>
    public string Title => core.Title;

    /// <summary>Sets figures side by side, so many panels to a row, under one legend.</summary>
    public static Figure Grid(string title, int columns, params IEnumerable<Figure> figures) =>
        new(FigureModule.grid(title, columns, figures.Select(figure => figure.core)));

    /// <summary>Replaces the words above the chart.</summary>
    public Figure WithTitle(string title) => new(FigureModule.withTitle(title, core));

    /// <summary>Replaces the words on every axis that has this name, for example "splitting" with "Δm² (eV²)".</summary>
    public Figure WithLabel(string axis, string label) => new(FigureModule.withLabel(axis, label, core));

    /// <summary>Marks true parameter values: a star in a plane of two of them, and a line along one.</summary>
    public Figure WithTruth(params IEnumerable<(string Name, double Value)> truth) =>
        new(FigureModule.withTruth(truth.Select(own => own.ToTuple()), core));

    /// <summary>The Plotly.NET chart, to restyle or to show in a notebook. Each call makes a new one.</summary>
    public Plotly.NET.GenericChart ToPlotly() => FigureModule.toPlotly(core);

    /// <summary>A whole HTML page with the chart. It holds plotly.js, about 4 MB, and so needs no network.</summary>
    public string ToHtml() => FigureModule.toHtml(core);

    /// <summary>The chart as an SVG drawing, for a paper. It needs no browser.</summary>
    public string ToSvg() => FigureModule.toSvg(core);

    /// <summary>Writes the drawing if the name ends in .svg, and otherwise the page. An earlier file stays intact if the write fails.</summary>
    public void Save(string path) => FigureModule.save(path, core);

    /// <summary>The title.</summary>
    public override string ToString() => core.ToString();
}
