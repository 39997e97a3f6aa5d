module Waldo.Tests.Inference.GeometryTests

open System
open Expecto
open MathNet.Numerics
open Waldo
open Waldo.Tests.Models

let private radius size level =
    sqrt (Distributions.ChiSquared.InvCDF(float size, level))

let private correlated size (deviation: float) (correlation: float) =
    Matrix.init size (fun i j -> deviation * deviation * (if i = j then 1.0 else correlation))

/// Checks a set against the ellipsoid that it must be.
let private ellipsoid size deviation correlation =
    test $"an ellipsoid in {size} dimensions, of deviation {deviation} and correlation {correlation}" {
        let covariance, centre =
            correlated size deviation correlation, Array.init size (fun i -> 0.123 * float (i % 3))

        let set =
            chiSquared (cube size 10.0) (noisy 1.0) (unbiased covariance) |> Model.confidenceSet 0.9 centre

        let reach, factor = radius size 0.9, (Matrix.cholesky covariance).Value
        let ball = Math.PI ** (0.5 * float size) / SpecialFunctions.Gamma(0.5 * float size + 1.0)
        let volume = ball * Array.reduce (*) (Array.init size (fun i -> reach * factor[i][i]))
        expectNear (0.01 * volume + 4.0 * set.SizeError) volume set.Size "size"
        Expect.isLessThan set.SizeError (0.1 * volume) "the size's error"
        Expect.equal set.Pieces 1 "pieces"

        for i in 0 .. size - 1 do
            let accuracy = (if size = 1 then 1e-6 else 5e-3) * reach * deviation
            expectNear accuracy (centre[i] - reach * deviation) set.Lower[i] "lower"
            expectNear accuracy (centre[i] + reach * deviation) set.Upper[i] "upper"
    }

/// A statistic with a known threshold of 1 at every level.
let private shaped space (statistic: float[] -> float) =
    Pipeline.create space (noisy 1.0)
    |> Pipeline.withStatistic (Statistic.custom "shape" (fun _ theta -> statistic theta))
    |> Pipeline.withCalibrator (Calibrator.custom "one" (fun _ _ _ level -> 1.0 + 1e-9 * level))
    |> Pipeline.allowing "poor-calibration"
    |> Pipeline.withCalibrationRows 1000
    |> Pipeline.fit (seed 1)
    |> Model.confidenceSet 0.9 (Array.zeroCreate space.Names.Length)

let private length (theta: float[]) = sqrt (Numeric.dot theta theta)

/// Two unit balls, at ±3 along the first axis.
let private twoBalls (theta: float[]) =
    length (Array.updateAt 0 (abs theta[0] - 3.0) theta)

