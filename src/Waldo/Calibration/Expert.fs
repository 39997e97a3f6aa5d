namespace Waldo

open System
open Waldo.Neural

/// One expert's distribution at one point: a mixture of normals for (g(t) − Centre) / Spread. For a scalar expert g
/// is the warp. For a vector expert it is a power of t, and in one dimension both signs of √t count.
[<Struct; NoEquality; NoComparison>]
type internal Forecast =
    {
        /// 0 for a scalar expert.
        Power: float
        /// Divides t before the power is taken.
        Unit: float
        Folded: bool
        Centre: float
        Spread: float
        Mixture: float[]
    }

/// One model of the statistic's distribution: a pivot that standardises it, and the shape of what is left.
module internal Expert =
    /// For r with independent normal coordinates, a power of |r|² is close to normal (Jensen and Solomon, "A Gaussian
    /// approximation to the distribution of a definite quadratic form", 1972). The power follows from the cumulants.
    let private standardise (route: Route) (pivot: float[]) : Forecast =
        let q = pivot.Length / 2

        if q = 1 then
            { Power = (if route = Scalar then 0.0 else 0.5)
              Unit = 1.0
              Folded = (route = Vector)
              Centre = pivot[0]
              Spread = pivot[1]
              Mixture = [||] }
        else
            let mutable first, second, third = 0.0, 0.0, 0.0
            let total = Numeric.dot pivot pivot

            for i in 0 .. q - 1 do
                let shift, variance = pivot[i] * pivot[i] / total, pivot[q + i] * pivot[q + i] / total
                first <- first + variance + shift
                second <- second + variance * (variance + 2.0 * shift)
                third <- third + variance * variance * (variance + 3.0 * shift)

            let power = Numeric.clamp 0.2 0.5 (1.0 - 2.0 * first * third / (3.0 * second * second))

            { Power = power
              Unit = total
              Folded = false
              Centre = 1.0 + second * power * (power - 1.0)
              Spread = power * sqrt (2.0 * second)
              Mixture = [||] }

    /// g(t), given t and its warped value.
    let private transform (forecast: inref<Forecast>) (t: float) (warped: float) : float =
        if forecast.Power = 0.0 then warped
        elif t <= 0.0 then (if forecast.Folded then 0.0 else -infinity)
        elif forecast.Folded then sqrt t
        else (t / forecast.Unit) ** forecast.Power

    let tail (forecast: inref<Forecast>) (t: float) (warped: float) : float =
        let value, mixture, count = transform &forecast t warped, forecast.Mixture, Shape.Components

        let above, below =
            (value - forecast.Centre) / forecast.Spread, (-value - forecast.Centre) / forecast.Spread

        let table = Numeric.normalTable
        let mutable sum, total = 0.0, 0.0

        for k in 0 .. count - 1 do
            let mean, shrink = mixture[count + k], mixture[2 * count + k]

            let mirrored =
                if forecast.Folded then
                    Numeric.tabulatedCdf table ((below - mean) * shrink)
                else
                    0.0

            sum <- sum + mixture[k] * (Numeric.tabulatedCdf table ((mean - above) * shrink) + mirrored)
            total <- total + mixture[k]

        sum / total

    /// Roughly the statistic at normal score z, as a place to start a search.
    let guess (unwarp: float -> float) (forecast: Forecast) (z: float) : float =
        if forecast.Power = 0.0 then
            unwarp (forecast.Centre + forecast.Spread * z)
        else
            forecast.Unit
            * max (0.1 * forecast.Spread) (abs forecast.Centre + forecast.Spread * z) ** (1.0 / forecast.Power)

    /// The shape may depend on the pivot as well as the point: a few numbers often say more than many coordinates.
    let private describe (forecast: Forecast) : float[] =
        let signal =
            if forecast.Power = 0.0 || forecast.Folded then
                forecast.Centre / forecast.Spread
            else
                1.0 / forecast.Spread

        [| Math.Asinh signal; log forecast.Spread + forecast.Power * log forecast.Unit |]

    let private shapeInputs (units: Units) (features: float32[]) (forecast: Forecast) : float32[] =
        let inputs, summary = Array.zeroCreate (features.Length + 2), describe forecast

        for i in 0 .. features.Length - 1 do
            inputs[i] <- 0.2f * features[i]

        for i in 0..1 do
            inputs[features.Length + i] <-
                float32 (1.5 * Numeric.clamp -6.0 6.0 ((summary[i] - units.Shift[i]) / units.Stretch[i]))

        inputs

    /// `responses` are the warped statistics or the whitened errors, by route.
    let fit
        (settings: int -> Training)
        (seed: Seed)
        (route: Route)
        (given: CalibrationRows)
        (features: float32[][])
        (responses: float[][])
        (fold: int[] * int[])
        : ExpertFit =
        let pivotSeed, shapeSeed = Seed.split 0 seed, Seed.split 1 seed

        let pivot = Pivot.fit (settings 0) pivotSeed given.Domain.Axes.Length features responses fold

        let forecasts = Pivot.build features[0].Length pivot features |> Array.map (standardise route)
        let fitted = Units.fit (Numeric.thin 5000 forecasts |> Array.map describe)
        let units = { fitted with Stretch = Array.map (max 0.3) fitted.Stretch }

        let scores =
            forecasts
            |> Array.mapi (fun row forecast ->
                let value =
                    if responses[row].Length = 1 then
                        responses[row][0]
                    else
                        (given.Values[row] / forecast.Unit) ** forecast.Power

                (value - forecast.Centre) / forecast.Spread)

        let shape =
            Shape.fit
                (settings 1)
                shapeSeed
                (forecasts[0].Folded || not given.Domain.Tails.IsPlain)
                (Array.map2 (shapeInputs units) features forecasts)
                scores
                fold

        { Route = route; Pivot = pivot; Shape = shape; PivotUnits = units }

    let build (features: int) (fitted: ExpertFit) : float32[][] -> Forecast[] =
        let route, units = fitted.Route, fitted.PivotUnits
        let pivot, shape = Pivot.build features fitted.Pivot, Shape.build (features + 2) fitted.Shape

        fun rows ->
            let forecasts = pivot rows |> Array.map (standardise route)

            shape rows.Length (fun row -> shapeInputs units rows[row] forecasts[row])
            |> Array.map2 (fun forecast mixture -> { forecast with Mixture = mixture }) forecasts
