namespace Waldo

/// The guide's normal distribution within one slice. Its points are whitened: the mean plus the factor times a point
/// gives encoded parameters.
[<NoEquality; NoComparison>]
type internal Conditional =
    {
        /// The best vector of the slice for the data.
        Best: float[]
        /// The slice's squared distance from the guide's mean, in its standard deviations.
        Distance: float
        /// The vector of the slice at a whitened offset from its mean, held within the bounds and the constraints.
        Moved: float[] -> float[]
        /// For each parameter that can move, the whitened unit offset that moves it most.
        Directions: Lazy<float[][]>
        /// For each category of each parameter that can move, the likeliest vector of the slice that has it.
        Alternatives: Lazy<float[][]>
    }

module internal Conditioning =
    /// Gauss-Newton steps towards a curved slice. A flat one is reached in the first.
    [<Literal>]
    let private Steps = 8

    /// The combination of some rows whose product with each is the given value.
    let combination (rows: float[][]) (products: float[]) : float[] =
        let gram =
            Matrix.init rows.Length (fun i j -> Numeric.dot rows[i] rows[j]) |> Matrix.choleskyWithRidge 1e-300

        Matrix.apply (Array.transpose rows) (Matrix.solve gram products)

    /// What is left of a vector at right angles to some rows.
    let orthogonal (rows: float[][]) (vector: float[]) : float[] =
        Array.map2 (-) vector (combination rows (Matrix.apply rows vector))

    /// The vector scaled to length 1, unless it is shorter than `least`.
    let unit (least: float) (vector: float[]) : float[] option =
        let length = sqrt (Numeric.dot vector vector)

        if length > least then
            Some(vector |> Array.map (fun value -> value / length))
        else
            None

    /// A normal distribution that a bound cuts off has its mean further in than its mode. Each pair is a mean's
    /// distance from the bound and the gap between the two, in that distribution's standard deviations, for modes
    /// from 0 to 3 uncut deviations inside.
    let private cutOff: (float * float)[] =
        Numeric.linspace 0.0 3.0 13
        |> Array.map (fun mode ->
            let gap = exp (-0.5 * mode * mode) / MathNet.Numerics.Constants.Sqrt2Pi / Numeric.normalCdf mode
            let deviation = sqrt (1.0 - gap * (mode + gap))
            (mode + gap) / deviation, gap / deviation)

    let private gapToMode (distance: float) : float =
        match cutOff |> Array.tryFindIndex (fun (own, _) -> own > distance) with
        | None -> 0.0
        | Some 0 -> max 0.0 distance
        | Some above ->
            let (near, wide), (far, narrow) = cutOff[above - 1], cutOff[above]
            wide + (distance - near) / (far - near) * (narrow - wide)

    /// The most likely value of a parameter, from its mean and deviation within its bounds. All are encoded.
    let private mode (low: float, high: float) (mean: float) (deviation: float) : float =
        if deviation > 0.0 then
            mean + deviation * (gapToMode ((high - mean) / deviation) - gapToMode ((mean - low) / deviation))
        else
            mean

    /// None if the slice is empty.
    let onSlice (guide: Guide) (target: Target) (summary: float[]) (values: float[]) : Conditional option =
        let (mean, factor), axes = guide.Normal summary, target.Space.AxisArray

        let encoded (white: float[]) =
            Array.map2 (+) mean (Matrix.apply factor white)

        // The target is linearised within the bounds, where it is sure to be finite.
        let rec approach (white: float[]) (left: int) =
            let at = Guide.bounded guide target.Space (encoded white)
            let here, slopes = Guide.linearise guide target factor at
            let offset = Matrix.apply slopes (Matrix.solveLower factor (Array.map2 (-) at mean))
            let wanted = Transform.encodeNear (Axes.encodings target.Axes) here values
            let next = combination slopes (Array.map3 (fun goal now by -> goal - now + by) wanted here offset)

            if not (Numeric.allFinite next) then
                white, [||]
            elif left = 0 || MathNet.Numerics.Distance.SSD(next, white) < 1e-4 then
                next, slopes
            else
                approach next (left - 1)

        let centre, slopes =
            if values.Length = 0 then
                Array.zeroCreate mean.Length, [||]
            else
                approach (Array.zeroCreate mean.Length) Steps

        let allowed (point: float[]) =
            Transform.decodeAll guide.Evaluator.Encodings point
            |> Axes.clampedPosition axes
            |> Axes.nearest axes

        let spreads =
            target.Free
            |> Array.map (fun place -> if slopes.Length = 0 then factor[place] else orthogonal slopes factor[place])

        let likeliest = encoded centre

        for place, spread in Array.zip target.Free spreads |> Array.filter (fun (i, _) -> axes[i].Coordinate.HasEnds) do
            let encode = guide.Evaluator.Encodings[place].Encode

            likeliest[place] <-
                mode
                    (encode axes[place].Lower, encode axes[place].Upper)
                    likeliest[place]
                    (sqrt (Numeric.dot spread spread))

        let direction (place: int) (spread: float[]) =
            unit (1e-4 * sqrt (Numeric.dot factor[place] factor[place])) spread

        Target.slice target values [| allowed likeliest |]
        |> Array.tryHead
        |> Option.map (fun best ->
            let moved (offset: float[]) =
                let theta = allowed (encoded (Array.map2 (+) centre offset))
                target.Place values theta |> Option.defaultWith (fun () -> Target.edge target values best theta)

            let alternatives (place: int) (spread: float[]) =
                axes[place].Coordinate.Alternatives
                |> Array.map (fun own ->
                    moved (Array.map ((*) ((own - likeliest[place]) / (1e-300 + Numeric.dot spread spread))) spread))

            { Best = best
              Distance = Numeric.dot centre centre
              Moved = moved
              Directions = lazy (Array.map2 direction target.Free spreads |> Array.choose id)
              Alternatives = lazy (Array.map2 alternatives target.Free spreads |> Array.concat) })
