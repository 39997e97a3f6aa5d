module Waldo.Tests.Likelihoods.RatioTests

open Expecto
open Waldo
open Waldo.Tasks
open Waldo.Tests
open Waldo.Tests.Models
open Waldo.Tests.TableFiles

let private fit statistic (space: Space) simulator more =
    Pipeline.create space simulator
    |> Pipeline.withStatistic statistic
    |> Pipeline.withTrainingRows 6000
    |> Pipeline.withCalibrationRows 10_000
    |> more
    |> Pipeline.fit (seed 1)

let private expectSameTest theta data (before: Model) (after: Model) =
    Expect.equal (string (Model.test 0.9 theta data after)) (string (Model.test 0.9 theta data before)) "the same test"
    Expect.equal after.Choice before.Choice "the same choice"

let private positive = Space.box [ ("mu", 0.0, 10.0) ]
let private boundedMean = lazy (fit Statistic.likelihoodRatio positive (noisy 1.0) Pipeline.withLimits)

/// x ~ N(mu + nu, 1) and y ~ N(nu, 1), so the profile likelihood of mu has the deviation √2.
let private shifted = Space.box [ "mu", -10.0, 10.0; "nu", -10.0, 10.0 ]

let private twoColumns =
    Simulator.create (fun random theta ->
        [| theta[0] + theta[1] + random.NextNormal(); theta[1] + random.NextNormal() |])

let private ofBoth (x: float[]) (theta: float[]) =
    -0.5 * (pown (x[0] - theta[0] - theta[1]) 2 + pown (x[1] - theta[1]) 2)

let private statisticAt theta data model =
    (Model.test 0.9 theta data model).Statistic

let private moons statistic =
    Pipeline.create Catalog.twoMoons.Space Catalog.twoMoons.Simulator
    |> Option.foldBack Pipeline.withStatistic statistic
    |> Pipeline.withTrainingRows 10_000
    |> Pipeline.withCalibrationRows 5000
    |> Pipeline.withCalibrator Calibrator.forest
    |> Pipeline.fit (seed 1)

/// The chance that a set holds an unrelated point, which is its mean share of the box.
let private meanShare (model: Model) =
    let rows = uniformRows 5 40_000 model.Space Catalog.twoMoons.Simulator

    Model.testRows 0.9 (Simulations.create model.Names rows.Layout (Array.rev rows.Thetas) rows.Rows) model
    |> Array.averageBy (fun own -> if own.Covered then 1.0 else 0.0)

