module Waldo.Tests.Likelihoods.LayoutTests

open System
open Expecto
open Waldo
open Waldo.Tasks
open Waldo.Tests
open Waldo.Tests.Models

/// Poisson(s) events whose values say nothing.
let private noise (layout: Layout) =
    Simulator.create (fun (random: Random) theta ->
        Array.init (random.NextPoisson theta[0]) (fun _ -> random.NextNormal()))
    |> Simulator.withLayout layout

let private events = noise (Layout.events [ "x" ])

let private counted (lower: float) (statistic: Statistic) (simulator: Simulator) =
    Pipeline.create (Space.box [ ("s", lower, lower + 20.0) ]) simulator
    |> Pipeline.withStatistic statistic
    |> Pipeline.withTrainingRows 6000
    |> Pipeline.withCalibrationRows 10_000
    |> Pipeline.fit (seed 1)

let private list (count: int) =
    Array.init count (fun i -> Numeric.normalQuantile ((float i + 0.5) / float count))

[<Tests>]
let tests =
    testList
        "Likelihoods.Layouts"
        [ // The ends of the Neyman construction on the Poisson probabilities themselves, with each statistic's ordering.
          // The noise breaks its ties, which moves an end by up to one count.
          for statistic, ofFew, (lower, upper) in
              [ (Statistic.waldo, 14.05, (16.9, 23.9)); (Statistic.likelihoodRatio, 11.7, (15.8, 24.8)) ] do
              test $"with {statistic}, the number of events measures their rate" {
                  let model = TableFiles.reload UserParts.none (counted 10.0 statistic events)
                  let few, many = Model.confidenceSet 0.683 (list 8) model, Model.confidenceSet 0.683 (list 20) model
                  Expect.equal few.Lower [| 10.0 |] "cut by the bound"
                  expectNear 1.0 ofFew few.Upper[0] "the upper end for 8"
                  expectNear 1.0 lower many.Lower[0] "the lower end for 20"
                  expectNear 1.0 upper many.Upper[0] "the upper end for 20"
                  expectAtLeast 12.0 0.683 [ [| 13.0 |]; [| 22.0 |] ] events model
              }

          test "an empty list is data, not a failure" {
              let model = counted 0.1 Statistic.waldo events
              Expect.equal model.CalibrationRows 10_000 "no row is dropped"
              let set = Model.confidenceSet 0.9 [||] model
              Expect.isTrue (set.Lower[0] < 0.5 && set.Upper[0] < 4.0) $"{set}"
          }

          test "draws whose number depends on the parameters are pointed to events" {
              let warned (simulator: Simulator) =
                  let model =
                      chiSquared
                          (Space.box [ ("s", 30.0, 60.0) ])
                          simulator
                          (Estimator.ofMoments "none" (fun _ -> [| 45.0 |], identity 1 1.0))

                  model.Warnings |> List.filter (fun own -> own.Code = "informative-size")

              let draws = Layout.draws [ "x" ]
              Expect.stringContains (List.exactlyOne (warned (noise draws))).Message "--events" "the option"

              let unrelated =
                  Simulator.create (fun random _ -> Array.init (random.Next(20, 60)) (fun _ -> random.NextDouble()))

              Expect.isEmpty (warned (Simulator.withLayout draws unrelated)) "a size that says nothing"
          }

          test "a series with two channels and gaps is learned along its steps" {
              let task = Catalog.lightCurve

              let model =
                  Pipeline.create task.Space task.Simulator
                  |> Pipeline.withTrainingRows 5000
                  |> Pipeline.withCalibrationRows 4000
                  |> Pipeline.withCalibrator Calibrator.pinball
                  |> Pipeline.fit (seed 1)
                  |> TableFiles.reload UserParts.none

              Expect.equal (model.CalibrationRows, model.Layout) (4000, task.Layout) "gaps drop no row"
              let rows = Simulator.runAt (seed 2) task.Space (Array.create 40 [| 1.5; 1.0 |]) task.Simulator

              // The time scale shows only in the order of the steps.
              let slowest = Model.confidenceSets 0.9 rows.Rows model |> Array.map _.Upper[0] |> Numeric.sorted
              Expect.isLessThan (Numeric.quantile 0.5 slowest) 4.0 "the median upper end, of a range that reaches 20"

              for failed in [ Array.create 200 nan; Array.updateAt 3 infinity rows.Rows[0] ] do
                  Expect.isFalse (Model.confidenceSet 0.9 failed model).IsAnswered "all gaps, or an infinity"
          } ]
