namespace WaldoCli;

internal sealed class DemoCommand : Verb
{
    private const int MostRepeats = 2000;
    private const int MostToys = 1999;
    private const int BarWidth = 20;
    private readonly Argument<string?> task;
    private readonly Option<string?> output;
    private readonly Option<StatedLevel> level;
    private readonly Option<int?> rows, seed;
    private readonly PartOptions parts;

    public DemoCommand()
        : base("demo", "Measure a decay from its counts. With a task, fit a model and compare its coverage with that of plain prediction intervals.")
    {
        task = TaskName.AddTo(this, "The task of that comparison, such as gaussian");
        output = this.Text("--out", "DIR", "The folder for the tables, the model and report.html [default: waldo-demo]");
        level = this.Level();
        rows = this.Rows("--rows", "The simulations in each of the three sets [default: what suits the task]");
        seed = this.Seed("The seed [default: 1]");
        parts = new(this);
    }

    public override string[] Examples => ["", "gaussian", "mixture --out mixture-demo"];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var (own, choose) = (TaskName.Find(given.GetValue(task) ?? "gaussian"), parts.Choose(given, canTrain: true));
        var (folder, confidence, start) = (given.GetValue(output) ?? "waldo-demo", given.GetValue(level).For(false, terminal), Seed.OfInt(given.GetValue(seed) ?? 1));
        Directory.CreateDirectory(folder is "" ? throw new UsageException("--out takes the name of a folder.") : folder);
        if (given.GetValue(task) is null && !given.Has(rows) && !parts.All.Any(given.Has))
        {
            DecayDemo.Run(folder, confidence, start, terminal);
            return Exit.Done;
        }

        string Place(string table) => Path.Combine(folder, table + (own.Layout.Shape.Count > 0 ? ".csv.gz" : ".csv"));

        Simulations Simulate(string table, int stream, Design design)
        {
            var made = SimulationRun.OfSimulator(own.Name, start.Split(stream), design, own.Simulator).InMemory(terminal, terminal.Token).Simulations;
            terminal.Status($"Writing {Place(table)}");
            Table.WriteSimulations(Place(table), made);
            return made.WithSource(Place(table));
        }

        terminal.Print(own.ToString());
        var (uniform, count) = (Prior.OfSpace(own.Space), given.GetValue(rows));
        var training = Simulate("train", 101, Design.Sample(count ?? own.TrainingRows, own.Space, own.Prior));
        var calibration = Simulate("calibration", 102, Design.Sample(count ?? own.CalibrationRows, own.Space, uniform));
        var model = choose(new Pipeline(own.Space, calibration) { Training = training }).Fit(start, terminal, terminal.Token);
        ModelFile.Save(Path.Combine(folder, "model.waldo"), model);
        terminal.Print($"Trained on {Format.Count(training.Count, "simulation")} from the prior, and calibrated on {calibration.Count:N0} from the whole space.");
        terminal.Warn(model.Warnings);

        (string Name, Model Model)[] methods = [("Waldo", model), .. model.HasMoments ? [("prediction", Baseline.Prediction(model))] : Array.Empty<(string, Model)>()];
        var observed = Simulate("observed", 103, Design.At(own.Space, Along(own, 7)[1..^1]));
        PrintSets(methods, observed, confidence, terminal);
        PrintCoverage(methods, own, start.Split(104), Math.Min(count ?? MostRepeats, MostRepeats), confidence, terminal);

        var fresh = Simulate("fresh", 105, Design.Sample(count ?? own.CalibrationRows, own.Space, uniform));
        var indices = Enumerable.Range(0, observed.Count).ToArray();
        var page = Report.OfModel($"Waldo on the {own.Name} task", model)
            .AddSets(indices.Select(observed.Data), model.ConfidenceSets(confidence, indices.Select(observed.Data)))
            .WithTruths(indices.Select(observed.Parameters))
            .AddNote("Task", own.Description)
            .AddNote("Command", Format.Command(given));

        terminal.Print();
        foreach (var (name, method) in methods)
        {
            terminal.Token.ThrowIfCancellationRequested();
            terminal.Status("Checking coverage");
            var report = Coverage.Diagnose(method, confidence, fresh);
            page = method == model ? page.WithCoverage(report) : page.WithBaseline(method, report);
            terminal.Print($"{Format.Capital(name) + ":",-12}{report.Verdict}");
            terminal.Warn(method == model ? report.Warnings : []);
        }

