/// Measurements of searches with several systematics, beside published limits and exact fits.
module Waldo.Tests.Measuring.SearchTests

open Expecto
open Waldo
open Waldo.Tests.Models

let private counts (means: float[] -> float[]) =
    Simulator.create (fun random theta -> means theta |> Array.map (random.NextPoisson >> float))

let private withShifts (count: int) (space: Space) =
    List.fold (fun own k -> Space.withMeasured $"shift{k}" 0.0 1.0 own) space [ 1..count ]

let private limit (space: Space) (simulator: Simulator) (observed: float[]) =
    (Measurement.create 20_000 space simulator observed |> Measurement.clsLimit 0.95 space.Names.Head).Upper[0]

[<Tests>]
let searches =
    testList
        "Measurement.Searches"
        [ test "pyhf's two bins have its limit from toys, 0.98, to a tenth" {
              let space = Space.box [ ("mu", 0.0, 10.0); ("g1", 0.5, 1.5); ("g2", 0.2, 2.0) ]
              let first, second = pown (50.0 / 3.0) 2, pown (52.0 / 7.0) 2

              limit
                  (space |> Space.withNuisance "g1" |> Space.withNuisance "g2")
                  (counts (fun t ->
                      [| 12.0 * t[0] + 50.0 * t[1]; 11.0 * t[0] + 52.0 * t[2]; first * t[1]; second * t[2] |]))
                  [| 51.0; 48.0; first; second |]
              |> fun found -> expectNear 0.098 0.98 found "the limit"
          }

          test "Combine's counting experiment has its limit from toys, 1.91, to a tenth" {
              let space = Space.box [ ("r", 0.0, 20.0); ("sideband", 0.0, 20.0) ] |> Space.withNuisance "sideband"

              let means (t: float[]) =
                  [| (1.47 * t[0] * 1.16 ** t[3] + 0.06 * 1.5 ** t[4]) * 1.11 ** t[2] + 0.16 * t[1] + 0.22 * 1.3 ** t[5]
                     t[1] |]

              expectNear 0.191 1.91 (limit (withShifts 4 space) (counts means) [| 0.0; 4.0 |]) "the limit"
          }

          test "systematics that act on one side alone leave the estimate where the data puts it" {
              // Each adds 0.2 on average among the rows, but nothing at its measurement.
              let simulator =
                  Simulator.create (fun random t ->
                      [| t[0] + 0.4 * Array.sumBy (max 0.0) t[1..] + random.NextNormal() |])

              let found =
                  Measurement.create 6000 (withShifts 12 (Space.box [ ("mu", -20.0, 20.0) ])) simulator [| 3.0 |]

              let impact = (Measurement.errorBudget 0.683 "mu" found).Impacts.Head
              // A third of the interval's half-length.
              expectNear 0.5 3.0 found.Best[0] "the estimate"
              expectNear 0.1 -0.2 impact.Shift "the mean slope"
              Expect.isGreaterThan (abs impact.ShiftUp) (2.0 * abs impact.ShiftDown) "the two sides"
          }

          test "a fit that cannot find its many nuisances says so, and one that can does not" {
              let fit (noise: float[] -> float) =
                  Simulator.create (fun random t -> [| t[0] + 0.1 * Array.sum t[1..] + noise t * random.NextNormal() |])
                  |> Pipeline.create (withShifts 8 (Space.box [ ("mu", 0.0, 50.0) ]))
                  |> Pipeline.withTrainingRows 3000
                  |> Pipeline.withCalibrationRows 500
                  |> Pipeline.withCalibrator Calibrator.chiSquare
                  |> Pipeline.fit (seed 1)

              let nonlinear = fit (fun t -> 0.002 * t[0] * t[0])
              Expect.isTrue (fit (fun _ -> 1.0)).HasProfiles "a linear problem"

              Expect.isTrue
                  (System.Double.IsNaN (Model.confidenceSet 0.9 [| 5.0 |] nonlinear).Estimate[0])
                  "the estimate"

              expectFailure [ "measure" ] (fun () -> Model.profiled nonlinear)
              expectFailure [ "measure" ] (fun () -> ErrorBudget.create 0.9 [| 5.0 |] nonlinear)
          } ]
