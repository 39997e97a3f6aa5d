/// Measurements of problems whose likelihood is known, so that each answer has a right value.
module Waldo.Tests.Measuring.MeasurementTests

open System
open System.IO
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.Models

let private plane = Space.box [ ("a", -1000.0, 1000.0); ("b", -1000.0, 1000.0) ]

let private normal (mean: float[] -> float[]) =
    Simulator.create (fun random theta -> mean theta |> Array.map (fun value -> value + random.NextNormal()))

/// The estimates have errors 1 and √2, and the correlation −1/√2.
let private linear = normal (fun theta -> [| theta[0]; theta[0] + theta[1]; 0.0; 0.0 |])

let private seen = [| 3.0; 10.0; 0.5; -0.5 |]
let private measured = lazy (Measurement.create 2000 plane linear seen)

/// Critical values come from 800 toys or more, which give an end to 4% of an error, and the fit adds as much.
let private expectEnds (error: float) (low: float, high: float) (set: ConfidenceSet) =
    expectNear (0.2 * error) low set.Lower[0] $"the lower end of {set}"
    expectNear (0.2 * error) high set.Upper[0] $"the upper end of {set}"

let private texts (measurement: Measurement) =
    measurement.Intervals |> List.map (fun set -> set.Lower, set.Upper)