        terminal.Status("Drawing the report");
        page.Save(Path.Combine(folder, "report.html"));
        PrintGuaranteed(model, own, observed, start.Split(106), confidence, terminal);
        terminal.Print();
        terminal.Print($"The charts are in {Path.Combine(folder, "report.html")}, beside the tables and the model. Next, try:");
        terminal.Print($"  waldo infer {Path.Combine(folder, "model.waldo")} --observed {Place("observed")} --level 68.3%");
        return Exit.Done;
    }

    /// <summary>Points along the first parameter, with the others at their typical values.</summary>
    private static double[][] Along(InferenceTask task, int count) =>
        [.. Axes.Spread(task.Space.Axes[0], count).Select(value => task.TypicalParameters.Skip(1).Prepend(value).ToArray())];

    private static void PrintSets((string Name, Model Model)[] methods, Simulations observed, double level, Terminal terminal)
    {
        var names = methods[0].Model.Names;
        string Cell(Model model, int row)
        {
            terminal.Token.ThrowIfCancellationRequested();
            var set = model.ConfidenceSet(level, observed.Data(row));
            var range = set.Pieces == 0 ? "empty" : $"[{Format.Number(set.Lower[0], 3)}, {Format.Number(set.Upper[0], 3)}]";
            return set.Contains(observed.Parameters(row)) ? range : $"{range} misses";
        }

        terminal.Print();
        terminal.Print(names.Count == 1
            ? $"{Format.Level(level)} intervals for {Format.Count(observed.Count, "simulated observation")}"
            : $"{Format.Level(level)} joint sets for {Format.Count(observed.Count, "simulated observation")}, projected on {names[0]}");

        new TextTable(terminal, [$"true {names[0]}", .. methods.Select(method => method.Name)], methods.Length).Print(
            Enumerable.Range(0, observed.Count).Select(row =>
                methods.Select(method => Cell(method.Model, row)).Prepend(Format.Number(observed.Parameters(row)[0], 3)).ToArray()));
    }

    private static void PrintGuaranteed(Model model, InferenceTask task, Simulations observed, Seed seed, double level, Terminal terminal)
    {
        var (row, count) = (observed.Count - 1, (int)Math.Max(MostToys, 20 / (1 - level)));
        var toys = new Toys(task.Simulator) { Simulations = count, Seed = seed, Progress = terminal, Cancellation = terminal.Token };
        var set = model.Guaranteed(toys).ConfidenceSet(level, observed.Data(row));
        terminal.Print();
        terminal.Print($"To publish, run the simulator in the tests (--exact). For the last observation, with true {model.Names[0]} = {Format.Number(observed.Parameters(row)[0], 3)}:");
        terminal.Print($"  {(model.Names.Count == 1 ? $"{model.Names[0]} = " : "")}{set.Text}");
    }

    private static void PrintCoverage((string Name, Model Model)[] methods, InferenceTask task, Seed seed, int repeats, double level, Terminal terminal)
    {
        var (points, names) = (Along(task, 11), task.Space.Names);
        string Cell(Model model, int point)
        {
            terminal.Token.ThrowIfCancellationRequested();
            terminal.Status($"Counting coverage at point {point + 1} of {points.Length}");
            var share = Coverage.AtPoints(model, task.Simulator, seed.Split(point), repeats, level, [points[point]])[0].Value;
            return $"{Format.Share(share),6} {new string('#', (int)Math.Round(share * BarWidth)),-BarWidth}";
        }

        var others = names.Zip(task.TypicalParameters, (name, value) => $"{name} = {Format.Number(value)}").Skip(1).ToArray();
        var cells = points.Select((point, index) => methods.Select(method => Cell(method.Model, index)).Prepend(Format.Number(point[0])).ToArray()).ToArray();
        terminal.Print();
        terminal.Print($"How often they hold the truth, in {repeats:N0} simulations at each value{(others is [] ? "" : $" (with {Format.List(others, 4)})")}");
        new TextTable(terminal, [$"true {names[0]}", .. methods.Select(method => method.Name)], methods.Length).Print(cells);
    }
}
