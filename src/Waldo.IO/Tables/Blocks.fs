namespace Waldo.IO

open System
open System.Collections.Generic
open System.Threading.Tasks

/// Room for blocks of rows, and work on them.
module internal Blocks =
    /// The blocks that are worked on at one time: one for each core, up to a point, and the one that is being read.
    let atOnce: int = min Environment.ProcessorCount 8 + 2

    /// A function that gives a buffer for each block in turn.
    let inTurn (make: unit -> 'a) : unit -> 'a =
        let buffers = Queue<'a>()

        fun () ->
            let next = if buffers.Count < atOnce then make () else buffers.Dequeue()
            buffers.Enqueue next
            next

    /// The rows of a block, which are at most 1,000 and about 16 MB, and room for the wanted fields in each block.
    let allocate (fields: Field[]) (wanted: Wanted[]) : int * (unit -> Cells[]) =
        let sizes = wanted |> Array.map (fun field -> Field.size fields[field.Index])
        let rows = int (Math.Clamp(2_000_000L / max 1L (Array.sumBy int64 sizes), 1L, 1000L))

        let room (field: Wanted) (size: int) =
            if field.AsText then
                Cells.Texts(Array.create rows "")
            else
                Cells.Numbers(Array.zeroCreate (rows * size))

        rows, inTurn (fun () -> Array.map2 room wanted sizes)

    /// Each block with the number of rows before it.
    let numbered (blocks: Block seq) : (int64 * Block) seq =
        seq {
            let mutable before = 0L

            for block in blocks do
                yield before, block
                before <- before + int64 block.RowCount
        }

    /// The blocks with other cells, which a function makes from the rows before a block, its own rows and its cells.
    let mapCells (change: int64 -> int -> Cells[] -> Cells[]) (blocks: Block seq) : Block seq =
        numbered blocks
        |> Seq.map (fun (before, block) ->
            { block with
                Cells = lazy (change before block.RowCount block.Cells.Value) })

    /// Works on several blocks at once, while the next is read. Results and errors come in their turn.
    let mapOnAllCores (work: int64 * Block -> 'a) (blocks: Block seq) : 'a seq =
        seq {
            use cursor = (numbered blocks).GetEnumerator()
            let started = Queue<Task<'a>>()

            let tryStart () =
                try
                    cursor.MoveNext()
                    && (let block = cursor.Current
                        started.Enqueue(Task.Run(fun () -> work block))
                        true)
                with error ->
                    started.Enqueue(Task.FromException<'a> error)
                    false

            while tryStart () do
                if started.Count = atOnce then
                    yield started.Dequeue().GetAwaiter().GetResult()

            for last in started do
                yield last.GetAwaiter().GetResult()
        }

    /// Adds columns that are not stored, each with the text of a row, unless the file has a column of that name.
    let withComputed (columns: (Field * (int64 -> string)) list) (source: Source) : Source =
        let stored = source.Fields.Length

        let added =
            [| for field, text in columns do
                   if source.Fields |> Array.forall (fun other -> other.Name <> field.Name) then
                       field, text |]

        let read (wanted: Wanted[]) =
            let merge (before: int64) (rows: int) (cells: Cells[]) =
                let cellsOf (next: int) (field: Wanted) =
                    let texts () =
                        Array.init rows (fun row -> snd added[field.Index - stored] (before + int64 row))

                    if field.Index < stored then
                        cells[next], next + 1
                    elif field.AsText then
                        Cells.Texts(texts ()), next
                    else
                        Cells.Numbers(texts () |> Array.map (Cell.tryValue '.' >> Option.defaultValue nan)), next

                fst (Array.mapFold cellsOf 0 wanted)

            source.Read(wanted |> Array.filter (fun field -> field.Index < stored)) |> mapCells merge

        { source with
            Fields = Array.append source.Fields (Array.map fst added)
            Read = read }
