namespace Waldo

/// Format 2 lacks what later fits keep. Reading it writes in what its code did, so nothing here may ever change.
module internal Format2 =
    /// Its fits went on after these findings. Their results are suspect, so each must say so.
    let private faults: string list = [ "parameter-column"; "frozen-noise"; "coarse-grid" ]

    let private ofFit (fit: Part) : Part =
        let ranges = Part.part "novelty" fit |> Part.add [ ("box", Datum.rows [||]) ]

        fit
        |> Part.add
            [ "ranges", Datum.part ranges
              "caveats",
              Parts(Part.parts "warnings" fit |> Array.filter (fun warning -> List.contains warning.Kind faults)) ]
        |> Part.within
            "first-stage"
            (Part.add [ ("is-continuous", Datum.flag false) ]
             >> Part.within
                 "misfit"
                 (Part.add [ "patterns", Parts [||]; "summaries", Parts [||]; "rare", Numbers [||] ]))
        |> Part.within "centring" (Part.add [ ("known", Datum.whole 0) ])
        |> Part.within
            "tests"
            (Part.add [ "extremes", Datum.rows [||]; "faintest", Numbers [||] ]
             >> Part.within "shortfalls" (Part.add [ ("lift", Datum.number 0.0) ]))

    /// The same model in format 3.
    let upgrade (model: Part) : Part = Part.within "fit" ofFit model
