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

    let private text (head: byte[]) : string =
        use reader = new StreamReader(new MemoryStream(head))
        reader.ReadToEnd()

    let startsIn (head: byte[]) : bool =
        Regex.IsMatch(text head, @"^\s*(\[\s*([\[{]|\]\s*$)|\{\s*"")")

    let private notRows (path: string) : 'a =
        Problem.fail $"{path} is JSON, but not one object of numbers for each row. With pandas, use orient='records'."

    /// Each row's object, read as it is asked for.
    let private objects
        (options: TableOptions)
        (path: string)
        (head: byte[])
        (openBytes: unit -> Stream)
        : JsonElement seq =
        seq {
            let encoding =
                use reader = new StreamReader(new MemoryStream(head))
                reader.Peek() |> ignore
                reader.CurrentEncoding

            use bytes =
                if encoding.CodePage = Encoding.UTF8.CodePage then
                    openBytes ()
                else
                    Encoding.CreateTranscodingStream(openBytes (), encoding, Encoding.UTF8)

            let sinceRow, number = ref 0L, ref 0L

            let pull (_: int64) (target: ArraySegment<byte>) =
                let count = bytes.ReadAtLeast(target.AsSpan(), target.Count, false)
                sinceRow.Value <- sinceRow.Value + int64 count

                if sinceRow.Value > 4L * int64 TableLimits.lineLength then
                    Problem.fail $"{path}, row {number.Value + 1L}: is longer than the limit of 64 MB."

                count

            let inLines = (text head).TrimStart().StartsWith '{'

            // The stream never waits, so neither does the enumeration.
            let all = JsonSerializer.DeserializeAsyncEnumerable<obj>(new PulledStream(None, pull, ignore), inLines)

            use cursor = Threading.Tasks.TaskAsyncEnumerableExtensions.ToBlockingEnumerable(all).GetEnumerator()

            let step () =
                try
                    cursor.MoveNext()
                with :? JsonException as error ->
                    Problem.fail
                        $"{path}, line {error.LineNumber.GetValueOrDefault() + 1L}: is not valid JSON, or is cut short. A missing value must be null, not NaN."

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
        | JsonValueKind.Null -> Some nan
        | JsonValueKind.True -> Some 1.0
        | JsonValueKind.False -> Some 0.0
        | JsonValueKind.String -> Cell.tryValue '.' (string (value.GetString()))
        | _ -> None

    let private fieldOf (words: Vocabularies) (name: string, values: JsonProperty[]) : Field =
        let numbers = values |> Array.map (fun own -> tryNumber own.Value)

        match Array.tryFindIndex Option.isNone numbers with
        | Some first when (words name).IsNone && not (numbers |> Array.exists (Option.exists Double.IsFinite)) ->
            Field.unusable
                $"holds text, lists or objects, such as {Source.quote (values[first].Value.GetRawText())}"
                name
        | _ -> Field.column name

    let private rows
        (path: string)
        (words: Vocabularies)
        (all: JsonElement seq)
        (fields: Field[])
        (wanted: int[])
        : float[][] seq =
        seq {
            let indices = Dictionary(fields |> Seq.mapi (fun index field -> KeyValuePair(field.Name, index)))
            let targets = Array.create fields.Length [||]
            let labelled = fields |> Array.map (_.Name >> words)
            let lastSeen = Array.zeroCreate<int64> fields.Length
            let mutable number = 0L

            for index in wanted do
                targets[index] <- [| nan |]

            let values = Numeric.pick wanted targets

            let store (row: int64) (own: JsonProperty) =
                let refuse (problem: string) =
                    Problem.fail $"{path}, row {row}: {Source.quote own.Name} {problem}."

                match indices.TryGetValue own.Name with
                | false, _ -> refuse "is not in the first rows. Give every row the same names"
                | true, index when lastSeen[index] = row -> refuse "is there twice"
                | true, index ->
                    lastSeen[index] <- row

                    if targets[index].Length > 0 then
                        match labelled[index], tryNumber own.Value with
                        | Some vocabulary, _ -> targets[index][0] <- vocabulary.Place(own.Value.ToString())
                        | None, Some value -> targets[index][0] <- value
                        | None, None -> refuse $"is {Source.quote (own.Value.GetRawText())}, which is not a number"

            for row in all do
                number <- number + 1L

                for value in values do
                    value[0] <- nan

                for own in row.EnumerateObject() do
                    store number own

                yield values
        }

    /// Opens a table, given its first bytes and a function that gives all its bytes each time that it is called.
    let openWith
        (options: TableOptions, words: Vocabularies)
        (path: string)
        (head: byte[])
        (openBytes: unit -> Stream)
        : Source =
        let all, sample = objects options path head openBytes, ResizeArray()

        for row in all |> Seq.truncate SampleRows |> Seq.takeWhile (fun _ -> sample.Count < TableLimits.columns) do
            sample.AddRange(row.EnumerateObject())

        let fields = sample.ToArray() |> Array.groupBy _.Name |> Array.map (fieldOf words)

        if fields.Length = 0 then
            Problem.fail $"{path} has no rows."
        elif fields.Length > TableLimits.columns then
            Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.columns} columns."
        elif fields |> Array.forall _.Unusable.IsSome then
            notRows path

        { Path = path
          Fields = fields
          Warnings = []
          Read = fun _ -> rows path words all fields
          CountRows = fun most -> int64 (Seq.length (Seq.truncate (int (min most (int64 Int32.MaxValue))) all))
          Close = ignore }
