namespace Waldo

open MathNet.Numerics

/// The shape of what a model leaves unexplained, from columns of errors that are scaled alike from row to row.
module internal Scatter =
    /// Errors beyond so many deviations count as no larger, for scales and correlations.
    [<Literal>]
    let private Outlying = 4.0

    /// The log-likelihood by which a richer model must win.
    [<Literal>]
    let Clearly = 5.0

    /// Correlations cost the square of the columns. More than these are taken to be independent.
    [<Literal>]
    let MostCorrelated = 320

    /// A root mean square that outliers move little.
    let deviation (errors: float[]) : float =
        let within (limit: float) =
            sqrt (errors |> Array.averageBy (fun error -> min (limit * limit) (error * error)))

        let typical = Numeric.quantile 0.9 (Numeric.sorted (Numeric.thin 400 errors |> Array.map abs)) / 1.645
        within (if typical > 0.0 then Outlying * typical else infinity)

    /// The logarithms of the sizes of errors, kept well above −∞.
    let logSizes (errors: float[]) : float[] =
        let least =
            1e-150
            + 0.02 * Numeric.quantile 0.5 (Numeric.sorted (Numeric.thin 200 errors |> Array.map abs))
            + 1e-4 * deviation errors

        errors |> Array.map (fun error -> log (abs error + least))

    /// Stand-ins for those logarithms with half of their noise, given rough log-scales: a step of Fisher's scoring.
    let refinedSizes (errors: float[]) (logScales: float[]) : float[] =
        let sizes = Array.map2 (fun error logScale -> abs error * exp -logScale) errors logScales
        let typical = 1e-150 + deviation sizes * sqrt (2.0 / System.Math.PI)
        Array.map2 (fun size logScale -> logScale + min Outlying (size / typical) - 1.0) sizes logScales

    /// The correlations, shrunk as far towards none as suits left-out rows best. It gives the rows of their inverse
    /// Cholesky factor, if any, and for each row the share that it has in its own whitening. Leaving the row out
    /// divides its effect by one less that share (Sherman and Morrison, 1950).
    let correlations (columns: float[][]) : float[][] * float[] =
        let rows, tamed =
            columns[0].Length, columns |> Array.map (Array.map (Numeric.clamp -Outlying Outlying) >> Vector.normalised)

        let moments, sample = Vector.moments tamed, Array.map (Numeric.thin 300) tamed

        let squares (factor: float[][]) (values: float[][]) =
            let sums = Array.zeroCreate values[0].Length

            Vector.whitened factor values
            |> Array.iter (fun white -> Vector.addScaled 1.0 (Vector.times white white) sums)

            sums

        let leverage (share: float) (square: float) =
            min 0.98 ((1.0 - share) * square / float rows)

        let score (share: float, factor: float[][]) =
            let volume = Array.sum (Array.mapi (fun i (row: float[]) -> log row[i]) factor)

            (squares factor sample
             |> Array.averageBy (fun square ->
                 let rest = 1.0 - leverage share square in -0.5 * (square / rest + log rest) - volume))
            * float rows
            + (if share = 1.0 then Clearly else 0.0)

        match
            [ for share in [ 1.0; 0.5; 0.15; 0.03; 3e-3; 1e-4; 1e-6 ] -> share, Vector.shrunkFactor share moments ]
            |> List.maxBy score
        with
        | 1.0, _ -> [||], Array.zeroCreate rows
        | share, factor ->
            Vector.whitened factor (Matrix.init factor.Length (fun i j -> if i = j then 1.0 else 0.0))
            |> Array.mapi (fun i row -> row[..i]),
            Array.map (leverage share) (squares factor tamed)

    /// The degrees of freedom and the scale of the Student's t that suits some values best.
    let tails (values: float[]) : float * float =
        let squares = values |> Array.map (fun value -> value * value)
        let variance = 1e-300 + Array.average squares

        let student (freedom: float) =
            let refine (scale: float) _ =
                1e-12
                + (squares |> Array.averageBy (fun square -> (freedom + 1.0) * square / (freedom + square / scale)))

            let scale = List.fold refine (min 1.0 variance) [ 1..6 ]

            (freedom, sqrt scale),
            SpecialFunctions.GammaLn(0.5 * freedom + 0.5)
            - SpecialFunctions.GammaLn(0.5 * freedom)
            - 0.5 * log (0.5 * freedom * scale)
            - 0.5
              * (freedom + 1.0)
              * (squares |> Array.averageBy (fun square -> log (1.0 + square / (freedom * scale))))

        ((infinity, sqrt variance), -0.5 * (1.0 + log variance) + Clearly / float values.Length)
        :: List.map student [ 10.0; 4.0; 1.5 ]
        |> List.maxBy snd
        |> fst
