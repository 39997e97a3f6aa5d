/// The true coverage of learned critical values, counted at many points.
module Waldo.Benchmarks.Calibrations

open Waldo
open Waldo.LightGbm
open Waldo.Tasks
open Waldo.Benchmarks.Measure
open Waldo.Benchmarks.MethodWork

let private level: float = 0.9

/// Uniform points, of which `count` axes are moved to a bound.
let private points (stream: int) (space: Space) (number: int) (count: int) : float[][] =
    let random, axes = Seed.random (seed stream), space.AxisArray

    Array.init number (fun _ ->
        let position, order = Array.init axes.Length (fun _ -> random.NextDouble()), Array.init axes.Length id
        random.Shuffle order

        for i in Array.take count order do
            position[i] <- round position[i]

        Axes.nearest axes position)

let private measure (name: string, space: Space, simulator: Simulator, prior: Prior, rows: int) : unit =
    let stored =
        Pipeline.ofSimulations space (Simulator.run (seed 101) 30_000 space (Prior.ofSpace space) simulator)

    let seconds, model =
        timed (fun () ->
            stored
            |> Pipeline.withTraining (Simulator.run (seed 102) rows space prior simulator)
            |> Pipeline.fit (seed 103))

    let boosted =
        stored
        |> Pipeline.withFirstStageOf model
        |> Pipeline.withCalibrator (Boosting.Calibrator())
        |> Pipeline.fit (seed 103)

    let gaps (own: Model) (thetas: float[][]) =
        Coverage.atPoints (seed 104) 4000 level thetas simulator own
        |> Array.map (fun point -> 100.0 * (level - point.Value))

    let inside = points 105 space 40 0

    let both (own: float[]) =
        $"{Array.averageBy abs own:F1} / {Array.max own:F1}"

    let flagged =
        Model.testRows level (Simulator.run (seed 106) 2000 space (Prior.ofSpace space) simulator) model
        |> Array.averageBy (fun own ->
            if own.Warnings |> List.exists _.Code.EndsWith("-calibration") then
                100.0
            else
                0.0)

    printRow
        [ name
          both (gaps model inside)
          for stream, number, count in [ (107, 16, 1); (108, 8, space.AxisArray.Length) ] do
              $"{Array.max (gaps model (Array.distinct (points stream space number count))):F1}"
          $"{flagged:F0}%%"
          both (gaps boosted inside)
          duration seconds ]

let coverage () : unit =
    printHeader [ "Problem"; "Inside"; "Faces"; "Corners"; "Flagged"; "Boosting, inside"; "Fit" ]

    for task in
        [ Catalog.gaussian; Catalog.pareto; Catalog.mixture; Catalog.gaussianOf 10; Catalog.twoMoons; Catalog.slcp ] do
        measure (task.Name, task.Space, task.Simulator, task.Prior, min 50_000 task.TrainingRows)

    for study in List.take 4 Studies.all do
        measure (study.Name, study.Space, study.Simulator, Prior.ofSpace study.Space, study.TrainingRows)
