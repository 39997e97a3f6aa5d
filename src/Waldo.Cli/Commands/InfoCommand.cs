namespace WaldoCli;

internal sealed class InfoCommand : Verb
{
    private readonly Argument<string> path;

    public InfoCommand()
        : base("info", "Describe a model: its parameters, the data it needs, its parts and its warnings.") => path = ModelArgument();

    public override string[] Examples => ["model.waldo"];

    public override Exit Run(ParseResult given, Terminal terminal)
    {
        var model = PartOptions.Load(given.GetRequiredValue(path));
        foreach (var line in Describe(model).Concat(model.Warnings.Select(warning => Line("warning", $"[{warning.Code}] {warning.Message}"))))
        {
            terminal.Print(line);
        }

        return Exit.Done;
    }

    public static IEnumerable<string> Describe(Model model)
    {
        string[] views =
        [
            .. model.HasParameterIntervals && model.Names.Count > 1 ? ["--for NAME"] : Array.Empty<string>(),
            .. model.DerivedNames.Select(name => $"--for {name}"),
            .. model.HasProfiles && model.Space.Axes.Any(axis => axis.IsNuisance) ? ["--profiled"] : Array.Empty<string>(),
            .. model.HasLimits ? ["--upper NAME", "--lower NAME"] : Array.Empty<string>(),
            .. model.HasGoodnessOfFit ? ["waldo check"] : Array.Empty<string>(),
            .. model.HasMoments ? ["--baseline prediction"] : Array.Empty<string>(),
            .. model.HasPosterior ? ["--baseline highest-density"] : Array.Empty<string>(),
        ];

        return
        [
            Line("gives", $"a {model.Description}, at any level"),
            .. views is [] ? [] : new[] { Line("also", string.Join(", ", views)) },
            .. model.Space.Axes.Select(axis => Line(axis.IsNuisance ? "nuisance" : axis.IsSearched ? "searched" : axis.IsCondition ? "condition" : "parameter", Describe(axis))),
            Line("data", Data(model)),
            Line("statistic", model.Statistic),
            .. model.Choice is "" ? [] : new[] { Line("chosen", model.Choice) },
            Line("estimator", model.Estimator + (model.TrainingRows > 0 ? $", trained on {Format.Count(model.TrainingRows, "row")}" : "")),
            Line("calibrator", $"{model.Calibrator}, fitted on {Format.Count(model.CalibrationRows, "row")}"),
            Line("seed", $"{model.Seed}"),
        ];
    }

    private static string Line(string label, string text) => $"{label,-12}{text}";

    private static string Describe(Axis axis) => axis.Categories.Count > 0 ? $"{axis.Name}, one of {Format.List(axis.Categories)}" :
        $"{axis.Name} from {Format.Within(axis.Lower, (axis.Upper - axis.Lower) / 100)} to {Format.Within(axis.Upper, (axis.Upper - axis.Lower) / 100)}"
        + (axis.IsLog ? ", on a log scale" : "")
        + (axis.IsPeriodic ? ", periodic" : "")
        + (axis.IsInteger ? ", whole numbers" : "");

    private static string Data(Model model) => model.Layout.Kind switch
    {
        "columns" => Format.List(model.Layout.Names),
        "draws" => $"{(model.FewestDraws < model.MostDraws ? $"{model.FewestDraws} to " : "")}{Format.Count(model.MostDraws, "draw")} of {Format.List(model.Layout.Names)}",
        "events" => $"a list of events with {Format.List(model.Layout.Names)}",
        "series" => $"a series of {Format.Count(model.Layout.Shape[0], "step")} of {Format.List(model.Layout.Names)}",
        var kind => $"a {string.Join(" x ", model.Layout.Shape)} {kind.Replace('-', ' ')}",
    };
}