[<Tests>]
let answers =
    testList
        "Measurement.Answers"
        [ test "a box of 2,000 errors gives the likelihood's intervals, correlation and region" {
              let found = measured.Value
              expectEnds 1.0 (2.0, 4.0) found.Intervals[0]
              expectEnds (sqrt 2.0) (7.0 - sqrt 2.0, 7.0 + sqrt 2.0) found.Intervals[1]
              expectNear 0.06 -(sqrt 0.5) found.Correlations.[0].[1] "the correlation"

              Expect.equal
                  (found.Basis, found.PossibleGain, codes found.Warnings)
                  ("focused", 1.0, [])
                  "nothing to doubt"

              let region = Measurement.region 0.683 ("a", "b") found

              let inside =
                  [ for i, x in Array.indexed region.X do
                        for j in 0 .. region.Y.Length - 1 do
                            if region.Margin(i, j) >= 0.0 then
                                x ]
              // The lines of the region's grid are up to 0.3 errors apart.
              expectNear 0.3 (3.0 + 1.515 - 0.15) (List.max inside) "the region's reach"
          }

          test "an interval leaves a bound where Feldman and Cousins's does" {
              // At 90% that is beyond 1.28 errors, and not 1.64. Their lower end at 1.5 is 0.22.
              let found = Measurement.create 8000 (Space.box [ ("mu", 0.0, 50.0) ]) (normal id) [| 1.5 |]
              expectEnds 0.75 (0.22, 3.14) (Measurement.interval 0.9 "mu" found)
          }

          test "limits, tests and derived quantities need no new simulation" {
              let found = measured.Value |> Measurement.withDerived (Derived.ofFormula "sum" "a + b")
              expectEnds 1.0 (9.0, 11.0) (Measurement.interval 0.683 "sum" found)
              expectNear 0.25 (3.0 + 1.282) (Measurement.upperLimit 0.9 "a" found).Upper[0] "the upper limit"
              expectNear 0.25 (3.0 - 1.282) (Measurement.lowerLimit 0.9 "a" found).Lower[0] "the lower limit"
              expectNear 0.08 0.317 (Measurement.test 0.9 "a" 4.0 found).PValue "one error away"
              Expect.contains (codes (Measurement.pValues "a" [ 50.0 ] found).Warnings) "p-value-bound" "a far value"
          }

          test "the budget is kept, and the seed alone decides" {
              let calls = ref 0

              let counted =
                  normal (fun theta ->
                      Interlocked.Increment &calls.contents |> ignore
                      [| theta[0]; theta[0] + theta[1]; 0.0; 0.0 |])

              let again = Measurement.create 2000 plane counted seen
              Expect.equal (calls.Value, again.Simulations) (2000, 2000) "the simulations"
              Expect.equal (texts again) (texts measured.Value) "the intervals"
          }

          test "a saved measurement answers alike, and is continued without losing a row" {
              let path = Path.GetTempFileName()

              try
                  let first =
                      Measurement.create 300 plane linear seen
                      |> Measurement.withDerived (Derived.ofFormula "sum" "a + b")

                  MeasurementFile.save path first
                  let loaded = MeasurementFile.load path
                  Expect.equal (string loaded) (string first) "the table"
                  expectFailure [ "not a Waldo model" ] (fun () -> ModelFile.load path)

                  let longer = Experiment.create plane linear |> Experiment.resume 2000 loaded
                  Expect.equal (longer.Simulations, longer.Rows.Rows[..299]) (2000, first.Rows.Rows) "the rows"
                  expectEnds 1.0 (9.0, 11.0) longer.Intervals[2]
              finally
                  File.Delete path
          }

          test "both of two distant modes are kept" {
              let mirror = normal (fun theta -> [| theta[0] * theta[0]; theta[1] |])
              let set = (Measurement.create 2000 plane mirror [| 250_000.0; 1.0 |]).Intervals[0]
              Expect.equal [ for piece in set.Intervals -> round piece.Lower ] [ -500.0; 500.0 ] "the pieces"
              expectNear 8e-4 4e-3 set.Size "their length"
          }

          test "a parameter that the data says nothing of keeps its whole range" {
              let found = Measurement.create 1000 plane (normal (fun theta -> [| theta[0]; 0.0 |])) [| 3.0; 0.0 |]
              Expect.equal (found.Intervals[1].Lower, found.Intervals[1].Upper) ([| -1000.0 |], [| 1000.0 |]) "b"
              expectNear 0.3 2.0 found.Intervals[0].Size "a"
          }

          test "data that no parameters explain is flagged" {
              Expect.contains
                  (codes (Measurement.create 1000 plane linear [| 3.0; 10.0; 8.0; 0.0 |]).Warnings)
                  "poor-fit"
                  "eight errors out"

              Expect.isGreaterThan measured.Value.GoodnessOfFit.PValue 0.3 "χ² is 0.5 for 2 degrees of freedom"
          }

          test "too small a budget gives wide intervals that say so" {
              let waves =
                  normal (fun theta ->
                      Array.init 20 (fun i -> 1e5 * sin (theta[0] * float i / 2000.0 + theta[1] / 700.0)))

              let found =
                  Measurement.create
                      120
                      plane
                      waves
                      ((Simulator.runAt (seed 5) plane [| [| 300.0; 100.0 |] |] waves).Data 0)

              Expect.contains (codes found.Warnings) "simulation-limited" "the warning"
              Expect.isTrue ((Measurement.interval 0.99 "a" found).Contains [| 300.0 |]) "the truth"
          }

          test "failed simulations are left out and counted" {
              let failing =
                  Simulator.create (fun random theta ->
                      [| for value in theta -> if random.Next 100 = 0 then nan else value + random.NextNormal() |])

              let found = Measurement.create 2000 plane failing [| 3.0; 7.0 |]
              Expect.contains (codes found.Warnings) "failed-simulations" "the warning"
              expectEnds 1.0 (2.0, 4.0) found.Intervals[0]
          }

          test "a simulator without noise, and data of another width, are refused" {
              expectFailure [ "no noise" ] (fun () ->
                  Measurement.create 1000 plane (Simulator.create (fun _ theta -> Array.copy theta)) [| 1.0; 2.0 |])

              expectFailure [ "observation" ] (fun () -> Measurement.create 1000 plane linear [| 1.0 |])
              expectFailure [ "at least 50" ] (fun () -> Measurement.create 10 plane linear seen)
          }

          test "a measured nuisance has the pull and impact of a likelihood fit" {
              let space = Space.box [ ("mu", -50.0, 50.0) ] |> Space.withMeasured "shift" 0.0 1.0

              let found =
                  Measurement.create
                      2000
                      space
                      (normal (fun theta -> [| theta[0] + 2.0 * theta[1]; theta[1] |]))
                      [| 5.0; 1.0 |]

              let budget = Measurement.errorBudget 0.683 "mu" found
              expectEnds (sqrt 3.0) (4.0 - sqrt 3.0, 4.0 + sqrt 3.0) budget.Set
              expectNear 0.1 0.5 budget.Impacts.Head.Pull "the pull"
              expectNear 0.15 -(sqrt 2.0) budget.Impacts.Head.Shift "the shift"
          }

          test "a count over a known background has the exact CLs limit" {
              let counting = Simulator.create (fun random theta -> [| float (random.NextPoisson(theta[0] + 3.0)) |])
              let found = Measurement.create 8000 (Space.box [ ("s", 0.0, 100.0) ]) counting [| 3.0 |]
              // P(n ≤ 3 | s + 3) / P(n ≤ 3 | 3) is 0.05 at s = 5.40, and 3 is the median count without a signal.
              expectNear 0.5 5.40 (Measurement.clsLimit 0.95 "s" found).Upper[0] "the limit"
              expectNear 0.5 5.40 (Measurement.expectedLimit 0.95 "s" found).Median "the expected limit"
          }

          test "two experiments that share a parameter combine" {
              let other = Space.box [ ("c", -10.0, 10.0); ("a", -100.0, 100.0) ]

              let second =
                  Measurement.create 2000 other (normal (fun theta -> [| theta[0]; theta[1] |])) [| 1.0; 4.0 |]

              expectEnds
                  (sqrt 0.5)
                  (3.5 - sqrt 0.5, 3.5 + sqrt 0.5)
                  (Measurement.combine [ measured.Value; second ] |> Measurement.interval 0.683 "a")

              expectFailure [ "count twice" ] (fun () -> Measurement.combine [ second; second ])
          } ]
