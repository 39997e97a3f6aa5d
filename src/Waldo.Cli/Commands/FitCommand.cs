namespace WaldoCli;

internal sealed class FitCommand : Verb
{
    private readonly Option<string[]> calibration, train, excluded, allowed;
    private readonly Option<string?> output, firstStage, task;
    private readonly Option<double?> split;
    private readonly Option<int?> seed, trainingRows, calibrationRows, rounds;
    private readonly SpaceOptions space;
    private readonly PartOptions parts;
    private readonly DataOptions data;
    private readonly ReadingOptions reading;

    public FitCommand()
        : base("fit", "Learn a statistic from training simulations, calibrate it on others, and save the model.")
    {
        calibration = this.Files("--calibration", "Simulations over the whole parameter space. They decide whether sets are valid");
        train = this.Files("--train", "Other simulations, from any prior. They decide how small sets are. "
            + "Without them, the calibration table holds your own model's moments: mean_a, var_a, cov_a_b");
        split = this.Value<double?>("--split", "SHARE", "In place of --train: train on this share of the calibration rows", text => Reader.Share(text));
        output = this.Text("--out", "MODEL", "Where to write the model").Required();
        space = new(this, "[default: the range of the calibration rows]");
        parts = new(this);
        firstStage = this.Text("--first-stage", "MODEL", "Keep this model's trained statistic, and only calibrate again");
        seed = this.Seed("The seed of the fit [default: 1]");
        data = new(this, "Use only these columns as data; * matches any text [default: all but parameters and bookkeeping]");
        excluded = this.Names("--exclude", "Leave these columns out of the data; * matches any text");
        allowed = this.Names("--allow", "Go on as it is despite parameter-column, frozen-noise, coarse-grid or poor-calibration");
        reading = new(this);
        task = this.Text("--task", "TASK", "In place of files: simulate a built-in task");
        trainingRows = this.Rows("--training-rows", "With --task: the simulations to train on");
        calibrationRows = this.Rows("--calibration-rows", "With --task: the simulations to calibrate on");
        rounds = this.Count("--adaptive-rounds", "With --task: rounds that spend half of those where critical values are least certain", least: 0);
    }

    public override string[] Examples =>
    [
        "--train train.csv --calibration calibration.csv --parameters mass,width --out model.waldo",
        "--calibration run-*.csv --split 0.6 --parameters mass --nuisance gain --limits --out model.waldo",
    ];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var (target, start) = (given.GetValue(output)!, given.GetValue(seed) ?? 1);
        given.AtMostOne(train, split, firstStage);
        if (given.Has(firstStage))
        {
            given.Refuse("cannot change what --first-stage keeps", [.. parts.FirstStage, .. data.All, excluded, trainingRows]);
        }

        Destination.Check(target == "-" ? throw new UsageException("--out takes the name of the model's file.") : target, [.. given.All(calibration), .. given.All(train)]);
        var canTrain = new Option[] { train, split, task, firstStage }.Any(given.Has);
        var choose = parts.Choose(given, canTrain);
        var earlier = given.GetValue(firstStage) is { } path ? PartOptions.Load(path) : null;
        var pipeline = given.GetValue(task) is { } name ? FromTask(given, name, earlier is null) : FromFiles(given, earlier, canTrain, start, terminal);
        var model = (choose(pipeline) with { FirstStageOf = earlier, Allowed = given.All(allowed) }).Fit(start, terminal, terminal.Token);
        terminal.Warn(model.Warnings);
        terminal.Token.ThrowIfCancellationRequested();
        ModelFile.Save(target, model);
        terminal.Note($"Wrote {target}:");
        foreach (var line in InfoCommand.Describe(model))
        {
            terminal.Note($"  {line}");
        }

