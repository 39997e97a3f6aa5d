namespace Waldo.IO

open System
open System.Buffers.Binary
open System.IO
open System.IO.Compression
open System.Text
open System.Text.RegularExpressions
open Waldo

/// NumPy's .npy format, versions 1 to 3, and .npz archives of it. Nothing is ever unpickled.
module internal NumPy =
    let magic: byte[] = Array.append [| 0x93uy |] "NUMPY"B

    let private damaged (what: string) : 'a = raise (InvalidDataException what)

    /// The text of the header, a Python dictionary, and the place where the numbers start.
    let private readHeader (stream: Stream) : string * int64 =
        let take (count: int) =
            let bytes = Streams.head count stream
            if bytes.Length < count then damaged "The .npy header ends early." else bytes

        let start = take 8

        if start[..5] <> magic || start[6] < 1uy || start[6] > 3uy then
            damaged "This is not version 1, 2 or 3 of the .npy format."

        let size = take (if start[6] = 1uy then 2 else 4)
        let length = BinaryPrimitives.ReadUInt32LittleEndian(ReadOnlySpan(Array.append size [| 0uy; 0uy |]))

        if length > uint32 TableLimits.lineLength then
            damaged "The .npy header is past the limit on a line's length."

        let encoding = if start[6] = 3uy then Encoding.UTF8 else Encoding.Latin1
        encoding.GetString(take (int length)), 8L + int64 size.Length + int64 length

    let private linear (text: string) : Regex =
        Regex(text, RegexOptions.NonBacktracking)

    let private shapeEntry: Regex = linear @"'shape':\s*\(([0-9L, ]*)\)"
    let private orderEntry: Regex = linear @"'fortran_order':\s*(True|False)"
    let private typeEntry: Regex = linear @"'descr':\s*(?:'([^']*)'|\[(.*)\])"

    let private recordField: Regex =
        linear @"\((?:'([^']*)'|""([^""]*)""), '([^']*)'(?:, \(([0-9L, ]*)\))?\)"

    let private typeCode: Regex = linear @"^([<>|=])([a-zA-Z])([0-9]{0,8})(\[\w+\])?$"

    let private extents (text: string) : int64[] =
        text.Split([| ','; ' '; 'L' |], StringSplitOptions.RemoveEmptyEntries) |> Array.map Int64.Parse

    let private numberType (code: string) : NumberType =
        match typeCode.Match code with
        | found when found.Success ->
            let kind = found.Groups[2].Value[0]

            { Kind = kind
              Size = int ("0" + found.Groups[3].Value) * (if kind = 'U' then 4 else 1)
              IsBigEndian = found.Groups[1].Value = ">" }
        | _ -> damaged $"There is no dtype {Source.quote code}."

    let private pickled: string =
        "holds pickled Python objects, which could run code (save it with a numeric dtype)"

    let private memberOf (name: string) (shape: int64[]) (offset: int) (number: NumberType) : Member =
        match number.Kind with
        | _ when NumberType.isSupported number -> { Field = Field.ofArray name shape; Offset = offset; Type = number }
        | 'c' -> StoredArray.refused "holds complex numbers (save their real and imaginary parts)" name
        | 'U'
        | 'S' -> StoredArray.refused "holds text" name
        | _ -> StoredArray.refused $"has the dtype {number.Kind}{number.Size}" name

    /// Column-major rows: each position in a row is a run over all rows, with the first axis varying fastest.
    let private transposed
        (stream: Stream)
        (start: int64)
        (rows: int64)
        (shape: int[])
        (size: int)
        : int64 -> int -> byte[] -> unit =
        let cells = Layout.cells shape

        let placeOf (run: int) =
            shape
            |> Array.fold (fun (rest, place) extent -> rest / extent, place * extent + rest % extent) (run, 0)
            |> snd

        let places = Array.init cells placeOf

        fun first count buffer ->
            let run = Array.zeroCreate (count * size)

            for index in 0 .. cells - 1 do
                stream.Position <- start + (int64 index * rows + first) * int64 size
                stream.ReadExactly(run, 0, run.Length)

                for row in 0 .. count - 1 do
                    Buffer.BlockCopy(run, row * size, buffer, (row * cells + places[index]) * size, size)

    let private readRows
        (path: string)
        (openBytes: unit -> Stream)
        (shape: int64[])
        (rowBytes: int)
        (isColumnMajor: bool)
        : struct (byte[] * int) seq =
        seq {
            use stream = openBytes ()
            let _, start = readHeader stream
            let rows, entry = shape[0], Array.map int shape[1..]

            let inBlocks (bytes: int) =
                StoredArray.inBlocks rows rowBytes (max 1 (bytes / rowBytes))

            if not isColumnMajor then
                yield! inBlocks 65536 (fun _ count buffer -> stream.ReadExactly(buffer, 0, count * rowBytes))
            elif stream.CanSeek then
                yield! inBlocks (1 <<< 24) (transposed stream start rows entry (rowBytes / Layout.cells entry))
            elif float rows * float rowBytes > float TableLimits.block then
                Problem.fail
                    $"{path}: a packed column-major array is past the limit of {TableLimits.block >>> 20} MB. Save numpy.ascontiguousarray of it."
            else
                let whole = Array.zeroCreate (int rows * rowBytes)
                stream.ReadExactly(whole, 0, whole.Length)

                yield!
                    inBlocks
                        (1 <<< 20)
                        (transposed (new MemoryStream(whole)) 0L rows entry (rowBytes / Layout.cells entry))

            if stream.ReadByte() >= 0 && not isColumnMajor then
                Problem.fail
                    $"{path}: more data follows the array, as when numpy.save is called twice on one file. Save one array, or use numpy.savez."
        }

    /// One array. The fields of a record are called `prefix` and their name; `length` is the file's, if it is known.
    let array
        (path: string)
        (name: string)
        (prefix: string)
        (length: int64 option)
        (openBytes: unit -> Stream)
        : StoredArray =
        let header, start = using (openBytes ()) readHeader
        let shapeText, order, dtype = shapeEntry.Match header, orderEntry.Match header, typeEntry.Match header

        if not (shapeText.Success && order.Success && dtype.Success) then
            damaged "The .npy header lacks the shape, the order or the dtype."

        let shape, isRecord = extents shapeText.Groups[1].Value, dtype.Groups[2].Success

        let product (axes: int64[]) =
            axes |> Array.fold (fun total extent -> total * float extent) 1.0

        let parts =
            if isRecord then
                [| for part in recordField.Matches dtype.Groups[2].Value ->
                       part.Groups[1].Value + part.Groups[2].Value,
                       numberType part.Groups[3].Value,
                       extents part.Groups[4].Value |]
            else
                [| name, numberType dtype.Groups[1].Value, [||] |]

        let offsets =
            parts
            |> Array.scan (fun offset (_, number, inner) -> offset + float number.Size * product inner) 0.0

        let rowBytes = Array.last offsets * product shape[1..]

        if parts |> Array.exists (fun (_, number, _) -> number.Kind = 'O') then
            StoredArray.unreadable pickled name
        elif
            isRecord
            && (shape.Length <> 1 || recordField.Replace(dtype.Groups[2].Value, "").Trim(',', ' ') <> "")
        then
            StoredArray.unreadable "holds records that are nested, or on several axes" name
        elif rowBytes > float TableLimits.block || parts.Length > TableLimits.columns then
            StoredArray.unreadable "has rows that are past the limit on their length" name
        elif length |> Option.exists (fun bytes -> float (bytes - start) < Array.last offsets * product shape) then
            damaged $"{Source.quote name} has fewer values than its shape says."
        else
            { Members =
                [| for i, (part, number, inner) in Array.indexed parts do
                       if part <> "" || number.Kind <> 'V' then
                           memberOf
                               (if isRecord then prefix + part else name)
                               (Array.append shape inner)
                               (int offsets[i])
                               number |]
              Rows = readRows path openBytes shape (int rowBytes) (order.Groups[1].Value = "True" && shape.Length > 1) }

    let archive (path: string) (file: Stream) : StoredArray[] =
        let zip = new ZipArchive(file, ZipArchiveMode.Read)

        let entries =
            [| for entry in zip.Entries do
                   if entry.FullName.EndsWith(".npy", StringComparison.Ordinal) then
                       entry |]

        if entries.Length = 0 then
            Problem.fail
                $"{path} is a zip archive without NumPy arrays. Unpack it, or if it is a workbook, save the sheet as CSV."

        if entries.Length > TableLimits.arrays then
            Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.arrays} arrays."

        [| for entry in entries do
               TableLimits.checkUnpacked path file.Length (float entry.Length)
               let name = entry.FullName[.. entry.FullName.Length - 5]
               array path name (name + "/") (Some entry.Length) (fun () -> Streams.unzip entry) |]
