namespace Waldo.IO

open Waldo

/// Counts the memory of a table that is read whole, and refuses it as early as can be known.
[<Sealed>]
type internal Budget(name: string, options: TableOptions) =
    let limit = options.MemoryLimit |> Option.defaultWith TableLimits.memory
    let mutable used = 0L

    let check (bytes: float) : unit =
        if bytes > float limit then
            Problem.fail
                $"{name} needs more than the limit of {limit >>> 20} MB of memory. Use fewer rows or columns, or a sparse image."

    /// A number of rows past `most` that a file has, or 0 if it has no more than that. The rows are not kept.
    let countRows (source: Source) (most: int64) : int64 =
        source.Read [||]
        |> Source.guardEach source.Path
        |> Seq.scan
            (fun count block ->
                options.Cancellation.ThrowIfCancellationRequested()
                count + int64 block.RowCount)
            0L
        |> Seq.tryFind (fun count -> count > most)
        |> Option.defaultValue 0L

    /// Charges for a file's rows as they pass. A small file can unpack to a vast table, so once they take a sixteenth
    /// of the limit, the rows still to come are counted. An array of rows of one size is known at its first.
    member _.Charge(source: Source, plan: Plan, batches: Batch seq) : Batch seq =
        seq {
            let declared =
                if plan.Origin.IsWholeArray then
                    Some 1L
                else
                    source.Fields[(Rows.dataFields plan)[0]].Rows

            let isEven = not (Layout.isList plan.Layout || plan.Layout.Arrangement.IsSparseImage)
            let mutable count, smallest, isCounted = 0L, System.Int64.MaxValue, false

            for batch in batches do
                for row in batch.DataRows do
                    let bytes = TableLimits.rowBytes (plan.Theta.Length + row.Length)
                    used <- used + bytes
                    smallest <- min smallest bytes

                count <- count + int64 batch.DataRows.Length
                check (float used)

                if not isCounted && (used > limit / 16L || (isEven && declared.IsSome)) then
                    isCounted <- true
                    let room = count + (limit - used) / smallest
                    let total = declared |> Option.defaultWith (fun () -> countRows source room)
                    check (float used + float (total - count) * float smallest)

                yield batch
        }
