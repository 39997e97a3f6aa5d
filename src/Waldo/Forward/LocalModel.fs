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
    /// Stands for a value that is missing, which a density leaves out.
    [<Literal>]
    let Gap = Double.MaxValue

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

/// A forward model of a small region or a whole space, as plain data. A count is Poisson. Any other column is its mean plus its scale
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
        /// How the pieces of a whole space are blended. In a region, a position belongs to the nearest.
        Tiles: Tiles option
        /// Where the rows lie, and their noise: errors in their scales, and the normal scores of counts.
        Positions: float[][]
        Noise: float[][]
    }

module internal LocalModel =
    let read (fitted: LocalFit) (data: float[]) : float[] =
        fitted.Columns |> Array.map (fun (place, reading) -> Reading.apply reading data[place])

    /// The data set that has a reading. Counts stay counts.
    let write (fitted: LocalFit) (reading: float[]) : float[] =
        let data = Array.zeroCreate (fitted.Columns.Length + fitted.Constants.Length)

        for place, value in fitted.Constants do
            data[place] <- value

        for j in 0 .. reading.Length - 1 do
            let place, scale = fitted.Columns[j]
            data[place] <- Reading.undo scale reading[j]

        data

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

    let private placer (fitted: LocalFit) : float[] -> Place =
        let width, frames = fitted.Columns.Length, fitted.Pieces |> Array.map _.Frame

        let floors =
            fitted.Columns
            |> Array.choose (function
                | _, Reading.Count floor -> Some floor
                | _ -> None)

        let scaled = width - floors.Length

        let within (piece: LocalPiece) (coordinates: float[]) =
            let held = Polynomial.held piece.Frame coordinates
            let polynomials = Polynomial.at width piece.Mean coordinates held

            { Piece = piece
              Coordinates = coordinates
              Held = held
              Fitted = polynomials
              Mean = polynomials
              LogScale = Polynomial.at scaled piece.LogScale held held }

        let blended (position: float[]) (tiles: Tiles) =
            let inTile (index: int) =
                within fitted.Pieces[index] (Frame.coordinates frames[index] position)

            match Tiles.shares position tiles with
            | [ index, _ ] -> inTile index
            | shares ->
                let mean, logScale, ranked = Array.zeroCreate width, Array.zeroCreate scaled, List.sortBy snd shares

                // Slopes are those of the piece with the largest share, which is the last.
                let add (index: int, share: float) =
                    let part = inTile index
                    Vector.addScaled share part.Fitted mean
                    Vector.addScaled share part.LogScale logScale
                    { part with Fitted = mean; Mean = mean; LogScale = logScale }

                List.last (List.map add ranked)

        fun position ->
            let found =
                match fitted.Tiles with
                | Some tiles -> blended position tiles
                | None ->
                    let struct (index, coordinates) = Frame.nearest frames position
                    within fitted.Pieces[index] coordinates

            if floors.Length = 0 then
                found
            else
                let mean = Array.copy found.Fitted

                for j in scaled .. width - 1 do
                    mean[j] <- Counts.positive floors[j - scaled] mean[j]

                { found with Mean = mean }

    /// The mean and the spread of each value of a reading, at a position.
    let moments (fitted: LocalFit) : float[] -> float[] * float[] =
        placer fitted
        >> fun at ->
            at.Mean,
            at.Mean
            |> Array.mapi (fun j mean -> if j < at.LogScale.Length then exp at.LogScale[j] else sqrt mean)

    /// Makes errors in their own scales independent. Counts are so already.
    let whiten (fitted: LocalFit) (errors: float[]) : float[] =
        if fitted.Whitening.Length = 0 then
            errors
        else
            errors
            |> Array.mapi (fun j error ->
                if j < fitted.Whitening.Length then
                    Vector.dot fitted.Whitening[j] errors
                else
                    error)

    let build (fitted: LocalFit) : Forward =
        let width, frames = fitted.Columns.Length, fitted.Pieces |> Array.map _.Frame
        let scaled = fitted.Columns |> Array.sumBy (fun (_, reading) -> if reading.IsCount then 0 else 1)
        let place, whiten, freedom = placer fitted, whiten fitted, fitted.Freedom

        let shrinks (at: Place) =
            let results = Array.map (~-) at.LogScale
            Numerics.Tensors.TensorPrimitives.Exp(ReadOnlySpan results, Span results)
            results

        let errors (at: Place) (shrink: float[]) (reading: float[]) =
            let results = Array.zeroCreate scaled

            for j in 0 .. scaled - 1 do
                if reading[j] <> Reading.Gap then
                    results[j] <- (reading[j] - at.Mean[j]) * shrink[j]

            results

        let logDensity (at: Place) (reading: float[]) =
            let white = whiten (errors at (shrinks at) reading)
            let mutable sum = 0.0

            if freedom = infinity then
                sum <- sum - 0.5 * Vector.dot white white
            else
                for value in white do
                    sum <- sum - 0.5 * (freedom + 1.0) * log (1.0 + value * value / freedom)

            for j in 0 .. width - 1 do
                if reading[j] <> Reading.Gap then
                    sum <- sum + (if j < scaled then -at.LogScale[j] else reading[j] * log at.Mean[j] - at.Mean[j])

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

            let means =
                Polynomial.slopes width at.Piece.Frame at.Piece.Mean position at.Coordinates at.Held
                |> Array.map (Vector.times factors >> whiten)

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

            fun (noise: float[]) ->
                let reading = Array.zeroCreate width

                for j in 0 .. scaled - 1 do
                    reading[j] <- at.Mean[j] + scales[j] * noise[j]

                for j in scaled .. width - 1 do
                    reading[j] <- Counts.ofScore at.Mean[j] noise[j]

                reading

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
          LogDensity = place >> logDensity
          AddSlopes = addSlopes
          Draw = draw
          Residuals = residuals
          Noise = noise }
