namespace Waldo.IO

open System
open System.IO
open PureHDF.Filters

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

    let private registration: Lazy<unit> =
        lazy
            H5Filter.Register
                { new IH5Filter with
                    member _.FilterId = 32000us
                    member _.Name = "lzf"

                    member _.Filter(info) =
                        if not (info.Flags.HasFlag H5FilterFlags.Decompress) then
                            raise (NotSupportedException "LZF compression is not supported.")

                        // A checksum filter that ran earlier adds 4 bytes to the chunk.
                        let chunk = decompress (Span.op_Implicit info.Buffer.Span) (info.ChunkSize + 4)

                        if chunk.Length < info.ChunkSize then
                            raise (InvalidDataException "An LZF block is cut short.")

                        chunk

                    member _.GetParameters(_, _, _) = [||] }

    /// Lets PureHDF read LZF chunks. Safe to call often, and from any thread.
    let register () : unit = registration.Force()
