using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace WaldoCli;

/// <summary>Reading the values of options. On bad text each throws a UsageException that says what it expects.</summary>
internal static partial class Reader
{
    /// <summary>
    /// Splits at commas, apart from those within brackets, as in beta[1,2]. Any other name can be put in double quotes,
    /// with each quote in it doubled.
    /// </summary>
    public static string[] List(string text) =>
        Item().Matches(text).Select(Unquoted).ToArray() is var items && !items.Contains("")
            ? items
            : throw new UsageException("names separated by commas");

    public static double? Finite(string text) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var value) && double.IsFinite(value) ? value : null;

    public static double Positive(string text) => Finite(text) is > 0 and var value ? value : throw new UsageException("a positive number");

    public static int Whole(string text, int least) =>
        Finite(text.Replace("_", "")) is { } value && double.IsInteger(value) && value >= least && value <= int.MaxValue
            ? (int)value
            : throw new UsageException($"a whole number from {least} to {int.MaxValue}");

    public static double Level(string text) =>
        Proportion(text) is > 0 and < 1 and var level ? level : throw new UsageException("a level between 0 and 1, such as 0.95 or 95%, or one such as 3sigma");

    public static double Share(string text) =>
        Proportion(text) is >= 0 and < 1 and var share ? share : throw new UsageException("a share below 1, such as 0.05 or 5%");

    public static TimeSpan Seconds(string text) =>
        Finite(text) is > 0 and < 1e9 and var seconds ? TimeSpan.FromSeconds(seconds) : throw new UsageException("a positive number of seconds");

    public static int[] Shape(string text) =>
        [.. text.Split('x', 'X', ',').Select(extent =>
            int.TryParse(extent, CultureInfo.InvariantCulture, out var cells) && cells > 0 ? cells : throw new UsageException("a shape such as 32x32"))];

    public static char Separator(string text) => text switch
    {
        "tab" or @"\t" => '\t',
        "space" => ' ',
        [var only] => only,
        _ => throw new UsageException("one character, or tab or space"),
    };

    public static (string Name, double Lower, double Upper) Bounds(string text)
    {
        var at = text.LastIndexOf('=');
        return at > 0 && text[(at + 1)..].Split(':') is [var from, var to] && (Finite(from), Finite(to)) is ({ } lower, { } upper) && lower < upper
            ? (text[..at].Trim(), lower, upper)
            : throw new UsageException("NAME=LOWER:UPPER with the lower bound first, such as mass=0:10");
    }

    public static (string Name, string Value) Setting(string text) =>
        text.LastIndexOf('=') is > 0 and var at && at < text.Length - 1
            ? (text[..at].Trim(), text[(at + 1)..].Trim())
            : throw new UsageException("NAME=VALUE, such as signal=0");

    public static (string Name, string Formula) Definition(string text) =>
        text.Split('=', 2, StringSplitOptions.TrimEntries) is [not "" and var name, not "" and var formula]
            ? (name, formula)
            : throw new UsageException("NAME=FORMULA, such as gap=a-b");

    /// <summary>Splits a command at spaces, apart from those in single or double quotes. Nothing else is special.</summary>
    public static string[] Words(string text)
    {
        var (words, word, quote) = (new List<string>(), default(StringBuilder), default(char?));
        foreach (var letter in text + ' ')
        {
            if (letter == quote || (quote is null && letter is '"' or '\''))
            {
                (word, quote) = (word ?? new(), quote is null ? letter : null);
            }
            else if (quote is not null || !char.IsWhiteSpace(letter))
            {
                (word ??= new()).Append(letter);
            }
            else if (word is not null)
            {
                words.Add(word.ToString());
                word = null;
            }
        }

        return quote is null && words.Count > 0 ? [.. words] : throw new UsageException("a program and its arguments, with every quote closed");
    }

    // An item may start in quotes. A bracket that is never closed is an ordinary letter.
    [GeneratedRegex("""
        \G(?:^|(?<!^),)\s*(?:"(?<quoted>(?:[^"]|"")*)")?
        (?<rest>(?:[(\[{](?>[^()\[\]{}]+|(?<open>[(\[{])|(?<-open>[)\]}]))*(?(open)(?!))[)\]}]|[^,])*)
        """, RegexOptions.IgnorePatternWhitespace)]
    private static partial Regex Item();

    private static string Unquoted(Match item) => (item.Groups["quoted"].Value.Replace("\"\"", "\"") + item.Groups["rest"].Value).Trim();

    // Decimal arithmetic makes 68.3% exactly the number that 0.683 is.
    private static double? Proportion(string text) =>
        text.EndsWith('%') && decimal.TryParse(text[..^1], NumberStyles.Float, CultureInfo.InvariantCulture, out var percent)
            ? Finite((percent / 100).ToString(CultureInfo.InvariantCulture))
            : Finite(text);
}
