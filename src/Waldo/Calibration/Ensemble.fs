namespace Waldo

open System

/// The default calibrator's distribution for a continuous statistic: a weighted average of experts, in which the folds
/// of one route count equally.
module internal Ensemble =
    /// The plain mean of the folds, for use while their agreement is not yet known.
    let untested: Agreement = { TypicalRows = nan; Exposure = 0.0; Order = 1 }

    let root (exponent: float) (t: float) : float =
        if exponent = 1.0 then t else Math.CopySign(abs t ** exponent, t)

    let warped (scale: Scale) (t: float) : float =
        Warp.apply scale.Warp (root scale.Exponent t)

    let private unwarped (scale: Scale) (y: float) : float =
        root (1.0 / scale.Exponent) (Warp.undo scale.Warp y)

    /// The mixture of experts at one point. Forecasts are ordered by route, then fold.
    [<Sealed>]
    type Mixture(scale: Scale, weights: float[], forecasts: Forecast[], agreement: Agreement, position: float[]) =
        inherit Null()
        let folds = forecasts.Length / weights.Length

        let foldTail (t: float) (y: float) (fold: int) =
            let mutable sum = 0.0

            for route in 0 .. weights.Length - 1 do
                sum <- sum + weights[route] * Expert.tail &forecasts[route * folds + fold] t y

            sum

        let tail (t: float) (y: float) =
            let mutable sum = 0.0

            for fold in 0 .. folds - 1 do
                sum <-
                    sum
                    + (if agreement.Order = 1 then
                           foldTail t y fold
                       else
                           pown (foldTail t y fold) agreement.Order)

            let mean = sum / float folds
            min 1.0 (if agreement.Order = 1 then mean else mean ** (1.0 / float agreement.Order))

        let guess (z: float) =
            warped scale (Expert.guess (unwarped scale) forecasts[0] z)

        let quantile (level: float) =
            let z = Numeric.normalQuantile level
            let start = guess z
            let step = max 1e-9 (guess (max z 0.0 + 0.3) - guess (max z 0.0))

            Search.lastNonNegative (1e-7 * step) (fun y -> z - Null.score (tail (unwarped scale y) y)) start step
            |> unwarped scale

        let localRows () =
            [| quantile 0.68; quantile 0.93 |]
            |> Array.map (fun t -> Array.init folds (foldTail t (warped scale t)))
            |> Null.jackknifeRows

        // No place counts as worse than where two faces meet.
        let effective =
            lazy
                (let near (product: float) (u: float) =
                    product * (1.0 + agreement.Exposure * exp (-30.0 * min u (1.0 - u)))

                 Null.blendedRows agreement.TypicalRows (localRows ())
                 / min (pown (1.0 + agreement.Exposure) 2) (Array.fold near 1.0 position))

        /// The effective rows by the folds' disagreement here alone.
        member _.LocalRows: float = localRows ()

        override _.Tail t = tail t (warped scale t)

        override _.Quantile level = quantile level
        override _.EffectiveRows = effective.Value

    let mixtures (domain: Domain) (fitted: EnsembleFit) : float[][] -> Mixture[] =
        let models = fitted.Experts |> Array.map (Expert.build domain.FeatureCount)

        fun points ->
            let positions = Array.map domain.ToUnit points
            let features = Array.map domain.Features.Of positions
            let forecasts = models |> Array.map (fun model -> model features)

            Array.init points.Length (fun row ->
                let own = forecasts |> Array.map (fun all -> all[row])
                Mixture(fitted.Scale, fitted.RouteWeights, own, fitted.Agreement, positions[row]))

    let nulls (domain: Domain) (fitted: EnsembleFit) : float[][] -> Null[] =
        mixtures domain fitted >> Array.map (fun own -> own :> Null)
