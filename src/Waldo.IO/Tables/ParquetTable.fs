namespace Waldo.IO

open System
open System.IO
open System.Reflection
open System.Threading
open System.Threading.Tasks
open Parquet
open Parquet.Data
open Parquet.Schema
open Waldo

/// Parquet files, read one row group at a time. A list column is an array, and a list of lists has two axes.
module internal ParquetTable =
    let magic: byte[] = "PAR1"B

    /// Parquet.Net is asynchronous only. The thread pool keeps it clear of the caller's synchronisation context.
    let wait (start: unit -> Task<'a>) : 'a =
        Task.Run<'a>(Func<Task<'a> | null>(fun () -> start ())).GetAwaiter().GetResult()

    /// A column of a row group: a value for each definition level, and for lists their repetition levels.
    type private Chunk = { Values: float[]; Present: int[]; Repeats: int[] }

    let private numeric: Type list =
        [ typeof<float>
          typeof<float32>
          typeof<decimal>
          typeof<bool>
          typeof<int64>
          typeof<uint64>
          typeof<int>
          typeof<uint32>
          typeof<int16>
          typeof<uint16>
          typeof<sbyte>
          typeof<byte> ]

    let inline private spread
        (convert: 'a -> float)
        (column: RawColumnData<'a>)
        (top: int)
        (levels: int[])
        (count: int)
        : float[] =
        let stored = column.Values
        let values = Array.create count nan
        let mutable next = 0

        for i in 0 .. count - 1 do
            if top = 0 || levels[i] = top then
                values[i] <- convert stored[next]
                next <- next + 1

        values

    let private readChunk (group: ParquetRowGroupReader) (field: DataField) : Chunk =
        let count = int (nonNull (nonNull (group.GetMetadata field)).MetaData).NumValues
        use raw = wait (fun () -> group.ReadRawColumnDataBaseAsync(field, CancellationToken.None).AsTask())
        let top = field.MaxDefinitionLevel
        let levels = if top > 0 then raw.DefinitionLevels.Slice(0, count).ToArray() else [||]

        { Values =
            match raw with
            | :? RawColumnData<float> as column -> spread id column top levels count
            | :? RawColumnData<float32> as column -> spread float column top levels count
            | :? RawColumnData<decimal> as column -> spread float column top levels count
            | :? RawColumnData<bool> as column -> spread (fun flag -> if flag then 1.0 else 0.0) column top levels count
            | :? RawColumnData<int64> as column -> spread float column top levels count
            | :? RawColumnData<uint64> as column -> spread float column top levels count
            | :? RawColumnData<int> as column -> spread float column top levels count
            | :? RawColumnData<uint32> as column -> spread float column top levels count
            | :? RawColumnData<int16> as column -> spread float column top levels count
            | :? RawColumnData<uint16> as column -> spread float column top levels count
            | :? RawColumnData<sbyte> as column -> spread float column top levels count
            | _ -> spread float (raw :?> RawColumnData<byte>) top levels count
          Present = if field.MaxRepetitionLevel > 0 then levels else [||]
          Repeats =
            if field.MaxRepetitionLevel > 0 then
                raw.RepetitionLevels.Slice(0, count).ToArray()
            else
                [||] }

    /// Where the row that starts at a position ends.
    let private endOfRow (chunk: Chunk) (start: int) : int =
        match Array.IndexOf(chunk.Repeats, 0, start + 1) with
        | -1 -> chunk.Repeats.Length
        | next -> next

    /// Whether a row is a null or an empty list, either of which takes one position.
    let private isAbsent (field: DataField) (chunk: Chunk) (start: int) (stop: int) : bool =
        stop = start + 1 && chunk.Present[start] < field.MaxDefinitionLevel

    /// The extents of a row's nested lists, if they are rectangular.
    let private shapeOf (depth: int) (chunk: Chunk) (start: int) (stop: int) : int[] option =
        let repeats = chunk.Repeats[start .. stop - 1]

        let lists =
            Array.init (depth + 1) (fun level ->
                repeats |> Array.sumBy (fun repeat -> if repeat <= level then 1 else 0))

        let isEven (level: int) =
            let stride = repeats.Length / lists[level]

            repeats.Length % lists[level] = 0
            && Seq.forall (fun i -> repeats[i] <= level) (seq { 0..stride .. repeats.Length - 1 })

        if List.forall isEven [ 1..depth ] then
            Some(Array.init depth (fun axis -> lists[axis + 1] / lists[axis]))
        else
            None

    let private checkSize (path: string) (group: ParquetRowGroupReader) (columns: DataField[]) : unit =
        let bytes =
            columns
            |> Array.sumBy (fun column ->
                let facts = nonNull (nonNull (group.GetMetadata column)).MetaData

                if
                    facts.NumValues < group.RowCount
                    || (column.MaxRepetitionLevel = 0 && facts.NumValues <> group.RowCount)
                then
                    raise (InvalidDataException "A column's length is not that of its row group.")

                max (8.0 * float facts.NumValues) (float facts.TotalUncompressedSize))

        if bytes > 4.0 * float TableLimits.block then
            Problem.fail
                $"{path}: a row group unpacks to more than the limit of {TableLimits.block >>> 18} MB. Save it with smaller row groups."

    let private fieldOf
        (path: string)
        (reader: ParquetReader)
        (step: unit -> unit)
        (column: DataField)
        : Waldo.IO.Field =
        let steps = column.Path.ToList()

        let isWrapper (name: string) =
            List.contains name [ "list"; "element"; "item"; "array"; "bag"; "array_element" ]

        let depth = column.MaxRepetitionLevel

        let name =
            String.Join(
                "/",
                steps
                |> Seq.indexed
                |> Seq.filter (fun (i, part) -> i = 0 || depth = 0 || not (isWrapper part))
                |> Seq.map snd
            )

        let firstShape (index: int) =
            use group = reader.OpenRowGroupReader index
            checkSize path group [| column |]
            step ()
            let chunk = readChunk group column

            Seq.unfold
                (fun start ->
                    if start < chunk.Repeats.Length then
                        Some((start, endOfRow chunk start), endOfRow chunk start)
                    else
                        None)
                0
            |> Seq.tryFind (fun (start, stop) -> not (isAbsent column chunk start stop))
            |> Option.map (fun (start, stop) -> shapeOf depth chunk start stop)

        if not (List.contains column.ClrType numeric) then
            Field.unusable "holds text, times or other values that are not numbers" name
        elif depth = 0 then
            Field.column name
        else
            match Seq.tryPick firstShape (seq { 0 .. reader.RowGroupCount - 1 }) with
            | Some(Some shape) ->
                { Field.ofArray name (Array.map int64 (Array.append [| 1 |] shape)) with
                    Rows = None }
            | Some None -> Field.unusable "holds nested lists of unequal length" name
            | None -> Field.unusable "is empty" name

    /// Parquet.Net parses the footer from memory, and never stops if a number in it runs past the end. So its
    /// internal parser is first tried on a stream that stops it.
    let private checkFooter (file: Stream) : unit =
        file.Position <- file.Length - 8L
        let tail = Streams.head 8 file
        let length = int64 (Buffers.Binary.BinaryPrimitives.ReadInt32LittleEndian(ReadOnlySpan tail))

        if tail[4..] <> magic || length < 1L || length > min (file.Length - 12L) TableLimits.block then
            raise (InvalidDataException "The Parquet footer is missing.")

        file.Position <- file.Length - 8L - length
        let footer, _ = Streams.watched (new MemoryStream(Streams.head (int length) file))

        let parser =
            nonNull (typeof<ParquetReader>.Assembly.GetType "Parquet.Meta.Proto.ThriftCompactProtocolReader")

        let parse =
            nonNull (typeof<Meta.FileMetaData>.GetMethod("Read", BindingFlags.Static ||| BindingFlags.NonPublic))

        parse.Invoke(null, [| Activator.CreateInstance(parser, [| box footer |]) |]) |> ignore

    let openWith (path: string) (close: unit -> unit) (file: Stream) : Source =
        checkFooter file
        let stream, step = Streams.watched file
        let reader = wait (fun () -> ParquetReader.CreateAsync(stream, ParquetOptions(), true))
        let columns = reader.Schema.GetDataFields()

        if columns.Length > TableLimits.columns then
            Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.columns} columns."

        let fields = Array.map (fieldOf path reader step) columns

        let entry (index: int) (chunk: Chunk) (start: int) (stop: int) =
            let depth = columns[index].MaxRepetitionLevel

            if isAbsent columns[index] chunk start stop then
                [||]
            elif
                depth > 1
                && shapeOf depth chunk start stop
                   |> Option.forall (fun shape -> shape[1..] <> fields[index].Shape[1..])
            then
                Problem.fail $"{path}: the inner lists of {Source.quote fields[index].Name} differ in length."
            else
                chunk.Values[start .. stop - 1]

        let read (_: bool) (wanted: int[]) =
            seq {
                let values = wanted |> Array.map (fun _ -> [| nan |])

                for index in 0 .. reader.RowGroupCount - 1 do
                    use group = reader.OpenRowGroupReader index
                    checkSize path group (Numeric.pick wanted columns)
                    step ()

                    let chunks =
                        if group.RowCount = 0L then
                            [||]
                        else
                            Numeric.pick wanted columns |> Array.map (readChunk group)

                    let starts = Array.zeroCreate chunks.Length

                    for row in 0 .. int group.RowCount - 1 do
                        for i in 0 .. chunks.Length - 1 do
                            if chunks[i].Repeats.Length = 0 then
                                values[i][0] <- chunks[i].Values[row]
                            else
                                let stop = endOfRow chunks[i] starts[i]
                                values[i] <- entry wanted[i] chunks[i] starts[i] stop
                                starts[i] <- stop

                        yield values
            }

        { Path = path
          Fields = fields
          Warnings = []
          Read = read
          Close = close }
