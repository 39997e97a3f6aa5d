/// Small problems with known answers, and models of them that several tests share.
module Waldo.Tests.Models

open Expecto
open FsCheck
open Waldo
open Waldo.Tasks

let seed = Seed.ofInt

/// Leaves one test of a quick suite to `test-slow`.
let slow = testLabel "Slow"

/// A seeded property.
let property name runs body =
    testPropertyWithConfig
        { FsCheckConfig.defaultConfig with
            maxTest = runs
            replay = Some(1UL, 3UL, None) }
        name
        body

/// A number from low to high, for a property's generator.
let between (low: float) (high: float) =
    FSharp.Gen.choose (0, 1_000_000)
    |> FSharp.Gen.map (fun step -> low + (high - low) * float step / 1e6)

let forAll generator body =
    FSharp.Prop.forAll (FSharp.Arb.fromGen generator) body

let expectNear (tolerance: float) (expected: float) (actual: float) (what: string) =
    Expect.isTrue (abs (actual - expected) <= tolerance) $"{what}: {actual} is not within {tolerance} of {expected}"

let expectFailure (words: string list) (action: unit -> 'a) =
    let message = Expect.throwsC (action >> ignore) (fun error -> (error :?> AnyWaldoException).Message)

    for word in words do
        Expect.stringContains message word "the error names its cause"

let codes (warnings: Warning list) = warnings |> List.map _.Code

/// Four standard errors of a measured coverage. One part comes from the repeats; the other from a calibration that
/// spends `freedom` degrees of freedom on `rows` rows.
let tolerance (level: float) (repeats: int) (freedom: float) (rows: int) =
    4.0 * sqrt (level * (1.0 - level) * (1.0 / float repeats + freedom / float rows))

let expectCoverage freedom level points simulator (model: Model) =
    for point in Coverage.atPoints (seed 99) 3000 level points simulator model do
        expectNear (tolerance level 3000 freedom model.CalibrationRows) level point.Value $"coverage at %A{point.Theta}"

/// For sets that may cover more often than they claim.
let expectAtLeast freedom level points simulator (model: Model) =
    for point in Coverage.atPoints (seed 99) 3000 level points simulator model do
        Expect.isGreaterThan
            point.Value
            (level - tolerance level 3000 freedom model.CalibrationRows)
            $"coverage at %A{point.Theta}"

let uniformRows number rows (space: Space) simulator =
    Simulator.run (seed number) rows space (Prior.ofSpace space) simulator

let identity size (variance: float) =
    Array.init size (fun i -> Array.init size (fun j -> if i = j then variance else 0.0))

/// x = θ + noise, in any dimension.
let noisy (deviation: float) =
    Simulator.create (fun random theta -> theta |> Array.map (fun value -> value + deviation * random.NextNormal()))

/// The exact posterior of `noisy` under a normal prior centred on 0.
let shrinking (priorVariance: float) (noiseVariance: float) =
    let shrink = priorVariance / (priorVariance + noiseVariance)
    Estimator.ofMoments "exact" (fun x -> Array.map ((*) shrink) x, identity x.Length (shrink * noiseVariance))

/// The estimate x with a fixed covariance. With the χ² calibrator its sets are known ellipsoids.
let unbiased (covariance: float[][]) =
    Estimator.ofMoments "unbiased" (fun x -> x, covariance)

/// A statistic of two parameters whose centre swings by many times its spread, more often than a few rows can follow.
let swinging =
    Statistic.custom "swinging" (fun x theta -> x[0] - theta[0] + 6.0 * sin theta[0] * cos (1.5 * theta[1]))

let cube size (half: float) =
    Space.box [ for i in 1..size -> $"t{i}", -half, half ]

/// The default calibrator without its emulator, which is most of a fit's time. For tests of something else.
let fromRowsAlone = Pipeline.withCalibrator { Calibrator.standard with TakesStandIns = false }

/// The distribution of a test of one point, after the default allowance for its uncertainty.
let internal allowedFor (isWorstCase: bool) (own: Null) =
    Margins.allowing.Widen
        { Values = [||]
          IsWhole = not isWorstCase
          IsWorstCase = isWorstCase
          IsConservative = false
          Join = Array.head }
        [| own |]

let exactPipeline (task: InferenceTask) rows =
    Pipeline.create task.Space task.Simulator
    |> Pipeline.withEstimator (Estimator.ofMoments "exact" task.ExactMoments)
    |> Pipeline.withCalibrationRows rows

/// A model that is quick to fit because it learns nothing.
let chiSquared space simulator estimator =
    Pipeline.create space simulator
    |> Pipeline.withEstimator estimator
    |> Pipeline.withCalibrator Calibrator.chiSquare
    |> Pipeline.withCalibrationRows 500
    |> Pipeline.fit (seed 1)

let gaussian = lazy (exactPipeline Catalog.gaussian 20_000 |> Pipeline.fit (seed 1))

let counting =
    lazy (exactPipeline Catalog.counting 20_000 |> Pipeline.withLimits |> Pipeline.fit (seed 1))

let plane =
    lazy
        (Pipeline.create (cube 2 5.0) (noisy 1.0)
         |> Pipeline.withEstimator (shrinking 2.0 1.0)
         |> Pipeline.withCalibrationRows 10_000
         |> Pipeline.withParameterIntervals
         |> Pipeline.fit (seed 1))

let tenParameters = lazy (exactPipeline (Catalog.gaussianOf 10) 20_000 |> Pipeline.fit (seed 1))
