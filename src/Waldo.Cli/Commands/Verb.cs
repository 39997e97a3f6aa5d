namespace WaldoCli;

/// <summary>A command of the tool.</summary>
internal abstract class Verb(string name, string description) : Command(name, description)
{
    /// <summary>Typical arguments, which end the help.</summary>
    public abstract string[] Examples { get; }

    public abstract Exit Run(ParseResult given, Terminal terminal);

    /// <summary>Adds the argument that names a model file.</summary>
    protected Argument<string> ModelArgument()
    {
        var argument = new Argument<string>("MODEL") { Description = "A model file from `waldo fit`" };
        Add(argument);
        return argument;
    }
}
