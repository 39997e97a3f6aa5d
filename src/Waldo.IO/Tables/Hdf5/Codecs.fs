namespace Waldo.IO

open System
open System.Buffers.Binary
open System.IO
open System.IO.Compression

/// Reads numbers of any width from bytes, the highest bit first.
[<Sealed>]
type internal BitReader(bytes: byte[], start: int) =
    let mutable position = 8L * int64 start

    member _.Take(count: int) : uint64 =
        let mutable value = 0UL
        let mutable left = count

        while left > 0 do
            let unread = 8 - int (position &&& 7L)
            let here = min left unread

            value <-
                (value <<< here)
                ||| uint64 ((int bytes[int (position >>> 3)] >>> unread - here) &&& (1 <<< here) - 1)

            position <- position + int64 here
            left <- left - here

        value

    /// The number of zeros before the next one.
    member this.Unary() : int =
        let mutable zeros = 0

        while this.Take 1 = 0UL do
            zeros <- zeros + 1

        zeros

/// Undoes the codecs that HDF5's filters are made of. Each gives at most `limit` bytes.
module internal Codecs =
    /// `unpack` fills a target, and says with how many bytes: a negative number if they are damaged or too many.
    let private filled (unpack: byte[] -> int) (limit: int) : byte[] =
        let output = Array.zeroCreate limit

        match unpack output with
        | count when count < 0 -> StoredArray.damaged "A packed chunk is damaged or too long."
        | count -> if count = limit then output else Array.sub output 0 count

    let zlib (limit: int) (packed: byte[]) : byte[] =
        use source = new ZLibStream(new MemoryStream(packed), CompressionMode.Decompress)

        // Only a read at the stream's end checks its checksum.
        let unpack (target: byte[]) =
            let count = source.ReadAtLeast(Span target, target.Length, false)
            if source.ReadByte() < 0 then count else -1

        try
            filled unpack limit
        with :? InvalidDataException ->
            StoredArray.damaged "A gzip chunk is damaged."

    let zstandard (limit: int) (packed: byte[]) : byte[] =
        use decoder = new ZstdSharp.Decompressor()
        filled (fun target -> decoder.Unwrap(ReadOnlySpan packed, Span target)) limit

    /// Shuffling puts the first bytes of all elements first, then the second bytes, and so on. Spare bytes stay last.
    let unshuffle (size: int) (shuffled: byte[]) : byte[] =
        let output, count = Array.copy shuffled, shuffled.Length / max 1 size

        for place in 0 .. min size shuffled.Length - 1 do
            for element in 0 .. count - 1 do
                output[element * size + place] <- shuffled[place * count + element]

        output

    /// The codecs inside Blosc, by the number in a buffer's header.
    let private bloscCodec (number: int) (limit: int) (packed: byte[]) : byte[] =
        match number with
        | 0 -> Lzf.decompressBlosc (ReadOnlySpan packed) limit
        | 1 -> filled (fun target -> K4os.Compression.LZ4.LZ4Codec.Decode(ReadOnlySpan packed, Span target)) limit
        | 2 -> filled (fun target -> Snappier.Snappy.Decompress(ReadOnlySpan packed, Span target)) limit
        | 3 -> zlib limit packed
        | 4 -> zstandard limit packed
        | _ -> Hdf5File.unsupported $"is packed with Blosc's codec {number}, which Waldo does not read"

    /// Blosc 1, after its README_CHUNK_FORMAT: blocks that are shuffled, perhaps split by byte, and then packed.
    let blosc (limit: int) (packed: byte[]) : byte[] =
        let word (place: int) =
            BinaryPrimitives.ReadInt32LittleEndian(ReadOnlySpan(packed, place, 4))

        let flags, size, total, blockSize = int packed[2], int packed[3], word 4, word 8

        let block (number: int) =
            let length = min blockSize (total - number * blockSize)
            let isSplit = flags &&& 0x10 = 0 && size <= 16 && length = blockSize && length / size >= 128
            let parts = if isSplit then size else 1

            let part (place: int) (_: int) =
                let stored = Array.sub packed (place + 4) (word place)

                (if stored.Length = length / parts then
                     stored
                 else
                     bloscCodec (flags >>> 5) (length / parts) stored),
                place + 4 + stored.Length

            let bytes = Array.mapFold part (word (16 + 4 * number)) [| 1..parts |] |> fst |> Array.concat

            if bytes.Length <> length then StoredArray.damaged "A Blosc block is cut short."
            elif flags &&& 1 = 0 then bytes
            else unshuffle size bytes

        if total > limit || blockSize <= 0 then
            StoredArray.damaged "A Blosc header is damaged."
        elif flags &&& 2 <> 0 then
            Array.sub packed 16 total
        elif flags &&& 4 <> 0 then
            Hdf5File.unsupported "is packed with Blosc's bit shuffle, which Waldo does not read"
        else
            Seq.init ((total - 1) / blockSize + 1) block |> Array.concat
