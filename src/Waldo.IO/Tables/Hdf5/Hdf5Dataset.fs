namespace Waldo.IO

open System
open System.IO
open Waldo

[<RequireQualifiedAccess; NoEquality; NoComparison>]
type internal Hdf5Storage =
    | Compact of byte[]
    /// The address is -1 if nothing was written.
    | Contiguous of address: int64
    /// Chunks that cross the dataset's edge may have been spared the filters.
    | Chunked of shape: int64[] * areEdgesPlain: bool * index: Lazy<Hdf5Index>

[<NoEquality; NoComparison>]
type internal Hdf5Dataset =
    {
        Owner: Hdf5File
        /// The path, for messages.
        Title: string
        Sizes: int64[]
        Element: Hdf5Type
        /// One element, which stands wherever nothing was written; empty for zeros.
        Fill: byte[]
        Filters: Hdf5Filter[]
        Storage: Hdf5Storage
    }

module internal Hdf5Dataset =
    let private elsewhere: string = "is stored in other files (give those instead)"

    let private parseFill (object: Hdf5Object) : byte[] =
        let value (fields: Hdf5Fields) = fields.Bytes(max 0 (fields.Int 4))

        match Hdf5Object.tryMessage Hdf5Message.fill object with
        | Some fields when fields.Int 1 < 3 -> if fields.Int 3 >>> 16 = 0 then [||] else value fields
        | Some fields -> if fields.Int 1 &&& 0x20 = 0 then [||] else value fields
        | None -> Hdf5Object.tryMessage Hdf5Message.oldFill object |> Option.fold (fun _ -> value) [||]

    let private parseStorage
        (file: Hdf5File)
        (shape: int64[], limits: int64[])
        (size: int)
        (fields: Hdf5Fields)
        : Hdf5Storage =
        // The element's size is listed as a last axis.
        let grid (count: int) (width: int) =
            let axes = Array.init count (fun _ -> fields.Number width)

            if count <> shape.Length + 1 || Array.last axes <> int64 size || Array.min axes < 1L then
                StoredArray.damaged "The chunks of an HDF5 dataset do not fit its shape."

            { Extents = shape
              Limits = limits
              Chunk = axes[.. count - 2]
              Bytes = int64 (StoredArray.elements axes) }

        let chunked (areEdgesPlain: bool) (chunks: Hdf5Grid) (index: int64 -> Hdf5Index) (address: int64) =
            Hdf5Storage.Chunked(
                chunks.Chunk,
                areEdgesPlain,
                lazy (if address < 0L then (fun _ -> None) else index address)
            )

        let inOldTree (count: int) =
            let address, chunks = fields.Address(), grid count 4
            chunked false chunks (Hdf5Chunks.oldTree file chunks) address

        match fields.Int 1, fields.Int 1 with
        | (1 | 2), count ->
            match fields.Int 1, fields.Bytes 5 with
            | 1, _ -> Hdf5Storage.Contiguous(fields.Address())
            | 2, _ -> inOldTree count
            | _ ->
                fields.Skip(4 * count)
                Hdf5Storage.Compact(fields.Bytes(fields.Int 4))
        | (3 | 4 | 5), 0 -> Hdf5Storage.Compact(fields.Bytes(fields.Int 2))
        | (3 | 4 | 5), 1 -> Hdf5Storage.Contiguous(fields.Address())
        | 3, 2 -> inOldTree (fields.Int 1)
        | (4 | 5), 2 ->
            let flags, count, width = fields.Int 1, fields.Int 1, fields.Int 1
            let chunks = grid count width

            let index, settings =
                match fields.Int 1 with
                | 1 ->
                    let stored, skipped = if flags &&& 2 = 0 then chunks.Bytes, 0 else fields.Length(), fields.Int 4
                    (fun address _ -> Some { Address = address; Size = stored; Skipped = skipped }), 0
                | 2 -> Hdf5Chunks.implicit chunks, 0
                | 3 -> Hdf5Chunks.fixedArray file chunks, 1
                | 4 -> Hdf5Chunks.extensibleArray file chunks, 5
                | 5 -> Hdf5Chunks.tree file chunks, 6
                | other -> Hdf5File.unsupported $"has a chunk index of the unknown kind {other}"

            fields.Skip settings
            chunked (flags &&& 1 = 1) chunks index (fields.Address())
        | _, 3 -> Hdf5File.unsupported elsewhere
        | version, _ -> Hdf5File.unsupported $"has an HDF5 layout of the unknown version {version}"

    let isDataset (object: Hdf5Object) : bool =
        Hdf5Object.has Hdf5Message.layout object

    /// Describes a dataset, without reading its values.
    let parse (title: string) (object: Hdf5Object) : Hdf5Dataset =
        let required (kind: int) =
            Hdf5Object.tryMessage kind object
            |> Option.defaultWith (fun () -> StoredArray.damaged $"{Source.quote title} is not a whole dataset.")

        if Hdf5Object.has Hdf5Message.externalFiles object then
            Hdf5File.unsupported elsewhere

        let space = Hdf5Type.parseSpace object.File (required Hdf5Message.space)
        let element = Hdf5Type.parse (required Hdf5Message.dataType)

        if space ||> Array.exists2 (fun extent limit -> limit >= 0L && extent > limit) then
            StoredArray.damaged $"{Source.quote title} is larger than it may grow."

        let storage = parseStorage object.File space element.Size (required Hdf5Message.layout)

        match storage with
        | Hdf5Storage.Contiguous address when
            address >= 0L
            && float address + StoredArray.elements (fst space) * float element.Size > float object.File.Length
            ->
            StoredArray.damaged $"{Source.quote title} has fewer values than its shape says."
        | _ -> ()

        { Owner = object.File
          Title = title
          Sizes = fst space
          Element = element
          Fill = parseFill object
          Filters = Hdf5Object.tryMessage Hdf5Message.filters object |> Option.fold (fun _ -> Hdf5Filters.parse) [||]
          Storage = storage }

    /// A box of elements: where it starts on each axis, and its extents.
    type private Box = int64[] * int64[]

    /// Calls `copy from into count`, in bytes, for each run that two row-major boxes have in common.
    let private overlap
        (size: int)
        ((from, source): Box)
        ((into, target): Box)
        (copy: int64 -> int -> int -> unit)
        : unit =
        let isSame (axis: int) =
            from[axis] = into[axis] && source[axis] = target[axis]

        let last = defaultArg (Seq.tryFindBack (isSame >> not) [ 0 .. source.Length - 1 ]) 0
        let unit = Array.fold (*) (int64 size) source[last + 1 ..]

        let rec visit (axis: int) (read: int64) (written: int64) =
            let first = max from[axis] into[axis]
            let count = min (from[axis] + source[axis]) (into[axis] + target[axis]) - first

            let read, written =
                read * source[axis] + first - from[axis], written * target[axis] + first - into[axis]

            if axis = last then
                copy (read * unit) (int (written * unit)) (int (count * unit))
            else
                for step in 0L .. count - 1L do
                    visit (axis + 1) (read + step) (written + step)

        visit 0 0L 0L

    /// The places of the chunks that a box touches.
    let private touched (chunk: int64[]) ((starts, extents): Box) : int64[] seq =
        let along (places: int64[] seq) (axis: int) =
            seq {
                for place in places do
                    for step in starts[axis] / chunk[axis] .. (starts[axis] + extents[axis] - 1L) / chunk[axis] do
                        Array.append place [| step |]
            }

        List.fold along (Seq.singleton [||]) [ 0 .. chunk.Length - 1 ]

    let private readBox (dataset: Hdf5Dataset) (box: Box) (buffer: byte[]) : unit =
        let file, size, shape = dataset.Owner, dataset.Element.Size, dataset.Sizes
        let whole = Array.zeroCreate shape.Length, shape

        let copyFrom (bytes: byte[]) (from: int64) (into: int) (count: int) =
            Buffer.BlockCopy(bytes, Checked.int from, buffer, into, count)

        let fill (_: int64) (into: int) (count: int) =
            if dataset.Fill.Length = 0 then
                Array.Clear(buffer, into, count)
            else
                for place in into..size .. into + count - 1 do
                    Buffer.BlockCopy(dataset.Fill, 0, buffer, place, size)

        match dataset.Storage with
        | Hdf5Storage.Compact bytes -> overlap size whole box (copyFrom bytes)
        | Hdf5Storage.Contiguous -1L -> overlap size whole box fill
        | Hdf5Storage.Contiguous address ->
            overlap size whole box (fun from -> Hdf5File.readInto file (address + from) buffer)
        | Hdf5Storage.Chunked(chunk, areEdgesPlain, index) ->
            let bytes = size * int (StoredArray.elements chunk)

            let stored (place: int64[]) =
                index.Value place
                |> Option.map (fun found -> found.Skipped, Hdf5File.read file found.Address found.Size)

            let unpack (place: int64[]) =
                let starts = Array.map2 (*) place chunk

                match lock file (fun () -> stored place) with
                | None -> overlap size (starts, chunk) box fill
                | Some(skipped, packed) ->
                    let isPlain = areEdgesPlain && Array.exists2 (>) (Array.map2 (+) starts chunk) shape

                    Hdf5Filters.undo dataset.Filters (if isPlain then -1 else skipped) bytes packed
                    |> copyFrom
                    |> overlap size (starts, chunk) box

            for places in Seq.chunkBySize 1024 (touched chunk box) do
                Cores.map unpack places |> ignore

    let private chunkShape (dataset: Hdf5Dataset) : int64[] =
        match dataset.Storage with
        | Hdf5Storage.Chunked(chunk, _, _) -> chunk
        | _ -> dataset.Sizes |> Array.map (fun _ -> 1L)

    /// The bytes of one step along an axis. Refuses a dataset that is past the limits, before any of it is read.
    let private checkSize (axis: int) (dataset: Hdf5Dataset) : int =
        let bytesIn (axes: int64[]) =
            StoredArray.elements axes * float dataset.Element.Size

        let file, step, chunk =
            dataset.Owner, bytesIn (Array.removeAt axis dataset.Sizes), bytesIn (chunkShape dataset)

        TableLimits.checkUnpacked file.Path file.Length (max (bytesIn dataset.Sizes) chunk)

        if max step chunk > float TableLimits.block then
            Problem.fail
                $"{file.Path}: a chunk of {Source.quote dataset.Title} is past the limit of {TableLimits.block >>> 20} MB."

        int step

    /// Reads a range of one axis with all of the others, in the file's order.
    let slab (axis: int) (dataset: Hdf5Dataset) : FillRows =
        checkSize axis dataset |> ignore

        fun first count buffer ->
            let starts = Array.init dataset.Sizes.Length (fun other -> if other = axis then first else 0L)
            let extents = Array.updateAt axis (int64 count) dataset.Sizes

            try
                if StoredArray.elements extents > 0.0 then
                    readBox dataset (starts, extents) buffer
            with
            | :? NotSupportedException as error ->
                Problem.fail $"{dataset.Owner.Path}: {Source.quote dataset.Title} {error.Message}."
            | :? InvalidDataException as error -> StoredArray.damaged $"{Source.quote dataset.Title}: {error.Message}"

    /// The rows along an axis, in blocks. `arrange` may reorder what `slab` gives.
    let rows (axis: int) (arrange: FillRows -> FillRows) (dataset: Hdf5Dataset) : StoredRows seq =
        Seq.delay (fun () ->
            let rowBytes, layer = checkSize axis dataset, float (chunkShape dataset).[axis]

            // Whole chunks are read where they fit in 128 MB, so that each is unpacked once.
            let blockRows =
                min (layer * ceil (1048576.0 / (layer * float rowBytes))) (ceil (134217728.0 / float rowBytes))

            StoredArray.inBlocks dataset.Sizes[axis] rowBytes (int blockRows) (arrange (slab axis dataset)))

    /// All the values of a dataset that is small enough to hold.
    let values (dataset: Hdf5Dataset) : Metadata =
        let bytes = StoredArray.elements dataset.Sizes * float dataset.Element.Size

        Hdf5Filters.tryRefusal dataset.Filters |> Option.iter Hdf5File.unsupported

        if dataset.Sizes.Length = 0 || bytes > float TableLimits.block then
            Metadata.Other
        else
            let fill = slab 0 dataset
            let buffer = Array.zeroCreate (int bytes)
            fill 0L (int dataset.Sizes[0]) buffer
            Hdf5Type.values dataset.Owner dataset.Element buffer
