namespace Waldo

/// Statistics of the conditional mean E and covariance V.
module internal MomentStatistics =
    /// The encodings that the moments are in: none, if the moments are the user's own.
    let encodingsOf (estimand: Estimand) (estimate: Estimate) : Transform[] =
        estimand.Targets
        |> Array.map (fun axis ->
            if estimate.Natural && not axis.IsPeriodic then
                Transform.linear
            else
                axis.Encoding)

    /// τ = (E − θ)ᵀ V⁻¹ (E − θ), equation 4 of the paper.
    let waldo (estimand: Estimand) (estimate: Estimate) : Evaluator =
        let encodings = encodingsOf estimand estimate

        let values (summaries: float[][]) (thetas: float[][]) =
            let scratch, results = Array.zeroCreate encodings.Length, Array.zeroCreate thetas.Length

            for row in 0 .. thetas.Length - 1 do
                for i in 0 .. encodings.Length - 1 do
                    scratch[i] <- Transform.near encodings[i] summaries[row].[i] (encodings[i].Encode thetas[row].[i])

                results[row] <- Moments.whiten summaries[row] scratch

            results

        let residual (summary: float[]) (theta: float[]) =
            let error = Transform.encodeNear encodings summary theta
            Moments.whiten summary error |> ignore
            error

        { Summarise = estimate.Moments
          Values = values
          Residual = Some residual
          IsSquaredResidual = true
          IsOneSided = false
          IsSearched = false
          IsRatio = false
          SummaryIsMoments = true
          Encodings = encodings
          Starts = fun summary -> [| Transform.decodeAll encodings (Moments.mean encodings.Length summary) |] }

    /// τ = |E − θ|², which is the Waldo statistic with V = I.
    let withoutVariance (estimand: Estimand) (estimate: Estimate) : Evaluator =
        let p = estimand.Targets.Length
        let identity = Matrix.init p (fun i j -> if i = j then 1.0 else 0.0)

        let flatten (moments: float[]) =
            Moments.ofFactor (Moments.mean p moments) identity

        { waldo estimand { estimate with Moments = estimate.Moments >> Array.map flatten } with
            SummaryIsMoments = false }

    /// The Waldo statistic of one parameter alone, from its marginal mean and variance.
    let marginal (index: int) (estimand: Estimand) (estimate: Estimate) : (float[] -> float[]) * Evaluator =
        let reduce (moments: float[]) =
            [| moments[index]; Moments.deviation estimand.Targets.Length index moments |]

        reduce,
        waldo
            { estimand with Targets = [| estimand.Targets[index] |] }
            { estimate with Moments = estimate.Moments >> Array.map reduce }

    /// The signed error of one parameter, times `sign`. With −1, large values say that θ is too high, so the set
    /// is an upper limit.
    let oneSided (sign: float) (twoSided: Evaluator) : Evaluator =
        let residual = Option.get twoSided.Residual

        { twoSided with
            Values = Array.map2 (fun summary theta -> sign * (residual summary theta)[0])
            IsSquaredResidual = false
            IsOneSided = true }

    /// How far one parameter's tested value is above its estimate. Unlike the Waldo statistic it puts data sets in the
    /// same order for every tested value, as CLs needs in order to compare two of them.
    ///
    /// A posterior mean never passes the lower bound, so deficits of every depth crowd just above it, in a tail too
    /// sharp to learn. Dividing by the root of the distance from the bound spreads them out again. That distance is
    /// softened by the deviation, so that it is positive for estimates of any kind.
    let aboveEstimate (axis: Axis) (twoSided: Evaluator) : Evaluator =
        let encoding = twoSided.Encodings[0]
        let bound = encoding.Encode axis.Lower

        let value (summary: float[]) (theta: float[]) =
            let half, deviation = (summary[0] - bound) / 2.0, Moments.deviation 1 0 summary
            let radius = System.Double.Hypot(half, deviation)
            let distance = if half > 0.0 then radius + half else deviation * deviation / (radius - half)
            (encoding.Encode theta[0] - bound - distance) / sqrt distance

        { Evaluator.create twoSided.Summarise (Array.map2 value) with
            IsOneSided = true
            Starts = twoSided.Starts }
