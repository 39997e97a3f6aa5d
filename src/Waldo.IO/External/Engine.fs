namespace Waldo.IO

open System
open System.Threading
open Waldo

/// Why a row of a run has no data.
[<Sealed>]
type RowFailure internal (row: int, kind: string, message: string) =
    /// The row, counted from 0.
    member _.Row: int = row

    /// "error" (the simulator threw, or answered `fail`), "crash", "timeout", or "not-finite" (it returned NaN or ±∞).
    member _.Kind: string = kind

    /// What the simulator said or did, in one line.
    member _.Message: string = message

    /// The row, counted from 1, and the message.
    override _.ToString() : string = $"row {row + 1}: {message}"

/// The outcome of one call of a simulator.
[<NoEquality; NoComparison>]
type internal Answer =
    /// A data set for each parameter vector, and the number of values in one draw.
    | Simulated of width: int * rows: float[][]
    | Failed of kind: string * message: string

/// A simulator that is ready to be called from several threads. An exception from it ends the run.
type internal ISession =
    inherit IDisposable
    abstract Call: noise: Seed * thetas: float[][] -> Answer

/// What a run needs of a simulator, whether it is a function or a program.
[<NoEquality; NoComparison>]
type internal Engine =
    {
        /// The settings that decide the rows, for the manifest.
        Identity: (string * string) list
        Batch: int
        LayoutOf: int -> Layout
        FailureLimit: float
        Start: CancellationToken -> ISession
    }

module internal Engine =
    /// Text from a simulator as one short, printable line.
    let oneLine (text: string) : string =
        let line = text.Trim() |> String.map (fun letter -> if Char.IsControl letter then ' ' else letter)
        if line.Length > 300 then line.Substring(0, 300) + "..." else line

    let ofSimulator (name: string) (simulator: Simulator) : Engine =
        { Identity = [ "simulator", name; "batch size", string simulator.Batch ]
          Batch = simulator.Batch
          LayoutOf = simulator.LayoutOf
          FailureLimit = simulator.FailureLimit
          Start =
            fun _ ->
                { new ISession with
                    member _.Call(noise, thetas) =
                        try
                            Simulated(simulator.Run (Seed.random noise) (Array.map Array.copy thetas))
                        with error when not (error :? OperationCanceledException) ->
                            Failed("error", oneLine error.Message)

                    member _.Dispose() = () } }
