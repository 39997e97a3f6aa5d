using System.IO.Compression;
using System.Runtime.InteropServices;
using System.Text;
using PureHDF;

namespace WaldoCli.Tests;

/// <summary>The same simulations give the same intervals, however they were saved.</summary>
public class FormatTests : Workspace
{
    private static readonly double[][] Table = Shifted(1, 600).Select(row => row[..2]).ToArray();
    private static readonly double[] Mu = [.. Table.Select(row => row[0])], X = [.. Table.Select(row => row[1])];
    private static readonly string Clean = Text("mu,x", Table);

    [Theory]
    [InlineData("gzip")]
    [InlineData("npy")]
    [InlineData("npz")]
    [InlineData("parquet")]
    [InlineData("hdf5")]
    [InlineData("two files")]
    [InlineData("tabs and UTF-16")]
    [InlineData("spreadsheet")]
    [InlineData("savetxt")]
    [InlineData("index and capitals")]
    [InlineData("no header")]
    public void TheIntervalsAreThoseOfTheCleanFile(string form)
    {
        Write("clean.csv", Clean);
        Assert.Equal(Intervals("~/clean.csv"), Intervals(Save(form)));
    }

    [Theory]
    [InlineData("sets.parquet")]
    [InlineData("sets.tsv.gz")]
    public void ResultsAreTheSameInEachFormat(string name)
    {
        UseSharedModel();
        var expected = Infer("mean_mu,var_mu\n1,1\n2,1\n", "--level 0.9")["upper_mu"];
        Succeed($"infer ~/model --observed ~/observed.csv --level 0.9 --out ~/{name}");
        Assert.Equal(expected, Waldo.CSharp.Table.ReadObservations([this[name]], Layout.Columns("upper_mu")).Select(row => row[0]));
    }

    private static byte[] Npy(double[] values)
    {
        var header = $"{{'descr': '<f8', 'fortran_order': False, 'shape': ({values.Length},), }}".PadRight(117) + '\n';
        return [0x93, .. "NUMPY"u8, 1, 0, 118, 0, .. Encoding.ASCII.GetBytes(header), .. MemoryMarshal.AsBytes(values.AsSpan())];
    }

    // The files serve as calibration, training and observed rows. Only the header may differ, by letter case.
    private string[] Intervals(string files)
    {
        Succeed($"fit --calibration {files} --split 0.5 --parameters mu --estimator local-linear --calibrator forest --out ~/model");
        var lines = Succeed($"infer ~/model --observed {files} --level 0.68 --out -").Out.Trim().Split('\n')[1..];
        Assert.Equal(Table.Length, lines.Length);
        return lines;
    }

    /// <summary>Writes the table, and returns the arguments that name it.</summary>
    private string Save(string form)
    {
        var path = this["rows"];
        switch (form)
        {
            case "gzip" or "parquet":
                var name = form == "gzip" ? "rows.csv.gz" : "rows.parquet";
                Waldo.CSharp.Table.Write(this[name], [[Column.Numbers("mu", Mu), Column.Numbers("x", X)]]);
                return $"~/{name}";
            case "npy":
                File.WriteAllBytes(this["theta.npy"], Npy(Mu));
                File.WriteAllBytes(this["x.npy"], Npy(X));
                return "~/theta.npy ~/x.npy";
            case "npz":
                using (var zip = ZipFile.Open(path, ZipArchiveMode.Create))
                {
                    foreach (var (array, values) in new[] { ("theta.npy", Mu), ("x.npy", X) })
                    {
                        using var entry = zip.CreateEntry(array).Open();
                        entry.Write(Npy(values));
                    }
                }

                break;
            case "hdf5":
                new H5File { ["mu"] = Mu, ["x"] = X }.Write(path);
                break;
            case "two files":
                Write("rows", "mu,x", Table[..250]);
                Write("more", "x,mu", Table[250..].Select(row => new[] { row[1], row[0] }));
                return "~/rows ~/more";
            case "tabs and UTF-16":
                File.WriteAllText(path, Clean.Replace(',', '\t'), Encoding.Unicode);
                break;
            case "spreadsheet":
                File.WriteAllText(path, "Run of Monday\r\n\r\n" + Clean.Replace(',', ';').Replace('.', ',').Replace("\n", "\r\n"), Encoding.UTF8);
                break;
            case "savetxt":
                Write("rows", "# mu x\n" + string.Concat(Table.Select(row => $" {row[0]:E17}  {row[1]:E17}\n".Replace('E', 'D'))));
                break;
            case "index and capitals":
                Write("rows", ", X ,MU", Table.Select((row, index) => new[] { index, row[1], row[0] }));
                break;
            default:
                Write("rows", Clean["mu,x\n".Length..]);
                return "~/rows --column-names mu,x";
        }

        return "~/rows";
    }
}
