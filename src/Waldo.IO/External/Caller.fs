namespace Waldo.IO

open System
open System.IO
open System.Threading
open Waldo

/// The simulator of the command "-": whatever started this process. It reads batches from this process's standard
/// output, and answers on its standard input, so it can be a function in a running interpreter.
module internal Caller =
    let isNamedBy (arguments: string list) : bool = arguments = [ "-" ]

    let session (batchRows: int) (layout: Layout option) (token: CancellationToken) : ISession =
        let requests, answers = Console.OpenStandardOutput(), new BufferedStream(Console.OpenStandardInput())

        let ask (seeds: Seed[]) (thetas: float[][]) =
            token.ThrowIfCancellationRequested()
            requests.Write(ReadOnlySpan(BatchProtocol.request seeds thetas))
            requests.Flush()

            match BatchProtocol.next ignore (fun () -> seeds) answers with
            | Ok message -> BatchProtocol.parse layout seeds message
            | Error _ -> Problem.fail "The standard input ended before the answer to a batch of simulations."

        { new ISession with
            member _.Call(seeds, thetas, deliver) =
                for some, at in Array.zip (Array.chunkBySize batchRows seeds) (Array.chunkBySize batchRows thetas) do
                    deliver some.Length (lock answers (fun () -> ask some at))

            member _.Dispose() = () }
