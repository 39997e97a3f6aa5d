namespace Waldo.IO

open System
open System.IO
open Waldo

/// Parquet files, read one row group at a time. A list column is an array, and a list of lists has two axes.
module internal ParquetTable =
    let magic: byte[] = "PAR1"B

    /// Some rows, with the metadata of their chunk of each column.
    [<NoEquality; NoComparison>]
    type private RowGroup = { Count: int; Chunks: Lazy<Thrift[]> }

    let private footer (file: Stream) : Thrift =
        file.Position <- max 0L (file.Length - 8L)
        let tail = Streams.head 8 file
        let length = if tail[4..] = magic then int64 (ByteReader(ArraySegment tail).Int32()) else 0L

        if length < 1L || length > min (file.Length - 12L) TableLimits.block then
            raise (InvalidDataException "The Parquet footer is missing.")

        file.Position <- file.Length - 8L - length
        Thrift.read (ByteReader(ArraySegment(Streams.head (int length) file)))

    let private rowGroups (footer: Thrift) : RowGroup[] =
        [| for group in Thrift.toItems (Thrift.field 4 footer) do
               match Thrift.toInt (Thrift.field 3 group) with
               | 0 -> ()
               | count when count < 0 -> raise (InvalidDataException "A row group's length is negative.")
               | count ->
                   { Count = count
                     Chunks = lazy (Thrift.toItems (Thrift.field 1 group)) } |]

    let hasRows (file: Stream) : bool = (rowGroups (footer file)).Length > 0

    /// Where the row that starts at a position ends.
    let private endOfRow (chunk: ParquetChunk) (start: int) : int =
        match Array.IndexOf(chunk.Repeats, 0uy, start + 1) with
        | -1 -> chunk.Repeats.Length
        | next -> next

    /// Whether a row is a null or an empty list, either of which takes one position.
    let private isAbsent (chunk: ParquetChunk) (start: int) (stop: int) : bool =
        stop = start + 1 && not chunk.Present[start]

    /// The extents of a row's nested lists, if they are rectangular.
    let private shapeOf (depth: int) (chunk: ParquetChunk) (start: int) (stop: int) : int[] option =
        let repeats = Array.map int chunk.Repeats[start .. stop - 1]

        let lists =
            Array.init (depth + 1) (fun level ->
                repeats |> Array.sumBy (fun repeat -> if repeat <= level then 1 else 0))

        let isEven (level: int) =
            let stride = repeats.Length / lists[level]

            repeats.Length % lists[level] = 0
            && Seq.forall (fun i -> repeats[i] <= level) (seq { 0..stride .. repeats.Length - 1 })

        if List.forall isEven [ 1..depth ] then
            Some(Array.init depth (fun axis -> lists[axis + 1] / lists[axis]))
        else
            None

    /// A step in reading a column, or why it fails, as a phrase that follows the column's name.
    let private attempt (step: unit -> 'a) : Result<'a, string> =
        try
            Ok(step ())
        with
        | :? NotSupportedException as error -> Error $"uses {error.Message}, which Waldo does not implement"
        | error when not (error :? OutOfMemoryException) ->
            Error $"""is damaged ({error.Message.ReplaceLineEndings(" ").TrimEnd '.'})"""

    let private mostBytes () : int64 =
        min (4L * TableLimits.block) (TableLimits.memory ())

    let private tooLarge () : string =
        $"unpacks to more than the limit of {mostBytes () >>> 20} MB"

    /// The schema does not give a list's length, so that is taken from the first row that has one.
    let private listField (file: Stream) (groups: RowGroup[]) (index: int) (leaf: Leaf) : Field =
        let inGroup (group: RowGroup) =
            let chunk = ParquetChunk.read file leaf group.Count group.Chunks.Value[index]
            let mutable start = 0

            while start < chunk.Repeats.Length && isAbsent chunk start (endOfRow chunk start) do
                start <- start + 1

            if start = chunk.Repeats.Length then
                None
            else
                match shapeOf leaf.Depth chunk start (endOfRow chunk start) with
                | Some shape ->
                    Some
                        { Field.ofArray leaf.Title (Array.map int64 (Array.append [| 1 |] shape)) with
                            Rows = None }
                | None -> Some(Field.unusable "holds nested lists of unequal length" leaf.Title)

        let ifSmall (group: RowGroup) =
            if ParquetChunk.bytesNeeded group.Chunks.Value[index] > float (mostBytes ()) then
                Some(Field.undecodable $"has a row group that {tooLarge ()}" leaf.Title)
            else
                inGroup group

        match attempt (fun () -> Array.tryPick ifSmall groups) with
        | Ok(Some field) -> field
        | Ok None -> Field.unusable "is empty" leaf.Title
        | Error reason -> Field.undecodable reason leaf.Title

    let private chunksOf (path: string) (file: Stream) (group: RowGroup) (wanted: (int * Leaf)[]) : ParquetChunk[] =
        let orRefuse (step: Leaf -> Thrift -> 'a) (index: int, leaf: Leaf) : 'a =
            match attempt (fun () -> step leaf group.Chunks.Value[index]) with
            | Ok result -> result
            | Error reason ->
                Problem.fail $"{path}: {Source.quote leaf.Title} {reason}. Save the file again, or exclude the column."

        if Array.sumBy (orRefuse (fun _ -> ParquetChunk.bytesNeeded)) wanted > float (mostBytes ()) then
            Problem.fail $"{path}: a row group {tooLarge ()}. Save it with smaller row groups."

        wanted |> Array.map (orRefuse (fun leaf -> ParquetChunk.read file leaf group.Count))

    let openWith (words: Vocabularies) (path: string) (close: unit -> unit) (file: Stream) : Source =
        let footer = footer file

        let labelled (leaf: Leaf) =
            match leaf.Meaning, words leaf.Title with
            | Meaning.NoNumber _, Some own when leaf.Physical = Physical.Bytes && leaf.Depth = 0 ->
                { leaf with Meaning = Meaning.Words own }
            | _ -> leaf

        let leaves, groups =
            ParquetSchema.leaves path (Thrift.toItems (Thrift.field 2 footer)) |> Array.map labelled, rowGroups footer

        let fields =
            leaves
            |> Array.mapi (fun index leaf ->
                match leaf.Meaning with
                | Meaning.NoNumber reason -> Field.unusable reason leaf.Title
                | _ when leaf.Depth = 0 -> Field.column leaf.Title
                | _ -> listField file groups index leaf)

        let entry (index: int) (chunk: ParquetChunk) (start: int) (stop: int) =
            let depth = leaves[index].Depth

            if isAbsent chunk start stop then
                [||]
            elif
                depth > 1
                && shapeOf depth chunk start stop
                   |> Option.forall (fun shape -> shape[1..] <> fields[index].Shape[1..])
            then
                Problem.fail $"{path}: the inner lists of {Source.quote fields[index].Name} differ in length."
            else
                chunk.Cells[start .. stop - 1]

        let read (_: bool) (wanted: int[]) =
            seq {
                let values = wanted |> Array.map (fun _ -> [| nan |])

                for group in groups do
                    let chunks = chunksOf path file group (wanted |> Array.map (fun index -> index, leaves[index]))
                    let starts = Array.zeroCreate chunks.Length

                    for row in 0 .. group.Count - 1 do
                        for i in 0 .. chunks.Length - 1 do
                            if chunks[i].Repeats.Length = 0 then
                                values[i][0] <- chunks[i].Cells[row]
                            else
                                let stop = endOfRow chunks[i] starts[i]
                                values[i] <- entry wanted[i] chunks[i] starts[i] stop
                                starts[i] <- stop

                        yield values
            }

        { Path = path
          Fields = fields
          Warnings = []
          Read = read
          CountRows = fun _ -> groups |> Array.sumBy (fun group -> int64 group.Count)
          Close = close }
