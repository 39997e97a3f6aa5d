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
    /// A sheet's name and notes, and the file that holds its text.
    [<NoEquality; NoComparison>]
    type private Sheet = { Title: string; Notes: SheetNotes; Copy: FileStream }

    /// A number is written as it is stored, not as the cell's format shows it.
    let private cellText (mark: char) (value: obj | null) : string =
        match value with
        | null -> ""
        | :? float as number -> number.ToString(Cell.format mark)
        | :? DateTime as time -> time.ToString("s", CultureInfo.InvariantCulture)
        | :? string as text when text.AsSpan().ContainsAny('"', '\t') ->
            "\"" + text.ReplaceLineEndings(" ").Replace("\"", "\"\"") + "\""
        | other -> (string other).ReplaceLineEndings " "

    /// The cells of each row of the reader's sheet. A merged cell's value stands in each of its rows, and a number in
    /// each of its columns too; text across columns is a title.
    let private rows (reader: IExcelDataReader) : (obj | null)[] seq =
        seq {
            let starting =
                defaultArg (Option.ofObj reader.MergeCells) [||] |> Array.groupBy _.FromRow |> readOnlyDict

            let merges, cells =
                ResizeArray<CellRange * (obj | null)>(), Array.zeroCreate<obj | null> reader.FieldCount

            let mutable next = 0

            while reader.Read() do
                let row = next
                next <- next + 1

                for column in 0 .. cells.Length - 1 do
                    cells[column] <- reader.GetValue column

                for range in starting.GetValueOrDefault(row, [||]) do
                    if range.FromColumn < cells.Length then
                        merges.Add((range, cells[range.FromColumn]))

                for range, value in merges do
                    let last =
                        if value :? float then
                            min range.ToColumn (cells.Length - 1)
                        else
                            range.FromColumn

                    Array.Fill(cells, value, range.FromColumn, last - range.FromColumn + 1)

                merges.RemoveAll(fun (range, _) -> range.ToRow <= row) |> ignore
                yield cells
        }

    /// Copies the reader's current sheet, and says whether it has any cell.
    let private copy (options: TableOptions) (check: int64 -> unit) (reader: IExcelDataReader) (sheet: Sheet) : bool =
        use writer = new StreamWriter(sheet.Copy, UTF8Encoding true, 65536, true)
        let mutable width = 0

        // Under two rows of headings, of which the upper are merged, pandas keeps a row for the names of the index.
        let indexRows =
            Map
                [ for range in defaultArg (Option.ofObj reader.MergeCells) [||] do
                      if range.FromColumn > 0 && range.ToColumn > range.FromColumn then
                          range.FromRow + 3, range.FromColumn ]

        // Formatting alone can make a sheet thousands of columns wide, so a row ends at the last column used so far.
        for index, cells in Seq.indexed (rows reader) do
            options.Cancellation.ThrowIfCancellationRequested()
            check sheet.Copy.Position
            let row, used = index + 1, 1 + defaultArg (Array.tryFindIndexBack (isNull >> not) cells) -1
            width <- max width used

            if sheet.Notes.TableTotals.Contains row || indexRows.TryFind row |> Option.exists ((<=) used) then
                writer.Write "# No row"
            // A sum beside the table leaves the table's own numbers in its row.
            elif
                sheet.Notes.Sums.TryFind row
                |> Option.exists (fun formulas ->
                    (cells |> Array.filter (fun cell -> cell :? float)).Length <= formulas)
            then
                writer.Write "Sum"
            else
                writer.Write(String.Join('\t', cells[.. width - 1] |> Array.map (cellText options.DecimalMark.Value)))

            writer.Write '\n'

        width > 0

    /// The sheets that may hold the table, as text: the one that is named, or else those that are visible and not empty.
    let private copySheets
        (options: TableOptions)
        (path: string)
        (zip: ZipArchive)
        (file: Stream)
        (sheets: ResizeArray<Sheet>)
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
                let sheet =
                    { Title = reader.Name
                      Notes = SheetNotes.read zip reader.Name
                      Copy = Streams.scratch () }

                sheets.Add sheet

                if not (copy options (float >> TableLimits.checkUnpacked path file.Length) reader sheet) then
                    sheet.Copy.Dispose()
                    sheets.RemoveAt(sheets.Count - 1)

            reader.NextResult() |> ignore

        match options.Sheet with
        | _ when sheets.Count > 0 -> ()
        | Some name ->
            Problem.fail $"{path}: there is no sheet {Source.quote name} with cells. It has {Source.some names}."
        | None -> Problem.fail $"{path} is empty."

    /// A sheet's table, and whether it has a row.
    let private openSheet (query: Query) (path: string) (sheet: Sheet) : Source * bool =
        let name = $"{path}, sheet {Source.quote sheet.Title}"

        let openText () : TextReader =
            Streams.text query.Options (Streams.view sheet.Copy.SafeFileHandle)

        sheet.Copy.Flush()
        let dialect = Dialect.detect query name openText
        let table = TextTable.ofDialect query name openText dialect

        let check (column: int) (field: Field) =
            match sheet.Notes.Uncalculated.TryFind column with
            | Some(row, address) when int64 row > dialect.HeaderLine ->
                Field.undecodable
                    $"has formulas that no spreadsheet has calculated, as in {address} (recalculate and save the workbook, or write values in their place)"
                    field
            | _ -> field

        { table with Fields = Array.mapi check table.Fields }, dialect.Sample.Length > 0

    /// Opens the sheet that the options name, or the only one with cells, or the only one with a wanted column.
    let openWith (query: Query) (path: string) (zip: ZipArchive) (file: Stream) : Source =
        // The library checks neither sizes nor checksums.
        for entry in zip.Entries do
            TableLimits.checkUnpacked path file.Length (float entry.Length)
            using (Streams.unzip entry) _.CopyTo(Stream.Null)

        let sheets, keys = ResizeArray<Sheet>(), HashSet(Seq.map Names.key query.Names)

        let asText =
            { query with
                Query.Options.Separator = Some '\t'
                Query.Options.DecimalMark = Some(defaultArg query.Options.DecimalMark '.') }

        let close () =
            for sheet in sheets do
                sheet.Copy.Dispose()

        let isWanted (field: Field) =
            if keys.Count = 0 then not field.IsText else keys.Contains(Names.key field.Name)

        let hasWanted (sheet: Sheet) =
            try
                let table, hasRows = openSheet asText path sheet
                hasRows && Array.exists isWanted table.Fields
            with :? AnyWaldoException ->
                false

        try
            copySheets asText.Options path zip file sheets

            match List.ofSeq (if sheets.Count = 1 then sheets else sheets.FindAll hasWanted) with
            | [ sheet ] -> { fst (openSheet asText path sheet) with Close = close }
            | _ ->
                Problem.fail
                    $"{path}: the table could be in any of the sheets {Source.some (Seq.map _.Title sheets)}. Choose one with TableOptions.withSheet (--sheet)."
        with _ ->
            close ()
            reraise ()
