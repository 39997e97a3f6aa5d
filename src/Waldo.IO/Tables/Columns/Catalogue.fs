namespace Waldo.IO

open System.Collections.Generic
open Waldo

/// One number of each row: a column of a table, or a column of an array.
type internal Slot = { Label: string; Field: int; Element: int }

/// Where a row's data comes from.
type internal Origin =
    | Slots of Slot[]
    /// Pairs of a cell's index and its value, padded with missing values.
    | Hits of Slot[]
    /// All of a row's entry in an array.
    | Entry of field: int
    /// A whole array, which is one observation.
    | WholeArray of field: int

/// How to make rows from a file.
type internal Plan = { Theta: Slot[]; Origin: Origin; Layout: Layout }

/// A file's columns and arrays, by name.
[<Sealed>]
type internal Catalogue(options: TableOptions, source: Source) =
    // Draws, events and series have two axes, so an array that has those two and others of length 1 does without the others.
    let fields =
        source.Fields
        |> Array.map (fun field ->
            match options.Form, Array.filter ((<>) 1) field.Shape with
            | (AsDraws | AsEvents | AsSeries), ([| _; _ |] as shape) -> { field with Shape = shape }
            | _ -> field)

    let shortName (field: Field) : string =
        defaultArg field.ShortName (Names.leaf field.Name)

    // An array in a group goes by its own name, unless another has that name too.
    let shortNames =
        let uses = fields |> Array.countBy (shortName >> Names.key) |> dict

        [| for field in fields ->
               let isGrouped = field.Rows.IsSome || field.ShortName.IsSome

               if isGrouped && uses[Names.key (shortName field)] = 1 then
                   shortName field
               else
                   field.Name |]

    let hasColumns (field: Field) : bool =
        Field.isFlat field && Field.size field <= TableLimits.columns

    let valueNames (index: int) (count: int) : string[] =
        if fields[index].Labels.Length = count then
            fields[index].Labels
        else
            Array.init count (Names.element shortNames[index])

    let slotsOf (index: int) : Slot[] =
        let field = fields[index]

        let slot (element: int) (label: string) =
            { Label = label; Field = index; Element = element }

        if field.Shape.Length > 0 && hasColumns field then
            valueNames index (Field.size field) |> Array.mapi slot
        else
            [| slot 0 shortNames[index] |]

    let byName =
        lazy
            (let table = Dictionary<string, Slot list>()

             let add (name: string) (slot: Slot) =
                 let key = Names.key name
                 let known = table.GetValueOrDefault(key, [])
                 table[key] <- if List.tryHead known = Some slot then known else slot :: known

             if
                 fields |> Array.sumBy (fun field -> int64 (min (Field.size field) TableLimits.columns)) >
                     16L * int64 TableLimits.columns
             then
                 Problem.fail $"{source.Path} has more than the limit of {Problem.count TableLimits.columns} columns."

             for index in 0 .. fields.Length - 1 do
                 for slot in slotsOf index do
                     add slot.Label slot

                     if Field.size fields[index] = 1 then
                         add fields[index].Name slot

             table)

    let namesOf (slot: Slot) : string list =
        [ slot.Label; fields[slot.Field].Name; shortNames[slot.Field] ]

    let spellings =
        lazy (HashSet(Seq.init fields.Length slotsOf |> Seq.concat |> Seq.collect namesOf |> Seq.map _.Trim()))

    let chosen, excluded = Patterns(options.Chosen, spellings), Patterns(options.Excluded, spellings)

    member _.Path: string = source.Path
    member _.Options: TableOptions = options
    member _.Fields: Field[] = fields
    member _.ShortName(field: int) : string = shortNames[field]
    member _.SlotsOf(field: int) : Slot[] = slotsOf field

    /// Whether a slot is one number, and not an array of several axes.
    member _.IsNumber(slot: Slot) : bool = hasColumns fields[slot.Field]

    /// The names of the `count` places on an array's last axis: the file's, or else x1, x2, ...
    member _.ValueNames(field: int, count: int) : string[] = valueNames field count

    /// The names that a column goes by: its own, and those of its array.
    member _.NamesOf(slot: Slot) : string list = namesOf slot

    member _.Chosen: Patterns = chosen
    member _.Excluded: Patterns = excluded

    member _.IsExcluded(slot: Slot) : bool =
        not options.Excluded.IsEmpty && List.exists excluded.Fit (namesOf slot)

    /// Raises an error that ends with what the file holds.
    member _.Fail(problem: string) : 'a =
        let describe (field: Field) =
            if field.Shape.Length = 0 then
                field.Name
            else
                $"""{field.Name} (rows, {Problem.list (Seq.map string field.Shape)})"""

        let hint =
            match fields |> Array.tryFind _.Unusable.IsNone, Array.tryHead fields with
            | _ when
                fields
                |> Array.exists (fun field -> Array.exists Source.isMisencoded [| field.Name; yield! field.Labels |])
                ->
                $" A name {Source.misencoded}."
            | None, Some { Name = name; Unusable = Some reason; ShortName = Some _ } ->
                $" {Source.quote name} {reason}."
            | _ -> ""

        Problem.fail $"{source.Path}: {problem}. It holds {Source.some (Seq.map describe fields)}.{hint}"

    member _.CheckUsable(field: int) : unit =
        for reason in Option.toList fields[field].Unusable do
            Problem.fail $"{source.Path}: {Source.quote fields[field].Name} {reason}, so it cannot be read as numbers."

    member this.TryColumn(name: string) : Slot option =
        match byName.Value.GetValueOrDefault(Names.key name, []) |> List.filter this.IsNumber with
        | [] -> None
        | [ slot ] -> Some slot
        | slots ->
            match slots |> List.filter (fun slot -> slot.Label.Trim() = name.Trim()) with
            | [ exact ] -> Some exact
            | [] ->
                Problem.fail
                    $"{source.Path}: {Source.quote name} could be any of {Source.some (List.rev slots |> List.map _.Label)}. Give the exact name."
            | _ -> Problem.fail $"{source.Path}: more than one column is called {Source.quote name}. Rename one."

    /// Refuses one column that would stand for two names, as `n` would for both `N` and `n`.
    member this.CheckDistinct(names: string[], slots: Slot[]) : unit =
        let taken = Dictionary<Slot, string>()

        for name, slot in Array.zip names slots do
            if not (taken.TryAdd(slot, name)) && taken[slot] <> name && Names.same taken[slot] name then
                this.Fail $"there is no column {Source.quote (if name = slot.Label then taken[slot] else name)}"

    /// The named columns, all of which must be there and hold numbers.
    member this.Columns(names: string[]) : Slot[] =
        match names |> Array.filter (fun name -> (this.TryColumn name).IsNone) with
        | [||] ->
            let slots = Array.choose this.TryColumn names
            slots |> Array.iter (fun slot -> this.CheckUsable slot.Field)
            this.CheckDistinct(names, slots)
            slots
        | missing -> this.Fail $"there is no column {Source.some missing}"

    /// The array with a path, or else the only one whose path ends in that name.
    member this.Array(name: string) : int =
        let find (part: string -> string) =
            let all =
                Patterns([ name.TrimStart '/' ], lazy (HashSet(fields |> Seq.map (fun field -> part field.Name))))

            List.filter (fun i -> all.Spell(part fields[i].Name)) [ 0 .. fields.Length - 1 ]

        match find id, find Names.leaf with
        | [ index ], _
        | [], [ index ] ->
            this.CheckUsable index
            index
        | [], [] -> this.Fail $"there is no array {Source.quote name}"
        | _ -> this.Fail $"more than one array is called {Source.quote name}; give its full path"

    /// Whether a field is an array of parameters, which is never data unless it is named as data.
    member _.IsParameterArray(index: int) : bool =
        let field = fields[index]

        match options.ParameterArray with
        | Some name -> Names.same (name.TrimStart '/') field.Name || Names.same name (Names.leaf field.Name)
        | None -> Names.isParameterArray field.Name && (field.Rows.IsSome || field.Shape.Length > 0)

    /// Refuses to let an array's columns stand for these names in order if the file gives them other names. Names
    /// that only count, as x1 and x2 do, are positions themselves.
    member this.CheckUnnamed(index: int, names: string[]) : unit =
        let field, areSame = fields[index], Array.forall2 Names.same names

        if
            field.Labels.Length = names.Length
            && not (areSame field.Labels || areSame (Layout.defaultNames names.Length))
        then
            this.Fail
                $"the columns of {Source.quote field.Name} are {Source.some field.Labels}, not {Source.some names}"

    /// The parameters: by name if the file has those names, or else the columns of the parameter array in order.
    member this.Parameters(names: string[]) : Slot[] =
        let inOrder (index: int) =
            this.CheckUsable index

            if not (Field.isFlat fields[index]) || Field.size fields[index] <> names.Length then
                this.Fail $"{Source.quote fields[index].Name} needs one column for each of {Problem.list names}"

            match slotsOf index with
            | slots when names |> Array.forall (fun name -> Array.exists (Names.same name) fields[index].Labels) ->
                names |> Array.map (fun name -> slots |> Array.find (fun slot -> Names.same name slot.Label))
            | slots ->
                this.CheckUnnamed(index, names)
                slots

        match options.ParameterArray, List.filter this.IsParameterArray [ 0 .. fields.Length - 1 ] with
        | _ when names.Length = 0 -> [||]
        | _, []
        | None, _ when names |> Array.exists (fun name -> (this.TryColumn name).IsSome) -> this.Columns names
        | Some name, _ -> inOrder (this.Array name)
        | None, [ index ] -> inOrder index
        | None, [] when fields |> Array.forall (fun field -> field.Shape.Length = 0) -> this.Columns names
        | None, _ -> this.Fail $"there is no column {Source.some names}; name the array that holds the parameters"
