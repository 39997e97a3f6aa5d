namespace Waldo.IO

open System
open System.Collections.Generic
open System.IO
open System.Text.RegularExpressions
open Waldo

/// One of the first lines of a text table.
type internal SampleLine =
    { Number: int64
      Cells: string[]
      IsComment: bool
      StartsQuoted: bool }

/// How a text table is written.
type internal Dialect =
    {
        Separator: char
        /// The names, if there is a header.
        Header: string[] option
        /// The rows start after this line.
        HeaderLine: int64
        /// Whether that line is only single dashes, as units are written, and as missing values are too.
        EndsInDashes: bool
        /// The first rows.
        Sample: string[][]
    }

/// Finds the separator, the header and the decimal mark from the first lines of a table.
module internal Dialect =
    let private commentStart: Regex =
        Regex(@"^\s*#+ *((columns?|fields?|names?|header) *[:=] *)?", RegexOptions.IgnoreCase)

    let private split (path: string) (separator: char) (text: string) : string[] =
        try
            let records = Records(path, new StringReader(text), separator)

            if records.Next() then records.Split().Strings() else [||]
        with :? AnyWaldoException ->
            [||]

    /// The first lines that are not empty, and the fault that ended them early, if any.
    let private sample (path: string) (separator: char) (reader: TextReader) : SampleLine[] * exn option =
        let records, patience = Records(path, reader, separator), Patience path
        let rows, comments = ResizeArray<SampleLine>(), Queue()
        let mutable size = 0

        let line (isComment: bool) (startsQuoted: bool) (cells: string[]) =
            { Number = records.Line
              Cells = cells
              IsComment = isComment
              StartsQuoted = startsQuoted }

        // Neither a row that was commented out, whose first cell is a number, nor a header, which has no numbers.
        let isLabelled () =
            rows.Count > 0
            && records.IsLabelled rows[rows.Count - 1].Cells.Length
            && (let cells = split path separator (records.Text.Slice(1).ToString())
                Array.exists Cell.isNumber cells && Cell.isText cells[0])

        let fault =
            try
                while rows.Count < 200 && (size < 500_000 || rows.Count < 6) && records.Next() do
                    patience.Skip records

                    if not records.IsComment || isLabelled () then
                        let cells = records.Split()

                        if not (cells.IsEmptyFrom 0) then
                            rows.Add(line false (cells.IsQuoted 0) (cells.Strings()))
                            size <- size + records.Text.Length
                    elif rows.Count < 3 then
                        comments.Enqueue(line true false [| records.Text.ToString() |])

                        if comments.Count > 50 then
                            comments.Dequeue() |> ignore

                None
            with :? AnyWaldoException as error ->
                Some(error :> exn)

        // A header inside a comment is often typed with another separator than the rows.
        let readings (comment: SampleLine) =
            [ for other in List.distinct [ ' '; ','; separator ] ->
                  { comment with
                      Cells = split path other (commentStart.Replace(comment.Cells[0], "")) } ]

        Seq.append (Seq.collect readings comments) rows |> Seq.sortBy _.Number |> Array.ofSeq, fault

    let private count (test: string -> bool) (cells: string[]) : int =
        cells |> Array.sumBy (fun cell -> if test cell then 1 else 0)

    let private usedWidth (cells: string[]) : int =
        1 + defaultArg (Array.tryFindIndexBack ((<>) "") cells) -1

    /// R's write.table gives each row a name, and that column no heading.
    let private hasRowNames (header: SampleLine) (rows: SampleLine[]) : bool =
        let isName (index: int) (row: SampleLine) =
            row.Cells.Length = header.Cells.Length + 1
            && (row.StartsQuoted
                || Cell.isText row.Cells[0]
                || (rows.Length > 2 && row.Cells[0] = string (index + 1)))

        not header.IsComment
        && rows |> Array.exists (fun row -> Array.last row.Cells <> "")
        && rows |> Array.mapi isName |> Array.forall id
        && (rows |> Array.distinctBy (fun row -> row.Cells[0])).Length = rows.Length

    /// pandas heads unnamed columns 0, 1, 2, ...
    let private isNumberedHeader (line: SampleLine) (rows: SampleLine[]) : bool =
        let cells = if Array.tryHead line.Cells = Some "" then line.Cells[1..] else line.Cells

        cells.Length > 1
        && cells = Array.init cells.Length string
        && rows.Length > 0
        && rows |> Array.forall (fun row -> row.Cells |> Array.exists _.Contains('.'))

    /// The table as one separator shows it, with a score that is highest for the right one.
    let private interpret (wanted: HashSet<string>) (separator: char) (lines: SampleLine[]) : Dialect * float list =
        let plain = lines |> Array.filter (fun line -> not line.IsComment)
        let numbers = plain |> Array.map (fun line -> line, count Cell.isNumber line.Cells)
        let numeric = numbers |> Array.filter (fun (_, found) -> found > 0)

        let typical (measure: SampleLine * int -> int) =
            if numeric.Length = 0 then
                0
            else
                (numeric |> Array.map measure |> Array.sort)[numeric.Length / 2]

        let width, used =
            typical (fun (line, _) -> line.Cells.Length), typical (fun (line, _) -> usedWidth line.Cells)

        let usualNumbers, usualTexts = typical snd, typical (fun (line, _) -> count Cell.isText line.Cells)

        let firstRow =
            numeric
            |> Array.tryFind (fun (line, found) ->
                line.Cells.Length = width && found >= usualNumbers && count Cell.isText line.Cells <= usualTexts)
            |> Option.fold (fun _ (line, _) -> line.Number) Int64.MaxValue

        let after (number: int64) =
            plain |> Array.filter (fun line -> line.Number > number)

        let candidate (line: SampleLine) =
            let rows = after line.Number
            let known = count (Names.key >> wanted.Contains) line.Cells
            let rowNames = hasRowNames line rows
            let fits = rowNames || width = 0 || (line.Cells.Length >= used && usedWidth line.Cells <= width)
            let isWords = count Cell.isNumber line.Cells = 0 && count Cell.isText line.Cells > 0

            let mostlyWords =
                line.Number < firstRow && count Cell.isText line.Cells > usualTexts && line = Array.head lines

            let names = if rowNames then Array.append [| "" |] line.Cells else line.Cells

            if
                (known > 0 && line.Number < firstRow)
                || (isWords && (fits || not line.IsComment))
                || mostlyWords
                || isNumberedHeader line rows
            then
                let order = if width = 0 then -line.Number else line.Number
                Some((fits, known, isWords, not line.IsComment, count ((<>) "") line.Cells, order), names, line.Number)
            else
                None

        let best =
            lines
            |> Array.filter (fun line -> line.Number <= firstRow)
            |> Array.choose candidate
            |> Array.sortBy (fun (rank, _, _) -> rank)
            |> Array.tryLast

        let (fits, known, _, _, _, _), names, namesLine =
            defaultArg best ((false, 0, false, false, 0, 0L), [||], 0L)

        // A rule of dashes under the header is part of it.
        let rule =
            Array.tryHead (after namesLine)
            |> Option.filter (_.Cells >> Array.forall (fun cell -> cell.Trim('-', '=') = ""))

        let headerLine = rule |> Option.fold (fun _ line -> line.Number) namesLine
        let rows = after headerLine |> Array.map _.Cells
        let cells = Array.concat rows
        let flag (holds: bool) = if holds then 1.0 else 0.0

        { Separator = separator
          Header = best |> Option.map (fun _ -> Array.map Names.unguardFormula names)
          HeaderLine = headerLine
          EndsInDashes = rule |> Option.exists (_.Cells >> Array.forall (fun cell -> cell = "" || cell = "-"))
          Sample = rows },
        [ float known
          flag (numeric.Length > 0)
          flag fits
          1.0 - float (count Cell.isText cells) / float (max 1 cells.Length)
          flag (names.Length > 1) ]

    /// Tries each separator.
    let detect (query: Query) (path: string) (openText: unit -> TextReader) : Dialect =
        let options, keys = query.Options, HashSet(Seq.map Names.key query.Names)

        let readings =
            [ for separator in options.Separator |> Option.fold (fun _ given -> [ given ]) [ ','; ';'; '\t'; '|'; ' ' ] do
                  let lines, fault = using (openText ()) (sample path separator)

                  // These limits are on lines, whatever separates the cells.
                  match fault with
                  | Some error when error.Message.Contains "the limit" && separator <> ' ' -> raise error
                  | _ -> interpret keys separator lines, fault ]

        match readings |> List.maxBy (fst >> snd) with
        | _, Some fault -> raise fault
        | (dialect, _), None -> dialect

    /// The decimal mark that the first rows show. Refuses when it could as well separate thousands.
    let decimalMark (path: string) (dialect: Dialect) : char =
        let marked (mark: char) =
            Array.concat dialect.Sample
            |> Array.filter (fun cell -> cell.Contains mark && Cell.tryValue mark cell |> Option.exists Double.IsFinite)

        let points, commas = marked '.', marked ','
        let sure = count (Cell.couldBeGrouped >> not)

        let doubt (cell: string) =
            Problem.fail
                $"{path}: {Source.quote cell} could have a decimal mark or a thousands separator. Set the decimal mark, or save the numbers without grouping."

        if sure commas > sure points then ','
        elif sure points > 0 then '.'
        elif commas.Length > 0 then doubt commas[0]
        elif points.Length > 0 && dialect.Separator = ';' then doubt points[0]
        else '.'
