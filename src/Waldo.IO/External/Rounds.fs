namespace Waldo.IO

open System
open System.IO
open System.Threading
open Waldo

/// What makes the rows of a round.
[<NoEquality; NoComparison>]
type internal RoundMaker =
    | ByProgram of ExternalCommand
    | ByFunction of name: string * Simulator
    | ByUser of folder: string * parameters: string[] * Layout

/// How to serve a computation that asks for simulations a round at a time, such as a guaranteed test: from a program,
/// from shards that outlive a kill, from a cluster, or from files that you fill in.
[<NoEquality; NoComparison>]
type Rounds =
    internal
        {
            Maker: RoundMaker
            Folder: string option
            ShardRows: int option
            Slurm: Slurm option
            /// For computeOne alone: a query brings its own.
            Token: CancellationToken
        }

/// A simulator whose programs stay alive from round to round. Disposing the session ends them.
[<Sealed>]
type SimulatorSession internal (simulator: Simulator, warnings: unit -> Warning list, finish: unit -> unit) =
    /// The simulator, for use wherever one is taken, until the session is disposed.
    member _.Simulator: Simulator = simulator

    /// What has gone wrong in the rounds so far without costing a row: "damaged-shard" and "resubmitted".
    member _.Warnings: Warning list = warnings ()

    /// The simulator, then each warning on a line.
    override _.ToString() : string =
        $"running {simulator}" + Problem.warningLines (warnings ())

    interface IDisposable with
        member _.Dispose() : unit = finish ()

