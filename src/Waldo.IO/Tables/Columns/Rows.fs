namespace Waldo.IO

open System
open Waldo

/// The parameters and the data of consecutive rows, in new arrays.
[<NoEquality; NoComparison>]
type internal Batch = { ThetaRows: float[][]; DataRows: float[][] }

/// Makes rows of parameters and data from a file, by a plan.
module internal Rows =
    /// The fields that the data is read from.
    let dataFields (plan: Plan) : int[] =
        match plan.Origin with
        | Slots slots
        | Hits slots -> slots |> Array.map _.Field |> Array.distinct
        | Entry field
        | WholeArray field -> [| field |]

    let private infinitiesToNaN (values: float[]) : float[] =
        for i in 0 .. values.Length - 1 do
            if not (Double.IsFinite values[i]) then
                values[i] <- nan

        values

    /// Drops the groups of `width` missing values that pad a row, but keeps at least `least` values.
    let private trim (width: int) (least: int) (values: float[]) : float[] =
        let mutable used = values.Length

        while used > 0 && Double.IsNaN values[used - 1] do
            used <- used - 1

        match (used + width - 1) / width * width with
        | 0 -> Array.create least nan
        | length -> if length >= values.Length then values else Array.sub values 0 length

    let private sparse (cells: float[]) : float[] =
        let hits = ResizeArray()

        for cell in 0 .. cells.Length - 1 do
            if cells[cell] <> 0.0 then
                hits.Add(float cell)
                hits.Add cells[cell]

        hits.ToArray()

    /// Padding is told from failure before infinities become NaN. In a series they stay, since NaN is a gap.
    let private finisher (plan: Plan) : float[] -> float[] =
        match plan.Layout.Arrangement, plan.Origin with
        | Draws names, _ -> trim names.Length names.Length >> infinitiesToNaN
        | Events names, _ -> trim names.Length 0 >> infinitiesToNaN
        | Series _, _ -> id
        | SparseImage _, Hits _ -> trim 2 0 >> infinitiesToNaN
        | SparseImage _, _ -> sparse >> infinitiesToNaN
        | _ -> infinitiesToNaN

    /// A field's entries one after another, where all must have its size. `before` rows came earlier.
    let private regular (path: string) (before: int64) (field: Field) (cells: Cells) : float[] =
        let size = Field.size field

        let entry (row: int) (values: float[]) =
            if values.Length = 0 then
                Array.create size nan
            elif values.Length = size then
                values
            else
                Problem.fail
                    $"{path}, row {before + int64 row + 1L}: {Source.quote field.Name} has {values.Length} values, but the first row has {size}. If they are draws, declare that."

        match cells with
        | Cells.Numbers numbers -> numbers
        | Cells.Lists lists -> lists |> Array.mapi entry |> Array.concat
        | Cells.Texts _ -> invalidArg (nameof cells) "Numbers were asked for."

    /// A function that gives a row's values in some slots, given each field's numbers in a block.
    let private gather (fields: Field[]) (numbersOf: int -> float[]) (slots: Slot[]) : int -> float[] =
        let columns = slots |> Array.map (fun slot -> numbersOf slot.Field)
        let sizes = slots |> Array.map (fun slot -> Field.size fields[slot.Field])
        let elements = slots |> Array.map _.Element

        fun row ->
            let values = Array.zeroCreate columns.Length

            for i in 0 .. values.Length - 1 do
                values[i] <- columns[i][row * sizes[i] + elements[i]]

            values

    /// The columns whose text the options ask for.
    let private copiedSlots (catalogue: Catalogue) : Slot[] =
        [| for name in catalogue.Options.Copied ->
               match catalogue.TryColumn name with
               | Some slot when catalogue.Fields[slot.Field].IsText -> slot
               | _ -> (catalogue.Columns [| name |])[0] |]

    /// A function that gives the text in a slot of a block's rows.
    let private textOf (source: Source) (before: int64) (slot: Slot) (cells: Cells) : int -> string =
        let field = source.Fields[slot.Field]

        match cells with
        | Cells.Texts texts -> Array.get texts >> Labels.checkEncoding source.Path field
        | _ ->
            let numbers = regular source.Path before field cells
            fun row -> NumberType.show numbers[row * Field.size field + slot.Element]

    let read (catalogue: Catalogue) (plan: Plan) (source: Source) : Batch seq =
        let used = Array.append (plan.Theta |> Array.map _.Field) (dataFields plan) |> Array.distinct
        let places = used |> Array.mapi (fun position field -> field, position) |> dict
        let copied, finish = copiedSlots catalogue, finisher plan
        Array.iter catalogue.CheckUsable used

        if copied.Length > 0 && (plan.Origin.IsWholeArray || catalogue.Options.IsOneSample) then
            Problem.fail $"{source.Path} is one observation, so no column of it can be copied."

        let batchOf (before: int64, block: Block) =
            let cells = block.Cells.Value

            let numbers =
                Array.init used.Length (fun i -> lazy (regular source.Path before source.Fields[used[i]] cells[i]))

            let numbersOf (field: int) = numbers[places[field]].Value
            let theta = gather source.Fields numbersOf plan.Theta

            let data =
                match plan.Origin with
                | Slots slots
                | Hits slots -> gather source.Fields numbersOf slots >> finish
                | Entry field
                | WholeArray field ->
                    let whole = if plan.Origin.IsEntry then finish else id

                    match cells[places[field]] with
                    | Cells.Lists lists when Layout.isList plan.Layout -> Array.get lists >> whole
                    | _ ->
                        let entries, size = numbersOf field, Field.size source.Fields[field]
                        fun row -> whole (entries.AsSpan(row * size, size).ToArray())

            let batch =
                { ThetaRows = Array.init block.RowCount (theta >> infinitiesToNaN)
                  DataRows = Array.init block.RowCount data }

            let texts = Array.map2 (textOf source before) copied cells[used.Length ..]

            batch,
            Array.init (if copied.Length = 0 then 0 else block.RowCount) (fun row ->
                texts |> Array.map (fun text -> text row))

        let wanted =
            [| for field in used -> { Index = field; AsText = false }
               for slot in copied ->
                   { Index = slot.Field
                     AsText = Field.canBeText source.Fields[slot.Field] } |]

        let batches =
            seq {
                for batch, texts in source.Read wanted |> Source.guardEach source.Path |> Blocks.mapOnAllCores batchOf do
                    catalogue.Options.Cancellation.ThrowIfCancellationRequested()
                    Array.iter catalogue.Options.OnCopied texts
                    yield batch
            }

        if plan.Origin.IsWholeArray then
            seq {
                { ThetaRows = [| [||] |]
                  DataRows = [| finish (batches |> Seq.collect _.DataRows |> Array.concat) |] }
            }
        else
            batches
