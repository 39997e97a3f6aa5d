using Waldo.IO;

namespace Waldo.CSharp;

/// <summary>
/// A simulator that is a program in any language. For each line "SEED θ₁ θ₂ …" on its standard input, it prints one
/// line: "data SEED x₁ x₂ …", or "fail SEED reason". It must take all its randomness from SEED.
/// </summary>
public sealed record ExternalCommand
{
    private readonly IO.ExternalCommand start;

    /// <summary>The program, then its arguments. They reach it exactly as given, never through a shell.</summary>
    public ExternalCommand(params IEnumerable<string> arguments) => start = ExternalCommandModule.create(arguments);

    /// <summary>What the program's numbers mean. The default is columns x1, x2, ...</summary>
    public Layout? Layout { get; init; }

    /// <summary>The time that one row may take, the program's start included. There is no limit by default.</summary>
    public TimeSpan? Timeout { get; init; }

    /// <summary>The most copies to run at once. The default, and the most, is one for each core.</summary>
    public int? Workers { get; init; }

    /// <summary>
    /// For a vectorised program: speaks the batched, binary protocol of docs/clusters.md in place of lines, with up to
    /// this many rows in a batch. The time-out then holds for a batch, and one that exceeds it is halved.
    /// </summary>
    public int? BatchRows { get; init; }

    /// <summary>The share of rows that may fail, crash or time out before a run stops (0.05 by default).</summary>
    public double? FailureLimit { get; init; }

    internal IO.ExternalCommand Convert() => start
        .Set(Layout?.Core, ExternalCommandModule.withLayout)
        .Set(Timeout, ExternalCommandModule.withTimeout)
        .Set(Workers, ExternalCommandModule.withWorkers)
        .Set(BatchRows, ExternalCommandModule.withBatchRows)
        .Set(FailureLimit, ExternalCommandModule.withFailureLimit);
}
