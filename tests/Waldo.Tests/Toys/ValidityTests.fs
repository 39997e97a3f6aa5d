module Waldo.Tests.Toys.ValidityTests

open Expecto
open MathNet.Numerics.Distributions
open Waldo
open Waldo.Tests
open Waldo.Tests.Statistics
open Waldo.Tests.Models

/// Statistics that no one should use: biased, coarse, noise, and constant.
let private poor: (float[] -> float[] -> float)[] =
    [| (fun x theta -> abs (0.3 * x[0] - theta[0]))
       (fun x theta -> round (5.0 * (x[0] - theta[0])))
       (fun x theta -> sin (977.0 * x[0] + theta[0]))
       (fun _ _ -> 1.0) |]

/// How often the truth is rejected, with fresh data and fresh toys every time.
let private size (trials: int) (count: int) (level: float) (simulator: Simulator) (model: Model) (theta: float[]) =
    let data = (Simulator.runAt (seed 3) model.Space (Array.create trials theta) simulator).Rows

    // The audition is the same every time, and would take most of the time.
    let withSeed (trial: int) =
        Model(
            model.Fit,
            { model.View with
                Toys = Some(Toys.create simulator |> Toys.withSimulations count |> Toys.withSeed (seed trial), []) }
        )

    data
    |> Array.mapi (fun trial x ->
        if
            (Model.test level theta (Array.append x (Auxiliaries.conditions model.Space theta)) (withSeed trial))
                .Covered
        then
            0.0
        else
            1.0)
    |> Array.average

let private allowance (trials: int) (rate: float) =
    4.0 * sqrt (rate * (1.0 - rate) / float trials)

