/// Keeps Directory.Packages.props, which MSBuild reads, in step with paket.dependencies.
module Packages

#load "Shell.fsx"

open System
open System.IO
open System.Text.RegularExpressions
open Shell

let private props = "Directory.Packages.props"

let private pairs (pattern: string) (path: string) : (string * string) list =
    [ for found in Regex.Matches(File.ReadAllText path, pattern, RegexOptions.Multiline) ->
          found.Groups[1].Value, found.Groups[2].Value.Trim() ]

let private pinned () : (string * string) list =
    let packages = pairs @"^\s*nuget +(\S+)(.*)$" "paket.dependencies"

    for name, version in packages do
        if not (Regex.IsMatch(version, @"^\d\S*$")) then
            fail $"paket.dependencies: pin {name} to one exact version."

    packages |> List.sortBy (fun (name, _) -> name.ToUpperInvariant())

/// Has Paket resolve a copy of paket.dependencies against this machine's feeds, which proves that the versions exist
/// and fit together.
let private resolve () : unit =
    let _, listing = capture "dotnet" [ "nuget"; "list"; "source"; "--format"; "short" ]

    let sources =
        [ for found in Regex.Matches(listing, @"(?m)^E\w* (.+?)\r?$") -> $"source \"{found.Groups[1].Value}\"" ]

    let folder = freshFolder "artifacts/paket"

    let lines =
        [ yield! sources
          for line in File.ReadLines "paket.dependencies" do
              line

              if line.StartsWith("group ", StringComparison.Ordinal) then
                  yield! sources ]

    File.WriteAllLines(Path.Combine(folder, "paket.dependencies"), lines)
    dotnet [ "tool"; "restore" ]
    Environment.CurrentDirectory <- folder

    try
        dotnet [ "paket"; "update"; "--no-install" ]
    finally
        Environment.CurrentDirectory <- root

let write () : unit =
    let packages = pinned ()
    resolve ()

    let lines =
        [ "<Project>"
          "  <!-- Written from paket.dependencies by `dotnet fsi build.fsx packages`. -->"
          "  <PropertyGroup>"
          "    <ManagePackageVersionsCentrally>true</ManagePackageVersionsCentrally>"
          "  </PropertyGroup>"
          "  <ItemGroup>"
          for name, version in packages do
              $"    <PackageVersion Include=\"{name}\" Version=\"{version}\" />"
          "  </ItemGroup>"
          "</Project>" ]

    File.WriteAllText(props, String.Join('\n', lines) + "\n")

let check () : unit =
    let wanted = set (pinned ())
    let written = set (pairs "<PackageVersion Include=\"(.+?)\" Version=\"(.+?)\"" props)

    if wanted <> written then
        let names = (wanted - written) + (written - wanted) |> Set.map fst |> String.concat ", "
        fail $"paket.dependencies and {props} disagree on {names}. Run `dotnet fsi build.fsx packages`."
