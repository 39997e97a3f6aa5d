namespace WaldoCli;

/// <summary>The options that say how any test is made: what it does about nuisances, and whether it runs the simulator.</summary>
internal sealed class MannerOptions(Command command, bool alwaysSimulates = false)
{
    private readonly Option<bool> conservative = command.Flag("--conservative", "Allow for the uncertainty of the critical values: slightly larger sets");
    private readonly Option<bool> hybrid = command.Flag("--hybrid", "Average over nuisances in place of the worst case: tighter, but approximate");
    private readonly Option<bool> profiled = command.Flag("--profiled", "Fix nuisances at their best values for the data: the tightest, but approximate");
    private readonly Option<bool> worstCase = command.Flag("--worst-case", "Take the worst case over all values of the nuisances, even those that the data rules out");

    private readonly Option<string[]> allowed = command.Names("--allow", "Go on despite different-simulator, frozen-noise, reused-rows or nearby-rows, which would be refused");

    public ExactOptions Exact { get; } = new(command, alwaysSimulates);

    public Option[] All => [conservative, hybrid, profiled, worstCase, allowed, .. Exact.All];

    /// <summary>Refuses wrong usage. Some options may rule all of these out.</summary>
    public void Check(ParseResult given, params Option[] exclusive)
    {
        given.AtMostOne([.. exclusive, conservative, Exact.Exact]);
        given.AtMostOne([.. exclusive, hybrid, profiled, worstCase]);
        Exact.Check(given);
    }

    public Model Apply(ParseResult given, Model model)
    {
        model = given.All(allowed).Aggregate(model, (earlier, code) => earlier.Allowing(code));
        model = given.GetValue(hybrid) ? model.Hybrid()
            : given.GetValue(profiled) ? model.Profiled()
            : given.GetValue(worstCase) ? model.WorstCase()
            : model;

        return given.GetValue(conservative) ? model.Conservative() : model;
    }

    public OpenModel Open(ParseResult given, string path, Terminal terminal)
    {
        Check(given);
        return Exact.Open(given, Apply(given, PartOptions.Load(path)), terminal);
    }
}
