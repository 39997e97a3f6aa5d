module Waldo.Tests.Laws.CoverageTests

open Expecto
open Waldo
open Waldo.Tests
open Waldo.Tests.Models
open Waldo.Tests.Problems

let private rows, repeats = 8000, 6000

/// The default pipeline, trained where the first parameter is mostly low.
let private fit (case: Case) =
    Pipeline.ofSimulations (space case) (calibrationRows rows case)
    |> Pipeline.withTraining (trainingRows 4000 case)
    |> Pipeline.fit (seed 1)

/// Only continuous data without nuisances or a grid can cover at exactly the level.
let private isExact (case: Case) =
    case.Data = Continuous && case.Nuisances.IsEmpty && not case.IsGridded

/// A point may fall as short as a quantile of a fifth of the rows would, however many axes there are: 3.4 points at 90%.
/// It may exceed the level by the error of a twentieth of them, since uncertain places get an allowance.
let private expectSound (case: Case) (model: Model) =
    for point in Coverage.atPoints (seed 99) repeats case.Level (points case) (simulator case) model do
        let excess = point.Value - case.Level
        Expect.isGreaterThan excess -(tolerance case.Level repeats 5.0 rows) $"the excess at %A{point.Theta}"

        if isExact case then
            Expect.isLessThan excess (tolerance case.Level repeats 20.0 rows) $"the excess at %A{point.Theta}"

    // Over the whole space errors cancel, and what is left is that of one quantile of all the rows.
    let fresh = if isExact case then 20_000 else 2000

    let overall =
        Model.testRows case.Level (uniformRows 2 fresh model.Space (simulator case)) model
        |> Array.averageBy (fun result -> if result.Covered then 1.0 else 0.0)

    let allowed = tolerance case.Level fresh 1.0 rows
    Expect.isGreaterThan overall (case.Level - allowed) "overall coverage"

    if isExact case then
        Expect.isLessThan overall (case.Level + allowed) "overall coverage is no higher than it need be"

[<Tests>]
let tests =
    testList
        "Laws.Coverage"
        [ property
              "the default pipeline covers at typical and extreme points of generated problems"
              20
              (Problems.forAll (fun case -> expectSound case (fit case)))

          test "that check fails for sets that are too small, and for sets that are too large" {
              let case =
                  { Interest = [ Real ]
                    Nuisances = []
                    IsConditional = false
                    IsGridded = false
                    Cut = Uncut
                    Data = Continuous
                    Level = 0.9 }

              let scaled (factor: float) =
                  let critical _ _ _ (level: float) =
                      factor * pown (Numeric.normalQuantile (0.5 + 0.5 * level)) 2

                  Pipeline.ofSimulations (space case) (calibrationRows rows case)
                  |> Pipeline.withEstimator (unbiased (identity 1 (noise * noise)))
                  |> Pipeline.withCalibrator (Calibrator.custom "scaled" critical)
                  |> Pipeline.allowing "poor-calibration"
                  |> Pipeline.fit (seed 1)

              expectSound case (scaled 1.0)

              for factor in [ 0.85; 1.2 ] do
                  Expect.throws (fun () -> expectSound case (scaled factor)) $"critical values times {factor}"
          } ]
