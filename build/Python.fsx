/// The checks of the Python client. Their tools come from conda-forge, through micromamba.
module Python

#load "Shell.fsx" "Tally.fsx" "Standalone.fsx"

open System.IO
open System.Xml.Linq
open Shell

/// The folder of an environment's programs. It is made again only when its packages change.
let private environment (name: string) (packages: string list) : string =
    let folder, listed = Path.GetFullPath $"artifacts/python/{name}", String.concat " " packages
    let stamp = Path.Combine(folder, "packages.txt")

    if not (File.Exists stamp && File.ReadAllText stamp = listed) then
        Directory.Delete(freshFolder folder)
        run "micromamba" ([ "create"; "--yes"; "--quiet"; "--prefix"; folder; "--channel"; "conda-forge" ] @ packages)
        File.WriteAllText(stamp, listed)

    Path.Combine(folder, "bin")

let private basic: string list = [ "python=3.12"; "pip"; "numpy"; "pandas"; "pytest" ]

/// Installs the wheel, and runs tests with nothing but the environment on the path.
let private pytest (suite: string) (programs: string) (selection: string list) : unit =
    let results = $"{programs}/../results.xml"
    File.Delete results

    run
        $"{programs}/pip"
        ([ "install"; "--quiet"; "--no-index"; "--no-deps"; "--force-reinstall" ]
         @ files "artifacts/wheels" "*.whl")

    [ "-u"
      "DOTNET_ROOT"
      $"PATH={programs}"
      "python"
      "-B"
      "-m"
      "pytest"
      "--quiet"
      "--disable-warnings"
      "-pno:cacheprovider"
      $"--junitxml={results}" ]
    @ selection
    |> status "env"
    |> ignore

    let counts = XDocument.Load(results).Descendants(XName.Get "testsuite") |> Seq.head

    let count (name: string) =
        int (counts.Attribute(XName.Get name)).Value

    let failed = count "failures" + count "errors" + count "skipped"
    Tally.record suite (count "tests" - failed) failed

let private tests: string = "tests/Waldo.Python.Tests"

let private client () : unit =
    let programs = environment "client" (basic @ [ "ruff=0.16"; "mypy=1.20"; "pandas-stubs" ])

    all
        [ fun () -> run $"{programs}/ruff" [ "check" ]
          fun () -> run $"{programs}/ruff" [ "format"; "--check" ]
          fun () -> run $"{programs}/mypy" []
          fun () -> pytest "Python" programs [ tests; $"--ignore={tests}/test_peers.py" ] ]

/// sbi 0.25 does not load with ArviZ 1.
let private peers () : unit =
    let programs = environment "peers" (basic @ [ "sbi=0.25"; "arviz<1"; "pyhf=0.7"; "pytorch-cpu" ])
    pytest "Python with sbi and pyhf" programs [ $"{tests}/test_peers.py" ]

let test () : unit =
    Standalone.wheel ()
    client ()

let testAll () : unit =
    Standalone.wheel ()
    all [ client; peers ]