        return Exit.Done;
    }

    // A pipe can be read only once, so its header cannot be looked at first. Its columns are all read, and matched later.
    internal static bool IsPipe(string path) =>
        File.Exists(path) && (File.ResolveLinkTarget(path, true) ?? new FileInfo(path)) is not FileInfo { Exists: true, Length: > 0 };

    private static Simulations Shown(string[] files, Func<TableContents> read, Terminal terminal)
    {
        terminal.Status($"Reading {Format.Files(files)}");
        var contents = read();
        terminal.Note($"Read {Format.Count(contents.Simulations.Count, "row")} from {Format.Files(files)}. Data: {Format.List(contents.DataColumns)}.");
        foreach (var same in contents.Ignored.GroupBy(column => column.Reason))
        {
            terminal.Note($"  Ignored, as it {same.Key}: {Format.List([.. same.Select(column => column.Name is "" ? "(no name)" : column.Name)])}.");
        }

        if (contents.Ignored.FirstOrDefault(column => column.Reason.StartsWith("holds text", StringComparison.Ordinal)) is { } text)
        {
            terminal.Note($"  To use text as data, add --categorical {text.Name}; as a known setting, --condition {text.Name}.");
        }

        terminal.Warn(contents.Warnings);
        return contents.Simulations;
    }

    private Pipeline FromTask(ParseResult given, string name, bool trains)
    {
        given.Refuse("is for files, but --task brings its own parameters and simulator", [calibration, train, split, excluded, .. space.All.Except([space.Searched]), .. data.All, .. reading.All]);
        var own = TaskName.Find(name);
        return new Pipeline(space.Search(given, own.Space), own.Simulator)
        {
            Prior = own.Prior,
            TrainingRows = trains ? given.GetValue(trainingRows) ?? own.TrainingRows : null,
            CalibrationRows = given.GetValue(calibrationRows) ?? own.CalibrationRows,
            AdaptiveRounds = given.GetValue(rounds) ?? 0,
        };
    }

    private Pipeline FromFiles(ParseResult given, Model? earlier, bool canTrain, Seed start, Terminal terminal)
    {
        var files = given.Has(calibration) ? given.All(calibration) : throw new UsageException("Name the calibration simulations with --calibration.");
        given.Refuse("needs --task. With files, use `waldo next` to choose further simulations", rounds);
        given.Refuse("needs --task. With files, every row is used", trainingRows, calibrationRows);
        var inherited = space.All.Any(given.Has) ? null : earlier?.Space;
        var names = inherited?.Names ?? space.Names(given);
        var estimator = parts.EstimatorName(given, canTrain);
        var options = data.AddTo(reading.Read(given), given) with { Excluded = given.All(excluded) };
        options = estimator == "samples" ? options with { Draws = true } : options;
        var labels = inherited is null ? space.Labels(given, files, options, terminal) : Observations.Labels(inherited);
        options = options with { Categories = labels };

        Simulations Read(string[] paths, Layout? layout) => Shown(
            paths,
            () => layout is null ? Table.Read(paths, names, options, terminal.Token) : Table.ReadAs(paths, names, layout, options, terminal.Token),
            terminal);

        var training = given.Has(train) ? Read(given.All(train), null) : null;
        var rows = Read(files, training?.Layout ?? earlier?.Layout ?? (estimator == "moments" && !IsPipe(files[0]) ? MomentLayout(given, files[0], options) : null));
        var whole = inherited ?? space.Build(given, rows, labels);
        if (given.GetValue(split) is { } share)
        {
            (training, rows) = rows.Split(start, share);
        }

        if (labels.Keys.Except([.. whole.Names, .. rows.Layout.Names], StringComparer.OrdinalIgnoreCase).FirstOrDefault() is { } unused)
        {
            throw new UsageException($"--categorical names '{unused}', which is neither a parameter nor one of the plain data columns.");
        }

        return new Pipeline(whole, rows) { Training = training };
    }

    private Layout MomentLayout(ParseResult given, string file, TableOptions options)
    {
        given.Refuse("has no effect on a table of moments, whose columns are found by name", [.. data.All, excluded]);
        var available = Table.ColumnNames(file, options);
        try
        {
            return Layout.Columns(Estimator.MomentColumns(space.OfInterest(given), available));
        }
        catch (AnyWaldoException error)
        {
            var hint = available.Any(name => name.StartsWith("mean_", StringComparison.OrdinalIgnoreCase)) ? "" : " To learn from raw data, add --train FILE or --split 0.5.";
            throw new AnyWaldoException($"{file}: {error.Message}{hint}", error);
        }
    }
}
