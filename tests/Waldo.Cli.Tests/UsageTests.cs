namespace WaldoCli.Tests;

public class UsageTests : Workspace
{
    private const string Fit = "fit --calibration ~/c.csv --out ~/m --parameters a,b";

    [Theory]
    [InlineData("frobnicate", "frobnicate")]
    [InlineData("infer --observed ~/o.csv", "model")]
    [InlineData("infer ~/m", "--observed")]
    [InlineData("infer ~/m --observed ~/o.csv --levle 0.9", "--levle")]
    [InlineData("infer ~/m --observed ~/o.csv --level 95", "95%")]
    [InlineData("infer ~/m --observed ~/o.csv --level NaN", "--level")]
    [InlineData("infer ~/m --observed ~/o.csv --level 0.9 --level 0.8", "--level")]
    [InlineData("infer ~/m --observed ~/o.csv --upper a --lower a", "together")]
    [InlineData("infer ~/m --observed ~/o.csv --out ~/o.csv", "replace")]
    [InlineData("info ~/m extra", "extra")]
    [InlineData("fit --parameters a --out ~/m", "--calibration")]
    [InlineData("fit --calibration ~/c.csv --out ~/m", "--parameters")]
    [InlineData(Fit + " --estimator magic", "mlp")]
    [InlineData(Fit + " --estimator mlp", "--train")]
    [InlineData(Fit + " --epochs 3", "--train")]
    [InlineData(Fit + " --train ~/t.csv --estimator mlp --components 3", "components")]
    [InlineData(Fit + " --train ~/t.csv --statistic wald", "trains nothing")]
    [InlineData(Fit + " --train ~/t.csv --split 0.5", "together")]
    [InlineData(Fit + " --bounds a=3:1", "LOWER:UPPER")]
    [InlineData(Fit + " --bounds c=0:1", "'c'")]
    [InlineData(Fit + " --bounds a=0:1 --bounds A=0:2", "twice")]
    [InlineData(Fit + " --adaptive-rounds 2", "waldo next")]
    [InlineData("simulate nothing --rows 5 --out ~/s.csv", "gaussian")]
    [InlineData("simulate gaussian --rows 0 --out ~/s.csv", "--rows")]
    [InlineData("simulate gaussian --out ~/s.csv", "--rows")]
    [InlineData("simulate gaussian --rows 5", "--out")]
    [InlineData("simulate gaussian --rows 5 --out ~/s.csv --slurm", "--shards")]
    [InlineData("simulate --rows 5 --out ~/s.csv", "--command")]
    [InlineData("simulate --command prog --rows 5 --out ~/s.csv", "--bounds")]
    [InlineData("diagnose --data ~/d.csv", "model")]
    public void WrongUsageExitsWithTwoAndSaysWhy(string line, string word) => Refuse(2, line, word, "--help");

    [Theory]
    [InlineData("info ~/absent", "absent")]
    [InlineData(Fit, "c.csv")]
    [InlineData("simulate gaussian --rows 5 --out ~/s.xlsx", ".parquet")]
    [InlineData("fit --calibration ~/c.csv --parameters a --out ~/nowhere/m", "folder does not exist")]
    [InlineData("simulate --command no-such-program-anywhere --bounds a=0:1 --rows 5 --out ~/s.csv", "no-such-program-anywhere")]
    public void BadInputExitsWithOne(string line, string word) => Refuse(1, line, word);

    [Fact]
    public void EveryCommandHasHelpAndEveryOptionIsInTheManual()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "cli.md"));
        Assert.Equal(2, Run("").Status);
        Assert.Matches(@"^\d+\.\d+\.\d+", Succeed("--version").Out);
        foreach (var command in new[] { "demo", "measure", "simulate", "fit", "infer", "test", "diagnose", "next", "info" })
        {
            Assert.Contains(command, Succeed("--help").Out);
            var options = System.Text.RegularExpressions.Regex.Matches(Succeed($"{command} --help").Out, @"(?m)(?<=^  (-\S+ )*)--[a-z-]+");
            Assert.NotEmpty(options);
            Assert.All(options, option => Assert.Matches($"{option.Value}[^a-z-]", manual));
        }
    }

    [Fact]
    public void HelpListsEveryTask() =>
        Assert.Equal(Catalog.All.Select(task => task.Name), TaskName.Choices.Split(", ").Select(choice => choice.Split(' ')[0]));

    [Theory]
    [InlineData("a+2*b<=1", 0.2, 0.39, 0.2, 0.41)]
    [InlineData(" 1 >= A + b * 2 ", 0.2, 0.39, 0.2, 0.41)]
    [InlineData("a<b", 0.2, 0.3, 0.3, 0.2)]
    [InlineData("-a>=2.5e-1b-1", 0.7, 1, 0.8, 1)]
    [InlineData("a-b2 - 0.5 <= -b", 0.6, 0.3, 0.6, 0.5)]
    public void AConstraintKeepsOneSide(string text, double a, double b, double outsideA, double outsideB)
    {
        var space = LinearConstraint.Apply(text, Space.Box(("a", 0, 1), ("b", 0, 1), ("b2", 0, 1)));
        Assert.True(space.Contains([a, b, 0.5]));
        Assert.False(space.Contains([outsideA, outsideB, 0.5]));
    }

    [Theory]
    [InlineData("a+b")]
    [InlineData("a*b<=1")]
    [InlineData("a+c<=1")]
    [InlineData("0<=a<=b")]
    [InlineData("a<=")]
    [InlineData("<=a")]
    [InlineData("a b<=1")]
    [InlineData("1<=2")]
    public void WhatIsNoLinearInequalityIsRefused(string text) =>
        Assert.Throws<UsageException>(() => LinearConstraint.Apply(text, Space.Box(("a", 0, 1), ("b", 0, 1))));

    [Fact]
    public void ACommandIsSplitAtSpacesOutsideQuotes() =>
        Assert.Equal([@"C:\My Tools\sim", "it's", "", "$HOME;*"], Reader.Words(@"'C:\My Tools\sim'  ""it's"" '' $HOME;*"));
}
