using System.Globalization;

namespace WaldoCli;

/// <summary>Numbers and lists, as a person reads them.</summary>
internal static class Format
{
    private static readonly CultureInfo Plain = CultureInfo.InvariantCulture;

    /// <summary>One line in which no character can steer a terminal.</summary>
    public static string Line(string text) =>
        text.Any(char.IsControl) ? string.Concat(text.Select(letter => char.IsControl(letter) ? ' ' : letter)) : text;

    public static string Number(double value, int digits = 4) =>
        double.IsNaN(value) ? "-"
        : Math.Abs(value) is >= 1e3 and < 1e7 && digits < 7 ? value.ToString(digits > 4 ? "0.##" : "0", Plain)
        : value.ToString($"g{digits}", Plain);

    /// <summary>A value with enough digits to tell it from others that are a width away.</summary>
    public static string Within(double value, double width) =>
        Number(value, width > 0 && value != 0 && double.IsFinite(width) ? (int)Math.Clamp(Math.Ceiling(Math.Log10(Math.Abs(value) / width)) + 3, 4, 17) : 6);

    /// <summary>As Within, or the label of a category.</summary>
    public static string Value(Axis axis, double value, double width) => axis.Categories.Count > 0 && !double.IsNaN(value) ? axis.Text(value) : Within(value, width);

    /// <summary>A level with all its digits, so that 99.7% and 99.73% differ.</summary>
    public static string Level(double level) => (100 * level).ToString("0.##########", Plain) + "%";

    public static string Share(double share) => (100 * share).ToString("0.0", Plain) + "%";

    public static string Count(long count, string noun) => $"{count.ToString("N0", Plain)} {noun}{(count == 1 ? "" : "s")}";

    public static string List(IReadOnlyCollection<string> items, int most = 40) =>
        string.Join(", ", items.Take(most)) + (items.Count > most ? $" and {items.Count - most} more" : "");

    public static string Files(IReadOnlyList<string> paths) => paths.Count > 3 ? $"{paths[0]} and {paths.Count - 1} more files" : List(paths);

    /// <summary>The command line, with quotes where an argument has spaces.</summary>
    public static string Command(ParseResult given) =>
        string.Join(' ', given.Tokens.Select(token => token.Value.Contains(' ') ? $"\"{token.Value}\"" : token.Value).Prepend("waldo"));

    /// <summary>The lines of a result's own text, without its warnings, which are shown apart.</summary>
    public static string[] Lines(object result) => [.. $"{result}".Split('\n').TakeWhile(line => !line.StartsWith("warning: ", StringComparison.Ordinal))];

    public static string Capital(string text) => char.ToUpperInvariant(text[0]) + text[1..];

    public static string Flags(IReadOnlyList<Warning> warnings) =>
        warnings.Count == 0 ? "" : string.Join(';', warnings.Select(warning => warning.Code).Distinct());
}
