namespace Waldo.IO

open System.Collections.Generic

/// Names and wildcards by which the user picks among a file's names. One that is exactly a name in the file picks
/// that alone, so `N` spares `n`, and `M*` can be a name. In the others, letter case is ignored and `*` is any text.
[<Sealed>]
type internal Patterns(patterns: string list, available: Lazy<HashSet<string>>) =
    let exact, loose = patterns |> List.partition (fun pattern -> available.Value.Contains(pattern.Trim()))
    let wildcards, plain = loose |> List.partition _.Contains('*')
    let names, keys = HashSet(exact |> List.map _.Trim()), HashSet(List.map Names.key plain)

    /// Whether a name is given in full.
    member _.Spell(name: string) : bool =
        names.Contains(name.Trim()) || (keys.Count > 0 && keys.Contains(Names.key name))

    member this.Fit(name: string) : bool =
        this.Spell name || wildcards |> List.exists (fun pattern -> Names.matches pattern name)

    /// The patterns that fit none of some names.
    member _.Unused(among: string[]) : string list =
        let spelled = lazy (HashSet(among |> Seq.map _.Trim()))
        let known = lazy (HashSet(Seq.map Names.key among))

        patterns
        |> List.filter (fun pattern ->
            if names.Contains(pattern.Trim()) then
                not (spelled.Value.Contains(pattern.Trim()))
            elif pattern.Contains '*' then
                not (Array.exists (Names.matches pattern) among)
            else
                not (known.Value.Contains(Names.key pattern)))
