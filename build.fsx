// Usage: dotnet fsi build.fsx TARGET...
// To add a target, put its script under build/, load it here and give it a line in the list.
#load "build/Shell.fsx"
#load "build/Debian.fsx"
#load "build/Tally.fsx"
#load "build/Packages.fsx"
#load "build/Test.fsx"
#load "build/Lint.fsx"
#load "build/Slurm.fsx"
#load "build/Browser.fsx"
#load "build/Writers.fsx"
#load "build/Verify.fsx"
#load "build/Paper.fsx"
#load "build/Analyses.fsx"
#load "build/Examples.fsx"
#load "build/Release.fsx"
#load "build/Standalone.fsx"
#load "build/Python.fsx"
#load "build/Freeze.fsx"
#load "build/Bench.fsx"

open Shell

let demo () =
    dotnet [ "run"; "--project"; "src/Waldo.Cli"; "-c"; "Release"; "--"; "demo"; "--out"; "artifacts/demo" ]

    printfn
        "docs/getting-started-cli.md installs `waldo`. Until then it is `dotnet run --project src/Waldo.Cli -c Release --`."

let openMp () = Debian.install [ "libgomp1" ]

let tools () =
    Debian.install (Slurm.packages @ Writers.packages @ Browser.packages.Value)

let targets =
    [ "demo", "Measure a decay from 2,000 simulations, into artifacts/demo", demo
      "test", "Build, then run the F# and C# tests", Test.run
      "test-coverage", "Test coverage on generated problems, and with toys (minutes)", Test.coverage
      "test-slow", "Run the other statistical tests that fit many models (minutes)", Test.slow
      "openmp", "Install the OpenMP runtime that LightGBM needs (Debian, as root)", openMp
      "tools", "Install what the other checks need, so that they can run side by side (Debian, as root)", tools
      "slurm", "Test against a one-node Slurm cluster (Debian, as root)", Slurm.test
      "browser", "Draw every kind of chart and report in Chromium", Browser.test
      "writers", "Read what h5py, pandas, netCDF4, SciPy and NumPy write (Debian, as root)", Writers.test
      "verify", "Check the coverage of every task, estimator and statistic (half an hour)", Verify.full
      "verify-quick", "Check a sample of those, with little training (minutes)", Verify.quick
      "verify-exact", "Check the hardest of those with tests that run the simulator (minutes)", Verify.exact
      "lib", "Gather the libraries for scripts, in artifacts/lib", Paper.libraries
      "paper", "Run the paper's experiments at a small size", Paper.quick
      "analyses", "Run the worked analyses at a small size (Debian, as root)", Analyses.quick
      "lint", "Check formatting, lint rules and package versions", Lint.check
      "format", "Format all F# and C#", Lint.format
      "pack", "Make the NuGet packages, in artifacts/packages", Release.pack
      "wheel", "Make the Python wheel for this machine, in artifacts/wheels", Standalone.wheel
      "platforms",
      "Make the self-contained tool and the wheel for every platform, in artifacts/platforms",
      Standalone.all
      "python", "Make the wheel, then lint, type-check and test the Python client (micromamba)", Python.test
      "python-all", "The same, and test it with sbi and pyhf", Python.testAll
      "examples",
      "Pack, and compile the examples of this manual and the released one against those packages",
      Release.compile
      "release", "Pack, and run those examples", Release.check
      "freeze", "Freeze a model of each new kind", Freeze.run
      "freeze-manual", "Once a version is out, keep its manual's examples as tests", Examples.freeze
      "reference", "Build the API reference, in artifacts/reference", Release.reference
      "bench", "Measure the figures of the manual, and write them there (Debian, as root)", Bench.run
      "bench-release", "Time default fits beside the last release (Debian, as root)", Bench.againstRelease
      "packages", "Write Directory.Packages.props from paket.dependencies", Packages.write
      "check-packages", "Fail if those two files disagree", Packages.check ]

exit (runTargets targets (List.ofArray fsi.CommandLineArgs[1..]))
