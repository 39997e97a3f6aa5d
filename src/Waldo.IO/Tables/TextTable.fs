namespace Waldo.IO

open System
open System.IO
open System.Text
open Waldo

/// CSV, TSV and whitespace tables.
module internal TextTable =
    /// The encoding that a text's first bytes show, and whether it is only a guess at a legacy code page.
    let private encodingOf (options: TableOptions) (path: string) (head: byte[]) : Encoding * bool =
        let zeros (parity: int) =
            head |> Seq.indexed |> Seq.filter (fun (i, b) -> i % 2 = parity && b = 0uy) |> Seq.length

        let isUtf8 =
            let mutable read, written = 0, 0
            let target = Span(Array.zeroCreate<char> head.Length)

            Unicode.Utf8.ToUtf16(ReadOnlySpan head, target, &read, &written, false, false)
            <> Buffers.OperationStatus.InvalidData

        match List.ofArray (Array.truncate 4 head), options.Encoding with
        // StreamReader follows a byte-order mark, whichever encoding it is given.
        | (0xFFuy :: 0xFEuy :: _ | 0xFEuy :: 0xFFuy :: _ | 0xEFuy :: 0xBBuy :: _ | [ 0uy; 0uy; 0xFEuy; 0xFFuy ]), _ ->
            Encoding.UTF8, false
        | _, Some given -> given, false
        | _ when zeros 1 > head.Length / 4 && zeros 0 < head.Length / 16 + 1 -> Encoding.Unicode, false
        | _ when zeros 0 > head.Length / 4 && zeros 1 < head.Length / 16 + 1 -> Encoding.BigEndianUnicode, false
        | _ when Array.contains 0uy head ->
            Problem.fail
                $"{path} holds binary data, but is in no format that Waldo reads. Save it as CSV, NumPy, Parquet or HDF5."
        | _ when isUtf8 -> Encoding.UTF8, false
        | _ -> nonNull (CodePagesEncodingProvider.Instance.GetEncoding 1252), true

    let private namesOf (options: TableOptions) (path: string) (dialect: Dialect) : string[] =
        match dialect.Header, options.ColumnNames with
        | Some header, Some given when header |> Array.forall (Cell.isText >> not) ->
            if header[0] = "" then Array.append [| "" |] given else given
        | Some header, _ when
            dialect.Separator = ',' && dialect.Sample.Length > 0 && header.Length > dialect.Sample[0].Length
            ->
            let joined = Names.joinBracketed header
            if joined.Length = dialect.Sample[0].Length then joined else header
        | Some header, _ -> header
        | None, _ when dialect.Sample.Length = 0 -> Problem.fail $"{path} is empty."
        | None, Some given -> given
        | None, None ->
            Problem.fail $"{path} has no header. Add a first line that names each column, or give the column names."

    /// A column is text if hardly any of its first cells are numbers. Otherwise a stray word in it is an error.
    let private fieldOf (words: Vocabularies) (dialect: Dialect) (index: int) (name: string) : Field =
        let cells = dialect.Sample |> Array.choose (Array.tryItem index) |> Array.filter ((<>) name)

        let isLabel (cell: string) =
            Cell.isText cell && not (Cell.isDecorated cell)

        let labels = Array.filter isLabel cells
        let numbers = cells |> Array.filter (fun cell -> Cell.isNumber cell || Cell.isDecorated cell)

        if labels.Length > 9 * numbers.Length && (words name).IsNone then
            Field.unusable $"holds text, such as {Source.quote labels[0]}" name
        else
            Field.column name

    let private notNumber (path: string) (mark: char) (records: Records) (name: string) (index: int) : unit =
        let cell = records.String index

        let fix =
            if Cell.isNumber cell then
                $"The decimal mark is taken to be '{mark}': use one mark throughout, or set it."
            elif Cell.isDecorated cell then
                "Save numbers without grouping, units or percent signs."
            else
                "Correct it, leave it empty if it is missing, or exclude the column."

        Problem.fail
            $"{path}, line {records.Line}, column {Source.quote name}: {Source.quote cell} is not a number. {fix}"

    let private rows
        (path: string)
        (openText: unit -> TextReader)
        (dialect: Dialect)
        (mark: char, words: Vocabularies)
        (fields: Field[])
        (keepEmpty: bool)
        (wanted: int[])
        : float[][] seq =
        seq {
            use reader = openText ()
            let records, patience = Records(path, reader, dialect.Separator), Patience path
            let format = Cell.format mark
            let values = wanted |> Array.map (fun _ -> [| nan |])
            let missing = wanted |> Array.map (fun _ -> [| nan |])
            let labelled = wanted |> Array.map (fun index -> words fields[index].Name)
            let width = 1 + defaultArg (fields |> Array.tryFindIndexBack (fun field -> field.Name <> "")) -1
            let last = Array.fold max (width - 1) wanted

            let repeatsHeader () =
                records.Count >= width
                && Cell.isText (records.String(width - 1))
                && Seq.forall
                    (fun i -> Names.same (Names.unguardFormula (records.String i)) fields[i].Name)
                    (seq { 0 .. width - 1 })

            let read (i: int) =
                match labelled[i] with
                | None -> Cell.tryRead format (records.Cell wanted[i]) &values[i].[0]
                | Some _ when repeatsHeader () -> false
                | Some own ->
                    values[i][0] <- own.Place(Names.unguardFormula (records.String wanted[i]))
                    true

            let parse () =
                if records.Count <= last || not (records.IsEmptyFrom fields.Length) then
                    Problem.fail
                        $"{path}, line {records.Line}: has {records.Count} cells, but there are {fields.Length} column names. Check for a lost or stray separator, or a file cut short."

                let mutable i = 0

                while i < wanted.Length && read i do
                    i <- i + 1

                if i < wanted.Length && not (repeatsHeader ()) then
                    notNumber path mark records fields[wanted[i]].Name wanted[i]

                i = wanted.Length

            let mutable empties = 0

            while records.Next() do
                patience.Skip records

                if
                    not (
                        records.Text.IsWhiteSpace()
                        && not (records.Text.Contains dialect.Separator && dialect.Separator = '\t')
                    )
                    && (not records.IsComment || (fields[0].Unusable.IsSome && records.IsLabelled fields.Length))
                then
                    records.Split()

                    if records.Line <= dialect.HeaderLine then
                        ()
                    elif records.IsEmptyFrom 0 then
                        empties <- empties + (if keepEmpty then 1 else 0)
                    elif parse () then
                        for _ in 1..empties do
                            yield missing

                        empties <- 0
                        patience.Reset()
                        yield values
        }

    let private countRows
        (options: TableOptions)
        (path: string)
        (reader: TextReader)
        (dialect: Dialect)
        (most: int64)
        : int64 =
        let records, patience = Records(path, reader, dialect.Separator), Patience path
        let mutable count = 0L

        while count < most && records.Next() do
            options.Cancellation.ThrowIfCancellationRequested()

            if records.Line <= dialect.HeaderLine || records.Text.IsWhiteSpace() || records.IsComment then
                patience.Skip records
            else
                patience.Reset()
                count <- count + 1L

        count

    /// Opens a table. `openBytes` gives the file's bytes from the start, each time that it is called.
    let openWith
        (options: TableOptions, words: Vocabularies)
        (wanted: string seq)
        (path: string)
        (openBytes: unit -> Stream)
        : Source =
        let encoding, guessed = encodingOf options path (using (openBytes ()) (Streams.head 65536))

        let openText () : TextReader =
            new StreamReader(openBytes (), encoding, true, 65536)

        let dialect = Dialect.detect options wanted path openText
        let mark = options.DecimalMark |> Option.defaultWith (fun () -> Dialect.decimalMark path dialect)
        let fields = namesOf options path dialect |> Array.mapi (fieldOf words dialect)

        let doubtful =
            [ for field in fields do
                  if guessed && not (Ascii.IsValid(field.Name.AsSpan())) then
                      field.Name ]

        { Path = path
          Fields = fields
          Warnings =
            [ if not doubtful.IsEmpty then
                  Warning(
                      "guessed-encoding",
                      $"{path} is not UTF-8 and was read as Windows-1252. If {Source.some doubtful} looks wrong, set the encoding."
                  ) ]
          Read = rows path openText dialect (mark, words) fields
          CountRows = fun most -> using (openText ()) (fun reader -> countRows options path reader dialect most)
          Close = ignore }
