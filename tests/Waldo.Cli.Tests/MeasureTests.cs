namespace WaldoCli.Tests;

public class MeasureTests : Workspace
{
    private const string Measure = "measure --task gaussian --observed ~/seen.csv --budget 400";

    public MeasureTests() => Write("seen.csv", "x\n1.5\n");

    [Fact]
    public void EachRowGetsALineAndTheFirstIsTheLibrarys()
    {
        Write("seen.csv", "x\n1.5\n-2\n");
        Succeed($"{Measure} --seed 3 --level 0.9 --out ~/out.csv");
        var (table, task) = (Read("out.csv"), Catalog.Gaussian);
        Assert.Equal("row,parameter,level,estimate,lower,upper,pieces,intervals,flags,text,basis,simulations", string.Join(',', table.Header));
        Assert.Equal([1, 2], table["row"]);
        Assert.Equal(new Experiment(task.Space, task.Simulator).Measure(3, 400, [1.5]).Interval(0.9, task.Space.Names[0]).Upper[0], table["upper"][0]);
        Refuse(2, $"{Measure} --save ~/saved", "one observation");
    }

    [Fact]
    public void ASavedMeasurementIsAskedAgainContinuedAndDrawn()
    {
        var first = Succeed($"{Measure} --save ~/saved").Out;
        Assert.Equal(first, Succeed("measure --from ~/saved --report ~/page.html --chart ~/chart.svg").Out);
        Assert.Contains("The data and the fitted model", File.ReadAllText(this["page.html"]));
        Assert.Contains("<svg", File.ReadAllText(this["chart.svg"]));
        Assert.Contains("800 simulations", Succeed("measure --from ~/saved --task gaussian --budget 800").Out);
    }

    [Fact]
    public void LostShardsAreMadeAgainWithTheSameResult()
    {
        const string Sharded = Measure + " --shards ~/run --shard-rows 40";
        var whole = Succeed(Sharded).Out;
        Array.ForEach([.. Directory.GetFiles(this["run"], "shard-*", SearchOption.AllDirectories).Order().Where((_, index) => index % 2 == 0)], File.Delete);
        Assert.Equal(whole, Succeed(Sharded).Out);
        Assert.Equal(whole, Succeed(Measure).Out);
    }

    [Fact]
    public void ASpaceFromAFileIsTheSameAsFromOptionsAndIsNeverWrittenOver()
    {
        const string ByFiles = "measure --observed ~/seen.csv --budget 100 --by-files ~/";
        Write("space.csv", "name,lower,upper,kind,value,error\nmass,1,100,log,,\ngain,,,,1,0.05\n");
        Refuse(1, $"{ByFiles}file --space ~/space.csv", "points.csv");
        Refuse(1, $"{ByFiles}options --bounds mass=1:100 --log mass --measured gain=1+-0.05", "points.csv");
        string Points(string folder) => File.ReadAllText(Directory.GetFiles(this[folder], "points.csv", SearchOption.AllDirectories).Single());
        Assert.Equal(Points("options"), Points("file"));
        Refuse(2, $"{ByFiles}file --space ~/space.csv --log mass", "--log", "--space");
        Refuse(2, $"{ByFiles}file --space ~/space.csv --out ~/space.csv", "is the space");
    }

    [Fact]
    public void TheObservationsColumnsAreTheDataOfRoundsThroughFiles()
    {
        const string ByFiles = "measure --by-files ~/rounds --bounds gain=0:1 --bounds mu=-9:9 --nuisance gain --observed ~/seen.csv --budget 100 --out ~/out.csv";
        Write("seen.csv", "left,right\n1.5,0.5\n");
        Refuse(1, ByFiles, "points.csv");
        var points = Directory.GetFiles(this["rounds"], "points.csv", SearchOption.AllDirectories).Single();
        Assert.Contains("mu,gain", File.ReadLines(points).First());
    }

    [Theory]
    [InlineData("measure --task gaussian --observed ~/seen.csv", "--budget")]
    [InlineData("measure --task gaussian --budget 400", "--observed")]
    [InlineData(Measure + " --cls", "--upper")]
    [InlineData(Measure + " --upper nothing", "nothing")]
    public void WrongUsageIsRefusedBeforeAnySimulation(string line, string word) => Refuse(2, line, word);
}
