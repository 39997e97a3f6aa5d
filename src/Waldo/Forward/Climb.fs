namespace Waldo

/// A forward model over a space without conditions, with the reach along each axis over which it can be trusted.
[<NoEquality; NoComparison>]
type internal Terrain = { Space: Space; Model: Forward; Widths: float[] }

/// A position, with the log density of a reading there.
[<NoEquality; NoComparison>]
type internal Summit = { Position: float[]; Height: float }

/// What a climb must keep as it is: some axes, and perhaps a function of the position that must stay at 0.
[<NoEquality; NoComparison>]
type internal Tether = { Pinned: int[]; Level: (float[] -> float) option }

/// Maximising a forward model's log density by Fisher scoring, with Levenberg's damping and within the bounds.
module internal Climb =
    /// A climb ends when a step would gain less than this, or after so many tries.
    let private tolerance, mostTries = 5e-4, 60

    let free: Tether = { Pinned = [||]; Level = None }

    let height (terrain: Terrain) (reading: float[]) (position: float[]) : float =
        let space = terrain.Space

        if space.Constraints.IsEmpty || Space.allows (Axes.nearest space.AxisArray position) space then
            match terrain.Model.LogDensity position reading with
            | found when System.Double.IsNaN found -> -infinity
            | found -> found
        else
            -infinity

    /// The gradient, and the lower triangle of the information.
    let slopes (terrain: Terrain) (reading: float[]) (position: float[]) : float[] * float[][] =
        let gradient, information =
            Array.zeroCreate position.Length, Array.init position.Length (fun _ -> Array.zeroCreate position.Length)

        terrain.Model.AddSlopes position reading (1.0, gradient, information)
        gradient, information

    /// The Cholesky factor of the information among some axes, with that of a spread over their widths times `damping`.
    let factor (terrain: Terrain) (damping: float) (information: float[][]) (moving: int[]) : float[][] =
        let result = Array.zeroCreate<float[]> moving.Length

        for a in 0 .. moving.Length - 1 do
            let row, source = Array.zeroCreate (a + 1), information[moving[a]]
            result[a] <- row

            // The row's later entries are still 0, so whole rows can be multiplied.
            for b in 0 .. a - 1 do
                row[b] <- (source[moving[b]] - Vector.dot result[b] row) / result[b][b]

            let diagonal = source[moving[a]] + damping / pown terrain.Widths[moving[a]] 2
            row[a] <- sqrt (max (diagonal - Vector.dot row row) (1e-14 * diagonal))

        result

    /// The nearest position within the bounds, or the same place on a circle.
    let inside (axes: Axis[]) (position: float[]) : float[] =
        position
        |> Array.mapi (fun i u -> if axes[i].IsPeriodic then u - floor u else Numeric.clamp 0.0 1.0 u)

    let private moved (axes: Axis[]) (position: float[]) (by: float) (step: float[]) : float[] =
        inside axes (Array.map2 (fun u change -> u + by * change) position step)

    /// The gradient of a function of the position.
    let across (terrain: Terrain) (level: float[] -> float) (position: float[]) : float[] =
        let here = level position

        position
        |> Array.mapi (fun i u ->
            let by = (if u > 0.5 then -1e-5 else 1e-5) * terrain.Widths[i]
            (level (Array.updateAt i (u + by) position) - here) / by)

    /// The step to the top of the quadratic that stays on the level, and the way back to that level for each unit of
    /// its function. An axis that would pass a bound stops there, and the others are solved for again.
    let private step
        (terrain: Terrain)
        (tether: Tether)
        (damping: float)
        (position: float[])
        (gradient: float[], information: float[][])
        : float[] * float[] =
        let axes, d = terrain.Space.AxisArray, position.Length
        let level = tether.Level |> Option.map (fun gap -> gap position, across terrain gap position)

        let rec solve (moving: int[]) (stopped: (int * float) list) =
            let result, back = Array.zeroCreate d, Array.zeroCreate d
            let lower = factor terrain damping information moving
            stopped |> List.iter (fun (i, change) -> result[i] <- change)

            moving
            |> Array.map (fun i ->
                gradient[i] - List.sumBy (fun (j, change) -> information[max i j][min i j] * change) stopped)
            |> Matrix.solve lower
            |> Array.iter2 (Array.set result) moving

            for gap, normal in Option.toArray level do
                let direction = Matrix.solve lower (Numeric.pick moving normal)
                let length = 1e-300 + Numeric.dot direction (Numeric.pick moving normal)
                Array.iter2 (fun i along -> back[i] <- -along / length) moving direction
                Vector.addScaled (gap + Numeric.dot normal result) back result

            let room (i: int) =
                (if result[i] > 0.0 then 1.0 else 0.0) - position[i]

            match moving |> Array.filter (fun i -> not axes[i].IsPeriodic && abs result[i] > abs (room i)) with
            | [||] -> result, back
            | passing ->
                let first = passing |> Array.minBy (fun i -> room i / result[i])
                solve (Array.filter ((<>) first) moving) ((first, room first) :: stopped)

        let isPressed (i: int) =
            level.IsNone
            && not axes[i].IsPeriodic
            && ((position[i] <= 0.0 && gradient[i] <= 0.0) || (position[i] >= 1.0 && gradient[i] >= 0.0))

        solve
            (Array.init d id
             |> Array.filter (fun i ->
                 not (axes[i].Form.Kind.IsLabelled || Array.contains i tether.Pinned || isPressed i)))
            []

    /// Where a step ends once it is back on the level, if it gets there.
    let private arrive
        (terrain: Terrain)
        (tether: Tether)
        (reading: float[])
        (position: float[])
        (share: float)
        (change: float[], back: float[])
        : Summit =
        let axes = terrain.Space.AxisArray

        let rec restore (point: float[]) (left: int) =
            match tether.Level |> Option.map (fun gap -> gap point) with
            | Some gap when not (abs gap < 1e-9) ->
                if left = 0 then
                    { Position = point; Height = -infinity }
                else
                    restore (moved axes point gap back) (left - 1)
            | _ -> { Position = point; Height = height terrain reading point }

        restore (moved axes position share change) 20

    /// Random steps in the information's own scale. They find the way along a constraint that stops every straight one.
    let private slide (terrain: Terrain) (tether: Tether) (reading: float[]) (start: Summit) : Summit =
        let random, (gradient, information) =
            Seed.random Streams.Fixed.search, slopes terrain reading start.Position

        let lower = factor terrain 1.0 information (Array.init gradient.Length id)

        let attempt (best: Summit, size: float) _ =
            let noise = gradient |> Array.map (fun _ -> size * random.NextNormal())

            let change, back =
                step
                    terrain
                    tether
                    1.0
                    best.Position
                    (lower |> Array.map (fun row -> Vector.dot row noise), information)

            let next =
                arrive
                    terrain
                    tether
                    reading
                    best.Position
                    (if Numeric.dot change gradient < 0.0 then -1.0 else 1.0)
                    (change, back)

            if next.Height > best.Height then
                next, 1.6 * size
            else
                best, max 0.02 (0.9 * size)

        fst (List.fold attempt (start, 0.5) [ 1 .. 40 * gradient.Length ])

    /// Climbs until the top, or until a height that is `enough`. Whole numbers move as real ones, and labels stay.
    let private ascend
        (terrain: Terrain)
        (tether: Tether)
        (enough: float)
        (reading: float[])
        (start: float[])
        : Summit =
        let mutable best = { Position = start; Height = height terrain reading start }
        let mutable local, damping, share, tries, isBlocked = None, 1.0, 1.0, 0, false

        while tries < mostTries && best.Height < enough && best.Height > -infinity do
            let found =
                local
                |> Option.defaultValue ([||], [||])
                |> fun known -> if local.IsSome then known else slopes terrain reading best.Position

            let change, back = step terrain tether damping best.Position found
            let expected = 0.5 * Numeric.dot change (fst found)
            tries <- tries + 1

            if not (share * expected > tolerance) then
                tries <- mostTries
            else
                let next = arrive terrain tether reading best.Position share (change, back)
                let gain = next.Height - best.Height
                isBlocked <- isBlocked || next.Height = -infinity

                if gain > 0.0 then
                    // A gain just as expected shows that the quadratic was exact.
                    if share = 1.0 && damping <= 1.0 && abs (gain - expected) < tolerance then
                        tries <- mostTries

                    best <- next
                    local <- None
                    damping <- max 0.1 (0.25 * damping)
                    share <- if gain < 0.25 * share * expected then 0.5 * share else min 1.0 (2.0 * share)
                else
                    local <- Some found
                    damping <- 5.0 * damping
                    share <- 0.5 * share

        if isBlocked && best.Height < enough && not terrain.Space.Constraints.IsEmpty then
            slide terrain tether reading best
        else
            best

    /// The same, and then with whole numbers rounded.
    let until (enough: float) (terrain: Terrain) (tether: Tether) (reading: float[]) (start: float[]) : Summit =
        let axes = terrain.Space.AxisArray
        let relaxed = ascend terrain tether enough reading start

        match
            Array.init axes.Length id
            |> Array.filter (fun i -> axes[i].IsInteger && not (Array.contains i tether.Pinned))
        with
        | [||] -> relaxed
        | whole ->
            [ start; Axes.snap axes relaxed.Position ]
            |> List.filter (fun point -> tether.Level |> Option.forall (fun gap -> abs (gap point) < 1e-8))
            |> List.map (ascend terrain { tether with Pinned = Array.append whole tether.Pinned } enough reading)
            |> List.fold
                (fun best next -> if next.Height > best.Height then next else best)
                { Position = start; Height = -infinity }

    let toTop (terrain: Terrain) (tether: Tether) (reading: float[]) (start: float[]) : Summit =
        until infinity terrain tether reading start

    /// What keeps a climb among the vectors that have some tested values.
    let tether (target: Target) (values: float[]) : Tether =
        let axes = target.Space.AxisArray

        { Pinned = Array.init axes.Length id |> Array.except target.Free
          Level =
            if target.Free.Length = axes.Length && values.Length > 0 then
                Some(fun position ->
                    target.Axes[0].ToUnit (target.ValuesOf(Axes.ofUnit axes position)).[0]
                    - target.Axes[0].ToUnit values[0])
            else
                None }

    /// The position with some tested values that is likeliest among those near another, if there is any.
    let onto
        (terrain: Terrain)
        (target: Target)
        (values: float[])
        (reading: float[])
        (start: float[])
        : float[] option =
        let axes, held = terrain.Space.AxisArray, tether target values

        let place (position: float[]) =
            Target.slice target values [| Axes.nearest axes position |]
            |> Array.tryHead
            |> Option.map (Axes.toUnit axes)

        match held.Level with
        | None -> place start
        | Some _ ->
            // The way that costs the least likelihood keeps a thin region in sight, as the shortest way would not.
            let whole =
                { held with
                    Pinned = Array.init axes.Length id |> Array.filter (fun i -> axes[i].IsInteger) }

            let level = Array.zeroCreate axes.Length, snd (slopes terrain reading start)

            List.fold
                (fun position _ -> moved axes position 1.0 (fst (step terrain whole 1.0 position level)))
                start
                [ 1..4 ]
            |> place
