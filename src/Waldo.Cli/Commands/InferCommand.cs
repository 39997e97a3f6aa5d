namespace WaldoCli;

internal sealed class InferCommand : Verb
{
    private const int MostCurves = 10_000;
    private const int CurvePoints = 201;
    private const int MostDetailed = 20;
    private readonly Argument<string> path;
    private readonly Option<string[]> observed, copy;
    private readonly Option<StatedLevel> level;
    private readonly Option<string?> output, curves, impacts;
    private readonly ReportOption report;
    private readonly ViewOptions view;
    private readonly ReadingOptions reading;

    public InferCommand()
        : base("infer", "Find the confidence set of each observation.")
    {
        path = ModelArgument();
        observed = this.Files("--observed", "The observations, one in each row").Required();
        level = this.Level();
        output = this.Text("--out", "FILE", $"Where to write the sets: {Destination.Formats}");
        copy = CopiedColumns.AddTo(this);
        report = new(this);
        curves = this.Text("--curves", "FILE", "Also write each observation's confidence curve: the p-value along one parameter");
        impacts = this.Text("--impacts", "FILE", "Also write what each nuisance adds to each observation's interval");
        view = new(this);
        reading = new(this, ofObservations: true);
    }

    public override string[] Examples =>
    [
        "model.waldo --observed observed.csv --level 68.3%",
        "model.waldo --observed observed.csv --for mass --out mass.csv --report mass.html",
        "model.waldo --observed observed.csv --exact --command \"python3 simulate.py\"",
    ];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var (files, target, curvePath) = (given.All(observed), given.GetValue(output), given.GetValue(curves));
        Destination.CheckTable(target, files);
        Destination.CheckTable(curvePath, [.. files, target]);
        var impactPath = given.GetValue(impacts);
        Destination.CheckTable(impactPath, [.. files, target, curvePath]);
        using var open = view.Open(given, given.GetRequiredValue(path), terminal);
        var (model, exact, confidence) = (open.Model, given.Has(view.Exact), given.GetValue(level).For(open.Model.IsLimit, terminal));
        if (model.Names.Count > 1)
        {
            given.Refuse("follows one parameter: choose it with --for", curves, impacts);
        }

        // A level that the model cannot support is no fault of the first row.
        model.ConfidenceSets(confidence, []);
        var copied = new CopiedColumns(given.All(copy));
        var (stream, kept) = (new RowStream(model, files, copied, terminal), new List<(double[] Data, ConfidenceSet Set)>());
        var page = report.IsWanted(given, files) ? Report.OfModel($"{Format.Capital(model.Description)}: {Format.Files(files)}", model) : null;

        var detailed = new List<double[]>();
        var showsEach = target is null && !exact && model.Names.Count > 1 && model.HasParameterIntervals && !view.IsBaseline(given);

        SetRow[] Solve(double[][] rows)
        {
            var sets = model.ConfidenceSets(confidence, rows);
            page = page?.AddSets(rows, sets);
            detailed.AddRange(rows.Take(showsEach ? MostDetailed + 1 - detailed.Count : 0));
            kept.AddRange((curvePath ?? impactPath) is null ? [] : rows.Zip(sets));
            return SetRow.Of(sets, model.Axes);
        }

        var batches = Observations.Stream(files, model.Space, model.Layout, stream.BatchSize, copied.From(reading.Read(given, terminal)), withSearched: true, terminal).Select(rows =>
            (curvePath ?? impactPath) is not null && kept.Count + rows.Count > MostCurves
                ? throw new AnyWaldoException($"--curves and --impacts are for at most {MostCurves:N0} observations, but {Format.Files(files)} has more.")
                : (First: stream.Rows + 1, Sets: stream.Answer(rows.Count, (start, count) => Solve([.. rows.Skip(start).Take(count)]), row => row.Warnings)));

        if (target is null)
        {
            Print(batches, model, confidence, exact, copied, terminal);
        }
        else
        {
            Destination.Write(target, batches.Select(batch => copied.Into(SetRow.Columns(model.Axes, exact, batch.First, batch.Sets))), terminal);
        }

