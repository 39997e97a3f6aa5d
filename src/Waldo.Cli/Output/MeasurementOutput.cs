namespace WaldoCli;

/// <summary>The options that say what is asked of measurements, and the writing of their answers.</summary>
internal sealed class MeasurementOutput(Command command)
{
    private readonly Option<StatedLevel> level = command.Level();
    private readonly Option<string?> upper = command.Text("--upper", "NAME", "An upper limit on one parameter, in place of the intervals");
    private readonly Option<bool> cls = command.Flag("--cls", "With --upper: the CLs limit, which never excludes a signal too small to be seen");
    private readonly Option<bool> expected = command.Flag("--expected", "With --cls: also the limits to expect without a signal, from −2σ to +2σ");
    private readonly Option<string?> lower = command.Text("--lower", "NAME", "A lower limit on one parameter, in place of the intervals");
    private readonly Option<string?> output = command.Text("--out", "FILE", $"Where to write the intervals: {Destination.Formats}");
    private readonly Option<string?> impacts = command.Text("--impacts", "FILE", "Also write each nuisance's pull, and what it adds to each interval");
    private readonly ReportOption report = new(command);

    /// <summary>Refuses wrong usage and files that cannot be written. It tells whether a report or a chart is wanted.</summary>
    public bool Check(ParseResult given, string[] inputs, string? saved)
    {
        given.AtMostOne(upper, lower);
        given.Refuse("needs --upper NAME", given.Has(upper) ? [] : [cls]);
        given.Refuse("needs --cls", given.Has(cls) ? [] : [expected]);
        Destination.CheckTable(given.GetValue(output), [.. inputs, saved]);
        Destination.CheckTable(given.GetValue(impacts), [.. inputs, saved, given.GetValue(output)]);
        return report.IsWanted(given, inputs);
    }

    /// <summary>Refuses a limit on a name that will not be there, before the budget is spent.</summary>
    public void CheckNames(ParseResult given, string[] names)
    {
        if (Limited(given) is { } name && !names.Contains(name, StringComparer.OrdinalIgnoreCase))
        {
            throw new UsageException($"There is no parameter or derived quantity '{name}'. There are {Format.List([.. names.Distinct()])}.");
        }
    }

    /// <summary>Takes the measurements one at a time, and keeps only their answers.</summary>
    public void Write(ParseResult given, IEnumerable<Measurement> measurements, (string Name, double Value)? hypothesis, Terminal terminal)
    {
        var (confidence, target) = (given.GetValue(level).For(Limited(given) is not null, terminal), given.GetValue(output));
        var (lines, budgets, tally, row) = (new List<Column[]>(), new List<Column[]>(), new WarningTally(), 0L);
        Measurement? last = null;
        foreach (var found in measurements)
        {
            (last, row) = (found.WithLevel(confidence), row + 1);
            var sets = Sets(given, last);
            var band = given.Has(expected) ? last.ExpectedLimit(confidence, Limited(given)!) : null;
            var significance = hypothesis is var (name, value) ? last.Significance(name, value) : null;
            tally.Add(row, [.. sets.SelectMany(set => set.Warnings).DistinctBy(warning => warning.Code)]);
            lines.Add(Columns(row, last, sets, band, significance));
            budgets.AddRange(given.Has(impacts) && last.Space.Axes.Any(axis => axis.IsNuisance) ? sets.Where(set => !last.Space.Axes.Any(axis => axis.Name == set.Names[0] && axis.Categories.Count > 0)).Select(set => Impacts(row, last, set)) : []);

            string[] text =
            [
                .. row > 1 ? ["", $"Row {row}"] : Array.Empty<string>(),
                .. Format.Lines(Limited(given) is null ? last : sets[0]),
                .. band is null ? [] : Format.Lines($"expected: {band}"),
                .. significance is null ? [] : Format.Lines(significance),
            ];

            Array.ForEach(target is null ? text : [], terminal.Print);
            terminal.Out.Flush();
        }

        foreach (var line in tally.Lines(row))
        {
            terminal.Warn(line);
        }

        foreach (var (path, batches, noun) in new[] { (target, lines, "measurement"), (given.GetValue(impacts), budgets, "error budget") }.Where(one => one.Item1 is not null))
        {
            Destination.Write(path!, batches, terminal);
            terminal.Note($"Wrote {Format.Count(batches.Count, noun)} to {Destination.Name(path!)}.");
        }

        report.Save(given, last is not null && report.Options.Any(given.Has) ? Report.OfMeasurement($"Measurement of {Format.List(last.Names)}", last) : null, terminal);
    }

    private static Column[] Columns(long row, Measurement measurement, IReadOnlyList<ConfidenceSet> sets, SensitivityBand? band, Significance? significance) =>
    [
        Column.Integers("row", sets.Select(_ => row)),
        Column.Text("parameter", sets.Select(set => set.Names[0])),
        Column.Numbers("level", sets.Select(set => set.Level)),
        Column.Numbers("estimate", sets.Select(set => set.Estimate[0])),
        Column.Numbers("lower", sets.Select(set => set.Lower[0])),
        Column.Numbers("upper", sets.Select(set => set.Upper[0])),
        Column.Integers("pieces", sets.Select(set => (long)set.Pieces)),
        Column.Text("intervals", sets.Select(SetRow.Intervals)),
        Column.Text("flags", sets.Select(set => Format.Flags(set.Warnings))),
        Column.Text("text", sets.Select(set => set.Text)),
        Column.Text("basis", sets.Select(set => set.Basis)),
        Column.Integers("simulations", sets.Select(_ => (long)measurement.Simulations)),
        .. band is null ? [] : new[] { ("minus_two", band.MinusTwo), ("minus_one", band.MinusOne), ("median", band.Median), ("plus_one", band.PlusOne), ("plus_two", band.PlusTwo) }
            .Select(one => Column.Numbers($"expected_{one.Item1}", [one.Item2])),
        .. significance is null ? [] : SignificanceTable.Columns([.. sets.Select(_ => significance)], "null_"),
    ];

    private static Column[] Impacts(long row, Measurement measurement, ConfidenceSet set)
    {
        var budget = measurement.ErrorBudget(set.Level, set.Names[0]);
        return [.. ImpactTable.Columns(row, budget), Column.Text("parameter", budget.Impacts.Select(_ => set.Names[0]))];
    }

    private string? Limited(ParseResult given) => given.GetValue(upper) ?? given.GetValue(lower);

    private IReadOnlyList<ConfidenceSet> Sets(ParseResult given, Measurement measurement) =>
        Limited(given) is not { } name ? measurement.Intervals
        : given.Has(cls) ? [measurement.ClsLimit(measurement.Level, name)]
        : given.Has(upper) ? [measurement.UpperLimit(measurement.Level, name)]
        : [measurement.LowerLimit(measurement.Level, name)];
}
