namespace WaldoCli;

internal sealed class CheckCommand()
    : RowVerb<GoodnessOfFit>("check", "Test whether any parameter values explain each observation. Needs fit --goodness-of-fit.")
{
    public override string[] Examples => ["model.waldo --observed observed.csv --report residuals.html"];

    protected override bool NeedsSearched => true;

    protected override Func<double[][], IEnumerable<GoodnessOfFit>> Prepare(ParseResult given, Model model)
    {
        GoodnessOfFit.OfEach(model, []);
        return rows => GoodnessOfFit.OfEach(model, rows);
    }

    protected override IReadOnlyList<Warning> WarningsOf(GoodnessOfFit result) => result.Warnings;

    protected override Column[] Columns(Model model, List<GoodnessOfFit> found) =>
    [
        .. SignificanceTable.Columns(found.ConvertAll(own => own.Significance)),
        .. Destination.Columns(model.Space.Axes.Where(axis => !axis.IsCondition), found.ConvertAll(own => own.Best), "best_"),
        Column.Numbers("scatter", found.Select(own => own.Scatter)),
        Column.Text("worst_run", found.Select(own => own.WorstRun.Name)),
        Column.Numbers("worst_run_pull", found.Select(own => own.WorstRun.Value)),
        Column.Text("worst_values", found.Select(own => string.Join("; ", own.Worst))),
    ];

    protected override Figure? Chart(GoodnessOfFit result) => result.Pulls.Count > 0 ? Plot.Residuals(result) : null;
}