/// Simulators that work outside this process, or whose work is saved. A row depends on its parameters and its seed
/// alone, so a query has the same result whichever of them serves it.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Rounds =
    let private create (maker: RoundMaker) : Rounds =
        { Maker = maker
          Folder = None
          ShardRows = None
          Slurm = None
          Token = CancellationToken.None }

    let private checkFolder (folder: string) : string =
        if String.IsNullOrWhiteSpace folder then
            Problem.fail "The folder for the rounds needs a name."

        folder

    /// Rounds from an external program, by lines or in batches.
    let ofCommand (command: ExternalCommand) : Rounds = create (ByProgram command)

    /// Rounds from a .NET simulator, to be saved in a folder. The folder knows the simulator only by `name`, so change
    /// the name when you change the simulator.
    let ofSimulator (name: string) (simulator: Simulator) : Rounds = create (ByFunction(name, simulator))

    /// Rounds that you simulate yourself. For a round with no answer yet, the simulator writes the points to a table
    /// under `folder` and raises an AnyWaldoException that names the file to fill: see `awaitedFile`.
    let ofFiles (folder: string) (parameters: string seq) (layout: Layout) : Rounds =
        let names = Array.ofSeq parameters
        Problem.checkNames "parameter" names
        create (ByUser(checkFolder folder, names, layout))

    /// Saves each round as shards under this folder, so that the same query started again computes only what is missing.
    let withFolder (folder: string) (rounds: Rounds) : Rounds =
        if rounds.Maker.IsByUser then
            Problem.fail "Rounds that you simulate yourself have their folder already, and no shards."

        { rounds with Folder = Some(checkFolder folder) }

    /// Sets the rows in a shard. The default is a hundredth of the round.
    let withShardRows (rows: int) (rounds: Rounds) : Rounds =
        Problem.checkPositive "The number of rows in a shard" rows
        { rounds with ShardRows = Some rows }

    /// Computes the shards on a cluster, which needs `withFolder`. The command of `slurm` must call `computeOne`.
    let withSlurm (slurm: Slurm) (rounds: Rounds) : Rounds = { rounds with Slurm = Some slurm }

    /// Lets a token stop `computeOne` and its programs. A query's rounds are stopped by the query's own token.
    let withCancellation (token: CancellationToken) (rounds: Rounds) : Rounds = { rounds with Token = token }

    /// The file that a simulator of `ofFiles` is waiting for, if that is why this error was raised. The points to
    /// simulate are beside it, in points.csv.
    let rec awaitedFile (error: exn) : string option =
        match error with
        | :? RoundAwaitedException as awaited -> Some awaited.File
        | _ -> error.InnerException |> Option.ofObj |> Option.bind awaitedFile

    /// Each row has a seed of its own, so a batched function gets one at a time.
    let private functionEngine (name: string) (simulator: Simulator) : Engine =
        Engine.ofSimulator name { simulator with Batch = 1 }

    /// Computes one shard of the round in a folder, unless it is there already: the job that Slurm runs, with the two
    /// arguments that were added to its command. The rest of the round's settings come from the folder.
    let computeOne (roundFolder: string) (index: int) (rounds: Rounds) : unit =
        let points = RoundPoints.read roundFolder

        let engine =
            match rounds.Maker with
            | ByProgram command -> ExternalCommand.engine { command with Layout = points.Layout }
            | ByFunction(name, simulator) -> functionEngine name simulator
            | ByUser _ -> Problem.fail "Rounds that you simulate yourself have no shards."

        RoundPoints.toRun (lazy (RoundPoints.hash points.Thetas points.Seeds)) engine points
        |> SimulationRun.withCancellation rounds.Token
        |> Shards.computeOne roundFolder index

    let private complete (rounds: Rounds) (engine: Engine) (control: Control) (points: RoundPoints) : RunResult =
        let hash = lazy (RoundPoints.hash points.Thetas points.Seeds)
        let run = { RoundPoints.toRun hash engine points with Control = control }

        match rounds.Folder |> Option.map (fun parent -> RoundPoints.makeFolder parent hash.Value), rounds.Slurm with
        | None, _ -> SimulationRun.inMemory run
        | Some folder, None -> Shards.complete folder run
        | Some folder, Some slurm ->
            // The manifest is checked first, so that other settings cannot replace the points under running tasks.
            RunFolder(folder, run) |> ignore
            RoundPoints.write folder points
            Slurm.complete { slurm with Command = slurm.Command @ [ Path.GetFullPath folder ] } folder run

    let private serve
        (rounds: Rounds)
        (engine: Engine)
        (layout: Layout option)
        (finish: CancellationToken -> unit)
        : SimulatorSession =
        let warnings, latest = ResizeArray(), ref Control.silent

        let round (control: Control) (thetas: float[][]) (seeds: Seed[]) =
            latest.Value <- control

            let result =
                complete
                    rounds
                    engine
                    control
                    { Thetas = thetas
                      Seeds = seeds
                      Layout = layout
                      ShardRows = rounds.ShardRows }

            lock warnings (fun () ->
                warnings.AddRange(result.Warnings |> List.filter (fun own -> own.Code <> "failed-simulations")))

            let rows = Array.map Ok result.Simulations.Rows

            for failure in List.filter Runner.isFault result.Failures do
                rows[failure.Row] <- Error failure.Message

            rows

        new SimulatorSession(
            { Simulator.ofRounds round with
                LayoutOf = engine.LayoutOf
                FailureLimit = engine.FailureLimit },
            (fun () -> lock warnings (fun () -> List.ofSeq warnings)),
            fun () -> finish latest.Value.Token
        )

    /// The simulator of these rounds. Programs start when they are first needed, and end when the session is disposed.
    let start (rounds: Rounds) : SimulatorSession =
        let plain (simulator: Simulator) =
            new SimulatorSession(simulator, (fun () -> []), ignore)

        if rounds.Folder.IsNone && (rounds.Slurm.IsSome || rounds.ShardRows.IsSome) then
            Problem.fail "Shards and Slurm need a folder for the rounds: give one with Rounds.withFolder (--shards)."

        match rounds.Maker with
        | ByUser(folder, parameters, layout) ->
            plain (Simulator.ofRounds (RoundFiles.round folder parameters layout) |> Simulator.withLayout layout)
        | ByFunction(_, simulator) when rounds.Folder.IsNone -> plain simulator
        | ByFunction(name, simulator) -> serve rounds (functionEngine name simulator) None ignore
        | ByProgram command when Caller.isNamedBy command.Arguments ->
            serve rounds (ExternalCommand.engine command) command.Layout ignore
        | ByProgram command ->
            let pool = ExternalCommand.pool command

            let engine =
                { ExternalCommand.engine command with
                    Start = fun token -> pool.Session(token, ignore) }

            serve rounds engine command.Layout pool.Stop
