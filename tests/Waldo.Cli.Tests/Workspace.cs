using System.Diagnostics;
using System.Text.RegularExpressions;

namespace WaldoCli.Tests;

internal sealed record Outcome(int Status, string Out, string Error);

/// <summary>A CSV table that the tool wrote.</summary>
internal sealed class Csv(string text)
{
    private readonly string[][] lines =
        [.. text.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries).Select(line => Regex.Split(line, ",(?=(?:[^\"]*\"[^\"]*\")*[^\"]*$)"))];

    public string[] Header => lines[0];

    public double[] this[string column] => Array.ConvertAll(Text(column), double.Parse);

    public string[] Text(string column) => [.. lines.Skip(1).Select(line => line[Array.IndexOf(Header, column)].Trim('"'))];
}

/// <summary>A folder in which a test runs the tool. In a command line, ~/name is a file there.</summary>
public abstract class Workspace : IDisposable
{
    private readonly DirectoryInfo folder = Directory.CreateTempSubdirectory("waldo-");

    // The shared model is fitted once, on exact moments: mean_mu ~ N(mu, 1), whose 95% interval is mean_mu ± 1.96.
    private static readonly Lazy<byte[]> SharedModel = new(() =>
    {
        using var own = new Scratch();
        own.Write("calibration.csv", Moments, Shifted(1, 4000));
        own.Succeed("fit --calibration ~/calibration.csv --parameters mu --bounds mu=-10:10 --limits --out ~/model");
        return File.ReadAllBytes(own["model"]);
    });

    internal const string Moments = "mu,mean_mu,var_mu";

    internal string this[string name] => Path.Combine(folder.FullName, name);

    internal static string DotNet => Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet";

    public void Dispose()
    {
        folder.Delete(true);
        GC.SuppressFinalize(this);
    }

    internal static double[][] Rows(int seed, int count, Func<Random, double[]> row)
    {
        var random = Seed.OfInt(seed).Random();
        return [.. Enumerable.Range(0, count).Select(_ => row(random))];
    }

    /// <summary>Rows of mu, a normal draw around it, and 1.</summary>
    internal static double[][] Shifted(int seed, int count, Func<Random, double>? draw = null) => Rows(seed, count, random =>
    {
        var mu = draw?.Invoke(random) ?? (20 * random.NextDouble()) - 10;
        return [mu, mu + random.NextNormal(), 1];
    });

    internal static string Text(string header, IEnumerable<double[]> rows) => string.Join('\n', [header, .. rows.Select(row => string.Join(',', row)), ""]);

    internal void Write(string name, string text) => File.WriteAllText(this[name], text);

    internal void Write(string name, string header, IEnumerable<double[]> rows) => Write(name, Text(header, rows));

    internal Csv Read(string name) => new(File.ReadAllText(this[name]));

    /// <summary>Puts the shared model at ~/model.</summary>
    internal void UseSharedModel() => File.WriteAllBytes(this["model"], SharedModel.Value);

    internal Outcome Run(string line, TextWriter? terminal = null, CancellationToken token = default)
    {
        var (output, error) = (new StringWriter(), terminal ?? new StringWriter());
        var status = App.Run(Arguments(line), new Terminal(output, error, showsProgress: terminal is not null, token) { LogInterval = TimeSpan.MaxValue });
        return new(status, output.ToString(), error.ToString()!);
    }

    internal Outcome Succeed(string line)
    {
        var outcome = Run(line);
        Assert.True(outcome.Status == 0, $"Status {outcome.Status}: {outcome.Error}{outcome.Out}");
        return outcome;
    }

    /// <summary>Expects a status, and a last line that is the only error and holds each of the words.</summary>
    internal void Refuse(int status, string line, params string[] words)
    {
        var outcome = Run(line);
        var lines = outcome.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries);
        Assert.True(outcome.Status == status, $"Status {outcome.Status}: {outcome.Error}");
        Assert.Equal(lines[^1], Assert.Single(lines, own => own.StartsWith("error: ", StringComparison.Ordinal)));
        Assert.DoesNotContain("Exception", outcome.Error);
        Assert.All(words, word => Assert.True(lines[^1].Contains(word), $"No '{word}' in: {lines[^1]}"));
    }

    /// <summary>The sets of ~/model for observations given as CSV text.</summary>
    internal Csv Infer(string observed, string options = "")
    {
        Write("observed.csv", observed);
        return new(Succeed($"infer ~/model --observed ~/observed.csv --out - {options}").Out);
    }

    /// <summary>Starts the tool as a process of its own.</summary>
    internal Process Start(string line, params (string Name, string Value)[] variables)
    {
        var start = new ProcessStartInfo(DotNet, [typeof(App).Assembly.Location, .. Arguments(line)]) { RedirectStandardOutput = true, RedirectStandardError = true };
        foreach (var (name, value) in variables)
        {
            start.Environment[name] = value;
        }

        return Process.Start(start)!;
    }

    private string[] Arguments(string line) =>
        line is "" ? [] : [.. Reader.Words(line).Select(word => word.Replace("~/", folder.FullName + Path.DirectorySeparatorChar))];

    private sealed class Scratch : Workspace;
}
