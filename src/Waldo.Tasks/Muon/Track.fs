namespace Waldo.Tasks

open System
open Waldo
open Waldo.Tasks.Detector

/// A muon's way through the calorimeter, and what it lost there.
[<NoEquality; NoComparison>]
type internal Track =
    {
        /// The position in the middle of each layer.
        X: float[]
        Y: float[]
        /// The energy left on the track itself in each layer.
        Local: float[]
        /// The depth, in layers, and the energy of every shower that it started.
        Showers: struct (float * float)[]
        /// The total lost to ionisation, knock-on electrons included.
        Ionisation: float
        /// The total lost to pair production, bremsstrahlung and photonuclear interactions.
        Radiation: float
    }

/// The rates at which a muon loses energy in lead tungstate. v is the fraction of its energy lost in one interaction.
module internal Losses =
    /// The segment of ascending knots that holds a value, and the position in it. Values outside are clamped.
    let private locate (knots: float[]) (value: float) : struct (int * float) =
        let mutable i = 0

        while i < knots.Length - 2 && value > knots[i + 1] do
            i <- i + 1

        struct (i, Numeric.clamp 0.0 1.0 ((value - knots[i]) / (knots[i + 1] - knots[i])))

    let private between (low: float) (high: float) (position: float) : float = low + position * (high - low)

    let private ionisationEnergies = Array.map log [| 100.0; 1000.0; 8000.0 |]
    let private ionisationPerMm = [| 1.62e-3; 1.79e-3; 1.95e-3 |]

    /// The mean loss to ionisation in one layer.
    let ionisation (energy: float) : float =
        let struct (i, position) = locate ionisationEnergies (log energy)
        LayerDepth * between ionisationPerMm[i] ionisationPerMm[i + 1] position

    /// ln v at the threshold of pair production for the most energetic muons.
    let lowestLogFraction: float = log 2.5e-7

    let private pairEnergies = Array.map log [| 100.0; 1000.0; 4000.0; 8000.0 |]

    let private pairFractions =
        Array.append [| lowestLogFraction |] (Array.map log [| 1e-6; 1e-5; 1e-4; 1e-3; 1e-2; 0.1; 0.5; 1.0 |])

    /// Pairs per unit ln v in 2 m, by energy and v, from the cross-sections of the PUMAS library.
    let private pairCounts =
        [| [| 0.0; 0.0; 0.0; 0.98; 1.27; 0.28; 0.0065; 0.00015; 0.0 |]
           [| 0.0; 0.0; 1.56; 2.74; 1.74; 0.33; 0.0088; 0.00025; 0.0 |]
           [| 0.0; 0.73; 3.27; 3.40; 1.84; 0.34; 0.0093; 0.00029; 0.0 |]
           [| 0.0; 1.78; 4.02; 3.59; 1.86; 0.34; 0.0095; 0.00030; 0.0 |] |]

    let private pairs (energy: float) (logFraction: float) : float =
        let struct (row, up) = locate pairEnergies (log energy)
        let struct (column, along) = locate pairFractions logFraction

        let count at =
            between (pairCounts[row][at]) (pairCounts[row + 1][at]) up

        let left, right = count column, count (column + 1)

        // The spectrum falls as a power of v; only at its thresholds does it reach 0.
        if left > 0.0 && right > 0.0 then
            left * (right / left) ** along
        else
            between left right along

    /// The complete-screening spectrum, lowered by Petrukhin and Shestakov's screening function for Z = 74, which
    /// matters below 1 TeV.
    let private bremsstrahlung (energy: float) (v: float) : float =
        let leastTransfer = 0.10566 * 0.10566 * v / (2.0 * energy * (1.0 - v))
        let screening = 1.0 - log (1.0 + 74.2 * leastTransfer / 0.000511) / 7.3
        0.0146 * (1.0 - v + 0.75 * v * v) * max 0.0 screening

    let private photonuclear = 0.002

    /// A bound on `radiative`, for sampling by thinning.
    [<Literal>]
    let HighestRate = 4.05

    /// Radiative interactions per unit ln v in 2 m.
    let radiative (energy: float) (logFraction: float) : float =
        pairs energy logFraction + bremsstrahlung energy (exp logFraction) + photonuclear

module internal Track =
    /// Landau's ξ for one layer: knock-on electrons of energy T arise at the rate ξ (1 - T / Tmax) / T².
    let private xi = 2.14e-3

    /// Knock-on electrons above this energy are drawn one by one; those below are a Gaussian loss.
    let private knockOnCut = 0.01

    /// A muon with less energy stops where it is.
    let private rangeOut = 1.0

    /// Follows a muon of either charge that enters along z within 20 mm of the axis in x and y.
    let simulate (random: Random) (initial: float) : Track =
        let xs, ys, local = Array.zeroCreate Layers, Array.zeroCreate Layers, Array.zeroCreate Layers
        let showers = ResizeArray()
        let charge = if random.NextDouble() < 0.5 then 1.0 else -1.0
        let mutable x = 40.0 * random.NextDouble() - 20.0
        let mutable y = 40.0 * random.NextDouble() - 20.0
        let mutable slopeX = 0.0
        let mutable slopeY = 0.0
        let mutable energy = initial
        let mutable radiation = 0.0

        // Both kinds of interaction are Poisson processes in depth, thinned from a constant rate.
        let gap rate = -log(random.NextDouble()) / rate
        let knockOnRate = xi / knockOnCut
        let radiativeRate = Losses.HighestRate * -Losses.lowestLogFraction * LayerDepth / 2000.0
        let mutable nextKnockOn = gap knockOnRate
        let mutable nextRadiative = gap radiativeRate

        for layer in 0 .. Layers - 1 do
            if energy > rangeOut then
                let scatter = 0.0136 / energy * sqrt (LayerDepth / RadiationLength)
                slopeX <- slopeX + charge * 2.998e-4 * Field * LayerDepth / energy + scatter * random.NextNormal()
                slopeY <- slopeY + scatter * random.NextNormal()
                x <- x + slopeX * LayerDepth
                y <- y + slopeY * LayerDepth

                let hardest = energy * energy / (energy + 10.92)
                let meanOfHard = xi * (log (hardest / knockOnCut) - 1.0 + knockOnCut / hardest)

                local[layer] <-
                    max 0.0 (Losses.ionisation energy - meanOfHard + sqrt (xi * knockOnCut) * random.NextNormal())

                energy <- energy - local[layer]

                while nextKnockOn < float (layer + 1) do
                    let loss = knockOnCut / random.NextDouble()

                    if random.NextDouble() < 1.0 - loss / hardest && loss < energy then
                        showers.Add(struct (nextKnockOn, loss))
                        energy <- energy - loss

                    nextKnockOn <- nextKnockOn + gap knockOnRate

                while nextRadiative < float (layer + 1) do
                    let logFraction = Losses.lowestLogFraction * random.NextDouble()

                    if Losses.HighestRate * random.NextDouble() < Losses.radiative energy logFraction then
                        let loss = energy * exp logFraction
                        showers.Add(struct (nextRadiative, loss))
                        radiation <- radiation + loss
                        energy <- energy - loss

                    nextRadiative <- nextRadiative + gap radiativeRate
            else
                local[layer] <- energy
                energy <- 0.0

            xs[layer] <- x
            ys[layer] <- y

        { X = xs
          Y = ys
          Local = local
          Showers = showers.ToArray()
          Ionisation = initial - energy - radiation
          Radiation = radiation }
