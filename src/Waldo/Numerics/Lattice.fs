namespace Waldo

open System

/// Quasi-random points from a Korobov lattice rule (Sloan and Joe, "Lattice Methods for Multiple Integration", 1994).
module internal Lattice =
    /// The generator of the best rule that a search finds.
    let private search (count: int, dimension: int) : int64[] =
        let generator (multiplier: int) =
            Array.init (dimension - 1) id
            |> Array.scan (fun power _ -> power * int64 multiplier % int64 count) 1L

        // The rule's worst-case error for smooth integrands, which is a sum of Bernoulli polynomials.
        let error (powers: int64[]) =
            let mutable sum = 0.0

            for i in 0 .. count - 1 do
                let mutable product = 1.0

                for power in powers do
                    let x = float (int64 i * power % int64 count) / float count
                    product <- product * (1.0 + 2.0 * Math.PI * Math.PI * (x * x - x + 1.0 / 6.0) / float dimension)

                sum <- sum + product

            sum

        [| 1 .. max 1 (count / 2) |]
        |> Array.filter (fun multiplier ->
            MathNet.Numerics.Euclid.GreatestCommonDivisor(int64 multiplier, int64 count) = 1L)
        |> Numeric.thin 128
        |> Array.map generator
        |> Array.minBy error

    /// Queries ask for the same few rules again and again.
    let private found = Collections.Concurrent.ConcurrentDictionary<int * int, int64[]>()

    /// `count` points in the unit cube. Along each axis they are the centres of `count` equal cells.
    let points (count: int) (dimension: int) : float[][] =
        let powers = found.GetOrAdd((count, dimension), search)

        // Shifts keep the first point from lying in a corner, far out on every axis at once.
        Array.init count (fun i ->
            powers
            |> Array.mapi (fun axis power ->
                let shift = int64 (float count * (float axis * 0.6180339887 % 1.0))
                (float ((int64 i * power + shift) % int64 count) + 0.5) / float count))

    /// Standard normal points whose mean is exactly 0 and whose covariance is exactly the identity.
    let normals (count: int) (dimension: int) : float[][] =
        let draws = points count dimension |> Array.map (Array.map Numeric.normalQuantile)
        let mean, covariance = Matrix.moments draws
        let factor = Matrix.choleskyWithRidge 0.0 covariance
        draws |> Array.map (fun draw -> Matrix.solveLower factor (Array.map2 (-) draw mean))
