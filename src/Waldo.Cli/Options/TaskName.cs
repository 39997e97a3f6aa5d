namespace WaldoCli;

/// <summary>Naming a built-in task.</summary>
internal static class TaskName
{
    /// <summary>Written out, so that help does not load the tasks. A test compares it with the catalog.</summary>
    public const string Choices = "gaussian, gaussian-10 (or 1 to 128), pareto, mixture, counting, two-moons, slcp, on-off, neutrino, bump, light-curve, muon, muon-sum, muon-image";

    public static Argument<string?> AddTo(Command command, string description)
    {
        var argument = new Argument<string?>("TASK") { Description = $"{description}: {Choices}", Arity = ArgumentArity.ZeroOrOne };
        command.Add(argument);
        return argument;
    }

    public static InferenceTask Find(string name)
    {
        try
        {
            return Catalog.Find(name);
        }
        catch (AnyWaldoException error)
        {
            throw new UsageException(error.Message);
        }
    }
}
