/// Models with statistics that are known in closed form, and calibrations that are of no use.
module Waldo.Tests.Statistics

open System
open Waldo
open Waldo.Tests.Models

/// A model whose learned critical value is the same everywhere and at every level.
let careless (critical: float) (space: Space) (simulator: Simulator) (statistic: float[] -> float[] -> float) =
    Pipeline.ofSimulations space (uniformRows 1 400 space simulator)
    |> Pipeline.withStatistic (Statistic.custom "own" statistic)
    |> Pipeline.withCalibrator (Calibrator.custom "constant" (fun _ _ _ _ -> critical))
    |> Pipeline.allowing "poor-calibration"
    |> Pipeline.fit (seed 1)

let withToys (count: int) (simulator: Simulator) (model: Model) =
    Model.guaranteed (Toys.create simulator |> Toys.withSimulations count) model

let squaredDistance (x: float[]) (theta: float[]) = MathNet.Numerics.Distance.SSD(x, theta)

/// The likelihood ratio of x ~ N(μ, 1) with μ ≥ 0.
let boundedMean =
    lazy
        (careless 2.0 (Space.box [ ("mu", 0.0, 10.0) ]) (noisy 1.0) (fun x theta ->
            pown (x[0] - theta[0]) 2 - pown (min 0.0 x[0]) 2))

let poisson (background: float) =
    Simulator.create (fun (random: Random) theta -> [| float (random.NextPoisson(theta[0] + background)) |])

/// The likelihood ratio of n ~ Poisson(μ + b) with μ ≥ 0. It is kept finite where the count is impossible.
let poissonRatio (background: float) (x: float[]) (theta: float[]) =
    let logChance (mean: float) =
        (if x[0] = 0.0 then 0.0 else x[0] * log (max 1e-300 mean)) - mean

    2.0 * (logChance (max background x[0]) - logChance (theta[0] + background))
