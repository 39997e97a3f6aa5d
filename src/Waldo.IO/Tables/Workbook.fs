namespace Waldo.IO

open System
open System.Collections.Generic
open System.Globalization
open System.IO
open System.IO.Compression
open System.Text
open ExcelDataReader
open Waldo

/// Excel's .xlsx files. A sheet is copied out as text with a line for each of its rows, so that titles, headers and
/// missing values mean what they do in a text table, and errors give the sheet's row numbers.
module internal Workbook =
    let isIn (zip: ZipArchive) : bool =
        zip.Entries
        |> Seq.exists (fun entry -> entry.FullName.Equals("xl/workbook.xml", StringComparison.OrdinalIgnoreCase))

    /// A number is written as it is stored, not as the cell's format shows it.
    let private cellText (mark: char) (value: obj | null) : string =
        match value with
        | null -> ""
        | :? float as number -> number.ToString(Cell.format mark)
        | :? DateTime as time -> time.ToString("s", CultureInfo.InvariantCulture)
        | :? string as text when text.AsSpan().ContainsAny('"', '\t') ->
            "\"" + text.ReplaceLineEndings(" ").Replace("\"", "\"\"") + "\""
        | other -> (string other).ReplaceLineEndings " "

    /// Copies the reader's current sheet, and says whether it has any cell.
    let private copySheet
        (options: TableOptions)
        (check: int64 -> unit)
        (reader: IExcelDataReader)
        (target: Stream)
        : bool =
        use writer = new StreamWriter(target, UTF8Encoding true, 65536, true)
        let mutable width = 0

        // Formatting alone can make a sheet thousands of columns wide, so a row ends at the last column used so far.
        while reader.Read() do
            options.Cancellation.ThrowIfCancellationRequested()
            check target.Position

            for column in width .. reader.FieldCount - 1 do
                if not (reader.IsDBNull column) then
                    width <- column + 1

            for column in 0 .. width - 1 do
                writer.Write(if column = 0 then "" else "\t")
                writer.Write(cellText (defaultArg options.DecimalMark '.') (reader.GetValue column))

            // An empty line would be skipped, but an empty cell is a missing value.
            writer.Write(if width = 1 && reader.IsDBNull 0 then "\"\"\n" else "\n")

        width > 0

    /// The sheets that may hold the table, as text: the one that is named, or else those that are visible and not empty.
    let private copySheets
        (options: TableOptions)
        (path: string)
        (file: Stream)
        (copies: ResizeArray<string * FileStream>)
        : unit =
        // ExcelDataReader asks for Windows-1252 whatever the file.
        Encoding.RegisterProvider CodePagesEncodingProvider.Instance
        use reader = ExcelReaderFactory.CreateOpenXmlReader(file, ExcelReaderConfiguration(LeaveOpen = true))
        let names = ResizeArray()

        for _ in 1 .. reader.ResultsCount do
            names.Add reader.Name

            if
                options.Sheet
                |> Option.fold (fun _ name -> Names.same name reader.Name) (reader.VisibleState = "visible")
            then
                let copy = Streams.scratch ()
                copies.Add(reader.Name, copy)

                if not (copySheet options (float >> TableLimits.checkUnpacked path file.Length) reader copy) then
                    copy.Dispose()
                    copies.RemoveAt(copies.Count - 1)

            reader.NextResult() |> ignore

        match options.Sheet with
        | _ when copies.Count > 0 -> ()
        | Some name ->
            Problem.fail $"{path}: there is no sheet {Source.quote name} with cells. It has {Source.some names}."
        | None -> Problem.fail $"{path} is empty."

    /// Opens the sheet that the options name, or the only one with cells, or the only one with a wanted column.
    let openWith
        (options: TableOptions, words: Vocabularies)
        (wanted: string[])
        (path: string)
        (zip: ZipArchive)
        (file: Stream)
        : Source =
        // The library checks neither sizes nor checksums.
        for entry in zip.Entries do
            TableLimits.checkUnpacked path file.Length (float entry.Length)
            using (Streams.unzip entry) _.CopyTo(Stream.Null)

        let copies, keys = ResizeArray(), HashSet(Seq.map Names.key wanted)

        let asText =
            { options with
                Separator = Some '\t'
                DecimalMark = Some(defaultArg options.DecimalMark '.') }

        let close () =
            for _, (copy: FileStream) in copies do
                copy.Dispose()

        let openSheet (name: string, copy: FileStream) =
            copy.Flush()

            TextTable.openWith (asText, words) wanted $"{path}, sheet {Source.quote name}" (fun () ->
                Streams.view copy.SafeFileHandle)

        let isWanted (field: Field) =
            if keys.Count = 0 then
                field.Unusable.IsNone
            else
                keys.Contains(Names.key field.Name)

        let hasWanted (sheet: string * FileStream) =
            try
                let table = openSheet sheet
                Array.exists isWanted table.Fields && table.CountRows 1L > 0L
            with :? AnyWaldoException ->
                false

        try
            copySheets options path file copies

            match List.ofSeq (if copies.Count = 1 then copies else copies.FindAll hasWanted) with
            | [ sheet ] -> { openSheet sheet with Close = close }
            | _ ->
                Problem.fail
                    $"{path}: the table could be in any of the sheets {Source.some (Seq.map fst copies)}. Choose one with TableOptions.withSheet (--sheet)."
        with _ ->
            close ()
            reraise ()
