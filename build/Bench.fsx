/// Measuring every figure of the manual, and writing it into its page between `<!-- NAME -->` and `<!-- end -->`.
module Bench

#load "Shell.fsx" "Debian.fsx" "Paper.fsx" "Analyses.fsx"

open System
open System.IO
open System.Security.Cryptography
open System.Text.RegularExpressions
open Shell

let private printed (arguments: string list) : string =
    match capture "dotnet" arguments with
    | 0, text -> text
    | _, text -> fail $"""{text}`dotnet {String.Join(' ', arguments)}` failed."""

let private table (arguments: string list) () : string =
    (printed arguments).Split '\n' |> Array.filter _.StartsWith('|') |> String.concat "\n"

let private benchmark (name: string) : unit -> string =
    table [ "tests/Waldo.Benchmarks/bin/Release/net10.0/Waldo.Benchmarks.dll"; name ]

let private verbatim (text: string) : string = $"```text\n{text.Trim()}\n```"

let private analysis (name: string) () : string =
    match Analyses.attempt [] name with
    | None -> fail $"The analysis {name} failed."
    | Some(text, chart) ->
        File.Copy(chart, $"docs/images/{name}.svg", true)
        verbatim text

/// Runs the README's first example as it stands there.
let private readme () : string =
    let code =
        Regex.Match(File.ReadAllText "README.md", "```fsharp\n(.*?)```", RegexOptions.Singleline).Groups[1].Value

    let script = "artifacts/lib/readme.fsx"
    File.WriteAllText(script, "#r \"Plotly.NET.dll\"\n#r \"Waldo.dll\"\n#r \"Waldo.Charts.dll\"\n" + code)
    let text = printed [ "fsi"; script ]
    File.Move("decay.svg", "docs/images/decay.svg", true)
    verbatim text

let private machine () : string =
    let processor = Regex.Match(File.ReadAllText "/proc/cpuinfo", @"model name\s*: (.*)").Groups[1].Value
    $"Times are from {Environment.ProcessorCount} cores of an {processor}, under Debian and .NET {Environment.Version.Major}."

let private figures () : (string * (unit -> string)) list =
    [ "machine", machine
      "decay", readme
      for name in Analyses.names do
          name, analysis name
      for name in
          [ "budgets"
            "coverage"
            "adaptive"
            "nuisances"
            "sizes"
            "estimators"
            "speed"
            "protocol"
            "tables"
            "rows" ] do
          name, benchmark name
      for script in Paper.scripts () do
          $"paper-{Path.GetFileNameWithoutExtension script}", table [ "fsi"; script ] ]

let private write (name: string) (text: string) : unit =
    let place = Regex($"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", RegexOptions.Singleline)

    match "README.md" :: files "docs" "*.md" |> List.tryFind (File.ReadAllText >> place.IsMatch) with
    | None -> fail $"No page has a place for {name}."
    | Some page ->
        File.WriteAllText(page, place.Replace(File.ReadAllText page, MatchEvaluator(fun _ -> $"\n{text}\n\n")))

/// A folder for the figures that have been measured with the code as it is now.
let private finished () : string =
    let _, listed =
        capture "git" [ "ls-files"; "src"; "tests/Waldo.Benchmarks"; "docs/paper"; "docs/analyses" ]

    let code = listed.Split('\n', StringSplitOptions.RemoveEmptyEntries) |> Array.collect File.ReadAllBytes
    Directory.CreateDirectory($"artifacts/bench/{Convert.ToHexStringLower(SHA256.HashData code)[..11]}").FullName

let private prepare () : unit =
    Debian.install [ "time"; "libgomp1"; "libopenblas0-openmp"; "chromium" ]
    Debian.install [ for name in [ "h5py"; "threadpoolctl"; "torch"; "sklearn" ] -> $"python3-{name}" ]
    build "tests/Waldo.Benchmarks"
    dotnet [ "publish"; "src/Waldo.Cli"; "-c"; "Release"; "-o"; "artifacts/cli" ]

/// Measures the figures that WALDO_BENCH names, or else all those that this code has not given yet.
let run () : unit =
    let named =
        string (Environment.GetEnvironmentVariable "WALDO_BENCH")
        |> _.Split(' ', StringSplitOptions.RemoveEmptyEntries)

    let known, folder = figures (), finished ()

    for name in Seq.except (List.map fst known) named do
        fail $"""There is no figure {name}. They are {String.Join(", ", List.map fst known)}."""

    prepare ()
    Analyses.prepare ()

    for name, measure in known do
        let kept = Path.Combine(folder, name)

        if Array.contains name named || (named.Length = 0 && not (File.Exists kept)) then
            printfn $"== {name}, at {DateTime.Now:T}"
            File.WriteAllText(kept, measure ())

        if File.Exists kept then
            write name (File.ReadAllText kept)

/// The commit of version 0.2.0.
let private released: string = "aa23f28"

/// Prints the times of default fits beside those of the last release, to catch a slowdown.
let againstRelease () : unit =
    let folder = freshFolder "artifacts/released"
    prepare ()
    Shell.run "git" [ "clone"; "--quiet"; "--no-checkout"; "."; folder ]
    Shell.run "git" [ "-C"; folder; "checkout"; "--quiet"; released ]
    dotnet [ "publish"; $"{folder}/src/Waldo.Cli"; "-c"; "Release"; "-o"; $"{folder}/cli" ]
    printfn $"""{benchmark "release" ()}"""
