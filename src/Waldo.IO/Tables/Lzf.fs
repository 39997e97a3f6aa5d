namespace Waldo.IO

open System
open System.IO
open System.Threading
open PureHDF.Filters
open PureHDF.VOL.Native

/// Marc Lehmann's LZF, which h5py offers as HDF5 filter 32000. Decompression only.
module internal Lzf =
    /// Unpacks at most `limit` bytes. Raises InvalidDataException on a damaged block.
    let decompress (packed: ReadOnlySpan<byte>) (limit: int) : Memory<byte> =
        let damaged () : unit =
            raise (InvalidDataException "An LZF block is damaged.")

        // Three bytes unpack to at most 264.
        let output = Array.zeroCreate<byte>(int (min (int64 limit) (88L * int64 packed.Length)))
        let mutable read = 0
        let mutable written = 0

        while read < packed.Length do
            let control = int packed[read]
            read <- read + 1

            if control < 32 then
                let length = control + 1

                if length > packed.Length - read || length > output.Length - written then
                    damaged ()

                packed.Slice(read, length).CopyTo(Span(output, written, length))
                read <- read + length
                written <- written + length
            else
                let isLong = control >>> 5 = 7
                let operands = if isLong then 2 else 1

                if operands > packed.Length - read then
                    damaged ()

                let length = (control >>> 5) + 2 + (if isLong then int packed[read] else 0)
                let distance = ((control &&& 31) <<< 8) + int packed[read + operands - 1] + 1
                read <- read + operands

                if distance > written || length > output.Length - written then
                    damaged ()

                // A copy may overlap itself, which repeats the last `distance` bytes.
                let stop = written + length

                while written < stop do
                    let count = min (stop - written) (distance * (1 + (length - (stop - written)) / distance))
                    Buffer.BlockCopy(output, stop - length - distance, output, written, count)
                    written <- written + count

        Memory(output, 0, written)

    // HDF5 stores a chunk that LZF cannot shorten as it is, and marks the filter as skipped. PureHDF 2.2 reads that
    // mark one place off: it calls this filter anyway, and skips the one before it, which is the byte shuffle if
    // there is one. So the filter lets such a chunk through only to a reader that then makes up for the shuffle.
    let private onStoredChunk: ThreadLocal<(Memory<byte> -> Memory<byte>) option> = new ThreadLocal<_>()

    let private unpack (info: FilterInfo) : Memory<byte> =
        let packed () =
            let chunk = decompress (Span.op_Implicit info.Buffer.Span) info.ChunkSize

            if chunk.Length < info.ChunkSize then
                raise (InvalidDataException "An LZF block is cut short.")
            else
                chunk

        match onStoredChunk.Value with
        | Some restore when info.Buffer.Length = info.ChunkSize ->
            // LZF fills its output to the last byte only after a run of 32 literals.
            try
                if info.ChunkSize > 32 then packed () else restore info.Buffer
            with :? InvalidDataException ->
                restore info.Buffer
        | _ -> packed ()

    let private registration: Lazy<unit> =
        lazy
            H5Filter.Register
                { new IH5Filter with
                    member _.FilterId = 32000us
                    member _.Name = "lzf"
                    member _.GetParameters(_, _, _) = [||]

                    member _.Filter(info) =
                        if info.Flags.HasFlag H5FilterFlags.Decompress then
                            unpack info
                        else
                            raise (NotSupportedException "LZF compression is not supported.") }

    /// Lets PureHDF read LZF chunks. Safe to call often, and from any thread. Chunks that LZF could not shorten
    /// raise an error unless the dataset is read with `access`.
    let register () : unit = registration.Force()

    /// Settings for one read of a dataset, with which all of its LZF chunks are read correctly.
    let access (dataset: NativeDataset) : H5DatasetAccess =
        register ()
        let cache = SimpleReadingChunkCache(65536, uint64 TableLimits.block)

        let restore (stored: Memory<byte>) =
            let bytes = stored.ToArray()
            let size = dataset.Type.Size

            match Hdf5Details.filters dataset |> List.takeWhile ((<>) 32000) with
            | [] -> Memory bytes
            | [ 2 ] -> Memory(Array.init bytes.Length (fun i -> bytes[i % size * (bytes.Length / size) + i / size]))
            | _ -> raise (InvalidDataException "LZF follows a filter other than the byte shuffle.")

        let reading (read: Func<Memory<byte>>) =
            onStoredChunk.Value <- Some restore

            try
                read.Invoke()
            finally
                onStoredChunk.Value <- None

        H5DatasetAccess(
            ChunkCache =
                { new IReadingChunkCache with
                    member _.GetChunk(index, read) =
                        cache.GetChunk(index, (fun () -> reading read)) }
        )
