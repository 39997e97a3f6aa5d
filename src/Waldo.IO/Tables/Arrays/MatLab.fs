namespace Waldo.IO

open System
open System.IO
open System.IO.Compression
open System.Text
open Waldo

/// MATLAB's variables, as MATLAB shows them: the first axis runs over the rows. Files of versions 5 to 7 are read
/// here, after MathWorks' "MAT-File Format"; those of version 7.3 are HDF5.
module internal MatLab =
    /// A variable with its shape as shown, and its rows for that shape or for one with the same order of elements.
    [<NoEquality; NoComparison>]
    type Variable =
        | Numeric of name: string * shape: int64[] * number: NumberType * rows: (int64[] -> StoredRows seq)
        | Other of StoredArray

    let private complex: string = "holds complex numbers (save their real and imaginary parts)"

    /// A variable of a class that is not a full array of numbers.
    let ofClass (kind: string) (name: string) : Variable =
        let reason =
            match kind with
            | "char"
            | "string" -> "holds text"
            | "complex" -> complex
            | "empty" -> "is empty"
            | "sparse" -> "is a sparse matrix (save full of it)"
            | "table" -> "is a MATLAB table (save table2struct(T, 'ToScalar', true), or use writetable)"
            | _ -> $"is a MATLAB {kind}"

        Other(StoredArray.unreadable reason name)

    /// MATLAB has no arrays of one axis, so a column is one. So is a row vector whose length is that of another
    /// vector, or another variable's number of rows: SciPy saves every vector as a row.
    let toArrays (variables: Variable[]) : StoredArray[] =
        let length (shape: int64[]) =
            if shape.Length = 2 && shape[0] = 1L then shape[1] else shape[0]

        let uses =
            variables
            |> Array.choose (function
                | Numeric(_, shape, _, _) -> Some(length shape)
                | Other _ -> None)
            |> Array.countBy id
            |> Map

        variables
        |> Array.map (function
            | Other array -> array
            | Numeric(name, shown, number, rows) ->
                let shape =
                    match shown with
                    | [| count; 1L |] -> [| count |]
                    | [| 1L; count |] when uses[count] > 1 -> [| count |]
                    | _ -> shown

                StoredArray.create [| StoredArray.numbers name shape 0 number |] (Seq.delay (fun () -> rows shape)))

    /// A dataset of a version 7.3 file, whose axes are in the reverse of MATLAB's order.
    let ofDataset (kind: string) (attributes: Attributes) (dataset: Hdf5Dataset) : Variable =
        let name, shown = dataset.Title, Array.rev dataset.Sizes

        let isNumeric =
            Array.contains (kind.TrimStart 'u') [| "double"; "single"; "logical"; "int8"; "int16"; "int32"; "int64" |]

        let rows (shape: int64[]) =
            let axis = if shape[0] = shown[0] then shown.Length - 1 else 0
            Hdf5Dataset.rows axis (StoredArray.transposing (Array.map int shape[1..]) dataset.Element.Size) dataset

        match dataset.Element.Class, Hdf5Filters.tryRefusal dataset.Filters with
        | _ when not isNumeric -> ofClass kind name
        | _ when Attributes.number "MATLAB_empty" attributes = Some 1.0 -> ofClass "empty" name
        | Hdf5Class.Number number, Some reason ->
            Other(
                StoredArray.create
                    [| StoredArray.undecodable reason (StoredArray.numbers name shown 0 number) |]
                    Seq.empty
            )
        | Hdf5Class.Number number, _ when shown.Length > 0 -> Numeric(name, shown, number, rows)
        | Hdf5Class.Record _, _ -> ofClass "complex" name
        | _ -> Other(Hdf5Array.ofDataset dataset)

    /// Whether a file's first bytes are the header of versions 5 to 7.
    let isVersion5 (head: byte[]) : bool =
        head.Length >= 128 && (head[124..127] = "\000\001IM"B || head[124..127] = "\001\000MI"B)

    /// Reads the tagged elements of one variable, and counts the bytes, since a packed one cannot seek.
    [<Sealed>]
    type private Elements(stream: Stream, isBigEndian: bool) =
        let mutable position = 0L
        member _.Position: int64 = position

        member _.Bytes(count: int64) : byte[] =
            if count > int64 TableLimits.lineLength then
                StoredArray.damaged "The description of a MATLAB variable is too long."

            let bytes = Array.zeroCreate (int count)
            stream.ReadExactly(bytes, 0, bytes.Length)
            position <- position + count
            bytes

        member this.MoveTo(target: int64) : unit =
            if target < position then
                StoredArray.damaged "The parts of a MATLAB variable overlap."
            elif stream.CanSeek then
                stream.Position <- stream.Position + target - position
                position <- target

            while position < target do
                this.Bytes(min 65536L (target - position)) |> ignore

        member _.Words(bytes: byte[]) : int64[] =
            NumberType.decodeAll { Kind = 'u'; Size = 4; IsBigEndian = isBigEndian } bytes |> Array.map int64

        /// An element's type and size, and where the next one starts. Up to 4 bytes of data fit inside the tag.
        member this.Tag() : int * int64 * int64 =
            match this.Words(this.Bytes 4L)[0] with
            | small when small >>> 16 <> 0L -> int (small &&& 0xFFFFL), small >>> 16, position + 4L
            | kind ->
                let size = this.Words(this.Bytes 4L)[0]
                int kind, size, position + ((size + 7L) &&& ~~~7L)

        member this.Next() : byte[] =
            let _, size, next = this.Tag()
            let bytes = this.Bytes size
            this.MoveTo next
            bytes

    /// How each type of element stores numbers. MATLAB picks the smallest that holds a variable's values.
    let private storage: Map<int, char * int> =
        Map
            [ 1, ('i', 1)
              2, ('u', 1)
              3, ('i', 2)
              4, ('u', 2)
              5, ('i', 4)
              6, ('u', 4)
              7, ('f', 4)
              9, ('f', 8)
              12, ('i', 8)
              13, ('u', 8) ]

    /// The variables in one element of the file: itself, or the fields of a struct.
    let private variables
        (path: string)
        (length: int64)
        (isBigEndian: bool)
        (openElement: unit -> Stream)
        : Variable[] =
        use stream = openElement ()
        let input, found = Elements(stream, isBigEndian), ResizeArray()

        let rows (name: string) (start: int64) (size: int) (shape: int64[]) =
            seq {
                TableLimits.checkUnpacked path length (StoredArray.elements shape * float size)
                use values = openElement ()
                Elements(values, isBigEndian).MoveTo start

                let tooLarge (problem: string) =
                    Problem.fail $"{path}: {Source.quote name} {problem}. Save it with '-v7.3' or '-nocompression'."

                yield! StoredArray.columnMajor tooLarge values shape size

                // Only a read at the end checks the stream's checksum.
                if not values.CanSeek then
                    values.CopyTo Stream.Null
            }

        let numeric (name: string) (shape: int64[]) =
            let code, bytes, _ = input.Tag()

            match storage.TryFind code with
            | Some(kind, size) when shape.Length >= 2 && float bytes = StoredArray.elements shape * float size ->
                Numeric(
                    name,
                    shape,
                    { Kind = kind; Size = size; IsBigEndian = isBigEndian },
                    rows name input.Position size
                )
            | _ -> StoredArray.damaged $"{Source.quote name} does not have the values that its shape says."

        let rec matrix (depth: int) (field: string option) =
            let flags = input.Words(input.Next())[0]
            let kind = int (flags &&& 0xFFL)
            let shape = if kind = 17 then [||] else input.Words(input.Next())
            let name = defaultArg field (Metadata.decodeText (input.Next()))

            if depth > 32 || found.Count >= TableLimits.arrays then
                Problem.fail $"{path} is past the limit of {Problem.count TableLimits.arrays} arrays, 32 deep."

            match kind with
            // The one variable without a name holds the insides of objects.
            | _ when name = "" -> ()
            | 17 -> found.Add(ofClass (Metadata.decodeText (snd (input.Next(), input.Next()))) name)
            | 2 when StoredArray.elements shape = 1.0 -> structure depth name
            | 1 -> found.Add(ofClass "cell array" name)
            | 2 -> found.Add(ofClass "array of structs" name)
            | 4 -> found.Add(ofClass "char" name)
            | 5 -> found.Add(ofClass "sparse" name)
            | _ when kind < 6 || kind > 15 -> found.Add(ofClass "object" name)
            | _ when flags &&& 0x800L <> 0L -> found.Add(ofClass "complex" name)
            | _ when StoredArray.elements shape = 0.0 -> found.Add(ofClass "empty" name)
            | _ -> found.Add(numeric name shape)

        and structure (depth: int) (name: string) =
            let width = input.Words(input.Next())[0]
            let mutable next = None

            for field in input.Next() |> Array.chunkBySize (max 1 (int width)) do
                Option.iter input.MoveTo next
                let inner, (_, size, stop) = $"{name}/{Metadata.decodeText field}", input.Tag()

                if size = 0L then
                    found.Add(ofClass "empty" inner)
                else
                    matrix (depth + 1) (Some inner)

                next <- Some stop

        match input.Tag() with
        | 14, size, _ when size > 0L -> matrix 0 None
        | _ -> StoredArray.damaged "An element of the MATLAB file is not a variable."

        found.ToArray()

    /// Every variable of a file of version 5 to 7. The function gives the file's bytes from their start.
    let arrays (path: string) (openBytes: unit -> Stream) : StoredArray[] =
        use file = openBytes ()
        let isBigEndian = Encoding.Latin1.GetString(Streams.head 128 file, 126, 2) = "MI"

        let from (start: int64) (isPacked: bool) () : Stream =
            let stream = openBytes ()
            stream.Position <- start
            if isPacked then new ZLibStream(stream, CompressionMode.Decompress) else stream

        let found = ResizeArray()

        while file.Position < file.Length do
            let start = file.Position
            let kind, size, _ = Elements(file, isBigEndian).Tag()

            if start + 8L + size > file.Length then
                StoredArray.damaged "A MATLAB variable ends early."

            let isPacked = kind = 15

            found.AddRange(
                variables path file.Length isBigEndian (from (if isPacked then start + 8L else start) isPacked)
            )

            file.Position <- start + 8L + size

            if found.Count > TableLimits.arrays then
                Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.arrays} arrays."

        toArrays (found.ToArray())
