using System.CommandLine.Parsing;

namespace WaldoCli;

/// <summary>Adding the kinds of option to a command, and checking which were given.</summary>
internal static class Declare
{
    public static Option<bool> Flag(this Command command, string name, string description) =>
        command.With(new Option<bool>(name) { Description = description, Arity = ArgumentArity.Zero });

    public static Option<string?> Text(this Command command, string name, string value, string description) =>
        command.With(new Option<string?>(name) { HelpName = value, Description = description });

    /// <summary>One value, read by a function that throws UsageException to say what it expects.</summary>
    public static Option<T> Value<T>(this Command command, string name, string value, string description, Func<string, T> parse) =>
        command.With(new Option<T>(name)
        {
            HelpName = value,
            Description = description,
            Arity = ArgumentArity.ExactlyOne,
            CustomParser = result => Read(result, name, result.Tokens[0].Value, parse),
        });

    /// <summary>An option that may be repeated.</summary>
    public static Option<T[]> Values<T>(this Command command, string name, string value, string description, Func<string, IEnumerable<T>> parse) =>
        command.With(new Option<T[]>(name)
        {
            HelpName = value,
            Description = description,
            CustomParser = result => [.. result.Tokens.SelectMany(token => Read(result, name, token.Value, text => parse(text).ToArray()) ?? [])],
        });

    public static Option<string[]> Names(this Command command, string name, string description) =>
        command.Values(name, "A,B", description, Reader.List);

    public static Option<(string Name, string Value)[]> Settings(this Command command, string name, string description) =>
        command.Values(name, "A=VALUE", description, text => Reader.List(text).Select(Reader.Setting));

    public static Option<string[]> Files(this Command command, string name, string description) =>
        command.With(new Option<string[]>(name) { HelpName = "FILE...", Description = description, AllowMultipleArgumentsPerToken = true });

    public static Option<int?> Count(this Command command, string name, string description, int least = 1) =>
        command.Value<int?>(name, "N", description, text => Reader.Whole(text, least));

    /// <summary>A number of simulations that are held at once. The shortest takes 112 bytes.</summary>
    public static Option<int?> Rows(this Command command, string name, string description) =>
        command.Value<int?>(name, "N", description, text =>
        {
            var (rows, most) = (Reader.Whole(text, 1), GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 112);
            return rows <= most ? rows : throw new UsageException($"no more rows than fit in this machine's memory, at most {most:N0}");
        });

    public static Option<int?> Seed(this Command command, string description) => command.Count("--seed", description, least: 0);

    public static Option<StatedLevel> Level(this Command command)
    {
        var option = command.Value("--level", "LEVEL", "The confidence level, as 0.95, 95% or 2sigma (two-sided for a set, one-sided for a limit)", StatedLevel.Parse);
        option.DefaultValueFactory = _ => new(0.95, false);
        return option;
    }

    public static Option<string?> Choice(this Command command, string name, string description, params string[] choices) =>
        command.Value<string?>(name, "NAME", $"{description}: {string.Join(", ", choices)}", text =>
            choices.FirstOrDefault(choice => choice.Equals(text.Replace('_', '-'), StringComparison.OrdinalIgnoreCase))
            ?? throw new UsageException($"one of {string.Join(", ", choices)}"));

    public static Option<T> Required<T>(this Option<T> option)
    {
        option.Required = true;
        return option;
    }

    public static bool Has(this ParseResult given, Option option) => given.GetResult(option) is { Implicit: false };

    public static T[] All<T>(this ParseResult given, Option<T[]> option) => given.GetValue(option) ?? [];

    /// <summary>Refuses options that would have no effect, so that none is silently ignored.</summary>
    public static void Refuse(this ParseResult given, string reason, params IEnumerable<Option> options)
    {
        if (options.FirstOrDefault(given.Has) is { } option)
        {
            throw new UsageException($"{option.Name} {reason}.");
        }
    }

    public static void AtMostOne(this ParseResult given, params Option[] options)
    {
        if (options.Where(given.Has).ToArray() is [var first, var second, ..])
        {
            throw new UsageException($"{first.Name} and {second.Name} cannot be used together.");
        }
    }

    private static Option<T> With<T>(this Command command, Option<T> option)
    {
        command.Add(option);
        return option;
    }

    private static T? Read<T>(ArgumentResult result, string name, string text, Func<string, T> parse)
    {
        try
        {
            return parse(text);
        }
        catch (UsageException expected)
        {
            result.AddError($"{name} takes {expected.Message}, not '{text}'.");
            return default;
        }
    }
}
