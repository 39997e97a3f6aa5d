namespace Waldo.IO

open System
open System.Buffers.Binary
open System.Globalization
open System.IO
open System.Numerics

/// Decodes the values of a page, as Encodings.md of the Parquet format describes them.
module internal ParquetEncoding =
    let private malformed () : 'a =
        raise (InvalidDataException "A page's values are malformed.")

    /// One of a run of integers of `width` bits, which are packed from the lowest bit of each byte.
    let private unpacked (bytes: ArraySegment<byte>) (width: int) (index: int) : int64 =
        let mutable value, got = 0L, 0

        while got < width do
            let bit = int64 index * int64 width + int64 got
            let offset = int (bit &&& 7L)
            value <- value ||| (int64 (bytes[int (bit >>> 3)] >>> offset) <<< got)
            got <- got + 8 - offset

        if width = 64 then value else value &&& ((1L <<< width) - 1L)

    let private packedBytes (count: int) (width: int) : int =
        Checked.int ((int64 count * int64 width + 7L) / 8L)

    /// Runs of one repeated integer mixed with bit-packed runs, as levels, dictionary indices and booleans are stored.
    let hybrid (width: int) (count: int) (bytes: ArraySegment<byte>) : int[] =
        let reader, values = ByteReader bytes, Array.zeroCreate count
        let mutable filled = 0

        while filled < count do
            let header = if width > 32 then malformed () else reader.Count()

            if header &&& 1 = 0 then
                let length = min (header >>> 1) (count - filled)
                Array.fill values filled length (int (unpacked (reader.Take(packedBytes 1 width)) width 0))
                filled <- filled + length
            else
                // The padding of the last run may be left out.
                let length = int (min (8L * int64 (header >>> 1)) (int64 (count - filled)))
                let run = reader.Take(packedBytes length width)

                for i in 0 .. length - 1 do
                    values[filled + i] <- int (unpacked run width i)

                filled <- filled + length

        values

    /// DELTA_BINARY_PACKED. Sums wrap around, so the low 32 bits are right for a 32-bit column too.
    let private deltas (count: int) (reader: ByteReader) : int64[] =
        let blockSize, parts, total = reader.Count(), reader.Count(), reader.Count()

        if total <> count || parts = 0 || blockSize = 0 || blockSize % parts <> 0 then
            malformed ()

        let values = Array.create count (reader.Zigzag())
        let mutable filled = 1

        while filled < count do
            let least = reader.Zigzag()

            for width in reader.Take parts do
                if filled < count then
                    let size =
                        if width > 64uy then
                            malformed ()
                        else
                            packedBytes (blockSize / parts) (int width)

                    let run = reader.Take(min size reader.Rest.Count)

                    for i in 0 .. min (blockSize / parts) (count - filled) - 1 do
                        values[filled] <- values[filled - 1] + least + unpacked run (int width) i
                        filled <- filled + 1

        values

    /// DELTA_LENGTH_BYTE_ARRAY: all the lengths, then all the bytes.
    let private byLengths (count: int) (reader: ByteReader) : ArraySegment<byte>[] =
        deltas count reader |> Array.map (int >> reader.Take)

    let private exactPowers: float[] = Array.scan (fun power _ -> 10.0 * power) 1.0 [| 1..22 |]

    /// The double nearest to a decimal. One division rounds correctly where both its operands are exact.
    let private ofDecimal (scale: int) (units: BigInteger) : float =
        if scale < exactPowers.Length && units.GetBitLength() <= 53L then
            float units / exactPowers[scale]
        else
            Double.Parse(units.ToString CultureInfo.InvariantCulture + $"E-{scale}", CultureInfo.InvariantCulture)

    let private ofInteger (leaf: Leaf) (stored: int64) : float =
        let isShort = leaf.Physical = Physical.Int32
        let signed = if isShort then int64 (int stored) else stored

        match leaf.Meaning with
        | Meaning.Unsigned -> if isShort then float (uint32 stored) else float (uint64 stored)
        | Meaning.Scaled scale -> ofDecimal scale (BigInteger signed)
        | _ -> float signed

    let private ofBytes (leaf: Leaf) (value: ArraySegment<byte>) : float =
        let bytes = ReadOnlySpan(value.Array, value.Offset, value.Count)

        match leaf.Physical, leaf.Meaning with
        | Physical.Double, _ -> BinaryPrimitives.ReadDoubleLittleEndian bytes
        | Physical.Float, _ -> float (BinaryPrimitives.ReadSingleLittleEndian bytes)
        | Physical.Int32, _ -> ofInteger leaf (int64 (BinaryPrimitives.ReadInt32LittleEndian bytes))
        | Physical.Int64, _ -> ofInteger leaf (BinaryPrimitives.ReadInt64LittleEndian bytes)
        | _, Meaning.Words own -> own.Place(Text.Encoding.UTF8.GetString bytes)
        | _, Meaning.Half when bytes.Length = 2 -> float (BinaryPrimitives.ReadHalfLittleEndian bytes)
        | _, Meaning.Scaled scale when bytes.Length <= 512 -> ofDecimal scale (BigInteger(bytes, false, true))
        | _ -> malformed ()

    /// Values one after another, as in a dictionary page.
    let plain (leaf: Leaf) (count: int) (bytes: ArraySegment<byte>) : float[] =
        let reader = ByteReader bytes

        match leaf.Physical with
        | _ when int64 count > 8L * int64 bytes.Count -> malformed ()
        | Physical.Boolean -> Array.init count (unpacked bytes 1 >> float)
        | Physical.Bytes -> Array.init count (fun _ -> ofBytes leaf (reader.Take(reader.Int32())))
        | _ -> Array.init count (fun _ -> ofBytes leaf (reader.Take leaf.Width))

    /// DELTA_BYTE_ARRAY: each value starts with some of the bytes of the one before.
    let private byPrefixes (leaf: Leaf) (count: int) (reader: ByteReader) : float[] =
        let shared = deltas count reader

        let step (previous: byte[]) (length: int64, rest: ArraySegment<byte>) =
            let value = Array.append (Array.take (int length) previous) (rest.ToArray())
            ofBytes leaf (ArraySegment value), value

        Array.zip shared (byLengths count reader) |> Array.mapFold step [||] |> fst

    /// BYTE_STREAM_SPLIT: the first byte of every value, then the second of every value, and so on.
    let private byStreams (leaf: Leaf) (count: int) (bytes: ArraySegment<byte>) : float[] =
        if int64 bytes.Count <> int64 count * int64 leaf.Width then
            malformed ()

        let value = Array.zeroCreate leaf.Width

        Array.init count (fun i ->
            for place in 0 .. value.Length - 1 do
                value[place] <- bytes[place * count + i]

            ofBytes leaf (ArraySegment value))

    /// The values that are present in a page. An encoding that is not implemented raises NotSupportedException.
    let values (leaf: Leaf) (dictionary: float[]) (encoding: int) (count: int) (bytes: ArraySegment<byte>) : float[] =
        let reader = ByteReader bytes

        match encoding, leaf.Physical with
        | _ when count = 0 -> [||]
        | 0, _ -> plain leaf count bytes
        | (2 | 8), _ ->
            let width = reader.Byte()
            hybrid width count reader.Rest |> Array.map (fun index -> dictionary[index])
        | 3, Physical.Boolean -> hybrid 1 count (reader.Take(reader.Int32())) |> Array.map float
        | 5, (Physical.Int32 | Physical.Int64) -> deltas count reader |> Array.map (ofInteger leaf)
        | 6, Physical.Bytes -> byLengths count reader |> Array.map (ofBytes leaf)
        | 7, (Physical.Bytes | Physical.FixedBytes) -> byPrefixes leaf count reader
        | 9, _ -> byStreams leaf count bytes
        | 10, _ -> raise (NotSupportedException "the encoding ALP")
        | other, _ -> raise (NotSupportedException $"the encoding number {other}")
