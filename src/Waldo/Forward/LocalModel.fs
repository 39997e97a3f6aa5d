namespace Waldo

open System

/// The scale on which a column's noise is modelled.
[<RequireQualifiedAccess>]
type internal Reading =
    | Plain
    /// Anscombe's, on which counts have the same spread.
    | Root
    /// Logarithmic above a value, and linear below it.
    | Log of bend: float
    /// A Poisson count, whose fitted mean is kept above a floor.
    | Count of floor: float

module internal Reading =
    let apply (reading: Reading) (value: float) : float =
        match reading with
        | Reading.Plain
        | Reading.Count _ -> value
        | Reading.Root -> Math.CopySign(sqrt (abs (value + 0.375)), value + 0.375)
        | Reading.Log bend -> Math.Asinh(value / bend)

    let undo (reading: Reading) (value: float) : float =
        match reading with
        | Reading.Plain
        | Reading.Count _ -> value
        | Reading.Root -> value * abs value - 0.375
        | Reading.Log bend -> bend * sinh value

    let logSlope (reading: Reading) (value: float) : float =
        match reading with
        | Reading.Plain
        | Reading.Count _ -> 0.0
        | Reading.Root -> -0.5 * log (4.0 * (value + 0.375))
        | Reading.Log bend -> -0.5 * log (value * value + bend * bend)

/// The model of one piece of a region.
[<NoEquality; NoComparison>]
type internal LocalPiece =
    {
        Frame: Frame
        Mean: Polynomial
        /// Of the columns that are no counts.
        LogScale: Polynomial
    }

/// A forward model of a small region, as plain data. A count is Poisson. Any other column is its mean plus its scale
/// times correlated noise, which may have heavy tails. Pieces share all but their polynomials, so that chance differences
/// in what was learned do not favour one of them.
[<NoEquality; NoComparison>]
type internal LocalFit =
    {
        /// The places in the data of the columns that vary, each with its scale. Counts come last.
        Columns: (int * Reading)[]
        /// The places of the others, each with its value.
        Constants: (int * float)[]
        Pieces: LocalPiece[]
        /// The rows of the inverse Cholesky factor of the correlations, up to the diagonal. Empty if there are none.
        Whitening: float[][]
        /// Those of Student's t, or ∞.
        Freedom: float
        /// The distance beyond a frame, in its deviations, at which the log density has fallen by a half. Earlier rounds
        /// rejected what lies there, so the region may grow into it only by steps.
        Reach: float
        /// Where the rows lie, and their noise: errors in their scales, and the normal scores of counts.
        Positions: float[][]
        Noise: float[][]
    }

