/// Small models, with a chart and a report of every kind. The browser target draws them all.
module Waldo.Tests.Gallery

open System.IO
open Waldo
open Waldo.Charts
open Waldo.Tasks

/// A name that would break a page, or change a label, if it were read as HTML or TeX.
let awkward = "</script><b>$x$&amp;"

let private seed = Seed.ofInt 7

let private noisy (deviation: float) (view: float[] -> float[]) =
    Simulator.create (fun random theta -> view theta |> Array.map (fun mean -> mean + deviation * random.NextNormal()))

/// A model with nothing to learn, whose sets are known: balls around the data, as `view` sees the parameters.
let private known (space: Space) (deviation: float) (view: float[] -> float[]) =
    let distance data theta =
        MathNet.Numerics.Distance.SSD(data, view theta) / deviation ** 2.0

    let chiSquare (points: float[][]) _ (_: float[]) level =
        MathNet.Numerics.Distributions.ChiSquared.InvCDF(float (view points[0]).Length, level)

    lazy
        (Pipeline.create space (noisy deviation view)
         |> Pipeline.withStatistic (Statistic.custom "distance" distance)
         |> Pipeline.withCalibrator (Calibrator.custom "exact" chiSquare)
         |> Pipeline.withCalibrationRows 2000
         |> Pipeline.fit seed)

let private exact (task: InferenceTask) =
    Pipeline.create task.Space task.Simulator
    |> Pipeline.withEstimator (Estimator.ofMoments "exact" task.ExactMoments)
    |> Pipeline.withCalibrationRows 2000

let gaussian = lazy (exact Catalog.gaussian |> Pipeline.fit seed)

/// x ~ N(θ², 0.1²): the set of x = 1 is in two pieces, and that of x = −3 is empty.
let folded = known (Space.box [ awkward, -2.0, 2.0 ]) 0.1 (Array.map (fun theta -> theta * theta))

let decades = known (Space.box [ "rate", 1e-3, 1e3 ] |> Space.withLogScale "rate") 1.0 (Array.map log)

let whole = known (Space.box [ "count", 0.0, 20.0 ] |> Space.withInteger "count") 1.5 id

/// The set of (1, 0) is a disc on a log axis.
let plane =
    known (Space.box [ "mass", 0.01, 100.0; "angle", -5.0, 5.0 ] |> Space.withLogScale "mass") 0.5 (fun theta ->
        [| log theta[0]; theta[1] |])

let private approximate (pipeline: Pipeline) =
    pipeline |> Pipeline.withCalibrator Calibrator.chiSquare |> Pipeline.fit seed

let mixed =
    lazy
        (let space = Space.box [ "count", 0.0, 20.0; "shift", -5.0, 5.0 ] |> Space.withInteger "count"

         Pipeline.create space (noisy 1.0 id)
         |> Pipeline.withEstimator (Estimator.ofMoments "data" (fun x -> x, [| [| 1.0; 0.0 |]; [| 0.0; 1.0 |] |]))
         |> Pipeline.withCalibrationRows 2000
         |> approximate)

let neural =
    lazy
        (Pipeline.create (Catalog.gaussianOf 2).Space (Catalog.gaussianOf 2).Simulator
         |> Pipeline.withEstimator (Estimator.mdn |> Estimator.withEpochs 8 |> Estimator.withHiddenLayers [ 16 ])
         |> Pipeline.withTrainingRows 2000
         |> Pipeline.withCalibrationRows 2000
         |> approximate)

let many = lazy (exact (Catalog.gaussianOf 5) |> Pipeline.withParameterIntervals |> approximate)

let nuisance =
    lazy
        (Pipeline.create Catalog.onOff.Space Catalog.onOff.Simulator
         |> Pipeline.withEstimator (
             Estimator.ofMoments "difference" (fun n -> [| (n[0] - n[1]) / 15.0 |], [| [| (n[0] + n[1]) / 225.0 |] |])
         )
         |> Pipeline.withTrainingRows 3000
         |> Pipeline.withCalibrationRows 2000
         |> approximate)

let diagnose (task: InferenceTask) (model: Model) =
    Coverage.diagnose
        0.95
        (Simulator.run (Seed.ofInt 8) 4000 task.Space (Prior.ofSpace task.Space) task.Simulator)
        model

let gaussianCoverage =
    lazy (diagnose Catalog.gaussian gaussian.Value, diagnose Catalog.gaussian (Baseline.prediction gaussian.Value))

/// Regions on `plane` that cover 60% of the time where the mass is above 1, and 95% elsewhere.
let flags =
    lazy
        (let space, random = plane.Value.Space, Seed.random seed
         let thetas = Prior.sample seed 4000 (Prior.ofSpace space)

         let covered =
             thetas |> Array.map (fun theta -> random.NextDouble() < (if theta[0] > 1.0 then 0.6 else 0.95))

         Coverage.ofFlags 0.95 space thetas covered)

let inferred (title: string) (observed: float[] list) (model: Model) =
    Report.ofModel title model |> Report.addSets observed (Model.confidenceSets 0.95 observed model)

