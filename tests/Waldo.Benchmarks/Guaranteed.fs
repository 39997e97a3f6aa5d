/// What tests that run the simulator cost.
module Waldo.Benchmarks.Guaranteed

open Waldo
open Waldo.Tasks
open Waldo.Benchmarks.Measure
open Waldo.Benchmarks.MethodWork

/// 9,999 toys of the mixture at each of 20 new points, through an MDN of the default shape.
let toys () : (string * float) list =
    let task, runs = Catalog.mixture, ref 0

    let model =
        train (Estimator.withEpochs 2 Estimator.mdn) task |> Model.guaranteed (Toys.create task.Simulator)

    let run () =
        runs.Value <- runs.Value + 1
        Model.pValues (Prior.sample (seed runs.Value) 20 (Prior.ofSpace task.Space)) [| 0.0; 0.0 |] model

    [ ("seconds", medianSeconds 15 run) ]
