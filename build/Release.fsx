/// The packages as a user gets them, and the API reference.
module Release

#load "Shell.fsx" "Debian.fsx" "Tally.fsx" "Examples.fsx"

open System
open System.IO
open System.IO.Compression
open System.Text.RegularExpressions
open Shell

let private packInto (folder: string) (options: string list) : unit =
    dotnet ([ "pack"; "Waldo.sln"; "-c"; "Release"; "--output"; folder ] @ options)

let pack () : unit = packInto "artifacts/packages" []

let private inspect (packages: string) : int =
    let found = files packages "*.nupkg"

    for path in found do
        use package = ZipFile.OpenRead path
        let name, entries = Path.GetFileName path, [ for entry in package.Entries -> entry.FullName ]

        let manifest =
            (new StreamReader(package.GetEntry(entries |> List.find _.EndsWith(".nuspec")).Open())).ReadToEnd()

        let dependsOn (library: string) = manifest.Contains $"id=\"{library}"

        let hasStrayNative =
            entries |> List.exists _.Contains("/native/")
            || (dependsOn "LightGBM" && not (name.StartsWith "Waldo.LightGbm."))
            || (dependsOn "Microsoft.ML.OnnxRuntime" && not (name.StartsWith "Waldo.Onnx."))
            || (dependsOn "ParquetSharp" && not (name.StartsWith "Waldo.IO."))

        // The tool's package for a platform has that platform's libraries beside its assemblies.
        let arrows = entries |> List.filter _.Contains("ParquetSharpNative.")
        let isForPlatform = Regex.IsMatch(name, @"^Waldo\.Cli\.\w+-\w+\.")

        let lacksSymbols =
            entries |> List.exists _.EndsWith(".dll")
            && not (File.Exists(Path.ChangeExtension(path, ".snupkg")))

        if lacksSymbols || not (List.contains "README.md" entries) then
            fail $"{name} lacks its README or its symbols."
        elif hasStrayNative || arrows.Length <> (if isForPlatform then 1 else 0) then
            fail $"{name} does not have just the native libraries that are meant for it."
        elif FileInfo(path).Length > 150_000_000L then
            fail $"{name} is larger than 150 MB."

    found.Length

/// The installed tool writes Parquet and reads it again, and so does a script that refers to the packages.
let private readParquet (tools: string) (packages: string) (version: string) (folder: string) : int =
    let place (name: string) = Path.Combine(folder, name)
    let waldo = run (Path.Combine(tools, "waldo"))
    freshFolder folder |> ignore
    waldo [ "simulate"; "gaussian"; "--rows"; "5"; "--out"; place "first.parquet" ]
    waldo [ "simulate"; "gaussian"; "--at"; place "first.parquet"; "--out"; place "second.csv" ]

    File.WriteAllLines(
        place "read.fsx",
        [ $"#i \"nuget: {packages}\""
          $"#r \"nuget: Waldo.IO, {version}\""
          "open Waldo.IO"
          "let read name = (Table.read TableOptions.defaults [ \"theta\" ] [ __SOURCE_DIRECTORY__ + name ]).Simulations"
          "let thetas name = List.init 5 (read name).Parameters"
          "exit (if thetas \"/first.parquet\" = thetas \"/second.csv\" then 0 else 1)" ]
    )

    dotnet [ "fsi"; place "read.fsx" ]
    1

/// Packs, then uses the packages from empty folders outside the checkout.
let private tryPackages (runs: bool) : unit =
    Debian.install [ "python3" ]
    let scratch = Directory.CreateTempSubdirectory("waldo-release").FullName
    let place (name: string) = Path.Combine(scratch, name)
    let packages = place "packages"

    // A version of their own, and a cache of their own, keep these packages apart from any installed before.
    let version = $"0.0.{DateTimeOffset.UtcNow.ToUnixTimeSeconds() % 60_000L}"

    let cache =
        (snd (capture "dotnet" [ "nuget"; "locals"; "global-packages"; "--list" ])).Split(':', 2).[1].Trim()

    try
        packInto packages [ $"-p:PackageVersion={version}"; $"-p:AllPlatforms={runs}" ]
        Tally.record "Packages" (inspect packages) 0
        Environment.SetEnvironmentVariable("NUGET_PACKAGES", place "cache")
        Environment.SetEnvironmentVariable("NUGET_FALLBACK_PACKAGES", cache)

        dotnet
            [ "tool"; "install"; "Waldo.Cli"; "--version"; version; "--source"; packages; "--tool-path"; place "tools" ]

        all
            [ fun () -> Tally.record "Parquet" (readParquet (place "tools") packages version (place "parquet")) 0
              for name, manual in [ "current", Examples.current; "released", Examples.released () ] do
                  fun () ->
                      Tally.record
                          $"F# examples, {name}"
                          (Examples.fsharp manual runs packages version (place $"fsharp-{name}"))
                          0

                  fun () ->
                      Tally.record
                          $"C# examples, {name}"
                          (Examples.csharp manual runs packages version (place $"csharp-{name}"))
                          0

                  if runs then
                      fun () ->
                          Tally.record
                              $"Shell examples, {name}"
                              (Examples.shell manual (place "tools") (place $"shell-{name}"))
                              0 ]
    finally
        Environment.SetEnvironmentVariable("NUGET_PACKAGES", cache)
        Environment.SetEnvironmentVariable("NUGET_FALLBACK_PACKAGES", null)
        Directory.Delete(scratch, true)

let compile () : unit = tryPackages false
let check () : unit = tryPackages true

let reference () : unit =
    let projects =
        files "src" "*.?sproj"
        |> List.filter (fun path -> not ([ "Cli"; "Kernels"; "Neural" ] |> List.exists path.Contains))

    let input = freshFolder "artifacts/reference-input"
    File.WriteAllText(Path.Combine(input, "index.md"), "# Waldo\n\n[The API reference](reference/index.html)\n")
    dotnet [ "tool"; "restore" ]
    build "Waldo.sln"

    dotnet (
        [ "fsdocs"
          "build"
          "--input"
          input
          "--output"
          freshFolder "artifacts/reference"
          "--properties"
          "Configuration=Release"
          "--parameters"
          "root"
          "/"
          "--projects" ]
        @ projects
    )

    if not (File.Exists "artifacts/reference/reference/waldo-pipelinemodule.html") then
        fail "The API reference lacks the page of Pipeline."
