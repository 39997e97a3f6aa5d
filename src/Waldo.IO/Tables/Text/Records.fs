namespace Waldo.IO

open System
open System.IO
open Waldo

/// The cells of one record. A space as the separator means any run of blanks. Sep knows no such separator, and
/// does not give the raw lines that comments and the trial of each separator need.
[<Sealed>]
type internal Splitter(separator: char) =
    let mutable buffer: char[] = [||]
    let mutable stop = 0
    let cells = ResizeArray<struct (int * int * bool)>()

    let skipPadding (from: int) : int =
        let mutable at = from

        while at < stop && (buffer[at] = ' ' || (buffer[at] = '\t' && separator <> '\t')) do
            at <- at + 1

        at

    /// The position of the quote that closes a cell, or the record's end if there is none.
    let rec closingQuote (from: int) : int =
        match ReadOnlySpan(buffer, from, stop - from).IndexOf '"' with
        | -1 -> stop
        | found when from + found + 1 < stop && buffer[from + found + 1] = '"' -> closingQuote (from + found + 2)
        | found -> from + found

    let endOfCell (from: int) : int =
        let rest = ReadOnlySpan(buffer, from, stop - from)
        let found = if separator = ' ' then rest.IndexOfAny(' ', '\t') else rest.IndexOf separator
        if found < 0 then stop else from + found

    member _.Count: int = cells.Count

    /// Finds the cells of a record, or one more than the limit on columns. False if a quote is still open at its end.
    member _.TrySplit(text: char[], start: int, length: int) : bool =
        buffer <- text
        stop <- start + length
        cells.Clear()
        let mutable at = skipPadding start
        let mutable more = true
        let mutable close = -1

        while more && cells.Count <= TableLimits.columns do
            close <- if at < stop && text[at] = '"' then closingQuote (at + 1) else -1
            let last = endOfCell (min stop (max at (close + 1)))

            if close >= 0 && skipPadding (close + 1) >= last then
                cells.Add(struct (at + 1, close - at - 1, true))
            else
                cells.Add(struct (at, last - at, false))

            at <- skipPadding (min stop (last + 1))

            more <-
                if separator = ' ' then
                    at < stop && not (text[at] = '#' && endOfCell at = at + 1)
                else
                    last < stop

        close < stop

    member _.Cell(index: int) : ReadOnlySpan<char> =
        let struct (start, length, _) = cells[index]
        ReadOnlySpan(buffer, start, length)

    member _.IsQuoted(index: int) : bool =
        let struct (_, _, quoted) = cells[index]
        quoted

    /// Whether every cell from an index on is empty.
    member this.IsEmptyFrom(index: int) : bool =
        let mutable at = index

        while at < cells.Count && this.Cell(at).IsWhiteSpace() do
            at <- at + 1

        at >= cells.Count

    member this.String(index: int) : string =
        let text = this.Cell(index).Trim().ToString()
        if this.IsQuoted index then text.Replace("\"\"", "\"") else text

    member this.Strings() : string[] = Array.init cells.Count this.String

/// Splits text into records, in one reused buffer. A record is a line, or several if a quoted cell spans them.
[<Sealed>]
type internal Records(path: string, reader: TextReader, separator: char) =
    let mutable buffer = Array.zeroCreate<char> 65536
    let mutable filled = 0
    let mutable ended = false

    // The record is buffer[start .. start + length); the next one begins at start + taken.
    let mutable start = 0
    let mutable length = 0
    let mutable taken = 0
    let mutable line = 0L
    let mutable lastLine = 0L
    let cells = Splitter separator

    let refill () : unit =
        if filled - start > TableLimits.lineLength then
            Problem.fail
                $"{path}, line {line}: is longer than the limit of {Problem.count TableLimits.lineLength} characters."

        let target =
            if filled - start > buffer.Length / 2 then
                Array.zeroCreate (2 * buffer.Length)
            else
                buffer

        Array.Copy(buffer, start, target, 0, filled - start)
        buffer <- target
        filled <- filled - start
        start <- 0
        let count = reader.ReadBlock(buffer, filled, buffer.Length - filled)
        filled <- filled + count
        ended <- count = 0

    /// Adds the next line to the record.
    let rec extend () : bool =
        let rest = ReadOnlySpan(buffer, start + taken, filled - start - taken)
        let stop = rest.IndexOfAny('\r', '\n')

        if not ended && (stop < 0 || stop >= rest.Length - 2) then
            refill ()
            extend ()
        elif rest.IsEmpty then
            false
        else
            let ending = rest.Slice(if stop < 0 then rest.Length else stop)
            length <- taken + rest.Length - ending.Length

            // Python's csv module doubles the carriage return on Windows.
            taken <-
                length
                + (if ending.StartsWith("\r\r\n".AsSpan()) then 3
                   elif ending.StartsWith("\r\n".AsSpan()) then 2
                   else min 1 ending.Length)

            lastLine <- lastLine + 1L
            true

    /// The line on which the record starts, counted from 1.
    member _.Line: int64 = line

    member _.Text: ReadOnlySpan<char> = ReadOnlySpan(buffer, start, length)

    /// Moves to the next line. False at the end of the text.
    member _.Next() : bool =
        start <- start + taken
        taken <- 0
        line <- lastLine + 1L
        let found = extend ()

        // Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
        while found && length > 0 && (buffer[start] = '\uFEFF' || buffer[start] = '\u001A') do
            start <- start + 1
            length <- length - 1
            taken <- taken - 1

        found

    /// The record's cells. It takes in further lines while a quote is open.
    member _.Split() : Splitter =
        while not (cells.TrySplit(buffer, start, length)) do
            if lastLine - line >= int64 TableLimits.linesInRecord || not (extend ()) then
                Problem.fail $"{path}, line {line}: a quote is opened and never closed."

        if cells.Count > TableLimits.columns then
            Problem.fail $"{path}, line {line}: has more than the limit of {Problem.count TableLimits.columns} columns."

        cells

    /// Whether the line starts with #, other than as a spreadsheet's error value such as #N/A.
    member this.IsComment: bool =
        let text = this.Text.TrimStart(if separator = '\t' then " " else " \t")

        text.StartsWith '#'
        && Cell.isText (text.ToString().Split((if separator = ' ' then [| ' '; '\t' |] else [| separator |]), 2)[0])

    /// Whether a comment could as well be a row of this many cells whose first is a label, such as #ff00aa.
    member this.IsLabelled(width: int) : bool =
        separator <> ' '
        && width > 1
        && this.Text.Count separator = width - 1
        && Char.IsLetterOrDigit this.Text[1]

/// Refuses a file that goes on and on without a row, as a small compressed file can.
[<Sealed>]
type internal Patience(path: string) =
    let mutable lines = 0
    let mutable characters = 0L

    member _.Skip(records: Records) : unit =
        lines <- lines + 1
        characters <- characters + int64 records.Text.Length

        if lines > TableLimits.linesWithoutData || characters > TableLimits.charactersWithoutData then
            Problem.fail $"{path}, line {records.Line}: is past the limit on empty lines and comments between rows."

    member _.Reset() : unit =
        lines <- 0
        characters <- 0L
