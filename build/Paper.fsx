/// The scripts that reproduce the paper.
module Paper

#load "Shell.fsx" "Tally.fsx"

open System.IO
open System.Runtime.InteropServices
open Shell

/// Gathers the libraries where the scripts look for them.
let libraries () : unit =
    let folder = freshFolder "artifacts/lib"

    for project in [ "Waldo.Tasks"; "Waldo.LightGbm"; "Waldo.Charts" ] do
        build $"src/{project}"
        dotnet [ "publish"; $"src/{project}"; "-c"; "Release"; "--no-build"; "--output"; folder ]

    // A script has no list of dependencies, so it finds native libraries only beside the assemblies.
    let native = Path.Combine(folder, "runtimes", RuntimeInformation.RuntimeIdentifier, "native")

    if Directory.Exists native then
        for file in Directory.GetFiles native do
            File.Copy(file, Path.Combine(folder, Path.GetFileName file))

/// Gathers them unless all is built, when other targets may be using them.
let requireLibraries () : unit =
    if not (isBuilt ()) then
        libraries ()

let scripts () : string list =
    files "docs/paper" "*.fsx" |> List.filter (fun script -> Path.GetFileName script <> "Prelude.fsx")

/// Runs every experiment at a small size. Each fails if its main result does not hold.
let quick () : unit =
    requireLibraries ()

    let passed, failed =
        scripts () |> List.partition (fun script -> status "dotnet" [ "fsi"; script; "--quick" ] = 0)

    Tally.record "Paper" passed.Length failed.Length
