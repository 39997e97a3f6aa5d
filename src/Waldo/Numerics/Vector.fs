namespace Waldo

open System
open System.Numerics.Tensors

/// Operations on long arrays, with vector instructions.
module internal Vector =
    /// Over the length of the first.
    let inline dot (left: float[]) (right: float[]) : float =
        TensorPrimitives.Dot(ReadOnlySpan left, ReadOnlySpan(right, 0, left.Length))

    /// Adds a multiple of one array to another, in place.
    let inline addScaled (by: float) (source: float[]) (target: float[]) : unit =
        TensorPrimitives.MultiplyAdd(ReadOnlySpan source, by, ReadOnlySpan target, Span target)

    let times (left: float[]) (right: float[]) : float[] =
        let result = GC.AllocateUninitializedArray<float> left.Length
        TensorPrimitives.Multiply(ReadOnlySpan left, ReadOnlySpan right, Span result)
        result

    let scaled (by: float) (values: float[]) : float[] =
        let result = GC.AllocateUninitializedArray<float> values.Length
        TensorPrimitives.Multiply(ReadOnlySpan values, by, Span result)
        result

    /// The values over their root mean square, or zeros if that is 0.
    let normalised (values: float[]) : float[] =
        let square = dot values values / float values.Length
        scaled (if square > 0.0 then 1.0 / sqrt square else 0.0) values

    /// The mean products of columns.
    let moments (columns: float[][]) : float[][] =
        let lower =
            columns
            |> Array.mapi (fun i column -> Array.init (i + 1) (fun j -> dot column columns[j] / float column.Length))

        Matrix.init columns.Length (fun i j -> lower[max i j][min i j])

    /// The Cholesky factor of correlations that are shrunk by a share towards none.
    let shrunkFactor (share: float) (correlations: float[][]) : float[][] =
        Matrix.init correlations.Length (fun i j -> if i = j then 1.0 else (1.0 - share) * correlations[i][j])
        |> Matrix.choleskyWithRidge 0.0

    /// L⁻¹ times each row of a matrix that is given by its columns.
    let whitened (factor: float[][]) (columns: float[][]) : float[][] =
        let results = Array.map Array.copy columns

        for i in 0 .. columns.Length - 1 do
            for j in 0 .. i - 1 do
                addScaled -factor[i].[j] results[j] results[i]

            results[i] <- scaled (1.0 / factor[i][i]) results[i]

        results

    /// Takes some directions out of a vector, in place. They are orthogonal, and each has a mean square of 1.
    let remove (directions: float[][]) (values: float[]) : float[] =
        for direction in directions do
            addScaled -(dot direction values / float values.Length) direction values

        values

    /// What least squares on some columns and a constant leaves of each target.
    let residuals (columns: float[][]) (targets: float[][]) : float[][] =
        let centred (values: float[]) =
            let mean = Array.average values
            values |> Array.map (fun value -> value - mean)

        let standard = Array.map (centred >> normalised) columns
        let basis = whitened (shrunkFactor 1e-6 (moments standard)) standard

        Array.map (centred >> remove basis) targets
