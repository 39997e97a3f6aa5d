/// What toys cost, and going on despite a finding.
module Waldo.Tests.Toys.CostTests

open System.Threading
open Expecto
open Waldo
open Waldo.Tests.Models
open Waldo.Tests.Statistics

let private counted (calls: int64 ref) =
    Simulator.create (fun random theta ->
        Interlocked.Increment &calls.contents |> ignore
        theta |> Array.map (fun value -> value + random.NextNormal()))

let private learned (dimension: int) =
    careless 4.0 (cube dimension 8.0) (noisy 1.0) squaredDistance

[<Tests>]
let tests =
    testList
        "Toys.Cost"
        [ for dimension in [ 1; 2; 3 ] do
              test $"a set of {dimension} parameters says what it will cost before it starts" {
                  let calls, announced = ref 0L, ResizeArray()

                  let note (step: Progress) =
                      if step.Simulations > 0L then
                          announced.Add((step.Simulations, calls.Value))

                  let model =
                      learned dimension
                      |> Model.guaranteed (
                          Toys.create (counted calls) |> Toys.withSimulations 1999 |> Toys.withProgress note
                      )

                  let before = calls.Value
                  Model.confidenceSet 0.9 (Array.create dimension 0.3) model |> ignore
                  let cost, spent = Seq.exactlyOne announced

                  Expect.equal
                      (spent, model.Simulations)
                      (before, calls.Value)
                      "nothing was run before, and all is counted"

                  expectNear (0.1 * float cost) (float cost) (float (Model.cost 0.9 model)) "as the model says"

                  expectNear
                      (log 2.0)
                      (log (0.7 * float cost))
                      (log (float (calls.Value - before)))
                      $"{calls.Value - before} for {cost}"
              }

          test "a cap lowers the toys for each point, and is never passed" {
              let calls = ref 0L
              let capped = Toys.create (counted calls) |> Toys.withMaxSimulations 40_000L
              let set = learned 1 |> Model.guaranteed capped |> Model.confidenceSet 0.9 [| 0.0 |]
              expectNear (4.0 * set.UpperError[0]) 1.645 set.Upper[0] "the end"
              Expect.isLessThanOrEqual calls.Value 40_000L "within the cap"

              calls.Value <- 0L
              let model = learned 1 |> Model.guaranteed (Toys.withSimulations 9999 capped)
              expectFailure [ "40,000"; "--max-simulations" ] (fun () -> Model.confidenceSet 0.9 [| 0.0 |] model)
              Expect.isLessThanOrEqual calls.Value 40_000L "stopped in time"
          }

          test "a set says that its tests are guaranteed and its outline searched" {
              let set = learned 1 |> withToys 999 (noisy 1.0) |> Model.confidenceSet 0.9 [| 0.0 |]
              Expect.stringEnds set.Text "(90%, guaranteed tests, searched outline)" "the text"
              Expect.isGreaterThan set.TestedValues 33 "the values tested"
          }

          test "another simulator can be allowed, and sets then cover for it" {
              let model = learned 1 |> Model.allowing "different-simulator" |> withToys 9999 (noisy 0.5)
              let set = Model.confidenceSet 0.9 [| 0.0 |] model
              expectNear (4.0 * set.UpperError[0]) (0.5 * 1.645) set.Upper[0] "the end"
              Expect.contains (codes set.Warnings) "different-simulator" "it is still said"
              expectFailure [ "reused-rows" ] (fun () -> Model.allowing "anything" model)
          }

          test "an exact column can be allowed, and every result then says so" {
              let exact = Simulator.create (fun random theta -> [| theta[0] + random.NextNormal(); theta[0] |])

              let model =
                  Pipeline.create (cube 1 8.0) exact
                  |> Pipeline.withEstimator (Estimator.ofMoments "first" (fun x -> [| x[0] |], identity 1 1.0))
                  |> Pipeline.withCalibrator Calibrator.chiSquare
                  |> Pipeline.allowing "parameter-column"
                  |> Pipeline.fit (seed 1)

              Expect.contains
                  (codes (Model.pValues [ [| 0.0 |] ] [| 0.0; 0.0 |] model).Warnings)
                  "parameter-column"
                  "a curve"

              Expect.contains
                  (codes (Model.criticalValues 0.9 [ [| 0.0 |] ] model).[0].Warnings)
                  "parameter-column"
                  "a critical value"
          }

          slow (
              test "goodness of fit compares your own summaries" {
                  // Signs that go together in pairs far apart, which no mean, spread or neighbour shows.
                  let paired (tie: float) =
                      Simulator.create (fun random theta ->
                          let noise = Array.init 12 (fun _ -> random.NextNormal())
                          noise[11] <- abs noise[11] * float (sign (tie * noise[0] * noise[5]))
                          noise |> Array.map ((+) (0.1 * theta[0])))

                  let product = Features.custom "product" (fun x -> [| tanh (20.0 * x[0] * x[5] * x[11]) |])

                  let model =
                      Pipeline.create (cube 1 0.5) (paired 1.0)
                      |> Pipeline.withTrainingRows 2000
                      |> Pipeline.withCalibrationRows 8000
                      |> Pipeline.withSummaries product
                      |> Pipeline.fit (seed 1)

                  let found =
                      GoodnessOfFit.create
                          (Array.init 12 (fun i -> if i = 11 then -1.0 else (-1.0) ** float (i % 5)))
                          model

                  Expect.isLessThan found.PValue 0.02 "rejected"
                  Expect.equal found.Worst.Head.Name "summary 1" "by the summary"
              }
          ) ]
