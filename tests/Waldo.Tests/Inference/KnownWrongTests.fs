/// Where a result is known to be wrong, it is made right or refused. A warning is for real doubt alone.
module Waldo.Tests.Inference.KnownWrongTests

open System
open Expecto
open Waldo
open Waldo.Tests.Models
open Waldo.Tests.Statistics

let private line = Space.box [ ("a", 0.0, 10.0) ]

let private onGrid (number: int) (simulator: Simulator) =
    Simulator.runAt (seed number) line (Array.init 4400 (fun row -> [| float (row % 11) |])) simulator

/// A fit that learns nothing, so that only its checks run.
let private screened (space: Space) (simulator: Simulator) =
    Pipeline.ofSimulations space (uniformRows 1 5000 space simulator)
    |> Pipeline.withEstimator (
        Estimator.ofMoments "first" (fun x -> Array.take space.Axes.Length x, identity space.Axes.Length 1.0)
    )
    |> Pipeline.withCalibrator Calibrator.chiSquare

let private withColumn (column: float[] -> float) =
    Simulator.create (fun random theta ->
        [| for value in theta do
               value + random.NextNormal()
           column theta |])

let private conditional =
    lazy
        (let space =
            Space.box [ ("mu", 0.0, 20.0); ("sigma", 0.1, 5.0) ]
            |> Space.withLogScale "sigma"
            |> Space.withCondition "sigma"

         Pipeline.create space (Simulator.create (fun random theta -> [| theta[0] + theta[1] * random.NextNormal() |]))
         |> Pipeline.withTrainingRows 10_000
         |> Pipeline.withCalibrationRows 10_000
         |> Pipeline.fit (seed 1))

/// Populations that cycle, each from a random start.
let private cycle =
    Simulator.create (fun random theta ->
        let phase = 2.0 * Math.PI * random.NextDouble()
        let period = theta[0] * (1.0 + 0.05 * random.NextNormal())

        Array.init 96 (fun step ->
            float (random.NextPoisson(50.0 * exp (theta[1] * sin (phase + 2.0 * Math.PI * float step / period))))))
    |> Simulator.withLayout (Layout.series 96 [ "n" ])

