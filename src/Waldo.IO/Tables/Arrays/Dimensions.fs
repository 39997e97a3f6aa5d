namespace Waldo.IO

open System
open System.Text.RegularExpressions
open Waldo

/// Lines arrays up by the names of their axes, as xarray does. The rows run along the axes of the parameters, so a
/// scan x(a, b) has a row for each pair of a and b, and x(bin, simulation) one for each simulation.
module internal Dimensions =
    let private namesOf (axes: Dimension[]) : string[] = axes |> Array.map _.Called
    let private fieldOf (array: StoredArray) : Field = array.Members[0].Field

    let private hasName (name: string) (array: StoredArray) : bool =
        Names.same (name.TrimStart '/') (fieldOf array).Name
        || Names.same name (Names.leaf (fieldOf array).Name)

    let private labelsAny (names: string[]) (axis: Dimension) : bool =
        axis.Places.Value |> Array.exists (fun place -> Array.exists (Names.same place) names)

    /// The arrays that hold the parameters, each with its axes that run over the rows.
    let private ofParameters (query: Query) (arrays: StoredArray[]) : (StoredArray * Dimension[])[] =
        let named (name: string) =
            match arrays |> Array.filter (fun array -> (fieldOf array).Name = name) with
            | [||] -> arrays |> Array.filter (hasName name) |> Array.tryExactlyOne
            | exact -> Array.tryHead exact

        let isMatrix (array: StoredArray) =
            query.Options.ParameterArray
            |> Option.fold (fun _ name -> hasName name array) (Names.isParameterArray (fieldOf array).Name)

        let rowAxes (axes: Dimension[]) =
            if axes.Length < 2 then
                axes
            else
                Array.tryFindIndex (labelsAny query.Parameters) axes
                |> Option.orElse (
                    axes |> Array.tryFindIndexBack (fun axis -> axis.Extent = int64 query.Parameters.Length)
                )
                |> Option.defaultValue (axes.Length - 1)
                |> fun columns -> Array.removeAt columns axes

        match Array.choose named query.Parameters, Array.filter isMatrix arrays with
        | _, [| matrix |] when query.Options.ParameterArray.IsSome -> [| matrix, rowAxes matrix.Dimensions.Value |]
        | [||], [| matrix |] -> [| matrix, rowAxes matrix.Dimensions.Value |]
        | variables, _ -> variables |> Array.map (fun array -> array, array.Dimensions.Value)

    let private ofSimulations: Regex = Regex(@"^(n_?)?(sim|simulation|toy|row)s?$", RegexOptions.IgnoreCase)
    let private ofObservations: Regex = Regex(@"^(n_?)?(obs|observations?)$", RegexOptions.IgnoreCase)

    /// Without parameters, the rows run along an array's first axis, unless names or labels show another.
    let private rowAxisAlone (query: Query) (axes: Dimension[]) : Dimension option =
        let find (pattern: Regex) =
            axes |> Array.tryFindIndex (fun axis -> pattern.IsMatch(Names.leaf axis.Called))

        match find ofSimulations, find ofObservations with
        | Some index, _ -> Some axes[index]
        | None, _ when axes.Length = 2 && labelsAny query.Names axes[0] -> Some axes[1]
        // Observations may be the rows, or what each row holds. Where the lengths agree, no shape will tell.
        | None, Some index when index > 0 && axes[index].Extent = axes[0].Extent -> None
        | None, _ -> Some axes[0]

    /// The rows of an array whose axes are not in the order of `target`, which may also have axes that it lacks.
    let private reorder
        (tooLarge: unit -> unit)
        (axes: Dimension[], rows: StoredRows seq, size: int)
        (target: Dimension[], rowAxes: int)
        : StoredRows seq =
        seq {
            let extents (some: Dimension[]) = some |> Array.map _.Extent
            let bytes = StoredArray.elements (extents axes) * float size

            if bytes > float (StoredArray.mostHeld ()) then
                tooLarge ()

            let whole = new IO.MemoryStream(int bytes)

            for block in rows do
                whole.Write(block.Buffer, 0, block.Filled * block.RowBytes)

            let stride (axis: Dimension) =
                match
                    axes
                    |> Array.tryFindIndex (fun other ->
                        obj.ReferenceEquals(other, axis) || (other.Called = axis.Called && axis.Called <> ""))
                with
                | Some index -> int64 (StoredArray.elements (extents axes[index + 1 ..])) * int64 size
                | None -> 0L

            let offsetAlong (some: Dimension[]) : int64 -> int =
                let steps = some |> Array.map (fun axis -> axis.Extent, stride axis) |> Array.rev

                fun place ->
                    steps
                    |> Array.fold
                        (fun struct (rest, sum) (extent, step) -> struct (rest / extent, sum + rest % extent * step))
                        (struct (place, 0L))
                    |> fun struct (_, sum) -> int sum

            let outer, inner = Array.splitAt rowAxes target
            let cells = Array.init (int (StoredArray.elements (extents inner))) (int64 >> offsetAlong inner)
            let rowStart, rowBytes = offsetAlong outer, cells.Length * size

            let fill (first: int64) (count: int) (buffer: byte[]) =
                for row in 0 .. count - 1 do
                    let start = rowStart (first + int64 row)

                    for cell in 0 .. cells.Length - 1 do
                        Buffer.BlockCopy(
                            whole.GetBuffer(),
                            start + cells[cell],
                            buffer,
                            row * rowBytes + cell * size,
                            size
                        )

            let count = int64 (StoredArray.elements (extents outer))
            yield! StoredArray.inBlocks count rowBytes (max 1 ((1 <<< 20) / rowBytes)) fill
        }

    /// An array with a row for each place on some axes together.
    let private along (path: string) (outer: Dimension[]) (array: StoredArray) : StoredArray =
        let axes, part = array.Dimensions.Value, array.Members[0]
        let isLeading = axes.Length >= outer.Length && namesOf axes[.. outer.Length - 1] = namesOf outer

        let inner =
            if isLeading then
                axes[outer.Length ..]
            else
                axes |> Array.filter (fun axis -> not (Array.contains axis.Called (namesOf outer)))

        let count = int64 (StoredArray.elements (outer |> Array.map _.Extent))
        let shaped = Field.ofArray part.Field.Name [| count; yield! inner |> Array.map _.Extent |]

        let tooLarge () =
            Problem.fail
                $"{path}: {Source.quote shaped.Name} is past the limit of {StoredArray.mostHeld () >>> 20} MB for an array whose rows are not on its first axes. Transpose it."

        let split (block: StoredRows) =
            let parts = int (count / axes[0].Extent)

            { block with
                Filled = block.Filled * parts
                RowBytes = block.RowBytes / parts }

        let keepsLast = inner.Length > 0 && obj.ReferenceEquals(Array.last inner, Array.last axes)

        let field =
            { part.Field with
                Rows = shaped.Rows
                Shape = shaped.Shape
                Unusable = Option.orElse shaped.Unusable part.Field.Unusable
                Labels = if keepsLast then part.Field.Labels else [||] }

        let joined =
            { Called = String.Join(", ", namesOf outer)
              Extent = count
              Places = lazy [||] }

        if isLeading && outer.Length = 1 then
            array
        else
            { Members = [| { part with Field = field } |]
              Rows =
                if isLeading then
                    Seq.map split array.Rows
                else
                    reorder tooLarge (axes, array.Rows, part.Type.Size) (Array.append outer inner, outer.Length)
              Dimensions = lazy (Array.append [| joined |] inner) }

    /// Names the columns of a matrix after the places on its last axis, unless an attribute has named them.
    let private label (array: StoredArray) : StoredArray =
        match array.Members, array.Dimensions.Value with
        | [| part |], axes when axes.Length > 1 && part.Field.Labels.Length = 0 ->
            { array with
                Members = [| Attributes.label [ (Array.last axes).Places.Value ] part |] }
        | _ -> array

    let private change (update: Field -> Field) (array: StoredArray) : StoredArray =
        { array with
            Members = [| { array.Members[0] with Field = update (fieldOf array) } |] }

    let align (query: Query) (path: string) (arrays: StoredArray[]) : StoredArray[] =
        let isNamed (array: StoredArray) =
            array.Members.Length = 1 && (fieldOf array).Rows.IsSome && array.Dimensions.Value.Length > 0

        let named = Array.filter isNamed arrays
        let parameters = if query.Parameters.Length = 0 then [||] else ofParameters query named
        let all = parameters |> Array.collect snd |> Array.distinctBy _.Called

        // An axis of length 1 makes no difference. The others keep the order of the largest array, which is then
        // read as it is stored.
        let outer =
            let long = all |> Array.filter (fun axis -> axis.Extent > 1L)

            let largest =
                named |> Array.sortByDescending (fun array -> Field.size (fieldOf array)) |> Array.truncate 1

            let order = largest |> Array.collect (_.Dimensions.Value >> namesOf)

            (if long.Length = 0 then Array.truncate 1 all else long)
            |> Array.sortBy (fun axis -> Array.IndexOf(order, axis.Called))

        let arrange (array: StoredArray) =
            let axes = array.Dimensions.Value
            let lacking = namesOf outer |> Array.except (namesOf axes)

            if query.Parameters.Length = 0 then
                match rowAxisAlone query axes with
                | Some axis -> along path [| axis |] array
                | None ->
                    let reason =
                        $"has the axes {Source.some (namesOf axes)}, which do not show along which the rows run (call that one 'row')"

                    change (Field.undecodable reason) array
            elif outer.Length = 0 || Array.contains "" (namesOf all) then
                array
            elif
                lacking.Length = 0 || parameters |> Array.exists (fst >> LanguagePrimitives.PhysicalEquality array)
            then
                along path outer array
            elif outer.Length = 1 && axes[0].Called = "" then
                array
            else
                let reason = $"does not run along {Source.some lacking}, as the parameters do"

                change
                    (fun field ->
                        { field with
                            Unusable = Some reason
                            IsText = false
                            IsUndecodable = false })
                    array

        arrays |> Array.map (fun array -> if isNamed array then label (arrange array) else array)
