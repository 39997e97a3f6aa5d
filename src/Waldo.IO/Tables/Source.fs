namespace Waldo.IO

open System
open System.IO
open Waldo

/// Sizes past which a table is refused. docs/files.md lists them.
module internal TableLimits =
    let columns: int = 1 <<< 18
    let lineLength: int = 1 <<< 24
    let linesInRecord: int = 1000
    let linesWithoutData: int = 1 <<< 22
    let charactersWithoutData: int64 = 1L <<< 27
    let arrays: int = 10_000
    let rows: int64 = 1L <<< 36

    /// The most bytes that are unpacked in one piece: a chunk, or an array that is not stored row by row.
    let block: int64 = 1L <<< 30

    /// Refuses an array that claims to unpack to far more than compression can give: deflate reaches about 1,000 to 1.
    let checkUnpacked (path: string) (fileLength: int64) (bytes: float) : unit =
        if bytes > max 67108864.0 (5000.0 * float fileLength) then
            Problem.fail
                $"{path}: an array of {Problem.number bytes} bytes is past the limit of 5,000 times the file's size."

    /// The memory of a row's numbers, with the headers of its two arrays and the references to them.
    let rowBytes (values: int) : int64 = 8L * int64 values + 96L

    /// The most bytes that the rows of a table that is read whole may take.
    let memory () : int64 =
        GC.GetGCMemoryInfo().TotalAvailableMemoryBytes / 4L * 3L

/// A column, or an array with one entry for each row.
type internal Field =
    {
        Name: string
        /// The shape of one row's entry; empty for a single number.
        Shape: int[]
        /// The length of an array that has its own. The columns of a table share theirs.
        Rows: int64 option
        /// Why it cannot be read as numbers, as a phrase that follows its name.
        Unusable: string option
        /// Whether it holds numbers that cannot be decoded.
        IsUndecodable: bool
        /// A column's name within its table, where `Name` has the table's path before it.
        ShortName: string option
        /// The names that the file gives to the places on an array's last axis; empty if it gives none.
        Labels: string[]
        /// Whether it has one text in each row.
        IsText: bool
    }

/// What a format may need to know of the reading that it is opened for.
[<NoEquality; NoComparison>]
type internal Query =
    {
        Options: TableOptions
        Parameters: string[]
        /// The names that the file is expected to have, those of the parameters among them.
        Names: string[]
        /// Whether an empty row between others is a row, as it must be where each row gets a result.
        KeepsEmptyRows: bool
    }

/// A field to read. One that has a single number or text in each row can be read as text.
type internal Wanted = { Index: int; AsText: bool }

/// One field's values in some rows. An array may be longer than the rows need.
[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Cells =
    /// The rows' entries one after another, each of the field's size.
    | Numbers of float[]
    /// Entries that differ in length. An empty one is missing.
    | Lists of float[][]
    /// Empty where a value is missing.
    | Texts of string[]

/// Consecutive rows of the wanted fields. Work that needs no file, such as parsing, is left for any thread to do.
[<NoEquality; NoComparison>]
type internal Block = { RowCount: int; Cells: Lazy<Cells[]> }

/// An open file: the contract that every format fills.
[<NoEquality; NoComparison>]
type internal Source =
    {
        Path: string
        Fields: Field[]
        /// The rows from the first on, in buffers that are used again after `Blocks.atOnce` blocks.
        Read: Wanted[] -> Block seq
        Close: unit -> unit
    }

    interface IDisposable with
        member this.Dispose() = this.Close()

module internal Field =
    let column (name: string) : Field =
        { Name = name
          Shape = [||]
          Rows = None
          Unusable = None
          IsUndecodable = false
          ShortName = None
          Labels = [||]
          IsText = false }

    let unusable (reason: string) (name: string) : Field =
        { column name with Unusable = Some reason }

    /// Makes a field one of text, which is read only as labels or to be copied.
    let asText (reason: string) (field: Field) : Field =
        { field with Unusable = Some reason; IsText = true }

    /// Makes a field one of numbers that cannot be had. Unlike text, it is an error wherever it could be the data.
    let undecodable (reason: string) (field: Field) : Field =
        { field with
            Unusable = Some reason
            IsUndecodable = true
            IsText = false }

    /// An array whose first axis runs over the rows.
    let ofArray (name: string) (extents: int64[]) : Field =
        let cells (axes: int64[]) =
            axes |> Array.fold (fun product extent -> product * float extent) 1.0

        if extents.Length = 0 then
            unusable "is a single value" name
        elif extents |> Array.exists (fun extent -> extent < 0L) || extents[0] > TableLimits.rows then
            unusable $"has more than the limit of {TableLimits.rows} rows" name
        elif cells extents[1..] = 0.0 then
            unusable "is empty" name
        elif cells extents[1..] > float Layout.maxCells then
            unusable $"has more than the limit of {Problem.count Layout.maxCells} values in a row" name
        else
            { column name with
                Shape = Array.map int extents[1..]
                Rows = Some extents[0] }

    let size (field: Field) : int = Layout.cells field.Shape

    /// Whether it has one text or one number in each row.
    let canBeText (field: Field) : bool =
        field.IsText || (field.Unusable.IsNone && field.Shape.Length = 0)

    /// Whether a row's entry has at most one axis, apart from those of length 1.
    let isFlat (field: Field) : bool =
        (Array.filter ((<>) 1) field.Shape).Length <= 1

module internal Source =
    /// What follows the name of a column, or other text, whose bytes are not those of the encoding that was used.
    let misencoded: string =
        "is not UTF-8 (for a text file, set the encoding with TableOptions.withEncoding (--encoding))"

    let isMisencoded (text: string) : bool = text.Contains '\uFFFD'

    /// A file's text as part of a one-line message.
    let quote (text: string) : string =
        let short = if text.Length > 60 then text.Substring(0, 57) + "..." else text
        "'" + String.map (fun c -> if Char.IsControl c then ' ' else c) short + "'"

    /// The first few of many names.
    let some (names: string seq) : string =
        let all = Array.ofSeq names
        let more = if all.Length > 12 then $" and {Problem.count (all.Length - 12)} more" else ""
        Problem.list (all |> Seq.truncate 12 |> Seq.map quote) + more

    /// Turns whatever a decoder throws at a damaged file into an AnyWaldoException that names the file.
    let guard (path: string) (action: unit -> 'a) : 'a =
        try
            action ()
        with
        | :? FileNotFoundException
        | :? DirectoryNotFoundException -> Problem.fail $"Cannot read {path}: there is no such file."
        | :? UnauthorizedAccessException -> Problem.fail $"Cannot read {path}: it is a folder, or access is denied."
        | error when (error.GetBaseException() :? OutOfMemoryException) ->
            Problem.fail
                $"Cannot read {path}: it needs more memory than there is. Split it, or save it as CSV or Parquet."
        | error when not (error :? AnyWaldoException || error :? OperationCanceledException) ->
            let cause = error.GetBaseException().Message.ReplaceLineEndings " "
            raise (AnyWaldoException($"Cannot read {path}: it is damaged, cut short or not supported ({cause})", error))

    /// `guard` around each step of a sequence.
    let guardEach (path: string) (items: 'a seq) : 'a seq =
        seq {
            use cursor = guard path items.GetEnumerator
            let step () = cursor.MoveNext()

            while guard path step do
                yield cursor.Current
        }
