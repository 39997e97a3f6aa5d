namespace Waldo.IO

open System
open System.IO
open ParquetSharp
open Waldo

/// Parquet files, read by Apache Arrow. A list column is an array, and a list of lists has two axes.
module internal ParquetTable =
    let magic: byte[] = "PAR1"B

    /// Refuses a platform that Arrow's native library is not built for.
    let requireLibrary (path: string) : unit =
        try
            ReaderProperties.GetDefaultReaderProperties().Dispose()
        with error when (error.GetBaseException() :? DllNotFoundException) ->
            Problem.fail
                $"{path}: Parquet needs Apache Arrow's native library, which does not load here. It is built for Windows, macOS and Linux with glibc, on x64 and Arm64. Use CSV instead."

    /// The first line of Arrow's own message.
    let causeOf (error: exn) : string =
        let message = error.GetBaseException().Message
        let start = message.IndexOf("(message: '", StringComparison.Ordinal)
        message.Substring(if start < 0 then 0 else start + 11).Split('\n').[0].TrimEnd(')').TrimEnd('\'', '.', ' ')

    let private openReader (rows: int) (file: Stream) : Arrow.FileReader =
        use pages = ReaderProperties.GetDefaultReaderProperties()
        pages.EnablePageChecksumVerification()

        // So that a page at a time is held, however large a row group is.
        pages.EnableBufferedStream()
        use batches = Arrow.ArrowReaderProperties.GetDefault()
        batches.PreBuffer <- false
        batches.BatchSize <- rows
        new Arrow.FileReader(file, pages, batches, true)

    let hasRows (path: string) (file: Stream) : bool =
        requireLibrary path
        use reader = new ParquetFileReader(file, true)
        reader.FileMetaData.NumRows > 0L

    /// One column of a row group, a batch at a time. Each is freed when the next is asked for.
    let private batches (reader: Arrow.FileReader) (group: int) (column: int) : Apache.Arrow.IArrowArray seq =
        seq {
            use stream = reader.GetRecordBatchReader([| group |], [| column |])

            // The stream never waits.
            let next () =
                stream.ReadNextRecordBatchAsync().Result |> Option.ofObj |> Option.map (fun batch -> batch, ())

            for batch in Seq.unfold next () do
                use held = batch
                yield held.Column 0
        }

    let private isAbsent (array: Apache.Arrow.IArrowArray) (start: int -> int) (row: int) : bool =
        array.IsNull row || start (row + 1) = start row

    /// The schema does not give a list's length, so that is taken from the first row that has one.
    let private listField (reader: Arrow.FileReader) (column: int) (name: string) : Field =
        let inBatch (array: Apache.Arrow.IArrowArray) =
            Seq.init array.Length id
            |> Seq.tryFind (isAbsent array (ArrowColumn.starts array) >> not)
            |> Option.map (fun row ->
                match ArrowColumn.tryShape array row (row + 1) with
                | Some shape ->
                    { Field.ofArray name [| 1L; yield! List.map int64 shape |] with
                        Rows = None }
                | None -> Field.unusable "holds nested lists of unequal length" name)

        try
            Seq.init reader.NumRowGroups (fun group -> batches reader group column)
            |> Seq.concat
            |> Seq.tryPick inBatch
            |> Option.defaultValue (Field.unusable "is empty" name)
        with error when not (error :? OutOfMemoryException) ->
            Field.undecodable $"is refused by Apache Arrow ({causeOf error})" { Field.column name with Shape = [| 1 |] }

    /// A batch's values, in the buffer if every row has the field's size.
    let private cellsOf (path: string) (field: Field) (array: Apache.Arrow.IArrowArray) (buffer: Cells) : Cells =
        let start, size = ArrowColumn.starts array, Field.size field

        let checkShape (row: int) =
            if
                ArrowColumn.tryShape array row (row + 1)
                |> Option.forall (fun shape -> Array.ofList shape.Tail <> field.Shape[1..])
            then
                Problem.fail $"{path}: the inner lists of {Source.quote field.Name} differ in length."

        if field.Shape.Length > 1 then
            Seq.init array.Length id |> Seq.filter (isAbsent array start >> not) |> Seq.iter checkShape

        let rec isRegular (row: int) =
            row < 0 || (start row = row * size && isRegular (row - 1))

        match buffer with
        | Cells.Numbers numbers when field.Shape.Length = 0 || isRegular array.Length ->
            ArrowColumn.numbers array numbers
            buffer
        | Cells.Numbers _ ->
            let values = Array.zeroCreate (start array.Length)
            ArrowColumn.numbers array values
            Cells.Lists(Array.init array.Length (fun row -> values[start row .. start (row + 1) - 1]))
        | _ -> Cells.Texts(ArrowColumn.texts array)

    let private read
        (path: string)
        (file: Stream)
        (metadata: ParquetFileReader)
        (fields: Field[])
        (wanted: Wanted[])
        : Block seq =
        seq {
            let rows, buffers = Block.allocate fields wanted
            use reader = openReader rows file

            for group in 0 .. reader.NumRowGroups - 1 do
                let total = using (metadata.RowGroup group) _.MetaData.NumRows
                let columns = wanted |> Array.map (fun field -> (batches reader group field.Index).GetEnumerator())

                let next (count: int) (i: int) =
                    let field = fields[wanted[i].Index]

                    try
                        if not (columns[i].MoveNext()) || columns[i].Current.Length <> count then
                            StoredArray.damaged "It gives fewer values than the row group has."

                        cellsOf path field columns[i].Current buffers[i]
                    with error when not (error :? AnyWaldoException || error :? OutOfMemoryException) ->
                        Problem.fail
                            $"{path}: {Source.quote field.Name} is refused by Apache Arrow ({causeOf error}). Save the file again, or exclude the column."

                try
                    for first in 0L .. int64 rows .. total - 1L do
                        let count = int (min (int64 rows) (total - first))
                        yield { RowCount = count; Cells = Cores.init wanted.Length (next count) }
                finally
                    columns |> Array.iter _.Dispose()
        }

    let openWith (path: string) (file: Stream) : Source =
        requireLibrary path

        let reader =
            try
                openReader 16 file
            with :? ParquetException as error ->
                StoredArray.damaged (causeOf error)

        try
            let metadata = reader.ParquetReader

            if metadata.FileMetaData.NumColumns > TableLimits.columns then
                Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.columns} columns."

            let notes = metadata.FileMetaData.KeyValueMetadata

            let fields =
                ParquetSchema.leaves notes reader.Schema
                |> Array.mapi (fun index (field, isList) ->
                    if isList && field.Unusable.IsNone then
                        listField reader index field.Name
                    else
                        field)

            { Path = path
              Fields = fields
              Read = read path file metadata fields
              Close = metadata.Dispose >> reader.Dispose }
            |> Source.withComputed (ParquetSchema.ranges notes metadata.FileMetaData.NumRows)
        with _ ->
            reader.Dispose()
            reraise ()
