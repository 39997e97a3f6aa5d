namespace Waldo

/// What some rounds of simulations have found of one observation.
[<NoEquality; NoComparison>]
type internal Focus =
    {
        /// None until there are rows enough.
        Fitted: LocalFit option
        /// The region, piece by piece.
        Cloud: Summit[][]
        /// The likeliest position so far.
        Best: float[]
        /// If the rounds have not settled, how far that has just moved, in its errors. Otherwise 0.
        Stride: float
        /// The rows that the next model learns from, by their numbers.
        Kept: int[]
        /// Makes further points of the region from those of the cloud.
        Move: System.Random -> Summit -> Summit
    }

/// History matching, with calibrated tests for its cuts (Craig, Goldstein, Seheult and Smith, 1997). Each round simulates
/// in the region, learns a forward model there, and keeps what that model's likelihood ratio does not reject.
module internal Focus =
    [<Literal>]
    let private CloudSize = 300

    [<Literal>]
    let private MostPieces = 8

    /// The rounds have not settled if the best fit still moves, and the cut is this many times as deep as a sound model's.
    [<Literal>]
    let private Strained = 2.0

    /// The whole space.
    let start (seed: Seed) (space: Space) : Focus =
        let points = Cloud.first seed CloudSize space

        { Fitted = None
          Cloud = [| points |> Array.map (fun position -> { Position = position; Height = -infinity }) |]
          Best = points[0]
          Stride = 0.0
          Kept = [||]
          Move =
            fun random from ->
                { from with
                    Position = (Cloud.first { Bits = uint64 (random.NextInt64()) } 1 space)[0] } }

    let points (focus: Focus) : float[][] =
        focus.Cloud |> Array.collect (Array.map _.Position)

    /// Where to simulate next: as often in each piece, however small it is.
    let design (seed: Seed) (count: int) (focus: Focus) : float[][] =
        let pieces = focus.Cloud.Length

        Cores.initCheap count (fun i ->
            let piece, random = focus.Cloud[i % pieces], Seed.random (Seed.split i seed)
            (focus.Move random piece[random.Next piece.Length]).Position)

    /// The model of a focus, with the observation as it reads it.
    let evidence (space: Space) (observed: float[]) (points: float[][]) (fitted: LocalFit) : Evidence =
        { Space = space
          Data = LocalModel.build fitted
          Observed = LocalModel.read fitted observed
          Widths = Cloud.widths space.AxisArray points }

    /// Learns from some of the rows, each given by its place and the numbers that describe it, and narrows the region.
    /// `observed` is those of the observation, and `share` the rows of the next round. None if the rows are too few.
    let step
        (seed: Seed)
        (space: Space)
        (observed: float[])
        (positions: float[][])
        (used: int[], numbers: float[][])
        (share: int)
        (focus: Focus)
        : Focus option =
        let axes = space.AxisArray
        let frames = focus.Cloud |> Array.map (Array.map _.Position >> Frame.fit axes)

        if used.Length < 4 * LocalFitting.FewestRows * frames.Length then
            None
        else
            let learned = LocalFitting.fit (Seed.split 0 seed) frames (Numeric.pick used positions) numbers
            let first = evidence space observed (points focus) learned
            let peaks = Cloud.summits first (points focus)
            let inflation = Cloud.inflation (Seed.split 1 seed) first learned
            let misfit = Cloud.misfit first learned peaks[0].Position first.Observed

            // A poor model deepens the cut, but the region grows by no more for that. A poor fit of the observation does
            // let it grow, since an earlier cut may have lost the truth.
            let fitted = { learned with Reach = learned.Reach / sqrt inflation }
            let found, depth = { first with Data = LocalModel.build fitted }, inflation * misfit * Cloud.depth first
            let summits = Cloud.summits found (peaks |> Array.map _.Position |> Numeric.thin 3)

            let height (position: float[]) =
                found.Data.LogDensity position found.Observed

            let mover = Cloud.Mover(found, height summits[0].Position, depth)
            let most = max 1 (min MostPieces (share / (10 + 2 * axes.Length)))

            let cloud =
                Cloud.narrow
                    (Seed.split 2 seed)
                    most
                    CloudSize
                    found
                    mover
                    (Array.append [| summits[0].Position |] (points focus))

            // Rows a little beyond the cut hold the next model steady at its edge.
            let floor = (cloud |> Array.concat |> Array.minBy _.Height).Height - 0.5 * depth
            let fall = height summits[0].Position - height focus.Best
            let heights = Cores.initCheap positions.Length (fun row -> height positions[row])

            Some
                { Fitted = Some fitted
                  Cloud = cloud
                  Best = summits[0].Position
                  Stride = if inflation * misfit > Strained && fall > depth then sqrt (2.0 * fall) else 0.0
                  Kept = Array.init positions.Length id |> Array.filter (fun row -> heights[row] >= floor)
                  Move = fun random from -> mover.Gather(random, summits[0].Position, mover.Move(random, from)) }
