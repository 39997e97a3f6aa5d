namespace Waldo.IO

open System
open System.ComponentModel
open System.Diagnostics
open System.IO
open System.Text
open System.Threading
open Waldo

/// Starting other programs, reading what they print, and waiting for them.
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
            raise (AnyWaldoException($"Cannot start '{info.FileName}': {cause}. Check its name and the PATH.", error))

    /// Runs on a thread of its own: the pool's threads may all be waiting for the very output that this reads.
    let inBackground (work: unit -> unit) : Thread =
        let thread = Thread(work, IsBackground = true)
        thread.Start()
        thread

    /// Passes on each line that is not empty, until the stream ends, and returns what followed the last line end.
    /// Only `limit` characters of a line are kept.
    let readLines (limit: int) (stream: Stream) (take: string -> unit) : string =
        let buffer, line = Array.zeroCreate<char> 16384, StringBuilder()

        let finishLine () =
            if line.Length > 0 then
                take (line.ToString())
                line.Clear() |> ignore

        // Reading past what has arrived would block, so this takes bytes from the pipe and decodes them itself.
        let bytes, decoder = Array.zeroCreate<byte> 8192, Encoding.UTF8.GetDecoder()
        let mutable count = stream.Read(bytes, 0, bytes.Length)

        while count > 0 do
            for i in 0 .. decoder.GetChars(bytes, 0, count, buffer, 0) - 1 do
                if buffer[i] = '\n' || buffer[i] = '\r' then
                    finishLine ()
                elif line.Length < limit && buffer[i] <> '\uFEFF' then
                    line.Append buffer[i] |> ignore

            count <- stream.Read(bytes, 0, bytes.Length)

        line.ToString()

    /// Waits for a program to end, for at most `limit`, and only for `afterCancel` once the token has asked to stop.
    let waitForExit (limit: TimeSpan) (afterCancel: TimeSpan) (token: CancellationToken) (running: Process) : bool =
        let clock, sinceCancel = Stopwatch.StartNew(), Stopwatch()

        let isPatient () =
            if token.IsCancellationRequested then
                sinceCancel.Start()

            clock.Elapsed < limit && not (sinceCancel.IsRunning && sinceCancel.Elapsed >= afterCancel)

        while isPatient () && not (running.WaitForExit 50) do
            ()

        running.HasExited
