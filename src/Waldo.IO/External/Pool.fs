namespace Waldo.IO

open System
open System.Collections.Concurrent
open System.Diagnostics
open System.Threading
open Waldo

/// The copies of an external simulator. They start when needed, and are replaced when they die. With `batchRows` they
/// speak the batched protocol, and otherwise the line protocol.
[<Sealed>]
type internal Pool
    (arguments: string list, workers: int, timeout: TimeSpan option, batchRows: int option, layout: Layout option) =
    /// A command that loses this many rows before it has answered once is taken to be broken.
    static let patience = 10
    static let grace = TimeSpan.FromSeconds 5.0

    /// Lines that are sent ahead should keep a copy busy for this many seconds, and are given up after `stall`.
    static let lead = 0.02
    static let stall = TimeSpan.FromSeconds 2.0

    let idle = ConcurrentStack<Child>()
    let slots = new SemaphoreSlim(workers)
    let lost = ref 0
    let mutable hasAnswered = false
    let mutable secondsPerRow = infinity
    let mutable takesLinesAhead = true
    let mutable isStopped = false

    let fresh () =
        Child(arguments, (if batchRows.IsSome then BatchProtocol.read else Protocol.read))

    let any () =
        match idle.TryPop() with
        | true, child -> child
        | _ -> fresh ()

    let stopIdle (token: CancellationToken) =
        let children = Array.zeroCreate<Child> idle.Count
        let taken = if Array.isEmpty children then 0 else idle.TryPopRange children
        Array.take taken children |> Cores.map _.Stop(grace, token) |> ignore

    let parse (seeds: Seed[]) (index: int) (message: Message) : Answer =
        match message with
        | Line line when batchRows.IsNone -> Protocol.parse seeds[index] line
        | _ -> BatchProtocol.parse layout seeds message

    /// One answer for each line or one for the batch; or else how the copy failed to give them.
    let ask
        (token: CancellationToken)
        (limit: TimeSpan option)
        (seeds: Seed[])
        (thetas: float[][])
        (child: Child)
        : Result<Answer[], Answer> =
        let failed (kind: string) (what: string) (lastWords: string) =
            Error(Failed(kind, (if lastWords = "" then what else $"{what}; it last printed: {lastWords}")))

        let clock, isWarm = Stopwatch.StartNew(), child.HasServed

        let outcome =
            try
                let request, count =
                    if batchRows.IsSome then
                        BatchProtocol.request seeds thetas, 1
                    else
                        Protocol.request seeds thetas, seeds.Length

                match child.Ask(request, seeds, count, limit, token) with
                | Answered messages -> Ok(Array.mapi (parse seeds) messages)
                | other -> Error other
            with _ ->
                child.Stop(TimeSpan.Zero, token) |> ignore
                reraise ()

        match outcome with
        | Ok answers ->
            hasAnswered <- true

            if isWarm then
                secondsPerRow <- clock.Elapsed.TotalSeconds / float seeds.Length

            idle.Push child
            Ok answers
        | Error TimedOut ->
            let _, lastWords = child.Stop(TimeSpan.Zero, token)
            failed "timeout" $"no answer within {Problem.number limit.Value.TotalSeconds} s" lastWords
        | Error _ ->
            let status, lastWords = child.Stop(grace, token)
            token.ThrowIfCancellationRequested()
            failed "crash" $"the simulator ended with status {status} and no answer" lastWords

    /// A death may have nothing to do with the rows: a leak, a signal, or a program that serves one request and ends.
    /// So a row has crashed only if it also ends a fresh copy, and the rows do not depend on which copy served them.
    let settle (token: CancellationToken) (seeds: Seed[]) (thetas: float[][]) : Answer =
        let child = any ()
        let deservesAnother = child.HasServed || seeds.Length = 1

        let outcome =
            match ask token timeout seeds thetas child with
            | Error(Failed("crash", _)) when deservesAnother -> ask token timeout seeds thetas (fresh ())
            | outcome -> outcome

        match outcome with
        | Ok answers -> answers[0]
        | Error(Failed(_, message)) when
            seeds.Length = 1 && not hasAnswered && Interlocked.Increment &lost.contents >= patience
            ->
            let duty =
                if batchRows.IsSome then
                    "write and flush 'data ROWS COLUMNS' and a matrix for each batch that it reads"
                else
                    "print and flush one line, 'data SEED values...', for each line that it reads"

            Problem.fail
                $"'{List.head arguments}' answered none of its first {patience} rows: {message}. It must {duty}."
        | Error failure -> failure

    /// A batch that fails is halved until the rows at fault are alone, so that no row fails for its neighbours.
    let rec serveBatch
        (token: CancellationToken)
        (deliver: int -> Answer -> unit)
        (seeds: Seed[])
        (thetas: float[][])
        : unit =
        match settle token seeds thetas with
        | Failed _ when seeds.Length > 1 ->
            let half = seeds.Length / 2
            serveBatch token deliver seeds[.. half - 1] thetas[.. half - 1]
            serveBatch token deliver seeds[half..] thetas[half..]
        | answer -> deliver seeds.Length answer

    /// Sends several lines at once, which spares a quick program the wait between them. A program need not cope: it
    /// may, say, drop what it has read past a line. So unless every answer is in order, none is used, and from then
    /// on each line waits for the answer before it.
    let tryAhead (token: CancellationToken) (seeds: Seed[]) (thetas: float[][]) : Answer[] option =
        match idle.TryPop() with
        | false, _ -> None
        | true, child ->
            let answers =
                try
                    Result.toOption (ask token (Some(timeout |> Option.fold min stall)) seeds thetas child)
                with :? AnyWaldoException ->
                    None

            if answers.IsNone then
                takesLinesAhead <- false

            answers

    /// Serves some rows from `first` on, and returns how many.
    let serveSome
        (token: CancellationToken)
        (deliver: int -> Answer -> unit)
        (seeds: Seed[])
        (thetas: float[][])
        (first: int)
        : int =
        let ahead =
            if takesLinesAhead then
                int (Math.Clamp(lead / secondsPerRow, 1.0, float Pool.MostLinesAhead))
            else
                1

        let count = min (defaultArg batchRows ahead) (seeds.Length - first)
        let someSeeds, someThetas = Array.sub seeds first count, Array.sub thetas first count

        if batchRows.IsSome then
            serveBatch token deliver someSeeds someThetas
            count
        else
            let answers =
                (if count > 1 then tryAhead token someSeeds someThetas else None)
                |> Option.defaultWith (fun () -> [| settle token [| seeds[first] |] [| thetas[first] |] |])

            answers |> Array.iter (deliver 1)
            answers.Length

    /// The most lines that a copy is sent before it has answered the first of them.
    static member MostLinesAhead: int = 256

    /// Ends the copies that are waiting for work: promptly if the token is cancelled, or else after some grace.
    member _.Stop(token: CancellationToken) : unit =
        isStopped <- true
        stopIdle token

    /// The pool as one run sees it. Disposing the session calls `finish`.
    member _.Session(token: CancellationToken, finish: unit -> unit) : ISession =
        { new ISession with
            member _.Call(seeds, thetas, deliver) =
                slots.Wait token

                try
                    let mutable first = 0

                    while first < seeds.Length do
                        token.ThrowIfCancellationRequested()

                        if isStopped then
                            Problem.fail "The simulator's session has been disposed, and its programs have ended."

                        first <- first + serveSome token deliver seeds thetas first
                finally
                    slots.Release() |> ignore

                    if isStopped || token.IsCancellationRequested then
                        stopIdle token

            member _.Dispose() = finish () }
