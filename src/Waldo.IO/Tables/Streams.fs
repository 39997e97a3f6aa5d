namespace Waldo.IO

open System
open System.IO
open System.IO.Compression
open Microsoft.Win32.SafeHandles

/// A read-only stream that a function fills, given the position. It can seek if it has a length.
[<Sealed>]
type internal PulledStream(length: int64 option, read: int64 -> ArraySegment<byte> -> int, close: unit -> unit) =
    inherit Stream()
    override _.CanRead = true
    override _.CanSeek = length.IsSome
    override _.CanWrite = false
    override _.Length = length |> Option.defaultWith (fun () -> raise (NotSupportedException()))
    override val Position = 0L with get, set
    override _.Flush() = ()
    override _.SetLength(_) = raise (NotSupportedException())
    override _.Write(_, _, _) = raise (NotSupportedException())
    override _.Dispose(_) = close ()

    override this.Read(buffer, offset, count) =
        let got =
            if count = 0 then
                0
            else
                read this.Position (ArraySegment(buffer, offset, count))

        this.Position <- this.Position + int64 got
        got

    override this.ReadAsync(buffer: Memory<byte>, _: Threading.CancellationToken) =
        Threading.Tasks.ValueTask<int>(this.Read buffer.Span)

    override this.Seek(offset, origin) =
        this.Position <-
            match origin with
            | SeekOrigin.Begin -> offset
            | SeekOrigin.Current -> this.Position + offset
            | _ -> this.Length + offset

        this.Position

/// Streams that notice damage which the framework's own let pass.
module internal Streams =
    /// A temporary file. Where an open file can lose its name it does, so that not even a killed process leaves it.
    let scratch () : FileStream =
        let path = Path.GetTempFileName()

        if OperatingSystem.IsWindows() then
            File.Create(path, 4096, FileOptions.DeleteOnClose)
        else
            let file = File.Create path
            File.Delete path
            file

    /// Opens a file for reading at any position. A pipe is first copied to a temporary file.
    let openFile (path: string) : FileStream =
        let file =
            new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite ||| FileShare.Delete)

        if file.CanSeek then
            file
        else
            use pipe = file
            let copy = scratch ()
            pipe.CopyTo copy
            copy.Flush()
            copy

    let seekable (length: int64) (read: int64 -> ArraySegment<byte> -> int) (close: unit -> unit) : Stream =
        new PulledStream(Some length, read, close)

    /// A view of a file with a position of its own. Closing it leaves the file open.
    let view (file: SafeFileHandle) : Stream =
        let read (position: int64) (target: ArraySegment<byte>) =
            RandomAccess.Read(file, target.AsSpan(), position)

        new BufferedStream(seekable (RandomAccess.GetLength file) read ignore)

    let head (count: int) (stream: Stream) : byte[] =
        let bytes = Array.zeroCreate count
        Array.truncate (stream.ReadAtLeast(Span bytes, count, false)) bytes

    /// Text in the encoding that a byte-order mark or the options give, or else in UTF-8.
    let text (options: TableOptions) (bytes: Stream) : StreamReader =
        new StreamReader(bytes, defaultArg options.Encoding Text.Encoding.UTF8, true, 65536)

    /// Unpacks gzip. GZipStream takes a file that was cut short for a whole one, so a last member with known
    /// content is appended: it comes out only if all before it was complete.
    let gunzip (packed: Stream) : Stream =
        let mark = "the end of the gzip stream"B
        let tail = new MemoryStream()
        using (new GZipStream(tail, CompressionLevel.Fastest, true)) (fun writer -> writer.Write(mark, 0, mark.Length))
        tail.Position <- 0L

        let joined (_: int64) (target: ArraySegment<byte>) =
            match packed.Read(target.AsSpan()) with
            | 0 -> tail.Read(target.AsSpan())
            | count -> count

        let unpacked =
            new GZipStream(new PulledStream(None, joined, packed.Dispose), CompressionMode.Decompress)

        let buffer = Array.zeroCreate<byte> 65536
        let start, stop = ref 0, ref 0

        let read (_: int64) (target: ArraySegment<byte>) =
            if stop.Value - start.Value <= mark.Length then
                let held = stop.Value - start.Value
                Array.Copy(buffer, start.Value, buffer, 0, held)
                start.Value <- 0
                stop.Value <- held + unpacked.ReadAtLeast(buffer.AsSpan held, buffer.Length - held, false)

                if stop.Value < buffer.Length && buffer[max 0 (stop.Value - mark.Length) .. stop.Value - 1] <> mark then
                    raise (InvalidDataException "The gzip stream ends early.")

            let count = min target.Count (stop.Value - start.Value - mark.Length)
            buffer.AsSpan(start.Value, count).CopyTo(target.AsSpan())
            start.Value <- start.Value + count
            count

        new PulledStream(None, read, unpacked.Dispose)

    /// A zip entry's bytes, checked against its CRC-32 when the last is read. ZipArchive does not check it.
    let unzip (entry: ZipArchiveEntry) : Stream =
        let unpacked, crc = entry.Open(), Hashing.Crc32()

        let read (position: int64) (target: ArraySegment<byte>) =
            let count = unpacked.Read(target.AsSpan())
            crc.Append(target.AsSpan(0, count))

            if (count = 0 || position + int64 count >= entry.Length) && crc.GetCurrentHashAsUInt32() <> entry.Crc32 then
                raise (InvalidDataException $"The checksum of {entry.FullName} is wrong.")

            count

        new PulledStream(None, read, unpacked.Dispose)
