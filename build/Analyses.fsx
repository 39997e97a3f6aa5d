/// The worked analyses of the manual.
module Analyses

#load "Shell.fsx" "Debian.fsx" "Tally.fsx" "Paper.fsx"

open System
open System.IO
open Shell

let private scripts: string = Path.Combine(root, "docs", "analyses")

let private commands: (string * string list) list =
    [ "neutrino", [ "dotnet"; "fsi"; $"{scripts}/neutrino.fsx" ]
      "search", [ "dotnet"; "run"; "-c"; "Release"; $"{scripts}/search.cs"; "--" ]
      "epidemic", [ "bash"; $"{scripts}/epidemic.sh" ] ]

let names: string list = List.map fst commands

/// Builds what they need, and links the programs that they call.
let prepare () : unit =
    Debian.install [ "python3-numpy" ]
    Paper.requireLibraries ()
    build "src/Waldo.Cli"
    let tools = freshFolder "artifacts/analyses/tools"

    // Debian's own Python sees its packages.
    for name, target in
        [ "waldo", Path.Combine(root, "src/Waldo.Cli/bin/Release/net10.0/Waldo.Cli"); "python3", "/usr/bin/python3" ] do
        File.CreateSymbolicLink(Path.Combine(tools, name), target) |> ignore

/// Runs one in an empty folder. If it ends well, it gives what it printed and the path of its chart.
let attempt (options: string list) (name: string) : (string * string) option =
    let folder = freshFolder $"artifacts/analyses/{name}"
    let path = $"""PATH={root}/artifacts/analyses/tools:{Environment.GetEnvironmentVariable "PATH"}"""
    let exitStatus, printed = capture "env" ([ "-C"; folder; path ] @ Map(commands)[name] @ options)
    let chart = Path.Combine(folder, $"{name}.svg")
    printf $"{printed}"
    if exitStatus = 0 && File.Exists chart then Some(printed, chart) else None

/// Runs each at a small size.
let quick () : unit =
    prepare ()
    let passed, failed = names |> List.partition (attempt [ "--quick" ] >> Option.isSome)
    Tally.record "Analyses" passed.Length failed.Length
