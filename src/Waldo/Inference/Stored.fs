namespace Waldo

/// Spaces, layouts, warnings and training curves as parts of a model.
module internal Stored =
    let ofSpace (space: Space) : Part =
        let axis (own: Axis) =
            Part.create
                "axis"
                [ "name", Datum.text own.Name
                  "lower", Datum.number own.Lower
                  "upper", Datum.number own.Upper
                  "log", Datum.flag own.IsLog
                  "integer", Datum.flag own.IsInteger
                  "nuisance", Datum.flag own.IsNuisance ]

        let rule =
            function
            | Linear(weights, limit) -> Part.create "linear" [ "weights", Numbers weights; "limit", Datum.number limit ]
            | Named(name, _) -> Part.create (Part.userKind name) []

        Part.create
            "space"
            [ "axes", Parts(Array.map axis space.AxisArray)
              "constraints", Parts [| for own in space.Constraints -> rule own |] ]

    let space (parts: UserParts) (part: Part) : Space =
        let axis (own: Part) =
            Axis(
                Part.text "name" own,
                Part.number "lower" own,
                Part.number "upper" own,
                Part.flag "log" own,
                Part.flag "integer" own,
                Part.flag "nuisance" own
            )

        let rule (own: Part) =
            if own.Kind = "linear" then
                Linear(Part.numbers "weights" own, Part.number "limit" own)
            else
                UserParts.find
                    "constraint"
                    (function
                    | Named(name, _) -> Part.userKind name
                    | Linear _ -> "")
                    parts.Constraints
                    own.Kind

        let axes = Array.map axis (Part.parts "axes" part)
        Space.box [ for own in axes -> own.Name, own.Lower, own.Upper ] |> ignore
        Space(axes, [ for own in Part.parts "constraints" part -> rule own ])

    let ofLayout (layout: Layout) : Part =
        Part.create layout.Kind [ "names", Texts(Array.ofList layout.Names); "shape", Datum.wholes layout.Shape ]

    let layout (part: Part) : Layout =
        match part.Kind with
        | "columns" -> Layout.columns (Part.texts "names" part)
        | "draws" -> Layout.draws (Part.texts "names" part)
        | "image" -> Layout.image (Part.wholes "shape" part)
        | "sparse-image" -> Layout.sparseImage (Part.wholes "shape" part)
        | other -> Part.damaged $"its data has the unknown layout '{other}'"

    let ofWarnings (warnings: Warning seq) : Datum =
        Parts [| for warning in warnings -> Part.create warning.Code [ "message", Datum.text warning.Message ] |]

    let warnings (part: Part) : Warning list =
        [ for own in Part.parts "warnings" part -> Warning(own.Kind, Part.text "message" own) ]

    let ofCurves (curves: TrainingCurve seq) : Datum =
        Parts
            [| for curve in curves |> Seq.sortBy _.Name ->
                   Part.create
                       curve.Name
                       [ "training", Numbers(Array.ofList curve.Training)
                         "validation", Numbers(Array.ofList curve.Validation) ] |]

    let curves (part: Part) : TrainingCurve list =
        [ for own in Part.parts "curves" part ->
              TrainingCurve(own.Kind, Part.numbers "training" own, Part.numbers "validation" own) ]
