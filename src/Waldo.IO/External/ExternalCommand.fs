namespace Waldo.IO

open System
open System.Globalization
open System.IO
open System.Security.Cryptography
open Waldo

/// A simulator that is a program in any language. For each line `SEED θ₁ θ₂ …` on its standard input, it prints one
/// line: `data SEED x₁ x₂ …`, or `fail SEED reason`. It must take all its randomness from SEED.
[<NoEquality; NoComparison>]
type ExternalCommand =
    internal
        { Arguments: string list
          Layout: Layout option
          Timeout: TimeSpan option
          Workers: int
          BatchRows: int option
          FailureLimit: float }

/// Describing an external simulator. SimulationRun.ofCommand and Rounds.ofCommand run it.
[<RequireQualifiedAccess>]
module ExternalCommand =
    let internal checkArguments (arguments: string seq) : string list =
        let all = List.ofSeq arguments

        if List.isEmpty all || String.IsNullOrWhiteSpace all.Head then
            Problem.fail "The command is empty. Give the program, then its arguments."

        if all |> List.exists _.Contains('\000') then
            Problem.fail "A command cannot hold a null character."

        all

    /// The program, then its arguments. They reach it exactly as given, never through a shell. "-" alone stands for the
    /// program that started this process, which then gets batches on this process's standard streams.
    let create (arguments: string seq) : ExternalCommand =
        { Arguments = checkArguments arguments
          Layout = None
          Timeout = None
          Workers = Environment.ProcessorCount
          BatchRows = None
          FailureLimit = 0.05 }

    /// Names the data's columns (x1, x2, ... by default), or says that it is a sample or an image.
    let withLayout (layout: Layout) (command: ExternalCommand) : ExternalCommand = { command with Layout = Some layout }

    /// Sets the time that one row may take, the program's start included. There is no limit by default.
    let withTimeout (timeout: TimeSpan) (command: ExternalCommand) : ExternalCommand =
        if timeout <= TimeSpan.Zero then
            Problem.fail "The time-out must be positive."

        { command with Timeout = Some timeout }

    /// Runs at most this many copies at once. The default, and the most, is one for each core.
    let withWorkers (workers: int) (command: ExternalCommand) : ExternalCommand =
        Problem.checkPositive "The number of workers" workers
        { command with Workers = workers }

    /// Speaks the batched, binary protocol of docs/clusters.md in place of lines, with up to this many rows in a batch.
    /// It is for vectorised programs. The time-out then holds for a batch, and one that exceeds it is halved.
    let withBatchRows (rows: int) (command: ExternalCommand) : ExternalCommand =
        Problem.checkPositive "The number of rows in a batch" rows
        { command with BatchRows = Some rows }

    /// Sets the share of rows that may fail, crash or time out before a run stops (0.05 by default).
    let withFailureLimit (share: float) (command: ExternalCommand) : ExternalCommand =
        if not (share >= 0.0 && share < 1.0) then
            Problem.fail $"The failure limit must be at least 0 and below 1, but it is {Problem.number share}."

        { command with FailureLimit = share }

    let private codeExtensions =
        set [ ".py"; ".r"; ".jl"; ".m"; ".c"; ".sh"; ".js"; ".fsx"; ".jar"; ".dll" ]

    /// Hashes of the user's own code, so that a run is not resumed with an edited simulator. Other files are left out,
    /// since the simulator may write to them, as are installed programs, which differ between a cluster's nodes.
    let private codeHashes (arguments: string list) : string =
        let isCode (position: int) (argument: string) =
            codeExtensions.Contains(string (Path.GetExtension(argument.ToLowerInvariant())))
            || (position = 0 && not (Path.IsPathRooted argument))

        [ for position, argument in List.indexed arguments do
              if isCode position argument && File.Exists argument then
                  Disk.attempt argument (fun () ->
                      using (File.OpenRead argument) (fun file -> Convert.ToHexStringLower(SHA256.HashData file))) ]
        |> String.concat " "

    /// Text as one literal word of a POSIX shell.
    let internal quote (text: string) : string = "'" + text.Replace("'", "'\\''") + "'"

    let internal pool (command: ExternalCommand) : Pool =
        Pool(command.Arguments, command.Workers, command.Timeout, command.BatchRows, command.Layout)

    /// Batches are as full as they can be with every copy at work. Lines go out in many portions, since rows that are
    /// slow must be spread evenly.
    let private portion (command: ExternalCommand) (rows: int) : int =
        let copies = min command.Workers Environment.ProcessorCount

        match command.BatchRows with
        | _ when Caller.isNamedBy command.Arguments -> rows
        | Some most -> min most ((rows - 1) / copies + 1)
        | None -> min Pool.MostLinesAhead (rows / (32 * copies))

    let internal engine (command: ExternalCommand) : Engine =
        let timeout = command.Timeout |> Option.map _.TotalSeconds.ToString(CultureInfo.InvariantCulture)
        let protocol = if command.BatchRows.IsSome then " in batches" else ""

        { Identity =
            [ "simulator", (command.Arguments |> List.map quote |> String.concat " ") + protocol
              "simulator code hash", codeHashes command.Arguments
              "time-out", defaultArg timeout "none" ]
          Batch = 1
          Portion = portion command
          LayoutOf =
            fun width -> command.Layout |> Option.defaultWith (fun () -> Layout.columns (Layout.defaultNames width))
          FailureLimit = command.FailureLimit
          Start =
            match command.BatchRows with
            | Some rows when Caller.isNamedBy command.Arguments -> Caller.session rows command.Layout
            | None when Caller.isNamedBy command.Arguments ->
                Problem.fail
                    "The command '-' works in batches. Set their size with ExternalCommand.withBatchRows (--batch-rows)."
            | _ ->
                fun token ->
                    let copies = pool command
                    copies.Session(token, fun () -> copies.Stop token) }
