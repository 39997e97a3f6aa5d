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

    /// The most bytes that are unpacked in one piece: a row group's column, a chunk, a column-major array.
    let block: int64 = 1L <<< 30

    /// Refuses an array that claims to unpack to far more than compression can give: deflate reaches about 1,000 to 1.
    let checkUnpacked (path: string) (fileLength: int64) (bytes: float) : unit =
        if bytes > max 67108864.0 (5000.0 * float fileLength) then
            Problem.fail
                $"{path}: an array of {Problem.number bytes} bytes is past the limit of 5,000 times the file's size."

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
        OwnName: string option
        /// The names that the file gives to the places on an array's last axis; empty if it gives none.
        Labels: string[]
    }

/// An open file of any format.
[<NoEquality; NoComparison>]
type internal Source =
    {
        Path: string
        Fields: Field[]
        Warnings: Warning list
        /// For each row, the values of the given fields, in buffers that the next row overwrites. The flag says
        /// whether a row of empty cells between other rows counts as a row.
        Read: bool -> int[] -> float[][] seq
        /// The number of rows, found without keeping them; counting may stop at the given number. Arrays each
        /// have their own, and give that of the ones being read.
        CountRows: int64 -> int64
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
          OwnName = None
          Labels = [||] }

    let unusable (reason: string) (name: string) : Field =
        { column name with Unusable = Some reason }

    /// An array of numbers that cannot be decoded. Unlike text, it is an error wherever it could be the data.
    let undecodable (reason: string) (name: string) : Field =
        { unusable reason name with Shape = [| 1 |]; IsUndecodable = true }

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

    /// Whether a row's entry has at most one axis, apart from those of length 1.
    let isFlat (field: Field) : bool =
        (Array.filter ((<>) 1) field.Shape).Length <= 1

module internal Source =
    /// A file's text as part of a one-line message.
    let quote (text: string) : string =
        let short = if text.Length > 60 then text.Substring(0, 57) + "..." else text
        "'" + String.map (fun c -> if Char.IsControl c then ' ' else c) short + "'"

    /// The first few of many names.
    let some (names: string seq) : string =
        let all = Array.ofSeq names
        let more = if all.Length > 12 then $" and {Problem.count (all.Length - 12)} more" else ""
        Problem.list (all |> Seq.truncate 12 |> Seq.map quote) + more

    /// Turns whatever a decoder throws at a damaged file into a AnyWaldoException that names the file.
    let guard (path: string) (action: unit -> 'a) : 'a =
        try
            action ()
        with
        | :? FileNotFoundException
        | :? DirectoryNotFoundException -> Problem.fail $"Cannot read {path}: there is no such file."
        | :? UnauthorizedAccessException -> Problem.fail $"Cannot read {path}: it is a folder, or access is denied."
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
