namespace WaldoCli;

/// <summary>A level as it was given: a probability, or a number of standard deviations.</summary>
internal readonly record struct StatedLevel(double Value, bool IsSigmas)
{
    private static readonly string[] Endings = ["sigma", "σ"];

    public static StatedLevel Parse(string text) =>
        Endings.FirstOrDefault(ending => text.EndsWith(ending, StringComparison.OrdinalIgnoreCase)) is not { } unit ? new(Reader.Level(text), false)
        : Reader.Finite(text[..^unit.Length]) is > 0 and <= 8 and var sigmas ? new(sigmas, true)
        : throw new UsageException("a level above 0 and up to 8 sigma");

    /// <summary>The probability, for a limit or for a set. Where it follows from a number of deviations, a note says how.</summary>
    public double For(bool isLimit, Terminal terminal)
    {
        if (!IsSigmas)
        {
            return Value;
        }

        var level = isLimit ? Level.OneSided(Value) : Level.TwoSided(Value);
        terminal.Note($"{Format.Number(Value)}σ is {Format.Level(level)}, {(isLimit ? "one-sided as for a limit" : "two-sided as for a set")}.");
        return level;
    }

    /// <summary>The value, as help shows a default.</summary>
    public override string ToString() => Format.Number(Value);
}
