namespace Waldo.IO

open System
open System.IO
open System.IO.Compression
open System.Security.Cryptography
open System.Text.Json
open Waldo

/// A part as a file: a zip of a JSON manifest, numeric arrays and a checksum.
module internal PartFile =
    /// The most bytes that the manifest and the arrays may unpack to.
    let private limits: Map<string, int> =
        Map [ "manifest.json", 64 <<< 20; "arrays.bin", 2000 <<< 20; "sha256.txt", 256 ]

    let private checksum (manifest: byte[]) (arrays: byte[]) : byte[] =
        use hash = IncrementalHash.CreateHash HashAlgorithmName.SHA256
        hash.AppendData manifest
        hash.AppendData arrays
        Text.Encoding.ASCII.GetBytes(Convert.ToHexStringLower(hash.GetHashAndReset()))

    let pack (manifest: byte[]) (arrays: byte[]) (stream: Stream) : unit =
        use zip = new ZipArchive(stream, ZipArchiveMode.Create, true)

        for name, bytes in [ "manifest.json", manifest; "arrays.bin", arrays; "sha256.txt", checksum manifest arrays ] do
            if bytes.Length > limits[name] then
                Problem.fail $"The file is too large to save: its {name} would pass {limits[name] >>> 20} MB."

            // A fixed date makes equal models equal files.
            let entry =
                zip.CreateEntry(
                    name,
                    CompressionLevel.Fastest,
                    LastWriteTime = DateTimeOffset(2000, 1, 1, 0, 0, 0, TimeSpan.Zero)
                )

            using (entry.Open()) (fun target -> target.Write(ReadOnlySpan bytes))

    /// `kind` is "model" or "measurement".
    let save (kind: string) (version: int) (path: string) (part: Part) : unit =
        use manifest = new MemoryStream()
        use arrays = new MemoryStream()

        using (new Utf8JsonWriter(manifest, JsonWriterOptions(Indented = true, NewLine = "\n"))) (fun json ->
            json.WriteStartObject()
            json.WriteString("format", $"waldo-{kind}")
            json.WriteNumber("version", version)
            json.WritePropertyName kind
            PartJson.write json arrays part
            json.WriteEndObject())

        AtomicFile.write path (pack (manifest.ToArray()) (arrays.ToArray()))

    let private foreign (kind: string) : 'a =
        Problem.fail $"This is not a Waldo {kind} file, or it is cut short."

    let private unpack (kind: string) (zip: ZipArchive) (name: string) : byte[] =
        match zip.GetEntry name with
        | null -> foreign kind
        | entry when entry.Length > int64 limits[name] || entry.Length > 1100L * entry.CompressedLength + 1024L ->
            Problem.fail $"Its {name} claims to unpack to {entry.Length} bytes, which is past the limit."
        | entry ->
            let bytes = Array.zeroCreate (int entry.Length)
            using (entry.Open()) (fun source -> source.ReadExactly(Span bytes))
            bytes

    let private read (kind: string) (newest: int) (stream: Stream) : int * Part =
        use zip =
            try
                new ZipArchive(stream, ZipArchiveMode.Read)
            with :? InvalidDataException ->
                foreign kind

        let manifest = unpack kind zip "manifest.json"
        use document = JsonDocument.Parse(ReadOnlyMemory manifest)

        match document.RootElement.TryGetProperty "format" with
        | true, format when format.ValueEquals $"waldo-{kind}" -> ()
        | _ -> foreign kind

        let version = document.RootElement.GetProperty("version").GetInt32()

        if version > newest then
            Problem.fail
                $"The {kind} has format {version}, from a newer Waldo; this one reads up to format {newest}. Upgrade Waldo."

        let arrays = unpack kind zip "arrays.bin"

        if unpack kind zip "sha256.txt" <> checksum manifest arrays then
            Problem.damaged "its checksum does not match"

        version, PartJson.read arrays (document.RootElement.GetProperty kind)

    /// `build` gets the file's format and its contents.
    let load (kind: string) (newest: int) (build: int -> Part -> 'a) (path: string) : 'a =
        if not (File.Exists path) then
            Problem.fail $"{path}: there is no such {kind} file."

        try
            using (File.OpenRead path) (read kind newest) ||> build
        with
        | :? AnyWaldoException as error -> raise (AnyWaldoException($"{path}: {error.Message}", error))
        | :? UnauthorizedAccessException as error -> raise (AnyWaldoException($"{path}: it may not be read.", error))
        | error when not (error :? OperationCanceledException) ->
            raise (
                AnyWaldoException(
                    $"{path}: The {kind} is damaged: {error.Message.ReplaceLineEndings(String.Empty)}",
                    error
                )
            )
