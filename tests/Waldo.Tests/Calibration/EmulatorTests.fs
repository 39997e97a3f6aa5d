module Waldo.Tests.Calibration.EmulatorTests

open System
open Expecto
open MathNet.Numerics.Distributions
open Waldo
open Waldo.LightGbm
open Waldo.Tests.Models

let private positive = Space.box [ ("mu", 0.0, 10.0) ]

/// 4,000 emulated data sets at a point, from 6,000 calibration rows and perhaps some training rows.
let private emulated (training: float[][] * float[][]) (simulator: Simulator) =
    let rows = uniformRows 1 6000 positive simulator

    let at =
        Emulator.fit Control.silent (seed 2) (positive, rows.Layout) (rows.Thetas, rows.Rows) training
        |> Emulator.build positive

    fun (theta: float) ->
        let members, random = (at [| [| theta |] |])[0], Seed.random (seed 3)
        Array.init 4000 (fun toy -> members[toy % members.Length] random)

let private alone = [||], [||]

let private mapOf (model: Model) =
    match model.Fit.Prepared.Head.Learned with
    | LearnedNull.Standard(_, Some smooth, _) -> smooth.Map
    | _ -> None

let private fitted (prior: Space -> Prior) (choose: Pipeline -> Pipeline) =
    Pipeline.ofSimulations positive (Simulator.run (seed 1) 2000 positive (prior positive) (noisy 1.0))
    |> choose
    |> Pipeline.fit (seed 1)

let private learning = Pipeline.withTraining (uniformRows 2 1000 positive (noisy 1.0))

let private plainScale =
    Ensemble.scaleOf [| for i in 1..999 -> Numeric.normalQuantile (float i / 1000.0) |]

