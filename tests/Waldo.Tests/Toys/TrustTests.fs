/// Tests that run the simulator must be as good as they look: the right simulator, the whole set, and honest errors.
module Waldo.Tests.Toys.TrustTests

open System
open Expecto
open Waldo
open Waldo.Tests.Models
open Waldo.Tests.Statistics

let private draws (count: int) (deviation: float) =
    Simulator.iid count (fun random theta -> [| theta[0] + deviation * random.NextNormal() |])

let private line = Space.box [ ("mu", 0.0, 10.0) ]

let private ofTenDraws =
    lazy
        (Pipeline.create line (draws 10 1.0)
         |> Pipeline.withEstimator (Estimator.ofMoments "mean" (fun x -> [| Array.average x |], [| [| 0.1 |] |]))
         |> Pipeline.withCalibrationRows 2000
         |> Pipeline.fit (seed 1))

let private toys (number: int) (simulator: Simulator) =
    Toys.create simulator |> Toys.withSeed (seed number)

let private counts =
    lazy
        (Pipeline.create (Space.box [ ("s", 0.0, 15.0) ]) (poisson 3.2)
         |> Pipeline.withEstimator (Estimator.ofMoments "count" (fun x -> [| x[0] - 3.2 |], [| [| x[0] + 1.0 |] |]))
         |> Pipeline.withCalibrationRows 2000
         |> Pipeline.withLimits
         |> Pipeline.fit (seed 1))

/// The mean size of a population. Its draws depend on its history, so toys with one seed drift apart.
let ricker =
    Simulator.create (fun random theta ->
        let step (size: float) _ =
            1.0 + float (random.NextPoisson(size * exp (0.8 * (1.0 - size / theta[0]))))

        [| Array.scan step 20.0 [| 1..8 |] |> Array.skip 4 |> Array.average |])

/// The data is θ, except in a narrow well around 7.97 on every axis.
let private well (width: float) =
    Simulator.create (fun random theta ->
        let depth = 6.0 * exp (-0.5 * (theta |> Array.sumBy (fun value -> pown ((value - 7.97) / width) 2)))
        theta |> Array.map (fun value -> value - depth + 0.3 * random.NextNormal()))

let private expectWellFound (dimension: int) (width: float) =
    let space, truth =
        Space.box [ for i in 1..dimension -> $"t{i}", 0.0, 10.0 ], Array.create dimension 7.97

    let model =
        Pipeline.ofSimulations space (uniformRows 1 5000 space (well width))
        |> Pipeline.withEstimator (unbiased (identity dimension 0.09))
        |> Pipeline.withCalibrator Calibrator.chiSquare
        |> Pipeline.fit (seed 1)
        |> withToys 999 (well width)

    let sets =
        Model.confidenceSets 0.9 (Simulator.runAt (seed 2) space (Array.create 40 truth) (well width)).Rows model

    let isOutlined (set: ConfidenceSet) =
        match set.Intervals with
        | [] -> Array.forall2 (<=) truth set.Upper
        | pieces -> pieces |> List.exists (fun piece -> piece.Lower <= 7.97 && 7.97 <= piece.Upper)

    // The truth is the well's very bottom, so a test that only just accepts it leaves a piece too small to outline.
    let accepted =
        Array.zip sets (Simulator.runAt (seed 2) space (Array.create 40 truth) (well width)).Rows
        |> Array.filter (fun (_, data) -> (Model.test 0.9 truth data model).PValue > 0.15)

    Expect.isGreaterThan accepted.Length 25 "most data sets accept the truth"
    Expect.equal (accepted |> Array.filter (fst >> isOutlined >> not)).Length 0 "sets that lose it"

