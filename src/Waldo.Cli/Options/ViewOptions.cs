namespace WaldoCli;

/// <summary>The options that choose which of a model's regions to use.</summary>
internal sealed class ViewOptions(Command command, bool alwaysSimulates = false)
{
    private static readonly TimeSpan LongWait = TimeSpan.FromSeconds(10);

    private readonly Option<string?> single =
        command.Text("--for", "NAME", "The interval of one parameter or derived quantity, in place of the joint set");

    private readonly Option<string?> upper = command.Text("--upper", "NAME", "An upper limit on one parameter");
    private readonly Option<bool> cls = command.Flag("--cls", "With --upper: the CLs limit, which never excludes a signal too small to be seen");
    private readonly Option<string?> lower = command.Text("--lower", "NAME", "A lower limit on one parameter");
    private readonly Option<(string Name, string Formula)[]> derived = PartOptions.DerivedOption(command);
    private readonly Option<string?> baseline = command.Choice("--baseline", "Uncalibrated regions, to compare with", "prediction", "highest-density");
    private readonly MannerOptions manner = new(command, alwaysSimulates);

    public Option[] All => [single, upper, cls, lower, derived, baseline, .. manner.All];

    public Option Exact => manner.Exact.Exact;

    public MannerOptions Manner => manner;

    public bool IsBaseline(ParseResult given) => given.Has(baseline);

    /// <summary>The chosen regions of a model file.</summary>
    public OpenModel Open(ParseResult given, string path, Terminal terminal)
    {
        given.AtMostOne(single, upper, lower, baseline);
        given.Refuse("needs --upper NAME", given.Has(upper) ? [] : [cls]);
        manner.Check(given, baseline);
        var whole = given.All(derived).Aggregate(PartOptions.Load(path), (model, one) => model.WithDerived(Derived.OfFormula(one.Name, one.Formula)));

        var chosen = Calibrated(terminal, () => manner.Apply(given, given.GetValue(single) is { } name ? whole.ForParameter(name)
            : given.GetValue(upper) is { } capped ? given.Has(cls) ? whole.ClsLimit(capped) : whole.UpperLimit(capped)
            : given.GetValue(lower) is { } floored ? whole.LowerLimit(floored)
            : given.GetValue(baseline) switch
            {
                "prediction" => Baseline.Prediction(whole),
                "highest-density" => Baseline.HighestDensity(whole),
                _ => whole,
            }));

        return manner.Exact.Open(given, chosen, terminal);
    }

    /// <summary>Asks a model a question that it may have to calibrate first, and says how to spare a long wait.</summary>
    public static T Calibrated<T>(Terminal terminal, Func<T> ask)
    {
        var clock = System.Diagnostics.Stopwatch.StartNew();
        terminal.Status("Calibrating");
        var answer = ask();
        if (clock.Elapsed > LongWait)
        {
            terminal.Note($"Calibrating this took {clock.Elapsed.TotalSeconds:F0} s. With --parameter-intervals, --limits or --derive, fit does it once and saves it.");
        }

        return answer;
    }
}