        stream.Finish(target);
        if (model.Names.Count > 1)
        {
            Action<string> tell = target is null ? terminal.Print : terminal.Note;
            tell("Each lower and upper is a projection of the joint set: these ranges hold all the parameters at once.");
            if (detailed.Count is > 0 and <= MostDetailed)
            {
                PrintEach(model, confidence, detailed, terminal);
            }
            else if (model.HasParameterIntervals)
            {
                tell("For one parameter's own, narrower interval use --for NAME.");
            }
        }

        if (curvePath is not null)
        {
            Destination.Write(curvePath, kept.Select((own, index) => Curve(model, own.Set, index + 1, own.Data, terminal.Token)), terminal);
            terminal.Note($"Wrote {Format.Count(kept.Count, "confidence curve")} to {Destination.Name(curvePath)}.");
        }

        if (impactPath is not null)
        {
            Destination.Write(impactPath, kept.Select((own, index) => Impacts(model, own.Set, index + 1, own.Data, terminal.Token)), terminal);
            terminal.Note($"Wrote {Format.Count(kept.Count, "error budget")} to {Destination.Name(impactPath)}.");
        }

        report.Save(given, page, terminal);
        return Exit.Done;
    }

    private static void Print(IEnumerable<(long First, List<SetRow> Sets)> batches, Model model, double level, bool exact, CopiedColumns copied, Terminal terminal)
    {
        var table = new TextTable(terminal, copied.Header(SetRow.Header(model.Axes, exact)), textColumns: model.Names.Count == 1 ? 2 : 1);
        foreach (var (first, sets) in batches)
        {
            if (first == 1)
            {
                terminal.Print($"{Format.Level(level)} {model.Description}");
            }

            table.Print(sets.Select((set, index) => copied.Into(set.Cells(first + index, exact))));
        }
    }

    private static void PrintEach(Model model, double level, List<double[]> rows, Terminal terminal)
    {
        Model Own(string name, int index)
        {
            terminal.Token.ThrowIfCancellationRequested();
            terminal.Report($"Calibrating the interval of {name} ({index + 1} of {model.Names.Count})", (double)index / model.Names.Count);
            return model.ForParameter(name);
        }

        var sets = ViewOptions.Calibrated(terminal, () => model.Names.Select(Own).ToList()).ConvertAll(one => one.ConfidenceSets(level, rows));
        terminal.Print();
        terminal.Print($"Each parameter's own {Format.Level(level)} interval");
        new TextTable(terminal, ["row", "parameter", "text", "flags"], textColumns: 3).Print(
            rows.SelectMany((_, row) => sets.Select(found => new[] { $"{row + 1}", found[row].Names[0], found[row].Text, Format.Flags(found[row].Warnings) })));
    }

    // An observation that has no answer is flagged among the sets, and has no rows here.
    private static Column[] Impacts(Model model, ConfidenceSet set, long row, double[] data, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        return ImpactTable.Columns(row, set.IsAnswered ? ErrorBudget.OfSet(model, set, data) : null);
    }

    // The whole axis, and as many points again around the set, which may be far narrower.
    private static Column[] Curve(Model model, ConfidenceSet set, long row, double[] data, CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var (axis, lower, upper) = (model.Axes[0], Math.Max(model.Axes[0].Lower, set.Lower[0]), Math.Min(model.Axes[0].Upper, set.Upper[0]));
        var margin = (upper - lower) / 2;
        double[] near = set.Pieces == 0 ? [] : Axes.Spread(axis, CurvePoints, Math.Max(axis.Lower, lower - margin), Math.Min(axis.Upper, upper + margin));
        var values = Axes.Spread(axis, CurvePoints).Union(near).Order().ToArray();
        var tests = set.IsAnswered ? model.TestEach(set.Level, values.Select(value => new[] { value }), data) : null;
        return
        [
            Column.Integers("row", values.Select(_ => row)),
            Observations.Column(axis.Name, axis, values),
            Column.Numbers("p_value", values.Select((_, place) => tests?[place].PValue ?? double.NaN)),
            Column.Text("flags", values.Select((_, place) => Format.Flags(tests?[place].Warnings ?? set.Warnings))),
        ];
    }
}
