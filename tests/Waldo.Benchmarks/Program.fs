module Waldo.Benchmarks.Program

open System.Globalization
open System.IO
open Waldo
open Waldo.Benchmarks.Measure

/// Work that runs in a process of its own.
let private workers: Map<string, unit -> (string * float) list> =
    Map
        [ ("maf", EngineWork.mafEpoch)
          ("mlp", EngineWork.mlpEpoch)
          ("cnn", EngineWork.cnnEpoch)
          ("calibration-rows", MethodWork.calibrationFromRows)
          ("calibration-emulated", MethodWork.calibrationWithEmulator)
          ("toys", Guaranteed.toys)
          for count in Nuisances.counts do
              ($"nuisances-{count}", Nuisances.work count)
          for study in Studies.all do
              for statistic in Sizes.statistics do
                  ($"size-{study.Name}-{statistic}", Sizes.work study statistic)
          yield! Tables.workers ]

let private tool: string = "artifacts/cli/Waldo.Cli.dll"

/// Each prints a Markdown table.
let private benchmarks: Map<string, unit -> unit> =
    Map
        [ ("budgets", Budgets.compare)
          ("coverage", Calibrations.coverage)
          ("adaptive", Accuracy.adaptive)
          ("nuisances", Nuisances.compare)
          ("sizes", Sizes.compare)
          ("estimators", Accuracy.estimators)
          ("speed", Speed.compare)
          ("protocol", Protocols.compare)
          ("tables", Tables.speed)
          ("rows", Scaling.rows tool)
          ("release", Scaling.release tool "artifacts/released/cli/Waldo.Cli.dll") ]

[<EntryPoint>]
let main arguments =
    CultureInfo.DefaultThreadCurrentCulture <- CultureInfo.InvariantCulture

    match List.ofArray arguments with
    | [ "work"; name ] ->
        for key, value in workers[name]() do
            printfn $"{key} {value:R}"

        0
    | [ name ] when benchmarks.ContainsKey name ->
        try
            benchmarks[name]()
            0
        finally
            Directory.Delete(folder, true)
    | _ ->
        eprintfn $"Name one of {Problem.list benchmarks.Keys}."
        2
