namespace Waldo.Charts

open Waldo

/// How many sets carry one kind of warning, and the first that does.
[<NoEquality; NoComparison>]
type internal Flag = { Sets: int64; FirstRow: int64; Example: Warning }

/// Any number of sets in bounded memory: the first few in full, and counts for all.
[<NoEquality; NoComparison>]
type internal Digest =
    { Shown: (float[] * ConfidenceSet) list
      Total: int64
      Empty: int64
      Unanswered: int64
      Flags: Map<string, Flag> }

module internal Digest =
    /// The most sets that are kept.
    [<Literal>]
    let Limit = 20

    let empty: Digest =
        { Shown = []
          Total = 0L
          Empty = 0L
          Unanswered = 0L
          Flags = Map.empty }

    let add (digest: Digest) (observed: float[], set: ConfidenceSet) : Digest =
        let row = digest.Total + 1L

        let count (flags: Map<string, Flag>) (warning: Warning) =
            let earlier =
                flags.TryFind warning.Code |> Option.defaultValue { Sets = 0L; FirstRow = row; Example = warning }

            flags.Add(warning.Code, { earlier with Sets = earlier.Sets + 1L })

        { Shown =
            if row <= int64 Limit then
                digest.Shown @ [ Array.copy observed, set ]
            else
                digest.Shown
          Total = row
          Empty = digest.Empty + (if set.IsEmpty then 1L else 0L)
          Unanswered = digest.Unanswered + (if set.IsAnswered then 0L else 1L)
          Flags = set.Warnings |> List.distinctBy _.Code |> List.fold count digest.Flags }

    let count (sets: int64) : string =
        sets.ToString("N0", System.Globalization.CultureInfo.InvariantCulture)

    /// Each kind of warning in a line, except those whose messages are `known`.
    let warnings (known: string list) (digest: Digest) : string list =
        [ for flag in digest.Flags.Values |> Seq.sortBy _.FirstRow do
              if not (List.contains flag.Example.Message known) then
                  if digest.Total = 1L then
                      flag.Example.Message
                  else
                      $"{count flag.Sets} of {count digest.Total} data sets, starting with number {count flag.FirstRow}: {flag.Example.Message}" ]
