namespace Waldo.IO

open System
open System.IO
open System.Runtime.InteropServices
open PureHDF
open PureHDF.Selections
open PureHDF.VOL.Native
open Waldo

/// The datasets of an HDF5 file.
module internal Hdf5 =
    let private magic: byte[] = Array.concat [ [| 0x89uy |]; "HDF\r\n"B; [| 0x1Auy; 0x0Auy |] ]

    let rec private numberType (dataType: IH5DataType) : NumberType option =
        let ofKind (kind: char) =
            Some
                { Kind = kind
                  Size = dataType.Size
                  IsBigEndian = Hdf5Details.isBigEndian dataType }
            |> Option.filter NumberType.isSupported

        match dataType.Class with
        | H5DataTypeClass.FloatingPoint when dataType.Size <= 8 -> ofKind 'f'
        | H5DataTypeClass.FixedPoint -> ofKind (if dataType.FixedPoint.IsSigned then 'i' else 'u')
        // h5py stores booleans as an enumeration of one byte.
        | H5DataTypeClass.Enumerated when dataType.Size = 1 -> numberType dataType.Enumeration.BaseType
        | _ -> None

    let private memberOf (name: string) (shape: int64[]) (offset: int) (dataType: IH5DataType) : Member =
        match numberType dataType, dataType.Class with
        | Some number, _ -> { Field = Field.ofArray name shape; Offset = offset; Type = number }
        | None, H5DataTypeClass.String -> StoredArray.refused "holds text" name
        | None, H5DataTypeClass.VariableLength -> StoredArray.refused "holds text, or lists of varying length" name
        | None, other -> StoredArray.refused $"has the HDF5 type {other} of {dataType.Size} bytes" name

    let private readRows
        (path: string)
        (length: int64)
        (step: unit -> unit)
        (dataset: NativeDataset)
        (isRaw: bool)
        : struct (byte[] * int) seq =
        seq {
            let extents, size = dataset.Space.Dimensions, dataset.Type.Size

            let bytesIn (axes: uint64[]) =
                axes |> Array.fold (fun total extent -> total * float extent) (float size)

            let chunk =
                if dataset.Layout.Class = H5DataLayoutClass.Chunked then
                    dataset.Layout.Chunks
                else
                    [| 1UL |]

            let rowBytes = bytesIn extents[1..]

            TableLimits.checkUnpacked
                path
                length
                (max (bytesIn extents) (bytesIn (Array.truncate extents.Length chunk)))

            if max rowBytes (bytesIn (Array.truncate extents.Length chunk)) > float TableLimits.block then
                Problem.fail
                    $"{path}: a chunk of {Source.quote dataset.Name} is past the limit of {TableLimits.block >>> 20} MB."

            // Whole chunks are read where they fit in 128 MB, so that each is unpacked once.
            let layer = float (max 1UL chunk[0])
            let blockRows = min (layer * ceil (4194304.0 / (layer * rowBytes))) (ceil (134217728.0 / rowBytes))

            let fill (first: int64) (count: int) (buffer: byte[]) =
                let starts = Array.init extents.Length (fun axis -> if axis = 0 then uint64 first else 0UL)
                let block = Array.updateAt 0 (uint64 count) extents
                let selection = HyperslabSelection(extents.Length, starts, block)
                let bytes = Span(buffer, 0, count * int rowBytes)
                let access = Lzf.access dataset
                step ()

                match size with
                | 8 when not isRaw ->
                    dataset.Read<uint64>(access, MemoryMarshal.Cast<byte, uint64> bytes, selection, null, block)
                | 4 when not isRaw ->
                    dataset.Read<uint32>(access, MemoryMarshal.Cast<byte, uint32> bytes, selection, null, block)
                | 2 when not isRaw ->
                    dataset.Read<uint16>(access, MemoryMarshal.Cast<byte, uint16> bytes, selection, null, block)
                | _ -> dataset.Read<byte>(access, bytes, selection)

            yield! StoredArray.inBlocks (int64 extents[0]) (int rowBytes) (int blockRows) fill
        }

    let private arrayOf
        (path: string)
        (length: int64)
        (step: unit -> unit)
        (name: string)
        (dataset: NativeDataset)
        : StoredArray =
        let shape, isRecord =
            Array.map int64 dataset.Space.Dimensions, dataset.Type.Class = H5DataTypeClass.Compound

        let members =
            if isRecord then
                [| for part in dataset.Type.Compound.Members ->
                       memberOf $"{name}/{part.Name}" shape part.Offset part.Type |]
            else
                [| memberOf name shape 0 dataset.Type |]

        // Read as plain bytes, unwritten parts would get only the first byte of the fill value.
        let isRaw = isRecord || members[0].Type.IsBigEndian

        if dataset.Layout.Class = H5DataLayoutClass.VirtualStorage || Hdf5Details.isExternal dataset then
            StoredArray.unreadable "is stored in other files (give those instead)" name
        elif isRecord && shape.Length <> 1 then
            StoredArray.unreadable "holds records that are not on one axis" name
        elif isRaw && Hdf5Details.hasFillValue dataset then
            StoredArray.unreadable "has a fill value, and is big-endian or holds records" name
        else
            { Members = members; Rows = readRows path length step dataset isRaw }

    /// Where the HDF5 data starts, given a file's first bytes: it may follow a block of the user's own.
    let tryStart (head: byte[]) : int option =
        [ 0; 512; 1024; 2048; 4096 ]
        |> List.tryFind (fun start -> head[start .. start + magic.Length - 1] = magic)

    /// The file without the user's block, and so with a base address of 0. PureHDF adds any other base address twice
    /// in large chunk indices.
    let private rebased (start: int) (file: Stream) : Stream =
        file.Position <- int64 start
        let head = Streams.head 16 file
        let place, size = if head[8] < 2uy then 24 + 4 * int head[8], int head[13] else 12, int head[9]

        let read (position: int64) (target: ArraySegment<byte>) =
            file.Position <- position + int64 start
            let count = file.Read(target.AsSpan())

            for at in max position (int64 place) .. min (position + int64 count) (int64 (place + size)) - 1L do
                target.AsSpan(int (at - position), 1).Clear()

            count

        Streams.seekable (file.Length - int64 start) read file.Dispose

    /// Every dataset, named by its path.
    let arrays (path: string) (start: int) (file: Stream) : StoredArray[] =
        let stream, step = Streams.watched (if start = 0 then file else rebased start file)
        let visited = ref 0

        let rec walk (depth: int) (prefix: string) (group: IH5Group) =
            [| for child in
                   group.Children()
                   |> Seq.truncate (TableLimits.arrays + 1)
                   |> Seq.sortBy (fun child -> Names.skeleton child.Name) do
                   visited.Value <- visited.Value + 1

                   if visited.Value > TableLimits.arrays || depth > 32 then
                       Problem.fail
                           $"{path} is past the limit of {Problem.count TableLimits.arrays} arrays and groups, 32 deep."

                   match child with
                   | :? NativeDataset as dataset -> yield arrayOf path file.Length step (prefix + child.Name) dataset
                   | :? IH5Group as inner -> yield! walk (depth + 1) $"{prefix}{child.Name}/" inner
                   | :? IH5UnresolvedLink -> yield StoredArray.unreadable "is a broken link" (prefix + child.Name)
                   | _ -> () |]

        walk 0 "" (H5File.Open(stream, true))
