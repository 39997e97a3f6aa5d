using System.Diagnostics;

namespace WaldoCli.Tests;

public sealed class ReadingTests : Workspace
{
    private const string Quick = "--split 0.5 --estimator local-linear --calibrator forest --out ~/model";

    [Theory]
    [InlineData("a, b", "a", "b")]
    [InlineData("beta[1,2],x", "beta[1,2]", "x")]
    [InlineData(@"$\Omega_{m,0}$=0:1,f(g(a,b),c)", @"$\Omega_{m,0}$=0:1", "f(g(a,b),c)")]
    [InlineData("\"mass, GeV\"=0:1,\"a \"\"b\"\"\"", "mass, GeV=0:1", "a \"b\"")]
    [InlineData("a(,b\"", "a(", "b\"")]
    public void AnyNameCanBeListed(string text, params string[] names) => Assert.Equal(names, Reader.List(text));

    [Theory]
    [InlineData("")]
    [InlineData(",a")]
    [InlineData("a,")]
    [InlineData("a,,b")]
    public void AListHasNoEmptyNames(string text) => Assert.Throws<UsageException>(() => Reader.List(text));

    [Fact]
    public void NamesWithCommasAndNamesThatDifferInCaseReachTheResults()
    {
        Write("rows.csv", "\"beta[1,2]\",H,h,N,n", Rows(1, 1500, random =>
        {
            var (beta, upper, lower) = (random.NextDouble(), random.NextDouble(), 10 + random.NextDouble());
            return [beta, upper, lower, beta + (0.02 * random.NextNormal()), upper + (0.02 * random.NextNormal())];
        }));

        Refuse(2, $"fit --calibration ~/rows.csv --parameters beta[1,2],H --nuisance h {Quick}", "'h'", "List both");
        Succeed($"fit --calibration ~/rows.csv --parameters beta[1,2],H,h --nuisance h --bounds beta[1,2]=0:1,h=10:11,H=0:1 {Quick}");
        var sets = Infer("n,N\n0.7,0.3\n", "--level 0.68");
        Assert.Equal(0.3, sets["\"estimate_beta[1,2]\""][0], 0.1);
        Assert.Equal(0.7, sets["estimate_H"][0], 0.1);
    }

    [Fact]
    public void AFileWithADrawOnEachLineIsOneSample()
    {
        Write("rows.csv", "mu,mu_1,mu_2,mu_3,mu_4", Shifted(1, 1000).Select(row => new[] { row[0], row[1] - 1, row[1] + 1, row[1] - 1, row[1] + 1 }));
        Succeed("fit --calibration ~/rows.csv --parameters mu --estimator samples --calibrator forest --out ~/model");
        var (wide, tall) = (Infer("mu_1,mu_2,mu_3,mu_4\n1,3,1,3\n", "--level 0.68"), Infer("mu\n1\n3\n1\n3\n", "--level 0.68 --one-sample"));
        Assert.Equal(Assert.Single(wide.Text("text")), Assert.Single(tall.Text("text")));
        Assert.Contains("use --one-sample", Run("infer ~/model --observed ~/observed.csv --level 0.68").Error);
    }

    [Fact]
    public void ResultsLineUpWithTheirRowsAndCarryTheirNames()
    {
        UseSharedModel();
        var sets = Infer("name,mean_mu,var_mu\n007,1,1\n,,\n=M 31,5,1\nTotal,6,2\n", "--copy name");
        Assert.Equal(["row", "name"], sets.Header[..2]);
        Assert.Equal(["007", "", "'=M 31"], sets.Text("name"));
        Assert.Equal(5, sets["estimate_mu"][2], 0.3);
        Assert.Matches(@"3 +=M 31 ", Succeed("infer ~/model --observed ~/observed.csv --copy name").Out);
        Refuse(1, "infer ~/model --observed ~/observed.csv --copy title", "no column 'title'");

        Write("rows.csv", $"name,{Moments}\nu,0,1,1\n,,,\nv,0,5,1\n");
        var tests = new Csv(Succeed("test ~/model --data ~/rows.csv --copy name --out -").Out);
        Assert.Equal(["u", "", "v"], tests.Text("name"));
        Assert.Equal(["true", "false", "false"], tests.Text("covered"));
        Assert.Contains("Row 3, v: ", Succeed("test ~/model --data ~/rows.csv --copy name --significance").Out);
    }

    [Theory]
    [InlineData(1, "simulate gaussian --rows 2000000000 --out ~/rows.csv")]
    [InlineData(1, "simulate gaussian --rows 2000000000 --shards ~/run --out ~/rows.csv")]
    [InlineData(2, "fit --task gaussian --training-rows 2000000000 --out ~/model")]
    [InlineData(2, "demo gaussian --rows 2000000000")]
    public async Task MoreRowsThanFitInMemoryAreRefusedAtOnce(int status, string line)
    {
        using var tool = Start(line, ("DOTNET_GCHeapHardLimit", "0x40000000"));
        Assert.Contains("fit in this machine's memory", await tool.StandardError.ReadToEndAsync());
        await tool.WaitForExitAsync();
        Assert.Equal(status, tool.ExitCode);
    }

    [Fact]
    public void TheJsonThatSimulateWritesIsRead()
    {
        Succeed("simulate gaussian --rows 600 --out ~/rows.json");
        Assert.Contains("Read 600 rows", Succeed($"fit --calibration ~/rows.json --parameters theta {Quick}").Error);
    }

    [Fact]
    public void ASignalEndsACommandThatWaitsOnASilentPipe()
    {
        if (OperatingSystem.IsWindows())
        {
            return;
        }

        string[] arguments = [typeof(App).Assembly.Location, "fit", "--calibration", "/dev/stdin", "--split", "0.5", "--parameters", "mu", "--out", this["model"]];
        using var tool = Process.Start(new ProcessStartInfo(DotNet, arguments) { RedirectStandardInput = true, RedirectStandardError = true })!;

        // More than a pipe holds, so this returns only once the tool is reading.
        tool.StandardInput.Write(new string('\n', 1 << 22));
        using var signal = Process.Start("/bin/sh", ["-c", $"kill -TERM {tool.Id}"]);
        Assert.Contains("Interrupted", tool.StandardError.ReadToEnd());
        tool.WaitForExit();
        Assert.Equal(130, tool.ExitCode);
    }
}
