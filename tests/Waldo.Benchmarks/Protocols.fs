/// The rows a second that each protocol for external simulators moves, with the manual's two Python programs.
module Waldo.Benchmarks.Protocols

open Waldo
open Waldo.IO
open Waldo.Benchmarks.Measure

let private program (name: string) : ExternalCommand =
    ExternalCommand.create [ "/usr/bin/python3"; $"docs/examples/{name}" ]
    |> ExternalCommand.withLayout (Layout.draws [ "x" ])

/// The rate in rounds of so many rows, once the copies have started.
let private rate (rows: int) (command: ExternalCommand) : float =
    use session = Rounds.start (Rounds.ofCommand command)
    let thetas = Array.init rows (fun row -> [| 1.0 + float row / float rows |])
    let seeds = Array.init rows (Simulator.noiseSeed (Seed.ofInt 1))

    let round () =
        if session.Simulator.Round.Value Control.silent thetas seeds |> Array.exists Result.isError then
            failwith "The simulator failed."

    float rows / medianSeconds 7 round

let compare () : unit =
    let rows = 100_000
    let lines = rate rows (program "pareto.py")
    let batches = rate rows (program "pareto_batched.py" |> ExternalCommand.withBatchRows 5_000)
    printHeader [ "Protocol"; "Rows a second" ]
    printRow [ "Lines"; $"{lines:N0}" ]
    printRow [ "Batches"; $"{batches:N0}" ]
