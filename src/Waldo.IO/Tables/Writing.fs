namespace Waldo.IO

open System
open System.Buffers
open System.Globalization
open System.IO
open System.IO.Compression
open System.Text
open System.Text.Json
open Waldo

/// Writes tables as text.
module internal Writing =
    let private needsQuotes: SearchValues<char> = SearchValues.Create ",;|\"#\t\r\n "

    let private cell (text: string) : string =
        let safe = Names.guardFormula text

        if safe.AsSpan().ContainsAny needsQuotes then
            "\"" + safe.Replace("\"", "\"\"") + "\""
        else
            safe

    let delimited (separator: char) (writer: TextWriter) (batches: Column[] seq) : unit =
        let digits = Array.zeroCreate<char> 32

        let write (column: Column) (row: int) =
            let mutable length = 0

            match column.Values with
            | Values.Numbers items when Double.IsInfinity items[row] ->
                writer.Write(if items[row] > 0.0 then "Inf" else "-Inf")
            | Values.Numbers items ->
                items[row].TryFormat(Span digits, &length, ReadOnlySpan.Empty, CultureInfo.InvariantCulture)
                |> ignore
            | Integers items ->
                items[row].TryFormat(Span digits, &length, ReadOnlySpan.Empty, CultureInfo.InvariantCulture)
                |> ignore
            | Booleans items -> writer.Write(if items[row] then "true" else "false")
            | Values.Texts items -> writer.Write(cell items[row])

            writer.Write(digits, 0, length)

        for index, batch in Seq.indexed batches do
            if index = 0 then
                writer.Write(String.Join(separator, batch |> Array.map (fun column -> cell column.Name)) + "\n")

            for row in 0 .. batch[0].Count - 1 do
                for i in 0 .. batch.Length - 1 do
                    write batch[i] row
                    writer.Write(if i = batch.Length - 1 then '\n' else separator)

    /// An array with one object for each row. JSON has no NaN or infinity: they become null and a string.
    let private json (stream: Stream) (batches: Column[] seq) : unit =
        use writer = new Utf8JsonWriter(stream)
        writer.WriteStartArray()

        for batch in batches do
            let names = batch |> Array.map (fun column -> JsonEncodedText.Encode column.Name)

            for row in 0 .. batch[0].Count - 1 do
                writer.WriteStartObject()

                for i in 0 .. batch.Length - 1 do
                    match batch[i].Values with
                    | Values.Numbers items when Double.IsFinite items[row] -> writer.WriteNumber(names[i], items[row])
                    | Values.Numbers items when Double.IsNaN items[row] -> writer.WriteNull names[i]
                    | Values.Numbers items ->
                        writer.WriteString(names[i], (if items[row] > 0.0 then "Infinity" else "-Infinity"))
                    | Integers items -> writer.WriteNumber(names[i], items[row])
                    | Booleans items -> writer.WriteBoolean(names[i], items[row])
                    | Values.Texts items -> writer.WriteString(names[i], items[row])

                writer.WriteEndObject()

                if writer.BytesPending > 65536 then
                    writer.Flush()

        writer.WriteEndArray()

    let private text (separator: char) (stream: Stream) (batches: Column[] seq) : unit =
        use writer = new StreamWriter(stream, UTF8Encoding false, 65536, true)
        delimited separator writer batches

    /// The writer for a file's extension.
    let forPath (path: string) : Stream -> Column[] seq -> unit =
        let extension (name: string) =
            (string (Path.GetExtension name)).ToLowerInvariant()

        let zipped = extension path = ".gz"

        let write: Stream -> Column[] seq -> unit =
            match extension (if zipped then path.Substring(0, path.Length - 3) else path) with
            | ".csv"
            | ".txt"
            | "" -> text ','
            | ".tsv" -> text '\t'
            | ".json" -> json
            | ".parquet" when not zipped -> ParquetWriting.write path
            | _ ->
                Problem.fail
                    $"Cannot write {path}: end the name with .csv, .tsv, .json (each also with .gz) or .parquet."

        fun (stream: Stream) batches ->
            if zipped then
                using (new GZipStream(stream, CompressionLevel.Fastest, true)) (fun packed ->
                    write (packed :> Stream) batches)
            else
                write stream batches
