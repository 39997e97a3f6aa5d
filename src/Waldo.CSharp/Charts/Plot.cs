namespace Waldo.CSharp;

/// <summary>The charts. Those that compare several things take each with its label for the legend, which may be empty.</summary>
public static class Plot
{
    /// <summary>Sets as bars, one to a row, with their estimates. Joint sets get a panel for each parameter's projection.</summary>
    public static Figure Intervals(Space space, params IEnumerable<(string Label, ConfidenceSet Set)> sets) =>
        new(Charts.Plot.intervals(space.Core, Labelled(sets, set => set.Core)));

    /// <summary>The p-value of each value of a single parameter. The set at a level is where the curve is above that line.</summary>
    public static Figure ConfidenceCurve(IEnumerable<double> levels, double[] observed, params IEnumerable<(string Label, Model Model)> models) =>
        new(Charts.Plot.confidenceCurve(levels, observed, Labelled(models, model => model.Core)));

    /// <summary>The statistic and its critical value along a single parameter, in a panel for each model.</summary>
    public static Figure Statistic(double level, double[] observed, params IEnumerable<(string Label, Model Model)> models) =>
        new(Charts.Plot.statistic(level, observed, Labelled(models, model => model.Core)));

    /// <summary>Regions at several levels in the plane of two parameters, projected if there are more.</summary>
    public static Figure Regions(
        IEnumerable<double> levels, string x, string y, double[] observed, params IEnumerable<(string Label, Model Model)> models) =>
        new(Charts.Plot.regions(levels, x, y, observed, Labelled(models, model => model.Core)));

    /// <summary><see cref="Regions"/> for each pair of the named parameters, with confidence curves where a model has them.</summary>
    public static Figure Corner(
        IEnumerable<double> levels, IEnumerable<string> names, double[] observed, params IEnumerable<(string Label, Model Model)> models) =>
        new(Charts.Plot.corner(levels, names, observed, Labelled(models, model => model.Core)));

    /// <summary>Fitted coverage with its pointwise 95% band, in a panel for each parameter.</summary>
    public static Figure Coverage(params IEnumerable<(string Label, CoverageReport Report)> reports) =>
        new(Charts.Plot.coverage(Labelled(reports, report => report.Core)));

    /// <summary>Fitted coverage over two parameters, a panel for each report: white at the level, orange below and blue above.</summary>
    public static Figure CoverageMap(string x, string y, params IEnumerable<(string Label, CoverageReport Report)> reports) =>
        new(Charts.Plot.coverageMap(x, y, Labelled(reports, report => report.Core)));

    /// <summary>The results of <see cref="CSharp.Coverage.AtPoints"/> against one parameter, with their bands.</summary>
    public static Figure CoverageAtPoints(
        double level, Space space, string name, params IEnumerable<(string Label, IReadOnlyList<PointValue> Points)> curves) =>
        new(Charts.Plot.coverageAtPoints(level, space.Core, name, Labelled(curves, Unwrap)));

    /// <summary>The results of <see cref="CSharp.Coverage.Power"/> against one parameter, with their bands.</summary>
    public static Figure Power(double level, Space space, string name, params IEnumerable<(string Label, IReadOnlyList<PointValue> Points)> curves) =>
        new(Charts.Plot.power(level, space.Core, name, Labelled(curves, Unwrap)));

    /// <summary>The results of <see cref="CSharp.Coverage.ExpectedSize"/> against one parameter, with their bands.</summary>
    public static Figure Size(Space space, string name, params IEnumerable<(string Label, IReadOnlyList<PointValue> Points)> curves) =>
        new(Charts.Plot.size(space.Core, name, Labelled(curves, Unwrap)));

    /// <summary>How far each nuisance moves a result, from the one that moves it most.</summary>
    public static Figure Impacts(ErrorBudget budget) => new(Charts.Plot.impacts(budget.Core));

    /// <summary>All the intervals of a measurement at some levels, with a panel for each parameter and derived quantity.</summary>
    public static Figure MeasuredIntervals(IEnumerable<double> levels, Measurement measurement) => new(Charts.Plot.measuredIntervals(levels, measurement.Core));

    /// <summary>A measurement's region for each pair of the named parameters, and each one's confidence curve on the diagonal.</summary>
    public static Figure MeasuredCorner(IEnumerable<double> levels, IEnumerable<string> names, Measurement measurement) =>
        new(Charts.Plot.measuredCorner(levels, names, measurement.Core));

    /// <summary>The observation beside the bands that a measurement's best fit expects, and its pulls.</summary>
    public static Figure MeasuredFit(Measurement measurement) => new(Charts.Plot.measuredFit(measurement.Core));

    /// <summary>The p-value of a limit, or its CLs, along the parameter: the expected median and bands, and any observed curve.</summary>
    public static Figure Sensitivity(Sensitivity expected) => new(Charts.Plot.sensitivity(expected.Core));

    /// <summary>The expected limit with its bands, and any observed one, against another axis such as a mass.</summary>
    public static Figure SensitivityAlong(string name, IEnumerable<Sensitivity> expected) =>
        new(Charts.Plot.sensitivityAlong(name, expected.Select(own => own.Core)));

    /// <summary>The local p-value along each searched axis, under the local and the global significance.</summary>
    public static Figure Discovery(Discovery found) => new(Charts.Plot.discovery(found.Core));

    /// <summary>What the best parameters leave unexplained in each value of a data set.</summary>
    public static Figure Residuals(GoodnessOfFit found) => new(Charts.Plot.residuals(found.Core));

    /// <summary>The loss after each epoch, on training and held-out rows, for each network of a model.</summary>
    public static Figure Training(Model model) => new(Charts.Plot.training(model.Core));

    /// <summary>Your own points as lines in the same style, against an axis that gives its name and scale.</summary>
    public static Figure Lines(Axis x, string yTitle, params IEnumerable<(string Label, IReadOnlyList<(double X, double Y)> Points)> series) =>
        new(Charts.Plot.lines(x.Core, yTitle, Labelled(series, points => points.Select(point => point.ToTuple()).ToArray())));

    private static Waldo.PointValue[] Unwrap(IReadOnlyList<PointValue> points) => [.. points.Select(point => point.Core)];

    private static IEnumerable<Tuple<string, TCore>> Labelled<T, TCore>(IEnumerable<(string Label, T Value)> items, Func<T, TCore> unwrap) =>
        items.Select(item => Tuple.Create(item.Label, unwrap(item.Value)));
}