[<Tests>]
let tests =
    testList
        "Geometry"
        [ for size, deviation, correlation in
              [ (1, 1.0, 0.0)
                (1, 1e-6, 0.0)
                (2, 1.0, 0.5)
                (2, 1e-5, 0.0)
                (2, 1.0, 0.9999)
                (3, 0.5, 0.3)
                (5, 0.5, 0.6)
                (20, 0.3, 0.5) ] do
              ellipsoid size deviation correlation

          for size, ball in [ (1, 2.0); (2, Math.PI); (3, 4.0 * Math.PI / 3.0); (4, Math.PI * Math.PI / 2.0) ] do
              test $"separate pieces are counted and measured in {size} dimensions" {
                  let set =
                      shaped
                          (Space.box
                              [ for i in 1..size ->
                                    $"t{i}", (if i = 1 then -5.0 else -2.0), (if i = 1 then 5.0 else 2.0) ])
                          twoBalls

                  Expect.equal set.Pieces 2 "pieces"
                  Expect.contains (codes set.Warnings) "several-pieces" "flag"
                  expectNear (0.03 * ball + 4.0 * set.SizeError) (2.0 * ball) set.Size "size"
                  expectNear 0.02 4.0 set.Upper[0] "upper"
                  expectNear 0.02 -4.0 set.Lower[0] "lower"
              }

          test "a thin ring is one piece" {
              let set = shaped (cube 2 5.0) (fun theta -> abs (length theta - 3.0) / 0.15)
              Expect.equal set.Pieces 1 "pieces"
              expectNear 0.4 (2.0 * Math.PI * 3.0 * 0.3) set.Size "area"
          }

          for size in [ 1; 2; 4 ] do
              test $"an empty set is reported in {size} dimensions" {
                  let set = shaped (cube size 1.0) (fun theta -> 2.0 + length theta)
                  Expect.isTrue (set.IsEmpty && set.Size = 0.0 && Double.IsNaN set.Lower[0]) "empty"
                  Expect.equal (codes set.Warnings |> List.head) "empty" "flag"
              }

          test "a set cut by a bound ends exactly there" {
              let set =
                  chiSquared (cube 2 5.0) (noisy 1.0) (unbiased (identity 2 1.0))
                  |> Model.confidenceSet 0.9 [| 5.0; 0.0 |]

              Expect.equal set.Upper[0] 5.0 "upper"
              Expect.contains (codes set.Warnings) "cut-by-bound" "flag"
              expectNear 0.05 (0.5 * Math.PI * radius 2 0.9 ** 2.0) set.Size "half a disc"
          }

          test "a constraint cuts the set" {
              let space = cube 2 5.0 |> Space.withLinearConstraint [ ("t1", 1.0); ("t2", 1.0) ] 0.0

              let set =
                  chiSquared space (noisy 1.0) (unbiased (identity 2 1.0)) |> Model.confidenceSet 0.9 [| 0.0; 0.0 |]

              expectNear 0.2 (0.5 * Math.PI * radius 2 0.9 ** 2.0) set.Size "half a disc"
              expectNear 0.03 (radius 2 0.9 / sqrt 2.0) set.Upper[0] "the corner"
              Expect.isFalse (set.Contains [| 0.1; 0.1 |]) "beyond the constraint"
          }

          test "integer axes are counted" {
              let line = shaped (cube 1 10.0 |> Space.withInteger "t1") (fun theta -> abs theta[0] / 2.5)

              Expect.equal
                  (line.Lower, line.Upper, line.Size, line.Text)
                  ([| -2.0 |], [| 2.0 |], 5.0, "[-2, 2] (90%)")
                  "five values"

              let wide =
                  shaped (cube 1 5000.0 |> Space.withInteger "t1") (fun theta -> abs (theta[0] - 1234.0) / 100.5)

              Expect.equal
                  (wide.Lower, wide.Upper, wide.Size)
                  ([| 1134.0 |], [| 1334.0 |], 201.0)
                  "more values than grid nodes"

              let mixed = shaped (cube 2 10.0 |> Space.withInteger "t2") (fun theta -> length theta / 1.5)
              expectNear 0.02 (3.0 + 4.0 * sqrt 1.25) mixed.Size "three chords"

              Expect.equal
                  (shaped (cube 2 10.0 |> Space.withInteger "t1" |> Space.withInteger "t2") (fun theta ->
                      length theta / 1.5))
                      .Size
                  9.0
                  "nine points"
          }

          test "size on a log axis is in the parameter's units" {
              let space = Space.box [ ("a", 1e-3, 1e3); ("b", -2.0, 2.0) ] |> Space.withLogScale "a"
              let set = shaped space (fun theta -> length [| (theta[0] - 20.0) / 10.0; theta[1] |])
              expectNear 0.3 (10.0 * Math.PI) set.Size "area"
          }

          test "a projection onto two axes is the ellipsoid's shadow" {
              let model = chiSquared (cube 5 10.0) (noisy 1.0) (unbiased (correlated 5 1.0 0.6))
              let shadow = Projection.create 0.9 ("t2", "t4") 14 (Array.zeroCreate 5) model

              for i, x in Array.indexed shadow.X do
                  for j, y in Array.indexed shadow.Y do
                      let depth = radius 5 0.9 - sqrt ((x * x - 1.2 * x * y + y * y) / 0.64)

                      if abs depth > 0.03 then
                          Expect.equal (shadow.Margin(i, j) >= 0.0) (depth > 0.0) $"at {x}, {y}"
          }

          test "results are quoted to the precision of their errors" {
              Expect.equal (Quote.central 0.0 3.21 2.9 3.62) "3.2 +0.4 −0.3" "one digit"
              Expect.equal (Quote.central 0.0 -3.214 -3.36 -3.09) "−3.21 +0.12 −0.15" "two digits"
              Expect.equal (Quote.central 0.0 3.21e-12 2.9e-12 3.62e-12) "(3.2 +0.4 −0.3)e-12" "a shared power"
              Expect.equal (Quote.central 0.0 3210.0 2700.0 3820.0) "3200 +600 −500" "hundreds"
          } ]
