namespace Waldo

open Waldo.StoredBasics

/// The saved form of a whole fit, in the current format.
module internal StoredFit =
    let ofQuestion (question: Question) : string =
        match question with
        | Joint -> "joint"
        | Single index -> $"single {index}"
        | UpperLimit index -> $"upper {index}"
        | LowerLimit index -> $"lower {index}"
        | Cls index -> $"cls {index}"
        | Anywhere -> "anywhere"
        | Explained -> "explained"
        | Everything -> "everything"
        | Prediction -> "prediction"
        | HighestDensity -> "highest-density"

    /// `count` is the number of parameters of interest and derived quantities.
    let question (count: int) (name: string) : Question =
        let all =
            [ Joint; Anywhere; Explained; Everything; Prediction; HighestDensity ]
            @ List.collect
                (fun index -> [ Single index; UpperLimit index; LowerLimit index; Cls index ])
                [ 0 .. count - 1 ]

        named "kind of set" [ for own in all -> ofQuestion own, own ] name

    let private ofTest (test: CalibratedTest) : Part =
        [ "calibrator", Datum.text test.Calibrator.Name
          "encoding", Datum.text test.Features.Name
          "margins", Datum.part (StoredNull.ofMargins test.Margins)
          "calibration-rows", Datum.whole test.Rows
          "cases", Datum.rows test.Cases
          "extremes", Datum.rows [| for values, statistic in test.Extremes -> Array.append [| statistic |] values |]
          "faintest", Numbers(Option.toArray test.Faintest)
          "shortfalls", Parts(Array.map StoredNull.ofShortfall test.Shortfalls)
          "warnings", ofWarnings test.Warnings ]
        @ StoredNull.write test.Learned
        |> Part.create (ofQuestion test.Question)

    let private test (parts: UserParts) (count: int) (part: Part) : CalibratedTest =
        { Question = question count part.Kind
          Calibrator =
            UserParts.find
                "calibrator"
                (fun (own: Calibrator) -> own.Name)
                parts.Calibrators
                (Part.text "calibrator" part)
          Learned = StoredNull.read part
          Features = StoredNull.features part
          Margins = StoredNull.margins (Part.part "margins" part)
          Rows = Part.whole "calibration-rows" part
          Cases = Part.rows "cases" part
          Extremes = Part.rows "extremes" part |> Array.map (fun row -> Array.tail row, row[0])
          Faintest = Array.tryHead (Part.numbers "faintest" part)
          Shortfalls = Array.map StoredNull.shortfall (later "shortfalls" part)
          Warnings = warnings part }

    let private ofCentring (own: CentringFit) : Part =
        Part.create
            "centring"
            [ "encoding", Datum.text own.Features.Name
              "known", Datum.whole own.Known
              "scales", Numbers own.ErrorScales
              "weights", Singles own.Weights ]

    let private centring (part: Part) : CentringFit =
        { Features = StoredNull.features part
          Known = Part.bounded "known" (Space.maxParameters + 1) part
          ErrorScales = Part.numbers "scales" part
          Weights = Part.singles "weights" part }

    let private ofSupport (own: Support) : Part =
        let table (bins: ThinBins) =
            Part.create
                "bins"
                [ "axes", Datum.wholes bins.Along
                  "bins", Datum.whole bins.Bins
                  "thin", Datum.wholes (bins.Thin |> Array.map (fun thin -> if thin then 1 else 0)) ]

        Part.create
            "support"
            [ "tables", Parts(Array.map table own.Tables)
              "low", Numbers own.Lowest
              "high", Numbers own.Highest
              "lacks-corners", Datum.flag own.LacksCorners
              "thin-sizes", Datum.wholes (own.ThinSizes |> Array.collect (fun (first, last) -> [| first; last |])) ]

    let private support (part: Part) : Support =
        let table (own: Part) =
            { Along = Part.wholes "axes" own
              Bins = Part.whole "bins" own
              Thin = Part.wholes "thin" own |> Array.map ((<>) 0) }

        { Tables = Array.map table (Part.parts "tables" part)
          Lowest = Part.numbers "low" part
          LacksCorners = Part.flag "lacks-corners" part
          Highest = Part.numbers "high" part
          ThinSizes = Part.wholes "thin-sizes" part |> Array.chunkBySize 2 |> Array.map (fun own -> own[0], own[1]) }

    let private ofNovelty (own: Novelty) : Part =
        Part.create
            "novelty"
            [ "box", ofBox own.Box
              "warps", ofWarps own.Scalings
              "limits", Datum.rows own.Limits
              "joint", Datum.wholes own.Together
              "mean", Numbers own.Middle
              "factor", Datum.rows own.Spread
              "reach", Datum.number own.Reach ]

    let private novelty (part: Part) : Novelty =
        { Box = box part
          Scalings = warps "warps" part
          Limits = Part.rows "limits" part
          Together = Part.wholes "joint" part
          Middle = Part.numbers "mean" part
          Spread = Part.rows "factor" part
          Reach = Part.number "reach" part }

    let write (fit: Fit) : Part =
        Part.create
            "model"
            [ "space", Datum.part (StoredSpace.ofSpace fit.Space)
              "derived", Parts(Array.map StoredSpace.ofQuantity fit.Quantities)
              "seed", Datum.text (string (int64 fit.Seed.Bits))
              "rows", Datum.whole fit.Rows
              "fewest-draws", Datum.whole (fst fit.Sizes)
              "most-draws", Datum.whole (snd fit.Sizes)
              "warnings", ofWarnings fit.Warnings
              "first-stage", Datum.part (StoredStage.write fit.First.Trained)
              "tests", Parts [| for own in fit.Tests -> ofTest own |]
              "centring", Datum.optional (Option.map ofCentring fit.Centring)
              "support", Datum.part (ofSupport fit.Support)
              "ranges", Parts(Array.map ofNovelty fit.Novelty)
              "caveats", ofWarnings fit.Caveats
              "sketch", Datum.part (ofSketch fit.Sketch)
              "example-parameters", Datum.rows (fst fit.Examples)
              "example-data", Datum.rows (snd fit.Examples) ]

    let read (parts: UserParts) (part: Part) : Fit =
        let space = StoredSpace.space parts (Part.part "space" part)
        let quantities = later "derived" part |> Array.map (StoredSpace.quantity parts space)

        { Space = space
          Seed = { Bits = uint64 (int64 (Part.text "seed" part)) }
          First = FirstStage.build (StoredStage.read parts space (Part.part "first-stage" part))
          Quantities = quantities
          Rows = Part.whole "rows" part
          Sizes = Part.whole "fewest-draws" part, Part.whole "most-draws" part
          Tests =
            [ for own in Part.parts "tests" part -> test parts ((Space.interest space).Length + quantities.Length) own ]
          Centring = Part.optional "centring" part |> Option.map centring
          Support = support (Part.part "support" part)
          Novelty = Array.map novelty (Part.parts "ranges" part)
          Caveats = warningsIn "caveats" part
          Sketch = sketch (Part.part "sketch" part)
          Examples = Part.rows "example-parameters" part, Part.rows "example-data" part
          Warnings = warnings part }
