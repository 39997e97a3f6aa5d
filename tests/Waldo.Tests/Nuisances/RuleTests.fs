module Waldo.Tests.Nuisances.RuleTests

open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests
open Waldo.Tests.Models

/// x ~ N(mu, sigma²), and the noise's logarithm is measured to 0.1. Over the box it varies tenfold.
let private space =
    Space.box [ ("mu", -20.0, 20.0); ("sigma", 0.3, 3.0) ]
    |> Space.withLogScale "sigma"
    |> Space.withNuisance "sigma"

let private simulator =
    Simulator.create (fun random theta ->
        [| theta[0] + theta[1] * random.NextNormal(); log theta[1] + 0.1 * random.NextNormal() |])

/// Its statistic ignores the noise, so all depends on the rule.
let private model =
    lazy
        (Pipeline.create space simulator
         |> Pipeline.withEstimator (Estimator.ofMoments "first" (fun x -> [| x[0] |], identity 1 1.0))
         |> Pipeline.withTrainingRows 5000
         |> Pipeline.withCalibrationRows 15_000
         |> Pipeline.withLimits
         |> Pipeline.fit (seed 1))

let private corners =
    [ for mu in [ -20.0; 3.0 ] do
          for sigma in [ 0.3; 1.0; 3.0 ] -> [| mu; sigma |] ]

/// A profiled model with toys, of n_on ~ Poisson(s + b) and n_off ~ Poisson(τ b).
let private onOff (tau: float) (signal: float) (background: float * float) =
    let counts =
        Simulator.create (fun random theta ->
            [| float (random.NextPoisson(theta[0] + theta[1])); float (random.NextPoisson(tau * theta[1])) |])

    Pipeline.create
        (Space.box [ ("s", 0.0, signal); ("b", fst background, snd background) ] |> Space.withNuisance "b")
        counts
    |> Pipeline.withTrainingRows 20_000
    |> Pipeline.withCalibrationRows 500
    |> Pipeline.withCalibrator Calibrator.chiSquare
    |> Pipeline.fit (seed 1)
    |> Model.profiled
    |> Model.guaranteed (Toys.create counts)

