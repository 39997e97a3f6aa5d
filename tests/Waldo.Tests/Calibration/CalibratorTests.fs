module Waldo.Tests.Calibration.CalibratorTests

open System
open Expecto
open MathNet.Numerics.Distributions
open Waldo
open Waldo.IO
open Waldo.Tasks
open Waldo.Tests
open Waldo.Tests.Models

let private points = [ [| -4.5 |]; [| 0.0 |]; [| 3.0 |] ]

let private withStatistic statistic =
    Pipeline.create (cube 1 5.0) (noisy 1.0)
    |> Pipeline.withStatistic (Statistic.custom "own" statistic)
    |> Pipeline.withCalibrationRows 10_000
    |> Pipeline.fit (seed 1)

/// The exact p-value of a count in the Poisson task, for the same statistic.
let private exactPValue =
    let moments = Array.init 60 (fun count -> Catalog.counting.ExactMoments [| float count |])

    fun (count: int) (theta: float) ->
        let statistic n =
            pown ((fst moments[n])[0] - theta) 2 / (snd moments[n]).[0].[0]

        [ 0..59 ]
        |> List.filter (fun n -> statistic n >= statistic count)
        |> List.sumBy (fun n -> Poisson.PMF(theta + 3.0, n))

/// Exact coverage, by summing over the outcomes that a model accepts.
let private exactCoverage level (outcomes: int) (chance: float -> int -> float) (thetas: float[]) model =
    let accepted =
        Model.membership level (Array.map Array.singleton thetas) [ for n in 0..outcomes -> [| float n |] ] model

    thetas
    |> Array.mapi (fun i theta ->
        [ 0..outcomes ] |> List.sumBy (fun n -> if accepted[n].Contains i then chance theta n else 0.0))

