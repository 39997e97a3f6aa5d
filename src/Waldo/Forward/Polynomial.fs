namespace Waldo

open System.Collections.Generic
open MathNet.Numerics.Distributions

/// Several polynomials in the same terms. A term lists the coordinates that it multiplies.
[<NoEquality; NoComparison>]
type internal Polynomial = { Terms: int[][]; Coefficients: float[][] }

/// Beyond the frame, only the linear terms go on growing, so a polynomial never runs wild where no row holds it.
module internal Polynomial =
    let held (frame: Frame) (coordinates: float[]) : float[] =
        coordinates |> Array.mapi (fun k value -> Numeric.clamp frame.Low[k] frame.High[k] value)

    let at (width: int) (polynomial: Polynomial) (coordinates: float[]) (held: float[]) : float[] =
        let results = Array.zeroCreate width

        for t in 0 .. polynomial.Terms.Length - 1 do
            let term = polynomial.Terms[t]
            let mutable product = 1.0

            for k in term do
                product <- product * (if term.Length = 1 then coordinates[k] else held[k])

            Vector.addScaled product polynomial.Coefficients[t] results

        results

    /// The slopes of all the polynomials along each of so many axes of the unit cube.
    let slopes
        (width: int)
        (frame: Frame)
        (polynomial: Polynomial)
        (position: float[])
        (coordinates: float[])
        (held: float[])
        : float[][] =
        let inFrame = Array.init coordinates.Length (fun _ -> Array.zeroCreate<float> width)
        let results = Array.init position.Length (fun _ -> Array.zeroCreate<float> width)

        for t in 0 .. polynomial.Terms.Length - 1 do
            let term = polynomial.Terms[t]

            for factor in 0 .. term.Length - 1 do
                if term.Length = 1 || held[term[factor]] = coordinates[term[factor]] then
                    let mutable product = 1.0

                    for other in 0 .. term.Length - 1 do
                        if other <> factor then
                            product <- product * held[term[other]]

                    Vector.addScaled product polynomial.Coefficients[t] inFrame[term[factor]]

        for k in 0 .. inFrame.Length - 1 do
            for place, weight in frame.Weights[k] do
                let input = frame.Inputs[place]
                Vector.addScaled (weight * Frame.slope position input) inFrame[k] results[input.Axis]

        results

