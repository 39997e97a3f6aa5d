namespace Waldo.IO

open System
open System.Globalization
open System.Numerics
open System.Text
open Apache.Arrow
open Apache.Arrow.Arrays
open Apache.Arrow.Types
open Waldo.IO

/// Turns Arrow's arrays into numbers and text. Each is one column of a Parquet file, inside its lists and structures,
/// so a structure has one field.
module internal ArrowColumn =
    let private tryNumberType (kind: IArrowType) : NumberType option =
        let stored (letter: char) (bits: int) =
            Some { Kind = letter; Size = bits / 8; IsBigEndian = false }

        match kind with
        | :? IntegerType as whole -> stored (if whole.IsSigned then 'i' else 'u') whole.BitWidth
        | :? FloatingPointType as real -> stored 'f' real.BitWidth
        | _ -> None

    let private tryScale (kind: IArrowType) : int option =
        match kind with
        | :? Decimal32Type as decimal -> Some decimal.Scale
        | :? Decimal64Type as decimal -> Some decimal.Scale
        | :? Decimal128Type as decimal -> Some decimal.Scale
        | :? Decimal256Type as decimal -> Some decimal.Scale
        | _ -> None

    let isNumber (kind: IArrowType) : bool =
        (tryNumberType kind).IsSome || (tryScale kind).IsSome || kind :? BooleanType || kind :? NullType

    let isText (kind: IArrowType) : bool =
        kind :? StringType
        || kind :? LargeStringType
        || kind :? StringViewType
        || kind :? BinaryType
        || kind :? LargeBinaryType
        || kind :? BinaryViewType

    let isTime (kind: IArrowType) : bool =
        kind :? DateType || kind :? TimeBasedType || kind :? IntervalType

    /// The array inside a list or a structure, and where each of the outer one's items starts in it.
    let private tryInner (array: IArrowArray) : (IArrowArray * (int -> int)) option =
        match array with
        | :? StructArray as structure -> Some(structure.Fields[0], id)
        | :? ListArray as lists -> Some(lists.Values, fun row -> lists.ValueOffsets[row])
        | :? LargeListArray as lists -> Some(lists.Values, fun row -> int lists.ValueOffsets[row])
        | :? ListViewArray as lists ->
            Some(lists.Values, fun row -> if row < lists.Length then lists.ValueOffsets[row] else lists.Values.Length)
        | :? LargeListViewArray as lists ->
            Some(
                lists.Values,
                fun row -> if row < lists.Length then int lists.ValueOffsets[row] else lists.Values.Length
            )
        | :? FixedSizeListArray as lists ->
            let size = (lists.Data.DataType :?> FixedSizeListType).ListSize
            Some(lists.Values, fun row -> (lists.Offset + row) * size)
        | _ -> None

    /// Where each of an array's items starts among its innermost values.
    let rec starts (array: IArrowArray) : int -> int =
        match tryInner array with
        | Some(inner, start) -> start >> starts inner
        | None -> id

    /// The extents of the lists in a range of items that is not empty, if they are rectangular.
    let rec tryShape (array: IArrowArray) (first: int) (stop: int) : int list option =
        match tryInner array with
        | None -> Some []
        | Some(inner, _) when (array :? StructArray) -> tryShape inner first stop
        | Some(inner, start) ->
            let length = start (first + 1) - start first

            if length > 0 && Seq.forall (fun i -> start (i + 1) - start i = length) (seq { first .. stop - 1 }) then
                tryShape inner (start first) (start stop) |> Option.map (fun rest -> length :: rest)
            else
                None

    let private digits (array: FixedSizeBinaryArray) (row: int) : string =
        let scale = (tryScale array.Data.DataType).Value
        BigInteger(array.GetBytes row).ToString() + (if scale = 0 then "" else $"e{-scale}")

    /// Puts an array's innermost values at the start of the target. A null at any level is NaN.
    let rec numbers (array: IArrowArray) (target: float[]) : unit =
        match array, tryInner array, tryNumberType array.Data.DataType with
        | _, Some(inner, _), _ -> numbers inner target
        | _, _, Some number ->
            let stored = array.Data.Buffers[1].Span.Slice(array.Offset * number.Size)
            NumberType.decode number stored (Span(target, 0, array.Length))
        | (:? BooleanArray as flags), _, _ ->
            for row in 0 .. array.Length - 1 do
                target[row] <- if flags.GetValue(row).GetValueOrDefault() then 1.0 else 0.0
        | (:? FixedSizeBinaryArray as decimals), _, _ ->
            for row in 0 .. array.Length - 1 do
                target[row] <- Double.Parse(digits decimals row, CultureInfo.InvariantCulture)
        | _ -> ()

        if array.NullCount > 0 then
            let start = starts array

            for row in 0 .. array.Length - 1 do
                if array.IsNull row then
                    Array.Fill(target, nan, start row, start (row + 1) - start row)

    /// The text of each row of a column that is not in a list.
    let rec texts (array: IArrowArray) : string[] =
        let each (text: int -> string) =
            Array.init array.Length (fun row -> if array.IsNull row then "" else text row)

        let values (stored: IArrowArray) =
            let all = Array.zeroCreate stored.Length
            numbers stored all
            all

        match array, tryNumberType array.Data.DataType with
        | (:? StructArray as structure), _ -> each (Array.get (texts structure.Fields[0]))
        | (:? DictionaryArray as coded), _ ->
            each (Array.get (values coded.Indices) >> int >> Array.get (texts coded.Dictionary))
        | (:? BinaryArray as bytes), _ -> each (fun row -> Encoding.UTF8.GetString(bytes.GetBytes row))
        | (:? LargeBinaryArray as bytes), _ -> each (fun row -> Encoding.UTF8.GetString(bytes.GetBytes row))
        | (:? BinaryViewArray as bytes), _ -> each (fun row -> Encoding.UTF8.GetString(bytes.GetBytes row))
        | (:? FixedSizeBinaryArray as decimals), _ when tryScale array.Data.DataType = Some 0 -> each (digits decimals)
        | _, Some number ->
            each (fun row ->
                array.Data.Buffers[1].Span.Slice((array.Offset + row) * number.Size, number.Size).ToArray()
                |> NumberType.text number)
        | _ -> each (Array.get (values array) >> NumberType.show)
