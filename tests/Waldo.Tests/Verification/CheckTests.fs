module Waldo.Tests.Verification.CheckTests

open System
open System.Text.RegularExpressions
open Expecto
open FsCheck
open MathNet.Numerics.Distributions
open Waldo
open Waldo.Tasks
open Waldo.Tests.TableFiles
open Waldo.Verification

let private task = Catalog.gaussian

/// Exact posterior moments under a narrow prior, then the standard calibration.
let private calibrated =
    lazy
        (Pipeline.create task.Space task.Simulator
         |> Pipeline.withEstimator (Estimator.ofMoments "exact" task.ExactMoments)
         |> Pipeline.withCalibrationRows task.CalibrationRows
         |> Pipeline.fit (Seed.ofInt 1))

let private baseline () =
    CoverageCheck(task.Simulator, Baseline.prediction calibrated.Value).WithRepeats 500

let private noisy (deviation: float -> float) =
    Simulator.create (fun random theta -> [| theta[0] + deviation theta[0] * random.NextNormal() |])

/// The textbook interval x ± z for x ~ N(θ, 1), whose coverage is exactly its level.
let private exact =
    lazy
        (Pipeline.create (Space.box [ "mu", -3.0, 3.0 ]) (noisy (fun _ -> 1.0))
         |> Pipeline.withStatistic (Statistic.wald "textbook" (fun x -> x, [| [| 1.0 |] |]))
         |> Pipeline.withCalibrator Calibrator.chiSquare
         |> Pipeline.withCalibrationRows 200
         |> Pipeline.fit (Seed.ofInt 1))

/// A check of that interval against a simulator whose noise may be other than the model assumes.
let private against (deviation: float -> float) =
    CoverageCheck(noisy deviation, exact.Value)

/// FsCheck's message, if the property fails.
let private failureOf (check: CoverageCheck) =
    try
        Check.One(Config.QuickThrowOnFailure.WithReplay(1UL, 3UL).WithQuietOnSuccess true, check.ToProperty())
        None
    with error ->
        Some error.Message

let private verdicts =
    [ test "a calibrated model passes" {
          Expect.isNone (failureOf (CoverageCheck(task.Simulator, calibrated.Value))) "no failure"
      }

      testProperty
          "Expecto takes the property as it is"
          (lazy ((against (fun _ -> 1.0)).WithRepeats(200).WithFalseAlarmRate(1e-9).ToProperty()))

      test "prediction intervals fail far from the prior, and the message's seed replays it" {
          let message = Expect.wantSome (failureOf (baseline ())) "a failure"
          let trial = baseline().Replay(int (Regex.Match(message, @"Replay\((\d+)\)").Groups[1].Value))
          Expect.isFalse trial.Passed "the replay fails"
          Expect.stringContains message (string trial) "with the same parameters and coverage"
          Expect.isGreaterThan (abs trial.Theta[0]) 1.5 "they do cover near the prior"
      }

      test "measured coverage is the true one, and a run is reproducible" {
          let report = baseline().WithPoints(30).Run 1
          Expect.isFalse report.Passed "the verdict"
          Expect.isFalse report.Worst.Passed "the worst trial"

          for trial in report.Trials do
              // The interval is 2x/3 ± 1.96 √(2/3).
              let edge (sign: float) =
                  Numeric.normalCdf (0.5 * trial.Theta[0] + sign * 1.959964 * sqrt 1.5)

              let truth = edge 1.0 - edge -1.0
              let error = sqrt (truth * (1.0 - truth) / 500.0)
              Expect.isLessThan (abs (trial.Coverage - truth)) (4.0 * error + 2.0 / 500.0) $"{trial}"

              let again = baseline().WithPoints(30).Replay trial.Seed

              Expect.equal
                  (again.Theta, again.Coverage, again.Passed)
                  (trial.Theta, trial.Coverage, trial.Passed)
                  "the replay"

          Expect.equal (string (baseline().WithPoints(30).Run 1)) (string report) "the same run"
          Expect.notEqual (string (baseline().WithPoints(30).Run 2)) (string report) "another run"
      }

      test "a fault exactly on a bound is found" {
          let report = (against (fun mu -> if mu = 3.0 then 1.5 else 1.0)).WithRepeats(500).Run 1
          Expect.isFalse report.Passed "the verdict"
          Expect.equal report.Worst.Theta [| 3.0 |] "the place"
      }

      test "a shortfall passes within the tolerance, and fails beyond it" {
          // Noise of 1.19 lowers the coverage to 90%.
          let check = (against (fun _ -> 1.19)).WithPoints 5
          Expect.isFalse (check.Run 1).Passed "by default"
          Expect.isTrue (check.WithTolerance(0.06).Run 1).Passed "with 6 points allowed"
      }

      test "on exact sets, runs fail at the stated false-alarm rate" {
          let runs, points, repeats, rate = 400, 10, 100, 0.2

          let check =
              (against (fun _ -> 1.0))
                  .WithLevel(0.683)
                  .WithTolerance(0.0)
                  .WithFalseAlarmRate(rate)
                  .WithPoints(points)
                  .WithRepeats
                  repeats

          let alarms = [ 1..runs ] |> List.averageBy (fun seed -> if (check.Run seed).Passed then 0.0 else 1.0)

          // The binomial's steps keep the true rate somewhat below the stated one.
          let size =
              [ for hits in 0..repeats -> Binomial.CDF(0.683, repeats, hits) ]
              |> List.findBack (fun p -> p <= rate / float points)

          let expected = 1.0 - (1.0 - size) ** float points
          Expect.isLessThanOrEqual expected rate "the bound"

          Expect.isLessThan
              (abs (alarms - expected))
              (3.5 * sqrt (expected * (1.0 - expected) / float runs))
              $"{alarms}"
      } ]

