namespace WaldoCli;

internal sealed class DiscoverCommand : RowVerb<Discovery>
{
    private readonly Option<(string Name, string Value)[]> hypothesis;

    public DiscoverCommand()
        : base("discover", "Find the p-value and Z of a null hypothesis; with fit --search, both the global and the local ones.") =>
        hypothesis = this.Settings("--null", "The null hypothesis: the value of one parameter, or of all those of interest").Required();

    public override string[] Examples =>
    [
        "model.waldo --observed observed.csv --null signal=0",
        "model.waldo --observed observed.csv --null signal=0 --exact --command \"python3 simulate.py\" --report search.html",
    ];

    protected override bool NeedsSearched => false;

    protected override Func<double[][], IEnumerable<Discovery>> Prepare(ParseResult given, Model model)
    {
        var values = given.All(hypothesis).Select(own => Observations.Value(own, model.Space)).ToArray();
        return rows => rows.Select(row => Discovery.Create(model, row, values));
    }

    protected override IReadOnlyList<Warning> WarningsOf(Discovery result) => result.Warnings;

    protected override Column[] Columns(Model model, List<Discovery> found) =>
    [
        .. SignificanceTable.Columns(found.ConvertAll(own => own.Global)),
        .. found[0].Names.Count > 0 ? SignificanceTable.Columns(found.ConvertAll(own => own.Local), "local_") : [],
        .. Destination.Columns(model.Space.Axes.Where(axis => axis.IsSearched), found.ConvertAll(own => own.Place), "best_"),
    ];

    protected override Figure? Chart(Discovery result) => result.Places.Count > 0 ? Plot.Discovery(result) : null;
}
