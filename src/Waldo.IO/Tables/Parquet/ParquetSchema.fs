namespace Waldo.IO

open System
open System.IO
open Waldo

/// How Parquet stores a value: `Type` in parquet.thrift.
type internal Physical =
    | Boolean = 0
    | Int32 = 1
    | Int64 = 2
    | Int96 = 3
    | Float = 4
    | Double = 5
    | Bytes = 6
    | FixedBytes = 7

/// What the stored values of a Parquet column stand for.
[<RequireQualifiedAccess>]
type internal Meaning =
    | AsStored
    | Unsigned
    | Half
    /// A whole number of units of 10^-scale.
    | Scaled of scale: int
    /// Text, which stands for its place in a vocabulary.
    | Words of Vocabulary
    /// With the reason, as a phrase that follows the column's name.
    | NoNumber of reason: string

/// A column of a Parquet file: a leaf of its tree of structures and lists.
type internal Leaf =
    {
        Title: string
        Physical: Physical
        /// The bytes of one value, where that is fixed.
        Width: int
        Meaning: Meaning
        /// The definition level of a value that is present.
        Defined: int
        /// The number of lists around a value.
        Depth: int
    }

/// Reads the columns from a footer. Field numbers are those of `SchemaElement` in parquet.thrift.
module internal ParquetSchema =
    let private tryInt (number: int) (element: Thrift) : int option =
        Thrift.tryField number element |> Option.map Thrift.toInt

    /// Writers annotate a column with a logical type, with the older converted type, or with both.
    let private meaningOf (physical: Physical) (width: int) (element: Thrift) : Meaning =
        let annotation, converted = Thrift.tryField 10 element, tryInt 6 element

        let logical (number: int) =
            annotation |> Option.bind (Thrift.tryField number)

        let isWhole = physical = Physical.Int32 || physical = Physical.Int64
        let isBytes = physical = Physical.Bytes || physical = Physical.FixedBytes

        let scaled (scale: int) =
            if scale < 0 || scale > 1000 || not (isWhole || isBytes) then
                Meaning.NoNumber "has a malformed decimal type"
            else
                Meaning.Scaled scale

        match logical 5, logical 10, converted with
        | Some decimal, _, _ -> scaled (Thrift.toInt (Thrift.field 1 decimal))
        | _, _, Some 5 -> scaled (defaultArg (tryInt 7 element) 0)
        | _, Some integer, _ when isWhole ->
            if Thrift.toBool (Thrift.field 2 integer) then
                Meaning.AsStored
            else
                Meaning.Unsigned
        | _, _, Some(11 | 12 | 13 | 14) when isWhole -> Meaning.Unsigned
        | _, _, Some(15 | 16 | 17 | 18) when isWhole -> Meaning.AsStored
        | _ when (logical 15).IsSome && physical = Physical.FixedBytes && width = 2 -> Meaning.Half
        | _ when (logical 11).IsSome && isWhole -> Meaning.AsStored
        | _ when annotation.IsNone && converted.IsNone && not isBytes && physical <> Physical.Int96 -> Meaning.AsStored
        | _ -> Meaning.NoNumber "holds text, times or other values that are not numbers"

    /// The names that writers give to the levels between a list and its values.
    let private isWrapper (name: string) : bool =
        List.contains name [ "list"; "element"; "item"; "array"; "bag"; "array_element" ]

    let private leafOf (steps: string list) (defined: int) (depth: int) (inMap: bool) (element: Thrift) : Leaf =
        let physical = enum<Physical>(Thrift.toInt (Thrift.field 1 element))

        let width =
            match physical with
            | Physical.Int32
            | Physical.Float -> 4
            | Physical.Int64
            | Physical.Double -> 8
            | Physical.FixedBytes -> Thrift.toInt (Thrift.field 2 element)
            | _ when Enum.IsDefined physical -> 0
            | _ -> raise (InvalidDataException "A column has an unknown type.")

        { Title = String.Join("/", steps.Head :: List.filter (fun step -> depth = 0 || not (isWrapper step)) steps.Tail)
          Physical = physical
          Width = width
          Meaning =
            if inMap then
                Meaning.NoNumber "is part of a map"
            else
                meaningOf physical width element
          Defined = defined
          Depth = depth }

    /// The columns, in the order of each row group's chunks. The schema is its tree, written depth first.
    let leaves (path: string) (schema: Thrift[]) : Leaf[] =
        let found, next = ResizeArray(), ref 1

        let rec children (steps: string list) (defined: int) (depth: int) (inMap: bool) (parent: Thrift) =
            for _ in 1 .. defaultArg (tryInt 5 parent) 0 do
                if next.Value >= schema.Length || steps.Length > 96 then
                    raise (InvalidDataException "The schema is malformed.")

                if found.Count >= TableLimits.columns then
                    Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.columns} columns."

                let element = schema[next.Value]
                next.Value <- next.Value + 1
                let steps = steps @ [ Thrift.toText (Thrift.field 4 element) ]

                let defined, depth =
                    match Thrift.toInt (Thrift.field 3 element) with
                    | 0 -> defined, depth
                    | 1 -> defined + 1, depth
                    | _ -> defined + 1, depth + 1

                if defaultArg (tryInt 5 element) 0 = 0 && (tryInt 1 element).IsSome then
                    found.Add(leafOf steps defined depth inMap element)
                else
                    let isMap = List.contains (tryInt 6 element) [ Some 1; Some 2 ]
                    children steps defined depth (inMap || isMap) element

        children [] 0 0 false (Array.head schema)
        found.ToArray()
