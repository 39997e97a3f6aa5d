module Waldo.Tests.Calibration.BoundTests

open System.Threading
open Expecto
open Waldo
open Waldo.Tests.Models

let private stored (space: Space) simulator (training: int) (calibration: int) =
    Pipeline.ofSimulations space (uniformRows 1 calibration space simulator)
    |> Pipeline.withTraining (uniformRows 2 training space simulator)

let private positive = Space.box [ ("mu", 0.0, 10.0) ]
let private noSignal = lazy (stored positive (noisy 1.0) 4000 6000 |> Pipeline.fit (seed 1))

[<Tests>]
let tests =
    testList
        "Calibration.Bounds"
        [ // Each end borrows from 1,500 of the 6,000 rows, which is four degrees of freedom.
          test "uniform rows calibrate the bounds themselves" {
              expectCoverage 4.0 0.95 [ [| 0.0 |]; [| 10.0 |] ] (noisy 1.0) noSignal.Value
          }

          // The end is one of 21 values, and its neighbours share what is learned: at most seven degrees of freedom.
          test "the last value of an integer parameter is covered" {
              let space = Space.box [ ("k", 0.0, 20.0) ] |> Space.withInteger "k"
              let model = stored space (noisy 2.0) 3000 3000 |> Pipeline.fit (seed 1)
              expectAtLeast 7.0 0.95 [ [| 0.0 |]; [| 20.0 |] ] (noisy 2.0) model
          }

          test "close to a corner of ten parameters, a result covers or is flagged" {
              let model = stored (cube 10 5.0) (noisy 0.5) 4800 7200 |> Pipeline.fit (seed 1)

              let results =
                  Model.testRows
                      0.9
                      (Simulator.runAt (seed 3) model.Space (Array.create 1000 (Array.create 10 4.9)) (noisy 0.5))
                      model

              let sound =
                  results |> Array.averageBy (fun own -> if own.Covered || not own.Warnings.IsEmpty then 1.0 else 0.0)

              Expect.isGreaterThan sound (0.9 - tolerance 0.9 1000 10.0 7200) "covered or flagged"
          }

          test "a p-value beyond the rows is a flagged bound, never 0" {
              let model = noSignal.Value
              Expect.equal model.LeastPValue (10.0 / 6000.0) "ten rows beyond"

              for x in [ 4.0; 5.0; 9.0 ] do
                  let result = Model.test 0.95 [| 0.0 |] [| x |] model
                  Expect.equal (result.PValue, result.Covered) (model.LeastPValue, false) $"at {x}"
                  Expect.contains (codes result.Warnings) "p-value-bound" "the flag"
                  Expect.equal (Model.pValues [ [| 0.0 |] ] [| x |] model).PValues [| model.LeastPValue |] "the curve"

              Expect.isEmpty (Model.test 0.95 [| 0.0 |] [| 2.0 |] model).Warnings "a p-value that the rows support"
          }

          test "a corner is flagged unless rows lie in it" {
              let flags (prior: Space -> Prior) (theta: float[]) =
                  Pipeline.ofSimulations
                      (cube 2 5.0)
                      (Simulator.run (seed 1) 2000 (cube 2 5.0) (prior (cube 2 5.0)) (noisy 1.0))
                  |> Pipeline.withEstimator (unbiased (identity 2 1.0))
                  |> Pipeline.withCalibrator Calibrator.forest
                  |> Pipeline.fit (seed 1)
                  |> Model.test 0.9 theta theta
                  |> fun result -> codes result.Warnings

              Expect.equal (flags Prior.ofSpace [| 5.0; -5.0 |]) [ "corner" ] "uniform rows"
              Expect.isEmpty (flags Prior.ofSpace [| 5.0; 0.0 |]) "on one face alone"
              Expect.isEmpty (flags Prior.withEdges [| 5.0; -5.0 |]) "rows with edges"
          }

          // Of the 40% near faces, a quarter are on them, and a tenth of those have all ten axes there: 200 ± 14.
          test "rows with edges reach the very corners of ten parameters" {
              let corners =
                  Prior.sample (seed 1) 20_000 (Prior.withEdges (cube 10 5.0))
                  |> Array.filter (Array.forall (fun value -> abs value = 5.0))

              expectNear 56.0 200.0 (float corners.Length) "of 20,000"
          }

          test "diagnostics find a shortfall of five points on a bound, given rows there" {
              let thetas, random = Prior.sample (seed 1) 20_000 (Prior.withEdges positive), Seed.random (seed 2)

              let report (onBound: float) =
                  thetas
                  |> Array.map (fun theta -> random.NextDouble() < (if theta[0] = 0.0 then onBound else 0.95))
                  |> Coverage.ofFlags 0.95 positive thetas

              Expect.isLessThan (report 0.9).Under.Head.Upper[0] 0.4 "the place"
              Expect.isFalse (report 0.95).IsUnderCovered "no false alarm"
          }

          test "a diagnosis can be cancelled" {
              Expect.throwsT<System.OperationCanceledException>
                  (fun () ->
                      Coverage.diagnoseCancellable
                          (CancellationToken true)
                          0.01
                          0.95
                          (uniformRows 3 500 positive (noisy 1.0))
                          noSignal.Value
                      |> ignore)
                  "stopped"
          } ]
