namespace Waldo

/// Format 1 left to the code much that decides a model's answers. Reading it writes those choices in, so nothing here
/// may ever change.
module internal Format1 =
    let private encoding: string * Datum = "encoding", Datum.text "ends-or-bumps"

    let private margins (calibrator: string) : Part =
        let fixedMargins =
            [ "atoms", 2.0
              "worst-case", 2.0
              "face", (if calibrator = "standard" then 1.0 else 0.0)
              "face-depth", 0.06 ]

        Part.create
            "margins"
            [ "allowance", Datum.number 0.0
              "tail-rows", Datum.number 0.0
              "fixed", Datum.part (Part.create "fixed" [ for name, value in fixedMargins -> name, Datum.number value ]) ]

    /// The same model in format 2.
    let upgrade (model: Part) : Part =
        let calibrator = Part.text "calibrator" (Part.part "fit" model)

        model
        |> Part.add [ ("nuisances", Datum.text (if Part.flag "hybrid" model then "averaged" else "worst-case")) ]
        |> Part.within
            "fit"
            (Part.within
                "tests"
                (Part.add
                    [ "calibrator", Datum.text calibrator
                      encoding
                      "calibration-rows", Datum.whole (Part.whole "rows" (Part.part "fit" model))
                      "margins", Datum.part (margins calibrator) ]
                 >> fun test ->
                     if Part.has "smooth" test then
                         Part.within "smooth" (Part.add [ ("exposure", Datum.number 1.0) ]) test
                     else
                         test)
             >> Part.within "centring" (Part.add [ encoding ])
             >> Part.within "support" (Part.add [ "thin-sizes", Numbers [||]; "lacks-corners", Datum.flag false ]))
