/// Ordinary problems whose statistics are hard to calibrate, with the default pipeline on uniform rows.
module Waldo.Tests.Calibration.HardCaseTests

open Expecto
open Waldo
open Waldo.Tests.Models
open Waldo.Tests.Statistics

let private fitted (number: int) (rows: int) (space: Space) (simulator: Simulator) =
    Pipeline.ofSimulations space (uniformRows (2 * number) rows space simulator)
    |> Pipeline.withTraining (uniformRows (2 * number + 1) rows space simulator)
    |> Pipeline.fit (seed number)

/// Fails if a point is below a coverage by more than four errors of its 4,000 data sets.
let private expectAbove (least: float) (points: PointValue seq) =
    for point in points do
        Expect.isGreaterThan point.Value (least - tolerance least 4000 0.0 1) $"coverage at %A{point.Theta}"

let private counting = lazy (fitted 1 5000 (Space.box [ ("s", -25.0, 35.0) ]) (poisson 30.0))

[<Tests>]
let tests =
    testList
        "Calibration.Hard cases"
        [ test "censored samples are covered wherever the censoring sets in" {
              let space = Space.box [ ("tau", 30.0, 3000.0) ] |> Space.withLogScale "tau"

              let censored =
                  Simulator.create (fun random theta ->
                      Array.init 6 (fun _ -> min 100.0 (-theta[0] * log (1.0 - random.NextDouble()))))

              fitted 1 5000 space censored
              |> Coverage.atPoints
                  (seed 9)
                  4000
                  0.9
                  [ for step in 0..40 -> [| 30.0 * 100.0 ** (float step / 40.1) |] ]
                  censored
              |> expectAbove 0.88
          }

          test "a step in the noise is followed to within 0.2, and nearer than that is covered or flagged" {
              let stepped =
                  Simulator.create (fun random theta ->
                      let noise = if theta[0] > 6.0 && theta[1] < 3.0 then 1.5 else 0.3
                      theta |> Array.map (fun mean -> mean + noise * random.NextNormal()))

              let model = fitted 1 30_000 (Space.box [ ("a", 0.0, 10.0); ("b", 0.0, 10.0) ]) stepped

              let isUnflagged (theta: float[]) =
                  (Model.test 0.95 theta theta model).Warnings
                  |> List.forall (fun warning -> warning.Code <> "uncertain-calibration")

              let inside = [ [| 6.3; 2.7 |]; [| 6.2; 1.0 |]; [| 8.0; 2.8 |]; [| 8.0; 1.0 |] ]
              let nearer = [ [| 6.3; 2.95 |]; [| 6.05; 2.95 |]; [| 6.05; 1.0 |]; [| 8.0; 2.95 |] ]

              Coverage.atPoints (seed 9) 4000 0.95 (inside @ List.filter isUnflagged nearer) stepped model
              |> expectAbove 0.93

              Expect.all [ [| 8.0; 1.0 |]; [| 3.0; 6.0 |] ] isUnflagged "far from the step"
          }

          test "a face is covered where all the emulator's tiles leave out the same terms" {
              let task = Tasks.Catalog.neutrino

              Pipeline.create task.Space task.Simulator
              |> Pipeline.withTrainingRows 30_000
              |> Pipeline.fit (seed 1)
              |> Coverage.atPoints
                  (seed 9)
                  4000
                  0.683
                  [ for splitting in 1.0 .. 30.0 -> [| 1.0; splitting |] ]
                  task.Simulator
              // The allowance is meant to leave at most twice the tolerance.
              |> expectAbove (0.683 - 2.0 * Scan.tolerance 0.683)
          }

          test "a learned likelihood covers in the corners, where the emulator shares its errors" {
              let space = Space.box [ ("height", 0.0, 3.0); ("rate", 0.3, 2.0); ("phase", 0.0, 6.0) ]

              let wave =
                  Simulator.create (fun random theta ->
                      Array.init 24 (fun i ->
                          theta[0] * sin (theta[1] * 10.0 * sin (float i) + theta[2]) + random.NextNormal()))

              Pipeline.ofSimulations space (uniformRows 1 12_000 space wave)
              |> Pipeline.withTraining (uniformRows 2 20_000 space wave)
              |> Pipeline.withStatistic Statistic.evidenceRatio
              |> Pipeline.fit (seed 1)
              |> Coverage.atPoints
                  (seed 9)
                  4000
                  0.9
                  [ for rate, phase in List.allPairs [ 0.3; 2.0 ] [ 0.0; 6.0 ] -> [| 3.0; rate; phase |] ]
                  wave
              |> expectAbove 0.87
          }

          test "CLs limits of a count start from no signal, though the signal may be negative" {
              let limits = Model.clsLimit "s" counting.Value

              for count, exact in [ (18.0, 6.2); (24.0, 8.7); (30.0, 12.6); (42.0, 24.4) ] do
                  expectNear (0.25 * exact) exact (Model.confidenceSet 0.95 [| count |] limits).Upper[0] $"n = {count}"
          }

          test "a p-value of a count does not hang on the last bits of its statistic" {
              let family = counting.Value.Learned

              for count in 10.0..5.0..60.0 do
                  let theta = [| count - 37.0 + 2.0 * sqrt count |]
                  let statistic = (Model.test 0.9 theta [| count |] counting.Value).Statistic
                  let distribution = (family.Source.At [| theta |])[0]

                  for factor in [ 1.0 - 1e-5; 1.0 + 1e-5 ] do
                      expectNear
                          1e-9
                          (distribution.Tail statistic)
                          (distribution.Tail(factor * statistic))
                          $"n = {count}"
          }

          test "five events over an empty sideband are an excess of over 2σ, on any rows" {
              let space = Space.box [ ("s", 0.0, 20.0); ("b", 0.0, 8.0) ] |> Space.withNuisance "b"

              let onOff =
                  Simulator.create (fun random theta ->
                      [| float (random.NextPoisson(theta[0] + theta[1])); float (random.NextPoisson(2.0 * theta[1])) |])

              for number in 1..3 do
                  let found = fitted number 5000 space onOff |> Discovery.create [ ("s", 0.0) ] [| 5.0; 0.0 |]
                  expectNear 0.35 2.35 found.Local.Z $"Z with seed {number}"
          }

          test "the edge of a uniform sample is found nearly as well as its maximum allows" {
              let space = Space.box [ ("edge", 1.0, 10.0) ]

              let uniform =
                  Simulator.iid 50 (fun random theta -> [| theta[0] * random.NextDouble() |])
                  |> Simulator.withLayout (Layout.draws [ "x" ])

              let data = (Simulator.runAt (seed 9) space [ for edge in 2.0..0.05..8.0 -> [| edge |] ] uniform).Rows
              let sets = fitted 1 5000 space uniform |> Model.confidenceSets 0.9 data
              let shortest (sample: float[]) = Array.max sample * (10.0 ** 0.02 - 1.0)
              let ratios = Array.map2 (fun (set: ConfidenceSet) sample -> set.Size / shortest sample) sets data
              Expect.isLessThan (Array.average ratios) 1.4 "the size over the shortest"
          }

          test "an easy fit of four parameters carries few flags" {
              let space = cube 4 5.0

              let results =
                  fitted 1 5000 space (noisy 1.0) |> Model.testRows 0.95 (uniformRows 9 1000 space (noisy 1.0))

              let isFlagged (result: TestResult) =
                  codes result.Warnings |> List.exists (fun code -> code <> "p-value-bound" && code <> "unusual-data")

              Expect.isLessThan (Array.filter isFlagged results).Length 100 "of a thousand"
          }

          test "a doubt is stated at the level that was asked" {
              let vague = Null.create Null.standardNormal.Tail Numeric.normalQuantile (fun () -> 30.0)

              Expect.stringContains
                  (Margins.doubts Margins.allowing 0.95 vague).Head.Message
                  "a 95% set aims at 9"
                  "its words"
          } ]
