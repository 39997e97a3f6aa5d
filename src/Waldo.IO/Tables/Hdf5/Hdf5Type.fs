namespace Waldo.IO

[<RequireQualifiedAccess>]
type internal Hdf5Class =
    | Number of NumberType
    | Text
    | VaryingText
    | List of Hdf5Type
    | Reference
    /// Each member's name, offset and type.
    | Record of (string * int * Hdf5Type)[]
    | Array of int64[] * Hdf5Type
    /// Something that is not numbers, with a phrase that follows its name.
    | Other of string

/// The type of the elements of a dataset or an attribute. The size is in bytes.
and internal Hdf5Type = { Class: Hdf5Class; Size: int }

module internal Hdf5Type =
    let private number (kind: char) (size: int) (bits: int) : Hdf5Class =
        match { Kind = kind; Size = size; IsBigEndian = bits &&& 1 = 1 } with
        | known when NumberType.isSupported known -> Hdf5Class.Number known
        | _ -> Hdf5Class.Other $"holds numbers of {size} bytes"

    let private integer (fields: Hdf5Fields) (size: int) (bits: int) : Hdf5Class =
        match fields.Int 2, fields.Int 2 with
        | 0, precision when precision = 8 * size -> number (if bits &&& 8 = 0 then 'u' else 'i') size bits
        | _, precision -> Hdf5Class.Other $"holds integers of {precision} bits in {size} bytes"

    let private floating (fields: Hdf5Fields) (size: int) (bits: int) : Hdf5Class =
        let offset, _, _, exponent = fields.Int 2, fields.Int 2, fields.Int 1, fields.Int 1
        let lowest, fraction, bias = fields.Int 1, fields.Int 1, fields.Int 4
        let isUsual = offset = 0 && lowest = 0 && bits &&& 0x40 = 0 && bias = (1 <<< exponent - 1) - 1

        match size, exponent, fraction with
        | 2, 5, 10
        | 4, 8, 23
        | 8, 11, 52
        | 16, 15, 112 when isUsual -> number 'f' size bits
        | _, 15, 64 when isUsual -> number 'x' size bits
        | _ -> Hdf5Class.Other $"holds floats with {exponent} bits of exponent and {fraction} of fraction"

    let rec private parseAt (depth: int) (fields: Hdf5Fields) : Hdf5Type =
        let first, bits, size = fields.Int 1, fields.Int 3, fields.Int 4
        let version, count = first >>> 4, bits &&& 0xFFFF
        let inner () = parseAt (depth + 1) fields

        let name () =
            fields.Name(if version < 3 then 8 else 1)

        let skipping (bytes: int) (result: Hdf5Class) =
            fields.Skip bytes
            result

        let part (_: int) =
            let called, offset = name (), fields.Int(if version < 3 then 4 else Hdf5File.bytesFor (int64 size))

            // The first version gives a member up to four axes of its own.
            let axes =
                if version = 1 then
                    let rank, _ = fields.Int 1, fields.Bytes 11
                    Array.truncate rank (Array.init 4 (fun _ -> fields.Number 4))
                else
                    [||]

            let element = inner ()
            let bytes = StoredArray.elements axes * float element.Size

            if offset < 0 || float offset + bytes > float size then
                StoredArray.damaged "A member lies outside its HDF5 record."

            called,
            offset,
            (if axes.Length = 0 then
                 element
             else
                 { Class = Hdf5Class.Array(axes, element); Size = int bytes })

        if depth > 32 || size <= 0 then
            StoredArray.damaged "An HDF5 type is empty, or nested too deep."

        let kind =
            match first &&& 15 with
            | 0 -> integer fields size bits
            | 1 -> floating fields size bits
            | 2 -> skipping 2 (Hdf5Class.Other "holds times")
            | 3 -> Hdf5Class.Text
            // PyTables stores booleans as bit fields.
            | 4 -> integer fields size (bits &&& 1)
            | 5 -> skipping (bits &&& 0xFF) (Hdf5Class.Other "holds opaque bytes")
            | 6 -> Hdf5Class.Record(Array.init count part)
            | 7 -> Hdf5Class.Reference
            // An enumeration, such as h5py's booleans, is read as its numbers.
            | 8 ->
                let values = inner ()

                for _ in 1..count do
                    name () |> ignore

                skipping (count * values.Size) values.Class
            | 9 ->
                let element = inner ()
                if bits &&& 15 = 1 then Hdf5Class.VaryingText else Hdf5Class.List element
            | 10 ->
                let rank = fields.Int(if version < 3 then 4 else 1) &&& 0xFF
                let axes = Array.init rank (fun _ -> fields.Number 4)
                fields.Skip(if version < 3 then 4 * rank else 0)
                let element = inner ()

                if StoredArray.elements axes * float element.Size <> float size then
                    StoredArray.damaged "An HDF5 array type has the wrong size."

                Hdf5Class.Array(axes, element)
            | 11 ->
                inner () |> ignore
                Hdf5Class.Other "holds complex numbers (save their real and imaginary parts)"
            | other -> Hdf5File.unsupported $"has a type of the unknown HDF5 class {other}"

        match kind with
        | Hdf5Class.Number values when values.Size <> size -> StoredArray.damaged "An HDF5 type has the wrong size."
        | _ -> { Class = kind; Size = size }

    let parse (fields: Hdf5Fields) : Hdf5Type = parseAt 0 fields

    /// A dataspace: the extent of each axis, and the most that it may grow to, which is -1 without a limit.
    let parseSpace (file: Hdf5File) (fields: Hdf5Fields) : int64[] * int64[] =
        let version, rank, flags, kind = fields.Int 1, fields.Int 1, fields.Int 1, fields.Int 1
        fields.Skip(if version = 1 then 4 else 0)
        let shape = Array.init rank (fun _ -> fields.Length())

        if version > 1 && kind = 2 then [| 0L |], [| 0L |]
        elif flags &&& 1 = 0 then shape, shape
        else shape, Array.init rank (fun _ -> fields.Optional file.LengthSize)

    /// The values of some elements.
    let values (file: Hdf5File) (element: Hdf5Type) (bytes: byte[]) : Metadata =
        let each (read: byte[] -> 'a) =
            Array.chunkBySize element.Size bytes |> Array.map read

        let heap = Hdf5Trees.globalHeap file
        let varying (item: byte[]) = heap (Hdf5Fields(file, item))

        match element.Class with
        | Hdf5Class.Number number -> Metadata.Numbers(NumberType.decodeAll number bytes)
        | Hdf5Class.Text -> Metadata.Texts(each Metadata.beforeZero)
        | Hdf5Class.VaryingText -> Metadata.Texts(each (varying >> Metadata.beforeZero))
        | Hdf5Class.List { Class = Hdf5Class.Reference } ->
            let addresses (list: byte[]) =
                Array.chunkBySize file.AddressSize list |> Array.map (fun item -> Hdf5Fields(file, item).Address())

            Metadata.Addresses(each (varying >> addresses))
        | _ -> Metadata.Other
