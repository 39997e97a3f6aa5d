// Property II (section 3.3): a good prior gives Waldo more power than Wald. The data is from N(40, 1).
#load "Prelude.fsx"

open Waldo
open Waldo.Charts
open Waldo.LightGbm
open Waldo.Tasks
open Prelude

let space, simulator, rows =
    Space.box [ ("theta", 35.0, 45.0) ], Catalog.gaussian.Simulator, sized 20_000 4000

let calibration = uniform 2 rows space simulator
let truth = [| 40.0 |]

let compare (prior: Prior) =
    let training = Simulator.run (seed 1) rows space prior simulator
    let waldo = plan Estimator.localLinear Calibrator.standard space training calibration |> fit

    [ "Waldo", waldo
      "Wald", wald space calibration
      "Waldo, quantile boosting", recalibrate (Boosting.Calibrator()) calibration waldo ]

// The paper repeats 1,000 times. More repeats measure the same curves with less noise.
let repeats = sized 10_000 1000

let models =
    [ "Prior U(35, 45)", Prior.uniform 35.0 45.0; "Prior N(40, 1)", Prior.normal 40.0 1.0 ]
    |> each compare

let power =
    models |> each (each (Coverage.power (seed 3) repeats 0.95 truth (grid 35.0 45.0 81) simulator))

let length (model: Model) =
    (Coverage.expectedSize (seed 3) (repeats / 5) 0.95 [ truth ] simulator model).[0].Value

let at (theta: float) (curve: PointValue[]) =
    (curve |> Array.find (fun own -> own.Theta = [| theta |])).Value

table
    [ "Prior"; "Test"; "Rejects 40"; "Rejects 38"; "Rejects 42"; "Mean length" ]
    [ for prior, own in models do
          for label, model in own ->
              [ prior
                label
                for theta in [ 40.0; 38.0; 42.0 ] do
                    percent (power |> find prior |> find label |> at theta)
                $"%.2f{length model}" ] ]

[ for prior, curves in power -> Plot.power 0.95 space "theta" curves |> Figure.withTitle prior ]
|> Figure.grid "Property II: power at 95% when theta is 40" 2
|> save "property-2"

let informed = find "Prior N(40, 1)" models
let isShorter = length (find "Waldo" informed) < length (find "Wald" informed)
require [ ("with the good prior, Waldo's sets are shorter than Wald's", isShorter) ]
