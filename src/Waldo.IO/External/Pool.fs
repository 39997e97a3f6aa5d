namespace Waldo.IO

open System
open System.Collections.Concurrent
open System.Threading
open Waldo

/// The copies of an external simulator that serve a run. They start when needed, and are replaced when they die.
[<Sealed>]
type internal Pool(arguments: string list, workers: int, timeout: TimeSpan option, token: CancellationToken) =
    /// A command that loses this many rows before it has answered once is taken to be broken.
    static let patience = 10
    static let grace = TimeSpan.FromSeconds 5.0

    let idle = ConcurrentStack<Child>()
    let slots = new SemaphoreSlim(workers)
    let lost = ref 0
    let mutable hasAnswered = false

    let ask (child: Child) (noise: Seed) (theta: float[]) : Answer =
        let failed (kind: string) (what: string) (lastWords: string) =
            Failed(kind, (if lastWords = "" then what else $"{what}; it last printed: {lastWords}"))

        let outcome =
            try
                match child.Ask(Protocol.request noise theta, timeout, token) with
                | Line line -> Ok(Protocol.parse noise line)
                | other -> Error other
            with _ ->
                child.Stop TimeSpan.Zero |> ignore
                reraise ()

        match outcome with
        | Ok answer ->
            hasAnswered <- true
            idle.Push child
            answer
        | Error TimedOut ->
            let _, lastWords = child.Stop TimeSpan.Zero
            failed "timeout" $"no answer within {Problem.number timeout.Value.TotalSeconds} s" lastWords
        | Error _ ->
            let status, lastWords = child.Stop grace
            failed "crash" $"the simulator ended with status {status} and no answer" lastWords

    /// A death may have nothing to do with the row: a leak, a signal, or a program that serves one row and ends. So a
    /// row has crashed only if it also ends a fresh copy, and the rows do not depend on which copy served them.
    let simulate (noise: Seed) (theta: float[]) : Answer =
        let first =
            match idle.TryPop() with
            | true, child -> child
            | _ -> Child arguments

        match ask first noise theta with
        | Failed("crash", _) ->
            token.ThrowIfCancellationRequested()
            ask (Child arguments) noise theta
        | answer -> answer

    interface ISession with
        member _.Call(noise, thetas) =
            slots.Wait token

            try
                match simulate noise thetas[0] with
                | Failed(_, message) when not hasAnswered && Interlocked.Increment &lost.contents >= patience ->
                    Problem.fail
                        $"'{List.head arguments}' answered none of its first {patience} rows: {message}. It must print and flush one line, 'data SEED values...', for each line that it reads."
                | answer -> answer
            finally
                slots.Release() |> ignore

        member _.Dispose() =
            idle.ToArray() |> Cores.map _.Stop(grace) |> ignore
            slots.Dispose()
