namespace Waldo.IO

open System.Collections.Generic
open Waldo

/// Finds data of a known layout in a file.
module internal Matching =
    /// Numbered columns in the order of a row: draw by draw, and within a draw in the order of `names`.
    let drawSlots (catalogue: Catalogue) (names: string[]) (slots: Slot[]) : Slot[] =
        let numbered =
            slots
            |> Array.choose (fun slot ->
                Names.tryDraw slot.Label |> Option.map (fun (name, draw) -> name, (draw, slot)))
            |> Array.groupBy (fst >> Names.key)
            |> readOnlyDict

        let uses = names |> Array.countBy Names.key |> dict

        // Letter case counts only where it tells two series apart.
        let seriesOf (name: string) =
            let alike = numbered.GetValueOrDefault(Names.key name, [||])
            let exact = alike |> Array.filter (fun (spelling, _) -> spelling = name)
            let repeats = (Array.distinctBy (snd >> fst) alike).Length < alike.Length

            (if uses[Names.key name] > 1 || (repeats && exact.Length > 0) then
                 exact
             else
                 alike)
            |> Array.map snd
            |> Array.sortBy fst

        let series = Array.map seriesOf names

        let draws = series |> Array.collect (Array.map fst)

        if draws.Length > 0 then
            let first, last = min 1 (Array.min draws), Array.max draws

            for name, found in Array.zip names series do
                let gap = found |> Seq.indexed |> Seq.tryFind (fun (i, (draw, _)) -> draw <> first + i)

                match gap with
                | Some(i, (draw, _)) when draw < first + i ->
                    catalogue.Fail $"two columns hold draw {draw} of {Source.quote name}"
                | Some(i, _) -> catalogue.Fail $"there is no column for draw {first + i} of {Source.quote name}"
                | None when found.Length <= last - first ->
                    catalogue.Fail $"there is no column for draw {first + found.Length} of {Source.quote name}"
                | None -> ()

        Array.transpose series |> Array.collect (Array.map snd)

    /// Whether columns are the same two or more steps of each of some names, counted from 0 or 1 with none left out.
    let areNumbered (slots: Slot[]) : bool =
        let parsed = slots |> Array.choose (fun slot -> Names.tryDraw slot.Label)

        match parsed |> Array.groupBy fst |> Array.map (snd >> Array.map snd >> Array.sort) |> Array.distinct with
        | [| steps |] ->
            parsed.Length = slots.Length
            && steps.Length > 1
            && steps[0] <= 1
            && steps = Array.init steps.Length ((+) steps[0])
        | _ -> false

    /// Columns that differ only in their numbers, in the order of those numbers, if there is one such set of this size.
    let tryCellSlots (cells: int) (slots: Slot[]) : Slot[] option =
        let sets =
            slots
            |> Array.map (fun slot -> Names.skeleton slot.Label, slot)
            |> Array.groupBy (fst >> fst)
            |> Array.map snd
            |> Array.filter (fun set -> set.Length = cells && (Array.distinctBy fst set).Length = cells)

        Array.tryExactlyOne sets |> Option.map (Array.sortBy (fst >> snd) >> Array.map snd)

    /// Whether an array's entries have an image's shape, apart from axes of length 1, or are that image flattened.
    let fitsImage (shape: int[]) (entry: int[]) : bool =
        let squeeze = Array.filter ((<>) 1)
        squeeze entry = squeeze shape || entry = [| Layout.cells shape |]

    /// Whether ordered columns that are numbered on each axis, such as p_0_0, span the image's shape.
    let spansShape (shape: int[]) (slots: Slot[]) : bool =
        let places = slots |> Array.map (fun slot -> Array.ofList (snd (Names.skeleton slot.Label)))
        let extents = Array.transpose places |> Array.map (fun axis -> (Array.distinct axis).Length)
        fitsImage shape extents || Array.filter ((<>) 1) extents = [| slots.Length |]

    /// The columns in which Waldo writes a sparse image of this shape.
    let hitSlots (catalogue: Catalogue) (shape: int[]) : Slot[] =
        Seq.initInfinite (Names.ofHit shape)
        |> Seq.takeWhile (fun names -> (catalogue.TryColumn names[0]).IsSome)
        |> Seq.collect catalogue.Columns
        |> Array.ofSeq

    /// The one array that holds the data by position, since arrays do not name their columns.
    let private tryArray (catalogue: Catalogue) (theta: Slot[]) (layout: Layout) : Origin option =
        let fits (entry: int[]) =
            let long = Array.filter ((<>) 1) entry

            match layout.Arrangement with
            | Columns names -> long.Length <= 1 && Layout.cells entry = names.Length
            | Series(names, steps) -> long = Array.filter ((<>) 1) [| steps; names.Length |]
            | Draws [| _ |]
            | Events [| _ |] -> entry.Length > 0 && long.Length <= 1
            | Draws names
            | Events names ->
                (long.Length = 2 && long[1] = names.Length)
                || (entry.Length >= 2 && long.Length = 1 && Array.last entry = names.Length)
            | Image shape
            | SparseImage shape -> fitsImage shape entry

        let originOf (index: int) =
            let field = catalogue.Fields[index]

            match field.Rows with
            | _ when fits field.Shape -> Some(Entry index)
            | Some rows when theta.Length = 0 && float rows * float (Field.size field) <= float Layout.maxCells ->
                if fits (Array.append [| int rows |] field.Shape) then
                    Some(WholeArray index)
                else
                    None
            | _ -> None

        let isCandidate (index: int) (field: Field) =
            (field.Shape.Length > 0 || (field.Rows.IsSome && (catalogue.Fields.Length = 1 || field.Name = "x")))
            && (field.Unusable.IsNone || field.IsUndecodable)
            && not (catalogue.IsParameterArray index || Names.isBookkeeping field.Name)
            && theta |> Array.forall (fun slot -> slot.Field <> index)
            && not (catalogue.Excluded.Fit field.Name)
            && (catalogue.Options.Chosen.IsEmpty || catalogue.Chosen.Fit field.Name)

        let candidates =
            match catalogue.Options.DataArray with
            | Some name -> [ catalogue.Array name ]
            | None ->
                [ for index, field in Array.indexed catalogue.Fields do
                      if isCandidate index field then
                          index ]

        match List.choose originOf candidates with
        | [] ->
            List.iter catalogue.CheckUsable candidates
            None
        | [ origin ] ->
            match origin, layout.Arrangement with
            | (Entry field | WholeArray field), (Columns names | Draws names | Events names | Series(names, _)) ->
                catalogue.CheckUnnamed(field, names)
            | _ -> ()

            Some origin
        | _ -> catalogue.Fail "more than one array could be the data; name the data array"

    /// An array that is wider than the data is more likely another array than one with spare columns.
    let private checkArraysUsedWhole (catalogue: Catalogue) (used: Slot[]) : unit =
        let options, taken = catalogue.Options, HashSet used

        for field in used |> Array.map _.Field |> Array.distinct do
            let spare =
                catalogue.SlotsOf field
                |> Array.filter (fun slot -> not (taken.Contains slot || catalogue.IsExcluded slot))

            if spare.Length > 0 && options.Chosen.IsEmpty then
                catalogue.Fail
                    $"an array has more columns than the data; exclude {Source.some (Seq.map _.Label spare)} if the others are the data"

    /// The steps of a series among single columns: numbered under its channels' names, or else in the file's order.
    let private trySteps (catalogue: Catalogue) (names: string[]) (steps: int) (plain: Slot[]) : Slot[] option =
        let isOfChannel (slot: Slot) =
            Names.tryDraw slot.Label |> Option.exists (fun (name, _) -> Array.exists (Names.same name) names)

        let isData (slot: Slot) =
            if catalogue.Options.Chosen.IsEmpty then
                catalogue.Fields[slot.Field].Unusable.IsNone
                && slot.Label <> ""
                && not (Names.isBookkeeping slot.Label)
            else
                catalogue.Chosen.Fit slot.Label

        match Array.filter isOfChannel plain, Array.filter isData plain with
        | numbered, _ when areNumbered numbered -> Some(drawSlots catalogue names numbered)
        | _, ordered when names.Length = 1 -> Some ordered
        | _ -> None
        |> Option.filter (fun slots -> slots.Length = steps * names.Length)

    let plan (parameters: string[]) (layout: Layout) (catalogue: Catalogue) : Plan =
        let theta = catalogue.Parameters parameters
        let options = catalogue.Options

        let plain =
            [| for index, field in Array.indexed catalogue.Fields do
                   if field.Shape.Length = 0 && options.DataArray.IsNone then
                       yield! catalogue.SlotsOf index |]
            |> Array.except theta
            |> Array.filter (catalogue.IsExcluded >> not)

        let has (name: string) = (catalogue.TryColumn name).IsSome

        let orArray (otherwise: unit -> Origin) =
            tryArray catalogue theta layout |> Option.defaultWith otherwise

        let origin =
            match layout.Arrangement with
            | Columns names ->
                let named () =
                    names
                    |> Array.choose catalogue.TryColumn
                    |> Array.iter (fun slot -> catalogue.CheckUsable slot.Field)

                    let slots = catalogue.Columns names
                    catalogue.CheckDistinct(Array.append parameters names, Array.append theta slots)
                    checkArraysUsedWhole catalogue (Array.append theta slots)
                    Slots slots

                match options.DataArray |> Option.map catalogue.Array with
                | Some array when
                    names
                    |> Array.forall (fun name ->
                        catalogue.TryColumn name |> Option.exists (fun slot -> slot.Field = array))
                    ->
                    named ()
                | Some array ->
                    orArray (fun () ->
                        catalogue.Fail
                            $"{Source.quote catalogue.Fields[array].Name} needs one column for each of {Source.some names}")
                | None -> if Array.exists has names then named () else orArray named
            | Series(names, steps) ->
                match trySteps catalogue names steps plain with
                | Some slots -> Slots slots
                | None ->
                    orArray (fun () ->
                        catalogue.Fail
                            $"""the data is a {layout}: expected {steps * names.Length} columns such as {Source.quote (names[0] + "_1")} and no others, or an array of shape (rows, {steps}, {names.Length}); for one step in each row, use TableOptions.withOneSample (--one-sample)""")
            | Draws names
            | Events names ->
                // A simulator calls its only value x1, and people number the draws of it x1, x2, ...
                let spellings = if names = [| "x1" |] then [ names; [| "x" |] ] else [ names ]

                match
                    spellings
                    |> Seq.map (fun names -> drawSlots catalogue names plain)
                    |> Seq.tryFind (Array.isEmpty >> not)
                with
                | Some slots -> Slots slots
                | None ->
                    orArray (fun () ->
                        if
                            HashSet(plain |> Seq.map (fun slot -> Names.key slot.Label))
                                .IsSupersetOf(Seq.map Names.key names)
                        then
                            Slots(catalogue.Columns names)
                        else
                            catalogue.Fail
                                $"""there are no {layout.Kind} of {Source.some names}: expected columns such as {Source.quote (names[0] + "_1")}, or an array of shape (rows, n, {names.Length}); for one {layout.Kind.TrimEnd 's'} in each row, use TableOptions.withOneSample (--one-sample)""")
            | SparseImage shape when has (Names.ofHit shape 0).[0] -> Hits(hitSlots catalogue shape)
            | Image shape
            | SparseImage shape ->
                match tryCellSlots (Layout.cells shape) plain with
                | Some slots when not (spansShape shape slots) ->
                    catalogue.Fail $"the image's shape is not that of the data, {layout}"
                | Some slots -> Slots slots
                | None ->
                    orArray (fun () ->
                        catalogue.Fail
                            $"no array, and no set of {Layout.cells shape} numbered columns, fits the data, {layout}")

        { Theta = theta; Origin = origin; Layout = layout }
