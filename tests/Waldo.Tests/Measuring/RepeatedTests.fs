/// The coverage of the whole procedure, from measuring many observations, each from the start.
module Waldo.Tests.Measuring.RepeatedTests

open Expecto
open Waldo
open Waldo.Tests
open Waldo.Tests.Models
open Waldo.Verification

/// The 99.99% intervals of the width, 2.5, of a narrow peak in a wide box. Its error is 0.004.
let private widths (budget: int) (count: int) =
    let space =
        Space.box [ ("mass", 70.0, 110.0); ("width", 0.5, 6.0); ("signal", 1e5, 3e6); ("background", 1e4, 1e6) ]

    let draw (random: System.Random) (theta: float[]) =
        let below (edge: float) =
            theta[2] * atan (2.0 * (edge - theta[0]) / theta[1]) / System.Math.PI
            - theta[3] * exp ((60.0 - edge) / 30.0)

        [| for edge in 60.0 .. 119.0 -> float (random.NextPoisson(below (edge + 1.0) - below edge)) |]

    [ for number in 1..count ->
          Experiment.create space (Simulator.create draw)
          |> Experiment.measure (seed number) budget (draw (Seed.random (seed -number)) [| 91.19; 2.5; 1e6; 2e5 |])
          |> Measurement.interval 0.9999 "width" ]

[<Tests>]
let repeated =
    testList
        "Laws.Coverage of measurements"
        [ property "intervals cover on generated problems" 12
          <| Problems.forAll (fun case ->
              let check =
                  MeasurementCheck(Experiment.create (Problems.space case) (Problems.simulator case), 400)
                      .WithPoints(12)
                      .WithRepeats
                      20

              let trial = check.Replay 1
              Expect.isTrue trial.Passed (string trial))

          // Early models are poor here, and their cuts often lose the truth.
          test "a truth that an early cut has lost is found again" {
              for set in widths 1000 40 do
                  Expect.isTrue (set.Contains [| 2.5 |] && set.Size < 0.1) (string set)
          }

          test "rounds that end before they have settled give intervals as wide as their last move" {
              for set in widths 130 5 @ widths 250 30 do
                  Expect.isTrue (set.Contains [| 2.5 |]) (string set)
          }

          test "the check fails when the simulator understates the noise" {
              let experiment = Experiment.create (cube 1 50.0) (noisy 1.0)
              let check = MeasurementCheck(experiment, 200).WithPoints 1
              Expect.isTrue (check.At(1, [| 0.0 |])).Passed "the right noise"

              Expect.isFalse (check.WithObservationsFrom(noisy 3.0).At(1, [| 0.0 |])).Passed "three times as much"
          } ]
