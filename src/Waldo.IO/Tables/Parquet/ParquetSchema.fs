namespace Waldo.IO

open System
open System.Collections.Generic
open System.Text.Json
open Apache.Arrow.Types

/// What Arrow's schema and pandas' notes say of a Parquet file's columns.
module internal ParquetSchema =
    /// The entries of one of the lists in pandas' notes.
    let private noted (list: string) (metadata: IReadOnlyDictionary<string, string>) : Map<string, string> list =
        match metadata.TryGetValue "pandas" with
        | false, _ -> []
        | true, notes ->
            match (JsonElement.Parse notes).TryGetProperty list with
            | false, _ -> []
            | true, entries ->
                [ for entry in entries.EnumerateArray() do
                      if entry.ValueKind = JsonValueKind.Object then
                          Map [ for item in entry.EnumerateObject() -> item.Name, item.Value.ToString() ] ]

    /// The leaves of the tree of structures and lists, in the order of their numbers, and whether each is in a list.
    let leaves (metadata: IReadOnlyDictionary<string, string>) (schema: Apache.Arrow.Schema) : (Field * bool)[] =
        // pandas stores its periods as integers.
        let periods =
            set
                [ for column in noted "columns" metadata do
                      if
                          column.TryFind "numpy_type" |> Option.exists _.StartsWith("period", StringComparison.Ordinal)
                      then
                          defaultArg (column.TryFind "field_name") "" ]

        let isPeriod (name: string) (field: Apache.Arrow.Field) =
            periods.Contains name
            || (field.HasMetadata && field.Metadata.GetValueOrDefault("ARROW:extension:name", "") = "pandas.period")

        let rec within (name: string) (depth: int) (inMap: bool) (field: Apache.Arrow.Field) (kind: IArrowType) =
            let leaf (column: Field) = [ column, depth > 0 ]

            let inside (nameOf: string -> string) (depth: int) (parent: NestedType) =
                [ for child in parent.Fields do
                      yield! within (nameOf child.Name) depth (inMap || parent :? MapType) child child.DataType ]

            match kind with
            | :? DictionaryType as coded -> within name depth inMap field coded.ValueType
            | :? StructType as structure -> inside (fun child -> $"{name}/{child}") depth structure
            | :? NestedType as lists -> inside (fun _ -> name) (depth + 1) lists
            | _ when inMap -> leaf (Field.unusable "is part of a map" name)
            | _ when ArrowColumn.isTime kind || isPeriod name field -> leaf (Field.unusable "holds times" name)
            | _ when ArrowColumn.isNumber kind -> leaf (Field.column name)
            | _ when ArrowColumn.isText kind && depth = 0 -> leaf (Field.asText "holds text" (Field.column name))
            | _ -> leaf (Field.unusable "holds text or other values that are not numbers" name)

        [| for field in schema.FieldsList do
               yield! within field.Name 0 false field field.DataType |]

    /// pandas keeps a named RangeIndex in its notes alone. Each part of a folder has the notes of the whole frame, whose
    /// range then does not fit its rows.
    let ranges (metadata: IReadOnlyDictionary<string, string>) (rows: int64) : (Field * (int64 -> string)) list =
        [ for index in noted "index_columns" metadata do
              if index.TryFind "kind" = Some "range" && index["name"] <> "" then
                  let start, stop, step = int64 index["start"], int64 index["stop"], int64 index["step"]

                  if step <> 0L && (stop - start + step - int64 (sign step)) / step = rows then
                      Field.column index["name"], fun row -> string (start + row * step) ]
