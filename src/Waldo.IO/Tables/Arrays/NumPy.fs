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

    let private damaged (what: string) : 'a = StoredArray.damaged what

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

            // Only x86 has long doubles of 12 bytes.
            { Kind = (if code[1..] = "f12" then 'x' else kind)
              Size = int ("0" + found.Groups[3].Value) * (if kind = 'U' then 4 else 1)
              IsBigEndian = found.Groups[1].Value = ">" }
        | _ -> damaged $"There is no dtype {Source.quote code}."

    let private pickled: string =
        "holds pickled Python objects, which could run code (save it with a numeric dtype)"

    let private memberOf (name: string) (shape: int64[]) (offset: int) (number: NumberType) : Member =
        match number.Kind with
        | _ when NumberType.isSupported number -> StoredArray.numbers name shape offset number
        | 'c' -> StoredArray.refused "holds complex numbers (save their real and imaginary parts)" name
        | 'M'
        | 'm' -> StoredArray.refused "holds times" name
        // Text is padded with zeros.
        | 'U' ->
            let encoding = UTF32Encoding(number.IsBigEndian, false)
            StoredArray.text name shape offset number.Size (fun bytes -> encoding.GetString(bytes).TrimEnd '\000')
        | 'S' -> StoredArray.text name shape offset number.Size Metadata.decodeText
        | _ -> StoredArray.refused $"has the dtype {number.Kind}{number.Size}" name

    /// Tells from the first rows of an array which kind of long double each member of that type holds.
    let private settleLongDoubles (rows: StoredRows seq) (part: Member) : Member =
        if part.Type.Kind <> 'f' || part.Type.Size <> 16 || part.Field.Unusable.IsSome then
            part
        else
            let values =
                seq {
                    for block in rows do
                        for row in 0 .. block.Filled - 1 do
                            for i in 0 .. Field.size part.Field - 1 do
                                let value = Array.sub block.Buffer (row * block.RowBytes + part.Offset + 16 * i) 16
                                if part.Type.IsBigEndian then Array.rev value else value
                }
                |> Seq.filter (Array.exists ((<>) 0uy))

            match NumberType.tryLongKind (values |> Seq.truncate 65536 |> Array.ofSeq) with
            | Some kind -> { part with Member.Type.Kind = kind }
            | None ->
                StoredArray.undecodable "holds long doubles that do not show their format (save them as float64)" part

    let private readRows
        (path: string)
        (openBytes: unit -> Stream)
        (shape: int64[])
        (rowBytes: int)
        (isColumnMajor: bool)
        : StoredRows seq =
        seq {
            use stream = openBytes ()
            readHeader stream |> ignore

            let tooLarge (problem: string) =
                Problem.fail $"{path}: an array {problem}. Save numpy.ascontiguousarray of it."

            if isColumnMajor then
                yield! StoredArray.columnMajor tooLarge stream shape (rowBytes / int (StoredArray.elements shape[1..]))
            else
                yield! StoredArray.rowMajor stream shape[0] rowBytes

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

        let product = StoredArray.elements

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
            && (shape.Length = 0
                || product shape[1..] <> 1.0
                || recordField.Replace(dtype.Groups[2].Value, "").Trim(',', ' ') <> "")
        then
            StoredArray.unreadable "holds records that are nested, or on several axes" name
        elif rowBytes > float TableLimits.block || parts.Length > TableLimits.columns then
            StoredArray.unreadable "has rows that are past the limit on their length" name
        elif length |> Option.exists (fun bytes -> float (bytes - start) < Array.last offsets * product shape) then
            damaged $"{Source.quote name} has fewer values than its shape says."
        else
            let rows =
                readRows path openBytes shape (int rowBytes) (order.Groups[1].Value = "True" && shape.Length > 1)

            let members =
                [| for i, (part, number, inner) in Array.indexed parts do
                       if not isRecord then
                           memberOf name shape 0 number
                       elif part <> "" || number.Kind <> 'V' then
                           memberOf part (Array.append shape[..0] inner) (int offsets[i]) number
                           |> StoredArray.inTable prefix part |]

            StoredArray.create (Array.map (settleLongDoubles rows) members) rows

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
