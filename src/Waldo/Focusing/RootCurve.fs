namespace Waldo

/// The observation's signed root at positions along one quantity, so close together that lines between them follow it.
[<NoEquality; NoComparison>]
type internal RootCurve = { Axis: Axis; Nodes: float[]; Roots: float[] }

/// Finding where the tests of one quantity accept, with toys at as few values as will do.
module internal RootCurve =
    /// The most by which the root may change from node to node, up to a root beyond which nothing is asked.
    let private stride, furthest = 0.3, 7.0

    let private mostHalvings, mostToys = 30, 24

    /// The axis on which a quantity is traced. A circle is cut open where the region is not.
    let axis (tests: ProfileTests) (best: float) : Axis =
        let plain = tests.Target.Axes[0]

        if plain.IsPeriodic then
            let places = Numeric.column 0 tests.Places
            let middle, gap = Frame.arc places
            let centre = if gap > 0.1 then middle else best
            // The estimate keeps its usual value, so only the ends of a set can pass a bound.
            let by = (centre + round (best - centre) - 0.5) * (plain.Upper - plain.Lower)

            if gap > 0.1 && Array.min places > 0.1 && Array.max places < 0.9 then
                plain
            else
                Axis { plain.Form with Bounds = plain.Lower + by, plain.Upper + by }
        else
            plain

    /// `estimates` are the quantity's values at the peaks.
    let create (tests: ProfileTests) (estimates: float[]) : RootCurve =
        let plain = tests.Target.Axes[0]
        let along = axis tests (plain.ToUnit estimates[0])

        let places =
            tests.Places |> Array.map (fun place -> along.ToUnit(plain.OfUnit place[0])) |> Numeric.sorted

        let measure =
            Array.map along.Coordinate.Snap
            >> Array.distinct
            >> Cores.map (fun u -> u, tests.Root [| along.Nearest u |])

        let rec refine (halvings: int) (nodes: (float * float)[]) =
            let middles =
                [| for (a, left), (b, right) in Array.pairwise nodes do
                       let middle = along.Coordinate.Snap(0.5 * (a + b))

                       if
                           abs (abs left - abs right) > stride
                           && min (abs left) (abs right) < furthest
                           && a < middle
                           && middle < b
                           && b - a > 1e-4 * (Array.last places - places[0])
                       then
                           middle |]

            if middles.Length = 0 || halvings = 0 then
                nodes
            else
                refine (halvings - 1) (Array.append nodes (measure middles) |> Array.sortBy fst)

        let nodes, roots =
            Array.concat
                [ along.Coordinate.Nodes(0.0, 1.0, 8)
                  Numeric.thin 16 places
                  [| Array.last places; along.ToUnit along.NoSignal |]
                  Array.map along.ToUnit estimates ]
            |> measure
            |> Array.sortBy fst
            |> refine mostHalvings
            |> Array.unzip

        { Axis = along; Nodes = nodes; Roots = roots }

    /// The stretches where a test's score is below `limit`. `exact` gives the score at a node from toys, and `rough` is
    /// a guess at each whose error changes slowly. So that error is found only near the ends, and interpolated.
    let accepted (trace: RootCurve) (rough: float[]) (exact: int -> float) (limit: float) : (float * float) list =
        let count, isContinuous = trace.Nodes.Length, trace.Axis.Coordinate.IsContinuous
        let guess = rough |> Array.map (Numeric.clamp -50.0 50.0)

        let scores (errors: Map<int, float>) =
            let known, values = Array.ofSeq errors.Keys |> Array.map float, Array.ofSeq errors.Values

            guess
            |> Array.mapi (fun node score ->
                match known with
                | [||] -> score
                | [| _ |] -> score + values[0]
                | _ -> score + Null.interpolate known values (Numeric.clamp known[0] (Array.last known) (float node)))

        let rec settle (errors: Map<int, float>) =
            let now = scores errors
            let distance (node: int) = abs (now[node] - limit)

            let wanted =
                [ for node in 0 .. count - 1 do
                      if node + 1 < count && (now[node] < limit) <> (now[node + 1] < limit) then
                          let nearer, other =
                              if distance node < distance (node + 1) then node, node + 1 else node + 1, node

                          let isSettled = isContinuous && errors.ContainsKey other && distance other < 0.15

                          if not isSettled then
                              nearer

                          if not isContinuous then
                              other

                      // A peak that just fails may pass once its own toys are run.
                      let isPeak =
                          guess[node] <= guess[max 0 (node - 1)] && guess[node] <= guess[min (count - 1) (node + 1)]

                      if (isPeak || not trace.Axis.Categories.IsEmpty) && now[node] >= limit && distance node < 2.0 then
                          node

                      // On a bound half of the toys fit perfectly, so its test rejects sooner than those inside do.
                      if (node = 0 || node = count - 1) && distance node < 0.8 then
                          node ]
                |> List.filter (fun node -> not (errors.ContainsKey node) && guess[node] < furthest + limit)
                |> List.distinct

            if wanted.IsEmpty || errors.Count >= mostToys + trace.Axis.Categories.Length then
                now
            else
                settle (List.fold (fun known node -> Map.add node (exact node - guess[node]) known) errors wanted)

        let final = settle Map.empty

        let edge (inside: int) (outside: int) =
            if outside < 0 || outside = count || not isContinuous then
                trace.Nodes[inside]
            else
                trace.Nodes[inside]
                + (limit - final[inside]) / (final[outside] - final[inside])
                  * (trace.Nodes[outside] - trace.Nodes[inside])

        let ends (direction: int) =
            [ for node in 0 .. count - 1 do
                  if
                      final[node] < limit
                      && not (Array.tryItem (node + direction) final |> Option.exists (fun score -> score < limit))
                  then
                      edge node (node + direction) ]

        List.zip (ends -1) (ends 1)
