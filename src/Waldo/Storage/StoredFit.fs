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

    let private tails: (string * Tails) list =
        [ ("plain", Tails.Plain); ("upper", Tails.Upper); ("lower", Tails.Lower); ("both", Tails.Both) ]

    let private ofTest (test: CalibratedTest) : Part =
        let margins =
            [ "allowance", Datum.number test.Calibrator.Margins.Allowance
              "tail-rows", Datum.number test.Calibrator.Margins.TailRows ]

        test.Saved
        |> Option.defaultWith (fun () ->
            [ "calibrator", Datum.text test.Calibrator.Name
              "encoding", Datum.text test.Features.Name
              "tails", Datum.text (fst (List.find (snd >> (=) test.Tails) tails))
              "margins", Datum.part (Part.create "margins" margins)
              "calibration-rows", Datum.whole test.Rows
              "cases", Datum.rows test.Cases
              "extremes",
              Datum.rows [| for values, statistic in test.Extremes -> Array.append [| statistic |] values |]
              "faintest", Numbers(Option.toArray test.Faintest)
              "shortfalls", Parts(Array.map StoredNull.ofShortfall test.Shortfalls)
              "warnings", ofWarnings test.Warnings ]
            @ StoredNull.write test.Learned
            |> Part.create (ofQuestion test.Question))

    let private calibrator (parts: UserParts) (test: Part) : Calibrator =
        UserParts.find
            "calibrator"
            (fun (known: Calibrator) -> known.Name)
            parts.Calibrators
            (Part.text "calibrator" test)

    let private test (parts: UserParts) (space: Space) (count: int) (part: Part) : CalibratedTest =
        let margins = Part.part "margins" part

        { Question = question count part.Kind
          Calibrator =
            { calibrator parts part with
                Margins = Margins.create (Part.number "allowance" margins) (Part.number "tail-rows" margins) }
            |> EarlierNulls.adapt space part
          Learned = StoredNull.read part
          Tails = named "tails" tails (Part.text "tails" part)
          Features = StoredNull.features part
          Rows = Part.whole "calibration-rows" part
          Cases = Part.rows "cases" part
          Extremes = Part.rows "extremes" part |> Array.map (fun row -> Array.tail row, row[0])
          Faintest = Array.tryHead (Part.numbers "faintest" part)
          Shortfalls = Array.map StoredNull.shortfall (later "shortfalls" part)
          Warnings = warnings part
          Saved = Some part }

    let private ofKept (ground: Groundwork) : Part =
        Part.create
            "kept"
            [ "mends", Datum.flag ground.Mends
              "parameters", Datum.rows ground.Sample.Thetas
              "sites", Datum.rows ground.Sample.Sites
              "sizes", Datum.wholes ground.Sample.Sizes
              "data", Datum.rows ground.Sample.Rows
              "moments", Datum.rows ground.Sample.Moments
              "guides", Datum.rows ground.Sample.Guides
              "stand-in", Datum.part (StoredForward.ofImitation ground.Imitation) ]

    let private kept (chosen: Calibrator) (part: Part) (fit: Fit) : Fit =
        fit
        |> Fit.keeping
            { Space = fit.Space
              Seed = fit.Seed
              First = fit.First
              Quantities = fit.Quantities
              Sizes = fit.Sizes
              Calibrator = chosen
              Mends = Part.flag "mends" part
              Sample =
                { Thetas = Part.rows "parameters" part
                  Sites = Part.rows "sites" part
                  Sizes = Part.wholes "sizes" part
                  Rows = Part.rows "data" part
                  Moments = Part.rows "moments" part
                  Guides = Part.rows "guides" part }
              Imitation = StoredForward.imitation (Part.part "stand-in" part) }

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

    /// `asked` are questions whose tests are saved even if they were calibrated after the fit.
    let write (asked: Question list) (fit: Fit) : Part =
        let tests =
            fit.Prepared @ List.choose (fun question -> Fit.test question fit) asked
            |> List.distinctBy _.Question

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
              "tests", Parts [| for test in tests -> ofTest test |]
              "kept", Datum.optional (Option.map ofKept fit.Kept)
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
          Prepared =
            [ for saved in Part.parts "tests" part ->
                  test parts space ((Space.interest space).Length + quantities.Length) saved ]
          Kept = None
          Later = Map.empty
          Centring = Part.optional "centring" part |> Option.map centring
          Support = support (Part.part "support" part)
          Novelty = Array.map novelty (Part.parts "ranges" part)
          Caveats = warningsIn "caveats" part
          Sketch = sketch (Part.part "sketch" part)
          Examples = Part.rows "example-parameters" part, Part.rows "example-data" part
          Warnings = warnings part }
        |> Array.foldBack (kept (calibrator parts (Part.parts "tests" part).[0])) (Part.parts "kept" part)
