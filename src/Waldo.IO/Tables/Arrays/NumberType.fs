namespace Waldo.IO

open System
open System.Buffers.Binary
open System.IO
open System.Numerics
open System.Runtime.InteropServices

/// How a number is stored. The kind is NumPy's 'f', 'i', 'u' or 'b', or 'x' for the 80-bit floats of x86, which are
/// padded. The size is in bytes.
type internal NumberType = { Kind: char; Size: int; IsBigEndian: bool }

module internal NumberType =
    let isSupported (number: NumberType) : bool =
        match number.Kind, number.Size with
        | 'b', 1
        | ('i' | 'u'), (1 | 2 | 4 | 8)
        | 'f', (2 | 4 | 8 | 16)
        | 'x', (12 | 16) -> true
        | _ -> false

    /// Both kinds of long double have a sign and 15 bits of exponent. The fraction's first bit is the one before the point.
    let private longDouble (top: int) (fraction: uint64) : float =
        let size =
            if top &&& 0x7FFF = 0x7FFF then
                (if fraction <<< 1 = 0UL then infinity else nan)
            else
                Math.ScaleB(float fraction, (top &&& 0x7FFF) - 16383 - 63)

        if top >= 0x8000 then -size else size

    /// x86 sets the bit before the point exactly when the exponent is not 0.
    let private isExtended (top: int) (fraction: uint64) : bool =
        (top &&& 0x7FFF <> 0) = (fraction >>> 63 = 1UL)

    let private decodeLong (number: NumberType) (stored: ReadOnlySpan<byte>) : float =
        let bytes = Array.zeroCreate<byte> 16
        stored.CopyTo(Span bytes)

        if number.IsBigEndian then
            Array.Reverse(bytes, 0, number.Size)

        let word (start: int) =
            BinaryPrimitives.ReadUInt64LittleEndian(ReadOnlySpan(bytes, start, 8))

        let low, high = word 0, word 8

        if number.Kind = 'f' then
            // The last bit stands for all that are dropped, so that rounding sees them.
            let fraction = (1UL <<< 63) ||| (high <<< 16 >>> 1) ||| (low >>> 49) ||| min 1UL (low <<< 15)
            longDouble (int (high >>> 48)) fraction
        elif isExtended (int (uint16 high)) low then
            longDouble (int (uint16 high)) low
        else
            raise (InvalidDataException "Its long doubles are not all those of x86: save them as float64.")

    /// NumPy calls two formats 'f16': x86's, whose last six bytes are whatever was in memory, and IEEE's 128 bits.
    /// This gives the kind, 'x' or 'f', that some little-endian values show, if they show one.
    let tryLongKind (values: byte[][]) : char option =
        let isModerate (top: uint16) =
            abs (int (top &&& 0x7FFFus) - 16383) <= 512

        let word (start: int) (value: byte[]) =
            BinaryPrimitives.ReadUInt16LittleEndian(ReadOnlySpan(value, start, 2))

        let isZero (value: byte[]) =
            Array.forall ((=) 0uy) value[..14] && value[15] &&& 0x7Fuy = 0uy

        let mayBeQuadruple (value: byte[]) =
            isZero value || isModerate (word 14 value) || word 14 value &&& 0x7FFFus = 0x7FFFus

        let mayBeExtended (value: byte[]) =
            isExtended (int (word 8 value)) (BinaryPrimitives.ReadUInt64LittleEndian(ReadOnlySpan value))

        // One IEEE value in 64 also passes for a moderate one of x86, so one is not enough to settle a tie.
        let moderate = values |> Array.filter (word 8 >> isModerate) |> Array.distinctBy (Array.take 10)

        match Array.forall mayBeExtended values, Array.forall mayBeQuadruple values with
        | true, false -> Some 'x'
        | false, true -> Some 'f'
        | true, true when Array.forall isZero values || moderate.Length > 1 -> Some 'x'
        | _ -> None

    let private decodeShort (number: NumberType) (bytes: ReadOnlySpan<byte>) : float =
        let unused = 64 - 8 * number.Size

        let little =
            match number.Size with
            | 1 -> uint64 bytes[0]
            | 2 -> uint64 (BinaryPrimitives.ReadUInt16LittleEndian bytes)
            | 4 -> uint64 (BinaryPrimitives.ReadUInt32LittleEndian bytes)
            | _ -> BinaryPrimitives.ReadUInt64LittleEndian bytes

        let bits =
            if number.IsBigEndian then
                BinaryPrimitives.ReverseEndianness little >>> unused
            else
                little

        match number.Kind, number.Size with
        | 'f', 8 -> BitConverter.UInt64BitsToDouble bits
        | 'f', 4 -> float (BitConverter.UInt32BitsToSingle(uint32 bits))
        | 'f', _ -> float (BitConverter.UInt16BitsToHalf(uint16 bits))
        | 'i', _ -> float (int64 (bits <<< unused) >>> unused)
        | _ -> float bits

    /// Fills the target with the numbers that lie one after another at the start of some bytes.
    let decode (number: NumberType) (bytes: ReadOnlySpan<byte>) (target: Span<float>) : unit =
        let stored = bytes.Slice(0, target.Length * number.Size)

        match number.Kind, number.Size with
        | 'f', 8 when not number.IsBigEndian -> MemoryMarshal.Cast<byte, float>(stored).CopyTo target
        | 'f', 4 when not number.IsBigEndian ->
            Tensors.TensorPrimitives.ConvertChecked<float32, float>(MemoryMarshal.Cast<byte, float32> stored, target)
        | _, size ->
            for i in 0 .. target.Length - 1 do
                let one = stored.Slice(i * size, size)
                target[i] <- if size > 8 then decodeLong number one else decodeShort number one

    let decodeAll (number: NumberType) (bytes: byte[]) : float[] =
        let values = Array.zeroCreate (bytes.Length / number.Size)
        decode number (ReadOnlySpan bytes) (Span values)
        values

    /// A number as the text of a label or a name; empty if it is not finite.
    let show (value: float) : string =
        if Double.IsFinite value then string value else ""

    /// The same for a stored number. An integer keeps all its digits, as an identifier must.
    let text (number: NumberType) (bytes: byte[]) : string =
        if "iu".Contains number.Kind then
            BigInteger(ReadOnlySpan bytes, number.Kind = 'u', number.IsBigEndian).ToString()
        else
            show (decodeAll number bytes).[0]
