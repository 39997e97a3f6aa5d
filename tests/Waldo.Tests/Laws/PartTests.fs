/// Laws that every coordinate, statistic and calibrator must pass.
module Waldo.Tests.Laws.PartTests

open Expecto
open FsCheck.FSharp
open Waldo
open Waldo.Tests
open Waldo.Tests.Models

let private axes =
    gen {
        let! lower = Gen.choose (1, 50)
        let! width = Gen.elements [ 1; 7; 300; 100_000 ]
        let! isLog = Gen.elements [ false; true ]
        let! isWhole = Gen.elements [ false; true ]
        return Axis("a", float lower, float (lower + width), isLog, isWhole, false)
    }

let private coordinateLaws =
    let law name body =
        property
            name
            200
            (forAll (Gen.zip3 axes (between 0.0 1.0) (between 0.0 1.0)) (fun (axis, u, v) ->
                body axis axis.Coordinate (min u v) (max u v)))

    [ law "a position's value has that position" (fun _ (own: Coordinate) u _ ->
          expectNear 1e-9 u (own.ToUnit(own.OfUnit u)) "position")
      law "nearest and drawn values are allowed, and keep their order" (fun _ own u v ->
          for pick in [ own.Nearest; own.Draw ] do
              Expect.isTrue (own.Holds(pick u) && own.Holds(pick v) && pick u <= pick v) "values")
      law "a snapped position stands for the nearest value" (fun _ own u _ ->
          Expect.equal (own.ValueAt(own.Snap u)) (own.Nearest u) "value")
      law "nodes rise, and stand for allowed values" (fun _ own u v ->
          let nodes = own.Nodes(u, v, 10)
          Expect.isAscending nodes "order"
          Expect.all nodes (own.ValueAt >> own.Holds) "values")
      law "the density adds up to the size of the whole axis" (fun axis own _ _ ->
          let total = Array.init 20_000 (fun i -> own.Density((float i + 0.5) / 20_000.0)) |> Array.average
          let size = axis.Upper - axis.Lower + own.Weight
          expectNear (0.01 * size) size total "size") ]

let private targetLaws =
    [ property
          "a slice is never empty where the space is not, and holds only allowed vectors with the tested values"
          100
          (Problems.forAll (fun case ->
              let space = Problems.space case
              let target = Target.ofParameters space (Space.interest space)

              for theta in Problems.points case do
                  let slice = Target.slice target (target.ValuesOf theta) (Nuisance.evenly target)
                  Expect.isNonEmpty slice $"at %A{theta}"

                  Expect.all
                      slice
                      (fun own -> Space.contains own space.Unknown && target.ValuesOf own = target.ValuesOf theta)
                      "vectors")) ]

let private small pipeline =
    pipeline |> Pipeline.withTrainingRows 2000 |> Pipeline.withCalibrationRows 4000

let private statisticLaws =
    [ for statistic in Statistic.builtIn do
          test $"{statistic} depends on its own row alone, and prefers the truth to a distant value" {
              let trained =
                  Pipeline.create (cube 2 5.0) (noisy 0.5)
                  |> small
                  |> Pipeline.withEstimator (Estimator.mdn |> Estimator.withEpochs 40)
                  |> Pipeline.withStatistic statistic
                  |> Pipeline.estimate (seed 1)

              let own, rows = trained.Stage.Evaluator, uniformRows 2 200 (cube 2 5.0) (noisy 0.5)
              let summaries = own.Summarise rows.Rows
              let together = own.Values summaries rows.Thetas

              let alone =
                  Array.map2
                      (fun row theta -> (own.Values (own.Summarise [| row |]) [| theta |])[0])
                      rows.Rows
                      rows.Thetas

              Expect.sequenceEqual alone together "the same bits in any batch"

              let distant =
                  own.Values
                      summaries
                      (rows.Thetas |> Array.map (Array.map (fun value -> value - 5.0 * float (sign value))))

              Expect.isGreaterThan (Array.map2 (<) together distant |> Array.filter id).Length 195 "ten deviations away"
          } ]

/// Its critical values cross, as those of separate quantile regressions do.
let private crossing =
    Calibrator.custom "crossing" (fun _ values ->
        let ascending = Array.sort values
        fun _ level -> Numeric.quantile level ascending + 0.5 * sin (60.0 * level))

let private calibratorLaws =
    [ for calibrator in crossing :: Calibrator.builtIn do
          for data, shape in [ ("continuous", id); ("rounded", round) ] do
              let source =
                  lazy
                      (Pipeline.create
                          (cube 1 5.0)
                          (Simulator.create (fun random theta -> [| shape (theta[0] + random.NextNormal()) |]))
                       |> Pipeline.withEstimator (shrinking 4.0 1.0)
                       |> Pipeline.withCalibrator calibrator
                       |> Pipeline.withCalibrationRows 2000
                       |> Pipeline.fit (seed 1))

              property
                  $"{calibrator}, on {data} data: tails fall, and the critical value is where they cross the level"
                  60
                  (forAll (Gen.zip (between -5.0 5.0) (between 0.05 0.995)) (fun (theta, level) ->
                      let own =
                          (Family.nulls
                              source.Value.Learned
                              { Known = [||]
                                Background = 1.0
                                BackgroundError = 0.0
                                Guide = [||] }
                              [| [| theta |] |])
                              .[0].Value

                      let tails = Numeric.linspace -1.0 30.0 100 |> Array.map own.Tail

                      Expect.all
                          (Array.pairwise tails)
                          (fun (before, after) -> 1.0 >= before && before + 1e-9 >= after && after >= 0.0)
                          "tails"

                      let critical = own.Critical level
                      let hair = 3e-6 * abs critical + 1e-12
                      Expect.isGreaterThan (own.Tail(critical - hair)) (1.0 - level) "just below"
                      Expect.isLessThanOrEqual (own.Tail(critical + hair)) (1.0 - level) "just above")) ]

[<Tests>]
let tests = testList "Laws.Parts" (coordinateLaws @ targetLaws @ statisticLaws @ calibratorLaws)
