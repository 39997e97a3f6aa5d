namespace WaldoCli;

/// <summary>The options that choose which of a model's regions to use.</summary>
internal sealed class ViewOptions(Command command)
{
    private readonly Option<string?> single =
        command.Text("--for", "NAME", "One parameter's own interval, in place of the joint set (needs fit --parameter-intervals)");

    private readonly Option<string?> upper = command.Text("--upper", "NAME", "An upper limit on one parameter (needs fit --limits)");
    private readonly Option<string?> lower = command.Text("--lower", "NAME", "A lower limit on one parameter (needs fit --limits)");
    private readonly Option<string?> baseline = command.Choice("--baseline", "Uncalibrated regions, to compare with", "prediction", "highest-density");
    private readonly Option<bool> conservative = command.Flag("--conservative", "Allow for the uncertainty of the critical values: slightly larger sets");
    private readonly Option<bool> hybrid = command.Flag("--hybrid", "Average over nuisances in place of the worst case: tighter, but approximate");

    public Option[] All => [single, upper, lower, baseline, conservative, hybrid];

    public Model Load(ParseResult given, string path)
    {
        given.AtMostOne(single, upper, lower, baseline);
        given.AtMostOne(baseline, conservative);
        given.AtMostOne(baseline, hybrid);
        var whole = PartOptions.Load(path);
        var model = given.GetValue(single) is { } name ? whole.ForParameter(name)
            : given.GetValue(upper) is { } capped ? whole.UpperLimit(capped)
            : given.GetValue(lower) is { } floored ? whole.LowerLimit(floored)
            : given.GetValue(baseline) switch
            {
                "prediction" => Baseline.Prediction(whole),
                "highest-density" => Baseline.HighestDensity(whole),
                _ => whole,
            };

        model = given.GetValue(hybrid) ? model.Hybrid() : model;
        return given.GetValue(conservative) ? model.Conservative() : model;
    }
}