module internal LocalModel =
    let read (fitted: LocalFit) (data: float[]) : float[] =
        fitted.Columns |> Array.map (fun (place, reading) -> Reading.apply reading data[place])

    /// What the model says at one position.
    [<Struct; NoEquality; NoComparison>]
    type private Place =
        {
            Piece: LocalPiece
            Coordinates: float[]
            Held: float[]
            /// For counts, before and after they are made positive.
            Fitted: float[]
            Mean: float[]
            LogScale: float[]
        }

    let build (fitted: LocalFit) : Forward =
        let width, frames = fitted.Columns.Length, fitted.Pieces |> Array.map _.Frame

        let floors =
            fitted.Columns
            |> Array.choose (function
                | _, Reading.Count floor -> Some floor
                | _ -> None)

        let scaled, whitening, freedom = width - floors.Length, fitted.Whitening, fitted.Freedom

        let place (position: float[]) =
            let struct (index, coordinates) = Frame.nearest frames position
            let piece = fitted.Pieces[index]
            let held = Polynomial.held piece.Frame coordinates
            let polynomials = Polynomial.at width piece.Mean coordinates held
            let mean = if floors.Length = 0 then polynomials else Array.copy polynomials

            for j in scaled .. width - 1 do
                mean[j] <- Counts.positive floors[j - scaled] mean[j]

            { Piece = piece
              Coordinates = coordinates
              Held = held
              Fitted = polynomials
              Mean = mean
              LogScale = Polynomial.at scaled piece.LogScale held held }

        let shrinks (at: Place) =
            let results = Array.map (~-) at.LogScale
            Numerics.Tensors.TensorPrimitives.Exp(ReadOnlySpan results, Span results)
            results

        let errors (at: Place) (shrink: float[]) (reading: float[]) =
            Array.init scaled (fun j -> (reading[j] - at.Mean[j]) * shrink[j])

        let whiten (values: float[]) =
            if whitening.Length = 0 then
                values
            else
                Array.init scaled (fun j -> Vector.dot whitening[j] values)

        let logDensity (position: float[]) (reading: float[]) =
            let at = place position
            let white = whiten (errors at (shrinks at) reading)
            let mutable sum = -(Array.sum at.LogScale)

            if freedom = infinity then
                sum <- sum - 0.5 * Vector.dot white white
            else
                for value in white do
                    sum <- sum - 0.5 * (freedom + 1.0) * log (1.0 + value * value / freedom)

            for j in scaled .. width - 1 do
                sum <- sum + reading[j] * log at.Mean[j] - at.Mean[j]

            for k in 0 .. at.Held.Length - 1 do
                sum <- sum - 0.5 * pown ((at.Coordinates[k] - at.Held[k]) / fitted.Reach) 2

            sum

        let addOutside (position: float[]) (at: Place) (weight: float, gradient: float[], information: float[][]) =
            for k in 0 .. at.Held.Length - 1 do
                if at.Coordinates[k] <> at.Held[k] then
                    let slopes = Array.zeroCreate position.Length

                    for input, by in at.Piece.Frame.Weights[k] do
                        let source = at.Piece.Frame.Inputs[input]
                        slopes[source.Axis] <- slopes[source.Axis] + by * Frame.slope position source / fitted.Reach

                    Vector.addScaled (weight * (at.Held[k] - at.Coordinates[k]) / fitted.Reach) slopes gradient
                    slopes |> Array.iteri (fun i slope -> Vector.addScaled (weight * slope) slopes information[i])

        let addSlopes
            (position: float[])
            (reading: float[])
            (weight: float, gradient: float[], information: float[][] as sums)
            =
            let at = place position
            let shrink = shrinks at
            let standard = errors at shrink reading

            let white, efficiency =
                whiten standard, (if freedom = infinity then 1.0 else (freedom + 1.0) / (freedom + 3.0))

            // Each value's score, and the factor that puts its mean's slope in its own deviations.
            let scores, factors = Array.zeroCreate width, Array.zeroCreate width

            for j in 0 .. scaled - 1 do
                scores[j] <-
                    if freedom = infinity then
                        white[j]
                    else
                        (freedom + 1.0) * white[j] / (freedom + white[j] * white[j])

                factors[j] <- shrink[j]

            for j in scaled .. width - 1 do
                scores[j] <- (reading[j] - at.Mean[j]) / sqrt at.Mean[j]
                factors[j] <- sqrt at.Mean[j] / (2.0 * at.Mean[j] - at.Fitted[j])

            let whitenStart (values: float[]) =
                if whitening.Length > 0 then
                    (whiten values).CopyTo(values, 0)

                values

            let means =
                Polynomial.slopes width at.Piece.Frame at.Piece.Mean position at.Coordinates at.Held
                |> Array.map (Vector.times factors >> whitenStart)

            for i in 0 .. means.Length - 1 do
                gradient[i] <- gradient[i] + weight * Vector.dot means[i] scores

                for j in 0..i do
                    information[i][j] <- information[i][j] + weight * efficiency * Vector.dot means[i] means[j]

            if at.Piece.LogScale.Terms |> Array.exists (fun term -> term.Length > 0) then
                let spreads = Polynomial.slopes scaled at.Piece.Frame at.Piece.LogScale position at.Held at.Held

                for i in 0 .. spreads.Length - 1 do
                    gradient[i] <-
                        gradient[i]
                        + weight
                          * (Vector.dot (whiten (Vector.times standard spreads[i])) scores - Array.sum spreads[i])

                    for j in 0..i do
                        information[i][j] <-
                            information[i][j] + weight * 2.0 * efficiency * Vector.dot spreads[i] spreads[j]

            addOutside position at sums

        let draw (position: float[]) =
            let at = place position
            let scales = Array.map exp at.LogScale

            Array.mapi (fun j noise ->
                if j < scaled then
                    at.Mean[j] + scales[j] * noise
                else
                    Counts.ofScore at.Mean[j] noise)

        let residuals (position: float[]) (reading: float[]) =
            let at = place position

            Array.append
                (whiten (errors at (shrinks at) reading))
                (Array.map2 Counts.residual at.Mean[scaled..] reading[scaled..])

        let placed =
            lazy (frames |> Array.map (fun frame -> lazy (Array.map (Frame.coordinates frame) fitted.Positions)))

        let noise (position: float[]) (count: int) =
            if count >= fitted.Noise.Length then
                fitted.Noise
            else
                let struct (index, coordinates) = Frame.nearest frames position

                Numeric.pick
                    (Array.sort (fst (LocalLinear.nearest count placed.Value[index].Value coordinates)))
                    fitted.Noise

        { Width = width
          LogDensity = logDensity
          AddSlopes = addSlopes
          Draw = draw
          Residuals = residuals
          Noise = noise }
