namespace Waldo

open Waldo.StoredBasics
open Waldo.StoredInputs

/// The saved form of the first stage.
module internal StoredStage =
    let private ofRegressed (regressed: Regressed) : Part =
        match regressed with
        | LocalPlanes(anchors, reaches, planes) ->
            Part.create
                "planes"
                [ "anchors", Datum.rows anchors
                  "reaches", Numbers reaches
                  "planes", Datum.rows (Array.concat planes) ]
        | BoostedTrees sets -> Part.create "boosted" [ "targets", Parts(Array.map ofTrees sets) ]
        | RegressionRows(seed, x, y) ->
            Part.create "refit" [ "seed", Datum.whole seed; "x", Datum.rows x; "y", Datum.rows y ]

    let private regressed (part: Part) : Regressed =
        match part.Kind with
        | "planes" ->
            let anchors = Part.rows "anchors" part
            LocalPlanes(anchors, Part.numbers "reaches" part, Part.rows "planes" part |> Array.splitInto anchors.Length)
        | "boosted" -> BoostedTrees(Array.map trees (Part.parts "targets" part))
        | _ -> RegressionRows(Part.whole "seed" part, Part.rows "x" part, Part.rows "y" part)

    let private ofNormal (normal: NormalFit) : (string * Datum) list =
        ofTrunk normal.Trunk
        @ [ "line", Datum.rows normal.Line; "factor", Datum.rows normal.Factor; "weights", Singles normal.Weights ]

    let private normal (part: Part) : NormalFit =
        { Trunk = trunk part
          Line = Part.rows "line" part
          Factor = Part.rows "factor" part
          Weights = Part.singles "weights" part }

    let private ofLearned (learned: Learned) : (string * Datum) list =
        match learned with
        | Learned.Nothing -> []
        | Learned.Imported network -> [ ("network", Bytes network) ]
        | Learned.Predictor(own, (first, second), covariance, errors) ->
            ofTrunk own
            @ [ "mean1", Singles first
                "mean2", Singles second
                "covariance", Singles covariance
                "errors", Numbers errors ]
        | Learned.Mixture(own, count, weights) ->
            ofTrunk own @ [ "components", Datum.whole count; "weights", Singles weights ]
        | Learned.Flow(own, weights, normals) ->
            ofTrunk own @ [ "weights", Singles weights; "draws", Datum.rows normals ]
        | Learned.Classifier(own, weights, reference) ->
            ofTrunk own @ [ "weights", Singles weights; "reference", Datum.rows reference ]
        | Learned.Regressions own ->
            [ "inputs", Datum.part (ofColumns own.Columns)
              "means", Parts(Array.map ofRegressed own.Means)
              "spread", Datum.part (ofRegressed own.Products)
              "errors", Numbers own.ErrorScales
              "floors", Numbers own.VarianceFloors ]
            @ ofUnits own.TargetUnits

    /// Each form has a field that no other has.
    let private learned (part: Part) : Learned =
        let has (name: string) = Part.has name part
        let singles (name: string) = Part.singles name part

        if has "network" then
            Learned.Imported(Part.bytes "network" part)
        elif has "mean1" then
            Learned.Predictor(
                trunk part,
                (singles "mean1", singles "mean2"),
                singles "covariance",
                Part.numbers "errors" part
            )
        elif has "components" then
            Learned.Mixture(trunk part, Part.bounded "components" 256 part, singles "weights")
        elif has "draws" then
            Learned.Flow(trunk part, singles "weights", Part.rows "draws" part)
        elif has "reference" then
            Learned.Classifier(trunk part, singles "weights", Part.rows "reference" part)
        elif has "means" then
            Learned.Regressions
                { Columns = columns (Part.part "inputs" part)
                  Means = Array.map regressed (Part.parts "means" part)
                  Products = regressed (Part.part "spread" part)
                  ErrorScales = Part.numbers "errors" part
                  VarianceFloors = Part.numbers "floors" part
                  TargetUnits = units part }
        else
            Learned.Nothing

    let private ofFeatures (features: Features) : Part =
        Part.create features.Name (ofLearned features.Given)

    let write (stage: LearnedStage) : Part =
        let curve (own: TrainingCurve) =
            Part.create
                own.Name
                [ "training", Numbers(Array.ofList own.Training); "validation", Numbers(Array.ofList own.Validation) ]

        Part.create
            "first-stage"
            [ "data", Datum.part (StoredSpace.ofLayout stage.Layout)
              "features", Datum.optional (Option.map (fst >> ofFeatures) stage.Features)
              "is-continuous", Datum.flag stage.IsContinuous
              "feature-count", Datum.whole (Option.fold (fun _ -> snd) 0 stage.Features)
              "statistic",
              Datum.part (
                  Part.create stage.Statistic.Name (if stage.Estimator.IsSome then [] else ofLearned stage.Learned)
              )
              "estimator",
              Datum.optional (stage.Estimator |> Option.map (fun own -> Part.create own.Name (ofLearned stage.Learned)))
              "guide", Datum.optional (stage.Guide |> Option.map (ofNormal >> Part.create "normal"))
              "directions", Datum.optional (stage.Directions |> Option.map (ofNormal >> Part.create "normal"))
              "filter", Datum.optional (Option.map StoredChoice.ofFilter stage.Filter)
              "misfit", Datum.optional (Option.map (StoredChoice.ofMisfit ofFeatures) stage.Misfit)
              "choice", Datum.optional (Option.map StoredChoice.write stage.Choice)
              "rows", Datum.whole stage.Rows
              "sketch", Datum.optional (Option.map ofSketch stage.Sketch)
              "curves", Parts [| for own in stage.Curves -> curve own |]
              "warnings", ofWarnings stage.Warnings ]

    let read (parts: UserParts) (space: Space) (part: Part) : LearnedStage =
        let statistic, estimator = Part.part "statistic" part, Part.optional "estimator" part

        let features (saved: Part) =
            { UserParts.find "features" (fun (own: Features) -> own.Name) parts.FeatureMaps saved.Kind with
                Given = learned saved }

        { Space = space
          Layout = StoredSpace.layout (Part.part "data" part)
          Features =
            Part.optional "features" part
            |> Option.map (fun saved -> features saved, Part.bounded "feature-count" Layout.maxCells part)
          Statistic = UserParts.find "statistic" (fun (own: Statistic) -> own.Name) parts.Statistics statistic.Kind
          Estimator =
            estimator
            |> Option.map (fun saved ->
                UserParts.find "estimator" (fun (own: Estimator) -> own.Name) parts.Estimators saved.Kind)
          Learned = learned (defaultArg estimator statistic)
          Guide = later "guide" part |> Array.tryHead |> Option.map normal
          Directions = later "directions" part |> Array.tryHead |> Option.map normal
          Filter = later "filter" part |> Array.tryHead |> Option.map StoredChoice.filter
          Misfit = later "misfit" part |> Array.tryHead |> Option.map (StoredChoice.misfit features)
          IsContinuous = Part.flag "is-continuous" part
          Choice = later "choice" part |> Array.tryHead |> Option.map StoredChoice.read
          Rows = Part.whole "rows" part
          Sketch = Part.optional "sketch" part |> Option.map sketch
          Curves =
            [ for own in Part.parts "curves" part ->
                  TrainingCurve(own.Kind, Part.numbers "training" own, Part.numbers "validation" own) ]
          Warnings = warnings part }
