namespace Waldo.IO

open System
open Waldo

/// A column or array that a file holds and Waldo did not use.
[<Sealed>]
type IgnoredColumn internal (name: string, reason: string, isSurprise: bool) =
    /// The column's name; empty if it has none.
    member _.Name: string = name

    /// Why it was left out, as a phrase that follows the name, such as "is a running counter".
    member _.Reason: string = reason

    /// Whether Waldo decided this, and not the user.
    member internal _.IsSurprise: bool = isSurprise

    /// The name and the reason.
    override _.ToString() : string =
        (if name = "" then "a column" else Source.quote name) + " " + reason

/// Decides which of a file's columns are data, and what layout they have.
module internal Selection =
    /// Whether the user asked for a column by its full name, which overrides every suspicion.
    let isNamed (catalogue: Catalogue) (slot: Slot) : bool =
        let field = catalogue.Fields[slot.Field]

        catalogue.Chosen.Spell slot.Label
        || catalogue.Chosen.Spell field.Name
        || catalogue.Options.Labelled |> List.exists (fst >> Names.same field.Name)
        || (catalogue.Options.DataArray.IsSome && field.Shape.Length = 0)

    let private reasonToIgnore
        (catalogue: Catalogue)
        (theta: Slot[])
        (dataArray: int option)
        (slot: Slot)
        : IgnoredColumn option =
        let options, field = catalogue.Options, catalogue.Fields[slot.Field]

        let asked (reason: string) =
            Some(IgnoredColumn(slot.Label, reason, false))

        let decided (reason: string) =
            Some(IgnoredColumn(field.Name, reason, true))

        let rows = catalogue.Fields[(defaultArg (Array.tryHead theta) slot).Field].Rows

        match field.Unusable with
        | _ when catalogue.IsExcluded slot -> asked "is excluded"
        | _ when dataArray |> Option.exists ((<>) slot.Field) ->
            Some(IgnoredColumn(field.Name, "is not the data array", false))
        | _ when not (options.Chosen.IsEmpty || List.exists catalogue.Chosen.Fit (catalogue.NamesOf slot)) ->
            asked "is not among the chosen columns"
        | None when Source.isMisencoded slot.Label ->
            Problem.fail $"{catalogue.Path}: the name {Source.quote slot.Label} {Source.misencoded}."
        | _ when dataArray.IsSome || isNamed catalogue slot -> None
        | _ when field.Name = "" -> decided "has no name, like a row index"
        | Some reason when field.IsUndecodable && (field.Rows.IsNone || field.Rows = rows) ->
            Problem.fail $"{catalogue.Path}: {Source.quote field.Name} {reason}. Save the file again, or exclude it."
        | Some reason -> decided reason
        | _ when field.Rows <> rows ->
            decided $"has {defaultArg field.Rows 0L} rows, and the parameters have {defaultArg rows 0L}"
        | _ when catalogue.IsParameterArray slot.Field ->
            Some(IgnoredColumn(slot.Label, "is part of the parameter array", true))
        | _ when Names.isBookkeeping field.Name -> decided "is named like bookkeeping"
        | _ when Names.isWeight field.Name ->
            Problem.fail
                $"{catalogue.Path}: {Source.quote field.Name} may be a measurement or the row's weight, and Waldo counts all rows equally. Name it as a data column, or exclude it."
        | _ -> None

    /// The array that the slots are all of, if they are.
    let private tryOneArray (catalogue: Catalogue) (slots: Slot[]) : int option =
        let field = slots[0].Field

        if catalogue.Fields[field].Shape.Length > 0 && slots = catalogue.SlotsOf field then
            Some field
        else
            None

    /// Draws, events or steps, as the user knows them by `kind`. `layoutOf` gets their number and their values' names.
    let private repeated
        (kind: string)
        (layoutOf: int -> string[] -> Layout)
        (catalogue: Catalogue)
        (slots: Slot[])
        : Origin * Layout =
        match tryOneArray catalogue slots with
        | Some index ->
            match catalogue.Fields[index] with
            | { Shape = [| count |] } -> Entry index, layoutOf count [| catalogue.ShortName index |]
            | { Shape = [| count; width |] } when width <= TableLimits.columns ->
                Entry index, layoutOf count (catalogue.ValueNames(index, width))
            | _ -> catalogue.Fail $"an array of {kind} must have the shape (rows, n) or (rows, n, d)"
        | None ->
            let nameOf (slot: Slot) =
                match Names.tryDraw slot.Label with
                | Some(name, _) when catalogue.Fields[slot.Field].Shape.Length = 0 -> name
                | _ ->
                    catalogue.Fail
                        $"{kind} are one array, or numbered columns such as x_1, x_2; exclude {Source.quote catalogue.Fields[slot.Field].Name}, or name the data array"

            // Names that differ only in letter case are one series, unless they number the same draw.
            let spellings = Array.map nameOf slots

            let clashing =
                Array.map2 (fun name slot -> Names.key name, Option.map snd (Names.tryDraw slot.Label)) spellings slots
                |> Array.countBy id
                |> Array.choose (fun ((key, _), count) -> if count > 1 then Some key else None)
                |> Set.ofArray

            let names =
                spellings
                |> Array.distinctBy (fun name ->
                    Names.key name, (if clashing.Contains(Names.key name) then name else ""))

            Slots(Matching.drawSlots catalogue names slots), layoutOf (slots.Length / names.Length) names

    let private draws: Catalogue -> Slot[] -> Origin * Layout = repeated "draws" (fun _ -> Layout.draws)
    let private events: Catalogue -> Slot[] -> Origin * Layout = repeated "events" (fun _ -> Layout.events)

    let private series (catalogue: Catalogue) (slots: Slot[]) : Origin * Layout =
        if
            slots |> Array.forall (fun slot -> catalogue.Fields[slot.Field].Shape.Length = 0)
            && not (Matching.areNumbered slots)
        then
            Slots slots, Layout.series slots.Length [ "x" ]
        else
            repeated "steps" Layout.series catalogue slots

    let private image (catalogue: Catalogue) (shape: int[]) (sparse: bool) (slots: Slot[]) : Origin * Layout =
        let layoutOf (shape: int[]) =
            if sparse then Layout.sparseImage shape else Layout.image shape

        let extents = String.Join(" x ", shape)

        match tryOneArray catalogue slots, slots |> Array.tryPick (fun slot -> Names.tryHitShape slot.Label) with
        | Some index, _ ->
            let stored = catalogue.Fields[index].Shape

            let layout =
                layoutOf (
                    if shape.Length > 0 then shape
                    elif stored.Length > 3 then Array.filter ((<>) 1) stored
                    else stored
                )

            if not (Matching.fitsImage (Array.ofList layout.Shape) stored) then
                catalogue.Fail $"{Source.quote catalogue.Fields[index].Name} does not hold images of {extents}"

            Entry index, layout
        | None, Some named when sparse && (shape.Length = 0 || shape = named) ->
            let hits = Matching.hitSlots catalogue named

            if hits.Length <> slots.Length then
                catalogue.Fail "a sparse image cannot have other data beside it; exclude the other columns"

            Hits hits, layoutOf named
        | None, _ ->
            match Matching.tryCellSlots slots.Length slots with
            | Some ordered when Array.forall catalogue.IsNumber ordered ->
                let last = Array.last ordered

                if shape.Length = 0 && not (Names.isWrittenCell last.Label) then
                    catalogue.Fail "columns do not show an image's shape; give the shape"

                let layout =
                    layoutOf (
                        if shape.Length > 0 then
                            shape
                        else
                            Array.ofList (snd (Names.skeleton last.Label))
                    )

                if Layout.cells (Array.ofList layout.Shape) <> slots.Length then
                    catalogue.Fail $"{slots.Length} data columns do not fill the {layout}"

                if not (Matching.spansShape (Array.ofList layout.Shape) ordered) then
                    catalogue.Fail $"the columns are numbered for another shape than that of the {layout}"

                Slots ordered, layout
            | _ -> catalogue.Fail "an image is one array, or columns that differ only in their numbers; choose the data"

    let private arrange (catalogue: Catalogue) (slots: Slot[]) : Origin * Layout =
        let labels = slots |> Array.map _.Label

        match catalogue.Options.Form, slots |> Array.tryFind (catalogue.IsNumber >> not) with
        | AsDraws, _ -> draws catalogue slots
        | AsEvents, _ -> events catalogue slots
        | AsSeries, _ -> series catalogue slots
        | AsImage(shape, sparse), _ -> image catalogue shape sparse slots
        | Undeclared, Some slot ->
            catalogue.Fail
                $"{Source.quote slot.Label} could be draws or an image, or events or a series; declare the data as one of those, or exclude it"
        | Undeclared, None when Array.forall Names.isWrittenDraw labels -> draws catalogue slots
        | Undeclared, None when Array.forall Names.isWrittenEvent labels -> events catalogue slots
        | Undeclared, None when Array.forall Names.isWrittenStep labels -> series catalogue slots
        | Undeclared, None when Array.forall Names.isWrittenCell labels -> image catalogue [||] false slots
        | Undeclared, None when labels |> Array.exists (Names.tryHitShape >> Option.isSome) ->
            image catalogue [||] true slots
        | Undeclared, None -> Slots(catalogue.Columns labels), Layout.columns labels

    let noData (path: string) (ignored: IgnoredColumn seq) : 'a =
        let reasons = ignored |> Seq.truncate 6 |> Seq.map (fun column -> $"; {column}") |> String.concat ""

        Problem.fail
            $"{path}: no data column is left beside the parameters{reasons}. Name the data columns to use them."

    let plan (parameters: string[]) (catalogue: Catalogue) : Plan * IgnoredColumn list =
        let options = catalogue.Options
        let theta = catalogue.Parameters parameters
        let dataArray = options.DataArray |> Option.map catalogue.Array
        let others = Array.init catalogue.Fields.Length catalogue.SlotsOf |> Array.concat
        let candidates = Array.except theta others

        let unused (patterns: Patterns) (slots: Slot[]) =
            patterns.Unused(slots |> Seq.collect catalogue.NamesOf |> Array.ofSeq)

        for pattern in unused catalogue.Chosen candidates do
            catalogue.Fail $"no column beside the parameters matches the data column {Source.quote pattern}"

        let verdicts = candidates |> Array.map (fun slot -> slot, reasonToIgnore catalogue theta dataArray slot)
        let ignored = verdicts |> Seq.choose snd |> Seq.distinctBy string |> List.ofSeq

        // A mistyped exclusion would let the column that was meant into the data.
        for pattern in unused catalogue.Excluded others do
            if not (pattern.Contains '*') then
                catalogue.Fail $"there is no column {Source.quote pattern} to exclude"

        match
            [| for slot, verdict in verdicts do
                   if verdict.IsNone then
                       slot |]
        with
        | [||] -> noData catalogue.Path ignored
        | slots ->
            let origin, layout = arrange catalogue slots
            { Theta = theta; Origin = origin; Layout = layout }, ignored

    /// Why a column's values show that it is not data, if they do.
    let reasonInValues (path: string) (name: string) (rows: float[][]) (column: int) : string option =
        let value (row: int) = rows[row][column]

        let all (test: int -> bool) =
            Seq.forall test (seq { 0 .. rows.Length - 1 })

        if all (value >> Double.IsNaN) then
            Some "has no finite value"
        elif rows.Length >= 8 && all (value >> Double.IsInteger) then
            let values = Numeric.column column rows
            let steps = Array.init (rows.Length - 1) (fun row -> values[row + 1] - values[row])
            let usual = (Numeric.sorted steps)[steps.Length / 2]
            let regular = steps |> Array.sumBy (fun step -> if step = usual then 1 else 0)
            let ascending = Numeric.sorted values

            // A counter may skip or start again now and then, or have been shuffled with its rows.
            if
                (usual <> 0.0 && 10 * regular >= 9 * steps.Length)
                || all (fun row -> ascending[row] = ascending[0] + float row)
            then
                Some "is a running counter"
            elif rows.Length >= 20 && steps |> Array.forall (fun step -> step > 0.0) then
                Problem.fail
                    $"{path}: {Source.quote name} is a whole number that rises in every row, like an index or a time stamp. Name it as a data column, or exclude it."
            else
                None
        else
            None
