namespace Waldo.IO

open System.IO
open ParquetSharp

/// Writes tables as Parquet, with Snappy and a checksum for each page.
module internal ParquetWriting =
    let private declare (column: Waldo.IO.Column) : ParquetSharp.Column =
        match column.Values with
        | Values.Numbers _ -> Column<float> column.Name
        | Integers _ -> Column<int64> column.Name
        | Booleans _ -> Column<bool> column.Name
        | Values.Texts _ -> Column<string> column.Name

    let private writeGroup (file: ParquetFileWriter) (batches: Waldo.IO.Column[] seq) : unit =
        use group = file.AppendRowGroup()

        for pieces in Array.transpose batches do
            use column = group.NextColumn()
            use writer = column.LogicalWriter()

            let put (items: 'a[]) =
                (writer :?> LogicalColumnWriter<'a>).WriteBatch items

            for piece in pieces do
                match piece.Values with
                | Values.Numbers items -> put items
                | Integers items -> put items
                | Booleans items -> put items
                | Values.Texts items -> put items

    /// Writes each batch as a row group, joining small batches until they hold about a million values.
    let write (path: string) (stream: Stream) (batches: Waldo.IO.Column[] seq) : unit =
        ParquetTable.requireLibrary path
        use builder = new WriterPropertiesBuilder()

        use properties =
            builder.Compression(Compression.Snappy).DisableDictionary().EnablePageChecksum().Build()

        use cursor = batches.GetEnumerator()
        let mutable more = cursor.MoveNext()

        try
            use output = new IO.ManagedOutputStream(stream, true)
            use file = new ParquetFileWriter(output, Array.map declare cursor.Current, properties)

            while more do
                let held = ResizeArray()
                let mutable values = 0L

                while more && values < (1L <<< 20) do
                    held.Add cursor.Current
                    values <- values + int64 cursor.Current[0].Count * int64 cursor.Current.Length
                    more <- cursor.MoveNext()

                if values > 0L then
                    writeGroup file held

            file.Close()
        with :? ParquetException as error ->
            raise (IOException(ParquetTable.causeOf error, error))
