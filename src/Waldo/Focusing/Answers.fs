namespace Waldo

/// The questions that a measurement answers, from the tests of one quantity or two.
module internal Answers =
    let private twoSidedScore (pValue: float) : float = Null.score (0.5 * pValue)

    /// The positions on a trace's axis that the two-sided tests accept.
    let interval (level: float) (tests: ProfileTests) (trace: RootCurve) : (float * float) list =
        RootCurve.accepted
            trace
            (Array.map abs trace.Roots)
            (fun node -> twoSidedScore (tests.PValue(Side.Both, [| trace.Axis.Nearest trace.Nodes[node] |])))
            (twoSidedScore (1.0 - level))

    let private reaching (side: Side) (pieces: (float * float) list) : (float * float) list =
        match pieces with
        | [] -> []
        | _ -> [ if side.IsHigh then 0.0, snd (List.last pieces) else fst pieces.Head, 1.0 ]

    let limit (side: Side) (level: float) (tests: ProfileTests) (trace: RootCurve) : (float * float) list =
        RootCurve.accepted
            trace
            (trace.Roots
             |> Array.map (fun root ->
                 if System.Double.IsFinite root then
                     ProfileTests.Statistic(side, root)
                 else
                     infinity))
            (fun node -> max -3.0 (Null.score (tests.PValue(side, [| trace.Axis.Nearest trace.Nodes[node] |]))))
            (Numeric.normalQuantile level)
        |> reaching side

    /// The limit from a function that gives CLs at a value. Its two-sided score at each node is about `rough`.
    let private clsOf (level: float) (trace: RootCurve) (rough: float[]) (cls: float -> float) : (float * float) list =
        let value (node: int) = trace.Axis.Nearest trace.Nodes[node]

        RootCurve.accepted
            trace
            (rough |> Array.mapi (fun node score -> if value node > trace.Axis.NoSignal then score else 0.0))
            (value >> cls >> twoSidedScore)
            (twoSidedScore (1.0 - level))
        |> reaching Side.High

    let clsLimit (level: float) (tests: ProfileTests) (trace: RootCurve) : (float * float) list =
        clsOf
            level
            trace
            (trace.Roots
             |> Array.map (fun root -> if System.Double.IsFinite root then max 0.0 -root else infinity))
            tests.ObservedCls

    /// The CLs limits of experiments without a signal, at −2σ to +2σ. Their nuisances are those that fit the observation
    /// best without one, as in pyhf and Combine.
    let expectedLimits (level: float) (tests: ProfileTests) (trace: RootCurve) : float[] =
        let axis, values = trace.Axis, Array.map trace.Axis.Nearest trace.Nodes
        let typical = tests.Typical [| axis.NoSignal |]

        let separation =
            values
            |> Cores.map (fun value ->
                if (tests.Slice [| value |]).Length = 0 then
                    infinity
                else
                    -tests.RootOf([| value |], typical))

        [| for sigmas in -2.0 .. 2.0 do
               let cls (value: float) =
                   let background = tests.Toys([| value |], [| axis.NoSignal |])
                   tests.Cls(value, Numeric.quantile (Numeric.normalCdf sigmas) background, 1)

               let rough (distance: float) =
                   twoSidedScore (min 1.0 (Numeric.normalCdf (sigmas - distance) / Numeric.normalCdf sigmas))

               match clsOf level trace (Array.map rough separation) cls with
               | [ _, high ] when high < 1.0 -> axis.OfUnit high
               | _ -> infinity |]
        |> Array.sort

    /// The margins of the joint tests of two parameters, on the nodes of their traces near the region. Toys are run at
    /// the best fit and where the region ends along each, and critical values are interpolated between those.
    let region
        (level: float)
        (tests: ProfileTests)
        (first: RootCurve, second: RootCurve)
        (best: float[])
        : float[] * float[] * float[][] =
        let usual = sqrt (-2.0 * log (1.0 - level))

        let lines (trace: RootCurve) =
            let isNear (node: int) =
                Array.tryItem node trace.Roots |> Option.exists (fun root -> abs root < 1.25 * usual + 0.3)

            [| for node in 0 .. trace.Nodes.Length - 1 do
                   if isNear (node - 1) || isNear node || isNear (node + 1) then
                       trace.Axis.Nearest trace.Nodes[node] |]

        let x, y = lines first, lines second
        let cells = Array.allPairs [| 0 .. x.Length - 1 |] [| 0 .. y.Length - 1 |]
        let roots = cells |> Cores.map (fun (i, j) -> abs (tests.Root [| x[i]; y[j] |]))
        let inside = Array.zip cells roots |> Array.filter (fun (_, root) -> root < usual) |> Array.map fst

        let anchors =
            [| Array.minBy (fun i -> abs (x[i] - best[0])) [| 0 .. x.Length - 1 |],
               Array.minBy (fun j -> abs (y[j] - best[1])) [| 0 .. y.Length - 1 |]
               if inside.Length > 0 then
                   yield!
                       [ Array.minBy fst inside
                         Array.maxBy fst inside
                         Array.minBy snd inside
                         Array.maxBy snd inside ] |]
            |> Array.distinct
            |> Array.filter (fun (i, j) -> (tests.Slice [| x[i]; y[j] |]).Length > 0)
            |> Array.map (fun (i, j) -> i, j, tests.Critical(level, [| x[i]; y[j] |]))

        let critical (i: int, j: int) =
            let weights =
                anchors |> Array.map (fun (a, b, _) -> 1.0 / (0.01 + float ((a - i) * (a - i) + (b - j) * (b - j))))

            Numeric.dot weights (anchors |> Array.map (fun (_, _, value) -> value)) / Array.sum weights

        x,
        y,
        Array.map2 (fun cell root -> max -10.0 (critical cell - root)) cells roots
        |> Array.chunkBySize y.Length

    /// The covariance of the position that the information at the best fit implies. A parameter that the data says
    /// nothing of is spread evenly over its range.
    let covariance (found: Focused) : float[][] =
        let all = Array.init found.Best.Position.Length id

        let lower =
            Climb.factor
                { found.Terrain with Widths = all |> Array.map (fun _ -> 1.0) }
                1.0
                (snd (Climb.slopes found.Terrain found.Reading found.Best.Position))
                all

        all
        |> Array.map (fun i -> Matrix.solve lower (all |> Array.map (fun j -> if i = j then 1.0 else 0.0)))

    /// A quantity's slopes along the unit cube at the best fit.
    let slopes (found: Focused) (target: Target) : float[] =
        Climb.across
            found.Terrain
            (fun position -> (target.ValuesOf(Axes.ofUnit target.Space.AxisArray position))[0])
            found.Best.Position

    /// What each nuisance does to a quantity, and the share of its error that would be left if all were known.
    let impacts (found: Focused) (target: Target) : float * Impact list =
        let axes, best, spread, normal =
            target.Space.AxisArray, found.Best.Position, covariance found, slopes found target

        let value (position: float[]) =
            (target.ValuesOf(Axes.ofUnit axes position))[0]

        let nuisances, others = Array.init axes.Length id |> Array.partition (fun i -> axes[i].IsNuisance)
        let whole = { found.Terrain with Widths = Array.create axes.Length 1.0 }
        let known = Climb.factor whole 1.0 (snd (Climb.slopes found.Terrain found.Reading best)) others

        let impact (i: int) =
            let axis, error = axes[i], sqrt spread[i].[i]

            let held (way: float) =
                let start = Climb.inside axes (Array.map2 (fun u along -> u + way * along / error) best spread[i])

                let top =
                    Climb.toTop found.Terrain { Climb.free with Pinned = [| i |] } found.Reading (Axes.snap axes start)

                let distance = if axis.IsPeriodic then error else abs (top.Position[i] - best[i])
                let change = value top.Position - value best
                let extent = target.Axes[0].Upper - target.Axes[0].Lower

                distance,
                (if target.Axes[0].IsPeriodic then
                     System.Math.IEEERemainder(change, extent)
                 else
                     change)

            let (above, up), (below, down) = held 1.0, held -1.0
            let estimate = axis.Nearest best[i]
            let extent = axis.Encoding.Encode axis.Upper - axis.Encoding.Encode axis.Lower

            Impact(
                axis,
                estimate,
                error * extent * axis.Encoding.Slope estimate,
                // A bound can stop the nuisance short of an error, and a whole number may not move at all.
                (if above + below > 0.0 then (up - down) * error / (above + below) else 0.0),
                (up, down)
            )

        sqrt (
            Numeric.dot (Numeric.pick others normal) (Matrix.solve known (Numeric.pick others normal))
            / Numeric.dot normal (Matrix.apply spread normal)
        ),
        nuisances
        |> Array.filter (fun i -> axes[i].Categories.IsEmpty)
        |> Cores.map impact
        |> Array.sortByDescending (fun one -> abs one.Shift)
        |> List.ofArray
