namespace Waldo

/// The saved form of spaces, derived quantities and layouts.
module internal StoredSpace =
    let private ofAuxiliary (own: Auxiliary) : Part =
        Part.create own.Encoding.Name [ "value", Datum.number own.Nominal; "error", Datum.number own.Error ]

    let private auxiliary (part: Part) : Auxiliary =
        { Nominal = Part.number "value" part
          Error = Part.number "error" part
          Encoding =
            StoredBasics.named
                "scale"
                [ for own in [ Transform.linear; Transform.logarithmic ] -> own.Name, own ]
                part.Kind }

    let private ofAxis (own: Axis) : Part =
        Part.create
            "axis"
            [ "name", Datum.text own.Name
              "lower", Datum.number own.Lower
              "upper", Datum.number own.Upper
              "log", Datum.flag own.IsLog
              "integer", Datum.flag own.IsInteger
              "nuisance", Datum.flag own.IsNuisance
              "periodic", Datum.flag own.IsPeriodic
              "categories", Texts(Array.ofList own.Categories)
              "condition", Datum.flag own.IsCondition
              "searched", Datum.flag own.IsSearched
              "measured", Datum.optional (Option.map ofAuxiliary own.Auxiliary) ]

    let private axis (own: Part) : Axis =
        let name, is = Part.text "name" own, (fun (flag: string) -> Part.has flag own && Part.flag flag own)

        Axis
            { Title = name
              Bounds = Part.number "lower" own, Part.number "upper" own
              IsLog = Part.flag "log" own
              Kind =
                match if Part.has "categories" own then Part.texts "categories" own else [||] with
                | [||] when is "periodic" -> Takes.Periodic
                | [||] -> if Part.flag "integer" own then Takes.Whole else Takes.Real
                | labels -> Takes.Labelled(Categories.check name labels)
              Role =
                if Part.flag "nuisance" own then Role.Nuisance
                elif is "searched" then Role.Searched
                elif is "condition" then Role.Condition
                else Role.Interest
              Auxiliary = StoredBasics.later "measured" own |> Array.tryHead |> Option.map auxiliary }

    let ofSpace (space: Space) : Part =
        let rule =
            function
            | Linear(weights, limit) -> Part.create "linear" [ "weights", Numbers weights; "limit", Datum.number limit ]
            | Named(name, _) -> Part.create (Problem.userName name) []

        Part.create
            "space"
            [ "axes", Parts(Array.map ofAxis space.AxisArray)
              "constraints", Parts [| for own in space.Constraints -> rule own |] ]

    let space (parts: UserParts) (part: Part) : Space =
        let rule (own: Part) =
            if own.Kind = "linear" then
                Linear(Part.numbers "weights" own, Part.number "limit" own)
            else
                UserParts.find
                    "constraint"
                    (function
                    | Named(name, _) -> Problem.userName name
                    | Linear _ -> "")
                    parts.Constraints
                    own.Kind

        let axes = Array.map axis (Part.parts "axes" part)
        Space.box [ for own in axes -> own.Name, own.Lower, own.Upper ] |> ignore
        Space(axes, [ for own in Part.parts "constraints" part -> rule own ])

    let ofLayout (layout: Layout) : Part =
        Part.create
            layout.Kind
            [ "names", Texts(Array.ofList layout.Names)
              "shape", Datum.wholes layout.Shape
              "categories",
              Parts [| for name, labels in layout.Labelled -> Part.create name [ ("labels", Texts labels) ] |] ]

    let layout (part: Part) : Layout =
        Layout.ofKind part.Kind (Part.texts "names" part) (Part.wholes "shape" part)
        |> Option.defaultWith (fun () -> Problem.damaged $"its data has the unknown layout '{part.Kind}'")
        |> Array.foldBack
            (fun (own: Part) -> Layout.withCategories own.Kind (Part.texts "labels" own))
            (StoredBasics.later "categories" part)

    let ofQuantity (own: Quantity) : Part =
        let range = [ "axis", Datum.part (ofAxis own.Axis) ]

        match own.Definition.Formula with
        | Some formula -> Part.create "formula" (("formula", Datum.text formula) :: range)
        | None -> Part.create (Problem.userName own.Axis.Name) range

    let quantity (parts: UserParts) (space: Space) (part: Part) : Quantity =
        let range = axis (Part.part "axis" part)

        let definition =
            if part.Kind = "formula" then
                Derived.ofFormula range.Name (Part.text "formula" part)
            else
                UserParts.find
                    "derived quantity"
                    (fun (own: Derived) -> Problem.userName own.Name)
                    parts.Quantities
                    part.Kind

        { Definition = definition
          Axis = range
          Of = definition.Bind space.Unknown }
