namespace Waldo.Neural

open System
open System.Diagnostics
open System.Runtime.ExceptionServices
open System.Threading

/// Threads that share the parts of a step which lasts microseconds: too short to wake a sleeping thread, so they spin.
/// Parts are claimed, not assigned, so on a busy machine the caller simply does them all.
[<Sealed>]
type internal Team(threads: int, parts: int, work: int -> unit) =
    let next = ref parts
    let finished = ref 0
    let stopped = ref false
    let crowded = ref false
    let mutable failure: exn option = None

    let drain () =
        while Volatile.Read &next.contents < parts do
            let part = Interlocked.Increment &next.contents - 1

            if part < parts then
                try
                    work part
                with error ->
                    failure <- Some error

                Interlocked.Increment &finished.contents |> ignore

    let pause (spins: int) =
        if spins % 256 = 255 then Thread.Yield() |> ignore else Thread.SpinWait 2

    let serve () =
        let mutable spins = 0

        while not (Volatile.Read &stopped.contents) do
            if Volatile.Read &crowded.contents then
                Thread.Sleep 50
                Volatile.Write(&crowded.contents, false)

            drain ()
            pause spins
            spins <- (spins + 1) % 256

    let helpers = Array.init (min threads parts - 1) (fun _ -> Thread(serve, IsBackground = true))
    do helpers |> Array.iter _.Start()

    /// Does every part once, and returns when all are done.
    member _.Run() : unit =
        Volatile.Write(&finished.contents, 0)
        Volatile.Write(&next.contents, 0)
        let started = Stopwatch.GetTimestamp()
        drain ()
        let drained = Stopwatch.GetTimestamp()
        let mutable spins = 0

        while Volatile.Read &finished.contents < parts do
            pause spins
            spins <- (spins + 1) % 256

        // A long wait means that a helper lost its core in the middle of a part. Helpers then stand back for a while.
        if Stopwatch.GetTimestamp() - drained > 2L * (drained - started) + Stopwatch.Frequency / 1000L then
            Volatile.Write(&crowded.contents, true)

        match failure with
        | Some error -> ExceptionDispatchInfo.Throw error
        | None -> ()

    interface IDisposable with
        member _.Dispose() : unit =
            Volatile.Write(&stopped.contents, true)
            helpers |> Array.iter _.Join()
