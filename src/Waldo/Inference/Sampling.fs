namespace Waldo

open System

/// Sets without a grid: size by adaptive importance sampling, and reach by optimisation.
module internal Sampling =
    /// A normal distribution in the unit cube, as its mean and Cholesky factor.
    type Proposal = float[] * float[][]

    /// The share of draws that are uniform over the box. It bounds the weights, and finds pieces far from the rest.
    [<Literal>]
    let private Uniform = 0.1

    /// Draws until `count` lie in the cube. Returns those with their densities, and the number of draws made.
    let private draw (random: Random) ((mean, factor): Proposal) (count: int) : (float[] * float)[] * int =
        let d = mean.Length

        let logScale =
            Array.sum (Array.init d (fun i -> log factor[i].[i])) + 0.5 * float d * log (2.0 * Math.PI)

        let normal () =
            Array.map2 (+) mean (Matrix.apply factor (Array.init d (fun _ -> random.NextNormal())))

        let within (point: float[]) =
            point |> Array.forall (fun position -> position >= 0.0 && position <= 1.0)

        // Draws outside the cube cost no test, so the uniform share is set relative to those that land inside.
        let landing = Array.init 200 (fun _ -> if within (normal ()) then 1.0 else 0.0) |> Array.average
        let uniform = Uniform * max 0.01 landing
        let kept = ResizeArray()
        let mutable draws = 0

        while kept.Count < count do
            draws <- draws + 1

            let point =
                if random.NextDouble() < uniform then
                    Array.init d (fun _ -> random.NextDouble())
                else
                    normal ()

            if within point then
                let white = Matrix.solveLower factor (Array.map2 (-) point mean)
                kept.Add(point, uniform + (1.0 - uniform) * exp (-0.5 * Numeric.dot white white - logScale))

        kept.ToArray(), draws

    /// The accepted draws with their weights, and the number of draws.
    let private round
        (axes: Axis[])
        (margins: Margins)
        (random: Random)
        (proposal: Proposal)
        (count: int)
        : (float[] * float)[] * int =
        let drawn, draws = draw random proposal count

        (drawn, margins (drawn |> Array.map (fst >> Hypothesis.snap axes)))
        ||> Array.zip
        |> Array.filter (fun (_, margin) -> margin >= 0.0)
        |> Array.map (fun ((point, density), _) -> point, 1.0 / density),
        draws

    let private rescale (by: float) (factor: float[][]) : float[][] =
        factor |> Array.map (Array.map ((*) by))

    /// Fits the proposal to the accepted draws; with too few of them, it closes in on a known point of the set.
    let private adapt (seed: float[]) ((_, factor): Proposal) (accepted: (float[] * float)[]) : Proposal =
        if accepted.Length < 4 * seed.Length then
            (if accepted.Length = 0 then
                 seed
             else
                 fst (Matrix.moments (Array.map fst accepted))),
            rescale (0.3 ** (1.0 / sqrt (float seed.Length))) factor
        else
            // Capping the weights keeps a single draw from deciding the next proposal.
            let cap = Numeric.quantile 0.9 (Numeric.sorted (Array.map snd accepted))

            let mean, covariance =
                Matrix.weightedMoments (accepted |> Array.map (snd >> min cap)) (Array.map fst accepted)

            mean, rescale (1.0 + 0.3 / sqrt (float seed.Length)) (Matrix.choleskyWithRidge 1e-24 covariance)

    /// The parameters' volume for each unit of the cube's. On an integer axis, each whole number counts as 1.
    let private stretch (axes: Axis[]) (position: float[]) : float =
        (1.0, axes, position)
        |||> Array.fold2 (fun product axis u ->
            let value = axis.Nearest u

            if axis.IsInteger then
                product / (axis.ToUnit(min axis.Upper (value + 0.5)) - axis.ToUnit(max axis.Lower (value - 0.5)))
            else
                product * (axis.Scaled axis.Upper - axis.Scaled axis.Lower) * (if axis.IsLog then value else 1.0))

    /// The half of some points that lies deepest in the set. Points near its edge often fail to see each other even
    /// when it is all one piece.
    let private deepest (margins: Margins) (inside: float[][]) : float[][] =
        let sample = Numeric.thin 128 inside

        Array.zip sample (margins sample)
        |> Array.sortByDescending snd
        |> Array.take ((sample.Length + 1) / 2)
        |> Array.map fst

    let find (grid: Grid) (summary: float[]) (starts: float[][]) (shape: float[][] option) (rough: bool) : Region =
        let axes, random = grid.Hypothesis.Axes, Seed.random (Seed.ofInt 0)
        let d = axes.Length
        let margins: Margins = fun positions -> grid.Margins(summary, positions)

        let candidates =
            Array.append
                starts
                (Array.init 256 (fun _ -> Array.init d (fun _ -> random.NextDouble()) |> Hypothesis.snap axes))

        let best = Array.zip candidates (margins candidates) |> Array.maxBy snd |> fst

        match Region.climb axes margins 0.1 best with
        | None -> Region.empty
        | Some seed ->
            let wide = Matrix.init d (fun i j -> if i = j then 0.25 else 0.0)

            let first =
                if starts.Length > 2 * d then
                    Matrix.choleskyWithRidge 1e-24 (snd (Matrix.moments starts))
                else
                    defaultArg shape wide

            let rec learn (proposal: Proposal) (good: int) (left: int) =
                if good = 4 || left = 0 then
                    proposal
                else
                    let accepted, _ = round axes margins random proposal (256 + 32 * d)
                    learn (adapt seed proposal accepted) (if accepted.Length < 4 * d then good else good + 1) (left - 1)

            let proposal = learn (seed, first) 0 30
            let accepted, draws = round axes margins random proposal 3072
            let terms = accepted |> Array.map (fun (point, weight) -> weight * stretch axes point)
            let size = Array.sum terms / float draws

            let inside =
                Array.concat
                    [ accepted |> Array.map (fst >> Hypothesis.snap axes); Region.accepted margins starts; [| seed |] ]

            // Integer axes are relaxed for the search, which can only widen the range, and then rounded inwards.
            let low, high, reached =
                Extremes.find margins (Array.create d true) rough 3 (Matrix.square (snd proposal)) inside

            let finish (rounding: float -> float) (sign: float) (ends: float[]) =
                ends
                |> Array.mapi (fun i position ->
                    let padded = Numeric.clamp 0.0 1.0 (position + sign * 1e-3 * (high[i] - low[i]))

                    if axes[i].IsInteger then
                        axes[i].ToUnit(rounding (axes[i].OfUnit padded + sign * 1e-6))
                    else
                        padded)

            { Low = finish ceil -1.0 low
              High = finish floor 1.0 high
              Intervals = []
              Pieces =
                Region.connected axes margins (Numeric.thin 32 (deepest margins inside) |> Array.map Array.singleton)
              Size = size
              SizeError = sqrt (max 0.0 (Numeric.dot terms terms / float draws - size * size) / float draws)
              Inside = Array.append reached (Numeric.thin 512 inside) }
