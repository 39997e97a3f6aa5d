namespace Waldo.IO

open System
open System.IO.Enumeration
open System.Text.RegularExpressions

/// What column names mean, and how they are compared.
module internal Names =
    let private pattern (text: string) : Regex =
        Regex(text, RegexOptions.IgnoreCase ||| RegexOptions.CultureInvariant)

    /// Text without the spaces around it, and with accents in one form, since systems store those differently.
    let plain (text: string) : string =
        text.Trim().Replace('\uFFFE', '\uFFFD').Normalize()

    /// Names with equal keys are the same name, unless a file has both.
    let key (name: string) : string = (plain name).ToUpperInvariant()

    let same (left: string) (right: string) : bool = key left = key right

    /// Whether a name fits a pattern in which `*` is any text.
    let matches (wildcard: string) (name: string) : bool =
        let escaped = (key wildcard).Replace("\\", "\\\\").Replace("?", "\\?")
        FileSystemName.MatchesSimpleExpression(escaped, key name, false)

    /// Mends names such as beta[1,2] that were written without quotes, and so were split at their commas.
    let joinBracketed (pieces: string[]) : string[] =
        let names = ResizeArray()
        let mutable start, depth = 0, 0

        for i in 0 .. pieces.Length - 1 do
            for letter in pieces[i] do
                depth <-
                    depth
                    + (if "([{".Contains letter then 1
                       elif ")]}".Contains letter then -1
                       else 0)

            if depth <= 0 then
                names.Add(String.Join(',', pieces, start, i + 1 - start))
                start <- i + 1
                depth <- 0

        Array.append (names.ToArray()) pieces[start..]

    /// The name of a column of an array, counted from 0: x1, x2, ..., or layer3_1, layer3_2, ...
    let element (array: string) (index: int) : string =
        if array <> "" && Char.IsDigit array[array.Length - 1] then
            $"{array}_{index + 1}"
        else
            $"{array}{index + 1}"

    /// An array's name without its groups.
    let leaf (name: string) : string =
        name.Substring(name.LastIndexOf '/' + 1)

    let isParameterArray (name: string) : bool =
        List.contains (key (leaf name)) [ "THETA"; "THETAS"; "PARAMS"; "PARAMETERS" ]

    let private bookkeeping: Regex =
        let things =
            "id|uid|uuid|index|idx|row|seed|run|event|evt|entry|shard|job|task|batch|chunk|fold|split|sim|simulation"
            + "|trial|rep|replicate|replication|iter|iteration|timestamp"

        let numbers = "id|no|nr|num|number|index|idx|name|names"

        pattern
            $@"^(({things})([ _.-]?({numbers}))?|(sample|obs|observation|toy|record)[ _.-]?({numbers})|.*[ _.-](id|seed)|seeds|(rng|random)_?(state|seed)|#|no\.|unnamed: ?\d+(\.\d+)?|__index_level_\d+__|level_0|\.\.\.\d+)$"

    let private weight: Regex =
        pattern @"^((event|evt|sample|mc|gen|importance|log)[ _.-]?)?(weights?|wgt)$"

    let private summary: Regex =
        pattern (
            @"^(((\S+ ){1,3}|sub-?)?totals?|total g[eé]n[eé]ral|totaa?le?|sum|summe|somme|suma|gesamt(summe|ergebnis)?|ergebnis"
            + "|mean|average|avg|mittelwert|moyenne|итого?|合計|合计|总计)[ .:]*$"
        )

    /// Whether a cell labels its row as a total or an average of other rows.
    let isSummary (cell: ReadOnlySpan<char>) : bool =
        cell.Length > 1 && not (Char.IsAsciiDigit cell[cell.Length - 1]) && summary.IsMatch cell

    let isBookkeeping (name: string) : bool = bookkeeping.IsMatch(leaf name)
    let isWeight (name: string) : bool = weight.IsMatch(leaf name)

    let private numbered: Regex = pattern @"(?:_draw|\[event|\[step|[_. \[])?(?<![0-9])([0-9]{1,9})\]?$"

    /// The value and the draw that a column such as x3, x_3, x[3], x_draw3 or x[step3] holds.
    let tryDraw (name: string) : (string * int) option =
        let found = numbered.Match name

        if found.Success && found.Index > 0 then
            Some(name.Substring(0, found.Index), int found.Groups[1].Value)
        else
            None

    let private number: Regex = pattern "[0-9]{1,9}"

    /// A name with # for each number in it, and those numbers.
    let skeleton (name: string) : string * int list =
        key (number.Replace(name, "#")), [ for found in number.Matches name -> int found.Value ]

    // The names that Waldo writes say what the data is, so that its own files need no options.

    let ofDraw (name: string) (draw: int) : string = $"{name}_draw{draw + 1}"

    let ofEvent (name: string) (event: int) : string = $"{name}[event{event + 1}]"
    let ofStep (name: string) (step: int) : string = $"{name}[step{step + 1}]"

    let ofCell (shape: int[]) (cell: int) : string =
        let _, places =
            Array.foldBack (fun extent (rest, text) -> rest / extent, $"[{rest % extent + 1}]{text}") shape (cell, "")

        "image" + places

    /// The columns of a sparse image's hit: the cell's index, and its value.
    let ofHit (shape: int[]) (hit: int) : string[] =
        [| $"""hit{hit + 1}_cell_of_{String.Join("x", shape)}"""; $"hit{hit + 1}_value" |]

    let private endsIn (ending: string) (name: string) : bool =
        (fst (skeleton name)).EndsWith(ending, StringComparison.Ordinal)

    let isWrittenDraw (name: string) : bool = endsIn "_DRAW#" name
    let isWrittenEvent (name: string) : bool = endsIn "[EVENT#]" name
    let isWrittenStep (name: string) : bool = endsIn "[STEP#]" name

    let isWrittenCell (name: string) : bool =
        List.contains (fst (skeleton name)) [ "IMAGE[#]"; "IMAGE[#][#]"; "IMAGE[#][#][#]" ]

    /// The shape of the sparse image whose first hit is in this column.
    let tryHitShape (name: string) : int[] option =
        match skeleton name with
        | ("HIT#_CELL_OF_#" | "HIT#_CELL_OF_#X#" | "HIT#_CELL_OF_#X#X#"), 1 :: shape -> Some(Array.ofList shape)
        | _ -> None

    let private startsFormula (text: string) : bool =
        let rest = text.TrimStart '\''
        rest <> "" && "=+-@\t\r".Contains rest[0]

    /// Puts an apostrophe before text that a spreadsheet would run as a formula.
    let guardFormula (text: string) : string =
        if startsFormula text then "'" + text else text

    let unguardFormula (text: string) : string =
        if text.StartsWith '\'' && startsFormula text then text.Substring 1 else text