[<Tests>]
let tests =
    testList
        "Toys.Validity"
        [ property
              "a test's size is at most its rate, in generated problems with poor statistics and few toys"
              16
              (Problems.forAll (fun generated ->
                  let case = { generated with Nuisances = List.truncate 1 generated.Nuisances }
                  let space, simulator, rate = Problems.space case, Problems.simulator case, 1.0 - case.Level

                  for statistic, theta in Seq.zip poor (List.rev (Problems.points case)) do
                      let found = size 1500 39 case.Level simulator (careless 0.0 space simulator statistic) theta
                      Expect.isLessThan found (rate + allowance 1500 rate) $"at %A{theta}"))

          test "with a nuisance that sets the noise, the default rule keeps its size at either end of that" {
              let space = Space.box [ ("mu", -5.0, 5.0); ("noise", 0.3, 3.0) ] |> Space.withNuisance "noise"

              let gauged =
                  Simulator.create (fun random theta ->
                      [| theta[0] + theta[1] * random.NextNormal(); log theta[1] + 0.2 * random.NextNormal() |])

              let model =
                  Pipeline.create space gauged
                  |> Pipeline.withTrainingRows 6000
                  |> Pipeline.withCalibrationRows 4000
                  |> fromRowsAlone
                  |> Pipeline.fit (seed 1)

              for theta in [ [| 0.0; 0.3 |]; [| 4.5; 3.0 |] ] do
                  Expect.isLessThan (size 1500 99 0.8 gauged model theta) (0.2 + allowance 1500 0.2) $"at %A{theta}"

              Expect.isFalse (Model.test 0.8 [| 3.0 |] [| 0.0; 0.0 |] (withToys 99 gauged model)).Covered "3σ away"
          }

          test "toys of a sample without a layout keep all their draws" {
              let sample = Simulator.iid 25 (fun random theta -> [| theta[0] + random.NextNormal() |])

              let model =
                  careless 1.0 (cube 1 5.0) sample (fun x theta -> abs (Array.average x - theta[0]))
                  |> withToys 4000 sample

              expectNear
                  (allowance 4000 0.0455)
                  0.0455
                  (Model.test 0.9 [| 0.0 |] (Array.create 25 0.4) model).PValue
                  "two errors of the mean"
          }

          test "without ties the size is the rate exactly, and the learned test of the same model is far off" {
              let model = careless 1.0 (cube 1 5.0) (noisy 1.0) poor[0]

              // With 19 toys, the data is among the highest 2 of 20 with a chance of 0.1.
              expectNear (allowance 20_000 0.1) 0.1 (size 20_000 19 0.8999 (noisy 1.0) model [| 4.0 |]) "size"

              Expect.isLessThan
                  (Coverage.atPoints (seed 2) 1000 0.9 [ [| 4.0 |] ] (noisy 1.0) model).[0].Upper
                  0.1
                  "learned coverage"
          }

          test "sets, with their early stops, hold the truth as often as they claim" {
              let model = careless 1.0 (cube 1 5.0) (noisy 1.0) poor[0] |> withToys 3999 (noisy 1.0)
              let data = (Simulator.runAt (seed 4) model.Space (Array.create 1000 [| 3.3 |]) (noisy 1.0)).Rows

              let holds (set: ConfidenceSet) =
                  set.Intervals |> List.exists (fun piece -> piece.Lower <= 3.3 && 3.3 <= piece.Upper)

              let sets = Model.confidenceSets 0.8 data model

              expectNear
                  (tolerance 0.8 1000 1.0 3999)
                  0.8
                  (sets |> Array.averageBy (fun set -> if holds set then 1.0 else 0.0))
                  "coverage"
          }

          // Feldman and Cousins, Phys. Rev. D 57, 3873 (1998), table X. Their ends are rounded to 0.01.
          test "ends agree with the published ones for a normal mean that cannot be negative" {
              let model = withToys 39_999 (noisy 1.0) boundedMean.Value

              for level, ends in
                  [ 0.6827,
                    [ (0.0, 0.07)
                      (0.0, 0.27)
                      (0.0, 1.0)
                      (0.02, 1.5)
                      (0.24, 2.0)
                      (0.56, 2.5)
                      (1.0, 3.0)
                      (2.0, 4.0) ]
                    0.9,
                    [ (0.0, 0.4)
                      (0.0, 0.81)
                      (0.0, 1.64)
                      (0.0, 2.14)
                      (0.0, 2.64)
                      (0.22, 3.14)
                      (0.58, 3.64)
                      (1.37, 4.64) ] ] do
                  let sets =
                      Model.confidenceSets
                          level
                          [ for x in [ -2.0; -1.0; 0.0; 0.5; 1.0; 1.5; 2.0; 3.0 ] -> [| x |] ]
                          model

                  for set, (lower, upper) in Seq.zip sets ends do
                      expectNear (0.01 + 4.0 * set.LowerError[0]) lower set.Lower[0] $"{set}"
                      expectNear (0.01 + 4.0 * set.UpperError[0]) upper set.Upper[0] $"{set}"
                      Expect.isLessThan set.UpperError[0] 0.02 "errors small enough for that to mean something"
          }

          // The same paper, table IV. For b = 3 and n = 0 the authors lengthened the plain construction's 0.95.
          for background, ends in
              [ 0.0,
                [ (0.0, 2.44)
                  (0.11, 4.36)
                  (0.53, 5.91)
                  (1.1, 7.42)
                  (1.47, 8.6)
                  (1.84, 9.99)
                  (2.21, 11.47)
                  (3.96, 13.99)
                  (5.5, 16.5) ]
                3.0,
                [ (0.0, 0.95)
                  (0.0, 1.88)
                  (0.0, 3.04)
                  (0.0, 4.42)
                  (0.0, 5.6)
                  (0.0, 6.99)
                  (0.15, 8.47)
                  (1.51, 10.99)
                  (2.63, 13.5) ] ] do
              test $"ends agree with the published ones for a count over a background of {background}" {
                  let toys, counts = 39_999, [ 0; 1; 2; 3; 4; 5; 6; 8; 10 ]

                  let model =
                      careless 2.0 (Space.box [ ("mu", 0.0, 20.0) ]) (poisson background) (poissonRatio background)

                  let sets =
                      withToys toys (poisson background) model
                      |> Model.confidenceSets 0.9 [ for n in counts -> [| float n |] ]

                  let pValue (n: int) (mu: float) =
                      let ratio k =
                          poissonRatio background [| float k |] [| mu |]

                      [ 0..70 ]
                      |> List.filter (fun k -> ratio k >= ratio n)
                      |> List.sumBy (fun k -> Poisson.PMF(max 1e-300 (mu + background), k))

                  // A count's p-value can linger near 0.1, so an end may be anywhere that it is within four errors of that.
                  for n, set, (lower, upper) in Seq.zip3 counts sets ends do
                      let curve = Numeric.linspace 0.0 20.0 2001 |> Array.map (fun mu -> mu, pValue n mu)

                      let reach (shift: float) =
                          curve |> Array.filter (fun (_, p) -> p > 0.1 + shift) |> Array.map fst

                      let inner, outer = reach (allowance toys 0.1), reach -(allowance toys 0.1)
                      expectNear (0.02 + inner[0] - outer[0]) lower set.Lower[0] $"n = {n}: {set}"
                      expectNear (0.02 + Array.last outer - Array.last inner) upper set.Upper[0] $"n = {n}: {set}"
              }

          test "the reported Monte Carlo error is the spread of an end over seeds" {
              let sets =
                  Array.init 40 (fun number ->
                      boundedMean.Value
                      |> Model.guaranteed (
                          Toys.create (noisy 1.0) |> Toys.withSimulations 1999 |> Toys.withSeed (seed number)
                      )
                      |> Model.confidenceSet 0.9 [| 5.0 |])

              let _, spread = Numeric.meanAndDeviation (sets |> Array.map _.Upper[0])
              expectNear (4.0 / sqrt 80.0) 1.0 (spread / (sets |> Array.averageBy _.UpperError[0])) "the ratio"
          }

          test "a significance has its bounds, and without an exceedance it is itself one" {
              let at (count: int) (x: float) =
                  withToys count (noisy 1.0) boundedMean.Value |> Model.significance [| 0.0 |] [| x |]

              let rare, common, beyond = at 4_000_000 4.0, at 4_000_000 1.0, at 9999 9.0

              // About 127 exceedances give the p-value to 9%, and Z to 0.021.
              expectNear 0.085 4.0 rare.Z "Z"
              expectNear 0.02 (2.0 * 1.96 * 0.021) (rare.ZUpper - rare.ZLower) "its bounds"
              Expect.isLessThan common.Simulations 4000L "it stops once it has enough exceedances"
              expectNear (4.0 * 0.1587 / 20.0) 0.1587 common.PValue "the p-value then"
              Expect.equal (beyond.IsBound, beyond.PValue, beyond.PLower) (true, 1e-4, 0.0) "no exceedance"

              // 1 − 0.025^(1 / 9999)
              expectNear 1e-7 3.6886e-4 beyond.PUpper "the exact binomial bound"
              Expect.equal (Model.significance [| 0.0 |] [| 1.0 |] boundedMean.Value).Simulations 0L "a learned one"
          } ]
