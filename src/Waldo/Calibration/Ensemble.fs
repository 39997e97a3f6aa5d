namespace Waldo

open System

/// The default calibrator's distribution for a continuous statistic: a weighted average of experts, in which the folds
/// of one route count equally.
module internal Ensemble =
    /// The plain mean of the folds, for use while their agreement is not yet known.
    let untested: Agreement = { TypicalRows = nan; Exposure = 0.0 }

    let private root (exponent: float) (t: float) : float =
        if exponent = 1.0 then t
        elif exponent = 0.5 then Math.CopySign(sqrt (abs t), t)
        elif exponent = 2.0 then t * abs t
        else Math.CopySign(abs t ** exponent, t)

    let warped (scale: Scale) (t: float) : float =
        Warp.apply scale.Warp (root scale.Exponent t)

    /// The scale on which values of a statistic look most normal.
    let scaleOf (values: float[]) : Scale =
        let exponent = if Array.min values >= 0.0 then 0.5 else 1.0

        { Exponent = exponent
          Warp = Warp.fit (Array.map (root exponent) values) }

    let unwarped (scale: Scale) (y: float) : float =
        root (1.0 / scale.Exponent) (Warp.undo scale.Warp y)

    /// The normal scores, of the levels 68% and 93%, at which the folds are compared, and how nearly those are met.
    [<Literal>]
    let private LowProbe = 0.4677

    [<Literal>]
    let private HighProbe = 1.4758

    [<Literal>]
    let private ProbePrecision = 0.004

    /// The factor on the variance of fits at a position, near whose faces they all err alike.
    let exposed (agreement: Agreement) (axes: Axis[]) (position: float[]) : float =
        Faces.exposure (agreement.Exposure, 30.0) axes position

    /// The mixture of experts at one point. Forecasts are ordered by route, then fold.
    [<Sealed>]
    type Mixture
        (scale: Scale, weights: float[], forecasts: Forecast[], agreement: Agreement, axes: Axis[], position: float[]) =
        inherit Null()
        let folds = forecasts.Length / weights.Length

        let foldTail (t: float) (y: float) (fold: int) =
            let mutable sum = 0.0

            for route in 0 .. weights.Length - 1 do
                sum <- sum + weights[route] * Expert.tail &forecasts[route * folds + fold] t y

            sum

        /// Also leaves each fold's own tail in `each`, unless that is empty.
        let tail (each: float[]) (t: float) (y: float) =
            let mutable sum = 0.0

            for fold in 0 .. folds - 1 do
                let own = foldTail t y fold
                sum <- sum + own

                if each.Length > 0 then
                    each[fold] <- own

            min 1.0 (sum / float folds)

        let score (each: float[]) (y: float) =
            Null.score (tail each (unwarped scale y) y)

        let guess (z: float) =
            warped scale (Expert.guess (unwarped scale) forecasts[0] z)

        /// The warped statistic at a normal score, from a start and the distance that one unit of the score takes there.
        let solve (each: float[]) (precision: float) (z: float) (start: float, stride: float) =
            match Search.secant precision (fun y -> z - score each y) start stride with
            | ValueSome y -> y
            | ValueNone -> Search.lastNonNegative (1e-8 * stride) (fun y -> z - score each y) start (0.3 * stride)

        /// The warped statistic at the two probed scores, and the folds' tails there.
        let probes =
            lazy
                (let tails, first = Array.init 2 (fun _ -> Array.zeroCreate folds), guess LowProbe
                 let stride = max 1e-9 ((guess HighProbe - first) / (HighProbe - LowProbe))
                 let low = solve tails[0] ProbePrecision LowProbe (first, stride)
                 low, solve tails[1] ProbePrecision HighProbe (low + stride * (HighProbe - LowProbe), stride), tails)

        let quantile (level: float) =
            let z, (low, high, _) = Numeric.normalQuantile level, probes.Value
            let stride = max 1e-9 ((high - low) / (HighProbe - LowProbe))
            solve [||] 1e-5 z (low + stride * (z - LowProbe), stride) |> unwarped scale

        let localRows () =
            let _, _, tails = probes.Value
            Null.jackknifeRows tails

        let effective =
            lazy (Null.blendedRows agreement.TypicalRows (localRows ()) / exposed agreement axes position)

        /// The effective rows by the folds' disagreement here alone.
        member _.LocalRows: float = localRows ()

        override _.Tail t = tail [||] t (warped scale t)
        override _.IsSmooth = true

        override _.Quantile level = quantile level
        override _.EffectiveRows = effective.Value

    let mixtures (domain: Domain) (fitted: EnsembleFit) : float[][] -> Mixture[] =
        let models = fitted.Experts |> Array.map (Expert.build domain.FeatureCount)

        fun points ->
            let positions = Array.map domain.ToUnit points
            let features = Array.map (domain.Features.Of domain.Axes) positions
            let forecasts = models |> Array.map (fun model -> model features)

            Array.init points.Length (fun row ->
                let own = forecasts |> Array.map (fun all -> all[row])
                Mixture(fitted.Scale, fitted.RouteWeights, own, fitted.Agreement, domain.Axes, positions[row]))

    let nulls (domain: Domain) (fitted: EnsembleFit) : float[][] -> Null[] =
        mixtures domain fitted >> Array.map (fun own -> own :> Null)
