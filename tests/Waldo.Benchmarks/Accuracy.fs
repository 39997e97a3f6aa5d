/// Statistical studies that take too long to be tests. All are seeded.
module Waldo.Benchmarks.Accuracy

open System
open System.IO
open Waldo
open Waldo.Tasks
open Waldo.Benchmarks.Measure
open Waldo.Benchmarks.MethodWork

let private share (outcomes: bool seq) : float =
    outcomes |> Seq.averageBy (fun outcome -> if outcome then 1.0 else 0.0)

let private dip (theta: float[]) : float =
    if pown (theta[0] - 0.3) 2 + pown (theta[1] + 0.2) 2 < 0.4 / Math.PI then
        0.88
    else
        0.95

let surfaces () : unit =
    printHeader
        [ "True surface"; "Parameters"; "Mean distance from mgcv, in points"; "Points inside the 95% band, 20 runs" ]

    for name, truth, size in
        [ ("flat", (fun _ -> 0.95), 1)
          ("wavy", wavy, 1)
          ("flat", (fun _ -> 0.95), 2)
          ("wavy", wavy, 2)
          ("dip with a sharp edge", dip, 2) ] do
        let fitted (run: int) =
            let thetas, hits = flags run size truth
            Array.map (Coverage.ofFlags 0.95 (square size) thetas hits).At thetas[..499]

        writeFlags (flags 1 size truth)
        peerOn 1 [ "gam"; "once" ] |> ignore

        let distance =
            Array.map2
                (fun (own: PointValue) (line: string) -> abs (own.Value - float line))
                (fitted 1)
                (File.ReadAllLines(file "fitted.txt")).[..499]

        let held =
            Array.collect fitted [| 1..20 |]
            |> Array.map (fun own -> own.Lower <= truth own.Theta && truth own.Theta <= own.Upper)

        printRow [ name; string size; $"{100.0 * Array.average distance:F2}"; $"{share held:P1}" ]

let verdicts () : unit =
    printHeader [ "True coverage"; "Tolerance"; "Runs flagged, of 200" ]

    for name, truth, tolerance in
        [ ("95% everywhere", (fun _ -> 0.95), 0.0)

          ("88% over a tenth", dip, Coverage.defaultTolerance 0.95) ] do
        let flagged (run: int) =
            (flags run 2 truth ||> Coverage.ofFlagsWithin tolerance 0.95 (square 2)).IsUnderCovered

        printRow [ name; $"{100.0 * tolerance:F1} points"; string (Cores.init 200 flagged |> Array.filter id).Length ]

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

/// The mean size of calibrated 95% sets for data from the prior, with the time to train and the held-out loss.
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
            + (if model.HasPosterior then $", {negativeLogDensity task model:F3}" else "")

        printRow (estimator.Name :: List.map cell tasks)

let modes () : unit =
    let task = Catalog.twoMoons
    printHeader [ "Statistic on two moons"; "Mean area of 95% sets"; "Coverage" ]

    for statistic in [ Statistic.waldo; Statistic.posterior ] do
        let model =
            Pipeline.create task.Space task.Simulator
            |> Pipeline.withStatistic statistic
            |> Pipeline.fit (seed 1)

        let check = Coverage.diagnose 0.95 (uniform 3 30_000 task) model
        let area = Model.confidenceSets 0.95 (fromPrior 2 300 task).Rows model |> Array.averageBy _.Size

        printRow
            [ statistic.Name
              $"{area:G3}"
              $"{check.Overall:P1} overall, lowest {check.Worst.Value:P1}"
              + (if check.IsUnderCovered then ", flagged" else "") ]