[<Tests>]
let tests =
    testList
        "Silent faults.Known wrong"
        [ test "rows at mass points give sets that cover between them, and reach no further than the neighbours" {
              let model =
                  Pipeline.ofSimulations line (onGrid 1 (noisy 0.15))
                  |> Pipeline.withTraining (onGrid 2 (noisy 0.15))
                  |> Pipeline.fit (seed 1)

              for level in [ 0.683; 0.95 ] do
                  expectAtLeast
                      10.0
                      level
                      [ for a in [ 0.0; 0.1; 0.5; 4.8; 5.0; 5.1; 5.25; 5.5; 9.7 ] -> [| a |] ]
                      (noisy 0.15)
                      model

              Expect.isLessThan (Model.confidenceSet 0.95 [| 5.25 |] model).Size 2.3 "the length"

              Expect.contains
                  (codes (Coverage.diagnose 0.95 (onGrid 3 (noisy 0.15)) model).Warnings)
                  "unchecked-region"
                  "a diagnosis on the grid"
          }

          test "a statistic that was trained between the mass points keeps its short sets" {
              let model =
                  Pipeline.ofSimulations line (onGrid 1 (noisy 0.15))
                  |> Pipeline.withTraining (uniformRows 2 4400 line (noisy 0.15))
                  |> Pipeline.fit (seed 1)

              expectAtLeast 10.0 0.95 [ for a in [ 0.2; 0.5; 2.3; 5.25; 5.5; 9.7 ] -> [| a |] ] (noisy 0.15) model
              Expect.isLessThan (Model.confidenceSet 0.95 [| 5.25 |] model).Size (1.3 * 2.0 * 1.96 * 0.15) "the length"
          }

          test "a column that gives the parameters away is refused, even if it is rounded" {
              let plane = Space.box [ ("a", 1.0, 10.0); ("b", 1.0, 10.0) ]

              for column in
                  [ (fun (theta: float[]) -> Math.Round(theta[0] ** 2.0, 1))
                    (fun theta -> round theta[1])
                    (fun theta -> Math.Round(theta[0] / theta[1], 2))
                    (fun theta -> sin theta[0])
                    Array.sum ] do
                  expectFailure [ "x3"; "no noise" ] (fun () ->
                      screened plane (withColumn column) |> Pipeline.fit (seed 1))
          }

          test "frozen noise is refused, in rows and from a simulator" {
              let frozen = Simulator.create (fun _ theta -> [| theta[0] + Random(3).NextNormal() |])
              expectFailure [ "resetting" ] (fun () -> screened line frozen |> Pipeline.fit (seed 1))
              expectFailure [ "resetting" ] (fun () -> chiSquared line frozen (unbiased (identity 1 1.0)))
          }

          test "a diagnosis on the rows of the fit is refused" {
              let model = screened line (noisy 1.0) |> Pipeline.fit (seed 1)

              expectFailure [ "used to fit" ] (fun () ->
                  Coverage.diagnose 0.9 (uniformRows 1 5000 line (noisy 1.0)) model)
          }

          test "precise data is no fault" {
              let resonance =
                  Simulator.create (fun random theta ->
                      Array.init 30 (fun bin ->
                          let share (edge: float) =
                              atan (2.0 * (edge - theta[0]) / theta[1]) / Math.PI

                          let edge = 60.0 + 2.0 * float bin
                          float (random.NextPoisson(1e6 * (share (edge + 2.0) - share edge) + 1e4))))

              for space, simulator in
                  [ Space.box [ ("mass", 70.0, 110.0); ("width", 0.5, 6.0) ], resonance; line, noisy 0.001 ] do
                  Expect.equal
                      (codes (screened space simulator |> Pipeline.fit (seed 1)).Warnings)
                      [ "uncalibrated" ]
                      "no alarm"
          }

          test "a bound is not passed off as a limit" {
              let weak = Simulator.create (fun random theta -> [| float (random.NextPoisson(0.4 * theta[0] + 6.0)) |])

              let limit =
                  Pipeline.create line weak
                  |> Pipeline.withEstimator (
                      Estimator.ofMoments "count" (fun x -> [| (x[0] - 6.0) / 0.4 |], [| [| 40.0 |] |])
                  )
                  |> Pipeline.withCalibrationRows 4000
                  |> Pipeline.withLimits
                  |> Pipeline.fit (seed 1)
                  |> Model.clsLimit "a"

              let set, expected =
                  Model.confidenceSet 0.95 [| 6.0 |] limit, Sensitivity.create 0.95 (Scenario.ofSimulator weak) limit

              Expect.equal (set.Text, set.Upper) ("no limit within the bounds (95% CLs)", [| infinity |]) "observed"
              Expect.equal expected.Upper.Median infinity "expected"
              Expect.stringContains (string expected) "expected beyond the bounds" "in words"
          }

          test "data is unusual if it is so for its own conditions" {
              let flags (x: float) (sigma: float) =
                  codes (Model.confidenceSet 0.9 [| x; sigma |] conditional.Value).Warnings

              for x in [ 25.0; 30.0; -10.0; -3.5 ] do
                  Expect.contains (flags x 0.2) "unusual-data" $"{x}"

              for x, sigma in [ 25.0, 4.0; 20.4, 0.2; -0.2, 0.1 ] do
                  Expect.isFalse (List.contains "unusual-data" (flags x sigma)) $"{x} at {sigma}"
          }

          test "the estimate is unbiased at each condition" {
              for x, sigma in [ 19.572, 0.104; 0.5, 0.11; 10.0, 0.1; 7.0, 0.3; 18.0, 1.0; 4.0, 3.0 ] do
                  expectNear
                      (0.2 * sigma)
                      x
                      (Model.confidenceSet 0.683 [| x; sigma |] conditional.Value).Estimate[0]
                      $"at {sigma}"
          }

          test "goodness of fit sees the order of a series" {
              let space = Space.box [ ("period", 8.0, 20.0); ("swing", 0.4, 1.2) ]

              let model =
                  Pipeline.create space cycle
                  |> Pipeline.withTrainingRows 3000
                  |> Pipeline.withGoodnessOfFit
                  |> Pipeline.fit (seed 1)

              let real, random =
                  (Simulator.runAt (seed 2) space (Array.create 200 [| 12.0; 0.8 |]) cycle).Rows, Seed.random (seed 3)

              let pValues (rows: float[][]) =
                  GoodnessOfFit.ofEach rows model |> Array.map _.PValue

              let white (row: float[]) =
                  let mean, deviation = Numeric.meanAndDeviation row
                  row |> Array.map (fun _ -> mean + deviation * random.NextNormal())

              Expect.isLessThan
                  (pValues real |> Array.averageBy (fun p -> if p <= 0.05 then 1.0 else 0.0))
                  (0.05 + tolerance 0.95 200 0.0 1)
                  "true cycles"

              Expect.isLessThan
                  (Array.max (pValues (real[..9] |> Array.map (Array.randomShuffleWith random))))
                  0.02
                  "shuffled"

              Expect.isLessThan (Array.max (pValues (real[..9] |> Array.map white))) 0.02 "white noise"
          }

          test "a shortfall of all the rows is not drowned by the search of many axes" {
              let report =
                  Coverage.ofFlags
                      0.95
                      (cube 64 1.0)
                      (Array.create 2000 (Array.create 64 0.1))
                      (Array.init 2000 (fun row -> row % 25 > 1))

              Expect.isTrue report.IsUnderCovered "92% is no 95%"
          }

          test "a confidence curve keeps its warnings" {
              let curve = Model.pValues [ [| 19.0 |] ] [| 300.0; 0.2 |] conditional.Value
              Expect.stringContains $"%A{curve}" "unlike any calibration row" "as printed"
          }

          test "critical values are raised where the calibration's own rows are not covered" {
              let louder =
                  Simulator.create (fun random theta ->
                      [| theta[0] + (if theta[0] > 7.5 then 1.0 else 0.5) * random.NextNormal() |])

              let model =
                  Pipeline.ofSimulations line (uniformRows 1 8000 line louder)
                  |> Pipeline.withEstimator (unbiased (identity 1 0.25))
                  |> Pipeline.withCalibrator (
                      Calibrator.custom "normal" (fun _ _ _ level ->
                          pown (Numeric.normalQuantile (0.5 + 0.5 * level)) 2)
                  )
                  |> Pipeline.fit (seed 1)

              expectAtLeast 64.0 0.95 [ [| 8.0 |]; [| 9.5 |] ] louder model
              expectCoverage 0.0 0.95 [ [| 3.0 |] ] louder model
          }

          test "stored rows that are far from the assumed truth do not stand for it" {
              let model = screened line (noisy 0.2) |> Pipeline.fit (seed 1)

              expectFailure [ "too few rows near a = 0" ] (fun () ->
                  Sensitivity.create 0.9 (Scenario.ofSimulations (uniformRows 2 1000 line (noisy 0.2))) model)
          } ]
