namespace Waldo

/// The distribution of a data set's reading, a fixed list of numbers, at each position in the unit cube.
[<NoEquality; NoComparison>]
type internal Forward =
    {
        /// The numbers in a reading, and in the noise behind one.
        Width: int
        /// For a position and a reading, up to a term in the reading alone.
        LogDensity: float[] -> float[] -> float
        /// For a position and a reading: adds a weight times the log density's gradient to one array, and times the
        /// Fisher information to the lower triangle of another.
        AddSlopes: float[] -> float[] -> float * float[] * float[][] -> unit
        /// The reading at a position that has some noise.
        Draw: float[] -> float[] -> float[]
        /// What a position leaves unexplained of a reading, as independent values in their own deviations.
        Residuals: float[] -> float[] -> float[]
        /// The noise of at most so many real rows near a position. It is what the model would have left of each had it
        /// not seen that row, so it holds the model's own errors too.
        Noise: float[] -> int -> float[][]
    }

/// Forward models that are known, or made of others.
module internal Forward =
    /// Independent parts, whose readings follow one another.
    let product (parts: Forward[]) : Forward =
        let starts = parts |> Array.scan (fun start part -> start + part.Width) 0

        let cut (i: int) (values: float[]) =
            Array.sub values starts[i] parts[i].Width

        if parts.Length = 1 then
            parts[0]
        else
            { Width = Array.last starts
              LogDensity =
                fun position reading ->
                    parts |> Array.mapi (fun i part -> part.LogDensity position (cut i reading)) |> Array.sum
              AddSlopes =
                fun position reading sums ->
                    parts |> Array.iteri (fun i part -> part.AddSlopes position (cut i reading) sums)
              Draw =
                fun position ->
                    let draws = parts |> Array.map (fun part -> part.Draw position)
                    fun noise -> draws |> Array.mapi (fun i draw -> draw (cut i noise)) |> Array.concat
              Residuals =
                fun position reading ->
                    parts |> Array.mapi (fun i part -> part.Residuals position (cut i reading)) |> Array.concat
              Noise =
                fun position count ->
                    let all = parts |> Array.map (fun part -> part.Noise position count)

                    Array.init (all |> Array.map Array.length |> Array.min) (fun row ->
                        all |> Array.collect (Array.item row)) }

    /// The same model with its log density times a weight. Below 1, it is as if the noise were larger.
    let weighted (weight: float) (model: Forward) : Forward =
        { model with
            LogDensity = fun position reading -> weight * model.LogDensity position reading
            AddSlopes =
                fun position reading (outer, gradient, information) ->
                    model.AddSlopes position reading (outer * weight, gradient, information) }

    /// A model of some axes as one of others, among which each of its own is found by name, perhaps with other bounds.
    let onAxes (inner: Axis[]) (outer: Axis[]) (model: Forward) : Forward =
        let places =
            inner |> Array.map (fun axis -> outer |> Array.findIndex (fun other -> other.Name = axis.Name))

        let at (u: float) =
            Array.map2 (fun (axis: Axis) place -> axis.ToUnit(outer[place].OfUnit u)) inner places

        let shift, stretch = at 0.0, Array.map2 (-) (at 1.0) (at 0.0)

        let inside (position: float[]) =
            places |> Array.mapi (fun i place -> shift[i] + stretch[i] * position[place])

        let addSlopes
            (position: float[])
            (reading: float[])
            (weight: float, gradient: float[], information: float[][])
            =
            let slopes, curvature = Array.zeroCreate places.Length, Matrix.init places.Length (fun _ _ -> 0.0)
            model.AddSlopes (inside position) reading (weight, slopes, curvature)

            for i, row in Array.indexed places do
                gradient[row] <- gradient[row] + stretch[i] * slopes[i]

                for j in 0..i do
                    let high, low = max row places[j], min row places[j]
                    information[high][low] <- information[high][low] + stretch[i] * stretch[j] * curvature[i][j]

        { Width = model.Width
          LogDensity = inside >> model.LogDensity
          AddSlopes = addSlopes
          Draw = inside >> model.Draw
          Residuals = inside >> model.Residuals
          Noise = inside >> model.Noise }

    /// The measurements of a space's measured nuisances, each in its own errors from the value that was stated. So the
    /// observed reading is all zeros.
    let ofMeasurements (space: Space) : Forward =
        let measured = Auxiliaries.ofSpace space

        let mean (position: float[]) (k: int) =
            let place, measurement = measured[k]

            (measurement.Encoding.Encode(space.AxisArray[place].OfUnit position[place])
             - measurement.Encoding.Encode measurement.Nominal)
            / measurement.Error

        let residuals (position: float[]) (reading: float[]) =
            reading |> Array.mapi (fun k value -> value - mean position k)

        let addSlopes
            (position: float[])
            (reading: float[])
            (weight: float, gradient: float[], information: float[][])
            =
            for k in 0 .. measured.Length - 1 do
                let place, measurement = measured[k]
                let axis = space.AxisArray[place]
                let value = axis.OfUnit position[place]
                let extent = axis.Encoding.Encode axis.Upper - axis.Encoding.Encode axis.Lower
                let slope = extent * axis.Encoding.Slope value / (measurement.Encoding.Slope value * measurement.Error)
                gradient[place] <- gradient[place] + weight * slope * (reading[k] - mean position k)
                information[place][place] <- information[place][place] + weight * slope * slope

        { Width = measured.Length
          LogDensity = fun position reading -> let left = residuals position reading in -0.5 * Numeric.dot left left
          AddSlopes = addSlopes
          Draw = fun position -> Array.map2 (+) (Array.init measured.Length (mean position))
          Residuals = residuals
          Noise =
            fun _ count ->
                let random = Seed.random Streams.Fixed.sampling
                Array.init count (fun _ -> Array.init measured.Length (fun _ -> random.NextNormal())) }
