module Waldo.Tests.Inference.HardInputTests

open System
open System.Threading
open Expecto
open Waldo
open Waldo.Tests.Models

let private space = cube 1 5.0

let private quick pipeline =
    pipeline
    |> Pipeline.withTrainingRows 3000
    |> Pipeline.withCalibrationRows 3000
    |> Pipeline.fit (seed 1)

let private calibrated (rows: Simulations) =
    Pipeline.ofSimulations space rows
    |> Pipeline.withEstimator (shrinking 2.0 1.0)
    |> Pipeline.fit (seed 1)

let private message code (warnings: Warning list) =
    (warnings |> List.find (fun warning -> warning.Code = code)).Message

let private momentRows (change: int -> float[] -> float[]) =
    let rows = uniformRows 1 300 (cube 2 5.0) (noisy 1.0)
    let data = rows.Rows |> Array.mapi (fun row x -> change row [| x[0]; x[1]; 1.0; 1.0; 0.0 |])

    Simulations.create
        [ "t1"; "t2" ]
        (Layout.columns [ "mean_t1"; "MEAN_T2"; "var_t1"; "var_t2"; "cov_t2_t1" ])
        rows.Thetas
        data

[<Tests>]
let tests =
    testList
        "Hard inputs"
        [ test "a sound fit has no warnings" { Expect.isEmpty gaussian.Value.Warnings "warnings" }

          test "failed simulations are dropped, counted and located" {
              let failing =
                  Simulator.create (fun random theta ->
                      [| (if theta[0] > 4.0 && random.NextDouble() < 0.3 then
                              nan
                          else
                              theta[0] + random.NextNormal()) |])

              let text = message "failed-simulations" (calibrated (uniformRows 1 3000 space failing)).Warnings

              Expect.isMatch
                  text
                  @"of the 3,000 calibration rows.*conditional on.*cluster where t1 is (3|4)"
                  "the warning"
          }

          test "a missing value is flagged by name, and other rows are answered" {
              let sets = Model.confidenceSets 0.9 [ [| 0.0; 0.0 |]; [| 0.0; nan |] ] plane.Value

              Expect.equal
                  (sets[0].IsAnswered, sets[1].IsAnswered, codes sets[1].Warnings)
                  (true, false, [ "missing:x2" ])
                  "flags"

              Expect.isFalse (sets[1].IsEmpty || sets[1].Contains [| 0.0; 0.0 |]) "no answer is not an answer"
          }

          test "a constant column is ignored with a warning" {
              let model =
                  Pipeline.create
                      space
                      (Simulator.create (fun random theta -> [| 1.0; theta[0] + random.NextNormal() |]))
                  |> quick

              Expect.stringContains (message "constant-column" model.Warnings) "x1" "named"

              Expect.equal
                  (Model.confidenceSet 0.9 [| 7.0; 1.0 |] model).Size
                  (Model.confidenceSet 0.9 [| 1.0; 1.0 |] model).Size
                  "ignored"
          }

          test "heavy-tailed counts give sets as tight as their logarithms do" {
              let box = Space.box [ ("a", 0.0, 1.0) ]

              let count (random: Random) (theta: float[]) =
                  round (exp (14.0 * theta[0] ** 4.0 + 0.5 + 0.3 * random.NextNormal()))

              let meanSize (transform: float -> float) =
                  let simulator = Simulator.create (fun random theta -> [| transform (count random theta) |])

                  let model =
                      Pipeline.create box simulator
                      |> Pipeline.withTrainingRows 10_000
                      |> Pipeline.withCalibrationRows 10_000
                      |> Pipeline.fit (seed 1)

                  (Coverage.expectedSize (seed 2) 200 0.9 [ [| 0.7 |]; [| 0.85 |]; [| 0.97 |] ] simulator model)
                  |> Array.averageBy _.Value

              Expect.isLessThan (meanSize id) (1.15 * meanSize (fun value -> log (1.0 + value))) "mean length"
          }

          test "units do not change the sets" {
              let inUnits (scales: float[]) =
                  let simulator =
                      Simulator.create (fun random theta ->
                          Array.map2 (fun value scale -> value + scale * random.NextNormal()) theta scales)

                  let model =
                      Pipeline.create
                          (Space.box [ ("a", 0.0, 10.0 * scales[0]); ("b", 0.0, 10.0 * scales[1]) ])
                          simulator
                      |> quick

                  let set = Model.confidenceSet 0.9 (Array.map ((*) 4.0) scales) model
                  Array.append (Array.map2 (/) set.Lower scales) (Array.map2 (/) set.Upper scales)

              Array.iter2
                  (fun expected actual -> expectNear 0.02 expected actual "an end")
                  (inUnits [| 1.0; 1.0 |])
                  (inUnits [| 1e-12; 1e8 |])
          }

          test "a log axis covers over six decades, on its bounds too" {
              let decades = Space.box [ ("rate", 1e-3, 1e3) ] |> Space.withLogScale "rate"
              let simulator = Simulator.create (fun random theta -> [| theta[0] * exp (0.2 * random.NextNormal()) |])

              let model =
                  Pipeline.create decades simulator
                  |> Pipeline.withTrainingRows 10_000
                  |> Pipeline.withCalibrationRows 10_000
                  |> Pipeline.fit (seed 1)

              expectCoverage 40.0 0.9 [ [| 1e-3 |]; [| 0.03 |]; [| 50.0 |]; [| 1e3 |] ] simulator model
              let set = Model.confidenceSet 0.9 [| 0.01 |] model
              expectNear 0.1 (2.0 * 1.645 * 0.2) (log (set.Upper[0] / set.Lower[0])) "relative width"
          }

          test "integer axes cover, and a coarse grid is reported" {
              let whole = Space.withInteger "t1" space

              Pipeline.create whole (noisy 1.0)
              |> quick
              |> expectCoverage 15.0 0.9 [ [| -5.0 |]; [| 2.0 |] ] (noisy 1.0)

              let onGrid count =
                  Simulator.runAt
                      (seed 1)
                      space
                      (Array.collect (Array.create 100) (Numeric.mesh [| Numeric.linspace -5.0 5.0 count |]))
                      (noisy 1.0)
                  |> calibrated

              Expect.equal (codes (onGrid 5).Warnings).Head "coarse-grid" "five values"
              Expect.equal (codes (onGrid 21).Warnings) [ "coarse-grid" ] "gaps of 5% of the axis"
              Expect.isEmpty (onGrid 41).Warnings "gaps of 2.5%"
          }

          test "an observation unlike any simulation is flagged" {
              Expect.contains
                  (codes (Model.confidenceSet 0.9 [| 60.0 |] gaussian.Value).Warnings)
                  "unusual-data"
                  "far out"

              let twins =
                  Simulator.create (fun random theta ->
                      [| theta[0] + 0.1 * random.NextNormal(); theta[0] + 0.1 * random.NextNormal() |])

              let model = Pipeline.create space twins |> quick

              Expect.contains
                  (codes (Model.confidenceSet 0.9 [| -3.0; 3.0 |] model).Warnings)
                  "unusual-data"
                  "each value is ordinary, but not both"

              let flagged =
                  Model.testRows 0.9 (uniformRows 5 5000 space twins) model
                  |> Array.filter (fun result -> List.contains "unusual-data" (codes result.Warnings))

              Expect.isLessThanOrEqual flagged.Length 2 "ordinary data is left alone"
          }

          test "a covariance is repaired within rounding error, and otherwise its row is named" {
              let fit change =
                  Pipeline.ofSimulations (cube 2 5.0) (momentRows change)
                  |> Pipeline.withCalibrator Calibrator.chiSquare
                  |> Pipeline.fit (seed 1)

              let at place value row (x: float[]) =
                  if row = 6 then Array.updateAt place value x else x

              let model = fit (at 4 1.0000001)
              expectFailure [ "row 7"; "var_t2"; "positive" ] (fun () -> fit (at 3 0.0))
              expectFailure [ "row 7"; "cov_t2_t1" ] (fun () -> fit (at 4 1.5))

              Expect.stringContains
                  (message "no-statistic" (Model.confidenceSet 0.9 [| 0.0; 0.0; -1.0; 1.0; 0.0 |] model).Warnings)
                  "var_t1"
                  "an observation"

              expectFailure [ "cov_a_c" ] (fun () ->
                  Estimator.momentColumns
                      [ "a"; "b"; "c" ]
                      [ "mean_a"; "mean_b"; "mean_c"; "var_a"; "var_b"; "var_c"; "cov_a_b" ])
          }

          test "a level beyond the rows is refused, and close levels stay distinct" {
              let small = calibrated (uniformRows 1 200 space (noisy 1.0))
              expectFailure [ "99.99%"; "100,000"; "200" ] (fun () -> Model.confidenceSet 0.9999 [| 0.0 |] small)
              Expect.contains (codes (Model.confidenceSet 0.95 [| 0.0 |] small).Warnings) "few-rows" "barely enough"

              Expect.isLessThan
                  (Model.confidenceSet 0.997 [| 0.0 |] gaussian.Value).Size
                  (Model.confidenceSet 0.999 [| 0.0 |] gaussian.Value).Size
                  "sizes"

              expectFailure [ "between 0 and 1" ] (fun () -> Model.confidenceSet 95.0 [| 0.0 |] small)
          }

          test "calibration that misses part of the box is reported, and so are the sets that reach it" {
              let rows = Simulator.run (seed 1) 3000 space (Prior.normal 0.0 1.0) (noisy 0.3)

              let model =
                  Pipeline.ofSimulations space rows
                  |> Pipeline.withEstimator (unbiased (identity 1 0.09))
                  |> Pipeline.fit (seed 1)

              let thin x =
                  List.contains "thin-calibration" (codes (Model.confidenceSet 0.9 [| x |] model).Warnings)

              Expect.equal (codes model.Warnings, thin 0.0, thin 3.0) ([ "thin-calibration" ], false, true) "flags"
          }

          test "reused rows are detected" {
              let rows = uniformRows 1 2000 space (noisy 1.0)

              let fit training calibration =
                  Pipeline.ofSimulations space calibration |> Pipeline.withTraining training |> Pipeline.fit (seed 1)

              let first, second = Simulations.split (seed 2) 0.5 rows
              expectFailure [ "also used for training"; "split" ] (fun () -> fit rows second)

              let model = fit first second
              expectFailure [ "used to fit the model"; "reused-rows" ] (fun () -> Coverage.diagnose 0.9 second model)
          }

          test "a simulator that reseeds itself is refused" {
              let frozen = Simulator.create (fun _ theta -> [| sin theta[0] + theta[0] + (Random 1).NextNormal() |])
              expectFailure [ "frozen-noise" ] (fun () -> calibrated (uniformRows 1 3000 space frozen))

              let counts =
                  Simulator.create (fun _ theta -> [| float ((Random 1).NextPoisson(20.0 + 2.0 * theta[0])) |])

              expectFailure [ "frozen-noise" ] (fun () -> chiSquared space counts (shrinking 2.0 1.0))

              Expect.isEmpty
                  (calibrated (uniformRows 1 3000 space (noisy 1e-3))).Warnings
                  "a precise simulator is not frozen"
          }

          test "a sample size is calibrated if it varied, and otherwise refused" {
              let draw (random: Random) (theta: float[]) = [| theta[0] + random.NextNormal() |]

              let model =
                  Pipeline.create space (Simulator.iidBetween 2 20 draw)
                  |> Pipeline.withTrainingRows 10_000
                  |> Pipeline.withCalibrationRows 15_000
                  |> Pipeline.fit (seed 1)

              for n in [ 2; 7; 20 ] do
                  expectCoverage 30.0 0.9 [ [| -4.0 |]; [| 1.0 |] ] (Simulator.iid n draw) model

              let sample = Array.init 16 (fun i -> Numeric.normalQuantile ((float i + 0.5) / 16.0))
              let set = Model.confidenceSet 0.9 sample model
              expectNear 0.12 (2.0 * 1.645 / 4.0) set.Size "close to the optimal length"

              expectNear
                  1e-4
                  set.Lower[0]
                  (Model.confidenceSet 0.9 (Array.rev sample) model).Lower[0]
                  "order does not matter"

              expectFailure [ "21 draws"; "2 to 20" ] (fun () -> Model.confidenceSet 0.9 (Array.zeroCreate 21) model)
          }

          test "columns are matched by name" {
              let rows = uniformRows 3 20 plane.Value.Space (noisy 1.0)

              let swapped names =
                  Simulations.create
                      [ "T2"; "t1" ]
                      (Layout.columns names)
                      (Array.map Array.rev rows.Thetas)
                      (Array.map Array.rev rows.Rows)

              let statistics given =
                  Model.testRows 0.9 given plane.Value |> Array.map _.Statistic

              Expect.equal (statistics (swapped [ "X2"; "x1" ])) (statistics rows) "any order and case"
              expectFailure [ "'x2' is missing" ] (fun () -> statistics (swapped [ "y"; "x1" ]))
          }

          test "a fit reports progress and can be cancelled" {
              use source = new CancellationTokenSource()

              let stop (progress: Progress) =
                  if progress.Stage = "Calibrating" then
                      source.Cancel()

              let pipeline =
                  Pipeline.create space (noisy 1.0)
                  |> Pipeline.withProgress stop
                  |> Pipeline.withCancellation source.Token

              Expect.throwsT<OperationCanceledException> (fun () -> quick pipeline |> ignore) "cancelled"
          } ]
