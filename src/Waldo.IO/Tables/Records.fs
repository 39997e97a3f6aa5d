namespace Waldo.IO

open System
open System.IO
open Waldo

/// Splits text into lines and cells, in one reused buffer. A space as the separator means any run of blanks.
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
    let cells = ResizeArray<struct (int * int * bool)>()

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

        if not ended && (stop < 0 || stop = rest.Length - 1) then
            refill ()
            extend ()
        elif rest.IsEmpty then
            false
        else
            let pair = stop >= 0 && stop + 1 < rest.Length && rest[stop] = '\r' && rest[stop + 1] = '\n'
            length <- taken + (if stop < 0 then rest.Length else stop)

            taken <-
                length
                + (if stop < 0 then 0
                   elif pair then 2
                   else 1)

            lastLine <- lastLine + 1L
            true

    let isPadding (c: char) : bool =
        c = ' ' || (c = '\t' && separator <> '\t')

    let skipPadding (from: int) : int =
        let mutable at = from

        while at < length && isPadding buffer[start + at] do
            at <- at + 1

        at

    /// The position of the quote that closes a cell, which may be on a later line.
    let rec closingQuote (from: int) : int =
        let found = ReadOnlySpan(buffer, start + from, length - from).IndexOf '"'
        let searched = length

        if found < 0 then
            if lastLine - line >= int64 TableLimits.linesInRecord || not (extend ()) then
                Problem.fail $"{path}, line {line}: a quote is opened and never closed."

            closingQuote searched
        elif from + found + 1 < length && buffer[start + from + found + 1] = '"' then
            closingQuote (from + found + 2)
        else
            from + found

    let endOfCell (from: int) : int =
        let rest = ReadOnlySpan(buffer, start + from, length - from)
        let found = if separator = ' ' then rest.IndexOfAny(' ', '\t') else rest.IndexOf separator
        if found < 0 then length else from + found

    /// The line on which the record starts, counted from 1.
    member _.Line: int64 = line

    member _.Text: ReadOnlySpan<char> = ReadOnlySpan(buffer, start, length)

    /// The number of cells that `Split` found.
    member _.Count: int = cells.Count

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

    /// Finds the record's cells.
    member _.Split() : unit =
        cells.Clear()
        let mutable at = skipPadding 0
        let mutable more = true

        while more do
            let close = if at < length && buffer[start + at] = '"' then closingQuote (at + 1) else -1
            let stop = endOfCell (max at (close + 1))

            if close >= 0 && skipPadding (close + 1) >= stop then
                cells.Add(struct (at + 1, close - at - 1, true))
            else
                cells.Add(struct (at, stop - at, false))

            if cells.Count > TableLimits.columns then
                Problem.fail
                    $"{path}, line {line}: has more than the limit of {Problem.count TableLimits.columns} columns."

            at <- skipPadding (min length (stop + 1))

            more <-
                if separator = ' ' then
                    at < length && not (buffer[start + at] = '#' && endOfCell at = at + 1)
                else
                    stop < length

    member _.Cell(index: int) : ReadOnlySpan<char> =
        let struct (offset, count, _) = cells[index]
        ReadOnlySpan(buffer, start + offset, count)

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

    /// Whether the line starts with #, other than as a spreadsheet's error value such as #N/A.
    member this.IsComment: bool =
        let at = skipPadding 0

        at < length
        && buffer[start + at] = '#'
        && Cell.isText (this.Text.Slice(at, endOfCell at - at).ToString())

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
