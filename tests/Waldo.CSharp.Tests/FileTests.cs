namespace FacadeTests;

public class FileTests
{
    [Fact]
    public async Task TableOptionsReachTheReader()
    {
        using var folder = new Folder();
        await File.WriteAllTextAsync(folder["rows.txt"], "1,500|2,250|7\n3,000|4,125|8\n");
        var options = new TableOptions { ColumnNames = ["mu", "x", "junk"], Separator = '|', DecimalMark = ',', Excluded = ["j*"] };
        var contents = await Table.ReadAsync([folder["rows.txt"]], ["mu"], options);
        Assert.Equal(["x"], contents.DataColumns);
        Assert.Equal("junk", Assert.Single(contents.Ignored).Name);
        Assert.Equal([3.0, 4.125], [.. contents.Simulations.Parameters(1), .. contents.Simulations.Data(1)]);
        Assert.Throws<AnyWaldoException>(() => Table.Read([folder["rows.txt"]], ["mu"], options with { Draws = true, Image = [1] }));
    }

    [Fact]
    public void RowsOfDrawsAreOneSampleOrAreWarnedAbout()
    {
        using var folder = new Folder();
        File.WriteAllText(folder["events.csv"], "x\n1\n2\n");
        var (layout, heard) = (Layout.Draws(["x"]), new List<Warning>());
        var options = new TableOptions { WarningHandler = heard.Add };
        Assert.Equal([1.0, 2.0], Assert.Single(Table.ReadObservations([folder["events.csv"]], layout, options with { OneSample = true })));
        Assert.Equal(2, Table.ReadObservations([folder["events.csv"]], layout, options).Count);
        Assert.Equal("single-draws", Assert.Single(heard).Code);
    }

    [Fact]
    public void SimulationsSurviveAFileAndStreamInBatches()
    {
        using var folder = new Folder();
        var rows = Shift.Rows(1, 25);
        Table.WriteSimulations(folder["rows.parquet"], rows);
        var batches = Table.Stream([folder["rows.parquet"]], ["mu"], rows.Layout, 10).ToArray();
        Assert.Equal([10, 10, 5], batches.Select(batch => batch.Count));
        Assert.Equal(rows.Data(24), batches[2].Data(4));
        Assert.Equal(rows.Layout, batches[0].Layout);
    }

    [Fact]
    public void ColumnsOfEveryKindAreWritten()
    {
        var text = new StringWriter();
        Table.WriteCsv(text, [[Column.Integers("n", [1]), Column.Numbers("x", [0.5]), Column.Booleans("ok", [true]), Column.Text("note", ["a,b"])]]);
        Assert.Equal("n,x,ok,note\n1,0.5,true,\"a,b\"\n", text.ToString().ReplaceLineEndings("\n"));
    }

    [Fact]
    public async Task ShardsResumeToTheRowsOfAPlainRun()
    {
        using var folder = new Folder();
        var design = Design.Sample(30, Shift.Space, Prior.OfSpace(Shift.Space));
        var run = SimulationRun.OfSimulator("shift", 5, design, Shift.Simulator) with { ShardRows = 10 };
        Shards.ComputeOne(run, folder["run"], 1);
        Assert.Equal([0, 2], Shards.Missing(run, folder["run"]));

        var result = await Shards.CompleteAsync(run, folder["run"]);
        Assert.Equal(10, result.ReusedRows);
        Assert.Equal(Enumerable.Range(0, 30).Select(Shift.Rows(5, 30).Data), Enumerable.Range(0, 30).Select(result.Simulations.Data));
    }

    [Fact]
    public void EveryTaskIsFoundByItsNameAndSimulates() =>
        Assert.All(Catalog.All, task =>
        {
            var found = Catalog.Find(task.Name);
            Assert.Equal(task.Layout, found.Simulator.RunAt(1, found.Space, [found.TypicalParameters]).Layout);
        });
}
