namespace Waldo

open MathNet.Numerics.Distributions

/// A forward model of one experiment's data, with what was observed.
[<NoEquality; NoComparison>]
type internal Evidence =
    {
        Space: Space
        Data: Forward
        Observed: float[]
        /// How far the region reaches along each axis.
        Widths: float[]
    }

    /// The model of the data and of the measurements of nuisances, each with a weight.
    member this.Weighted(data: float, measurements: float) : Terrain =
        let known = Forward.ofMeasurements this.Space

        let weigh (weight: float) =
            if weight = 1.0 then id else Forward.weighted weight

        { Space = this.Space
          Model =
            Forward.product
                [| weigh data this.Data
                   if known.Width > 0 then
                       weigh measurements known |]
          Widths = this.Widths }

    /// The reading of both.
    member this.Reading: float[] =
        Array.append this.Observed (Array.zeroCreate (Auxiliaries.ofSpace this.Space).Length)

/// The region that the observation allows, as points that are spread over it. It is never a box or an ellipsoid, which
/// would lose side peaks and the ends of curves. Each point keeps the least log density of the data that it may move to.
module internal Cloud =
    /// The chance that one round cuts the truth away, if its model's errors are as they seem.
    [<Literal>]
    let private Loss = 2e-4

    /// The rows that set a cut, and the points from which the best fit is looked for.
    let private judges, starts = 150, 24

    /// Measured nuisances are simulated this many times as far from their measurements as their errors would put them.
    [<Literal>]
    let private Spread = 1.2

    /// The first points: all over the space and on its faces, with measured nuisances near their measurements.
    let first (seed: Seed) (count: int) (space: Space) : float[][] =
        let axes, measured = space.AxisArray, Auxiliaries.ofSpace space

        let draw (random: System.Random) =
            let theta =
                if random.Next 8 = 0 then
                    Faces.draw axes random
                else
                    axes |> Array.map (fun axis -> axis.Draw(random.NextDouble()))

            for place, known in measured do
                let value =
                    known.Encoding.Decode(
                        known.Encoding.Encode known.Nominal + Spread * known.Error * random.NextNormal()
                    )

                theta[place] <- axes[place].Nearest(axes[place].ToUnit(axes[place].Clamp value))

            theta

        Prior.sample seed count (Prior.constrained space draw) |> Array.map (Axes.toUnit axes)

    /// How far some points reach along each axis.
    let widths (axes: Axis[]) (points: float[][]) : float[] =
        Array.transpose points
        |> Array.map2
            (fun (axis: Axis) along ->
                if axis.IsPeriodic then
                    1.0 - snd (Frame.arc along)
                else
                    Array.max along - Array.min along)
            axes
        |> Array.map (max 1e-12)

    /// Summits of the observation's likelihood, from the highest points and others, highest first.
    let summits (evidence: Evidence) (points: float[][]) : Summit[] =
        let terrain, reading = evidence.Weighted(1.0, 1.0), evidence.Reading

        Array.append
            (Array.sortByDescending (Climb.height terrain reading) points |> Array.truncate (starts / 3))
            (Numeric.thin starts points)
        |> Cores.map (Climb.toTop terrain Climb.free reading)
        |> Array.sortByDescending _.Height

    /// The directions in which the data can tell parameters apart.
    let private freedom (evidence: Evidence) : float =
        float (max 1 (min evidence.Data.Width evidence.Space.AxisArray.Length))

    /// How far the data's log density at the truth may lie below that at the best fit, if the model has no errors.
    let depth (evidence: Evidence) : float =
        0.5 * ChiSquared.InvCDF(freedom evidence, 1.0 - Loss)

    /// How many times worse than usual a position explains some data: the mean deviance, in which heavy tails discount a
    /// wild value. It is at least 1.
    let misfit (evidence: Evidence) (fitted: LocalFit) (position: float[]) (data: float[]) : float =
        let deviance (residual: float) =
            if fitted.Freedom = infinity then
                residual * residual
            else
                (fitted.Freedom + 1.0) * log (1.0 + residual * residual / fitted.Freedom)

        max 1.0 (Array.averageBy deviance (evidence.Data.Residuals position data))

    /// How many times further than `depth` it may lie, as left-out rows show. Where the model is poor it also leaves more
    /// unexplained, so each fall is taken in units of its own misfit, as in an F test.
    let inflation (seed: Seed) (evidence: Evidence) (fitted: LocalFit) : float =
        let terrain, known = evidence.Weighted(1.0, 1.0), Forward.ofMeasurements evidence.Space

        let fall (row: int) =
            let truth, random = fitted.Positions[row], Seed.random (Seed.split row seed)
            let data = evidence.Data.Draw truth fitted.Noise[row]

            let reading =
                Array.append data (known.Draw truth (Array.init known.Width (fun _ -> random.NextNormal())))

            let rival =
                Array.init 8 (fun _ -> fitted.Positions[random.Next fitted.Positions.Length])
                |> Array.maxBy (Climb.height terrain reading)

            let best = [ truth; rival ] |> List.map (Climb.toTop terrain Climb.free reading) |> List.maxBy _.Height

            max 0.0 (evidence.Data.LogDensity best.Position data - evidence.Data.LogDensity truth data)
            / misfit evidence fitted best.Position data

        let falls =
            Numeric.thin judges [| 0 .. fitted.Positions.Length - 1 |] |> Cores.map fall |> Numeric.sorted

        let over (level: float) =
            Numeric.quantile level falls / (0.5 * ChiSquared.InvCDF(freedom evidence, level))

        max 1.0 (max (over 0.9) (over 0.97))

    /// Moves points for one observation, under one cut.
    [<Sealed>]
    type Mover(evidence: Evidence, top: float, depth: float) =
        let axes, reading = evidence.Space.AxisArray, evidence.Reading

        let data =
            { Space = evidence.Space
              Model = evidence.Data
              Widths = evidence.Widths }

        /// Under this one, draws spread as evenly as they would over an ellipsoid that reaches to the cut.
        let tempered = evidence.Weighted((freedom evidence + 2.0) / (2.0 * depth), 1.0 / (Spread * Spread))

        let moving = Array.init axes.Length id |> Array.filter (fun i -> not axes[i].Form.Kind.IsLabelled)

        let settle (floor: float) =
            Climb.until floor data Climb.free evidence.Observed

        /// Climbs from a point into the region. A lower peak that is not rejected twice over keeps a region of its own,
        /// since a poor model of it may be all that holds it down.
        member _.Enter(point: float[]) : Summit option =
            let reached = settle (top - depth) point

            if reached.Height >= top - depth then
                Some { reached with Height = top - depth }
            elif reached.Height >= top - 2.0 * depth then
                Some { reached with Height = reached.Height - 0.5 * depth }
            else
                None

        /// One Langevin step in the information's own scale, and then back into the region, which follows its curves.
        member _.Move(random: System.Random, from: Summit) : Summit =
            let gradient, information = Climb.slopes tempered reading from.Position
            let lower = Climb.factor tempered 12.0 information moving
            let noise = moving |> Array.map (fun _ -> 0.87 * random.NextNormal())
            let push = Array.map2 (fun i row -> 0.5 * gradient[i] + Vector.dot row noise) moving lower
            let next, sticks = Array.copy from.Position, random.Next 4 = 0

            // Some stay on a bound that they pass, since it must be simulated to be tested.
            for i, change in Array.zip moving (Matrix.solve lower push) do
                let u = next[i] + change
                next[i] <- if sticks || axes[i].IsPeriodic then u else 1.0 - abs (1.0 - abs u)

            for i, axis in Array.indexed axes do
                if axis.Form.Kind.IsLabelled && random.Next 4 = 0 then
                    next[i] <- random.NextDouble()

            let reached = settle from.Height (Axes.snap axes (Climb.inside axes next))

            if reached.Height >= from.Height then
                { from with Position = reached.Position }
            else
                from

        /// For half of all points, brings the measured nuisances a random part of the way to their best values. Among
        /// many nuisances no draw has all of them near those, yet that is where the observation is fitted.
        member _.Gather(random: System.Random, best: float[], from: Summit) : Summit =
            if axes |> Array.forall _.Auxiliary.IsNone || random.Next 2 = 0 then
                from
            else
                let share = pown (random.NextDouble()) 2

                let reached =
                    from.Position
                    |> Array.mapi (fun i u -> if axes[i].Auxiliary.IsSome then best[i] + share * (u - best[i]) else u)
                    |> Axes.snap axes
                    |> settle from.Height

                if reached.Height >= from.Height then
                    { from with Position = reached.Position }
                else
                    from

    /// The next cloud, in at most so many pieces of about `size` points in all. Half of those that are still in the
    /// region stay where they are, so that its far ends are not forgotten.
    let narrow
        (seed: Seed)
        (most: int)
        (size: int)
        (evidence: Evidence)
        (mover: Mover)
        (points: float[][])
        : Summit[][] =
        let entered =
            points
            |> Cores.map (fun point ->
                mover.Enter point |> Option.map (fun found -> found, obj.ReferenceEquals(found.Position, point)))
            |> Array.choose id

        let walk (stream: int) (steps: int) (from: Summit) =
            let random = Seed.random (Seed.split stream seed)
            List.fold (fun point _ -> mover.Move(random, point)) from [ 1..steps ]

        let spread =
            Cores.init entered.Length (fun i ->
                let point, stayed = entered[i] in

                walk
                    i
                    (if not stayed then 2
                     elif i % 2 = 0 then 0
                     else 1)
                    point)

        let floors = System.Collections.Generic.Dictionary<float[], Summit> HashIdentity.Reference
        spread |> Array.iter (fun point -> floors[point.Position] <- point)
        let pieces = Frame.pieces most evidence.Space.AxisArray (spread |> Array.map _.Position)

        pieces
        |> Array.mapi (fun number piece ->
            let wanted, members =
                max 60 (size / pieces.Length), piece |> Array.map (fun position -> floors[position])

            Cores.init (max 0 (wanted - members.Length)) (fun i ->
                walk ((number + 1) * 100_000 + i) 2 members[i % members.Length])
            |> Array.append (Numeric.thin wanted members))
