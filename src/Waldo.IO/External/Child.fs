namespace Waldo.IO

open System
open System.Collections.Concurrent
open System.ComponentModel
open System.Diagnostics
open System.IO
open System.Text
open System.Text.RegularExpressions
open System.Threading
open Waldo

/// What came back for a request.
type internal Reply =
    | Line of string
    | Ended
    | TimedOut

module internal Programs =
    /// Starts a program directly, with no shell, and with all three of its streams piped.
    let start (arguments: string list) (prepare: ProcessStartInfo -> unit) : Process =
        let info =
            ProcessStartInfo(
                List.head arguments,
                List.tail arguments,
                RedirectStandardInput = true,
                RedirectStandardOutput = true,
                RedirectStandardError = true,
                StandardInputEncoding = UTF8Encoding false
            )

        prepare info

        try
            nonNull (Process.Start info)
        with :? Win32Exception as error ->
            let cause = Win32Exception(error.NativeErrorCode).Message
            raise (WaldoException($"Cannot start '{info.FileName}': {cause}. Check its name and the PATH.", error))

    /// Runs on a thread of its own: the pool's threads may all be waiting for the very output that this reads.
    let inBackground (work: unit -> unit) : Thread =
        let thread = Thread(work, IsBackground = true)
        thread.Start()
        thread

    /// Passes on each line that is not empty, until the stream ends, and returns what followed the last line end.
    /// Only `limit` characters of a line are kept.
    let readLines (limit: int) (reader: StreamReader) (take: string -> unit) : string =
        let buffer, line = Array.zeroCreate<char> 16384, StringBuilder()

        let finishLine () =
            if line.Length > 0 then
                take (line.ToString())
                line.Clear() |> ignore

        // Reading past what has arrived would block, so this takes bytes from the pipe and decodes them itself.
        let bytes, decoder = Array.zeroCreate<byte> 8192, Encoding.UTF8.GetDecoder()
        let mutable count = reader.BaseStream.Read(bytes, 0, bytes.Length)

        while count > 0 do
            for i in 0 .. decoder.GetChars(bytes, 0, count, buffer, 0) - 1 do
                if buffer[i] = '\n' || buffer[i] = '\r' then
                    finishLine ()
                elif line.Length < limit && buffer[i] <> '\uFEFF' then
                    line.Append buffer[i] |> ignore

            count <- reader.BaseStream.Read(bytes, 0, bytes.Length)

        line.ToString()

/// One running copy of an external simulator, used by one thread at a time.
[<Sealed>]
type internal Child(arguments: string list) =
    static let answerStart = Regex @"^\s*(data|fail)\s+\d"

    // Python holds back piped output unless told otherwise, and the run would wait for it for ever.
    let running = Programs.start arguments (fun info -> info.Environment["PYTHONUNBUFFERED"] <- "1")
    let answers = new BlockingCollection<string>(1)
    let stopped = new CancellationTokenSource()
    let mutable lastOutput = ""
    let mutable lastError = ""

    let listen (limit: int) (reader: StreamReader) (take: string -> unit) (finish: unit -> unit) =
        Programs.inBackground (fun () ->
            try
                // An unfinished line is never an answer: the simulator may have died in the middle of a number.
                match Programs.readLines limit reader take with
                | "" -> ()
                | unfinished -> lastOutput <- $"{Engine.oneLine unfinished} (with no line end)"
            with
            | :? IOException
            | :? ObjectDisposedException
            | :? OperationCanceledException -> ()

            reader.Dispose()
            finish ())

    let takeOutput (line: string) =
        if answerStart.IsMatch line then
            answers.Add(line, stopped.Token)
        else
            lastOutput <- Engine.oneLine line

    let output = listen Child.LongestLine running.StandardOutput takeOutput answers.CompleteAdding
    let errors = listen 1000 running.StandardError (fun line -> lastError <- Engine.oneLine line) ignore

    /// The characters that an answer must stay below.
    static member LongestLine: int = 1 <<< 28

    /// Sends a request and waits for the next answer.
    member _.Ask(request: string, timeout: TimeSpan option, token: CancellationToken) : Reply =
        let clock = Stopwatch.StartNew()

        // A process that the simulator started may keep the pipe open after the simulator itself has gone.
        let rec wait (slicesSinceExit: int) =
            let mutable line = ""

            if answers.TryTake(&line, 50, token) then Line line
            elif answers.IsCompleted || slicesSinceExit > 100 then Ended
            elif timeout |> Option.exists (fun limit -> clock.Elapsed > limit) then TimedOut
            else wait (if running.HasExited then slicesSinceExit + 1 else 0)

        try
            running.StandardInput.Write(request + "\n")
        with :? IOException ->
            // It has closed its input. Its output says the rest.
            ()

        wait 0

    /// Closes its input, gives it `grace` to end, and then kills it and its descendants. Returns its exit status
    /// and its last words.
    member _.Stop(grace: TimeSpan) : int * string =
        try
            running.StandardInput.Close()
        with :? IOException ->
            ()

        stopped.Cancel()

        if not (running.WaitForExit grace) then
            running.Kill true
            running.WaitForExit()

        for thread in [ output; errors ] do
            thread.Join 1000 |> ignore

        let status = running.ExitCode
        running.Dispose()
        status, (if lastError = "" then lastOutput else lastError)
