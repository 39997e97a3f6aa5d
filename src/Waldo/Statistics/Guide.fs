namespace Waldo

/// What the data says of all the parameters, nuisances included: a normal distribution of their encodings. It guides
/// the choice of nuisance values, and carries errors through to derived quantities.
[<NoEquality; NoComparison>]
type internal Guide =
    {
        /// The Waldo statistic of all the parameters.
        Evaluator: Evaluator
        /// The mean and the covariance's Cholesky factor, from that statistic's summary.
        Normal: float[] -> float[] * float[][]
        /// If its correlations are those of a straight line's errors: a summary's errors over the line's.
        Scales: (float[] -> float[]) option
    }

module internal Guide =
    /// For a space without nuisances, from the Waldo statistic of its parameters.
    let ofWaldo (evaluator: Evaluator) : Guide =
        let p = evaluator.Encodings.Length

        { Evaluator = evaluator
          Normal = fun summary -> Moments.mean p summary, Moments.factor p summary
          Scales = None }

    let ofNormal (axes: Axis[]) (normal: ConditionalNormal) : Guide =
        let encodings = Axes.encodings axes

        let residual (summary: float[]) =
            Transform.encodeNear encodings summary >> normal.Whiten summary

        let value (summary: float[]) (theta: float[]) =
            let error = residual summary theta in Numeric.dot error error

        { Evaluator =
            { Evaluator.create normal.Summarise (Array.map2 value) with
                Residual = Some residual
                IsSquaredResidual = true
                Encodings = encodings }
          Normal = normal.Expand
          Scales = normal.Scales }

    /// The least, over the parameters, of the share of a straight line's error that is left for the best tenth of some
    /// complete rows. Far below 1, the line's correlations are not the problem's. Rows near a parameter's bounds do not
    /// count for it, since bounds shrink any error.
    let linearity (guide: Guide) (positions: float[][]) (rows: float[][]) : float =
        let best (axis: int) (shares: float[]) =
            match Array.indexed shares |> Array.filter (fun (row, _) -> abs (positions[row][axis] - 0.5) < 0.35) with
            | [||] -> 1.0
            | inner -> Numeric.quantile 0.1 (Numeric.sorted (Array.map snd inner))

        match guide.Scales with
        | None -> 1.0
        | Some scales ->
            Array.map scales (guide.Evaluator.Summarise rows)
            |> Array.transpose
            |> Array.mapi best
            |> Array.fold min 1.0

    /// The step, in standard deviations, of numerical derivatives.
    [<Literal>]
    let private Step = 1e-3

    /// The encoded tested values at encoded parameters, and for each of them its slopes along the columns of a factor.
    let linearise (guide: Guide) (target: Target) (factor: float[][]) (at: float[]) : float[] * float[][] =
        let encodings = Axes.encodings target.Axes

        let values =
            Transform.decodeAll guide.Evaluator.Encodings >> target.ValuesOf >> Transform.encodeAll encodings

        let here = values at

        let slopes (column: int) =
            Array.map3
                (fun encoding after before -> (Transform.near encoding before after - before) / Step)
                encodings
                (values (at |> Array.mapi (fun i z -> z + Step * factor[i][column])))
                here

        here, Array.transpose (Array.init at.Length slopes)

    /// The encodings of the nearest parameters within the bounds, a hair inside so that a step stays within them.
    let bounded (guide: Guide) (space: Space) (encoded: float[]) : float[] =
        Transform.decodeAll guide.Evaluator.Encodings encoded
        |> Axes.clampedPosition space.AxisArray
        |> Array.map (Numeric.clamp Step (1.0 - Step))
        |> Axes.ofUnit space.AxisArray
        |> Transform.encodeNear guide.Evaluator.Encodings encoded

    /// The packed moments of a derived quantity, by the delta method.
    let propagate (guide: Guide) (target: Target) (summary: float[]) : float[] =
        if Numeric.allFinite summary then
            let mean, factor = guide.Normal summary
            let at = bounded guide target.Space mean
            let value, slopes = linearise guide target factor at
            let rest = Matrix.solveLower factor (Array.map2 (-) mean at)
            [| value[0] + Numeric.dot slopes[0] rest; sqrt (Numeric.dot slopes[0] slopes[0]) + 1e-300 |]
        else
            [| nan; nan |]
