module Waldo.Tests.Searching.LimitTests

open Expecto
open Waldo
open Waldo.Tests
open Waldo.Tests.Models
open Waldo.Tests.Searches

let private upper level data model =
    (Model.confidenceSet level data model).Upper[0]

let private within share (expected: float) actual what =
    expectNear (share * expected) expected actual what

let private counts =
    lazy
        (Pipeline.create (Space.box [ ("s", 0.0, 12.0) ]) (Statistics.poisson 3.2)
         |> Pipeline.withEstimator (Estimator.ofMoments "count" (fun n -> [| n[0] - 3.2 |], [| [| n[0] + 1.0 |] |]))
         |> Pipeline.withLimits
         |> Pipeline.fit (seed 1))

/// The exact 95% CLs limit for x ~ N(μ, 1).
let private normalLimit (x: float) =
    x - Numeric.normalQuantile (0.05 * Numeric.normalCdf x)

/// pyhf's two-bin example. The last two columns are the auxiliary counts.
let private twoBins =
    Simulator.create (fun random theta ->
        [| 12.0 * theta[0] + 50.0 * theta[1]
           11.0 * theta[0] + 52.0 * theta[2]
           277.78 * theta[1]
           55.18 * theta[2] |]
        |> Array.map (random.NextPoisson >> float))

/// The counting experiment of Combine's tutorial. The second column is the sideband.
let private counting =
    Simulator.create (fun random theta ->
        let r, sideband, lumi, signal, second, third =
            theta[0], theta[1], theta[2], theta[3], theta[4], theta[5]

        [| 1.47 * r * lumi * signal + 0.16 * sideband + 0.06 * lumi * second + 0.22 * third; sideband |]
        |> Array.map (random.NextPoisson >> float))

let private toys simulator =
    Model.guaranteed (Toys.create simulator |> Toys.withSimulations 20_000)

