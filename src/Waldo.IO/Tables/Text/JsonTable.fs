namespace Waldo.IO

open System
open System.Collections.Generic
open System.IO
open System.Text
open System.Text.Json
open System.Text.RegularExpressions
open Waldo

/// JSON with one object for each row: in an array, as Waldo writes it, or one after another, as in JSON Lines.
module internal JsonTable =
    /// The rows that decide which columns there are.
    [<Literal>]
    let private SampleRows = 200

    /// Far past what a table needs, so that a deep value in another column does no harm.
    [<Literal>]
    let private MostDepth = 1000

    let startsIn (head: string) : bool =
        Regex.IsMatch(head, @"^\s*(\[\s*([\[{]|\]\s*$)|\{\s*"")")

    let private notRows (path: string) : 'a =
        Problem.fail $"{path} is JSON, but not one object of numbers for each row. With pandas, use orient='records'."

    /// Each row's object, read as it is asked for.
    let private objects
        (options: TableOptions)
        (path: string)
        (head: string)
        (openBytes: unit -> Stream)
        : JsonElement seq =
        seq {
            let encoding =
                use reader = Streams.text options (openBytes ())
                reader.Peek() |> ignore
                reader.CurrentEncoding

            use bytes = Encoding.CreateTranscodingStream(openBytes (), encoding, Encoding.UTF8)
            let sinceRow, number = ref 0L, ref 0L

            let pull (_: int64) (target: ArraySegment<byte>) =
                let count = bytes.ReadAtLeast(target.AsSpan(), target.Count, false)
                sinceRow.Value <- sinceRow.Value + int64 count

                if sinceRow.Value > 4L * int64 TableLimits.lineLength then
                    Problem.fail $"{path}, row {number.Value + 1L}: is longer than the limit of 64 MB."

                count

            let inLines, settings = head.TrimStart().StartsWith '{', JsonSerializerOptions(MaxDepth = MostDepth)

            // The stream never waits, so neither does the enumeration.
            let all =
                JsonSerializer.DeserializeAsyncEnumerable<obj>(new PulledStream(None, pull, ignore), inLines, settings)

            use cursor = Threading.Tasks.TaskAsyncEnumerableExtensions.ToBlockingEnumerable(all).GetEnumerator()

            let step () =
                try
                    cursor.MoveNext()
                with :? JsonException as error ->
                    let cause =
                        if error.Message.Contains "configured depth" then
                            $"has lists or objects nested deeper than the limit of {Problem.count MostDepth}."
                        else
                            "is not valid JSON, or is cut short. A missing value must be null, not NaN."

                    Problem.fail $"{path}, line {error.LineNumber.GetValueOrDefault() + 1L}: {cause}"

            while step () do
                options.Cancellation.ThrowIfCancellationRequested()
                sinceRow.Value <- 0L
                number.Value <- number.Value + 1L

                match cursor.Current with
                | :? JsonElement as row when row.ValueKind = JsonValueKind.Object -> yield row
                | _ -> notRows path
        }

    /// A string counts as it would in a text table, so "Infinity" and "NaN" are read.
    let private tryNumber (value: JsonElement) : float option =
        match value.ValueKind with
        | JsonValueKind.Number -> Some(value.GetDouble())
        | JsonValueKind.Null
        | JsonValueKind.Undefined -> Some nan
        | JsonValueKind.True -> Some 1.0
        | JsonValueKind.False -> Some 0.0
        | JsonValueKind.String -> Cell.tryValue '.' (string (value.GetString()))
        | _ -> None

    let private fieldOf (name: string, cells: JsonProperty[]) : Field =
        let numbers = cells |> Array.map (fun cell -> tryNumber cell.Value)

        match Array.tryFindIndex Option.isNone numbers with
        | Some first when not (numbers |> Array.exists (Option.exists Double.IsFinite)) ->
            let example = Source.quote (cells[first].Value.GetRawText())
            Field.asText $"holds text, lists or objects, such as {example}" (Field.column name)
        | _ -> Field.column name

    let private read (path: string) (all: JsonElement seq) (fields: Field[]) (wanted: Wanted[]) : Block seq =
        seq {
            let indices = Dictionary(fields |> Seq.mapi (fun index field -> KeyValuePair(field.Name, index)))
            let capacity, room = Blocks.allocate fields wanted
            let values = Array.zeroCreate<JsonElement> fields.Length
            let mutable number, count, targets = 0L, 0, [||]

            let store (targets: Cells[]) (number: int64) (count: int) (row: JsonElement) =
                let refuse (name: string) (problem: string) =
                    Problem.fail $"{path}, row {number}: {Source.quote name} {problem}."

                Array.Clear values

                for cell in row.EnumerateObject() do
                    match indices.TryGetValue cell.Name with
                    | false, _ -> refuse cell.Name "is not in the first rows. Give every row the same names"
                    | true, index when values[index].ValueKind <> JsonValueKind.Undefined ->
                        refuse cell.Name "is there twice"
                    | true, index -> values[index] <- cell.Value

                for i in 0 .. wanted.Length - 1 do
                    let value = values[wanted[i].Index]

                    match targets[i], tryNumber value with
                    | Cells.Texts texts, _ -> texts[count] <- value.ToString()
                    | Cells.Numbers numbers, Some number -> numbers[count] <- number
                    | _ ->
                        $"is {Source.quote (value.GetRawText())}, which is not a number"
                        |> refuse fields[wanted[i].Index].Name

            for row in all do
                number <- number + 1L
                targets <- if count = 0 then room () else targets
                store targets number count row
                count <- count + 1

                if count = capacity then
                    yield { RowCount = count; Cells = Lazy<_>.CreateFromValue targets }
                    count <- 0

            if count > 0 then
                yield { RowCount = count; Cells = Lazy<_>.CreateFromValue targets }
        }

    /// Opens a table, given its first text and a function that gives all its bytes each time that it is called.
    let openWith (options: TableOptions) (path: string) (head: string) (openBytes: unit -> Stream) : Source =
        let all, sample = objects options path head openBytes, ResizeArray()

        for row in all |> Seq.truncate SampleRows |> Seq.takeWhile (fun _ -> sample.Count < TableLimits.columns) do
            sample.AddRange(row.EnumerateObject())

        let fields = sample.ToArray() |> Array.groupBy _.Name |> Array.map fieldOf

        if fields.Length = 0 then
            Problem.fail $"{path} has no rows."
        elif fields.Length > TableLimits.columns then
            Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.columns} columns."
        elif
            sample.TrueForAll(fun cell ->
                cell.Value.ValueKind = JsonValueKind.Object || cell.Value.ValueKind = JsonValueKind.Array)
        then
            notRows path

        { Path = path
          Fields = fields
          Read = read path all fields
          Close = ignore }
