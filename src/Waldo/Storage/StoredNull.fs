namespace Waldo

open Waldo.StoredBasics

/// The saved form of what calibrators learn.
module internal StoredNull =
    let private ofRefinement (own: Refinement) : Part =
        Part.create
            "network"
            [ "width", Datum.whole own.Form.Width; "gain", Datum.number own.Form.Gain; "weights", Singles own.Weights ]

    let private form (part: Part) : Form =
        { Width = Part.bounded "width" 1024 part
          Gain = Part.number "gain" part }

    let private refinement (part: Part) : Refinement =
        { Form = form part; Weights = Part.singles "weights" part }

    let private ofExpert (own: ExpertFit) : Part =
        let pivot =
            [ "slopes", Datum.rows own.Pivot.Slopes
              "scales", Numbers own.Pivot.Scales
              "passes", Parts(Array.map ofRefinement own.Pivot.Passes) ]

        let shape =
            [ "pooled", Numbers own.Shape.Pooled
              "network", Datum.optional (Option.map ofRefinement own.Shape.Varying) ]

        Part.create
            (if own.Route = Scalar then "scalar" else "vector")
            ([ "pivot", Datum.part (Part.create "pivot" pivot); "shape", Datum.part (Part.create "shape" shape) ]
             @ ofUnits own.PivotUnits)

    let private expert (part: Part) : ExpertFit =
        let pivot, shape = Part.part "pivot" part, Part.part "shape" part

        { Route = named "route" [ ("scalar", Scalar); ("vector", Vector) ] part.Kind
          Pivot =
            { Slopes = Part.rows "slopes" pivot
              Scales = Part.numbers "scales" pivot
              Passes = Array.map refinement (Part.parts "passes" pivot) }
          Shape =
            { Pooled = Part.numbers "pooled" shape
              Varying = Part.optional "network" shape |> Option.map refinement }
          PivotUnits = units part }

    let private ofScale (own: Scale) : (string * Datum) list =
        [ "exponent", Datum.number own.Exponent; "warp", ofWarps [| own.Warp |] ]

    let private scale (part: Part) : Scale =
        { Exponent = Part.number "exponent" part
          Warp = (warps "warp" part)[0] }

    let private ofMap (own: QuantileMapFit) : Part =
        Part.create
            "quantile-map"
            [ yield! ofScale own.Scale
              "width", Datum.whole own.Form.Width
              "gain", Datum.number own.Form.Gain
              "scores", Numbers own.Scores
              "toys", Datum.whole own.Toys
              "middle", Numbers own.Middle
              "quantiles", Singles own.Quantiles
              "errors", Singles own.Errors
              "is-rough", Datum.flag own.IsRough ]

    let private map (part: Part) : QuantileMapFit =
        let scores, middle = Part.numbers "scores" part, Part.numbers "middle" part

        if scores.Length < 2 || scores.Length <> middle.Length then
            Problem.damaged "its emulated quantiles do not match their levels"

        { Scale = scale part
          Form = form part
          Scores = scores
          Toys = Part.whole "toys" part
          Middle = middle
          Quantiles = Part.singles "quantiles" part
          Errors = Part.singles "errors" part
          IsRough = Part.flag "is-rough" part }

    let private ofSmooth ({ Ensemble = own; Map = emulated; Cells = cells }: SmoothFit) : Part =
        Part.create
            "ensemble"
            [ yield! ofScale own.Scale
              for one in Option.toList emulated do
                  "emulated", Datum.part (ofMap one)
              "cells", Datum.whole cells
              "routes", Numbers own.RouteWeights
              "experts", Parts(Array.map ofExpert own.Experts)
              "effective", Datum.number own.Agreement.TypicalRows
              "exposure", Datum.number own.Agreement.Exposure ]

    let private ensemble (part: Part) : EnsembleFit =
        { Scale = scale part
          RouteWeights = Part.numbers "routes" part
          Experts = Array.map expert (Part.parts "experts" part)
          Agreement =
            { TypicalRows = Part.number "effective" part
              Exposure = Part.number "exposure" part } }

    let private smooth (part: Part) : SmoothFit =
        { Ensemble = ensemble part
          Map = if Part.has "emulated" part then Some(map (Part.part "emulated" part)) else None
          Cells = Part.bounded "cells" 100_000 part }

    let features (part: Part) : PointFeatures =
        named "encoding" [ for own in PointFeatures.known -> own.Name, own ] (Part.text "encoding" part)

    let private ofAtoms (own: AtomsFit) : Part =
        Part.create
            "atoms"
            [ "outcomes", Datum.rows own.Repeated
              "plateaus", Numbers own.FixedValues
              "curves", Datum.whole own.Curves
              "encoding", Datum.text own.Inputs.Name
              "folds", Parts [| for weights in own.Folds -> Part.create "fold" [ ("weights", Singles weights) ] |]
              "effective", Datum.number own.EffectiveRows ]

    let private atoms (part: Part) : AtomsFit =
        { Repeated = Part.rows "outcomes" part
          FixedValues = Part.numbers "plateaus" part
          Curves = Part.bounded "curves" 1024 part
          Inputs = features part
          Folds = Array.map (Part.singles "weights") (Part.parts "folds" part)
          EffectiveRows = Part.number "effective" part }

    let write (learned: LearnedNull) : (string * Datum) list =
        match learned with
        | LearnedNull.Nothing -> []
        | LearnedNull.Standard(collisions, rest, steps) ->
            [ "collisions", Datum.number collisions
              "smooth", Datum.optional (Option.map ofSmooth rest)
              "atoms", Datum.optional (Option.map ofAtoms steps) ]
        | LearnedNull.Counted(counts, rows) -> ("effective", Datum.number rows) :: StoredForward.ofCounts counts
        | LearnedNull.Pinball(warp, weights) -> [ "warp", ofWarps [| warp |]; "weights", Singles weights ]
        | LearnedNull.Boosted(scale, levels) ->
            [ "scale", Datum.number scale; "levels", Parts(Array.map ofTrees levels) ]
        | LearnedNull.Forest(own, positions, values) ->
            [ "trees", Datum.part (ofTrees own); "positions", Datum.rows positions; "values", Numbers values ]
        | LearnedNull.Samples(positions, samples) ->
            [ "positions", Datum.rows positions; "samples", Datum.rows samples ]
        | LearnedNull.Rows(points, values) -> [ "points", Datum.rows points; "values", Numbers values ]

    /// Each form has a field that no other has.
    let read (part: Part) : LearnedNull =
        let has (name: string) = Part.has name part

        if has "collisions" then
            LearnedNull.Standard(
                Part.number "collisions" part,
                Part.optional "smooth" part |> Option.map smooth,
                Part.optional "atoms" part |> Option.map atoms
            )
        elif has "tops" then
            LearnedNull.Counted(StoredForward.counts part, Part.number "effective" part)
        elif has "warp" then
            LearnedNull.Pinball((warps "warp" part)[0], Part.singles "weights" part)
        elif has "levels" then
            LearnedNull.Boosted(Part.number "scale" part, Array.map trees (Part.parts "levels" part))
        elif has "trees" then
            LearnedNull.Forest(trees (Part.part "trees" part), Part.rows "positions" part, Part.numbers "values" part)
        elif has "samples" then
            LearnedNull.Samples(Part.rows "positions" part, Part.rows "samples" part)
        elif has "points" then
            LearnedNull.Rows(Part.rows "points" part, Part.numbers "values" part)
        else
            LearnedNull.Nothing

    let ofShortfall (own: Shortfall) : Part =
        Part.create
            "shortfall"
            [ "box", ofBox own.Box; "lift", Datum.number own.Lift; "warnings", ofWarnings [ own.Notice ] ]

    let shortfall (part: Part) : Shortfall =
        { Box = box part
          Lift = Part.number "lift" part
          Notice = (warnings part).Head }
