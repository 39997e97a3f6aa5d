/// Questions that are first asked after the fit.
module Waldo.Tests.Inference.LaterTests

open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.Models
open Waldo.Tests.TableFiles

let private sum = Derived.ofFormula "sum" "t1 + t2"

let private pipeline =
    Pipeline.create (cube 2 8.0) (noisy 1.0)
    |> Pipeline.withEstimator (Estimator.mdn |> Estimator.withComponents 1 |> Estimator.withEpochs 30)
    |> Pipeline.withTrainingRows 4000
    |> Pipeline.withCalibrationRows 4000
    |> fromRowsAlone

let private plain = lazy (Pipeline.fit (seed 1) pipeline)

let private views =
    [ Model.forParameter "t1"
      Model.upperLimit "t2"
      Model.lowerLimit "t2"
      Model.clsLimit "t1"
      Model.forParameter "sum" ]

let private ends (model: Model) =
    [ for view in views do
          let set = Model.confidenceSet 0.9 [| 2.0; -1.0 |] (view model)
          set.Lower[0], set.Upper[0] ]

[<Tests>]
let tests =
    testList
        "Later questions"
        [ test "intervals, limits and formulas need no option at the fit" {
              // The normal quantiles of 95% and of 90%. A tenth of the error rate goes to the other parameter, and a
              // fifth of a standard deviation is four errors of a quantile of 1,000 rows.
              let exact = [ (0.355, 3.645); (-8.0, 0.282); (-2.282, 8.0); (-8.0, 3.295); (-1.326, 3.326) ]

              for (lower, upper), (least, most) in List.zip (ends (Model.withDerived sum plain.Value)) exact do
                  expectNear 0.4 least lower "the lower end"
                  expectNear 0.4 most upper "the upper end"
          }

          test "preparing them in the fit changes no answer" {
              let prepared =
                  pipeline
                  |> Pipeline.withParameterIntervals
                  |> Pipeline.withLimits
                  |> Pipeline.withDerived sum
                  |> Pipeline.fit (seed 1)

              Expect.equal (ends prepared) (ends (Model.withDerived sum plain.Value)) "the ends"
          }

          test "a saved model answers them as the fitted one does" {
              let loaded =
                  inFolder (fun path ->
                      ModelFile.save (path "m.waldo") plain.Value
                      ModelFile.load (path "m.waldo"))

              Expect.equal (ends (Model.withDerived sum loaded)) (ends (Model.withDerived sum plain.Value)) "the ends"
          }

          test "a formula may not take a name that is in use" {
              expectFailure [ "t1" ] (fun () -> Model.withDerived (Derived.ofFormula "t1" "2 * t2") plain.Value)
          }

          property "one signed distribution gives those of both limits and of the interval" 100
          <| forAll (between 0.05 0.99) (fun level ->
              let signed =
                  Null.create
                      (fun r -> Numeric.normalCdf (0.7 - r))
                      (fun p -> 0.7 + Numeric.normalQuantile p)
                      (fun () -> 100.0)

              let size = sqrt ((Tails.distribution Tails.Both signed).Quantile level)
              expectNear 1e-6 level (Numeric.normalCdf (size - 0.7) - Numeric.normalCdf (-size - 0.7)) "r²"

              expectNear
                  1e-9
                  (Numeric.normalQuantile level - 0.7)
                  ((Tails.distribution Tails.Lower signed).Quantile level)
                  "−r") ]