[<Tests>]
let tests =
    testList
        "Toys.Validity.Trust"
        [ test "a simulator with too little noise is refused" {
              for deviation in [ 0.6; 0.85 ] do
                  expectFailure [ "not the one" ] (fun () ->
                      Model.guaranteed (toys 1 (draws 10 deviation)) ofTenDraws.Value)
          }

          test "a simulator that resets one of its two generators is refused" {
              let halfFrozen =
                  Simulator.create (fun random theta ->
                      let reset = Random 5
                      Array.init 10 (fun _ -> theta[0] + 0.6 * random.NextNormal() + 0.8 * reset.NextNormal()))

              expectFailure [ "not the one" ] (fun () -> Model.guaranteed (toys 1 halfFrozen) ofTenDraws.Value)
          }

          test "the model's own simulator passes with any seed" {
              for number in 1..20 do
                  Expect.isEmpty (Model.guaranteed (toys number (draws 10 1.0)) ofTenDraws.Value).Caveats "no doubts"
          }

          test "toys of another sample size are refused" {
              expectFailure [ "25 draws"; "10" ] (fun () -> Model.guaranteed (toys 1 (draws 25 1.0)) ofTenDraws.Value)
          }

          test "a CLs limit is right within its error, and an accuracy governs both of its tails" {
              let limit (plan: Toys) =
                  let set =
                      Model.clsLimit "s" counts.Value |> Model.guaranteed plan |> Model.confidenceSet 0.9 [| 0.0 |]

                  set.Upper[0], set.UpperError[0]

              for number in 1..8 do
                  let upper, error = limit (toys number (poisson 3.2))
                  expectNear (3.5 * error) (log 10.0) upper $"seed {number}"

              let upper, error = limit (toys 1 (poisson 3.2) |> Toys.withAccuracy 0.02)
              expectNear (3.5 * 0.02 * upper) (log 10.0) upper "at an accuracy"
              Expect.isLessThan error (1.5 * 0.02 * upper) "its error"
          }

          test "toys that drift apart give one interval, with its estimate" {
              let space = Space.box [ ("K", 10.0, 100.0) ]

              let model =
                  Pipeline.create space ricker
                  |> Pipeline.withEstimator (Estimator.ofMoments "mean" (fun x -> x, [| [| x[0] / 4.0 |] |]))
                  |> Pipeline.withCalibrationRows 2000
                  |> Pipeline.fit (seed 1)

              for number in 1..20 do
                  let set =
                      model
                      |> Model.guaranteed (toys number ricker |> Toys.withSimulations 999)
                      |> Model.confidenceSet 0.9 [| 46.1 |]

                  Expect.equal set.Pieces 1 $"pieces with seed {number}"
                  Expect.stringContains set.Text " +" "an estimate with errors"
          }

          test "a narrow piece that stored rows point to is outlined" { expectWellFound 1 0.015 }
          test "and so it is in two dimensions" { expectWellFound 2 0.25 }

          test "nuisances are not ruled out by a tail that no row reaches" {
              // The second column says that the noise is small, but far less surely than a normal distribution would.
              let space = Space.box [ ("s", 0.0, 20.0); ("noise", 1.0, 4.0) ] |> Space.withNuisance "noise"

              let simulator =
                  Simulator.create (fun random theta ->
                      let gauge = if random.NextDouble() < 1e-4 then 1.0 else theta[1]
                      [| theta[0] + theta[1] * random.NextNormal(); gauge + 0.05 * random.NextNormal() |])

              let found =
                  Pipeline.create space simulator
                  |> Pipeline.withEstimator (Estimator.ofMoments "plain" (fun x -> [| x[0] |], [| [| 1.0 |] |]))
                  |> Pipeline.withTrainingRows 2000
                  |> Pipeline.withCalibrationRows 2000
                  |> fromRowsAlone
                  |> Pipeline.fit (seed 1)
                  |> withToys 200_000 simulator
                  |> Model.significance [| 0.0 |] [| 7.0; 1.0 |]

              // With a noise of 4, such data has a chance of 10⁻⁴ × 0.08.
              Expect.isGreaterThan found.PValue 8e-6 "the p-value"
          }

          test "CLs with a likelihood is ordered by its signed root, however poor the estimator" {
              // The estimator sees only the column that says little.
              let simulator =
                  Simulator.create (fun random theta ->
                      [| theta[0] + 5.0 * random.NextNormal(); theta[0] + random.NextNormal() |])

              let likelihood (x: float[]) (theta: float[]) =
                  -0.5 * (pown ((x[0] - theta[0]) / 5.0) 2 + pown (x[1] - theta[0]) 2)

              let learned =
                  Pipeline.create line simulator
                  |> Pipeline.withEstimator (Estimator.ofMoments "poor" (fun x -> [| x[0] |], [| [| 25.0 |] |]))
                  |> Pipeline.withStatistic (Statistic.likelihoodRatio |> Statistic.withLikelihood "exact" likelihood)
                  |> Pipeline.withTrainingRows 1000
                  |> Pipeline.withCalibrationRows 8000
                  |> Pipeline.withLimits
                  |> Pipeline.fit (seed 1)
                  |> Model.clsLimit "mu"

              // For an estimate x with an error σ, the limit is x + σ Φ⁻¹(1 − 0.05 Φ(x / σ)).
              for x in [ -1.0; 0.0; 2.0 ] do
                  let error = 1.0 / sqrt 1.04
                  let exact = x + error * Numeric.normalQuantile (1.0 - 0.05 * Numeric.normalCdf (x / error))
                  let set = learned |> withToys 9999 simulator |> Model.confidenceSet 0.95 [| x; x |]
                  expectNear (4.0 * set.UpperError[0]) exact set.Upper[0] $"with toys, at {x}"

                  expectNear
                      (0.25 * exact)
                      exact
                      (Model.confidenceSet 0.95 [| x; x |] learned).Upper[0]
                      $"learned, at {x}"
          }

          test "the data of a coverage check are never the toys" {
              let seen = Collections.Concurrent.ConcurrentBag<float>()

              let recording =
                  Simulator.create (fun random theta ->
                      let noise = random.NextNormal()

                      if theta[0] = 5.0 then
                          seen.Add noise

                      [| theta[0] + noise |])

              let model = boundedMean.Value |> withToys 99 recording
              Coverage.atPoints (seed 1) 50 0.9 (List.replicate 20 [| 5.0 |]) recording model |> ignore
              Expect.equal (Seq.length (Seq.distinct seen)) seen.Count "every draw is new"
          } ]
