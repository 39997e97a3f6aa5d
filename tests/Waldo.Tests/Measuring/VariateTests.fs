module Waldo.Tests.Measuring.VariateTests

open System
open Expecto
open Waldo
open Waldo.Tests.Models

[<Tests>]
let variates =
    testList
        "Variates have the moments that their arguments state"
        [ for name, mean, variance, draw in
              [ "exponential", 3.0, 9.0, (fun (random: Random) -> random.NextExponential 3.0)
                "gamma", 6.0, 18.0, (fun random -> random.NextGamma(2.0, 3.0))
                "beta", 0.25, 0.0375, (fun random -> random.NextBeta(1.0, 3.0))
                "Student's t", 0.0, 1.25, (fun random -> random.NextStudentT 10.0)
                "binomial", 6.0, 4.2, (fun random -> float (random.NextBinomial(20, 0.3)))
                "binomial of a billion trials",
                3e8,
                2.1e8,
                (fun random -> float (random.NextBinomial(1_000_000_000, 0.3)))
                "binomial of rare successes", 2.0, 1.996, (fun random -> float (random.NextBinomial(1000, 0.002))) ] ->
              test name {
                  let random, count = Seed.random (seed 1), 40_000.0
                  let found, deviation = Numeric.meanAndDeviation (Array.init (int count) (fun _ -> draw random))
                  expectNear (4.0 * sqrt (variance / count)) mean found "the mean"
                  // No kurtosis here is above the exponential's 9.
                  expectNear (4.0 * variance * sqrt (8.0 / count)) variance (deviation * deviation) "the variance"
              } ]
