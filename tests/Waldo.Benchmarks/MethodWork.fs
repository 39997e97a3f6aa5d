/// The method's side of the speed and scaling tables.
module Waldo.Benchmarks.MethodWork

open System.IO
open Waldo
open Waldo.Tasks
open Waldo.Benchmarks.Measure

let seed: int -> Seed = Seed.ofInt
let private task = Catalog.mixture

let uniform (number: int) (rows: int) (own: InferenceTask) : Simulations =
    Simulator.run (seed number) rows own.Space (Prior.ofSpace own.Space) own.Simulator

let fromPrior (number: int) (rows: int) (own: InferenceTask) : Simulations =
    Simulator.run (seed number) rows own.Space own.Prior own.Simulator

let exact (own: InferenceTask) : Estimator =
    Estimator.ofMoments "exact" own.ExactMoments

/// Training alone: the χ² calibrator learns nothing.
let train (estimator: Estimator) (own: InferenceTask) : Model =
    Pipeline.create own.Space own.Simulator
    |> Pipeline.withPrior own.Prior
    |> Pipeline.withTrainingRows own.TrainingRows
    |> Pipeline.withEstimator estimator
    |> Pipeline.withCalibrator Calibrator.chiSquare
    |> Pipeline.withCalibrationRows 200
    |> Pipeline.fit (seed 1)

let private writeRows (name: string) (rows: float[][]) : unit =
    File.WriteAllLines(file name, rows |> Array.map (fun row -> System.String.Join(",", row)))

/// Calibration alone, of the statistic that `choose` gives a plan. Also writes the parameters and statistics for the peer.
let private calibration (choose: Pipeline -> Pipeline) : (string * float) list =
    let rows = uniform 1 30_000 task
    let plan = choose (Pipeline.ofSimulations task.Space rows)
    let runs = List.init 3 (fun _ -> timed (fun () -> Pipeline.fit (seed 1) plan))
    let results = Model.testRows 0.95 rows (snd runs.Head)

    (rows.Thetas, results)
    ||> Array.map2 (fun theta own -> Array.append theta [| own.Statistic |])
    |> writeRows "statistics.csv"

    [ ("seconds", median (List.map fst runs)) ]

let calibrationFromRows () : (string * float) list =
    calibration (Pipeline.withEstimator (exact task))

/// Only a statistic that Waldo learned is given emulated data.
let calibrationWithEmulator () : (string * float) list =
    calibration (Pipeline.withFirstStageOf (train Estimator.mdn task))
