namespace Waldo.IO

open System
open System.Buffers
open System.Collections.Concurrent
open System.IO
open Waldo

/// The text of a block's rows, kept for another thread to parse.
[<Sealed>]
type internal HeldLines() =
    let mutable text = Array.zeroCreate<char> 65536
    let mutable filled = 0
    let rows = ResizeArray<struct (int64 * int * int)>()
    member _.Count: int = rows.Count
    member _.IsLong: bool = filled > (1 <<< 22)

    member _.Add(number: int64, line: ReadOnlySpan<char>) : unit =
        if filled + line.Length > text.Length then
            Array.Resize(&text, 2 * (filled + line.Length))

        line.CopyTo(text.AsSpan filled)
        rows.Add(struct (number, filled, line.Length))
        filled <- filled + line.Length

    /// Reads a row that has nothing but a number in each column, in one pass. Most rows are like that.
    member _.TryNumbers(row: int, separator: char, mark: char, values: float[]) : bool =
        let struct (_, start, length) = rows[row]
        let stop = start + length
        let mutable at = start
        let mutable column = 0

        while at < stop && column < values.Length do
            let next = at + Cell.readStart mark (ReadOnlySpan(text, at, stop - at)) &values[column]

            column <-
                if next > at && (next = stop || text[next] = separator) then
                    column + 1
                else
                    Int32.MaxValue

            at <- next + 1

        column = values.Length && at > stop && separator <> mark

    /// Finds a row's cells, and gives the number of its line.
    member _.Split(row: int, cells: Splitter) : int64 =
        let struct (number, start, length) = rows[row]
        cells.TrySplit(text, start, length) |> ignore
        number

    member _.Clear() : unit =
        rows.Clear()
        filled <- 0