let figures () =
    let model, task = gaussian.Value, Catalog.gaussian
    let both = [ "Waldo", model; "Prediction interval", Baseline.prediction model ]
    let points = [ for theta in -8.0 .. 8.0 -> [| theta |] ]

    let each measure =
        [ for label, own in both -> label, measure points task.Simulator own ]

    let waldo, prediction = gaussianCoverage.Value
    let regions = [ "Waldo", neural.Value; "Credible", Baseline.highestDensity neural.Value ]

    [ Plot.intervals task.Space [ for label, own in both -> label, Model.confidenceSet 0.95 [| 4.0 |] own ]
      Plot.confidenceCurve [ 0.683; 0.95 ] [| 4.0 |] both |> Figure.withTruth [ "theta", 4.5 ]
      Plot.confidenceCurve [ 0.95 ] [| 7.2 |] [ awkward, whole.Value ] |> Figure.withTitle awkward
      Plot.statistic 0.95 [| 4.0 |] both
      Plot.regions [ 0.683; 0.95 ] ("theta1", "theta2") [| 0.5; -0.2 |] regions
      |> Figure.withTruth [ "theta1", 0.3; "theta2", -0.3 ]
      Plot.regions [ 0.683; 0.95 ] ("count", "shift") [| 7.2; 0.0 |] [ "", mixed.Value ]
      Plot.regions [ 0.95 ] ("mass", "angle") [| 0.0; 50.0 |] [ "Waldo", plane.Value ]
      Plot.corner [ 0.95 ] [ "theta1"; "theta2"; "theta3" ] (Array.zeroCreate 5) [ "", Baseline.prediction many.Value ]
      Plot.coverage [ "Waldo", waldo; "Prediction interval", prediction ]
      Plot.coverageMap ("mass", "angle") [ awkward, flags.Value ]
      Plot.coverageAtPoints 0.95 task.Space "theta" (each (Coverage.atPoints seed 200 0.95))
      Figure.grid
          "Power and size"
          2
          [ Plot.power 0.95 task.Space "theta" (each (Coverage.power seed 200 0.95 [| 0.0 |]))
            Plot.size task.Space "theta" (each (Coverage.expectedSize seed 20 0.95)) ]
      Plot.impacts (ErrorBudget.create 0.683 [| 100.0; 70.0 |] nuisance.Value)
      Plot.training neural.Value
      Plot.lines decades.Value.Space.Axes.Head "share" [ "rising", [| 0.01, 0.2; 1.0, 0.7; 100.0, 0.9 |] ] ]

let demo () =
    inferred "Demo: gaussian" [ [| 4.0 |] ] gaussian.Value
    |> Report.withTruths [ [| 4.5 |] ]
    |> Report.withCoverage (fst gaussianCoverage.Value)
    |> Report.withBaseline (Baseline.prediction gaussian.Value) (snd gaussianCoverage.Value)
    |> Report.addNote "Task" Catalog.gaussian.Description

let private reports () =
    let two, credible = Catalog.gaussianOf 2, Baseline.highestDensity neural.Value

    [ "demo", demo ()
      "measure", Report.ofMeasurement awkward (Measurement.create 500 two.Space two.Simulator [| 0.5; -0.2 |])
      "demo-plane",
      inferred "Demo: two parameters" [ [| 0.5; -0.2 |]; [| 0.0; 0.0 |] ] neural.Value
      |> Report.withTruths [ [| 0.3; -0.3 |]; [| 0.9; 0.9 |] ]
      |> Report.withCoverage (diagnose two neural.Value)
      |> Report.withBaseline credible (diagnose two credible)
      "infer-rows",
      inferred awkward ([ [| nan |]; [| -3.0 |] ] @ [ for i in 1..40 -> [| 0.1 * float i |] ]) folded.Value
      |> Report.addNote awkward awkward
      "infer-empty", inferred "An empty set" [ [| -3.0 |] ] folded.Value
      "infer-log", inferred "A log axis" [ [| 0.0; 1.0 |]; [| 2.0; 0.0 |] ] plane.Value
      "infer-many",
      inferred "Five parameters" [ Array.create 5 0.1 ] many.Value
      |> Report.withTruths [ Array.create 5 0.3 ]
      |> Report.withCoverage (diagnose (Catalog.gaussianOf 5) many.Value)
      "infer-nuisance", inferred "What drives the error" [ [| 100.0; 70.0 |] ] (Model.profiled nuisance.Value)
      "infer-guaranteed",
      inferred
          "With toys"
          [ [| 4.0 |] ]
          (gaussian.Value
           |> Model.guaranteed (Toys.create Catalog.gaussian.Simulator |> Toys.withSimulations 999))
      "diagnose-nuisance",
      Report.ofModel "A nuisance" nuisance.Value
      |> Report.withCoverage (diagnose Catalog.onOff nuisance.Value)
      "diagnose-flags", Report.ofCoverage "Regions from elsewhere" flags.Value ]

let write (folder: string) =
    let path name = Path.Combine(folder, $"{name}.html")
    let all = figures ()
    Page.save (path "charts") (Page.render "Every chart" [ for figure in all -> Picture(figure.Scene, "") ])
    Figure.save (path "figure") all.Head
    all |> List.iteri (fun i -> Figure.save (Path.Combine(folder, $"chart-{i + 1}.svg")))

    for name, report in reports () do
        Report.save (path name) report
