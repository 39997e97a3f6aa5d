namespace WaldoCli;

/// <summary>The measurement that the README starts with.</summary>
internal static class DecayDemo
{
    private const int Budget = 2000;

    public static void Run(string folder, double level, Seed seed, Terminal terminal)
    {
        double[] observed = [1012, 760, 621, 455, 380, 279, 231, 166, 140, 99];
        var decay = Simulator.Create((random, theta) => [.. observed.Select((_, time) => (double)random.NextPoisson(theta[0] * Math.Exp(-time / theta[1])))]);
        terminal.Print($"A source decays, and gives these counts in ten bins of time: {string.Join(' ', observed)}.");
        terminal.Print("Waldo gets a simulator of them, and no likelihood.");

        var result = new Experiment(Space.Box(("rate", 10, 10_000), ("lifetime", 0.5, 20)), decay).Measure(seed, Budget, observed, terminal, terminal.Token).WithLevel(level);
        var (page, saved) = (Path.Combine(folder, "report.html"), Path.Combine(folder, "decay.measured"));
        Report.OfMeasurement("A decay, from its counts", result).Save(page);
        MeasurementFile.Save(saved, result);

        terminal.Print();
        foreach (var line in result.ToString().Split('\n'))
        {
            terminal.Print(line);
        }

        terminal.Print();
        terminal.Print($"The charts are in {page}. Next, ask it more, or see why plain error bars from a network fail:");
        terminal.Print($"  waldo measure --from {saved} --lower lifetime");
        terminal.Print("  waldo demo gaussian");
    }
}