[<Tests>]
let tests =
    testList
        "Likelihoods.Ratios"
        [ // Table X of Feldman and Cousins (1998), at 90%. A critical value from 10,000 rows moves an end by about 0.03.
          test "a learned likelihood gives the intervals of Feldman and Cousins" {
              for x, lower, upper in [ (-1.0, 0.0, 0.81); (0.0, 0.0, 1.64); (2.0, 0.58, 3.64); (3.0, 1.37, 4.64) ] do
                  let set = Model.confidenceSet 0.9 [| x |] boundedMean.Value
                  expectNear 0.12 lower set.Lower[0] $"the lower end at {x}"
                  expectNear 0.12 upper set.Upper[0] $"the upper end at {x}"
          }

          // With the true evidence, the statistic is minus the log of the posterior's density over the prior's. Three
          // deviations beyond a face, that density is at most about 3.3 / 0.02 along each axis.
          test "data from beyond a corner has a small set, although the posterior's draws fall outside" {
              let cube = Space.box [ for name in [ "a"; "b"; "c" ] -> name, 0.0, 1.0 ]
              let simulator = Simulator.create (fun random -> Array.map (fun own -> own + 0.02 * random.NextNormal()))

              let model =
                  (Pipeline.withCalibrator Calibrator.forest >> Pipeline.withCalibrationRows 1000)
                  |> fit Statistic.evidenceRatio cube simulator

              for corner in Numeric.mesh (Array.create 3 [| 0.0; 1.0 |]) do
                  let data = corner |> Array.map (fun own -> own + 0.12 * (own - 0.5))
                  let truth = -3.0 * log (3.3 / 0.02)
                  Expect.isGreaterThan (statisticAt corner data model) (truth - log 32.0) "at most one draw's worth"
                  let inner = corner |> Array.map (fun own -> own - 0.3 * (own - 0.5))
                  Expect.isFalse (Model.test 0.9 inner data model).Covered "ten deviations away"
          }
          |> slow

          test "its signed root gives one-sided limits" {
              let model = boundedMean.Value
              expectNear 0.12 6.28 (Model.confidenceSet 0.9 [| 5.0 |] (Model.upperLimit "mu" model)).Upper[0] "upper"
              expectNear 0.12 3.72 (Model.confidenceSet 0.9 [| 5.0 |] (Model.lowerLimit "mu" model)).Lower[0] "lower"
          }

          test "it is saved whole, and runs with toys" {
              let model = boundedMean.Value
              expectSameTest [| 1.0 |] [| 2.5 |] model (reload UserParts.none model)
              let set = Statistics.withToys 9999 (noisy 1.0) model |> Model.confidenceSet 0.9 [| 2.0 |]
              expectNear (0.03 + 4.0 * set.UpperError[0]) 3.64 set.Upper[0] "the upper end"
          }

          test "with a nuisance it is the profile likelihood ratio" {
              let model = fit Statistic.likelihoodRatio (Space.withNuisance "nu" shifted) twoColumns fromRowsAlone
              expectNear 0.3 2.0 (statisticAt [| 0.0 |] [| 3.0; 1.0 |] model) "(x − y − mu)² / 2"
              let set = Model.confidenceSet 0.9 [| 3.0; 1.0 |] (Model.profiled model)
              expectNear 0.1 1.0 (set.Size / (2.0 * 1.645 * sqrt 2.0)) "the length over the exact one"
              expectNear 0.15 2.0 set.Estimate[0] "the estimate"
          }

          test "a user's likelihood is profiled for own intervals and derived quantities, and is needed at load" {
              let statistic = Statistic.likelihoodRatio |> Statistic.withLikelihood "mine" ofBoth

              let model =
                  fit
                      statistic
                      shifted
                      twoColumns
                      (Pipeline.withParameterIntervals
                       >> Pipeline.withDerived (Derived.ofFormula "sum" "mu + nu")
                       >> Pipeline.withCalibrationRows 500)

              let data = [| 3.0; 1.0 |]
              expectNear 0.01 10.0 (statisticAt [| 0.0; 0.0 |] data model) "x² + y²"
              expectNear 0.01 2.0 (statisticAt [| 0.0 |] data (Model.forParameter "mu" model)) "(x − y)² / 2"
              expectNear 0.02 4.0 (statisticAt [| 1.0 |] data (Model.forParameter "sum" model)) "(x − sum)²"
              expectFailure [ "mine" ] (fun () -> reload UserParts.none model)
              expectSameTest [| 1.0; 1.0 |] data model (reload (UserParts.withStatistic statistic UserParts.none) model)
          }

          test "a likelihood of some columns is multiplied by a learned one of the rest" {
              let partial columns =
                  Statistic.likelihoodRatio
                  |> Statistic.withPartialLikelihood "y" columns (fun x theta -> -0.5 * pown (x[1] - theta[1]) 2)

              let estimate statistic =
                  Pipeline.create shifted twoColumns
                  |> Pipeline.withStatistic statistic
                  |> Pipeline.withTrainingRows 4000
                  |> Pipeline.estimate (seed 1)

              let own = (estimate (partial [ "x2" ])).Stage.Evaluator
              expectNear 0.5 5.0 (own.Values (own.Summarise [| [| 2.0; 1.0 |] |]) [| [| 0.0; 0.0 |] |]).[0] "x² + y²"
              expectFailure [ "'x3'" ] (fun () -> estimate (partial [ "x3" ]))
              expectFailure [ "not waldo" ] (fun () -> Statistic.withLikelihood "mine" ofBoth Statistic.waldo)
          }

          test "with several modes the default fit names auto, whose sets are far smaller" {
              let plain, best = moons None, moons (Some Statistic.auto)
              let advice = plain.Warnings |> List.filter (fun own -> own.Code = "smaller-sets")
              Expect.stringContains (List.exactlyOne advice).Message "--statistic auto" "the option"
              Expect.equal plain.Choice "" "the default chooses nothing"
              Expect.stringContains best.Choice "with waldo" "the margin over the default"
              Expect.isLessThan (meanShare best) (meanShare plain / 4.0) "the mean size"
              expectSameTest [| 0.2; 0.4 |] [| -0.1; 0.15 |] best (reload UserParts.none best)
          }

          test "with one mode the default fit suggests nothing" {
              let trained =
                  Pipeline.create (cube 2 5.0) (noisy 1.0)
                  |> Pipeline.withTrainingRows 5000
                  |> Pipeline.estimate (seed 1)

              Expect.isEmpty trained.Warnings "warnings"
          } ]
