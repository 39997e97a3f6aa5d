/// The tool with its own runtime, and the Python wheel that carries it.
module Standalone

#load "Shell.fsx"

open System
open System.IO
open System.IO.Compression
open System.Runtime.InteropServices
open System.Security.Cryptography
open System.Text
open System.Xml.Linq
open Shell

/// Each platform's name in .NET, and its tag in a wheel's name. The native libraries set the oldest systems.
let private platforms: (string * string) list =
    [ "linux-x64", "manylinux_2_28_x86_64"
      "linux-arm64", "manylinux_2_28_aarch64"
      "osx-arm64", "macosx_14_0_arm64"
      "win-x64", "win_amd64" ]

let private version () : string =
    (XDocument.Load("Directory.Build.props").Descendants(XName.Get "Version") |> Seq.head).Value

/// A folder with the program `waldo` and all that it needs.
let private publish (platform: string) : string =
    let folder = freshFolder $"artifacts/standalone/{platform}/waldo"

    // A build tree of its own keeps this from disturbing the ordinary build.
    dotnet (
        [ "publish"; "src/Waldo.Cli"; "-c"; "Release"; "-r"; platform; "--self-contained"; "--output"; folder ]
        @ [ "--artifacts-path"; Path.GetFullPath "artifacts/standalone/build" ]
    )

    let ending = if platform.StartsWith("win", StringComparison.Ordinal) then ".exe" else ""
    File.Move($"{folder}/Waldo.Cli{ending}", $"{folder}/waldo{ending}")
    File.Copy("LICENSE", $"{folder}/LICENSE")
    List.iter File.Delete (files folder "*.xml" @ files folder "*.pdb")
    folder

/// A wheel is a zip file with a list of its files' hashes (PEP 427). Writing it here needs no Python.
let private writeWheel (tool: string) (tag: string) (target: string) : unit =
    let name = $"waldo_confidence-{version ()}"

    let under (place: string) (folder: string) (paths: string seq) =
        [ for path in paths ->
              $"{place}/{Path.GetRelativePath(folder, path).Replace('\\', '/')}", File.ReadAllBytes path ]

    let info (file: string) (lines: string list) =
        $"{name}.dist-info/{file}", Encoding.UTF8.GetBytes(String.concat "\n" lines + "\n")

    let client = "src/Waldo.Python/waldo"

    let entries =
        under "waldo" client (Directory.GetFiles client)
        @ under "waldo/bin" tool (Directory.GetFiles(tool, "*", SearchOption.AllDirectories))
        @ [ info
                "WHEEL"
                [ "Wheel-Version: 1.0"; "Generator: build.fsx"; "Root-Is-Purelib: false"; $"Tag: py3-none-{tag}" ]
            info "entry_points.txt" [ "[console_scripts]"; "waldo = waldo.__main__:main" ]
            info
                "METADATA"
                [ "Metadata-Version: 2.1"
                  "Name: waldo-confidence"
                  $"Version: {version ()}"
                  "Summary: Confidence intervals, limits and significances when all you have is a simulator"
                  "License: MIT"
                  "Requires-Python: >=3.10"
                  "Requires-Dist: numpy>=1.23"
                  "Requires-Dist: pandas>=1.5" ] ]

    let record =
        [ for path, content in entries do
              $"{path},sha256={Buffers.Text.Base64Url.EncodeToString(ReadOnlySpan(SHA256.HashData content))},{content.Length}"
          $"{name}.dist-info/RECORD,," ]

    use wheel = ZipFile.Open($"{target}/{name}-py3-none-{tag}.whl", ZipArchiveMode.Create)

    for path, content in entries @ [ info "RECORD" record ] do
        let entry = wheel.CreateEntry path
        entry.ExternalAttributes <- (if path = "waldo/bin/waldo" then 0o100755 else 0o100644) <<< 16
        using (entry.Open()) (fun stream -> stream.Write(ReadOnlySpan content))

/// This machine's wheel.
let wheel () : unit =
    let system =
        if OperatingSystem.IsWindows() then "win"
        elif OperatingSystem.IsMacOS() then "osx"
        else "linux"

    let platform = $"{system}-{RuntimeInformation.OSArchitecture.ToString().ToLowerInvariant()}"

    match Map.tryFind platform (Map platforms) with
    | Some tag -> writeWheel (publish platform) tag (freshFolder "artifacts/wheels")
    | None -> fail $"There is no wheel for {platform}."

/// Every platform's tool and wheel.
let all () : unit =
    let target = freshFolder "artifacts/platforms"

    for platform, tag in platforms do
        let tool, name = publish platform, $"{target}/waldo-{version ()}-{platform}"
        writeWheel tool tag target

        if platform.StartsWith("win", StringComparison.Ordinal) then
            ZipFile.CreateFromDirectory(tool, $"{name}.zip", CompressionLevel.Optimal, true)
        else
            run "tar" [ "-czf"; $"{name}.tar.gz"; "-C"; $"{tool}/.."; "waldo" ]
