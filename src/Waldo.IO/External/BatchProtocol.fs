namespace Waldo.IO

open System
open System.IO
open System.Runtime.InteropServices
open System.Text
open Waldo

/// The batches that Waldo and a vectorised simulator exchange: a line that gives a matrix's shape, and then the matrix
/// as doubles, whose first column holds the seeds. docs/clusters.md specifies them.
module internal BatchProtocol =
    /// The most values in one row of an answer: a sparse image that has every cell.
    let private widest: int = 2 * Layout.maxCells

    let request (seeds: Seed[]) (thetas: float[][]) : byte[] =
        let columns = thetas[0].Length + 1
        let header = Encoding.ASCII.GetBytes $"batch {seeds.Length} {columns}\n"

        if float seeds.Length * float columns > 2e8 then
            Problem.fail $"A batch of {Problem.count seeds.Length} rows is too large to send. Use smaller batches."

        let bytes = Array.zeroCreate<byte>(header.Length + 8 * seeds.Length * columns)
        header.CopyTo(bytes, 0)
        let values = MemoryMarshal.Cast<byte, float>(bytes.AsSpan header.Length)

        for row in 0 .. seeds.Length - 1 do
            values[row * columns] <- float (Protocol.seedNumber seeds[row])
            thetas[row].AsSpan().CopyTo(values.Slice(row * columns + 1))

        bytes

    /// The start of the next line, and whether the line was ended.
    let private readLine (output: Stream) : string * bool =
        let line = ResizeArray<byte>()
        let mutable next = output.ReadByte()

        while next >= 0 && next <> int '\n' do
            if line.Count < 1000 then
                line.Add(byte next)

            next <- output.ReadByte()

        Encoding.UTF8.GetString(line.ToArray()).Replace("\uFEFF", "").Trim(), next >= 0

    /// Each seed is checked as it arrives: a matrix of another type or shape may be too short ever to be read whole.
    let private readMatrix (seeds: Seed[]) (columns: int) (output: Stream) : Message =
        let rows, seed = Array.zeroCreate<float[]> seeds.Length, [| 0.0 |]

        let rec from (row: int) =
            if row = rows.Length then
                Block(seeds, rows)
            else
                output.ReadExactly(MemoryMarshal.AsBytes(Span seed))

                if seed[0] <> float (Protocol.seedNumber seeds[row]) then
                    Breach
                        $"Row {row + 1} of the simulator's answer starts with {Problem.number seed[0]}, not with its seed {Protocol.seedText seeds[row]}. After 'data ROWS COLUMNS' it must write only the matrix, row by row, as little-endian doubles, with the seeds as its first column."
                else
                    rows[row] <- Array.zeroCreate (columns - 1)
                    output.ReadExactly(MemoryMarshal.AsBytes(Span rows[row]))
                    from (row + 1)

        from 0

    let private readAnswer (seeds: Seed[]) (line: string) (output: Stream) : Message =
        let words = Protocol.words line

        match words[0], Int32.TryParse words[1], Int32.TryParse(Array.last words) with
        | "fail", (true, rows), _ when rows = seeds.Length -> Line line
        | "data", (true, rows), (true, columns) when
            words.Length = 3 && rows = seeds.Length && columns >= 1 && columns - 1 <= widest
            ->
            readMatrix seeds columns output
        | _ ->
            Breach
                $"The simulator answered '{Engine.oneLine line}' to a batch of {seeds.Length} rows. It must answer each batch once, with 'data {seeds.Length} COLUMNS' and a matrix, or with 'fail {seeds.Length} reason'."

    /// The next answer, or else the unfinished line with which the output ended. If it ends within a matrix, this
    /// raises an IOException.
    let rec next (chatter: string -> unit) (asked: unit -> Seed[]) (output: Stream) : Result<Message, string> =
        match readLine output with
        | unfinished, false -> Error unfinished
        | line, true when Protocol.isAnswer line -> Ok(readAnswer (asked ()) line output)
        | line, true ->
            if line <> "" then
                chatter line

            next chatter asked output

    /// Follows a simulator's output to its end.
    let read (listener: Listener) (pipe: Stream) : unit =
        let output = new BufferedStream(pipe, 1 <<< 16)

        let rec follow () =
            match next listener.Chatter listener.Asked output with
            | Error unfinished -> Protocol.noteUnfinished listener unfinished
            | Ok message ->
                listener.Answer message
                follow ()

        follow ()

    /// Samples, lists of events and sparse images vary in length, so NaN fills their rows up to the width of the matrix.
    let private unpad (layout: Layout option) (rows: float[][]) : float[][] =
        let trim (group: int) (least: int) (row: float[]) =
            let used =
                row |> Array.tryFindIndexBack (Double.IsNaN >> not) |> Option.fold (fun _ last -> last + 1) least

            let length = (used + group - 1) / group * group
            if length < row.Length then Array.sub row 0 length else row

        match layout |> Option.map _.Arrangement with
        | Some(Draws names) -> Array.map (trim names.Length 1) rows
        | Some(Events names) -> Array.map (trim names.Length 0) rows
        | Some(SparseImage _) -> Array.map (trim 2 0) rows
        | _ -> rows

    /// The answer for a whole batch. A breach of the protocol ends the run.
    let parse (layout: Layout option) (seeds: Seed[]) (message: Message) : Answer =
        match message with
        | Breach reason -> Problem.fail reason
        | Line line -> Protocol.refusal (Array.skip 2 (Protocol.words line))
        | Block(answered, _) when not (obj.ReferenceEquals(answered, seeds)) ->
            Problem.fail "The simulator answered a batch twice. It must answer each batch once."
        | Block(_, padded) ->
            let rows = unpad layout padded
            Simulated((rows |> Array.tryFind Numeric.allFinite |> Option.defaultValue rows[0]).Length, rows)
