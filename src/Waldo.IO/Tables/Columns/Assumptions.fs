namespace Waldo.IO

open Waldo

/// Says what a plan takes for granted because the file does not show it.
module internal Assumptions =
    let private byPosition (files: string) (array: Field) (names: string[]) : Warning =
        Warning(
            "by-position",
            $"{files}: the array {Source.quote array.Name} does not name its columns, so they are taken in order as {Source.some names}. Check that order."
        )

    /// Whether slots were found under these names, and not by their order.
    let private areNamed (names: string[]) (slots: Slot[]) : bool =
        names.Length = slots.Length
        && Array.forall2 (fun name slot -> Names.same name slot.Label) names slots

    let private ofParameters (files: string) (parameters: string[]) (catalogue: Catalogue) (plan: Plan) : Warning list =
        [ if
              parameters.Length > 1
              && not (areNamed parameters plan.Theta)
              && plan.Theta |> Array.forall (fun slot -> slot.Field = plan.Theta[0].Field)
          then
              byPosition files catalogue.Fields[plan.Theta[0].Field] parameters ]

    let private ofData (files: string) (catalogue: Catalogue) (plan: Plan) : Warning list =
        match plan.Origin, Array.ofList plan.Layout.Names with
        | (Entry index | WholeArray index), names when names.Length > 0 ->
            let array = catalogue.ShortName index

            [ match names with
              | _ when Array.forall2 Names.same names (catalogue.ValueNames(index, names.Length)) -> ()
              | [| only |] when array = "x" || Names.same only array || catalogue.Options.DataArray.IsSome -> ()
              | [| only |] ->
                  Warning(
                      "by-position",
                      $"{files}: there is no column {Source.quote only}, so the array {Source.quote array} is taken for it."
                  )
              | _ -> byPosition files catalogue.Fields[index] names ]
        | Slots slots, _ when plan.Layout.Arrangement.IsSeries && not (Matching.areNumbered slots) ->
            [ Warning(
                  "by-position",
                  $"{files}: the columns from {Source.quote slots[0].Label} to {Source.quote (Array.last slots).Label} are taken in the file's order as the steps of one series. Check that order."
              ) ]
        | _ -> []

    /// Observed samples of one draw each are far more often one sample, with a draw on each line.
    let private ofSamples (files: string) (catalogue: Catalogue) (plan: Plan) : Warning list =
        let width =
            match plan.Origin with
            | Slots slots -> slots.Length
            | Entry index when catalogue.Fields[index].Rows.IsSome -> Field.size catalogue.Fields[index]
            | _ -> 0

        [ if plan.Theta.Length = 0 && Layout.isList plan.Layout && width = plan.Layout.Names.Length then
              Warning(
                  "single-draws",
                  $"{files}: each row is read as a sample of one {plan.Layout.Kind.TrimEnd 's'}. If the rows are the {plan.Layout.Kind} of one sample, use TableOptions.withOneSample (--one-sample)."
              ) ]

    let about (files: string) (parameters: string[]) (catalogue: Catalogue) (plan: Plan) : Warning list =
        ofParameters files parameters catalogue plan
        @ ofData files catalogue plan
        @ ofSamples files catalogue plan
