using System.Text.RegularExpressions;

namespace WaldoCli;

/// <summary>Reading an inequality between two linear expressions, such as a+2*b&lt;=1.</summary>
internal static class LinearConstraint
{
    private const string Number = @"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:e[+-]?[0-9]+)?";

    public static Space Apply(string text, Space space)
    {
        // Longest first, because a name may hold another name, a digit or a sign.
        var name = string.Join('|', space.Names.OrderByDescending(own => own.Length).Select(Regex.Escape));
        var term = $@"\s*(?:(?<factor>{Number})\s*\*?\s*(?<name>{name})|(?<name>{name})(?:\s*\*\s*(?<factor>{Number}))?|(?<factor>{Number}))\s*";
        var pattern = new Regex($@"\G(?<relation>[<>]=?)?\s*(?<sign>[+-])?{term}(?=[<>+-]|$)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant);
        var terms = pattern.Matches(text);
        var relations = terms.Where(match => match.Groups["relation"].Success).ToArray();
        if (relations is not [{ Index: > 0 } relation] || terms.Sum(match => match.Length) != text.Length
            || !terms.Any(match => match.Groups["name"].Success))
        {
            throw new UsageException(
                $"--constraint takes one linear inequality in {string.Join(", ", space.Names)}, such as \"a+2*b<=1\", not '{text}'.");
        }

        // Everything is moved to the smaller side.
        double Weight(Match match) =>
            (match.Groups["factor"].Success ? Reader.Finite(match.Groups["factor"].Value) ?? double.NaN : 1)
            * (match.Groups["sign"].Value == "-" ? -1 : 1)
            * ((match.Index < relation.Index) == (relation.Value[0] == '<') ? 1 : -1);

        var named = terms.ToLookup(match => match.Groups["name"].Success);
        return space.WithLinearConstraint(
            named[true].Select(match => (match.Groups["name"].Value, Weight(match))), -named[false].Sum(Weight));
    }
}
