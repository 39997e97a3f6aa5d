namespace Waldo.IO

open System
open Waldo

/// The frames and series that pandas' `to_hdf` writes, as named columns. Each is a group, in which columns of one type
/// share a block and their names are kept apart from them.
module internal Pandas =
    /// Opens a member of the group, by name.
    type private Children = string -> Hdf5Object option

    let private child (children: Children) (name: string) : Hdf5Object =
        children name
        |> Option.defaultWith (fun () -> Hdf5File.unsupported $"is a pandas table without its '{name}'")

    let private levels: string =
        "is a pandas table whose columns have several levels, or names that are not text (give each one plain name)"

    /// pandas stores times as integers and categories as codes, which are not the numbers that it shows.
    let private checkKind (kind: string option) (part: Member) : Member =
        match defaultArg kind "" with
        | "category" -> StoredArray.refused "holds pandas categories" part.Field.Name
        | time when
            [ "date"; "time"; "period" ]
            |> List.exists (fun word -> time.StartsWith(word, StringComparison.Ordinal))
            ->
            StoredArray.refused "holds times" part.Field.Name
        | _ -> part

    /// The name in an attribute, where None is pickled.
    let private tryName (attributes: Attributes) : string option =
        Attributes.text "name" attributes |> Option.filter ((<>) "N.")

    /// A block's columns, each with its name.
    let private split (names: string[]) (rows: StoredRows seq) (block: Member) : (string * StoredArray)[] =
        if names.Length > TableLimits.columns then
            Hdf5File.unsupported $"has more than the limit of {Problem.count TableLimits.columns} columns"
        elif block.Field.Unusable.IsNone && Field.size block.Field <> names.Length then
            StoredArray.damaged "A pandas block does not have one column for each of its names."

        names |> Array.mapi (fun i name -> name, StoredArray.create [| StoredArray.column i block |] rows)

    /// In the fixed format, the columns that a dataset holds.
    let private block (path: string) (names: string[]) (object: Hdf5Object) : (string * StoredArray)[] =
        let attributes, array =
            Hdf5Object.attributes object, Hdf5Array.ofDataset (Hdf5Dataset.parse path object)

        let part =
            match array.Members with
            | _ when Attributes.text "PSEUDOATOM" attributes = Some "object" ->
                StoredArray.refused "holds text, or other Python objects" path
            | _ when (attributes "shape").IsSome -> StoredArray.refused "is empty" path
            | [| whole |] when whole.Field.Shape.Length = 0 || Attributes.number "transposed" attributes = Some 1.0 ->
                whole
                |> checkKind (Attributes.text "value_type" attributes)
                |> checkKind (Attributes.text "kind" attributes)
                |> checkKind (Attributes.text "index_class" attributes)
            | _ -> StoredArray.refused "holds complex numbers, or is in a pandas layout that Waldo does not read" path

        split names array.Rows part

    /// The index as columns, if it has names, as after `set_index`. Each level of several is stored as codes.
    let private index
        (path: string)
        (group: Attributes)
        (children: Children)
        (axis: string)
        : (string * StoredArray)[] =
        let level (number: int) =
            let table = child children $"{axis}_level{number}"

            [| for name in Option.toArray (tryName (Hdf5Object.attributes table)) do
                   let _, codes = (block path [| name |] (child children $"{axis}_label{number}"))[0]
                   let _, kind = (block path [| name |] table)[0]

                   match kind.Members[0].Field.Unusable, lazy Hdf5Dataset.values (Hdf5Dataset.parse path table) with
                   | None, Lazy(Metadata.Numbers values) ->
                       let meaning (code: float) =
                           if code < 0.0 then nan else values[int code]

                       name,
                       { codes with
                           Members = [| { codes.Members[0] with Meaning = Some meaning } |] }
                   | reason, _ -> name, StoredArray.unreadable (defaultArg reason "holds text") name |]

        match Attributes.number $"{axis}_nlevels" group with
        | Some count -> Seq.init (int count) level |> Array.concat
        | None ->
            let object = child children axis

            tryName (Hdf5Object.attributes object)
            |> Option.fold (fun _ name -> block path [| name |] object) [||]

    let private fixedFrame
        (path: string)
        (group: Attributes)
        (children: Children)
        : string[] * (string * StoredArray)[] =
        let names (name: string) =
            match children name |> Option.map (Hdf5Dataset.parse path >> Hdf5Dataset.values) with
            | Some(Metadata.Texts _ as texts) -> Metadata.texts texts
            | Some(Metadata.Numbers numbers) -> Array.map string numbers
            | _ -> Hdf5File.unsupported levels

        names "axis0",
        [| yield! index path group children "axis1"
           for number in 0 .. int (defaultArg (Attributes.number "nblocks" group) 0.0) - 1 do
               yield! block path (names $"block{number}_items") (child children $"block{number}_values") |]

    /// The table format is one dataset of records, whose members are the index, blocks and single columns.
    let private table (path: string) (group: Attributes) (children: Children) : string[] * (string * StoredArray)[] =
        let object = child children "table"

        let attributes, array =
            Hdf5Object.attributes object, Hdf5Array.ofDataset (Hdf5Dataset.parse path object)

        let pickled (name: string) (owner: Attributes) =
            match owner name with
            | Some(Metadata.Texts [| bytes |]) -> Pickle.read bytes
            | _ -> null

        let texts (value: obj | null) =
            Pickle.tryTexts value |> Option.defaultWith (fun () -> Hdf5File.unsupported levels)

        let columns (stored: string) =
            let part =
                match array.Members |> Array.tryFind (fun part -> part.Field.Name = $"{path}/{stored}") with
                | Some found -> found
                | None -> StoredArray.refused "holds complex numbers" stored

            let noted (suffix: string) =
                Attributes.text $"{stored}_{suffix}" attributes

            let names, kinds =
                if stored = "index" then
                    let index = pickled "info" group |> Pickle.find "index"

                    // Periods are stored as integers, with a frequency that no other integers have.
                    Pickle.find "index_name" index |> Pickle.tryText |> Option.toArray,
                    [ noted "kind"; (if isNull (Pickle.find "freq" index) then None else Some "period") ]
                else
                    texts (pickled $"{stored}_kind" attributes), [ noted "dtype"; noted "meta" ]

            if names.Length = 0 then
                [||]
            else
                split names array.Rows (List.foldBack checkKind kinds part)

        pickled "non_index_axes" group
        |> Pickle.items
        |> Array.collect (Pickle.items >> Array.last >> texts),
        Array.append [| "index" |] (texts (pickled "values_cols" group)) |> Array.collect columns

    /// The columns of a group that pandas marked with this kind, in the order in which pandas shows them.
    let columns
        (path: string)
        (kind: string)
        (group: Attributes)
        (children: string -> Hdf5Object option)
        : StoredArray[] =
        let order, found =
            match kind with
            | "frame" -> fixedFrame path group children
            | "series" ->
                let name = defaultArg (tryName group) (Names.leaf path)
                [||], Array.append (index path group children "index") (block path [| name |] (child children "values"))
            | "frame_table"
            | "series_table" -> table path group children
            | other -> Hdf5File.unsupported $"is a pandas object of the kind {Source.quote other}"

        let places = order |> Array.mapi (fun place name -> name, place) |> Map
        let names, arrays = found |> Array.sortBy (fun (name, _) -> places.TryFind name) |> Array.unzip
        let first = lazy arrays[0].Members[0]

        // A frame that was made from a bare matrix has only numbers for names, so it stays a matrix.
        let isMatrix =
            names.Length > 0
            && names = Array.init names.Length string
            && arrays
               |> Array.indexed
               |> Array.forall (fun (i, array) ->
                   let part = array.Members[0]

                   obj.ReferenceEquals(array.Rows, arrays[0].Rows)
                   && part.Field.Unusable.IsNone
                   && (part.Type, part.Offset) = (first.Value.Type, first.Value.Offset + i * part.Type.Size))

        if isMatrix then
            let field =
                { first.Value.Field with
                    Name = path
                    ShortName = None
                    Shape = [| names.Length |] }

            [| { arrays[0] with Members = [| { first.Value with Field = field } |] } |]
        else
            (names, arrays)
            ||> Array.map2 (fun name array ->
                let shown = if kind = "series_table" && name = "values" then Names.leaf path else name

                { array with
                    Members = array.Members |> Array.map (StoredArray.inTable (path + "/") shown) })
