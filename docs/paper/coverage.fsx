// Property I (section 3.3): Waldo covers at every θ, even far from the prior N(0, 2).
#load "Prelude.fsx"

open Waldo
open Waldo.Charts
open Waldo.LightGbm
open Waldo.Tasks
open Prelude

let task, rows = Catalog.gaussian, sized 20_000 4000
let space, simulator = task.Space, task.Simulator
let training = Simulator.run (seed 1) rows space task.Prior simulator
let calibration = edged 2 rows space simulator
let waldo = plan Estimator.localLinear Calibrator.standard space training calibration |> fit

let models =
    [ "Waldo", waldo
      "Prediction interval", Baseline.prediction waldo
      "Wald", wald space calibration
      "Waldo, quantile boosting", recalibrate (Boosting.Calibrator()) calibration waldo ]

let points, repeats = grid -10.0 10.0 (sized 21 5), sized 100_000 2000
let coverage = models |> each (Coverage.atPoints (seed 3) repeats 0.95 points simulator)

let sets (model: Model) =
    [| for theta in points ->
           let observed = Simulator.runAt (seed 4) space (Array.create (sized 500 20) theta) simulator
           theta[0], Model.confidenceSets 0.95 (dataOf observed) model |> Array.filter (_.IsEmpty >> not) |]

let bounds =
    [ for label, found in each sets models do
          for bound in [ (fun (set: ConfidenceSet) -> set.Lower[0]); (fun set -> set.Upper[0]) ] ->
              label, [| for theta, own in found -> theta, median (Seq.map bound own) - theta |] ]

let values (label: string) =
    find label coverage |> Array.map _.Value

table
    [ "Regions"; "Coverage over θ"; "At θ = 0"; "At θ = 5" ]
    [ for label, curve in coverage ->
          let at theta =
              curve |> Array.find (fun own -> own.Theta = [| theta |]) |> _.Value |> percent

          [ label; span (values label); at 0.0; at 5.0 ] ]

Figure.grid
    "Property I: 95% regions under the prior N(0, 2)"
    2
    [ Plot.lines space.Axes.Head "median bound − theta" bounds |> Figure.withTitle "Bounds"
      Plot.coverageAtPoints 0.95 space "theta" coverage ]
|> save "property-1"

let allowed = slack 0.95 repeats rows

require
    [ $"Waldo is within {percent allowed} of 95%% everywhere",
      values "Waldo" |> Array.forall (fun own -> abs (own - 0.95) < allowed)
      "prediction intervals fall below 50%", Array.min (values "Prediction interval") < 0.5 ]
