namespace Waldo.IO

open System
open System.Collections.Generic
open System.Text.RegularExpressions
open Waldo

/// Lines arrays up by the names of their axes, as xarray does. The rows run along the axes of the parameters, so a
/// scan x(a, b) has a row for each pair of a and b, and x(bin, simulation) one for each simulation.
module internal Dimensions =
    let private namesOf (axes: Dimension[]) : string[] = axes |> Array.map _.Called
    let private extentsOf (axes: Dimension[]) : int64[] = axes |> Array.map _.Extent
    let private fieldOf (array: StoredArray) : Field = array.Members[0].Field

    let private hasName (name: string) (array: StoredArray) : bool =
        Names.same (name.TrimStart '/') (fieldOf array).Name
        || Names.same name (Names.leaf (fieldOf array).Name)

    let private labelsAny (names: string[]) (axis: Dimension) : bool =
        axis.Extent <= int64 TableLimits.columns
        && HashSet(Seq.map Names.key names).Overlaps(Seq.map Names.key axis.Places.Value)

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
            let counted = Array.LastIndexOf(extentsOf axes, int64 query.Parameters.Length)

            match Array.tryFindIndex (labelsAny query.Parameters) axes with
            | _ when axes.Length < 2 -> axes
            | Some labelled -> Array.removeAt labelled axes
            | None -> Array.removeAt (if counted < 0 then axes.Length - 1 else counted) axes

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
        | None, _ when axes.Length = 2 && Array.map (labelsAny query.Names) axes = [| true; false |] -> Some axes[1]
        // Observations may be the rows, or what each row holds. Where the lengths agree, no shape will tell.
        | None, Some index when index > 0 && axes[index].Extent = axes[0].Extent -> None
        | None, _ -> Some axes[0]

    let private change (update: Field -> Field) (array: StoredArray) : StoredArray =
        { array with
            Members = [| { array.Members[0] with Field = update (fieldOf array) } |] }

    /// An array's rows along some axes, with the others in each row. It is repeated along an axis that it lacks.
    let private reorder (array: StoredArray) (outer: Dimension[]) (inner: Dimension[]) : StoredRows seq =
        seq {
            let axes, size = array.Dimensions.Value, array.Members[0].Type.Size
            let whole = new IO.MemoryStream()

            for block in array.Rows do
                whole.Write(block.Buffer, 0, block.Filled * block.RowBytes)

            let extend (offsets: int[]) (axis: Dimension) =
                let stride =
                    match Array.IndexOf(namesOf axes, axis.Called) with
                    | -1 -> 0
                    | index -> size * int (StoredArray.elements (extentsOf axes[index + 1 ..]))

                offsets
                |> Array.collect (fun start -> Array.init (int axis.Extent) (fun step -> start + step * stride))

            let rows, cells = Array.fold extend [| 0 |] outer, Array.fold extend [| 0 |] inner

            let fill (first: int64) (count: int) (buffer: byte[]) =
                for i in 0 .. count * cells.Length - 1 do
                    let start = rows[int first + i / cells.Length] + cells[i % cells.Length]
                    Buffer.BlockCopy(whole.GetBuffer(), start, buffer, i * size, size)

            yield! StoredArray.inSmallBlocks (int64 rows.Length) (cells.Length * size) fill
        }

    /// An array with a row for each place on some axes together.
    let private along (outer: Dimension[]) (array: StoredArray) : StoredArray =
        let axes, field = array.Dimensions.Value, fieldOf array
        let shared, inner = axes |> Array.partition (fun axis -> Array.contains axis.Called (namesOf outer))
        let count, most = StoredArray.elements (extentsOf outer), StoredArray.mostHeld ()
        let shaped = Field.ofArray field.Name [| int64 count; yield! extentsOf inner |]

        let isAlike (axis: Dimension) (other: Dimension) =
            (axis.Called, axis.Extent) = (other.Called, other.Extent)

        let refuse (reason: string) =
            array
            |> change (fun field ->
                if field.IsText then
                    Field.unusable reason field.Name
                else
                    Field.undecodable reason field)

        if namesOf outer = namesOf axes[..0] then
            array
        elif
            (Array.distinct (namesOf axes)).Length < axes.Length
            || not (shared |> Array.forall (fun axis -> Array.exists (isAlike axis) outer))
        then
            refuse $"does not have the same axes {Source.some (namesOf outer)} as the rows"
        elif count * StoredArray.elements (extentsOf inner) * float array.Members[0].Type.Size > float most then
            refuse $"is past the limit of {most >>> 20} MB for an array whose rows are not along its first axis alone"
        else
            let rows =
                { Called = String.Join(", ", namesOf outer)
                  Extent = int64 count
                  Places = lazy [||] }

            let keepsLabels = not (Array.contains (Array.last axes).Called (namesOf outer))

            { array with
                Rows = reorder array outer inner
                Dimensions = lazy [| rows; yield! inner |] }
            |> change (fun _ ->
                { shaped with
                    Unusable = Option.orElse shaped.Unusable field.Unusable
                    IsUndecodable = field.IsUndecodable
                    IsText = field.IsText
                    Labels = if keepsLabels then field.Labels else [||] })

    /// Names the columns of a matrix after the places on its last axis, unless an attribute has named them.
    let private label (array: StoredArray) : StoredArray =
        match array.Members[0], array.Dimensions.Value with
        | part, axes when axes.Length > 1 && part.Field.Labels.Length = 0 ->
            { array with
                Members = [| Attributes.label [ (Array.last axes).Places.Value ] part |] }
        | _ -> array

    let align (query: Query) (arrays: StoredArray[]) : StoredArray[] =
        let isNamed (array: StoredArray) =
            array.Members.Length = 1 && (fieldOf array).Rows.IsSome && array.Dimensions.Value.Length > 0

        let holders, spanned = ofParameters query (Array.filter isNamed arrays) |> Array.unzip
        let all = Array.concat spanned |> Array.distinctBy _.Called

        // An axis of length 1 makes no difference.
        let outer =
            match all |> Array.filter (fun axis -> axis.Extent > 1L) with
            | [||] -> Array.truncate 1 all
            | long -> long

        let arrange (array: StoredArray) =
            let axes = namesOf array.Dimensions.Value

            match namesOf outer |> Array.except axes with
            | _ when query.Parameters.Length = 0 ->
                let unclear =
                    $"has the axes {Source.some axes}, either of which could be the rows' (call that one 'row')"

                match rowAxisAlone query array.Dimensions.Value with
                | Some axis -> along [| axis |] array
                | None -> change (Field.undecodable unclear) array
            | _ when outer.Length = 0 || Array.contains "" (namesOf all) -> array
            | [||] -> along outer array
            | _ when Array.exists (LanguagePrimitives.PhysicalEquality array) holders -> along outer array
            | _ when outer.Length = 1 && axes[0] = "" -> array
            | lacking ->
                array
                |> change (_.Name >> Field.unusable $"does not run along {Source.some lacking}, as the parameters do")

        arrays |> Array.map (fun array -> if isNamed array then label (arrange array) else array)
