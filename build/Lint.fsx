/// Formatting and lint rules, for all F# and C#.
module Lint

#load "Shell.fsx" "Packages.fsx"

open System.IO
open Shell

let private folders () : string list =
    List.filter Directory.Exists [ "src"; "tests"; "docs"; "build" ]

let private sources (pattern: string) : string list =
    folders () |> List.collect (fun folder -> files folder pattern)

let private fantomas (command: string list) : unit =
    dotnet ("fantomas" :: command @ "build.fsx" :: sources "*.fs" @ sources "*.fsx")

let private dotnetFormat (options: string list) : unit =
    if not (List.isEmpty (sources "*.csproj")) then
        dotnet ([ "format"; "Waldo.sln" ] @ options)

/// File by file, which spares FSharpLint a design-time build of every project.
let private fsharpLint (pattern: string) : unit =
    dotnet [ "fsharplint"; "lint"; "--lint-config"; "fsharplint.json"; "--file-type"; "wildcard"; pattern ]

/// A project outside the solution would escape the build, the tests and the C# checks.
let private solutionIsComplete () : unit =
    let solution = File.ReadAllText("Waldo.sln").Replace('\\', '/')

    for project in sources "*.?sproj" do
        if not (solution.Contains $"\"{project}\"") then
            fail $"{project} is not in the solution. Run `dotnet sln add {project}`."

let check () : unit =
    dotnet [ "tool"; "restore" ]

    all
        [ Packages.check
          solutionIsComplete
          fun () -> fantomas [ "check" ]
          fun () -> fsharpLint "**/*.fs"
          fun () -> fsharpLint "**/*.fsx"
          fun () -> dotnetFormat [ "--verify-no-changes" ] ]

let format () : unit =
    dotnet [ "tool"; "restore" ]
    fantomas []
    dotnetFormat []