/// Least squares on terms that are added only as the rows show them to be needed: orthogonal least squares (Chen,
/// Billings and Luo, 1989). So a linear problem gets a line, and a hard one as high a degree as its rows can bear.
[<Sealed>]
type internal TermSelection(frame: Frame, points: float[][], highestDegree: int) =
    /// The most terms, the most candidates that are screened in a pass, and the most that are then weighed exactly.
    static let mostTerms, mostScreened, mostWeighed = 400, 6000, 160

    /// The chance, in a pass, of taking a term that is not needed.
    static let falseAlarm = 0.05

    let rows = points.Length
    let linear, held = Array.transpose points, Array.transpose (Array.map (Polynomial.held frame) points)
    let terms, basis, triangle = ResizeArray<int[]>(), ResizeArray<float[]>(), ResizeArray<float[]>()
    let room = max 1 (min mostTerms (rows / 3))

    let column (term: int[]) =
        match term with
        | [||] -> Array.create rows 1.0
        | [| only |] -> Array.copy linear[only]
        | _ -> term |> Array.map (Array.get held) |> Array.reduce Vector.times

    /// Takes the basis out of a column, in place, and gives its share of each member.
    let remove (values: float[]) =
        Array.init basis.Count (fun i ->
            let share = Vector.dot basis[i] values
            Vector.addScaled -share basis[i] values
            share)

    let add (term: int[]) =
        let values = column term
        // Twice is enough, however nearly the basis spans it (Giraud, Langou and Rozložník, 2005).
        let shares = Array.map2 (+) (remove values) (remove values)
        let length = sqrt (Vector.dot values values)
        terms.Add term
        basis.Add(Vector.scaled (1.0 / length) values)
        triangle.Add(Array.append shares [| length |])

    /// All terms up to squares, cubes if there are few coordinates, and the chosen ones with one or two more factors.
    let candidates () =
        let all = [| 0 .. linear.Length - 1 |]

        let busiest =
            terms
            |> Seq.concat
            |> Seq.countBy id
            |> Seq.sortByDescending snd
            |> Seq.map fst
            |> Seq.truncate 12
            |> Array.ofSeq

        let seen = HashSet<int[]>(terms, HashIdentity.Structural)

        seq {
            [||]

            for i in all do
                [| i |]

                for j in 0..i do
                    [| j; i |]

            for term in terms do
                for k in (if all.Length <= 12 then all else Array.append term busiest) do
                    Array.sort (Array.append term [| k |])

                for k in term do
                    Array.sort (Array.append term [| k; k |])
        }
        |> Seq.filter (fun term -> term.Length <= highestDegree && seen.Add term)
        |> Seq.truncate mostScreened
        |> Array.ofSeq

    /// Adds the terms that explain most of some residuals, which are close to independent and standard.
    let extend (residuals: float[][]) =
        let pool, before = candidates (), terms.Count

        let explained (values: float[]) =
            residuals |> Array.map (Vector.dot values)

        let needed = ChiSquared.InvCDF(float residuals.Length, 1.0 - falseAlarm / float (max 1 pool.Length))

        let roughly (term: int[]) =
            let values = column term
            let shares, sum = explained values, Array.sum values

            Vector.dot shares shares
            / (1e-300 + Vector.dot values values - (if term.Length = 0 then 0.0 else sum * sum / float rows))

        let weighed =
            if pool.Length <= mostWeighed then
                pool
            else
                Array.zip pool (Cores.map roughly pool)
                |> Array.sortByDescending snd
                |> Array.truncate mostWeighed
                |> Array.filter (fun (_, score) -> rows < 5000 || score > 0.25 * needed)
                |> Array.map fst
                // The basis nearly spans a higher power of one coordinate, which hides it from that screen.
                |> Array.append (pool |> Array.filter (fun term -> term.Length > 2 && term[0] = Array.last term))
                |> Array.distinct

        let columns = Array.map (column >> Vector.normalised) weighed
        Cores.map remove columns |> ignore

        let shares, squares =
            Array.map explained columns, columns |> Array.map (fun values -> Vector.dot values values)

        // Of two terms that explain nearly as much, the one of lower degree extrapolates better.
        let score (i: int) =
            if squares[i] > 1e-8 * float rows then
                Vector.dot shares[i] shares[i] / squares[i] / (1.0 + 0.1 * float (max 0 (weighed[i].Length - 1)))
            else
                0.0

        let mutable isOver = weighed.Length = 0

        while not isOver do
            let best = Seq.maxBy score (seq { 0 .. weighed.Length - 1 })
            isOver <- terms.Count >= room || not (score best > needed)

            if not isOver then
                add weighed[best]
                let chosen, theirs = basis[basis.Count - 1], Vector.scaled (1.0 / sqrt squares[best]) shares[best]

                for i in 0 .. weighed.Length - 1 do
                    let share = Vector.dot columns[i] chosen
                    Vector.addScaled -share chosen columns[i]
                    Vector.addScaled -share theirs shares[i]
                    squares[i] <- squares[i] - share * share

        terms.Count > before

    let left (values: float[]) =
        let copy = Array.copy values
        remove copy |> ignore
        copy

    /// Values whose outliers are moved towards the fit, as in Huber's modified residuals.
    let tamed (values: float[]) (current: float[]) =
        let fitted = Array.map2 (-) current (left current)
        let errors = Array.map2 (-) values fitted
        let limit = 4.0 * Numeric.quantile 0.9 (Numeric.sorted (Numeric.thin 200 errors |> Array.map abs))
        Array.map2 (fun fit error -> fit + Numeric.clamp -limit limit error) fitted errors

    /// Those chosen so far.
    member _.Terms: int[][] = terms.ToArray()

    /// Starts with the constant term.
    member this.Centred() : TermSelection =
        add [||]
        this

    /// Adds the terms that some targets need, each given as a column. Those that are `robust` have their outliers tamed,
    /// and the targets are returned so.
    member _.Grow(targets: float[][], robust: bool[]) : float[][] =
        let tame = Array.mapi (fun j current -> if robust[j] then tamed targets[j] current else current)

        let rec grow (current: float[][]) (passes: int) =
            let residuals = Array.map (left >> Vector.normalised) current
            let share = Numeric.clamp 1e-4 1.0 (float targets.Length / float (max 1 (rows - terms.Count)))

            let white =
                if targets.Length > Scatter.MostCorrelated then
                    residuals
                else
                    Vector.whitened (Vector.shrunkFactor share (Vector.moments residuals)) residuals
                    |> Array.map Vector.normalised

            if passes > 0 && terms.Count < room && extend white then
                grow (tame current) (passes - 1)
            else
                current

        if targets.Length = 0 then targets else grow (tame (tame targets)) 10

    /// A target without its slight shares in terms that were chosen for others: the garrote of Breiman (1995). Where each
    /// term moves few of the columns, as with a narrow peak, that halves the squared error.
    member _.Shrunk(target: float[]) : float[] =
        let shrunk = Array.copy target
        let shares = remove shrunk
        let slight = 1.5 * Vector.dot shrunk shrunk / float (rows - terms.Count)

        for t, share in Array.indexed shares do
            if t = 0 || share * share > slight then
                Vector.addScaled (if t = 0 then share else share - slight / share) basis[t] shrunk

        shrunk

    /// The least-squares polynomials of some targets.
    member _.Solve(targets: float[][]) : Polynomial =
        let coefficients = Array.init terms.Count (fun t -> targets |> Array.map (Vector.dot basis[t]))

        for t in terms.Count - 1 .. -1 .. 0 do
            coefficients[t] <- Vector.scaled (1.0 / triangle[t][t]) coefficients[t]

            for earlier in 0 .. t - 1 do
                Vector.addScaled -triangle[t].[earlier] coefficients[t] coefficients[earlier]

        { Terms = terms.ToArray(); Coefficients = coefficients }

    /// For some values and their tamed form: each row's error under a fit to the others (Allen's PRESS residual).
    member _.LeftOut() : float[] -> float[] -> float[] =
        let leverage = Array.zeroCreate<float> rows

        for direction in basis do
            Vector.addScaled 1.0 (Vector.times direction direction) leverage

        fun values current ->
            left current
            |> Array.mapi (fun row error -> values[row] - current[row] + error / max 0.02 (1.0 - leverage[row]))
