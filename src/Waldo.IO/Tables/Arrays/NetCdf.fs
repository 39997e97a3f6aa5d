namespace Waldo.IO

open System.IO
open Waldo

/// netCDF's classic formats, CDF-1, CDF-2 and CDF-5. netCDF-4 is HDF5.
module internal NetCdf =
    let isClassic (head: byte[]) : bool =
        head.Length >= 8 && head[..2] = "CDF"B && List.contains head[3] [ 1uy; 2uy; 5uy ]

    [<NoEquality; NoComparison>]
    type private Variable =
        {
            Title: string
            /// Each axis's name and length. The length of the axis of records is 0.
            Axes: (string * int64)[]
            Notes: Attributes
            /// The kind 'c' is text.
            Stored: NumberType
            Begin: int64
        }

    let private numberType (code: int64) : NumberType =
        let types = [| "i1"; "c1"; "i2"; "i4"; "f4"; "f8"; "u1"; "u2"; "u4"; "i8"; "u8" |]

        match Array.tryItem (int code - 1) types with
        | Some name -> { Kind = name[0]; Size = int name[1..]; IsBigEndian = true }
        | None -> StoredArray.damaged $"There is no netCDF type {code}."

    let private padded (bytes: int64) : int64 = (bytes + 3L) &&& ~~~3L

    let private take (file: Stream) (count: int64) : byte[] =
        if count < 0L || count > file.Length - file.Position then
            StoredArray.damaged "The netCDF file ends early."

        Streams.head (int count) file

    /// The number of records, and the variables.
    let private readHeader (file: Stream) : int64 * Variable[] =
        let version = (take file 4L)[3]

        let number (size: int64) =
            take file size |> Array.fold (fun value next -> (value <<< 8) ||| int64 next) 0L

        let count () =
            number (if version = 5uy then 8L else 4L)

        let bytes (length: int64) =
            Array.truncate (int length) (take file (padded length))

        let name () = Metadata.decodeText (bytes (count ()))

        // Each item takes at least four bytes, so a damaged count cannot claim much memory.
        let several (item: unit -> 'a) : 'a[] =
            match count () with
            | items when items > (file.Length - file.Position) / 4L || items > int64 TableLimits.columns ->
                StoredArray.damaged "A list in the netCDF header is longer than the file allows."
            | items -> Array.init (int items) (fun _ -> item ())

        let list (item: unit -> 'a) : 'a[] = snd (number 4L, several item)

        let attribute () =
            let called, stored = name (), numberType (number 4L)
            let values = bytes (count () * int64 stored.Size)

            if stored.Kind = 'c' then
                called, Metadata.Texts [| Metadata.beforeZero values |]
            else
                called, Metadata.Numbers(NumberType.decodeAll stored values)

        let records, axes, _ = count (), list (fun () -> name (), count ()), list attribute

        let variable () =
            let called, used, notes = name (), several (fun () -> axes[int (count ())]), Map(list attribute)
            let stored, _ = numberType (number 4L), count ()

            { Title = called
              Axes = used
              Notes = notes.TryFind
              Stored = stored
              Begin = number (if version = 1uy then 4L else 8L) }

        records, list variable

    /// Every variable. The function gives the file's bytes from their start.
    let arrays (path: string) (openBytes: unit -> Stream) : StoredArray[] =
        use file = openBytes ()
        let records, variables = readHeader file

        if variables.Length > TableLimits.arrays then
            Problem.fail $"{path} has more than the limit of {Problem.count TableLimits.arrays} arrays."

        let isRecord (variable: Variable) =
            Array.tryHead variable.Axes |> Option.exists (snd >> (=) 0L)

        let rowBytes (variable: Variable) =
            int64 (StoredArray.elements (Array.map snd variable.Axes[1..]) * float variable.Stored.Size)

        // A record holds one row of each variable that grows. They are padded unless there is only one.
        let recordBytes =
            match variables |> Array.filter isRecord |> Array.map rowBytes with
            | [| only |] -> only
            | sizes -> Array.sumBy padded sizes

        // An axis is labelled by a variable of text that has its name.
        let labels (axis: string) =
            [| for text in variables do
                   if text.Title = axis && text.Stored.Kind = 'c' && text.Axes.Length = 2 && not (isRecord text) then
                       use bytes = openBytes ()
                       bytes.Position <- text.Begin

                       yield!
                           take bytes (snd text.Axes[0] * rowBytes text)
                           |> Array.chunkBySize (int (rowBytes text))
                           |> Array.map Metadata.decodeText |]

        let dimension (name: string, length: int64) =
            { Called = name
              Extent = (if length = 0L then records else length)
              Places = lazy (labels name) }

        let rows (variable: Variable) (count: int64) =
            let size = rowBytes variable
            let step = if isRecord variable then recordBytes else size

            if
                count > 0L
                && float variable.Begin + float (count - 1L) * float step + float size > float file.Length
            then
                StoredArray.damaged $"{Source.quote variable.Title} has fewer values than its shape says."

            seq {
                use values = openBytes ()

                let fill (first: int64) (count: int) (buffer: byte[]) =
                    for row in 0 .. count - 1 do
                        values.Seek(variable.Begin + (first + int64 row) * step, SeekOrigin.Begin) |> ignore
                        values.ReadExactly(buffer, row * int size, int size)

                yield! StoredArray.inSmallBlocks count (int size) fill
            }

        [| for variable in variables do
               let axes = Array.map dimension variable.Axes
               let shape = axes |> Array.map _.Extent

               // The last axis of text runs over its letters.
               let part, named =
                   if variable.Stored.Kind = 'c' then
                       let letters = int (defaultArg (Array.tryLast shape) 0L)

                       StoredArray.text variable.Title shape[.. shape.Length - 2] 0 letters Metadata.decodeText,
                       axes[..0]
                   else
                       StoredArray.numbers variable.Title shape 0 variable.Stored
                       |> Attributes.apply true variable.Notes,
                       axes

               { Members = [| part |]
                 Rows = rows variable (defaultArg (Array.tryHead shape) 0L)
                 Dimensions = lazy named } |]
