namespace WaldoCli;

/// <summary>What a table shows of an error budget.</summary>
internal static class ImpactTable
{
    /// <summary>One line for each nuisance. An observation that has no answer, and so no budget, has none.</summary>
    public static Column[] Columns(long row, ErrorBudget? budget)
    {
        var all = budget?.Impacts ?? [];
        return
        [
            Column.Integers("row", all.Select(_ => row)),
            Column.Text("nuisance", all.Select(own => own.Name)),
            Column.Numbers("estimate", all.Select(own => own.Estimate)),
            Column.Numbers("error", all.Select(own => own.Error)),
            Column.Numbers("shift", all.Select(own => own.Shift)),
            Column.Numbers("statistical", all.Select(_ => budget!.Statistical)),
            Column.Numbers("systematic", all.Select(_ => budget!.Systematic)),
            Column.Numbers("pull", all.Select(own => own.Pull)),
            Column.Numbers("shift_up", all.Select(own => own.ShiftUp)),
            Column.Numbers("shift_down", all.Select(own => own.ShiftDown)),
        ];
    }
}
