namespace Waldo.IO

open System
open System.IO
open Waldo

/// A field of an array's rows: its numbers lie one after another, from an offset in the row's bytes.
[<NoEquality; NoComparison>]
type internal Member =
    {
        Field: Field
        Offset: int
        Type: NumberType
        /// What a stored number stands for, if not for itself.
        Meaning: (float -> float) option
        /// For text: what the bytes of its type's size say.
        Decode: (byte[] -> string) option
        /// What was assumed in reading it.
        Doubt: string option
    }

/// Consecutive rows of an array as they are stored, in a buffer that the next ones may overwrite.
[<NoEquality; NoComparison>]
type internal StoredRows = { Buffer: byte[]; Filled: int; RowBytes: int }

/// An axis that a file names, as netCDF does. Arrays that share a name share the axis.
[<NoEquality; NoComparison>]
type internal Dimension =
    {
        Called: string
        Extent: int64
        /// The text that names each place on it, if there is any.
        Places: Lazy<string[]>
    }

/// An array of any format. It has several members if its elements are records.
[<NoEquality; NoComparison>]
type internal StoredArray =
    {
        Members: Member[]
        /// Arrays that share this object are read in one pass.
        Rows: StoredRows seq
        /// Empty if the file does not name the array's axes. An axis without a name among others is called "".
        Dimensions: Lazy<Dimension[]>
    }

/// `fill first count buffer` puts `count` rows, from `first` on, at the buffer's start.
type internal FillRows = int64 -> int -> byte[] -> unit

