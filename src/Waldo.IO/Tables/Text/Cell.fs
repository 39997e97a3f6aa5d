namespace Waldo.IO

open System
open System.Collections.Generic
open System.Globalization
open System.Text.RegularExpressions

/// The numbers in the cells of a text table.
module internal Cell =
    let private words: Dictionary<string, float>.AlternateLookup<ReadOnlySpan<char>> =
        let table = Dictionary<string, float> StringComparer.OrdinalIgnoreCase

        let missing =
            "NA N/A n.a. <NA> NaN NaNQ NaN(ind) NaN(snan) null none nil missing undefined . - -- – — ? \\N "
            + "#N/A #NA #NV #NULL! #NUM! #DIV/0! #VALUE! #REF! 1.#QNAN 1.#QNAN0 1.#SNAN 1.#IND 1.#IND00"

        for sign in [ ""; "+"; "-" ] do
            for word in missing.Split ' ' do
                table[sign + word] <- nan

            for word in [ "inf"; "infinity"; "∞"; "1.#INF"; "1.#INF00" ] do
                table[sign + word] <- infinity

        table[""] <- nan
        table["true"] <- 1.0
        table["false"] <- 0.0
        table.GetAlternateLookup<ReadOnlySpan<char>>()

    let private commaFormat: NumberFormatInfo =
        NumberFormatInfo.ReadOnly(NumberFormatInfo(NumberDecimalSeparator = ",", NumberGroupSeparator = "."))

    let format (mark: char) : NumberFormatInfo =
        if mark = ',' then commaFormat else NumberFormatInfo.InvariantInfo

    /// Reads what Double.TryParse does not: 1.5D+03, Fortran's 1.5-103, and a typographic minus.
    let private tryRespelled (format: NumberFormatInfo) (text: ReadOnlySpan<char>) (value: byref<float>) : bool =
        let buffer = Array.zeroCreate<char>(text.Length + 1)
        let mutable length = 0

        for i in 0 .. text.Length - 1 do
            let isSign = text[i] = '+' || text[i] = '-'

            if isSign && i > 2 && i = text.Length - 4 && Char.IsAsciiDigit text[i - 1] then
                if text.Contains format.NumberDecimalSeparator[0] then
                    buffer[length] <- 'E'
                    length <- length + 1

            buffer[length] <-
                match text[i] with
                | 'D'
                | 'd' when text.Contains format.NumberDecimalSeparator[0] || text.ContainsAny('+', '-') -> 'E'
                | '\u2212' -> '-'
                | other -> other

            length <- length + 1

        Double.TryParse(ReadOnlySpan(buffer, 0, length), NumberStyles.Float, format, &value)

    /// Reads the number that some text starts with, and gives its length: 0 if there is none. The last argument keeps
    /// csFastFloat from passing over a mark that it would take for grouping.
    let inline readStart (mark: char) (text: ReadOnlySpan<char>) (value: byref<float>) : int =
        let mutable length = 0

        if
            text.Length > 0
            && text[0] > ' '
            && csFastFloat.FastDoubleParser.TryParseDouble(text, &length, &value, NumberStyles.Float, mark, '\uFFFF')
        then
            length
        else
            0

    /// Reads a number, a boolean or a missing value (as NaN). False for any other text.
    let tryRead (mark: char) (cell: ReadOnlySpan<char>) (value: byref<float>) : bool =
        if cell.Length > 0 && readStart mark cell &value = cell.Length then
            true
        else
            let text = cell.Trim()
            // Fortran fills a field with asterisks when the number does not fit.
            let overflowed = text.Length > 2 && not (text.ContainsAnyExcept '*')
            value <- infinity

            overflowed
            || words.TryGetValue(text, &value)
            || Double.TryParse(text, NumberStyles.Float, format mark, &value)
            || (text.Length < 100 && tryRespelled (format mark) text &value)

    let tryValue (mark: char) (cell: string) : float option =
        let mutable value = 0.0
        if tryRead mark (cell.AsSpan()) &value then Some value else None

    /// Whether a cell is a finite number with either decimal mark.
    let isNumber (cell: string) : bool =
        tryValue '.' cell
        |> Option.orElseWith (fun () -> tryValue ',' cell)
        |> Option.exists Double.IsFinite

    let isText (cell: string) : bool =
        (tryValue '.' cell).IsNone && (tryValue ',' cell).IsNone

    let private decorated: Regex =
        Regex(@"^(?!\d+\.\d+\.\d{4}$|\d{4}\.\d+\.\d+$)[-+('<>]?\p{Sc}?\s?-?\d[\d,.'’\s]*[%\p{Sc})-]?$")

    /// Whether a cell is a number dressed for display, such as 1,234.5 or 12%: to be refused, not taken for a label.
    let isDecorated (cell: string) : bool =
        cell.Length < 40 && decorated.IsMatch cell

    let private grouped: Regex = Regex @"^[-+]?[1-9]\d{0,2}[.,]\d{3}$"

    /// Whether the mark in a number could as well separate thousands.
    let couldBeGrouped (cell: string) : bool = grouped.IsMatch cell
