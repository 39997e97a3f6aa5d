namespace Waldo.IO

open System
open System.IO
open System.Runtime.InteropServices
open System.Security.Cryptography
open System.Text
open Waldo

/// Consecutive rows of a run. A row whose call failed has no values.
[<NoEquality; NoComparison>]
type internal Shard =
    {
        /// The number of values in one draw, from the first call that gave finite data.
        Width: int option
        Thetas: float[][]
        Data: float[][]
        Failures: RowFailure[]
    }

/// A shard's file: the SHA-256 of the rest, a label that names the run and the shard, and then the rows.
module internal Shard =
    let concat (parts: Shard[]) : Shard =
        { Width = parts |> Array.tryPick _.Width
          Thetas = parts |> Array.collect _.Thetas
          Data = parts |> Array.collect _.Data
          Failures = parts |> Array.collect _.Failures }

    let write (path: string) (label: string) (shard: Shard) : unit =
        AtomicFile.write path (fun stream ->
            use writer = new BinaryWriter(stream, Encoding.UTF8, true)
            writer.Write(Array.zeroCreate<byte> SHA256.HashSizeInBytes)
            writer.Write label
            writer.Write(defaultArg shard.Width -1)

            for rows in [ shard.Thetas; shard.Data ] do
                writer.Write rows.Length

                for row in rows do
                    writer.Write row.Length
                    writer.Write(MemoryMarshal.AsBytes(ReadOnlySpan row))

            writer.Write shard.Failures.Length

            for failure in shard.Failures do
                writer.Write failure.Row
                writer.Write failure.Kind
                writer.Write failure.Message

            stream.Position <- SHA256.HashSizeInBytes
            let hash = SHA256.HashData stream
            stream.Position <- 0L
            writer.Write hash)

    let private parse (reader: BinaryReader) : Shard =
        let items (read: unit -> 'a) =
            Array.init (reader.ReadInt32()) (fun _ -> read ())

        let row () =
            let values = Array.zeroCreate<float>(reader.ReadInt32())
            reader.BaseStream.ReadExactly(MemoryMarshal.AsBytes(Span values))
            values

        let width = reader.ReadInt32()
        let thetas = items row
        let data = items row

        { Width = if width < 0 then None else Some width
          Thetas = thetas
          Data = data
          Failures = items (fun () -> RowFailure(reader.ReadInt32(), reader.ReadString(), reader.ReadString())) }

    /// None if the file is absent or damaged. Nothing is parsed before the checksum has been found right.
    let tryRead (path: string) (label: string) : Shard option =
        if not (File.Exists path) then
            None
        else
            Disk.attempt path (fun () ->
                use stream = new FileStream(path, FileMode.Open, FileAccess.Read, FileShare.Read ||| FileShare.Delete)
                use reader = new BinaryReader(stream)
                let hash = reader.ReadBytes SHA256.HashSizeInBytes

                if stream.Position = stream.Length || hash <> SHA256.HashData stream then
                    None
                else
                    stream.Position <- hash.Length

                    if reader.ReadString() <> label then
                        Problem.fail $"{path} belongs to another run or was renamed. Move it out of the folder."

                    Some(parse reader))
