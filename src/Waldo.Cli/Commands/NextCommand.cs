namespace WaldoCli;

internal sealed class NextCommand : Verb
{
    private readonly Argument<string> path;
    private readonly Option<int?> rows, seed;
    private readonly Option<string?> output;

    public NextCommand()
        : base("next", "Write the parameter values to simulate next: mostly where the critical values are least certain.")
    {
        path = ModelArgument();
        rows = this.Rows("--rows", "How many").Required();
        output = this.Text("--out", "FILE", $"Where to write them: {Destination.Formats}").Required();
        seed = this.Seed("The seed [default: the model's number of calibration rows, so that each round differs]");
    }

    public override string[] Examples => ["model.waldo --rows 5000 --out next.csv"];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var target = given.GetValue(output)!;
        Destination.CheckTable(target);
        var model = PartOptions.Load(given.GetRequiredValue(path));
        var thetas = model.NextParameters(given.GetValue(seed) ?? model.CalibrationRows, given.GetValue(rows)!.Value);
        Destination.Write(target, [[.. Destination.Columns(model.Space.Axes, thetas)]], terminal);
        terminal.Note($"Wrote {Format.Count(thetas.Count, "row")} to {Destination.Name(target)}. Simulate at them, add the result to --calibration, and fit again with --first-stage.");
        return Exit.Done;
    }
}
