namespace Waldo.CSharp;

/// <summary>Why a row of a run has no data.</summary>
public sealed class RowFailure
{
    private readonly IO.RowFailure core;

    internal RowFailure(IO.RowFailure core) => this.core = core;

    /// <summary>The row, counted from 0.</summary>
    public int Row => core.Row;

    /// <summary>"error" (the simulator threw, or answered fail), "crash", "timeout", or "not-finite".</summary>
    public string Kind => core.Kind;

    /// <summary>What the simulator said or did, in one line.</summary>
    public string Message => core.Message;

    /// <summary>The row, counted from 1, and the message.</summary>
    public override string ToString() => core.ToString();
}

/// <summary>The rows of a finished run, and what went wrong on the way.</summary>
public sealed class RunResult
{
    private readonly IO.RunResult core;

    internal RunResult(IO.RunResult core) => this.core = core;

    /// <summary>Every row, in order. The data of a failed row is NaN.</summary>
    public Simulations Simulations => new(core.Simulations);

    /// <summary>The failed rows, in order.</summary>
    public IReadOnlyList<RowFailure> Failures => [.. core.Failures.Select(failure => new RowFailure(failure))];

    /// <summary>How many rows were found in the folder, left by an earlier call.</summary>
    public int ReusedRows => core.ReusedRows;

    /// <summary>"failed-simulations", with the count of each kind; "damaged-shard"; "resubmitted".</summary>
    public IReadOnlyList<Warning> Warnings => Wrap(core.Warnings);

    /// <summary>The simulations, then each warning on a line.</summary>
    public override string ToString() => core.ToString();
}
