/// The time and memory of the published tool.
module Waldo.Benchmarks.Scaling

open System
open System.IO
open Waldo
open Waldo.Tasks
open Waldo.Benchmarks.Measure
open Waldo.Benchmarks.MethodWork

/// One parameter, and `width` noisy copies of it.
let private writeTable (name: string) (number: int) (rows: int) (width: int) : string =
    use writer = new StreamWriter(file name)
    let random = Seed.random (seed number)
    writer.WriteLine("a," + String.Join(",", Layout.defaultNames width))

    for _ in 1..rows do
        let theta = 10.0 * random.NextDouble()
        writer.Write(float32 theta)

        for _ in 1..width do
            writer.Write ','
            writer.Write(float32 (theta + random.NextNormal()))

        writer.WriteLine()

    file name

/// Default fits, beside the last release. Both tools get the same 20,000 uniform rows of each kind.
let release (tool: string) (released: string) () : unit =
    printHeader [ "Task"; "Options"; "Now"; "The last release"; "Ratio" ]

    for task, options in
        [ Catalog.gaussian, []
          Catalog.mixture, []
          Catalog.gaussianOf 3, []
          Catalog.gaussianOf 3, [ "--parameter-intervals"; "--limits" ] ] do
        Waldo.IO.Table.writeSimulations (file "train.csv") (uniform 1 20_000 task)
        Waldo.IO.Table.writeSimulations (file "calibration.csv") (uniform 2 20_000 task)

        let seconds (program: string) =
            medianSeconds 3 (fun () ->
                [ "dotnet"; program; "fit"; "--train"; file "train.csv"; "--calibration"; file "calibration.csv" ]
                @ [ "--out"; file "model.waldo"; "--parameters"; String.Join(",", task.Space.Names) ]
                @ [ for axis in task.Space.AxisArray -> $"--bounds={axis.Name}={axis.Lower}:{axis.Upper}" ]
                @ options
                |> run [])

        let now, before = seconds tool, seconds released
        printRow [ task.Name; String.Join(" ", options); duration now; duration before; $"{before / now:F1}×" ]

/// Runs the published tool on large tables.
let rows (tool: string) () : unit =
    let waldo (arguments: string list) = run [] ([ "dotnet"; tool ] @ arguments)

    let show (work: string) (figures: Figures) =
        printRow [ work; duration figures["wall"]; $"""{figures["peak"]:N0} MB""" ]

    let fit (rows: int) (width: int) =
        let training, calibration =
            writeTable "train.csv" 1 rows width, writeTable "calibration.csv" 2 rows width

        waldo
            [ "fit"
              "--train"
              training
              "--calibration"
              calibration
              "--parameters"
              "a"
              "--bounds"
              "a=0:10"
              "--out"
              file "model.waldo" ]

    printHeader [ "Command"; "Time"; "Peak memory" ]

    for rows in [ 100_000; 1_000_000 ] do
        show $"`fit`, {rows:N0} rows of 30 columns each to train and to calibrate" (fit rows 29)

    fit 20_000 1 |> ignore

    for rows in [ 1; 1_000_000 ] do
        let table = writeTable "rows.csv" 3 rows 1

        for verb, option in [ ("test", "--data"); ("infer", "--observed") ] do
            show
                $"`{verb}`, {rows:N0} rows"
                (waldo [ verb; file "model.waldo"; option; table; "--out"; file "out.csv" ])