[<Tests>]
let tests =
    testList
        "Searches.Limits"
        [ // At n = 0 CLs is a ratio to a chance of 4%, of which 200,000 toys see 800: an error of 0.035 in the limit.
          test "CLs for Poisson(s + 3.2) is the textbook's, learned and with toys" {
              let learned = Model.clsLimit "s" counts.Value
              let exact = Statistics.withToys 200_000 (Statistics.poisson 3.2) learned

              for n, limit in [ (0.0, 2.30); (1.0, 2.82); (2.0, 3.47); (3.0, 4.27) ] do
                  expectNear 0.14 limit (upper 0.9 [| n |] exact) $"toys at {n}"
                  // About 3,000 rows bear on each chance, so the error is twice as large, with the allowance on top.
                  expectNear 0.4 limit (upper 0.9 [| n |] learned) $"learned at {n}"

              Expect.stringEnds (Model.confidenceSet 0.9 [| 0.0 |] learned).Text "(90% CLs)" "the quote"
          }

          test "an ordinary limit far below the sensitivity is flagged, and others are not" {
              let flags n model =
                  codes (Model.confidenceSet 0.9 [| n |] model).Warnings

              Expect.contains (flags 0.0 (Model.upperLimit "s" counts.Value)) "below-sensitivity" "no events"
              Expect.isEmpty (flags 3.0 (Model.upperLimit "s" counts.Value)) "the background"
              Expect.isEmpty (flags 0.0 (Model.clsLimit "s" counts.Value)) "CLs"
          }

          test "CLs tests agree with their sets, cover, and are saved" {
              let model = Model.clsLimit "mu" excess.Value
              let limit = upper 0.95 [| -1.0 |] model

              for own in
                  [ model
                    TableFiles.reload (UserParts.withEstimator (unbiased (identity 1 1.0)) UserParts.none) model ] do
                  for mu in [ limit - 0.01; limit + 0.01 ] do
                      let result = Model.test 0.95 [| mu |] [| -1.0 |] own
                      Expect.equal (result.Covered, result.PValue > 0.05) (mu < limit, mu < limit) $"at {mu}"

              expectAtLeast 6.0 0.95 [ [| 0.0 |]; [| 2.0 |]; [| 6.0 |] ] (noisy 1.0) model
              Expect.contains (codes (Model.confidenceSet 0.95 [| -3.0 |] model).Warnings) "deep-deficit" "three σ low"
          }

          // A 2.3% quantile of 1,000 data sets has an error of 0.09σ, and that of 400 rows 0.14σ.
          test "the bands of a normal limit are the exact ones, from a simulator and from stored rows" {
              let model, rows = Model.clsLimit "mu" excess.Value, uniformRows 5 30_000 excess.Value.Space (noisy 1.0)

              for scenario, allowed in [ Scenario.ofSimulator (noisy 1.0), 0.35; Scenario.ofSimulations rows, 0.55 ] do
                  let expected = Sensitivity.create 0.95 scenario model |> Sensitivity.withObserved [| 0.5 |]

                  for sigmas, value in Array.zip [| -2.0 .. 2.0 |] expected.Upper.Values do
                      expectNear allowed (normalLimit sigmas) value $"{scenario} at {sigmas}σ"

                  Expect.equal expected.ObservedUpper (upper 0.95 [| 0.5 |] model) "the observed limit"

                  Expect.equal
                      (List.contains "nearby-rows" (codes expected.Warnings))
                      (allowed > 0.5)
                      "rows that only lie near"
          }

          // A posterior mean crowds every deficit just above the bound. 20,000 rows put a 0.8% tail within about 0.1σ.
          test "a learned CLs limit follows a deficit, although the posterior mean hardly does" {
              let truncated (x: float[]) =
                  let lift = exp (-0.5 * x[0] * x[0]) / sqrt (2.0 * System.Math.PI) / Numeric.normalCdf x[0]
                  [| x[0] + lift |], [| [| 1.0 - lift * (x[0] + lift) |] |]

              let model =
                  Pipeline.create excess.Value.Space (noisy 1.0)
                  |> Pipeline.withEstimator (Estimator.ofMoments "posterior" truncated)
                  |> Pipeline.withLimits
                  |> Pipeline.withCalibrationRows 20_000
                  |> Pipeline.fit (seed 1)
                  |> Model.clsLimit "mu"

              for x in [ -1.0; 0.0; 1.0 ] do
                  expectNear 0.3 (normalLimit x) (upper 0.95 [| x |] model) $"at {x}"
          }

          test "an interval's ends and a signal's significance have their expected values" {
              let scenario mu =
                  Scenario.ofSimulator (noisy 1.0) |> Scenario.withValue "mu" mu

              let expected = Sensitivity.create (Level.twoSided 1.0) (scenario 4.0) excess.Value
              expectNear 0.25 3.0 expected.Lower.Median "the lower end"
              expectNear 0.25 6.0 expected.Upper.PlusOne "the upper end, one σ high"
              expectNear 0.3 2.0 (Sensitivity.significance [ ("mu", 0.0) ] (scenario 2.0) excess.Value).Z "learned"

              Expect.isTrue
                  (Sensitivity.significance [ ("mu", 0.0) ] (scenario 5.0) excess.Value).IsBound
                  "beyond the rows"

              expectFailure [ "mu = 9" ] (fun () -> Sensitivity.create 0.9 (scenario 9.0) excess.Value)
          }

          test "bands and discoveries, which merge several results, quote the worst of their shortfalls" {
              let doubt points =
                  Warning("uncertain-calibration", $"{points} points", points)

              let messages (warnings: Warning list) = List.map string warnings
              let scenario = Scenario.ofSimulator (noisy 1.0) |> Scenario.withValue "mu" 4.0
              let own = Sensitivity.create 0.9 scenario excess.Value
              let bands = Sensitivity(own.Model, 0.9, own.Truth, own.Ends, None, List.map doubt [ 4.0; 9.0; 5.0 ])
              Expect.equal (messages bands.Warnings) [ "9 points" ] "bands"

              let overall, local = Significances.untested [ doubt 4.0 ], Significances.untested [ doubt 9.0 ]

              Expect.equal
                  (messages (Discovery("", overall, local, [||], [||], [||])).Warnings)
                  [ "9 points" ]
                  "a search"
          }

          test "levels in σ are the normal distribution's" {
              expectNear 1e-6 0.997300 (Level.twoSided 3.0) "a set"
              expectNear 1e-6 0.998650 (Level.oneSided 3.0) "a limit"
              expectFailure [ "above 0" ] (fun () -> Level.oneSided -1.0)
          }

          test "from its simulator alone, pyhf's two-bin limit and its bands are the published ones" {
              let model =
                  Space.box [ "mu", 0.0, 4.0; "first", 0.75, 1.25; "second", 0.45, 1.55 ]
                  |> Space.withNuisance "first"
                  |> Space.withNuisance "second"
                  |> fun space -> Pipeline.create space twoBins
                  |> Pipeline.withLimits
                  |> fromRowsAlone
                  |> small 20_000 2000
                  |> Model.clsLimit "mu"
                  |> Model.profiled
                  |> toys twoBins

              let expected =
                  Scenario.ofSimulator twoBins
                  |> Scenario.withValue "first" 1.0
                  |> Scenario.withValue "second" 0.97
                  |> fun scenario -> Sensitivity.create 0.95 scenario model
                  |> Sensitivity.withObserved [| 51.0; 48.0; 277.78; 55.18 |]

              printfn $"pyhf's example: {expected}"
              within 0.1 0.98 expected.ObservedUpper "the limit"

              for published, value in Array.zip [| 0.560; 0.757; 1.062; 1.501; 2.051 |] expected.Upper.Values do
                  within 0.15 published value "the band"
          }

          test "from its simulator alone, Combine's counting limit is the published one" {
              let space =
                  [ "lumi", 1.11; "signal", 1.16; "second", 1.5; "third", 1.3 ]
                  |> List.fold
                      (fun own (name, factor) -> Space.withMeasuredFactor name 1.0 factor own)
                      (Space.box [ "r", 0.0, 6.0; "sideband", 0.0, 16.0 ] |> Space.withNuisance "sideband")

              let model =
                  Pipeline.create space counting
                  |> Pipeline.withLimits
                  |> fromRowsAlone
                  |> small 30_000 4000
                  |> Model.clsLimit "r"
                  |> Model.profiled

              let limit = upper 0.95 [| 0.0; 4.0 |] (toys counting model)
              printfn $"Combine's example: {limit:F2}"
              within 0.1 1.91 limit "the limit"
          } ]
