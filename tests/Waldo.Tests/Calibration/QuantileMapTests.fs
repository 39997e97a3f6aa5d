module Waldo.Tests.Calibration.QuantileMapTests

open System
open Expecto
open Waldo
open Waldo.Tests.Models

let private domain: Domain =
    { Axes = (Space.box [ ("u", 0.0, 1.0) ]).AxisArray
      Features = PointFeatures.current
      Degrees = 0
      Tails = Tails.Plain
      Evaluator = Evaluator.create id (fun _ _ -> [||])
      Evaluate = fun _ _ -> [||] }

/// The map of 31 toys at each of 4,000 points, from an emulator whose members err by `error`, up or down.
let private mapOf (error: float -> float) (draw: Random -> float -> float) =
    let random, ranks = Seed.random (seed 1), [| 2; 7; 13; 18; 22; 25; 29; 30; 31 |]

    let point (number: int) =
        let u, isHeld = random.NextDouble(), number % 5 = 0
        let shift = if isHeld then error u * float (2 * (number % 2) - 1) else 0.0
        let values = Numeric.sorted (Array.init 31 (fun _ -> draw random u + shift))

        { Theta = [| u |]
          Quantiles = ranks |> Array.map (fun rank -> values[rank - 1])
          IsHeld = isHeld }

    let rows: CalibrationRows =
        { Domain = domain
          Points = [||]
          Values = [||]
          Summaries = [||]
          Residuals = [||]
          StandIn = StandIn.Nothing
          Siblings = 1
          Seed = seed 2
          Control = Control.silent }

    let at =
        QuantileMap.fit
            rows
            { Toys = 31
              Ranks = ranks
              Found = Array.init 4000 point
              IsRough = false }
        |> QuantileMap.build domain

    fun (u: float) -> (at [| [| u |] |])[0]

let private places = Numeric.linspace 0.01 0.99 50

[<Tests>]
let tests =
    testList
        "Calibration.Quantile map"
        [ test "few toys at each point give unbiased levels, and the emulator's error is found where it lies" {
              let at = mapOf (fun u -> if u > 0.5 then 0.3 else 0.0) (fun random u -> 2.0 * u + random.NextNormal())

              // A median of order statistics has about 1.6 times the variance of a quantile of all 99,200 toys that train.
              for level in [ 0.683; 0.95 ] do
                  let mean = places |> Array.averageBy (fun u -> Numeric.normalCdf ((at u).Quantile level - 2.0 * u))
                  expectNear (tolerance level 99_200 0.6 99_200) level mean "the mean coverage"

              let deviation (u: float) =
                  sqrt (Null.scoreVariance (Numeric.normalQuantile 0.9) / (at u).EffectiveRows)

              expectNear 0.06 0.3 (deviation 0.8) "the stated error"
              Expect.isLessThan (deviation 0.2) 0.1 "where the emulator is right"
          }

          test "a steep change is called uncertain, though the members agree on it and the network follows it" {
              let at = mapOf (fun _ -> 0.0) (fun random u -> 4.0 * tanh ((u - 0.5) / 0.03) + random.NextNormal())
              let doubtful = [ 0.2; 0.5; 0.8 ] |> List.map (at >> Margins.isDoubtful Margins.allowing)
              Expect.equal doubtful [ false; true; false ] "below, on and above it"
          }

          test "a cliff that the network cannot follow is called uncertain" {
              // Half of the toys pile up at a value that swings hundreds of times along the axis.
              let at =
                  mapOf (fun _ -> 0.0) (fun random u ->
                      if random.Next 2 = 0 then
                          1.0 + 0.05 * sin (3000.0 * u) + 1e-3 * random.NextNormal()
                      else
                          random.NextNormal())

              let flagged = places |> Array.filter (fun u -> Margins.isDoubtful Margins.allowing (at u))
              Expect.isGreaterThan flagged.Length 44 "of fifty places"
          }

          test "a place where the statistic is constant is uncertain, but not without limit" {
              // Boosted trees give one answer for all data beyond their training prior.
              let at = mapOf (fun _ -> 0.0) (fun random u -> if u > 0.5 then 4.0 * u else random.NextNormal())

              for u in [ 0.6; 0.75; 0.9 ] do
                  Expect.isNonEmpty (Margins.doubts Margins.allowing 0.9 (at u)) $"the warning at {u}"

                  // A squared error is capped at a half, which leaves about six rows, and its trend is rough.
                  Expect.isGreaterThan (at u).EffectiveRows 2.0 $"the rows at {u}"

              Expect.isEmpty (Margins.doubts Margins.allowing 0.9 (at 0.1)) "far from there"
          }

          test "one hopeless place does not make a typical one so" {
              let local = Array.append [| 1e-6 |] (Array.create 999 1000.0)
              expectNear 1e-9 (1000.0 / (0.999 + 1.0 / 25.0)) (Null.typicalRows infinity local) "the typical rows"
          }

          test "a statistic that is never negative is never rejected at 0" {
              let scale = Ensemble.scaleOf [| for i in 0..999 -> float i |]
              let own = Knots(scale, [| -1.0; 1.0 |], [| -9.0; -8.0 |], 1000.0).CorrectedBy Null.standardNormal
              Expect.equal (own.Tail 0.0, own.Critical 0.683) (1.0, 0.0) "the p-value and the critical value"
          } ]
