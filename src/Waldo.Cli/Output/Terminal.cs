namespace WaldoCli;

/// <summary>Where a command prints: results to one stream; notes, warnings and a progress bar to the other.</summary>
internal sealed class Terminal(TextWriter output, TextWriter error, bool showsProgress, CancellationToken token) : IProgress<Progress>
{
    private const int BarWidth = 24;
    private const int StatusWidth = 72;
    private readonly System.Diagnostics.Stopwatch sinceLogged = System.Diagnostics.Stopwatch.StartNew();
    private readonly Lock gate = new();
    private readonly HashSet<string> announced = [];
    private string status = "";

    /// <summary>The time between lines of progress, where there is no bar.</summary>
    public TimeSpan LogInterval { get; init; } = TimeSpan.FromSeconds(15);

    public TextWriter Out => output;

    public CancellationToken Token => token;

    /// <summary>A line of results.</summary>
    public void Print(string line = "")
    {
        Status("");
        output.WriteLine(Format.Line(line));
    }

    /// <summary>A line about the work, which is no result.</summary>
    public void Note(string line)
    {
        Status("");
        output.Flush();
        error.WriteLine(Format.Line(line));
    }

    public void Warn(string message) => Note($"warning: {message}");

    public void Warn(IEnumerable<Warning> warnings)
    {
        foreach (var warning in warnings.DistinctBy(own => own.Message))
        {
            Warn($"[{warning.Code}] {warning.Message}");
        }
    }

    public void Fail(string message, Exception? trace)
    {
        Status("");
        error.WriteLine($"error: {Format.Line(message)}");
        if (trace is not null)
        {
            error.WriteLine(trace);
        }
    }

    public void Report(Progress value)
    {
        if (value.Simulations == 0)
        {
            Report(value.Stage, value.Fraction);
        }
        else if (announced.Add(value.Stage))
        {
            Note($"{value.Stage}. --max-simulations sets a cap.");
        }
    }

    /// <summary>Shows how much of a stage is done: as a bar, or in a log as a line now and then.</summary>
    public void Report(string stage, double fraction)
    {
        if (!showsProgress && sinceLogged.Elapsed > LogInterval)
        {
            sinceLogged.Restart();
            Note($"progress: {stage}, {(int)(100 * fraction)}%");
        }

        var filled = (int)(Math.Clamp(fraction, 0, 1) * BarWidth);
        Status($"[{new string('#', filled).PadRight(BarWidth, '.')}] {(int)(100 * fraction),3}% {stage}");
    }

    /// <summary>Shows what is going on, in a line that the next output replaces. Only a terminal gets it.</summary>
    public void Status(string text)
    {
        if (!showsProgress)
        {
            return;
        }

        lock (gate)
        {
            text = Format.Line(text.Length > StatusWidth ? text[..StatusWidth] : text);
            if (text != status)
            {
                output.Flush();
                error.Write($"\r{text.PadRight(status.Length)}\r");
                status = text;
            }
        }
    }
}