[<Tests>]
let tests =
    testList
        "Nuisances.Rules"
        [ test "the default uses what the data says of a nuisance, and the worst case does not" {
              let length view =
                  (Model.confidenceSet 0.9 [| 0.0; log 0.5 |] view).Size / (2.0 * 1.645 * 0.5)

              // The default allows a noise about 2.6 errors higher, exp 0.26, and spends a tenth of the rate on that.
              expectNear 0.2 1.35 (length model.Value) "the default"
              expectNear 0.1 1.0 (length (Model.profiled model.Value)) "profiled"
              Expect.isGreaterThan (length (Model.worstCase model.Value)) 5.5 "the worst case"

              Expect.isLessThan
                  (Model.upperLimit "mu" model.Value |> Model.confidenceSet 0.95 [| 0.0; log 0.5 |]).Upper[0]
                  (1.6 * 1.645 * 0.5)
                  "a limit"
          }

          test "the default covers in corners, and the profiled form nearly does and says that it is approximate" {
              expectAtLeast 20.0 0.9 corners simulator model.Value
              expectAtLeast 20.0 0.9 corners simulator (Model.upperLimit "mu" model.Value)
              let profiled = Model.profiled model.Value

              expectNear
                  0.015
                  0.9
                  (Coverage.diagnose 0.9 (uniformRows 3 10_000 space simulator) profiled).Overall
                  "overall"

              Expect.equal
                  (codes (Model.confidenceSet 0.9 [| 0.0; 0.0 |] profiled).Warnings)
                  [ "approximate" ]
                  "labelled"
          }

          test "data unlike any calibration row gets the worst case" {
              let critical view =
                  (Model.test 0.9 [| 0.0 |] [| 0.0; -9.0 |] view).CriticalValue

              Expect.equal
                  (List.map critical [ model.Value; Model.profiled model.Value ])
                  (List.replicate 2 (critical (Model.worstCase model.Value)))
                  "both rules"
          }

          test "in a corner without rows a learned test takes the worst case, but not on one face alone, nor with toys" {
              let critical (mu: float) view =
                  (Model.test 0.9 [| mu |] [| mu; log 0.27 |] view).CriticalValue

              let fit = model.Value.Fit
              let uniform = Model({ fit with Fit.Support.LacksCorners = true }, model.Value.View)

              let profiled, worst =
                  Model.profiled uniform, critical 20.0 (Model.conservative (Model.worstCase uniform))

              Expect.isLessThan (critical 20.0 (Model.profiled model.Value)) (0.03 * worst) "with rows in the corner"
              expectNear (0.05 * worst) worst (critical 20.0 profiled) "in the corner"
              Expect.isLessThan (critical 0.0 profiled) (0.03 * worst) "on a face"

              Expect.isLessThan
                  (Model.test 0.9 [| 20.0 |] [| 17.0; log 0.27 |] profiled).CriticalValue
                  (0.2 * worst)
                  "far from the data"

              expectNear
                  0.05
                  (pown (1.645 * 0.3) 2)
                  (critical 20.0 (Model.guaranteed (Toys.create simulator) profiled))
                  "with toys"
          }

          test "tests, sets and membership agree, and survive saving" {
              let observed, values = [| 1.0; 0.2 |], Numeric.mesh [| Numeric.linspace -4.0 6.0 41 |]

              for view in [ model.Value; Model.profiled model.Value ] do
                  let set, results = Model.confidenceSet 0.9 observed view, Model.testEach 0.9 values observed view
                  let inside = values |> Array.map (fun own -> set.Lower[0] <= own[0] && own[0] <= set.Upper[0])
                  Expect.equal (results |> Array.map _.Covered) inside "tests"
                  Expect.equal ((Model.membership 0.9 values [ observed ] view).[0].ToArray()) inside "membership"

                  TableFiles.inFolder (fun path ->
                      ModelFile.save (path "m") view
                      let parts = UserParts.none |> UserParts.withEstimator view.Fit.First.Trained.Estimator.Value

                      Expect.equal
                          (Model.pValues values observed (ModelFile.loadWith parts (path "m"))).PValues
                          (results |> Array.map _.PValue)
                          "reloaded")
          }

          test "both rules work with toys, and say that a search is no proof" {
              let toys = Toys.create simulator |> Toys.withSimulations 1999

              let find view =
                  Model.guaranteed toys view |> Model.confidenceSet 0.9 [| 0.0; log 0.5 |]

              let plausible, profiled = find model.Value, find (Model.profiled model.Value)
              expectNear 0.2 1.35 (plausible.Size / 1.645) "the default"
              expectNear 0.1 1.0 (profiled.Size / 1.645) "profiled"
              Expect.equal (plausible.Basis, codes plausible.Warnings) ("simulated", [ "searched-nuisances" ]) "labels"
          }

          test "without training rows, or when asked, the fit takes the worst case" {
              let stored =
                  Pipeline.ofSimulations space (uniformRows 1 500 space simulator)
                  |> Pipeline.withEstimator (Estimator.ofMoments "first" (fun x -> [| x[0] |], identity 1 1.0))

              for pipeline in
                  [ stored
                    Pipeline.create space simulator
                    |> Pipeline.withEstimator stored.Estimator.Value
                    |> Pipeline.withWorstCase ] do
                  let fitted = pipeline |> Pipeline.withCalibrationRows 500 |> Pipeline.fit (seed 1)

                  let critical x =
                      (Model.test 0.9 [| 0.0 |] [| 0.0; x |] fitted).CriticalValue

                  Expect.equal (critical -1.0, fitted.TrainingRows) (critical 1.0, 0) "the same for all data"
                  expectFailure [ "training rows" ] (fun () -> Model.profiled fitted)
          }

          // Cousins, Linnemann and Tucker, physics/0702156: Z_Bi is exact and conservative, Z_PL the profile likelihood's.
          for on, off, tau, binomial, profile in
              [ (4.0, 5.0, 5.0, 1.66, 1.95)
                (50.0, 55.0, 2.0, 2.93, 3.02)
                (67.0, 15.0, 0.5, 2.89, 3.04)
                (200.0, 10.0, 0.1, 2.2, 2.38) ] do
              test $"the profiled significance of {on} counts against {off} is the published one" {
                  let found =
                      onOff tau (2.0 * on + 10.0) (0.1 * off / tau, 2.0 * on)
                      |> Model.significance [| 0.0 |] [| on; off |]

                  Expect.isTrue (binomial - 0.1 <= found.Z && found.Z <= profile + 0.1) $"{found}"
              }

          test "a limit over a large, measured background is the exact one" {
              let whole = Space.box [ ("s", 0.0, 3000.0) ] |> Space.withMeasured "b" 10_000.0 300.0

              let fitted =
                  Pipeline.create
                      whole
                      (Simulator.create (fun random theta -> [| float (random.NextPoisson(theta[0] + theta[1])) |]))
                  |> Pipeline.withTrainingRows 20_000
                  |> Pipeline.withCalibrationRows 15_000
                  |> fromRowsAlone
                  |> Pipeline.withLimits
                  |> Pipeline.fit (seed 1)
                  |> Model.upperLimit "s"

              // 1.645 √(300² + 10,000 + 522)
              for view in [ fitted; Model.profiled fitted ] do
                  expectNear 52.0 522.0 (Model.confidenceSet 0.95 [| 10_000.0 |] view).Upper[0] view.Description
          } ]
