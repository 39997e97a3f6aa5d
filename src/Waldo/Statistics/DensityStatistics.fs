namespace Waldo

/// Statistics of the posterior density q, which is taken on the log scale of log axes.
module internal DensityStatistics =
    let posteriorOf (estimate: Estimate) : Posterior =
        estimate.Posterior
        |> Option.defaultWith (fun () ->
            Problem.fail "This needs a posterior density. Fit with the estimator mdn, maf or nsf.")

    /// The normal distribution with an estimate's moments, on the scales of the targets' axes.
    let normal (estimand: Estimand) (estimate: Estimate) : Posterior =
        let p, own, wanted =
            estimand.Targets.Length, MomentStatistics.encodingsOf estimand estimate, Axes.encodings estimand.Targets

        // A user's moments are in the parameters' own units, and are carried over to first order.
        let rescale (moments: float[]) =
            let values =
                Transform.decodeAll own (Moments.mean p moments)
                |> Axes.clampedPosition estimand.Targets
                |> Axes.ofUnit estimand.Targets

            let stretch (i: int) =
                Array.map ((*) (own[i].Slope values[i] / wanted[i].Slope values[i]))

            Moments.ofFactor (Transform.encodeAll wanted values) (Array.mapi stretch (Moments.factor p moments))

        let logDensity (moments: float[]) (target: float[]) =
            -0.5 * Moments.whiten moments (target |> Array.mapi (fun i -> Transform.near wanted[i] moments[i]))
            - Array.sum (Array.init p (fun i -> log moments[p + i * (i + 3) / 2] + Waldo.Neural.Gaussian.logRootTwoPi))

        { Embed =
            if estimate.Natural then
                estimate.Moments >> Array.map rescale
            else
                estimate.Moments
          LogDensity = Array.map2 logDensity
          Sample =
            fun moments ->
                Array.map (Matrix.apply (Moments.factor p moments) >> Array.map2 (+) (Moments.mean p moments)) }

    /// An estimate's own posterior, or else that normal one.
    let anyPosterior (estimand: Estimand) (estimate: Estimate) : Posterior =
        estimate.Posterior |> Option.defaultWith (fun () -> normal estimand estimate)

    /// τ = −log q(θ | data). Its sets follow the posterior's modes.
    let negativeLogDensity (estimand: Estimand) (estimate: Estimate) : Evaluator =
        let posterior, encodings = posteriorOf estimate, Axes.encodings estimand.Targets
        let normals = lazy (Lattice.normals 128 (encodings.Length + 1))

        let values summaries thetas =
            posterior.LogDensity summaries (Array.map (Transform.encodeAll encodings) thetas) |> Array.map (~-)

        { Evaluator.create posterior.Embed values with
            Starts = fun summary -> posterior.Sample summary normals.Value |> Array.map (Transform.decodeAll encodings) }

    /// The draws of the other parameters over which a category's chance is averaged.
    [<Literal>]
    let private CategoryDraws = 32

    /// τ = −log q(category | data) for one categorical parameter among several. A summary holds it for each category.
    let category (index: int) (estimand: Estimand) (posterior: Posterior) : Evaluator =
        let axis = estimand.Targets[index]

        let places, normals =
            axis.Coordinate.Alternatives, Lattice.normals CategoryDraws (estimand.Targets.Length + 1)

        let summarise (embedding: float[]) =
            posterior.Sample embedding normals
            |> Array.map (fun draw -> places |> Array.map (fun place -> Array.updateAt index place draw))
            |> Numeric.jointly (fun targets -> posterior.LogDensity (Array.create targets.Length embedding) targets)
            |> Array.map (fun logs -> let total = Numeric.logSumExp logs in logs |> Array.map (fun own -> own - total))
            |> Array.transpose
            |> Array.map (fun logs -> log (float CategoryDraws) - Numeric.logSumExp logs)

        let value (summary: float[]) (theta: float[]) =
            summary[int (round (axis.Encoding.Encode theta[0]))]

        Evaluator.create (posterior.Embed >> Array.map summarise) (Array.map2 value)

    /// The normal score of the posterior mass that has a higher density than θ. If the posterior were right on
    /// average it would be standard normal, so accepting below a normal quantile gives the highest-density region.
    let credibility (estimand: Estimand) (estimate: Estimate) : Evaluator =
        let plain, posterior = negativeLogDensity estimand estimate, posteriorOf estimate
        let normals = Lattice.normals 2048 (estimand.Targets.Length + 1)
        let scores = Numeric.linspace -3.0 3.0 49

        // A summary is the embedding, then the quantiles of −log q at the scores above.
        let summarise (embedding: float[]) =
            let draws = posterior.Sample embedding normals

            let ascending =
                posterior.LogDensity (Array.create draws.Length embedding) draws |> Array.map (~-) |> Numeric.sorted

            Array.append
                embedding
                (scores |> Array.map (fun score -> Numeric.quantile (Numeric.normalCdf score) ascending))

        let score (summary: float[]) (value: float) =
            let knots = Array.sub summary (summary.Length - scores.Length) scores.Length
            let above = max 1 (min (scores.Length - 1) (Numeric.countBelow knots value))
            let share = (value - knots[above - 1]) / max 1e-9 (knots[above] - knots[above - 1])
            scores[above - 1] + share * (scores[above] - scores[above - 1])

        { plain with
            Summarise = posterior.Embed >> Array.map summarise
            Values = fun summaries thetas -> Array.map2 score summaries (plain.Values summaries thetas) }
