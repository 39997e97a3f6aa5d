/// Inputs whose wrong answers would look right.
module Waldo.Tests.Inference.SilentFaultTests

open System
open System.Threading
open Expecto
open Waldo
open Waldo.Tests.Models

let private stored space simulator rows =
    Pipeline.ofSimulations space (uniformRows 1 rows space simulator)

let private sampleMean =
    Estimator.ofMoments "mean" (fun x -> [| Array.average x |], [| [| 1.0 / float x.Length |] |])

let private draws (size: Random -> int) =
    Simulator.create (fun random theta -> Array.init (size random) (fun _ -> theta[0] + random.NextNormal()))
    |> Simulator.withLayout (Layout.draws [ "x" ])

let private smooth (space: Space) (names: string list) (simulate: Random -> float[] -> float[]) =
    let rows = uniformRows 1 5000 space (Simulator.create simulate)
    Noise.ofRows space (Layout.columns names) rows.Thetas rows.Rows

[<Tests>]
let tests =
    testList
        "Silent faults"
        [ test "on a simplex, every view covers where few values of the other parameters are left" {
              let names = [ "a"; "b"; "c"; "d" ]

              let space =
                  Space.box [ for name in names -> name, 0.0, 1.0 ]
                  |> Space.withLinearConstraint [ for name in names -> name, 1.0 ] 1.0

              let model =
                  stored (space |> Space.withNuisance "c" |> Space.withNuisance "d") (noisy 0.05) 8000
                  |> Pipeline.withEstimator (Estimator.ofMoments "data" (fun x -> x[..1], identity 2 0.0025))
                  |> Pipeline.withParameterIntervals
                  |> Pipeline.withLimits
                  |> Pipeline.fit (seed 1)

              let own = Model.forParameter "a" model

              for view in [ model; own; Model.hybrid own; Model.upperLimit "a" model; Model.lowerLimit "a" model ] do
                  expectAtLeast 10.0 0.9 [ [| 0.8; 0.05; 0.05; 0.05 |]; [| 1.0; 0.0; 0.0; 0.0 |] ] (noisy 0.05) view

              expectNear
                  0.03
                  0.882
                  (Model.confidenceSet 0.9 [| 0.8; 0.05; 0.05; 0.05 |] own).Upper[0]
                  "0.8 + 1.645 × 0.05"
          }

          test "a level beyond the rows at one point is flagged, however many rows there are in all" {
              for calibrator in [ Calibrator.monteCarlo; Calibrator.forest ] do
                  let model =
                      Pipeline.create (cube 1 5.0) (noisy 1.0)
                      |> Pipeline.withEstimator (shrinking 2.0 1.0)
                      |> Pipeline.withCalibrator calibrator
                      |> Pipeline.fit (seed 1)

                  let flagged level =
                      List.contains "few-rows" (codes (Model.test level [| 0.0 |] [| 0.0 |] model).Warnings)

                  Expect.equal (flagged 0.9, flagged 0.9973) (false, true) $"{calibrator}"
          }

          test "a simulator's columns are matched by name when coverage, power and size are measured" {
              let swapped =
                  Simulator.create (fun random theta ->
                      theta |> Array.map (fun value -> value + random.NextNormal()) |> Array.rev)
                  |> Simulator.withLayout (Layout.columns [ "x2"; "x1" ])

              let truth = [| 2.0; -1.0 |]

              let measure simulator =
                  [ Coverage.atPoints (seed 2) 200 0.9 [ truth ] simulator plane.Value
                    Coverage.power (seed 2) 200 0.9 truth [ [| 0.0; 0.0 |] ] simulator plane.Value
                    Coverage.expectedSize (seed 2) 10 0.9 [ truth ] simulator plane.Value ]
                  |> List.map (fun own -> own[0].Value)

              Expect.equal (measure swapped) (measure (noisy 1.0)) "the same numbers in another order"
          }

          test "a sample size between those that were simulated is thin, and one beyond them is flagged alone" {
              let model =
                  stored (cube 1 5.0) (draws (fun random -> if random.Next 2 = 0 then 5 else 500)) 1000
                  |> Pipeline.withEstimator sampleMean
                  |> Pipeline.fit (seed 1)

              let sample size =
                  Array.init size (fun i -> Numeric.normalQuantile ((float i + 0.5) / float size))

              let sets = Model.confidenceSets 0.683 (List.map sample [ 5; 50; 500; 501 ]) model

              let has code =
                  [ for set in sets -> List.contains code (codes set.Warnings) ]

              Expect.equal (has "thin-calibration") [ false; true; false; false ] "thin"
              Expect.equal (has "uncalibrated-size") [ false; false; false; true ] "beyond"
              Expect.equal [ for set in sets -> set.IsAnswered ] [ true; true; true; false ] "answers"
          }

          test "a value that repeats in one place changes the allowance only there" {
              let space = cube 2 5.0 |> Space.withNuisance "t2"

              let model =
                  stored
                      space
                      (Simulator.create (fun random theta -> [| max -4.0 (theta[0] + random.NextNormal()) |]))
                      4000
                  |> Pipeline.withEstimator (unbiased (identity 1 1.0))
                  |> Pipeline.fit (seed 1)

              let family = model.Learned
              Expect.isTrue family.Source.HasAtoms "the data has an atom"

              let nulls (t1: float) =
                  family.Source.At [| for t2 in Numeric.linspace -5.0 5.0 21 -> [| t1; t2 |] |]

              let smooth (t1: float) = allowedFor true (Null.worst (nulls t1))

              let critical (t1: float) =
                  (Model.criticalValues 0.9 [ [| t1 |] ] model).[0].Value

              // Four errors of a quantile of 1,000 rows.
              expectNear 0.62 2.706 (critical 3.0) "far from it, that of χ²"
              expectNear 0.01 ((smooth 3.0).Critical 0.9) (critical 3.0) "far from it, that of continuous data"
              Expect.isGreaterThan (abs (critical -4.0 - (smooth -4.0).Critical 0.9)) 0.01 "near it, another"
              Expect.isGreaterThan (critical -4.0) ((Null.worst (nulls -4.0)).Critical 0.9 + 0.01) "and there is one"
          }

          test "every calibrator is checked against its rows" {
              let model =
                  stored (cube 1 5.0) (noisy 1.0) 4000
                  |> Pipeline.withEstimator (shrinking 2.0 1.0)
                  |> Pipeline.withCalibrator (
                      Calibrator.custom "pooled" (fun _ values ->
                          let ascending = Array.sort values in fun _ level -> Numeric.quantile level ascending)
                  )
                  |> Pipeline.fit (seed 1)

              Expect.contains
                  (codes model.Warnings)
                  "poor-calibration"
                  "one critical value cannot serve a biased estimate"
          }

          test "a column that is a function of the parameters is named, among few parameters or many" {
              for count in [ 2; 8 ] do
                  let space = Space.box [ for i in 1..count -> $"t{i}", 5.0, 50.0 ]

                  let counts (random: Random) (theta: float[]) =
                      theta[..1] |> Array.map (random.NextPoisson >> float)

                  let found =
                      smooth space [ "ratio"; "na"; "nb" ] (fun random theta ->
                          Array.append [| theta[1] / theta[0] |] (counts random theta))

                  Expect.equal (codes found) [ "parameter-column" ] "the warning"
                  Expect.stringContains found.Head.Message ": ratio." "that column alone"
                  Expect.isEmpty (smooth space [ "na"; "nb" ] counts) "noisy columns"

              Expect.isEmpty
                  (smooth (cube 1 5.0) [ "x"; "cut" ] (fun random theta ->
                      let x = theta[0] + random.NextNormal() in [| x; max 4.0 x |]))
                  "a column that is mostly at a threshold"

              Expect.isEmpty
                  (smooth (cube 1 20.0) [ "x" ] (fun random theta -> [| exp (theta[0] + 1e-3 * random.NextNormal()) |]))
                  "a precise column that spans many decades"
          }

          test "parts that cannot work together are refused before anything is simulated" {
              let calls = ref 0

              let pipeline =
                  Pipeline.create
                      (cube 1 5.0)
                      (Simulator.create (fun _ theta ->
                          Interlocked.Increment &calls.contents |> ignore
                          theta))

              for word, choose in
                  [ ("posterior density",
                     Pipeline.withEstimator Estimator.mlp >> Pipeline.withStatistic Statistic.posterior)
                    ("chi-square", Pipeline.withStatistic Statistic.bff >> Pipeline.withCalibrator Calibrator.chiSquare)
                    ("Limits", Pipeline.withStatistic (Statistic.custom "own" (fun _ _ -> 0.0)) >> Pipeline.withLimits)
                    ("'t9'", Pipeline.withDerived (Derived.ofFormula "twice" "2 * t9")) ] do
                  expectFailure [ word ] (fun () -> choose pipeline |> Pipeline.fit (seed 1))

              Expect.equal calls.Value 0 "calls"
          }

          test "choices that a kept first stage overrides are reported" {
              let again choose =
                  stored gaussian.Value.Space Waldo.Tasks.Catalog.gaussian.Simulator 500
                  |> Pipeline.withFirstStageOf gaussian.Value
                  |> Pipeline.withCalibrator Calibrator.forest
                  |> choose
                  |> Pipeline.fit (seed 1)
                  |> _.Warnings
                  |> List.filter (fun own -> own.Code = "ignored-settings")

              Expect.isEmpty (again id) "none"

              Expect.stringContains
                  (again (Pipeline.withEstimator Estimator.maf >> Pipeline.withTrainingRows 500)).Head.Message
                  "the estimator, the training rows"
                  "both"
          }

          test "one trained statistic is calibrated twice, and the two steps make the fit" {
              let pipeline =
                  Pipeline.create (cube 1 5.0) (noisy 1.0)
                  |> Pipeline.withEstimator (Estimator.mdn |> Estimator.withEpochs 10)
                  |> Pipeline.withTrainingRows 1000
                  |> Pipeline.withCalibrationRows 1000

              let statistic = Pipeline.estimate (seed 1) pipeline
              let ask = Model.test 0.9 [| 1.0 |] [| 2.0 |]

              let first, whole =
                  ask (Pipeline.calibrate (seed 1) statistic pipeline), ask (Pipeline.fit (seed 1) pipeline)

              let second =
                  ask (pipeline |> Pipeline.withCalibrator Calibrator.forest |> Pipeline.calibrate (seed 2) statistic)

              Expect.equal
                  (first.Statistic, first.CriticalValue)
                  (whole.Statistic, whole.CriticalValue)
                  "in steps or at once"

              Expect.equal second.Statistic first.Statistic "the same statistic"
              Expect.notEqual second.CriticalValue first.CriticalValue "another calibration"
          } ]
