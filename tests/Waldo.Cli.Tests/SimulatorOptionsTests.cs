using System.CommandLine;

namespace WaldoCli.Tests;

public class SimulatorOptionsTests : Workspace
{
    private static readonly InferenceTask Task = Catalog.Gaussian;
    private static readonly double[][] Points = [[0.25], [0.5]];

    [Fact]
    public void ATaskGivesItsOwnRowsWithOrWithoutAFolder()
    {
        var expected = Task.Simulator.RunAt(1, Task.Space, Points).Data(1);
        Assert.Equal(expected, Simulate("--task", "gaussian").Data(1));
        Assert.Equal(expected, Simulate("--task", "gaussian", "--shards", this["run"]).Data(1));
        Assert.Equal(2, Directory.GetFiles(this["run"], "shard-*", SearchOption.AllDirectories).Length);
        Assert.Contains("has the parameters shape", Assert.Throws<AnyWaldoException>(() => Simulate("--task", "pareto")).Message);
    }

    [Fact]
    public void FilesAreAskedForAndThenRead()
    {
        var file = Rounds.AwaitedFile(Assert.Throws<AnyWaldoException>(() => Simulate("--by-files", this["rounds"])))!;
        var points = File.ReadAllLines(Path.Combine(Path.GetDirectoryName(file)!, "points.csv"));
        File.WriteAllLines(file, points.Zip(["x", "7", "8"], (point, data) => $"{point},{data}"));
        Assert.Equal([8], Simulate("--by-files", this["rounds"]).Data(1));
    }

    [Theory]
    [InlineData("--workers 2", "Name the simulator")]
    [InlineData("--task gaussian --command sim", "cannot be used together")]
    [InlineData("--task gaussian --batch-rows 5", "--batch-rows needs --command")]
    [InlineData("--command sim --slurm", "--slurm needs --shards")]
    [InlineData("--by-files a --shards b", "--shards cannot be used with --by-files")]
    public void WrongUsageIsNamed(string line, string words) =>
        Assert.Contains(words, Assert.Throws<UsageException>(() => Simulate(line.Split(' '))).Message);

    [Fact]
    public void ATaskOnSlurmReadsEachValueAsTheSubmitterDid()
    {
        var command = new SimulateCommand();
        var given = command.Parse(["--shards=--seed", "--draws", "--at", "a=1.csv", "b:2.csv", "--bounds=-a=-1:1", "--sbatch=--constraint=avx2"]);
        var repeated = ClusterOptions.Repeat(given, command.Options);
        Assert.Equal(["--at=a=1.csv", "--at=b:2.csv", "--bounds=-a=-1:1", "--draws", "--sbatch=--constraint=avx2", "--shards=--seed"], repeated.Order(StringComparer.Ordinal));
        Assert.Empty(command.Parse(repeated).Errors);
        Assert.Equal(repeated, ClusterOptions.Repeat(command.Parse(repeated), command.Options));
    }

    private static Simulations Simulate(params string[] arguments)
    {
        var command = new Command("query");
        var options = new SimulatorOptions(command);
        var terminal = new Terminal(TextWriter.Null, TextWriter.Null, showsProgress: false, default);
        using var open = options.Open(command.Parse(arguments), Task.Space.Names, Task.Layout, terminal);
        return open.Simulator.RunAt(1, Task.Space, Points);
    }
}
