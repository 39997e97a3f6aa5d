namespace Waldo.IO

open System
open System.Collections.Generic
open Waldo

/// Reads the columns that are declared to hold categories, as the places of their labels.
module internal Labels =
    let private missing: HashSet<string> =
        HashSet([ ""; "NA"; "N/A"; "NaN"; "<NA>"; "null" ], StringComparer.OrdinalIgnoreCase)

    let isMissing (text: string) : bool = missing.Contains text

    /// Refuses text in which the encoding has lost letters, since different labels or names could then be one.
    let checkEncoding (path: string) (field: Field) (text: string) : string =
        if Source.isMisencoded text then
            Problem.fail $"{path}: {Source.quote text} in the column {Source.quote field.Name} {Source.misencoded}."

        text

    /// Labels that are all numbers are read as any numbers are.
    let private tryLabels (options: TableOptions) (field: Field) : string[] option =
        let find (matches: string -> bool) =
            options.Labelled |> List.tryFind (fst >> matches) |> Option.map snd

        find ((=) field.Name)
        |> Option.orElse (find (Names.same field.Name))
        |> Option.orElse (find (Names.same (defaultArg field.ShortName (Names.leaf field.Name))))
        |> Option.filter (fun labels -> Field.canBeText field && not (Categories.areNumbers labels))

    /// A whole number that is no label is taken to be a label's place, as Waldo writes them.
    let private placer (path: string) (field: Field) (labels: string[]) : int64 -> string -> float =
        let places = dict (labels |> Seq.mapi (fun place label -> Names.plain label, float place))

        fun row cell ->
            let text = Names.plain cell

            match places.TryGetValue text with
            | true, place -> place
            | _ when isMissing text -> nan
            | _ ->
                match Categories.tryNumber text with
                | Some place when Double.IsInteger place && place >= 0.0 && place < float labels.Length -> place
                | _ ->
                    Problem.fail
                        $"{path}, row {row}: {Source.quote field.Name} is {Source.quote (checkEncoding path field text)}, but its categories are {Source.some labels}."

    /// A source in which the declared columns hold numbers.
    let apply (options: TableOptions) (source: Source) : Source =
        let placers =
            source.Fields
            |> Array.map (fun field -> tryLabels options field |> Option.map (placer source.Path field))

        let read (wanted: Wanted[]) =
            let place (before: int64) (rows: int) (field: Wanted) (cells: Cells) =
                match placers[field.Index], cells with
                | Some placeOf, Cells.Texts texts when not field.AsText ->
                    Cells.Numbers(Array.init rows (fun row -> placeOf (before + int64 row + 1L) texts[row]))
                | _ -> cells

            wanted
            |> Array.map (fun field -> { field with AsText = field.AsText || placers[field.Index].IsSome })
            |> source.Read
            |> Blocks.mapCells (fun before rows -> Array.map2 (place before rows) wanted)

        let declared (field: Field) (placer: _ option) =
            if placer.IsSome then { field with Unusable = None } else field

        { source with
            Fields = Array.map2 declared source.Fields placers
            Read = read }