module internal StoredArray =
    let damaged (what: string) : 'a = raise (InvalidDataException what)

    /// The number of elements in a shape, as a float because a file may claim any.
    let elements (shape: int64[]) : float =
        shape |> Array.fold (fun total extent -> total * float extent) 1.0

    let numbers (name: string) (shape: int64[]) (offset: int) (number: NumberType) : Member =
        { Field = Field.ofArray name shape
          Offset = offset
          Type = number
          Meaning = None
          Decode = None
          Doubt = None }

    let create (members: Member[]) (rows: StoredRows seq) : StoredArray =
        { Members = members; Rows = rows; Dimensions = lazy [||] }

    /// A member that cannot be read, with the reason.
    let refused (reason: string) (name: string) : Member =
        { numbers name [||] 0 { Kind = 'u'; Size = 1; IsBigEndian = false } with
            Field = { Field.unusable reason name with ShortName = Some(Names.leaf name) } }

    /// A member of text, of which each takes `size` bytes. It can be read if there is one to a row.
    let text (name: string) (shape: int64[]) (offset: int) (size: int) (decode: byte[] -> string) : Member =
        let single = Field.asText "holds text" (Field.ofArray name shape[..0])
        let isSingle = shape.Length > 0 && elements shape[1..] = 1.0

        { numbers name shape offset { Kind = 'S'; Size = size; IsBigEndian = false } with
            Field = { single with IsText = isSingle && size > 0 }
            Decode = Some decode }

    /// A member whose numbers cannot be decoded, which is an error wherever it could be the data.
    let undecodable (reason: string) (part: Member) : Member =
        match part.Field.Unusable with
        | Some _ -> part
        | None -> { part with Field = Field.undecodable reason part.Field }

    let unreadable (reason: string) (name: string) : StoredArray =
        create [| refused reason name |] Seq.empty

    /// A member that is a column of a table: `prefix` is the table's path, and the name may have slashes of its own.
    let inTable (prefix: string) (name: string) (part: Member) : Member =
        { part with
            Field = { part.Field with Name = prefix + name; ShortName = Some name } }

    /// One column of a member that is a matrix.
    let column (index: int) (whole: Member) : Member =
        { whole with
            Member.Field.Shape = [||]
            Member.Field.IsText = whole.Decode.IsSome
            Offset = whole.Offset + index * whole.Type.Size }

    let inBlocks (rows: int64) (rowBytes: int) (blockRows: int) (fill: FillRows) : StoredRows seq =
        seq {
            let buffer = Array.zeroCreate (int (min rows (int64 blockRows)) * rowBytes)

            for first in 0L .. int64 blockRows .. rows - 1L do
                let count = int (min (int64 blockRows) (rows - first))
                fill first count buffer
                yield { Buffer = buffer; Filled = count; RowBytes = rowBytes }
        }

    let inSmallBlocks (rows: int64) (rowBytes: int) (fill: FillRows) : StoredRows seq =
        inBlocks rows rowBytes (max 1 ((1 <<< 20) / rowBytes)) fill

    /// Rows from a `fill` that is column-major: it gives a run over the rows for each position in a row, with the
    /// first axis varying fastest.
    let transposing (entry: int[]) (size: int) (fill: FillRows) : FillRows =
        let cells = Layout.cells entry

        let placeOf (run: int) =
            entry
            |> Array.fold (fun (rest, place) extent -> rest / extent, place * extent + rest % extent) (run, 0)
            |> snd

        let places, held = Array.init cells placeOf, ref [||]

        fun first count buffer ->
            if held.Value.Length < buffer.Length then
                held.Value <- Array.zeroCreate buffer.Length

            let runs = held.Value
            fill first count runs

            for run in 0 .. cells - 1 do
                for row in 0 .. count - 1 do
                    Buffer.BlockCopy(runs, (run * count + row) * size, buffer, (row * cells + places[run]) * size, size)

    /// The rows of a row-major array that starts at the stream's position.
    let rowMajor (stream: Stream) (rows: int64) (rowBytes: int) : StoredRows seq =
        inSmallBlocks rows rowBytes (fun _ count buffer -> stream.ReadExactly(buffer, 0, count * rowBytes))

    /// The most bytes of an array that is held whole.
    let mostHeld () : int64 =
        min TableLimits.block (TableLimits.memory () / 2L)

    /// The same for a column-major array, which is held whole if the stream cannot seek. `tooLarge` gets the start
    /// of a message, and adds what the user can do.
    let columnMajor (tooLarge: string -> unit) (stream: Stream) (shape: int64[]) (size: int) : StoredRows seq =
        let rows, entry = shape[0], Array.map int shape[1..]
        let cells, limit = Layout.cells entry, mostHeld ()

        let from (source: Stream) =
            let start = source.Position

            let fill (first: int64) (count: int) (runs: byte[]) =
                for run in 0 .. cells - 1 do
                    source.Position <- start + (int64 run * rows + first) * int64 size
                    source.ReadExactly(runs, run * count * size, count * size)

            inBlocks rows (cells * size) (max 1 ((1 <<< 23) / (cells * size))) (transposing entry size fill)

        if cells = 1 then
            rowMajor stream rows size
        elif stream.CanSeek then
            from stream
        else
            if elements shape * float size > float limit then
                tooLarge $"is packed column by column, and is past the limit of {limit >>> 20} MB for that"

            let whole = Array.zeroCreate (int rows * cells * size)
            stream.ReadExactly(whole, 0, whole.Length)
            from (new MemoryStream(whole))

    /// A matrix whose columns have been given names.
    let named (path: string) (names: string[]) (array: StoredArray) : StoredArray =
        match array.Members with
        | [| whole |] when Field.isFlat whole.Field && Field.size whole.Field = names.Length ->
            { array with
                Members = names |> Array.mapi (fun index name -> inTable "" name (column index whole)) }
        | _ ->
            Problem.fail
                $"{path}: {names.Length} column names are given, but it is not a matrix with that many columns."

    /// Gives names to the columns of a file's matrix, if it has just one and no other array of its length.
    let nameOnlyMatrix (path: string) (names: string[]) (arrays: StoredArray[]) : StoredArray[] =
        let usable = arrays |> Array.collect _.Members |> Array.filter _.Field.Unusable.IsNone

        match usable |> Array.filter (fun part -> part.Field.Shape.Length > 0) with
        | [| { Field = matrix } as only |] when
            matrix.ShortName.IsNone
            && matrix.Labels.Length = 0
            && usable
               |> Array.forall (fun other -> obj.ReferenceEquals(other, only) || other.Field.Rows <> matrix.Rows)
            ->
            arrays
            |> Array.map (fun array ->
                if array.Members |> Array.exists (LanguagePrimitives.PhysicalEquality only) then
                    named path names array
                else
                    array)
        | _ -> arrays
