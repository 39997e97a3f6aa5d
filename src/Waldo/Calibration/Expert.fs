namespace Waldo

open System
open Waldo.Neural

/// What an expert models.
type internal Route =
    /// The warped statistic itself, which works for any statistic.
    | Scalar
    /// The whitened error r, of which the statistic is |r|². A vector says more about each row than its length does,
    /// and its mean stays smooth where the distribution of its length bends sharply.
    | Vector

/// One expert's distribution at one point: a mixture of normals for (g(t) − Centre) / Spread. For a scalar expert g
/// is the warp. For a vector expert it is a power of t, and in one dimension both signs of √t count.
[<Struct; NoEquality; NoComparison>]
type internal Opinion =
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
    let private standardise (route: Route) (pivot: float[]) : Opinion =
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
    let private transform (opinion: inref<Opinion>) (t: float) (warped: float) : float =
        if opinion.Power = 0.0 then warped
        elif t <= 0.0 then (if opinion.Folded then 0.0 else -infinity)
        elif opinion.Folded then sqrt t
        else (t / opinion.Unit) ** opinion.Power

    let tail (opinion: inref<Opinion>) (t: float) (warped: float) : float =
        let value, mixture, count = transform &opinion t warped, opinion.Mixture, Shape.Components
        let mutable sum, total = 0.0, 0.0

        for k in 0 .. count - 1 do
            let mean, scale =
                opinion.Centre + opinion.Spread * mixture[count + k], opinion.Spread * mixture[2 * count + k]

            let mirrored =
                if opinion.Folded && value + mean < 9.0 * scale then
                    Numeric.quickNormalCdf ((-value - mean) / scale)
                else
                    0.0

            sum <- sum + mixture[k] * (Numeric.quickNormalCdf ((mean - value) / scale) + mirrored)
            total <- total + mixture[k]

        sum / total

    /// Roughly the statistic at normal score z, as a place to start a search.
    let guess (unwarp: float -> float) (opinion: Opinion) (z: float) : float =
        if opinion.Power = 0.0 then
            unwarp (opinion.Centre + opinion.Spread * z)
        else
            opinion.Unit
            * max (0.1 * opinion.Spread) (abs opinion.Centre + opinion.Spread * z) ** (1.0 / opinion.Power)

    /// The shape may depend on the pivot as well as the point: a few numbers often say more than many coordinates.
    let private describe (opinion: Opinion) : float[] =
        let signal =
            if opinion.Power = 0.0 || opinion.Folded then
                opinion.Centre / opinion.Spread
            else
                1.0 / opinion.Spread

        [| Math.Asinh signal; log opinion.Spread + opinion.Power * log opinion.Unit |]

    let private shapeInputs (units: Units) (features: float32[]) (opinion: Opinion) : float32[] =
        let summary =
            Units.apply units (describe opinion)
            |> Array.map (fun value -> float32 (1.5 * Numeric.clamp -6.0 6.0 value))

        Array.append (Array.map ((*) 0.2f) features) summary

    /// `responses` are the warped statistics or the whitened errors, by route.
    let fit
        (effort: Effort)
        (settings: int -> Training)
        (seed: Seed)
        (route: Route)
        (evidence: Evidence)
        (features: float32[][])
        (responses: float[][])
        (fold: int[] * int[])
        : Part =
        let pivot =
            Pivot.fit effort (settings 0) (Seed.split 0 seed) evidence.Setting.Axes.Length features responses fold

        let opinions = Pivot.restore features[0].Length pivot features |> Array.map (standardise route)
        let fitted = Units.fit (Numeric.thin 5000 opinions |> Array.map describe)
        let units = { fitted with Stretch = Array.map (max 0.3) fitted.Stretch }

        let scores =
            opinions
            |> Array.mapi (fun row opinion ->
                let value =
                    if responses[row].Length = 1 then
                        responses[row][0]
                    else
                        (evidence.Values[row] / opinion.Unit) ** opinion.Power

                (value - opinion.Centre) / opinion.Spread)

        let shape =
            Shape.fit
                effort
                (settings 1)
                (Seed.split 1 seed)
                opinions[0].Folded
                (Array.map2 (shapeInputs units) features opinions)
                scores
                fold

        Part.create
            (if route = Scalar then "scalar" else "vector")
            ([ "pivot", Datum.part pivot; "shape", Datum.part shape ] @ Units.save units)

    let restore (features: int) (part: Part) : float32[][] -> Opinion[] =
        let route, units = (if part.Kind = "scalar" then Scalar else Vector), Units.load part

        let pivot, shape =
            Pivot.restore features (Part.part "pivot" part), Shape.restore (features + 2) (Part.part "shape" part)

        fun rows ->
            let opinions = pivot rows |> Array.map (standardise route)

            shape (Array.map2 (shapeInputs units) rows opinions)
            |> Array.map2 (fun opinion mixture -> { opinion with Mixture = mixture }) opinions