[<Tests>]
let tests =
    testList
        "Calibrators"
        [ for calibrator, freedom in
              [ (Calibrator.pinball, 20.0); (Calibrator.forest, 150.0); (Calibrator.monteCarlo, 141.0) ] do
              test $"{calibrator} covers, orders its levels, and saves" {
                  let estimator = shrinking 2.0 1.0

                  let model =
                      Pipeline.create (cube 1 5.0) (noisy 1.0)
                      |> Pipeline.withEstimator estimator
                      |> Pipeline.withCalibrator calibrator
                      |> Pipeline.withCalibrationRows 20_000
                      |> Pipeline.fit (seed 1)

                  expectCoverage freedom 0.9 points (noisy 1.0) model

                  let criticals own =
                      [| for level in Numeric.linspace 0.01 0.999 40 ->
                             (Model.criticalValues level [ [| 1.0 |] ] own).[0].Value |]

                  Expect.isAscending (criticals model) "levels never cross"

                  for critical, level in Array.zip (criticals model) (Numeric.linspace 0.01 0.999 40) do
                      expectNear
                          0.02
                          (1.0 - level)
                          ((model.Learned.Source.At [| [| 1.0 |] |]).[0].Tail critical)
                          "the p-value at the critical value"

                  TableFiles.inFolder (fun path ->
                      ModelFile.save (path "m") model

                      Expect.equal
                          (criticals (ModelFile.loadWith (UserParts.withEstimator estimator UserParts.none) (path "m")))
                          (criticals model)
                          "reloaded")
              }

          test "the χ² approximation says that it has no guarantee" {
              let model = chiSquared (cube 2 5.0) (noisy 1.0) (unbiased (identity 2 1.0))

              // R: qchisq(0.95, 2)
              expectNear
                  1e-6
                  5.991465
                  (Model.test 0.95 [| 0.0; 0.0 |] [| 1.0; 1.0 |] model).CriticalValue
                  "critical value"

              Expect.contains (codes (Model.confidenceSet 0.95 [| 1.0; 1.0 |] model).Warnings) "uncalibrated" "flag"
              expectFailure [ "no uncertainty" ] (fun () -> Model.conservative model)
          }

          test "a user's calibrator gives critical values and p-values" {
              let pooled _ (values: float[]) =
                  let ascending = Array.sort values
                  fun _ level -> Numeric.quantile level ascending

              let model =
                  Pipeline.create (cube 1 5.0) (noisy 1.0)
                  |> Pipeline.withEstimator (unbiased (identity 1 1.0))
                  |> Pipeline.withCalibrator (Calibrator.custom "pooled" pooled)
                  |> Pipeline.fit (seed 1)

              expectCoverage 1.0 0.9 points (noisy 1.0) model

              expectNear
                  (tolerance 0.683 30_000 0.0 1)
                  0.3173
                  (Model.test 0.9 [| 0.0 |] [| 1.0 |] model).PValue
                  "p-value"
          }

          test "Monte Carlo calibration refuses rows that do not repeat" {
              let pipeline =
                  Pipeline.ofSimulations (cube 1 5.0) (uniformRows 1 500 (cube 1 5.0) (noisy 1.0))
                  |> Pipeline.withEstimator (shrinking 2.0 1.0)

              expectFailure [ "fixed points" ] (fun () ->
                  pipeline |> Pipeline.withCalibrator Calibrator.monteCarlo |> Pipeline.fit (seed 1))
          }

          for name, transform in
              [ ("tiny units", (fun t -> 1e-15 * t))
                ("a heavy tail", (fun t -> exp (t * t)))
                ("negative values", (fun t -> 100.0 * log t - 1e4)) ] do
              test $"the default is indifferent to a statistic with {name}" {
                  withStatistic (fun x theta -> transform (abs (0.7 * x[0] - theta[0])))
                  |> expectCoverage 20.0 0.9 points (noisy 1.0)
              }
              |> slow

          test "a statistic that is often exactly 0 covers at levels inside and beyond that atom" {
              let model = withStatistic (fun x theta -> max 0.0 (x[0] - theta[0]))

              for level in [ 0.3; 0.9 ] do
                  for point in Coverage.atPoints (seed 2) 3000 level points (noisy 1.0) model do
                      expectNear
                          (1.5 * tolerance (max level 0.5) 3000 5.0 10_000)
                          (max level 0.5)
                          point.Value
                          $"coverage at {level}"
          }

          test "Poisson intervals agree with the exact Neyman construction" {
              let grid = Numeric.linspace 0.0 15.0 1501

              for level in [ 0.683; 0.95 ] do
                  for count in [ 0; 2; 5; 9; 14; 20 ] do
                      let set = Model.confidenceSet level [| float count |] counting.Value

                      let exact own =
                          grid |> Array.filter (fun theta -> exactPValue count theta > 1.0 - own)

                      // The set holds the exact one, and lies within the exact one at a level raised by its margin.
                      let inner, outer = exact (level - 0.003), exact (level + tolerance level 1_000_000 15.0 20_000)

                      Expect.isTrue
                          (set.Lower[0] <= inner[0] + 0.01 && set.Upper[0] >= Array.last inner - 0.01)
                          $"{set} holds the exact interval for {count}"

                      Expect.isTrue
                          (set.Lower[0] >= outer[0] - 0.01 && set.Upper[0] <= Array.last outer + 0.01)
                          $"{set} is no wider than it need be for {count}"
          }

          test "a Poisson interval is in one piece, and holds all that lies between its ends" {
              for level in [ 0.683; 0.8; 0.9; 0.95; 0.99 ] do
                  for count in 0..20 do
                      let set = Model.confidenceSet level [| float count |] counting.Value
                      Expect.equal set.Pieces 1 $"{set} for {count}"

                      Expect.all
                          (Numeric.linspace set.Lower[0] set.Upper[0] 200).[1..198]
                          (Array.singleton >> set.Contains)
                          $"inside {set}"
          }

          test "with atoms, coverage is at least the level everywhere" {
              for level in [ 0.683; 0.9; 0.95 ] do
                  let coverage =
                      counting.Value
                      |> exactCoverage
                          level
                          59
                          (fun theta n -> Poisson.PMF(theta + 3.0, n))
                          (Numeric.linspace 0.0 15.0 301)

                  // At the tightest of many points, half a standard error may be left over after the allowance.
                  Expect.isGreaterThan
                      (Array.min coverage)
                      (level - tolerance level 1_000_000 15.0 20_000 / 8.0)
                      $"at {level}"
          }

          test "outcomes too many to model one by one still cover" {
              let simulator =
                  Simulator.create (fun random theta -> [| float (Binomial.Sample(random, theta[0], 600)) |])

              let estimator =
                  Estimator.ofMoments "wald" (fun x ->
                      let p = (x[0] + 1.0) / 602.0 in [| p |], [| [| p * (1.0 - p) / 603.0 |] |])

              let model =
                  Pipeline.create (Space.box [ ("p", 0.0, 1.0) ]) simulator
                  |> Pipeline.withEstimator estimator
                  |> Pipeline.fit (seed 1)

              let coverage =
                  model |> exactCoverage 0.9 600 (fun p n -> Binomial.PMF(p, 600, n)) (Numeric.linspace 0.0 1.0 101)

              Expect.isGreaterThan
                  (Array.min coverage)
                  (0.9 - tolerance 0.9 1_000_000 50.0 30_000 / 2.0)
                  "lowest coverage"

              Expect.isLessThan (Array.average coverage) 0.95 "mean coverage"
          }
          |> slow

          test "critical values carry an uncertainty, and the conservative form uses it" {
              let thetas = Numeric.mesh [| Numeric.linspace -10.0 10.0 41 |]

              let plain, careful =
                  Model.criticalValues 0.9 thetas gaussian.Value,
                  Model.criticalValues 0.9 thetas (Model.conservative gaussian.Value)

              // r is normal with mean −θ / √6 and variance 2 / 3, which gives the exact coverage of any critical value.
              let coverage (theta: float[]) (critical: float) =
                  let cdf r =
                      Normal.CDF(-theta[0] / sqrt 6.0, sqrt (2.0 / 3.0), r)

                  cdf (sqrt critical) - cdf -(sqrt critical)

              let share holds =
                  (Array.map2 holds plain careful |> Array.filter id).Length

              Expect.equal
                  (share (fun own upper -> own.Lower < own.Value && own.Value < upper.Value && upper.Value < own.Upper))
                  41
                  "ordered"

              Expect.isGreaterThanOrEqual
                  (share (fun own _ -> coverage own.Theta own.Lower < 0.9 && 0.9 < coverage own.Theta own.Upper))
                  31
                  "the interval holds the truth"

              Expect.isGreaterThanOrEqual
                  (share (fun _ upper -> coverage upper.Theta upper.Value >= 0.9))
                  31
                  "conservative values cover"
          }

          test "critical values are raised only as far as their uncertainty passes the tolerance" {
              let coverage (rows: float) =
                  let own = Null.create Null.standardNormal.Tail Numeric.normalQuantile (fun () -> rows)
                  (allowedFor false own).Critical 0.9

              expectNear 1e-5 (Numeric.normalQuantile 0.9) (coverage 2000.0) "nothing where it is small"

              for rows in [ 50.0; 300.0 ] do
                  let unlucky =
                      coverage rows - Margins.allowing.Allowance * sqrt (Null.scoreVariance (coverage rows) / rows)


                  // The tolerance is turned into standard errors at the level, and those grow with the critical value.
                  let z = Numeric.normalQuantile 0.9
                  let tolerated = z - Numeric.normalQuantile (0.9 - 2.0 * Scan.tolerance 0.9)
                  let least = z - tolerated * sqrt (Null.scoreVariance (coverage rows) / Null.scoreVariance z)
                  expectNear 1e-4 least unlucky $"at worst, with {rows} rows"
          }

          test "an uncertain distribution is moved as far at a low level as at the typical one" {
              let moved (rows: float) (level: float) =
                  let own = Null.create Null.standardNormal.Tail Numeric.normalQuantile (fun () -> rows)

                  (allowedFor false own).Critical level - Numeric.normalQuantile level

              for rows in [ 2.0; 100.0 ] do
                  let error = sqrt (Null.scoreVariance (Numeric.normalQuantile 0.9) / rows)

                  Expect.isGreaterThan
                      (moved rows 0.5)
                      (Margins.allowing.Allowance * error - 0.15)
                      $"with {rows} rows, less the tolerance"
          }

          test "a rare tie does not hide the uncertainty of the other rows" {
              let tied =
                  Statistic.custom "tied" (fun x theta ->
                      if x[1] - theta[1] > 1.5 then
                          0.0
                      else
                          x[0] - theta[0] + 6.0 * sin theta[0] * cos (1.5 * theta[1]))

              let model =
                  Pipeline.create (cube 2 5.0) (noisy 1.0)
                  |> Pipeline.withStatistic tied
                  |> Pipeline.withCalibrationRows 1500
                  |> Pipeline.fit (seed 1)

              Expect.isTrue model.Learned.Source.HasAtoms "the tie is an atom"
              Expect.contains (codes model.Warnings) "uncertain-calibration" "as without the tie"
          }
          |> slow

          test "a calibration whose folds disagree flags its results there, and says by how much" {
              let model =
                  Pipeline.create (cube 2 5.0) (noisy 1.0)
                  |> Pipeline.withStatistic swinging
                  |> Pipeline.withCalibrationRows 1500
                  |> Pipeline.fit (seed 1)

              let flagged (warnings: Warning list) =
                  warnings |> List.filter (fun own -> own.Code = "uncertain-calibration") |> List.exactlyOne

              Expect.stringContains (flagged model.Warnings).Message "% of the space" "the fit says how widely"

              Expect.isMatch
                  (flagged (Model.test 0.9 [| 1.0; 1.0 |] [| 2.0; 1.0 |] model).Warnings).Message
                  @"a 90% set aims at 9\d"
                  "a test"

              flagged (Model.confidenceSet 0.9 [| 2.0; 1.0 |] model).Warnings |> ignore
              Expect.isEmpty plane.Value.Warnings "a calibration that is resolved"

              let points, observed = Numeric.mesh (Array.create 2 (Numeric.linspace -5.0 5.0 21)), [| 2.0; 1.0 |]

              let single =
                  [ for theta in points do
                        let result = Model.test 0.9 theta observed model

                        if result.Covered then
                            yield! result.Warnings |> List.filter (fun own -> own.Code = "uncertain-calibration") ]
                  |> List.sortBy _.Shortfall

              Expect.notEqual single.Head.Message (List.last single).Message "the doubts differ in size"

              Expect.equal
                  (flagged (Model.membership 0.9 points [ observed ] model).[0].Warnings).Message
                  (List.last single).Message
                  "a list of points is flagged once, for its worst"
          }
          |> slow

          test "a set is flagged by its bulk, however many specks of it lie where the calibration is uncertain" {
              // The χ² of two degrees, which is in doubt beyond t1 = 4.
              let at (point: float[]) =
                  Null.create (fun t -> exp (-0.5 * t)) (fun level -> -2.0 * log (1.0 - level)) (fun () ->
                      if point[0] > 4.0 then 25.0 else 1e6)

              let calibrator =
                  Calibrators.plain "known" (fun _ -> LearnedNull.Nothing) (fun _ rows _ ->
                      NullSource.create rows (Array.map at))

              let speckled (x: float[]) (theta: float[]) =
                  min
                      (Statistics.squaredDistance x theta)
                      (100.0 * Statistics.squaredDistance [| 5.0; 5.0 |] [| theta[0]; abs theta[1] |])

              let model =
                  Pipeline.ofSimulations (cube 2 5.0) (uniformRows 1 400 (cube 2 5.0) (noisy 1.0))
                  |> Pipeline.withStatistic (Statistic.custom "speckled" speckled)
                  |> Pipeline.withCalibrator { calibrator with Margins = Margins.allowing }
                  |> Pipeline.fit (seed 1)

              let inside, beside =
                  Model.confidenceSet 0.9 [| 0.0; 0.0 |] model, Model.confidenceSet 0.9 [| 5.0; 0.0 |] model

              Expect.equal inside.Pieces 3 "a disc and two specks"

              Expect.isFalse
                  (List.contains "uncertain-calibration" (codes inside.Warnings))
                  "a fiftieth of it is in doubt"

              Expect.contains (codes beside.Warnings) "uncertain-calibration" "over half of it is"
          }

          test "a calibration that fails on held-out rows says so, and is raised there" {
              // The noise jumps thirtyfold on narrow stripes of one parameter in twelve, which the networks do not find.
              let wide (theta: float[]) =
                  Math.Floor((theta[0] + 5.0) * 6.4) % 7.0 = 3.0

              let striped =
                  Simulator.create (fun random theta ->
                      [| theta[0] + (if wide theta then 3.0 else 0.1) * random.NextNormal() |])

              let onStripe = Array.create 12 (-5.0 + 31.5 / 6.4)

              let covered (choose: Pipeline -> Pipeline) =
                  let model =
                      Pipeline.create (cube 12 5.0) striped
                      |> Pipeline.withStatistic (Statistic.custom "gap" (fun x theta -> abs (x[0] - theta[0])))
                      |> Pipeline.withCalibrationRows 8000
                      |> choose
                      |> Pipeline.fit (seed 1)

                  Expect.contains
                      (codes (Model.test 0.9 onStripe [| 0.0 |] model).Warnings)
                      "poor-calibration"
                      "on the stripe"

                  (Coverage.atPoints (seed 2) 2000 0.9 [ onStripe ] striped model)[0]

              let left, raised = covered (Pipeline.allowing "poor-calibration"), covered id
              Expect.isLessThan left.Upper 0.9 "left as it is, it does fail"
              Expect.isGreaterThan raised.Lower left.Upper "raised critical values cover more"

              // The stripe is a 64th of its axis, and so has 125 of the rows.
              expectNear (tolerance 0.9 2000 64.0 8000) 0.9 raised.Value "coverage with them"
          }
          |> slow ]
