/// Statistical studies that take too long to be tests. All are seeded.
module Waldo.Benchmarks.Accuracy

open Waldo
open Waldo.Tasks
open Waldo.Benchmarks.Measure
open Waldo.Benchmarks.MethodWork

let private share (outcomes: bool seq) : float =
    outcomes |> Seq.averageBy (fun outcome -> if outcome then 1.0 else 0.0)

/// The largest shortfall from 90%, in points, over points spread evenly with both corners among them.
let private worstShortfall (task: InferenceTask) (model: Model) : float =
    let axes = task.Space.AxisArray

    let points =
        Array.append (Lattice.points 40 axes.Length) [| for u in [ 0.0; 1.0 ] -> Array.create axes.Length u |]
        |> Array.map (Array.map2 (fun (axis: Axis) u -> axis.OfUnit u) axes)

    100.0
    * (0.9
       - (Coverage.atPoints (seed 99) 6000 0.9 points task.Simulator model |> Array.map _.Value |> Array.min))

let adaptive () : unit =
    printHeader [ "Task"; "Uniform"; "Default placement"; "Three adaptive rounds" ]

    for task in [ Catalog.gaussian; Catalog.pareto; Catalog.mixture ] do
        let own =
            Pipeline.create task.Space task.Simulator
            |> Pipeline.withPrior task.Prior
            |> Pipeline.withCalibrationRows 6000

        let study (pipeline: int -> Pipeline) =
            let mean, deviation =
                Array.init 5 (fun run ->
                    pipeline run
                    |> Pipeline.withEstimator (exact task)
                    |> Pipeline.fit (seed run)
                    |> worstShortfall task)
                |> Numeric.meanAndDeviation

            $"{mean:F1} ± {deviation / 2.0:F1}"

        printRow
            [ task.Name
              study (fun run -> Pipeline.ofSimulations task.Space (uniform (50 + run) 6000 task))
              study (fun _ -> own)
              study (fun _ -> Pipeline.withAdaptiveRounds 3 own) ]

/// The mean size of calibrated 95% sets for data from the prior, with the time to train.
let estimators () : unit =
    let tasks = [ Catalog.pareto; Catalog.mixture ]
    printHeader ("Estimator" :: List.map (fun (task: InferenceTask) -> task.Name) tasks)

    for estimator in
        [ Estimator.mdn
          Estimator.nsf
          Estimator.maf
          Estimator.mlp
          Waldo.LightGbm.Boosting.Estimator()
          Estimator.localLinear ] do
        let cell (task: InferenceTask) =
            let seconds, first = timed (fun () -> train estimator task)

            let model =
                Pipeline.ofSimulations task.Space (uniform 2 10_000 task)
                |> Pipeline.withFirstStageOf first
                |> Pipeline.fit (seed 1)

            // The share of uniform points that a set holds is its size relative to the box.
            let size =
                Model.membership
                    0.95
                    (Prior.sample (seed 3) 10_000 (Prior.ofSpace task.Space))
                    (fromPrior 4 500 task).Rows
                    model
                |> Array.averageBy (fun own -> share (own.ToArray()))

            $"{100.0 * size:G3}%%, {seconds:F0} s"

        printRow (estimator.Name :: List.map cell tasks)
