namespace Waldo

/// Format 2 lacks what later fits keep. Reading it writes in what its code did, so nothing here may ever change.
module internal Format2 =
    /// Its fits went on after these findings. Their results are suspect, so each must say so.
    let private faults: string list = [ "parameter-column"; "frozen-noise"; "coarse-grid" ]

    /// A field that is there already comes first, and so stays.
    let private ofTest (test: Part) : Part =
        let within (name: string) (fields: (string * Datum) list) = Part.within name (Part.add fields)

        test
        |> Part.add [ "extremes", Datum.rows [||]; "faintest", Numbers [||]; "tails", Datum.text "plain" ]
        |> within "shortfalls" [ ("lift", Datum.number 0.0) ]
        |> within "smooth" [ ("cells", Datum.whole 0) ]
        |> Part.within
            "smooth"
            (within "emulated" [ "width", Datum.whole 64; "gain", Datum.number 2.0; "is-rough", Datum.flag false ])
        |> within
            "atoms"
            [ "curves", Datum.whole 12
              "encoding", Datum.text (Part.text "encoding" test)
              "counts-rest", Datum.flag false ]

    /// A likelihood was its own density, whose units its rate shared.
    let private ofLikelihood (part: Part) : Part =
        Part.within "rate" (Part.add (StoredBasics.ofUnits (StoredBasics.units part))) part
        |> Part.add [ ("model", Datum.part part) ]

    let private ofFit (fit: Part) : Part =
        let ranges = Part.part "novelty" fit |> Part.add [ ("box", Datum.rows [||]) ]

        fit
        |> Part.add
            [ "ranges", Datum.part ranges
              "kept", Parts [||]
              "caveats",
              Parts(Part.parts "warnings" fit |> Array.filter (fun warning -> List.contains warning.Kind faults)) ]
        |> Part.within
            "first-stage"
            (Part.add [ ("is-continuous", Datum.flag false) ]
             >> Part.within "choice" (Part.within "likelihood" ofLikelihood)
             >> Part.within
                 "misfit"
                 (Part.add [ "patterns", Parts [||]; "summaries", Parts [||]; "rare", Numbers [||] ]))
        |> Part.within "centring" (Part.add [ ("known", Datum.whole 0) ])
        |> Part.within "tests" ofTest

    /// The same model in format 3.
    let upgrade (model: Part) : Part = Part.within "fit" ofFit model
