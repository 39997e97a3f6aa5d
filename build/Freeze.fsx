/// What later releases must stay compatible with.
module Freeze

#load "Shell.fsx" "Test.fsx"

open System
open System.IO
open System.Security.Cryptography
open System.Xml.Linq
open Shell

let private folder: string = "tests/Waldo.Tests/Compatibility"

let private digest (path: string) : string =
    Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes path))

/// Saves the models that are not frozen yet, and lists the models' hashes.
let run () : unit =
    let version =
        (XDocument.Load("Directory.Build.props").Descendants(XName.Get "Version") |> Seq.head).Value

    let list = $"{folder}/Released/{version}.sha256"

    if File.Exists list then
        fail $"Version {version} is frozen already. Raise it in Directory.Build.props."

    build "tests/Waldo.Tests"
    dotnet [ Test.program; "specimens"; $"{folder}/Models" ]

    let lines =
        [ for path in Array.sort (Directory.GetFiles $"{folder}/Models") ->
              $"{digest path} {Path.GetRelativePath(folder, path).Replace('\\', '/')}\n" ]

    File.WriteAllText(list, String.concat "" lines)
    printfn $"Add (\"{version}\", \"{digest list}\") to the releases in {folder}/SavedModelTests.fs."
