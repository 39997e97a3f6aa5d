module Waldo.Tests.Inference.QuotedTests

open Expecto
open MathNet.Numerics.Distributions
open Waldo
open Waldo.Tasks
open Waldo.Tests
open Waldo.Tests.Models

/// The noise's size is a nuisance about which one draw says almost nothing.
let private unknownNoise =
    Space.box [ ("mu", -10.0, 10.0); ("sigma", 0.5, 2.0) ] |> Space.withNuisance "sigma",
    Simulator.create (fun random theta -> [| theta[0] + theta[1] * random.NextNormal() |])

[<Tests>]
let tests =
    testList
        "Quoted results"
        [ test "on/off intervals for the signal cover at every nuisance value" {
              let task = Catalog.onOff
              let model = Pipeline.create task.Space task.Simulator |> fromRowsAlone |> Searches.small 10_000 8000
              let grid = Numeric.mesh [| Numeric.linspace 0.0 5.0 6; Numeric.linspace 0.6 1.4 5 |]
              Expect.equal model.Names [ "mu" ] "the nuisance is left out"

              for point in Coverage.atPoints (seed 2) 10_000 0.9 grid task.Simulator model do
                  Expect.isGreaterThanOrEqual point.Value 0.88 $"coverage at %A{point.Theta}"
          }

          test "with a barely constrained nuisance the default holds and the hybrid form falls short" {
              let space, simulator = unknownNoise

              let model =
                  Pipeline.create space simulator
                  |> Pipeline.withEstimator (unbiased (identity 1 1.0))
                  |> Pipeline.withCalibrationRows 15_000
                  |> Pipeline.fit (seed 1)

              let hybrid, fresh = Model.hybrid model, uniformRows 3 10_000 space simulator
              expectAtLeast 20.0 0.9 [ [| 0.0; 2.0 |]; [| 6.0; 2.0 |] ] simulator model

              Expect.isLessThan
                  (Coverage.atPoints (seed 2) 3000 0.9 [ [| 0.0; 2.0 |] ] simulator hybrid).[0].Upper
                  0.8
                  "hybrid at the largest noise"

              Expect.isFalse (Coverage.diagnose 0.9 fresh model).IsUnderCovered "the default's verdict"

              Expect.stringContains
                  (Coverage.diagnose 0.9 fresh hybrid).Under.Head.Place
                  "sigma"
                  "the shortfall is placed in the nuisance"

              Expect.contains (codes (Model.confidenceSet 0.9 [| 0.0 |] hybrid).Warnings) "approximate" "labelled"
          }

          test "the worst case is found among many nuisances" {
              let space = List.fold (fun space i -> Space.withNuisance $"t{i}" space) (cube 5 1.0) [ 2..5 ]

              let simulator =
                  Simulator.create (fun random theta ->
                      [| theta[0] + 0.1 * exp (0.3 * (theta[1] - theta[2] + theta[3] - theta[4])) * random.NextNormal() |])

              let model =
                  Pipeline.create space simulator
                  |> Pipeline.withEstimator (unbiased (identity 1 0.01))
                  |> Pipeline.withWorstCase
                  |> Pipeline.fit (seed 1)

              expectAtLeast 100.0 0.9 [ [| 0.0; 1.0; -1.0; 1.0; -1.0 |] ] simulator model
          }

          test "a parameter's own interval covers, and is narrower than the joint set's projection" {
              let own = Model.forParameter "t2" plane.Value
              expectAtLeast 10.0 0.9 (Numeric.mesh (Array.create 2 [| -5.0; 0.0; 3.0 |])) (noisy 1.0) own

              let single, joint =
                  Model.confidenceSet 0.9 [| 0.5; 0.5 |] own, Model.confidenceSet 0.9 [| 0.5; 0.5 |] plane.Value

              Expect.isLessThan single.Size (joint.Upper[1] - joint.Lower[1]) "width"
          }

          test "the estimate undoes the prior's pull, where the peak does not" {
              let set = Model.confidenceSet 0.683 [| 7.5 |] gaussian.Value
              expectNear 1e-9 5.0 set.Peak[0] "the posterior mean"

              // A median from the 2,000 rows nearby has a standard error of 1.25 / √2000.
              expectNear 0.12 7.5 set.Estimate[0] "the median-unbiased estimate"
              Expect.isMatch set.Text @"^7\.\d+ \+\d\.\d+ −\d\.\d+ \(68\.3%\)$" "quoted"
              let curve = (Model.pValues [ [| 3.0 |]; [| 5.0 |]; [| 9.0 |] ] [| 7.5 |] gaussian.Value).PValues

              // At θ = 3 and at θ = 9 the observed error is 1.5 deviations beyond its mean.
              Array.iter2
                  (fun exact p -> expectNear (tolerance 0.0668 1_000_000 10.0 20_000) exact p "the confidence curve")
                  [| 0.0668; 1.0; 0.0668 |]
                  curve
          }

          test "upper limits for Poisson(θ + 3) agree with the exact construction" {
              for count in [ 1; 2; 3; 5; 8 ] do
                  let set =
                      Model.upperLimit counting.Value.Names.Head counting.Value
                      |> Model.confidenceSet 0.95 [| float count |]

                  // The exact limit at level L solves P(N ≤ count) = 1 − L. The margin for atoms may only raise it.
                  let exact level =
                      0.5 * ChiSquared.InvCDF(float (2 * count + 2), level) - 3.0

                  Expect.isGreaterThanOrEqual set.Upper[0] (exact 0.945) $"{count} counts"

                  Expect.isLessThanOrEqual
                      set.Upper[0]
                      (exact (0.95 + tolerance 0.95 1_000_000 15.0 20_000))
                      $"{count} counts"

                  Expect.equal set.Lower[0] 0.0 "it starts at the bound"
          }

          test "limits for a Gaussian bounded at 0 agree with the exact construction" {
              let model =
                  Pipeline.create (Space.box [ ("mu", 0.0, 10.0) ]) (noisy 1.0)
                  |> Pipeline.withTrainingRows 10_000
                  |> Pipeline.withLimits
                  |> Pipeline.fit (seed 1)

              // A 95% quantile from rows / 12 rows has a standard error of 2.1 / √2500.
              for x in [ -1.0; 0.0; 1.0; 3.0; 5.0 ] do
                  expectNear
                      0.17
                      (x + 1.645)
                      (Model.upperLimit "mu" model |> Model.confidenceSet 0.95 [| x |]).Upper[0]
                      $"upper limit at {x}"

              let lower = Model.lowerLimit "mu" model |> Model.confidenceSet 0.95 [| 4.0 |]
              expectNear 0.17 (4.0 - 1.645) lower.Lower[0] "lower limit"
              Expect.stringStarts lower.Text "≥ 2." "quoted"

              Expect.isTrue
                  (Model.upperLimit "mu" model |> Model.confidenceSet 0.95 [| -2.5 |]).IsEmpty
                  "far below the bound the exact set is empty too"
          }

          test "ten-parameter projections match a brute-force search" {
              let model, x = tenParameters.Value, Array.init 10 (fun i -> 0.02 * float i)
              let set, random = Model.confidenceSet 0.3 x model, Seed.random (seed 3)

              // A plain random search that keeps any accepted point further along the axis.
              let search axis sign =
                  (set.Peak, seq { 0..249 })
                  ||> Seq.fold (fun best round ->
                      let step = 0.25 * 0.985 ** float round

                      let trials =
                          Array.init 30 (fun _ ->
                              best
                              |> Array.map (fun value -> Numeric.clamp -1.0 1.0 (value + step * random.NextNormal())))

                      let accepted =
                          Array.zip trials ((Model.membership 0.3 trials [ x ] model).[0].ToArray())
                          |> Array.filter snd
                          |> Array.map fst

                      Array.append [| best |] accepted |> Array.maxBy (fun theta -> sign * theta[axis]))

              for axis in [ 0; 9 ] do
                  expectNear 0.04 (search axis -1.0).[axis] set.Lower[axis] "lower"
                  expectNear 0.04 (search axis 1.0).[axis] set.Upper[axis] "upper"
          }

          test "next parameters go where calibration is missing, and adaptive rounds keep to the budget" {
              let space = cube 1 10.0
              let narrow = Simulator.run (seed 1) 3000 space (Prior.uniform -10.0 4.0) (noisy 1.0)

              let model =
                  Pipeline.ofSimulations space narrow
                  |> Pipeline.withEstimator (shrinking 2.0 1.0)
                  |> Pipeline.fit (seed 1)

              let beyond = Model.nextParameters (seed 2) 500 model |> Array.filter (fun theta -> theta[0] > 4.0)
              Expect.isGreaterThan beyond.Length 300 "a uniform sample would put 150 there"

              let adaptive =
                  exactPipeline Catalog.gaussian 4000 |> Pipeline.withAdaptiveRounds 2 |> Pipeline.fit (seed 1)

              Expect.equal adaptive.CalibrationRows 4000 "budget"
              expectCoverage 10.0 0.9 [ [| -9.0 |]; [| 0.0 |] ] Catalog.gaussian.Simulator adaptive
          } ]
