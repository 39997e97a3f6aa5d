namespace Waldo.IO

open System
open System.Globalization
open System.Numerics
open System.Text
open Apache.Arrow
open Apache.Arrow.Arrays
open Apache.Arrow.Types
open Waldo.IO

/// One column of a Parquet file in a batch of rows: its lists and structures from the outermost in, then its values.
type internal ArrowColumn = IArrowArray list

/// Turns Arrow's arrays into numbers and text.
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

    /// The items of an array of lists, and where each list starts among them.
    let private tryItems (array: IArrowArray) : (IArrowArray * (int -> int)) option =
        match array with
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

    let private children (array: IArrowArray) : IArrowArray list =
        match array with
        | :? StructArray as structure -> List.ofSeq structure.Fields
        | _ -> tryItems array |> Option.map fst |> Option.toList

    /// The columns within an array, in the order of their numbers in the file.
    let rec within (array: IArrowArray) : ArrowColumn list =
        match List.collect within (children array) with
        | [] -> [ [ array ] ]
        | columns -> columns |> List.map (fun inner -> array :: inner)

    let private offsets (column: ArrowColumn) : (int -> int) list =
        column |> List.choose tryItems |> List.map snd

    /// Where each row starts among the innermost values.
    let starts (column: ArrowColumn) : int -> int = List.fold (>>) id (offsets column)

    /// The extents of the lists in a row that is not empty, if they are rectangular.
    let tryShape (column: ArrowColumn) (row: int) : int[] option =
        let descend (first: int, stop: int) (start: int -> int) =
            let lengths = Seq.init (stop - first) (fun i -> start (first + i + 1) - start (first + i))
            Seq.tryExactlyOne (Seq.distinct lengths), (start first, start stop)

        let extents, _ = List.mapFold descend (row, row + 1) (offsets column)

        if List.contains None extents then
            None
        else
            Some(extents |> List.choose id |> Array.ofList)

    let private digits (array: FixedSizeBinaryArray) (row: int) : string =
        let scale = (tryScale array.Data.DataType).Value
        BigInteger(array.GetBytes row).ToString() + (if scale = 0 then "" else $"e{-scale}")

    /// Puts the innermost values at the start of the target. A null at any level is NaN.
    let rec numbers (column: ArrowColumn) (target: float[]) : unit =
        let array = column.Head

        match array, tryNumberType array.Data.DataType with
        | _ when column.Length > 1 -> numbers column.Tail target
        | _, Some number ->
            let stored = array.Data.Buffers[1].Span.Slice(array.Offset * number.Size)
            NumberType.decode number stored (Span(target, 0, array.Length))
        | :? BooleanArray as flags, _ ->
            for row in 0 .. array.Length - 1 do
                target[row] <- if flags.GetValue(row).GetValueOrDefault() then 1.0 else 0.0
        | :? FixedSizeBinaryArray as decimals, _ ->
            for row in 0 .. array.Length - 1 do
                target[row] <- Double.Parse(digits decimals row, CultureInfo.InvariantCulture)
        | _ -> ()

        if array.NullCount > 0 then
            let start = starts column

            for row in 0 .. array.Length - 1 do
                if array.IsNull row then
                    Array.Fill(target, nan, start row, start (row + 1) - start row)

    let values (column: ArrowColumn) : float[] =
        let all = Array.zeroCreate (starts column column.Head.Length)
        numbers column all
        all

    let private plainTexts (array: IArrowArray) : int -> string =
        match array, tryNumberType array.Data.DataType with
        | :? BinaryArray as bytes, _ -> fun row -> Encoding.UTF8.GetString(bytes.GetBytes row)
        | :? LargeBinaryArray as bytes, _ -> fun row -> Encoding.UTF8.GetString(bytes.GetBytes row)
        | :? BinaryViewArray as bytes, _ -> fun row -> Encoding.UTF8.GetString(bytes.GetBytes row)
        | :? FixedSizeBinaryArray as decimals, _ when tryScale array.Data.DataType = Some 0 -> digits decimals
        | _, Some number ->
            fun row ->
                array.Data.Buffers[1].Span.Slice((array.Offset + row) * number.Size, number.Size).ToArray()
                |> NumberType.text number
        | _ -> Array.get (values [ array ]) >> NumberType.show

    /// The text of each row of a column that is not in a list.
    let texts (column: ArrowColumn) : string[] =
        let text =
            match List.last column with
            | :? DictionaryArray as coded -> Array.get (values [ coded.Indices ]) >> int >> plainTexts coded.Dictionary
            | array -> plainTexts array

        Array.init column.Head.Length (fun row -> if column |> List.exists _.IsNull(row) then "" else text row)
