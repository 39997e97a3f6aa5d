namespace Waldo.IO

open System
open System.IO
open System.IO.Compression
open System.Security.Cryptography
open System.Text.Json
open Waldo

/// Saving and loading models. A model file is a zip of a JSON manifest and numeric arrays; loading it runs no code
/// from the file.
[<RequireQualifiedAccess>]
module ModelFile =
    /// The format that this release writes. It reads this one and every earlier one.
    let formatVersion: int = Archive.Version

    /// Refuses a path to which no file can be saved, and leaves any file there as it is. Call it before a long fit.
    let checkWritable (path: string) : unit = AtomicFile.probe path

    /// The most bytes that the manifest and the arrays may unpack to.
    let private limits: Map<string, int> =
        Map [ "manifest.json", 64 <<< 20; "arrays.bin", 2000 <<< 20; "sha256.txt", 256 ]

    let private checksum (manifest: byte[]) (arrays: byte[]) : byte[] =
        use hash = IncrementalHash.CreateHash HashAlgorithmName.SHA256
        hash.AppendData manifest
        hash.AppendData arrays
        Text.Encoding.ASCII.GetBytes(Convert.ToHexStringLower(hash.GetHashAndReset()))

    let internal pack (manifest: byte[]) (arrays: byte[]) (stream: Stream) : unit =
        use zip = new ZipArchive(stream, ZipArchiveMode.Create, true)

        for name, bytes in [ "manifest.json", manifest; "arrays.bin", arrays; "sha256.txt", checksum manifest arrays ] do
            if bytes.Length > limits[name] then
                Problem.fail $"The model is too large to save: its {name} would pass {limits[name] >>> 20} MB."

            // A fixed date makes equal models equal files.
            let entry =
                zip.CreateEntry(
                    name,
                    CompressionLevel.Fastest,
                    LastWriteTime = DateTimeOffset(2000, 1, 1, 0, 0, 0, TimeSpan.Zero)
                )

            using (entry.Open()) (fun target -> target.Write(ReadOnlySpan bytes))

    /// Writes a model. If the write is interrupted, an earlier file at the path is left as it was.
    let save (path: string) (model: Model) : unit =
        use manifest = new MemoryStream()
        use arrays = new MemoryStream()

        using (new Utf8JsonWriter(manifest, JsonWriterOptions(Indented = true, NewLine = "\n"))) (fun json ->
            json.WriteStartObject()
            json.WriteString("format", "waldo-model")
            json.WriteNumber("version", formatVersion)
            json.WritePropertyName "model"
            PartJson.write json arrays (Archive.save model)
            json.WriteEndObject())

        AtomicFile.write path (pack (manifest.ToArray()) (arrays.ToArray()))

    let private foreign () : 'a =
        Problem.fail "This is not a Waldo model file, or it is cut short."

    let private unpack (zip: ZipArchive) (name: string) : byte[] =
        match zip.GetEntry name with
        | null -> foreign ()
        | entry when entry.Length > int64 limits[name] || entry.Length > 1100L * entry.CompressedLength + 1024L ->
            Problem.fail $"Its {name} claims to unpack to {entry.Length} bytes, which is past the limit."
        | entry ->
            let bytes = Array.zeroCreate (int entry.Length)
            using (entry.Open()) (fun source -> source.ReadExactly(Span bytes))
            bytes

    let private read (parts: UserParts) (stream: Stream) : Model =
        use zip =
            try
                new ZipArchive(stream, ZipArchiveMode.Read)
            with :? InvalidDataException ->
                foreign ()

        let manifest = unpack zip "manifest.json"
        use document = JsonDocument.Parse(ReadOnlyMemory manifest)

        match document.RootElement.TryGetProperty "format" with
        | true, format when format.ValueEquals "waldo-model" -> ()
        | _ -> foreign ()

        let version = document.RootElement.GetProperty("version").GetInt32()

        if version > formatVersion then
            Problem.fail
                $"The model has format {version}, from a newer Waldo; this one reads up to format {formatVersion}. Upgrade Waldo."

        let arrays = unpack zip "arrays.bin"

        if unpack zip "sha256.txt" <> checksum manifest arrays then
            Problem.damaged "its checksum does not match"

        Archive.load parts version (PartJson.read arrays (document.RootElement.GetProperty "model"))

    /// Reads a model that uses functions of your own or an ONNX network, which `parts` supplies. It fails if they do
    /// not reproduce the answers that were saved with the model.
    let loadWith (parts: UserParts) (path: string) : Model =
        if not (File.Exists path) then
            Problem.fail $"{path}: there is no such model file."

        try
            using (File.OpenRead path) (read parts)
        with
        | :? AnyWaldoException as error -> raise (AnyWaldoException($"{path}: {error.Message}", error))
        | :? UnauthorizedAccessException as error -> raise (AnyWaldoException($"{path}: it may not be read.", error))
        | error when not (error :? OperationCanceledException) ->
            raise (
                AnyWaldoException(
                    $"{path}: The model is damaged: {error.Message.ReplaceLineEndings(String.Empty)}",
                    error
                )
            )

    /// Reads a model made of built-in parts. On the same kind of processor its answers are the same to the last bit.
    let load (path: string) : Model = loadWith UserParts.none path
