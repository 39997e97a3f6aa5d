module Waldo.Tests.Laws.CoverageTests

open Expecto
open Waldo
open Waldo.Tests
open Waldo.Tests.Models
open Waldo.Tests.Problems

let private rows = 8000

let private fit (case: Case) =
    Pipeline.ofSimulations (space case) (calibrationRows rows case)
    |> Pipeline.withEstimator (estimator case)
    |> Pipeline.fit (seed 1)

/// Only continuous data without nuisances or a grid can cover at exactly the level.
let private isExact (case: Case) =
    case.Data = Continuous && case.Nuisances.IsEmpty && not case.IsGridded

/// The level that a model aims at for a parameter vector, which the allowance raises where it is uncertain.
let private aim (level: float) (model: Model) (theta: float[]) =
    let own = (model.Learned.Source.At [| theta |])[0]
    1.0 - own.Tail (Model.criticalValues level [ theta ] model).[0].Value

let private expectSound (case: Case) (model: Model) =
    let freedom = 10.0 * float model.Space.Axes.Length
    let slack = tolerance case.Level 3000 freedom rows

    for point in Coverage.atPoints (seed 99) 3000 case.Level (points case) (simulator case) model do
        Expect.isGreaterThan point.Value (case.Level - slack) $"coverage at %A{point.Theta}"

        if isExact case then
            Expect.isLessThan point.Value (aim case.Level model point.Theta + slack) $"the excess at %A{point.Theta}"

    // Over the whole space errors cancel, and what is left is that of one quantile of all the rows.
    let fresh = if isExact case then 20_000 else 2000

    let overall =
        Model.testRows case.Level (uniformRows 2 fresh model.Space (simulator case)) model
        |> Array.averageBy (fun own -> if own.Covered then 1.0 else 0.0)

    let allowed = tolerance case.Level fresh 1.0 rows
    Expect.isGreaterThan overall (case.Level - allowed) "overall coverage"

    if isExact case then
        Expect.isLessThan overall (case.Level + allowed) "overall coverage is no higher than it need be"

[<Tests>]
let tests =
    testList
        "Laws.Coverage"
        [ property
              "sets cover at typical and extreme points of generated problems"
              24
              (Problems.forAll (fun case -> expectSound case (fit case)))

          test "that check fails for sets that are too small, and for sets that are too large" {
              let case =
                  { Interest = [ Real ]
                    Nuisances = []
                    IsConditional = false
                    IsGridded = false
                    Cut = Uncut
                    Data = Continuous
                    Trust = 1.0
                    Level = 0.9 }

              let scaled (factor: float) =
                  let critical _ _ _ (level: float) =
                      factor * pown (Numeric.normalQuantile (0.5 + 0.5 * level)) 2

                  Pipeline.ofSimulations (space case) (uniformRows 1 rows (space case) (simulator case))
                  |> Pipeline.withEstimator (estimator case)
                  |> Pipeline.withCalibrator (Calibrator.custom "scaled" critical)
                  |> Pipeline.allowing "poor-calibration"
                  |> Pipeline.fit (seed 1)

              expectSound case (scaled 1.0)

              for factor in [ 0.85; 1.2 ] do
                  Expect.throws (fun () -> expectSound case (scaled factor)) $"critical values times {factor}"
          } ]