/// Tells the rows of a text table from its other lines, and parses them.
module internal TextRows =
    [<RequireQualifiedAccess>]
    type private Line =
        | Row
        | EmptyRow
        /// A total or an average of other rows, with its label.
        | Summary of string
        | Other

    let private ofNumbers: SearchValues<char> = SearchValues.Create "0123456789+-.,;|eE \t"

    /// The columns up to the last one that has a name.
    let private namedWidth (fields: Field[]) : int =
        1 + defaultArg (fields |> Array.tryFindIndexBack (fun field -> field.Name <> "")) -1

    /// Whether a word such as "total" is one of a column's usual values: it recurs in the first rows, and in no column
    /// do its rows sum those above them, as subtotals would.
    let private isUsual (dialect: Dialect) (mark: char) (index: int) (word: string) : bool =
        let rows = dialect.Sample

        let marked =
            Array.init rows.Length id |> Array.filter (fun row -> Array.tryItem index rows[row] = Some word)

        let sums (column: int) =
            let value (row: string[]) =
                Array.tryItem column row |> Option.bind (Cell.tryValue mark) |> Option.defaultValue nan

            Array.pairwise [| -1; yield! marked |]
            |> Array.filter (fun (previous, row) -> row > previous + 1)
            |> Array.map (fun (previous, row) ->
                abs (Array.sumBy value rows[previous + 1 .. row - 1] / value rows[row] - 1.0))
            |> fun errors -> errors.Length > 1 && errors |> Array.forall (fun error -> error < 1e-3)

        marked.Length > 1 && not (Seq.exists sums (seq { 0 .. rows[0].Length - 1 }))

    let private classifier (options: TableOptions) (dialect: Dialect) (mark: char) (fields: Field[]) : Records -> Line =
        let width = namedWidth fields

        // Under a row index, every row has at least that.
        let isIndexed = fields[0].Name = "" && dialect.Sample |> Array.forall (fun row -> row[0] <> "")
        let emptyRow = if isIndexed then Line.Other else Line.EmptyRow

        let isCategory =
            let known = ConcurrentDictionary<int * string, bool>()

            let decide (index: int, word: string) =
                isUsual dialect mark index word
                || options.Labelled
                   |> List.exists (fun (name, labels) ->
                       Names.same name fields[index].Name && Array.contains word labels)

            fun (index: int) (word: string) -> known.GetOrAdd((index, word), decide)

        let repeatsHeader (cells: Splitter) =
            let isName (index: int) =
                Names.same (Names.unguardFormula (cells.String index)) fields[index].Name

            width > 0
            && cells.Count >= width
            && isName (width - 1)
            && Seq.forall isName (seq { 0 .. width - 1 })
            && fields |> Array.exists (fun field -> Cell.isText field.Name)

        let rec rowOrSummary (cells: Splitter) (index: int) =
            if index >= min cells.Count fields.Length then
                Line.Row
            elif Names.isSummary (cells.Cell(index).Trim()) && not (isCategory index (cells.String index)) then
                Line.Summary(cells.String index)
            else
                rowOrSummary cells (index + 1)

        fun records ->
            let text = records.Text

            if text.IsWhiteSpace() && not (dialect.Separator = '\t' && text.Contains '\t') then
                // A row of one empty cell is a blank line.
                if fields.Length = 1 && records.Line > dialect.HeaderLine then
                    Line.EmptyRow
                else
                    Line.Other
            elif records.IsComment && not (fields[0].IsText && records.IsLabelled fields.Length) then
                Line.Other
            elif
                records.Line > dialect.HeaderLine
                && not (text.ContainsAnyExcept ofNumbers)
                && text.ContainsAnyInRange('0', '9')
            then
                Line.Row
            else
                match records.Split() with
                | _ when records.Line <= dialect.HeaderLine -> Line.Other
                | cells when cells.IsEmptyFrom 0 -> emptyRow
                | cells when repeatsHeader cells -> Line.Other
                | cells -> rowOrSummary cells 0

    /// The rows, as many at a time as a block holds. An empty row has no text.
    let private gather
        (query: Query)
        (path: string)
        (records: Records)
        (classify: Records -> Line)
        (capacity: int)
        : HeldLines seq =
        seq {
            let room, patience = Blocks.inTurn HeldLines, Patience path
            let mutable held, empties, summary = room (), 0, None

            while records.Next() do
                patience.Skip records

                match classify records, summary with
                | Line.Other, _ -> ()
                | Line.EmptyRow, _ -> empties <- empties + (if query.KeepsEmptyRows then 1 else 0)
                | Line.Summary label, None -> summary <- Some $"{path}, line {records.Line}: {Source.quote label}"
                | Line.Summary _, Some _ -> ()
                | Line.Row, Some place ->
                    Problem.fail
                        $"{place} marks a summary of other rows, but more rows follow. Delete such rows, or rename this one if it is like the others."
                | Line.Row, None ->
                    patience.Reset()

                    while empties >= 0 do
                        held.Add(records.Line, (if empties = 0 then records.Text else ReadOnlySpan.Empty))
                        empties <- empties - 1

                        if held.Count = capacity || held.IsLong then
                            yield held
                            held <- room ()
                            held.Clear()

                    empties <- 0

            for place in Option.toList summary do
                query.Options.OnWarning(
                    Warning(
                        "summary-row",
                        $"{place} marks a summary of the rows above it, so it is left out. Rename it if it is a row like the others."
                    )
                )

            if held.Count > 0 then
                yield held
        }

    let private notNumber (place: string) (mark: char) (cell: string) : unit =
        let problem =
            if Source.isMisencoded cell then
                $"{Source.misencoded}."
            elif Cell.isNumber cell then
                $"is not a number. The decimal mark is taken to be '{mark}': use one mark throughout, or set it."
            elif Cell.isDecorated cell then
                "is not a number. Save numbers without grouping, units or percent signs."
            else
                "is not a number. Correct it, leave it empty if it is missing, or exclude the column."

        Problem.fail $"{place}: {Source.quote cell} {problem}"

    let read
        (query: Query)
        (path: string)
        (openText: unit -> TextReader)
        (dialect: Dialect)
        (mark: char)
        (fields: Field[])
        (wanted: Wanted[])
        : Block seq =
        seq {
            if query.KeepsEmptyRows && dialect.EndsInDashes then
                Problem.fail
                    $"{path}, line {dialect.HeaderLine}: its dashes could be units, or a first row with no values. Delete the line, or write NA for missing values."

            use reader = openText ()
            let capacity, room = Blocks.allocate fields wanted
            let needed = wanted |> Array.fold (fun most field -> max most (field.Index + 1)) (namedWidth fields)

            let parseCells (targets: Cells[]) (line: int64) (cells: Splitter) (row: int) =
                let isEmpty = cells.IsEmptyFrom 0

                if not isEmpty && (cells.Count < needed || not (cells.IsEmptyFrom fields.Length)) then
                    Problem.fail
                        $"{path}, line {line}: has {cells.Count} cells, but there are {fields.Length} column names. Check for a lost or stray separator, or a file cut short."

                for i in 0 .. wanted.Length - 1 do
                    let index = if isEmpty then 0 else wanted[i].Index

                    match targets[i] with
                    | Cells.Numbers numbers when Cell.tryRead mark (cells.Cell index) &numbers[row] -> ()
                    | Cells.Texts texts -> texts[row] <- Names.unguardFormula (cells.String index)
                    | _ ->
                        let place = $"{path}, line {line}, column {Source.quote fields[index].Name}"
                        notNumber place mark (cells.String index)

            let indices = wanted |> Array.map _.Index

            // Reading every cell is quicker than splitting a row only if most of them are wanted.
            let inOnePass = 2 * wanted.Length > fields.Length && not (Array.exists _.AsText wanted)

            let parse (held: HeldLines) (targets: Cells[]) =
                let cells, values = Splitter dialect.Separator, Array.zeroCreate fields.Length

                let columns =
                    targets
                    |> Array.choose (function
                        | Cells.Numbers numbers -> Some numbers
                        | _ -> None)

                for row in 0 .. held.Count - 1 do
                    if inOnePass && held.TryNumbers(row, dialect.Separator, mark, values) then
                        for i in 0 .. columns.Length - 1 do
                            columns[i][row] <- values[indices[i]]
                    else
                        parseCells targets (held.Split(row, cells)) cells row

                targets

            let records = Records(path, reader, dialect.Separator)

            for held in gather query path records (classifier query.Options dialect mark fields) capacity do
                let targets = room ()
                yield { RowCount = held.Count; Cells = lazy (parse held targets) }
        }
