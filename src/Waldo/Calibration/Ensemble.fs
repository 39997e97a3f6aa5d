namespace Waldo

open System

/// The statistic on the scale that scalar experts model: a signed power, then a warp.
type internal Scale = { Exponent: float; Warp: Warp }

/// How far the folds agree over the whole space.
type internal Trust =
    {
        /// The effective rows at a typical point.
        TypicalRows: float
        /// The order of the power mean of the folds' tails. Above 1 it leans towards the highest: hardly at all where
        /// they agree, and most where they do not. Like each tail, it falls as the statistic rises.
        Order: int
    }

/// The default calibrator's distribution for a continuous statistic: a weighted average of experts, in which the folds
/// of one route count equally.
module internal Ensemble =
    /// The plain mean of the folds, for use while their agreement is not yet known.
    let untested: Trust = { TypicalRows = nan; Order = 1 }

    let root (exponent: float) (t: float) : float =
        if exponent = 1.0 then t else Math.CopySign(abs t ** exponent, t)

    let warped (scale: Scale) (t: float) : float =
        Warp.apply scale.Warp (root scale.Exponent t)

    let private unwarped (scale: Scale) (y: float) : float =
        root (1.0 / scale.Exponent) (Warp.undo scale.Warp y)

    /// The mixture of experts at one point. Opinions are ordered by route, then fold.
    [<Sealed>]
    type Mixture(scale: Scale, weights: float[], opinions: Opinion[], trust: Trust, position: float[]) =
        inherit Null()
        let folds = opinions.Length / weights.Length

        let foldTail (t: float) (y: float) (fold: int) =
            let mutable sum = 0.0

            for route in 0 .. weights.Length - 1 do
                sum <- sum + weights[route] * Expert.tail &opinions[route * folds + fold] t y

            sum

        let tail (t: float) (y: float) =
            let mutable sum = 0.0

            for fold in 0 .. folds - 1 do
                sum <-
                    sum
                    + (if trust.Order = 1 then
                           foldTail t y fold
                       else
                           pown (foldTail t y fold) trust.Order)

            let mean = sum / float folds
            min 1.0 (if trust.Order = 1 then mean else mean ** (1.0 / float trust.Order))

        let guess (z: float) =
            warped scale (Expert.guess (unwarped scale) opinions[0] z)

        member _.FoldTail(fold: int, t: float) : float = foldTail t (warped scale t) fold

        /// The effective rows by the folds' disagreement here alone.
        member this.LocalRows: float =
            [| this.Critical 0.68; this.Critical 0.93 |]
            |> Array.map (fun t -> Array.init folds (fun fold -> this.FoldTail(fold, t)))
            |> Null.jackknifeRows

        override _.Tail t = tail t (warped scale t)

        override _.Critical level =
            let z = Numeric.normalQuantile level
            let start = guess z
            let step = max 1e-9 (guess (max z 0.0 + 0.3) - guess (max z 0.0))

            Search.lastNonNegative (1e-7 * step) (fun y -> z - Null.score (tail (unwarped scale y) y)) start step
            |> unwarped scale

        // At a face the fit has rows on one side only, and errs in ways that all folds share. So each near face halves
        // the effective rows, down to a quarter in a corner.
        override this.EffectiveRows =
            let exposure =
                position |> Array.fold (fun product u -> product * (1.0 + exp (-30.0 * min u (1.0 - u)))) 1.0

            Null.blendedRows trust.TypicalRows this.LocalRows / min 4.0 exposure

    let mixtures
        (setting: Setting)
        (scale: Scale)
        (weights: float[])
        (experts: Part[])
        (trust: Trust)
        : float[][] -> Mixture[] =
        let models = experts |> Array.map (Expert.restore (Calibration.featureCount setting))

        fun points ->
            let positions = Array.map setting.ToUnit points
            let features = Array.map Calibration.features positions
            let opinions = models |> Array.map (fun model -> model features)

            Array.init points.Length (fun row ->
                Mixture(scale, weights, opinions |> Array.map (fun own -> own[row]), trust, positions[row]))

    let restore (setting: Setting) (part: Part) : float[][] -> Null[] =
        let scale =
            { Exponent = Part.number "exponent" part
              Warp = (Warp.load "warp" part)[0] }

        let trust =
            { TypicalRows = Part.number "effective" part
              Order = Part.bounded "order" 16 part }

        mixtures setting scale (Part.numbers "routes" part) (Part.parts "experts" part) trust
        >> Array.map (fun own -> own :> Null)
