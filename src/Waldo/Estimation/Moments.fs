namespace Waldo

/// The mean and covariance of p parameters, packed in one array: the mean, then the rows of the covariance's lower
/// Cholesky factor L. Moments that do not exist are all NaN.
module internal Moments =
    let length (p: int) : int = p + p * (p + 1) / 2

    let ofFactor (mean: float[]) (factor: float[][]) : float[] =
        Array.concat (Array.append [| mean |] (factor |> Array.mapi (fun i row -> Array.sub row 0 (i + 1))))

    let ofCovariance (mean: float[]) (covariance: float[][]) : float[] =
        match Matrix.cholesky covariance with
        | Some factor -> ofFactor mean factor
        | None -> Array.create (length mean.Length) nan

    /// From a mean and a Cholesky factor in standard units.
    let ofStandard (units: Units) (mean: float[], factor: float[][]) : float[] =
        ofFactor (Units.undo units mean) (factor |> Array.mapi (fun i row -> Array.map ((*) units.Stretch[i]) row))

    let mean (p: int) (moments: float[]) : float[] = Array.sub moments 0 p

    let factor (p: int) (moments: float[]) : float[][] =
        Matrix.init p (fun i j -> if j <= i then moments[p + i * (i + 1) / 2 + j] else 0.0)

    let covariance (p: int) (moments: float[]) : float[][] = Matrix.square (factor p moments)

    /// The standard deviation of one parameter.
    let deviation (p: int) (index: int) (moments: float[]) : float =
        let start = p + index * (index + 1) / 2
        let mutable variance = 0.0

        for place in start .. start + index do
            variance <- variance + moments[place] * moments[place]

        sqrt variance

    /// Overwrites θ with the whitened error r = L⁻¹ (E − θ), and returns |r|²: the Waldo statistic.
    let whiten (moments: float[]) (theta: float[]) : float =
        let mutable place = theta.Length
        let mutable sum = 0.0

        for i in 0 .. theta.Length - 1 do
            let mutable rest = moments[i] - theta[i]

            for k in 0 .. i - 1 do
                rest <- rest - moments[place + k] * theta[k]

            theta[i] <- rest * (1.0 / moments[place + i])
            sum <- sum + theta[i] * theta[i]
            place <- place + i + 1

        sum

    /// The same statistic at every combination of one value from each axis, in the order of Numeric.mesh. L is
    /// triangular, so points that differ only in their last values share the rest of the work.
    let onLattice (axes: float[][]) (moments: float[]) : float[] =
        let p, steps = axes.Length, Numeric.strides axes
        let errors, results = Array.zeroCreate<float> p, Array.zeroCreate (steps[0] * axes[0].Length)

        let rec visit (i: int) (start: int) (sum: float) =
            let values, place = axes[i], p + i * (i + 1) / 2
            let shrink = 1.0 / moments[place + i]
            let mutable centre = moments[i]

            for k in 0 .. i - 1 do
                centre <- centre - moments[place + k] * errors[k]

            for node in 0 .. values.Length - 1 do
                let error = (centre - values[node]) * shrink

                if i + 1 < p then
                    errors[i] <- error
                    visit (i + 1) (start + node * steps[i]) (sum + error * error)
                else
                    results[start + node] <- sum + error * error

        visit 0 0 0.0
        results
