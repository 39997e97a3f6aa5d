namespace Waldo.IO

open System
open System.IO
open System.Numerics
open System.Text

/// An open HDF5 file. This folder follows The HDF Group's "HDF5 File Format Specification", version 3.0.
/// PureHDF 2.2, the only managed library, misreads some files with checksums, and NuGet has no current libhdf5.
[<NoEquality; NoComparison>]
type internal Hdf5File =
    {
        Path: string
        Stream: Stream
        /// Where address 0 is in the stream: a block of the user's own may come first.
        Start: int64
        Length: int64
        AddressSize: int
        LengthSize: int
    }

/// Reads the little-endian fields of a piece of an HDF5 file, one after another.
[<Sealed>]
type internal Hdf5Fields(file: Hdf5File, bytes: byte[]) =
    let mutable position = 0
    member _.Left: int = bytes.Length - position

    member _.Skip(count: int) : unit =
        if count < 0 || count > bytes.Length - position then
            StoredArray.damaged "An HDF5 structure ends early."

        position <- position + count

    member this.Bytes(count: int) : byte[] =
        this.Skip count
        Array.sub bytes (position - count) count

    member this.Number(size: int) : int64 =
        this.Skip size
        let mutable value = 0L

        for i in 1..size do
            value <- (value <<< 8) ||| int64 bytes[position - i]

        value

    member this.Int(size: int) : int = int (this.Number size)

    /// A number in which all bits set mean "none" or "unlimited"; that is -1 here.
    member this.Optional(size: int) : int64 =
        match this.Number size with
        | value when size < 8 && value = (1L <<< 8 * size) - 1L -> -1L
        | value -> value

    member this.Address() : int64 = this.Optional file.AddressSize
    member this.Length() : int64 = this.Number file.LengthSize

    /// Text that ends in a zero byte and is padded to a multiple of `alignment`.
    member this.Name(alignment: int) : string =
        let length = Array.IndexOf(bytes, 0uy, position) - position
        let text = Encoding.UTF8.GetString(this.Bytes length)
        this.Skip(alignment - length % alignment)
        text

module internal Hdf5File =
    let private magic: byte[] = Array.concat [ [| 0x89uy |]; "HDF\r\n"B; [| 0x1Auy; 0x0Auy |] ]

    /// Ends the reading of one object. The phrase follows the object's name in a message.
    let unsupported (phrase: string) : 'a = raise (NotSupportedException phrase)

    let log2 (value: int64) : int = BitOperations.Log2(uint64 value)

    /// The fewest bytes that hold a value.
    let bytesFor (value: int64) : int = log2 value / 8 + 1

    let private seek (file: Hdf5File) (address: int64) (count: int64) : unit =
        if address < 0L || count < 0L || count > file.Length - address then
            StoredArray.damaged "An HDF5 address lies outside the file."

        file.Stream.Position <- file.Start + address

    let readInto (file: Hdf5File) (address: int64) (target: byte[]) (offset: int) (count: int) : unit =
        seek file address (int64 count)
        file.Stream.ReadExactly(target, offset, count)

    let read (file: Hdf5File) (address: int64) (count: int64) : byte[] =
        seek file address count
        let bytes = Array.zeroCreate (Checked.int count)
        file.Stream.ReadExactly(bytes, 0, bytes.Length)
        bytes

    let fields (file: Hdf5File) (address: int64) (count: int64) : Hdf5Fields =
        Hdf5Fields(file, read file address count)

    /// Bob Jenkins' lookup3 hash, which guards the newer structures.
    let private lookup3 (bytes: byte[]) (length: int) : uint32 =
        let state = Array.create 3 (0xDEADBEEFu + uint32 length)
        let mixing, final = [| 4; 6; 8; 16; 19; 4 |], [| 14; 11; 25; 16; 4; 14; 24 |]

        for start in 0..12 .. length - 1 do
            for i in 0 .. min 12 (length - start) - 1 do
                state[i / 4] <- state[i / 4] + (uint32 bytes[start + i] <<< 8 * (i % 4))

            if length - start > 12 then
                for step in 0..5 do
                    let a, b, c = step % 3, (step + 1) % 3, (step + 2) % 3
                    state[a] <- (state[a] - state[c]) ^^^ BitOperations.RotateLeft(state[c], mixing[step])
                    state[c] <- state[c] + state[b]
            else
                for step in 0..6 do
                    let c, b = (step + 2) % 3, (step + 1) % 3
                    state[c] <- (state[c] ^^^ state[b]) - BitOperations.RotateLeft(state[b], final[step])

        state[2]

    let private after (signature: string) (fields: Hdf5Fields) : Hdf5Fields =
        if Encoding.Latin1.GetString(fields.Bytes signature.Length) <> signature then
            StoredArray.damaged $"An HDF5 structure lacks its signature {signature}."

        fields

    /// The fields that follow the signature in a structure of `count` bytes.
    let signed (signature: string) (file: Hdf5File) (address: int64) (count: int64) : Hdf5Fields =
        after signature (fields file address count)

    /// The same, where a checksum follows those bytes.
    let verified (signature: string) (file: Hdf5File) (address: int64) (count: int64) : Hdf5Fields =
        let bytes = read file address count

        if lookup3 bytes bytes.Length <> uint32 ((fields file (address + count) 4L).Number 4) then
            StoredArray.damaged "The checksum of an HDF5 structure is wrong."

        after signature (Hdf5Fields(file, bytes))

    /// A function to call with each address that a walk follows. It fails on the second visit to one.
    let once () : int64 -> unit =
        let seen = Collections.Generic.HashSet()

        fun address ->
            if not (seen.Add address) then
                StoredArray.damaged "Its structure runs in a circle."

    /// Where the HDF5 data starts in a stream that can seek: at 0, or after a user's block of 512, 1,024, ... bytes.
    let tryStart (stream: Stream) : int64 option =
        Seq.append [ 0L ] (Seq.initInfinite (fun power -> 512L <<< power))
        |> Seq.takeWhile (fun start -> start < stream.Length)
        |> Seq.tryFind (fun start ->
            stream.Position <- start
            Streams.head magic.Length stream = magic)

    /// The file, and the address of its root group.
    let openStream (path: string) (stream: Stream) : Hdf5File * int64 =
        let start =
            tryStart stream |> Option.defaultWith (fun () -> StoredArray.damaged "It is not an HDF5 file.")

        let bare =
            { Path = path
              Stream = stream
              Start = start
              Length = stream.Length - start
              AddressSize = 8
              LengthSize = 8 }

        let head = read bare 0L 16L
        let version = int head[8]
        let sizes = if version < 2 then 13 else 9

        let file =
            { bare with
                AddressSize = int head[sizes]
                LengthSize = int head[sizes + 1] }

        if
            version > 3
            || [ file.AddressSize; file.LengthSize ] |> List.exists (fun size -> size < 2 || size > 8)
        then
            StoredArray.damaged $"Its HDF5 superblock, of version {version}, is of an unknown kind."

        let first = if version < 2 then 24 + 4 * version else 12

        let block =
            if version < 2 then
                fields file 0L (int64 (first + 5 * file.AddressSize + file.LengthSize))
            else
                verified "" file 0L (int64 (first + 4 * file.AddressSize))

        block.Skip first
        let origin, _, stop = block.Address(), block.Address(), block.Address()

        if stop - origin > file.Length then
            StoredArray.damaged $"It has {stream.Length} of its {stop - origin + start} bytes."

        block.Skip(if version < 2 then file.AddressSize + file.LengthSize else 0)
        file, block.Address()
