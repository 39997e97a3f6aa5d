/// The coverage of the whole procedure, from measuring many observations, each from the start.
module Waldo.Tests.Measuring.RepeatedTests

open Expecto
open Waldo
open Waldo.Tests
open Waldo.Tests.Models
open Waldo.Verification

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

          test "the check fails when the simulator understates the noise" {
              let experiment = Experiment.create (cube 1 50.0) (noisy 1.0)
              let check = MeasurementCheck(experiment, 200).WithPoints 1
              Expect.isTrue (check.At(1, [| 0.0 |])).Passed "the right noise"

              Expect.isFalse (check.WithObservationsFrom(noisy 3.0).At(1, [| 0.0 |])).Passed "three times as much"
          } ]
