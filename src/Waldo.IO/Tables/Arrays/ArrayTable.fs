namespace Waldo.IO

open System
open System.Collections.Generic
open Waldo

/// A place in an array's rows.
[<Sealed>]
type internal ArrayCursor(rows: StoredRows seq) =
    let blocks = rows.GetEnumerator()
    let mutable row = 0
    let mutable filled = 0

    /// How many rows can be had without reading on; 0 at the array's end.
    member _.Ready() : int =
        if row = filled && blocks.MoveNext() then
            row <- 0
            filled <- blocks.Current.Filled

        filled - row

    member _.Skip(count: int) : unit = row <- row + count

    /// Puts a member's values in the next rows into the target.
    member _.Decode(part: Member, count: int, target: Cells) : unit =
        let { Buffer = buffer; RowBytes = step }, size = blocks.Current, Field.size part.Field
        let start = row * step + part.Offset

        match target with
        | Cells.Numbers numbers ->
            let run = if size * part.Type.Size = step then count else 1

            for first in 0..run .. count - 1 do
                let stored = ReadOnlySpan(buffer).Slice(start + first * step)
                NumberType.decode part.Type stored (Span(numbers, first * size, run * size))

            for meaning in Option.toList part.Meaning do
                for i in 0 .. count * size - 1 do
                    numbers[i] <- meaning numbers[i]
        | Cells.Texts texts ->
            for i in 0 .. count - 1 do
                let stored = Array.sub buffer (start + i * step) part.Type.Size

                texts[i] <-
                    match part.Decode, part.Meaning with
                    | Some decode, _ -> decode stored
                    | None, meaning ->
                        let value = (NumberType.decodeAll part.Type stored)[0]

                        match meaning |> Option.map (fun apply -> apply value) with
                        | Some meant when meant <> value -> NumberType.show meant
                        | _ -> NumberType.text part.Type stored
        | Cells.Lists _ -> invalidArg (nameof target) "An array's entries have one length."

    interface IDisposable with
        member _.Dispose() = blocks.Dispose()

/// Arrays side by side as one table.
module internal ArrayTable =
    let private checkAligned (path: string) (members: (StoredArray * Member)[]) : unit =
        for _, { Field = other } in members do
            let first = (snd members[0]).Field

            if other.Rows <> first.Rows then
                Problem.fail
                    $"{path}: {Source.quote first.Name} has {defaultArg first.Rows 0L} rows, but {Source.quote other.Name} has {defaultArg other.Rows 0L}."

        let along =
            [| for array, part in members do
                   match Array.tryHead array.Dimensions.Value with
                   | Some axis when axis.Called <> "" && axis.Extent > 1L -> axis.Called, part.Field.Name
                   | _ -> () |]

        match Array.distinctBy fst along |> List.ofArray with
        | (axis, name) :: (otherAxis, other) :: _ ->
            Problem.fail
                $"{path}: {Source.quote name} runs along {Source.quote axis}, but {Source.quote other} along {Source.quote otherAxis}."
        | _ -> ()

    let private read (path: string) (members: (StoredArray * Member)[]) (wanted: Wanted[]) : Block seq =
        seq {
            let chosen = wanted |> Array.map (fun field -> members[field.Index])
            checkAligned path chosen
            let capacity, room = Blocks.allocate (members |> Array.map (fun (_, part) -> part.Field)) wanted
            let cursors = Dictionary<StoredRows seq, ArrayCursor>(HashIdentity.Reference)

            // Every cursor takes the last step, in which it checks what follows its rows.
            let ready () =
                cursors.Values |> Seq.fold (fun least cursor -> min least (cursor.Ready())) capacity

            try
                for array, _ in chosen do
                    if not (cursors.ContainsKey array.Rows) then
                        cursors[array.Rows] <- new ArrayCursor(array.Rows)

                for count in Seq.initInfinite (fun _ -> ready ()) |> Seq.takeWhile (fun count -> count > 0) do
                    let targets = room ()

                    for (array, part), target in Array.zip chosen targets do
                        cursors[array.Rows].Decode(part, count, target)

                    for cursor in cursors.Values do
                        cursor.Skip count

                    yield { RowCount = count; Cells = lazy targets }
            finally
                for cursor in cursors.Values do
                    (cursor :> IDisposable).Dispose()
        }

    let create (query: Query) (path: string) (arrays: StoredArray[]) : Source =
        let members =
            Dimensions.align query arrays
            |> Option.foldBack (StoredArray.nameOnlyMatrix path) query.Options.ColumnNames
            |> Array.collect (fun array -> array.Members |> Array.map (fun part -> array, part))

        if members.Length = 0 then
            Problem.fail $"{path} holds no arrays."

        for _, part in members do
            for doubt in Option.toList part.Doubt do
                query.Options.OnWarning(Warning("scaled-array", $"{path}: {Source.quote part.Field.Name} {doubt}."))

        { Path = path
          Fields = members |> Array.map (fun (_, part) -> part.Field)
          Read = read path members
          Close = ignore }
