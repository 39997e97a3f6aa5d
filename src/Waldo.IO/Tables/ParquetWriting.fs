namespace Waldo.IO

open System
open System.IO
open System.Threading.Tasks
open Parquet
open Parquet.Schema

/// Writes tables as Parquet.
module internal ParquetWriting =
    /// Writes each batch as a row group, joining small batches until they hold about a million values.
    let write (stream: Stream) (batches: Column[] seq) : unit =
        let finish (start: unit -> Task) =
            ParquetTable.wait (fun () -> task { do! start () })

        use cursor = batches.GetEnumerator()
        let mutable more = cursor.MoveNext()

        let fields =
            [| for column in cursor.Current ->
                   match column.Values with
                   | Values.Numbers _ -> DataField(column.Name, typeof<float>)
                   | Integers _ -> DataField(column.Name, typeof<int64>)
                   | Booleans _ -> DataField(column.Name, typeof<bool>)
                   | Values.Texts _ -> DataField(column.Name, typeof<string>) |]

        let schema = ParquetSchema(fields |> Seq.cast<Parquet.Schema.Field>)
        let writer = ParquetTable.wait (fun () -> ParquetWriter.CreateAsync(schema, stream))

        while more do
            let held = ResizeArray()
            let mutable rows = 0L

            while more && rows * int64 fields.Length < (1L <<< 20) do
                held.Add cursor.Current
                rows <- rows + int64 cursor.Current[0].Count
                more <- cursor.MoveNext()

            if rows > 0L then
                use group = writer.CreateRowGroup()

                for i, field in Array.indexed fields do
                    let joined (pick: Values -> 'a[]) =
                        held |> Seq.map (fun batch -> pick batch[i].Values) |> Array.concat

                    finish (fun () ->
                        match held[0].[i].Values with
                        | Values.Numbers _ ->
                            group.WriteAsync<float>(
                                field,
                                ReadOnlyMemory(
                                    joined (function
                                        | Values.Numbers items -> items
                                        | _ -> [||])
                                )
                            )
                        | Integers _ ->
                            group.WriteAsync<int64>(
                                field,
                                ReadOnlyMemory(
                                    joined (function
                                        | Integers items -> items
                                        | _ -> [||])
                                )
                            )
                        | Booleans _ ->
                            group.WriteAsync<bool>(
                                field,
                                ReadOnlyMemory(
                                    joined (function
                                        | Booleans items -> items
                                        | _ -> [||])
                                )
                            )
                        | Values.Texts _ ->
                            group.WriteAsync(
                                field,
                                (joined (function
                                    | Values.Texts items -> items
                                    | _ -> [||])
                                :> Collections.Generic.IReadOnlyCollection<string>)
                            ))

        finish (fun () -> writer.DisposeAsync().AsTask())
