module Waldo.Benchmarks.Program

open System.Globalization
open System.IO
open Waldo
open Waldo.Benchmarks.Measure

/// Work that runs in a process of its own.
let private workers: Map<string, unit -> (string * float) list> =
    Map
        [ ("dense", EngineWork.dense)
          ("maf", EngineWork.mafEpoch)
          ("mlp", EngineWork.mlpEpoch)
          ("cnn", EngineWork.cnnEpoch)
          ("moments-maf", MethodWork.moments Estimator.maf)
          ("moments-nsf", MethodWork.moments Estimator.nsf)
          ("experiment-mdn", MethodWork.experiment Estimator.mdn)
          ("experiment-nsf", MethodWork.experiment Estimator.nsf)
          ("calibration-rows", MethodWork.calibrationFromRows)
          ("calibration-emulated", MethodWork.calibrationWithEmulator)
          ("grid", MethodWork.gridSets)
          ("gam", MethodWork.surface)
          ("parallel", MethodWork.parallelWork)
          ("toys", Guaranteed.toys)
          ("five-sigma", Guaranteed.fiveSigma)
          for count in Nuisances.counts do
              ($"nuisances-{count}", Nuisances.work count)
          for study in Studies.all do
              for statistic in Sizes.statistics do
                  ($"size-{study.Name}-{statistic}", Sizes.work study statistic)
          yield! Tables.workers
          ("ends", MethodWork.ends) ]

let private tool: string = "artifacts/cli/Waldo.Cli.dll"

let private studies: (string * (unit -> unit)) list =
    [ ("cores", Scaling.cores)
      ("processors", Scaling.processors)
      ("dimensions", Scaling.dimensions)
      ("startup", Scaling.startup tool "src/Waldo.Cli/bin/Release/net10.0/Waldo.Cli.dll")
      ("rows", Scaling.rows tool)
      ("release", Scaling.release tool "artifacts/released/cli/Waldo.Cli.dll")
      ("tables", Tables.speed)
      ("streaming", Tables.memory)
      ("protocol", Protocols.compare)
      ("neutrino", Guaranteed.neutrino)
      ("significance", Guaranteed.significance)
      ("nuisances", Nuisances.compare)
      ("budgets", Budgets.compare)
      ("coverage", Calibrations.coverage)
      ("counts", Calibrations.counts)
      ("sizes", Sizes.compare)
      ("surfaces", Accuracy.surfaces)
      ("verdicts", Accuracy.verdicts)
      ("adaptive", Accuracy.adaptive)
      ("estimators", Accuracy.estimators)
      ("modes", Accuracy.modes) ]

let private report (names: string list) : int =
    let known = Speed.cases @ studies

    let chosen (cases: (string * (unit -> unit)) list) =
        cases |> List.filter (fun (name, _) -> List.contains name names)

    match names |> List.filter (fun name -> not (List.exists (fst >> (=) name) known)) with
    | [] ->
        if not (chosen Speed.cases).IsEmpty then
            peerOn 1 [ "versions" ] |> ignore
            peerOn 1 [ "gam"; "version" ] |> ignore
            printHeader [ "Work"; "Waldo"; "Peer"; "Ratio"; "Bar" ]

        chosen known |> List.iter (fun (_, run) -> run ())
        0
    | unknown ->
        eprintfn $"Unknown: {Problem.list unknown}. The benchmarks are {Problem.list (List.map fst known)}."
        2

[<EntryPoint>]
let main arguments =
    CultureInfo.DefaultThreadCurrentCulture <- CultureInfo.InvariantCulture

    match List.ofArray arguments with
    | [ "work"; name ] ->
        for key, value in workers[name]() do
            printfn $"{key} {value:R}"

        0
    | names ->
        try
            report (if names.IsEmpty then List.map fst Speed.cases else names)
        finally
            Directory.Delete(folder, true)
