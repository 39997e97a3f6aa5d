namespace Waldo

open System
open MathNet.Numerics.LinearAlgebra

/// Logistic regression on a tensor product of cubic B-splines with second-difference penalties (Eilers and Marx,
/// 1996). Each axis's smoothness maximises the marginal likelihood, by the update of Wood and Fasiolo (2017).
module internal Spline =
    /// The basis functions that are not 0 at a position: the number of the first, and their values.
    let private basis (size: int) (position: float[]) : int * float[] =
        ((0, [| 1.0 |]), position)
        ||> Array.fold (fun (first, values) u ->
            let scaled = Numeric.clamp 0.0 1.0 u * float (size - 3)
            let cell = min (size - 4) (int scaled)
            let t = scaled - float cell
            let s = 1.0 - t
            let own = [| s * s * s; 4.0 - 3.0 * t * t * (1.0 + s); 4.0 - 3.0 * s * s * (1.0 + t); t * t * t |]
            first * size + cell, Array.init (4 * values.Length) (fun i -> values[i / 4] * own[i % 4] / 6.0))

    /// The numbers of those functions, relative to the first.
    let private offsetsOf (size: int) (d: int) : int[] =
        Seq.fold
            (fun (offsets: int[]) _ -> Array.init (4 * offsets.Length) (fun i -> offsets[i / 4] * size + i % 4))
            [| 0 |]
            (seq { 1..d })

    /// DᵀD for second differences D.
    let private roughness (size: int) : float[][] =
        let differences =
            Array.init (size - 2) (fun row ->
                Array.init size (fun i ->
                    if i = row + 1 then -2.0
                    elif i = row || i = row + 2 then 1.0
                    else 0.0))

        Matrix.crossProducts (Array.create (size - 2) 1.0) differences differences

    /// The entries of one axis's penalty that are not 0.
    let private penalty (size: int) (d: int) (axis: int) : (int * int * float)[] =
        let own, stride = roughness size, pown size (d - 1 - axis)

        [| for i in 0 .. pown size d - 1 do
               let place = i / stride % size

               for other in max 0 (place - 2) .. min (size - 1) (place + 2) ->
                   i, i + (other - place) * stride, own[place][other] |]

    /// XᵀWX and the score Xᵀ(y − p) at the given coefficients.
    let private information
        (offsets: int[])
        (rows: (int * float[])[])
        (hits: bool[])
        (shift: float)
        (coefficients: float[])
        : float[][] * float[] =
        let count, width = coefficients.Length, offsets.Length

        // Rows in one cell share their functions, so their products are summed in a small block first.
        let blocks, score = Array.create count [||], Array.zeroCreate<float> count

        for row in 0 .. rows.Length - 1 do
            let first, values = rows[row]
            let mutable logit = shift

            for k in 0 .. width - 1 do
                logit <- logit + values[k] * coefficients[first + offsets[k]]

            let p = Numeric.logistic logit
            let weight, error = p * (1.0 - p), (if hits[row] then 1.0 else 0.0) - p

            if blocks[first].Length = 0 then
                blocks[first] <- Array.zeroCreate (width * width)

            let block: float[] = blocks[first]

            for k in 0 .. width - 1 do
                score[first + offsets[k]] <- score[first + offsets[k]] + error * values[k]
                let factor = weight * values[k]

                for l in 0..k do
                    block[k * width + l] <- block[k * width + l] + factor * values[l]

        let matrix = Array.init count (fun _ -> Array.zeroCreate<float> count)

        for first in 0 .. count - 1 do
            if blocks[first].Length > 0 then
                for k in 0 .. width - 1 do
                    for l in 0..k do
                        let i, j = first + offsets[k], first + offsets[l]
                        matrix[i][j] <- matrix[i][j] + blocks[first][k * width + l]

        matrix, score

    /// The logit of the probability of a hit at a position, and its standard error, for up to three dimensions.
    let fit (positions: float[][]) (hits: bool[]) : float[] -> float * float =
        let d = positions[0].Length
        let size = [| 35; 13; 6 |][d - 1]
        let count, offsets, rows = pown size d, offsetsOf size d, Array.map (basis size) positions
        let penalties = Array.init d (penalty size d)

        let spectrum =
            (Matrix<float>.Build.DenseOfRowArrays(roughness size)).Evd(Symmetricity.Symmetric).EigenValues
            |> Seq.map (fun value -> max 0.0 value.Real)

        let eigenvalues =
            Numeric.mesh (
                Array.create d (spectrum |> Seq.map (fun value -> if value < 1e-9 then 0.0 else value) |> Array.ofSeq)
            )

        let overall = (float (Array.filter id hits).Length + 0.5) / (float hits.Length + 1.0)
        let shift = log (overall / (1.0 - overall))

        // A faint ridge keeps the fit finite where every row is a hit, or there are no rows.
        let ridge = 0.02 / float count

        let rec iterate (coefficients: float[]) (smoothing: float[]) (left: int) =
            let matrix, score = information offsets rows hits shift coefficients

            for i in 0 .. count - 1 do
                matrix[i][i] <- matrix[i][i] + ridge
                score[i] <- score[i] - ridge * coefficients[i]

            for axis in 0 .. d - 1 do
                for i, j, value in penalties[axis] do
                    matrix[i][j] <- matrix[i][j] + smoothing[axis] * value
                    score[i] <- score[i] - smoothing[axis] * value * coefficients[j]

            let factor = Matrix.choleskyWithRidge 0.0 matrix
            let step = Matrix.solve factor score
            let largest = step |> Array.map abs |> Array.max
            let next = Array.map2 (fun value by -> value + by * min 1.0 (3.0 / largest)) coefficients step

            let covariance =
                Cores.init count (fun i -> Matrix.solve factor (Array.init count (fun j -> if i = j then 1.0 else 0.0)))

            let update (axis: int) =
                let prior = eigenvalues |> Array.sumBy (fun own -> own[axis] / (Numeric.dot own smoothing + ridge))
                let posterior = penalties[axis] |> Array.sumBy (fun (i, j, value) -> value * covariance[i][j])
                let wiggle = penalties[axis] |> Array.sumBy (fun (i, j, value) -> value * next[i] * next[j])
                let freedom = smoothing[axis] * (prior - posterior)

                // An axis with almost no freedom left is already a straight line.
                if freedom < 0.02 then
                    smoothing[axis]
                else
                    Numeric.clamp (0.05 * smoothing[axis]) (20.0 * smoothing[axis]) (freedom / max 1e-12 wiggle)
                    |> Numeric.clamp 1e-4 1e8

            let updated = Array.init d update

            if
                left = 0
                || (largest < 0.01 && Array.forall2 (fun (a: float) b -> abs (log (a / b)) < 0.03) updated smoothing)
            then
                next, covariance
            else
                iterate next updated (left - 1)

        let coefficients, covariance = iterate (Array.zeroCreate count) (Array.create d 3.0) 40

        fun position ->
            let first, values = basis size position
            let mutable logit, variance = shift, 0.0

            for k in 0 .. offsets.Length - 1 do
                logit <- logit + values[k] * coefficients[first + offsets[k]]

                for l in 0 .. offsets.Length - 1 do
                    variance <- variance + values[k] * values[l] * covariance[first + offsets[k]][first + offsets[l]]

            logit, Math.Sqrt(max 0.0 variance)
