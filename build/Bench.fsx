/// The benchmarks, beside peers from Debian.
module Bench

#load "Shell.fsx" "Debian.fsx"

open System
open Shell

/// The commit of version 0.2.0.
let private released: string = "aa23f28"

let private publishReleased () : unit =
    let folder = freshFolder "artifacts/released"
    run "git" [ "clone"; "--quiet"; "--no-checkout"; "."; folder ]
    run "git" [ "-C"; folder; "checkout"; "--quiet"; released ]
    dotnet [ "publish"; $"{folder}/src/Waldo.Cli"; "-c"; "Release"; "-o"; $"{folder}/cli" ]

/// Runs the speed table, or the benchmarks that WALDO_BENCH names.
let run () : unit =
    let names =
        string (Environment.GetEnvironmentVariable "WALDO_BENCH")
        |> _.Split(' ', StringSplitOptions.RemoveEmptyEntries)
        |> List.ofArray

    Debian.install
        [ "time"
          "libgomp1"
          "libopenblas0-openmp"
          "python3-h5py"
          "python3-threadpoolctl"
          "python3-torch"
          "python3-sklearn"
          "r-cran-mgcv" ]

    if List.contains "release" names then
        publishReleased ()

    if names |> List.exists (set [ "rows"; "startup"; "release" ]).Contains then
        build "src/Waldo.Cli"
        dotnet [ "publish"; "src/Waldo.Cli"; "-c"; "Release"; "-o"; "artifacts/cli" ]

    dotnet ([ "run"; "--project"; "tests/Waldo.Benchmarks"; "-c"; "Release"; "--" ] @ names)