let private inputs =
    [ test "points reach the corners and faces, and respect every kind of axis" {
          let space =
              Space.box [ "a", 1e-3, 1e3; "n", 0.0, 20.0; "b", -1.0, 1.0 ]
              |> Space.withLogScale "a"
              |> Space.withInteger "n"
              |> Space.withNuisance "b"
              |> Space.withLinearConstraint [ "n", 1.0; "b", 5.0 ] 20.0

          let points = Prior.sample (Seed.ofInt 1) 2000 (Points.spread space)
          Expect.all points (fun theta -> Space.contains theta space) "within the space"

          for corner in Numeric.mesh [| [| 1e-3; 1e3 |]; [| 0.0; 20.0 |]; [| -1.0; 1.0 |] |] do
              Expect.equal (Array.contains corner points) (Space.contains corner space) $"the corner %A{corner}"

          Expect.exists points (fun theta -> theta[2] = 1.0 && theta[0] > 1e-3 && theta[0] < 1e3) "a face"
          let below = points |> Array.averageBy (fun theta -> if theta[0] < 1.0 then 1.0 else 0.0)
          Expect.isLessThan (abs (below - 0.5)) (4.0 * sqrt (0.25 / 2000.0)) "even on the log scale"
      }

      test "failed simulations are dropped and counted" {
          let flaky =
              Simulator.create (fun random theta ->
                  [| if random.Next 2 = 0 then nan else theta[0] + random.NextNormal() |])

          let trial = CoverageCheck(flaky, exact.Value).Replay 1
          Expect.isTrue trial.Passed "they are not misses"
          Expect.isLessThan (abs (trial.Repeats - 1000)) 90 "four deviations from a half"
          Expect.stringContains (string trial) "more failed" "the message"
      }

      test "a check that could not fail is refused" {
          expectRefusal [ "0 of 2,000" ] (fun () -> (against (fun _ -> nan)).Run 1)
          expectRefusal [ "too few" ] (fun () -> (against (fun _ -> 1.0)).WithRepeats(3).Run 1)

          expectRefusal [ "below the level" ] (fun () ->
              (against (fun _ -> 1.0)).WithTolerance(0.5).WithLevel(0.4).Run 1)
      }

      test "bad settings, and another model's simulator, are refused" {
          let check = against (fun _ -> 1.0)
          expectRefusal [ "level" ] (fun () -> check.WithLevel 95.0)
          expectRefusal [ "tolerance" ] (fun () -> check.WithTolerance Double.NaN)
          expectRefusal [ "false-alarm" ] (fun () -> check.WithFalseAlarmRate 0.0)
          expectRefusal [ "points" ] (fun () -> check.WithPoints 0)
          expectRefusal [ "repeats" ] (fun () -> check.WithRepeats 0)
          expectRefusal [ "'x1' is missing" ] (fun () -> CoverageCheck(task.Simulator, exact.Value).Run 1)
      } ]

[<Tests>]
let tests = testList "Verification" (verdicts @ inputs)
