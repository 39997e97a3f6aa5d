namespace Waldo

/// Statistics of the conditional mean E and covariance V.
module internal MomentStatistics =
    /// The axes on whose scale the moments are: without the logarithms, if the moments are the user's own.
    let axesOf (subject: Subject) (estimate: Estimate) : Axis[] =
        subject.Targets
        |> Array.map (fun axis ->
            Axis(axis.Name, axis.Lower, axis.Upper, axis.IsLog && not estimate.Natural, false, false))

    /// τ = (E − θ)ᵀ V⁻¹ (E − θ), equation 4 of the paper.
    let waldo (subject: Subject) (estimate: Estimate) : Evaluator =
        let axes = axesOf subject estimate

        let values (summaries: float[][]) (thetas: float[][]) =
            let scratch, results = Array.zeroCreate axes.Length, Array.zeroCreate thetas.Length

            for row in 0 .. thetas.Length - 1 do
                for i in 0 .. axes.Length - 1 do
                    scratch[i] <- axes[i].Scaled thetas[row].[i]

                results[row] <- Moments.whiten summaries[row] scratch

            results

        let residual (summary: float[]) (theta: float[]) =
            let error = Evaluator.scaled axes theta
            Moments.whiten summary error |> ignore
            error

        { Summarise = estimate.Moments
          Values = values
          Residual = Some residual
          IsSquaredResidual = true
          Scales = axes
          Starts = fun summary -> [| Evaluator.unscaled axes (Moments.mean axes.Length summary) |] }

    /// τ = |E − θ|², which is the Waldo statistic with V = I.
    let withoutVariance (subject: Subject) (estimate: Estimate) : Evaluator =
        let p = subject.Targets.Length
        let identity = Matrix.init p (fun i j -> if i = j then 1.0 else 0.0)

        waldo
            subject
            { estimate with
                Moments =
                    estimate.Moments >> Array.map (fun moments -> Moments.ofFactor (Moments.mean p moments) identity) }

    /// The Waldo statistic of one parameter alone, from its marginal mean and variance.
    let marginal (index: int) (subject: Subject) (estimate: Estimate) : (float[] -> float[]) * Evaluator =
        let reduce (moments: float[]) =
            [| moments[index]; Moments.deviation subject.Targets.Length index moments |]

        reduce,
        waldo
            { subject with Targets = [| subject.Targets[index] |] }
            { estimate with Moments = estimate.Moments >> Array.map reduce }

    /// The signed error of one parameter, times `sign`. With −1, large values say that θ is too high, so the set
    /// is an upper limit.
    let oneSided (sign: float) (twoSided: Evaluator) : Evaluator =
        let residual = Option.get twoSided.Residual

        { twoSided with
            Values = Array.map2 (fun summary theta -> sign * (residual summary theta)[0])
            IsSquaredResidual = false }
