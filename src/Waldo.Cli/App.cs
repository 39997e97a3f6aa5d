using System.CommandLine.Parsing;
using System.Text.RegularExpressions;

namespace WaldoCli;

/// <summary>The exit statuses.</summary>
internal enum Exit
{
    Done = 0,
    Failure = 1,
    Usage = 2,
    UnderCoverage = 3,
    Interrupted = 130,
}

/// <summary>Arguments that are wrong whatever the files hold.</summary>
internal sealed class UsageException(string message) : Exception(message);

/// <summary>Chooses the command, and turns whatever goes wrong into one line and an exit status.</summary>
internal static class App
{
    public static int Run(string[] arguments, Terminal terminal)
    {
        var root = new Command("waldo", """
            Confidence sets that hold their coverage at every parameter value, from a simulator.
            Start with `waldo demo`. Exit status: 0 done, 1 bad input or a failure, 2 wrong usage, 3 under-coverage.
            """)
        {
            new DemoCommand(), new MeasureCommand(), new SimulateCommand(), new FitCommand(), new InferCommand(), new TestCommand(),
            new ExpectCommand(), new DiscoverCommand(), new CheckCommand(), new DiagnoseCommand(), new NextCommand(), new InfoCommand(),
            new System.CommandLine.Help.HelpOption(), new VersionOption(),
        };

        // A file may be called @name, so that is no response file.
        var parsed = root.Parse(arguments is [] ? ["--help"] : arguments, new ParserConfiguration { ResponseFileTokenReplacer = null });
        try
        {
            var exit = Dispatch(parsed, terminal);
            terminal.Out.Flush();
            return (int)(arguments is [] ? Exit.Usage : exit);
        }
        catch (Exception error)
        {
            var help = parsed.CommandResult.Command is Verb verb ? $"waldo {verb.Name} --help" : "waldo --help";
            var (exit, message) = error switch
            {
                _ when terminal.Token.IsCancellationRequested => (Exit.Interrupted, Interruption.Message),
                UsageException => (Exit.Usage, $"{error.Message} See `{help}`."),
                Waldo.AnyWaldoException or IOException or UnauthorizedAccessException => (Exit.Failure, InOptions(error.Message)),
                OutOfMemoryException => (Exit.Failure, "There is not enough memory. Use fewer rows or columns."),
                _ => (Exit.Failure, $"Waldo failed unexpectedly with {error.GetType().Name}: {error.Message} Set WALDO_TRACE=1 to see where."),
            };

            terminal.Fail(message, Environment.GetEnvironmentVariable("WALDO_TRACE") is null ? null : error);
            return (int)exit;
        }
    }

    /// <summary>The library names a fix as "Model.guaranteed (--exact)", of which only the option is of use here.</summary>
    public static string InOptions(string message) => Regex.Replace(message, @"\b[A-Z]\w+\.[a-z]\w+ \((--[a-z-]+|waldo [a-z]+)\)", "$1");

    private static Exit Dispatch(ParseResult parsed, Terminal terminal)
    {
        if (parsed.Action is not (null or System.CommandLine.Invocation.ParseErrorAction))
        {
            parsed.Invoke(new InvocationConfiguration { Output = terminal.Out, EnableDefaultExceptionHandler = false });
            if (parsed.CommandResult.Command is Verb helped)
            {
                terminal.Print("Examples:");
                Array.ForEach(helped.Examples, example => terminal.Print($"  waldo {helped.Name} {example}".TrimEnd()));
            }

            return Exit.Done;
        }

        // The parser would take a mistyped option for one more file of a list, or for the model.
        var stray = parsed.Tokens.FirstOrDefault(token => token.Type == TokenType.Argument && IsMistypedOption(token, parsed));
        if (stray is not null)
        {
            throw new UsageException($"There is no option {stray.Value.Split('=')[0]}.");
        }

        return (parsed.CommandResult.Command, parsed.UnmatchedTokens, parsed.Errors) switch
        {
            (not Verb, [var name, ..], _) => throw new UsageException($"There is no command '{name}'."),
            (_, [var extra, ..], _) => throw new UsageException($"The argument '{extra}' was not expected."),
            (_, _, [{ SymbolResult: ArgumentResult { Argument.Name: "MODEL" } }, ..]) => throw new UsageException("Name the model file, before the options."),
            (_, _, [var error, ..]) => throw new UsageException(error.Message),
            (Verb verb, _, _) => verb.Run(parsed, terminal),
            _ => throw new UsageException("Name a command."),
        };
    }

    private static bool IsMistypedOption(Token token, ParseResult parsed) =>
        token.Value.StartsWith("--", StringComparison.Ordinal)
        && !parsed.CommandResult.Children.OfType<OptionResult>()
            .Any(option => option.Option.Name == SimulateCommand.SbatchOption && option.Tokens.Contains(token));
}
