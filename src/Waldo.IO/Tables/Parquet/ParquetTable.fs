namespace Waldo.IO

open System
open System.IO
open ParquetSharp
open Waldo

/// Parquet files, read by Apache Arrow. A list column is an array, and a list of lists has two axes.
/// Parquet.Net 6.1 would need no native code, but misreads some valid files and refuses many.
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

    /// Some columns of a row group, given in rising order, a batch at a time. Each is freed when the next is asked for.
    let private batches
        (reader: Arrow.FileReader)
        (rows: int64[])
        (group: int)
        (columns: int[])
        : (int * ArrowColumn[]) seq =
        seq {
            use stream = reader.GetRecordBatchReader([| group |], columns)
            let mutable left = rows[group]

            while left > 0L do
                // The stream never waits. It ends without a word at a column that starts with an empty page.
                use batch =
                    match stream.ReadNextRecordBatchAsync().Result with
                    | null -> StoredArray.damaged "It gives fewer values than the row group has."
                    | batch -> batch

                left <- left - int64 batch.Length
                yield batch.Length, batch.Arrays |> Seq.collect ArrowColumn.within |> Array.ofSeq
        }

    /// The rows that have a list which is not empty.
    let private filled (column: ArrowColumn) : int seq =
        let start = ArrowColumn.starts column

        Seq.init column.Head.Length id
        |> Seq.filter (fun row -> not (column.Head.IsNull row) && start (row + 1) > start row)

    /// The schema does not give a list's length, so that is taken from the first row that has one.
    let private listField (reader: Arrow.FileReader) (rows: int64[]) (index: int) (name: string) : Field =
        let shapes =
            seq {
                for group in 0 .. rows.Length - 1 do
                    for _, columns in batches reader rows group [| index |] do
                        yield! filled columns[0] |> Seq.map (ArrowColumn.tryShape columns[0])
            }

        try
            match Seq.tryHead shapes with
            | Some(Some shape) ->
                { Field.ofArray name [| 1L; yield! Array.map int64 shape |] with
                    Rows = None }
            | Some None -> Field.unusable "holds nested lists of unequal length" name
            | None -> Field.unusable "is empty" name
        with error when not (error :? OutOfMemoryException) ->
            Field.undecodable $"is refused by Apache Arrow ({causeOf error})" { Field.column name with Shape = [| 1 |] }

    /// A batch's values, in the buffer if every row has the field's size.
    let private cellsOf (path: string) (field: Field) (column: ArrowColumn) (buffer: Cells) : Cells =
        let start, size, rows = ArrowColumn.starts column, Field.size field, column.Head.Length

        let fits (row: int) =
            ArrowColumn.tryShape column row |> Option.exists (fun shape -> shape[1..] = field.Shape[1..])

        if field.Shape.Length > 1 && not (Seq.forall fits (filled column)) then
            Problem.fail $"{path}: the inner lists of {Source.quote field.Name} differ in length."

        let rec isRegular (row: int) =
            row < 0 || (start row = row * size && isRegular (row - 1))

        match buffer with
        | Cells.Numbers numbers when field.Shape.Length = 0 || isRegular rows ->
            ArrowColumn.numbers column numbers
            buffer
        | Cells.Numbers _ ->
            let values = ArrowColumn.values column
            Cells.Lists(Array.init rows (fun row -> values[start row .. start (row + 1) - 1]))
        | _ -> Cells.Texts(ArrowColumn.texts column)

    /// Arrow does not say which of the columns it refuses, so that is found by halving them.
    let rec private refused (read: int[] -> 'a seq) (columns: int[]) : int =
        if columns.Length = 1 then
            columns[0]
        else
            let lower, upper = Array.splitAt (columns.Length / 2) columns

            try
                Seq.iter ignore (read lower)
                upper
            with _ ->
                lower
            |> refused read

    let private read (path: string) (file: Stream) (rows: int64[]) (fields: Field[]) (wanted: Wanted[]) : Block seq =
        seq {
            let capacity, room = Blocks.allocate fields wanted
            let indices = wanted |> Array.map _.Index |> Array.distinct |> Array.sort
            use reader = openReader capacity file

            for group in 0 .. rows.Length - 1 do
                use cursor = (batches reader rows group indices).GetEnumerator()

                let step () =
                    try
                        cursor.MoveNext()
                    with error when indices.Length > 0 && not (error :? OutOfMemoryException) ->
                        Problem.fail
                            $"{path}: {Source.quote fields[refused (batches reader rows group) indices].Name} is refused by Apache Arrow ({causeOf error}). Save the file again, or exclude the column."

                while step () do
                    let count, columns = cursor.Current

                    let cells (field: Wanted) =
                        cellsOf path fields[field.Index] columns[Array.BinarySearch(indices, field.Index)]

                    yield
                        { RowCount = count
                          Cells = Lazy<_>.CreateFromValue(Array.map2 cells wanted (room ())) }
        }

    let openWith (path: string) (file: Stream) : Source =
        requireLibrary path

        use reader =
            try
                openReader 16 file
            with :? ParquetException as error ->
                StoredArray.damaged (causeOf error)

        use metadata = reader.ParquetReader

        if metadata.FileMetaData.NumColumns > TableLimits.columns then
            Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.columns} columns."

        let rows =
            Array.init reader.NumRowGroups (fun group -> using (metadata.RowGroup group) _.MetaData.NumRows)

        let notes = metadata.FileMetaData.KeyValueMetadata

        let fields =
            ParquetSchema.leaves notes reader.Schema
            |> Array.mapi (fun index (field, isList) ->
                if isList && field.Unusable.IsNone then
                    listField reader rows index field.Name
                else
                    field)

        { Path = path
          Fields = fields
          Read = read path file rows fields
          Close = ignore }
        |> Blocks.withComputed (ParquetSchema.ranges notes (Array.sum rows))
