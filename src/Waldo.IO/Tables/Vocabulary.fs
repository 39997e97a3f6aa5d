namespace Waldo.IO

open System
open System.Collections.Generic
open Waldo

/// Turns one column's text into numbers. The labels that it starts with keep their places, and any other text gets the
/// next free place, so that a reader need not know which are allowed.
[<Sealed>]
type internal Vocabulary(labels: string[]) =
    /// The most different texts in a column, so that one of free text cannot fill the memory.
    static let most = 4096
    static let missing = HashSet([ ""; "NA"; "N/A"; "NaN"; "<NA>"; "null" ], StringComparer.OrdinalIgnoreCase)

    let texts = ResizeArray labels
    let places = Dictionary(dict (labels |> Seq.mapi (fun place label -> Names.plain label, place)))

    /// Every text so far, in the order of their places.
    member _.Texts: IReadOnlyList<string> = texts

    /// NaN for a missing value. A whole number that is no label is taken to be a label's place, as Waldo writes them.
    member _.Place(cell: string) : float =
        let text = Names.plain cell

        match places.TryGetValue text, Categories.tryNumber text with
        | (true, place), _ -> float place
        | _ when missing.Contains text -> nan
        | _, Some place when Double.IsInteger place && place >= 0.0 && place < float labels.Length -> place
        | _ when texts.Count >= most -> float most
        | _ ->
            places[text] <- texts.Count
            texts.Add text
            float (texts.Count - 1)

/// For one open file: the vocabulary of a column, if it holds labels.
type internal Vocabularies = string -> Vocabulary option

module internal Vocabularies =
    /// Labels that are all numbers are read as any numbers are.
    let create (options: TableOptions) : Vocabularies =
        let all =
            [ for name, labels in options.Labelled do
                  if labels.Length = 0 || not (Categories.areNumbers labels) then
                      name, Vocabulary labels ]

        let find (matches: string -> bool) =
            all |> List.tryFind (fst >> matches) |> Option.map snd

        fun column -> find ((=) column) |> Option.orElseWith (fun () -> find (Names.same column))

    /// Makes a source refuse any value of a labelled column that is none of its labels.
    let guard (options: TableOptions) (vocabularies: Vocabularies) (source: Source) : Source =
        let check (field: int) : (int64 -> float -> unit) option =
            let name = source.Fields[field].Name

            match vocabularies name, options.Labelled |> List.tryFind (fst >> Names.same name) with
            | Some words, Some(_, labels) when labels.Length > 0 ->
                Some(fun row value ->
                    if
                        not (
                            Double.IsNaN value
                            || (Double.IsInteger value && value >= 0.0 && value < float labels.Length)
                        )
                    then
                        let text =
                            if value >= 0.0 && value < float words.Texts.Count then
                                words.Texts[int value]
                            else
                                Problem.number value

                        Problem.fail
                            $"{source.Path}, row {row}: {Source.quote name} is {Source.quote text}, but its categories are {Source.some labels}.")
            | _ -> None

        let read (keepEmpty: bool) (wanted: int[]) =
            let checks = Array.map check wanted

            source.Read keepEmpty wanted
            |> Seq.mapi (fun row values ->
                checks
                |> Array.iteri (fun i -> Option.iter (fun own -> Array.iter (own (int64 row + 1L)) values[i]))

                values)

        if options.Labelled.IsEmpty then source else { source with Read = read }