[<Tests>]
let tests =
    testList
        "Calibration.Emulator"
        [ test "its data has the simulator's mean and spread on a bound" {
              let at =
                  Simulator.create (fun random theta -> [| theta[0] + (0.5 + 0.1 * theta[0]) * random.NextNormal() |])
                  |> emulated alone

              for bound, spread in [ (0.0, 0.5); (10.0, 1.5) ] do
                  let mean, deviation = Numeric.meanAndDeviation (Numeric.column 0 (at bound))
                  // Four standard errors of the 600 real rows within a tenth of the axis.
                  expectNear (0.17 * spread) bound mean "the mean"
                  expectNear (0.12 * spread) spread deviation "the spread"
          }

          // About 60 rows lie within the noise's width of the kink. Four standard errors of their mean are half of that width.
          test "a kink in the simulator stays sharp" {
              let at =
                  Simulator.create (fun random theta -> [| abs (theta[0] - 4.0) + 0.05 * random.NextNormal() |])
                  |> emulated alone

              expectNear 0.025 0.0 (Array.average (Numeric.column 0 (at 4.0))) "the mean"
          }

          test "skewed noise stays skewed, counts stay counts, and a constant stays" {
              let rows =
                  Simulator.create (fun random theta ->
                      [| theta[0] + Exponential.Sample(random, 1.0); float (random.NextPoisson theta[0]); 7.0 |])
                  |> emulated alone
                  <| 5.0

              // Normal noise would put half below its mean. Four standard errors of 4,000 and 600 rows are 0.085.
              expectNear
                  0.085
                  (1.0 - exp -1.0)
                  (rows |> Array.averageBy (fun x -> if x[0] < 6.0 then 1.0 else 0.0))
                  "skew"

              Expect.all rows (fun x -> Double.IsInteger x[1] && x[1] >= 0.0 && x[2] = 7.0) "the other columns"
          }

          test "a small sample keeps its size, and what its draws share" {
              let shared =
                  Simulator.create (fun random theta ->
                      let common = random.NextNormal()
                      Array.init 3 (fun _ -> theta[0] + common + random.NextNormal()))

              let rows = shared |> Simulator.withLayout (Layout.draws [ "x" ]) |> emulated alone <| 5.0
              Expect.all rows (fun x -> x.Length = 3) "three draws"

              // Independent draws would give 0.82. The tolerance is that of the first test.
              let mean, deviation = Numeric.meanAndDeviation (Array.map Array.average rows)
              expectNear 0.2 5.0 mean "the mean"
              expectNear 0.14 (sqrt (4.0 / 3.0)) deviation "the spread of a sample's mean"
          }

          test "it follows noise whose size spans decades" {
              let task = Tasks.Catalog.slcp
              let rows = uniformRows 1 100_000 task.Space task.Simulator
              let columns = Layout.columns [ for i in 1..8 -> $"x{i}" ]

              let half (first: int) =
                  rows.Thetas[first .. first + 49_999], rows.Rows[first .. first + 49_999]

              let fitted = Emulator.fit Control.silent (seed 2) (task.Space, columns) (half 0) (half 50_000)
              let random = Seed.random (seed 3)

              let places =
                  (uniformRows 4 20_000 task.Space task.Simulator).Thetas
                  |> Array.filter (fun theta -> abs (min (abs theta[2]) (abs theta[3]) - 0.6) < 0.2)

              let squares (theta: float[]) (x: float[]) =
                  let u, v = (x[0] - theta[0]) / pown theta[2] 2, (x[1] - theta[1]) / pown theta[3] 2
                  u * u + pown ((v - tanh theta[4] * u) * cosh theta[4]) 2

              let found =
                  Emulator.build task.Space fitted places
                  |> Array.map2 (fun theta -> Array.averageBy (fun draw -> squares theta (draw random))) places

              // Four standard errors of the mean of 16,000 values of χ² are 0.06. The variances may err by a tenth.
              expectNear 0.26 2.0 (Array.average found) "the χ² of an emulated draw under the true distribution"
          }

          test "training rows from a biased simulator do not bias it" {
              let rough = uniformRows 4 6000 positive (noisy 1.0)
              let at = emulated (rough.Thetas, rough.Rows |> Array.map (fun x -> [| x[0] + 2.0 |])) (noisy 1.0)
              expectNear 0.17 5.0 (Array.average (Numeric.column 0 (at 5.0))) "the mean"
          }

          test "it is used for uniform rows, but never on a user's function" {
              Expect.isSome (mapOf (fitted Prior.ofSpace learning)) "a learned statistic"

              let own = Pipeline.withEstimator (unbiased (identity 1 1.0))
              Expect.isNone (mapOf (fitted Prior.ofSpace own)) "a user's moments"
          }

          test "it is dropped where it knows less than the rows do, as with data of either sign" {
              let wild =
                  Simulator.create (fun random theta ->
                      Array.init 4 (fun _ -> float (2 * random.Next 2 - 1) * theta[0] + 0.2 * random.NextNormal()))

              let model =
                  Pipeline.ofSimulations positive (uniformRows 1 2000 positive wild)
                  |> Pipeline.withTraining (uniformRows 2 1000 positive wild)
                  |> Pipeline.fit (seed 1)

              Expect.isTrue (mapOf model).IsNone "no map"
          }

          test "its allowance does not swell the sets of boosted trees along one axis" {
              Native.loadFailure () |> Option.iter (fun error -> skiptest error.Message)
              let task, stream = Tasks.Catalog.muonSum, (fun number -> Seed.split number (seed 2023))

              let rows (number: int) (prior: Prior) =
                  Simulator.run (stream number) 1500 task.Space prior task.Simulator

              let model =
                  Pipeline.ofSimulations task.Space (rows 12 (Prior.ofSpace task.Space))
                  |> Pipeline.withTraining (rows 11 task.Prior)
                  |> Pipeline.withEstimator (Boosting.Estimator())
                  |> Pipeline.fit (stream 0)

              let tested = rows 13 (Prior.ofSpace task.Space)
              let results = Model.testRows 0.683 tested model |> Array.zip tested.Thetas |> Array.sortBy fst

              for fifth in Array.splitInto 5 results do
                  let share = fifth |> Array.averageBy (fun (_, result) -> if result.Covered then 1.0 else 0.0)
                  Expect.isLessThan share 0.9 "a doubtful emulator would take half of the range over 90%"
                  // Four errors of a share of 300 rows.
                  Expect.isGreaterThan share (0.683 - 0.11) "the coverage"
          }

          test "it is not used for data that repeats" {
              let rows =
                  uniformRows
                      1
                      2000
                      positive
                      (Simulator.create (fun random theta -> [| float (random.NextPoisson theta[0]) |]))

              Expect.isFalse (Emulator.applies positive rows.Layout rows.Rows) "counts"
          }

          // Each end borrows from 1,500 of the 6,000 rows, which is four degrees of freedom.
          test "real rows correct it where the noise changes its shape" {
              let morphing =
                  Simulator.create (fun random theta ->
                      let own = random.NextNormal()
                      let even = sqrt 12.0 * (Numeric.normalCdf own - 0.5)
                      [| theta[0] + 0.1 * (theta[0] * even + (10.0 - theta[0]) * own) |])

              Pipeline.ofSimulations positive (uniformRows 1 6000 positive morphing)
              |> Pipeline.withTraining (uniformRows 2 2000 positive morphing)
              |> Pipeline.fit (seed 1)
              |> expectCoverage 12.0 0.683 [ [| 2.0 |]; [| 8.0 |] ] morphing
          }

          property "a tail and a quantile of knots undo each other" 200
          <| forAll (between 0.001 0.999) (fun level ->
              let knots = Knots(plainScale, [| -2.0; 0.0; 1.0; 2.0 |], [| -1.0; 0.0; 0.2; 3.0 |], 1000.0)
              abs (knots.Tail(knots.Quantile level) - (1.0 - level)) < 1e-9)

          test "a table gives the distributions that it stands for" {
              let exact (points: float[][]) : Null[] =
                  points
                  |> Array.map (fun theta ->
                      let centre = exp (-5.0 * theta[0]) + 0.5 * sin theta[0]
                      Knots(plainScale, [| -1.0; 1.0 |], [| centre - 1.0; centre + 1.0 |], 500.0 + theta[0]))

              let points = Numeric.linspace 0.0 10.0 777 |> Array.map Array.singleton

              for own, tabulated in
                  Array.zip (exact points) (Knots.table positive.AxisArray[0] plainScale 400 exact points) do
                  expectNear 1e-4 0.05 (tabulated.Tail(own.Quantile 0.95)) "the tail"
                  expectNear 0.01 own.EffectiveRows tabulated.EffectiveRows "the rows"
          } ]
