namespace Waldo

/// The values of the untested parameters over which a test takes its worst case, or its average. Each is a whole
/// parameter vector, whose tested values are replaced before use.
module internal Nuisance =
    let private others (space: Space) (tested: int[]) : int[] =
        Array.init space.AxisArray.Length id |> Array.except tested

    let private place (space: Space) (axes: int[]) (positions: float[]) (theta: float[]) : float[] =
        let result = Array.copy theta
        axes |> Array.iteri (fun i axis -> result[axis] <- space.AxisArray[axis].Nearest positions[i])
        result

    let private complete (space: Space) (axes: int[]) (positions: float[][]) : float[][] =
        let centre = space.AxisArray |> Array.map (fun axis -> axis.Nearest 0.5)
        positions |> Array.map (fun own -> place space axes own centre) |> Numeric.distinctRows |> fst

    /// Points spread evenly, for the hybrid form.
    let evenly (space: Space) (tested: int[]) : float[][] =
        match others space tested with
        | [||] -> complete space [||] [| [||] |]
        | axes -> complete space axes (Lattice.points (if axes.Length = 1 then 16 else 32) axes.Length)

    /// A grid with its corners for one or two nuisances. For more, a grid is out of reach: coordinate ascent finds the
    /// highest critical value for each of several tested values and levels, and every such place is kept.
    let worstCases (space: Space) (tested: int[]) (critical: float -> float[][] -> float[]) : float[][] =
        let axes = others space tested

        let ascend (level: float) (anchor: float[]) =
            let best (candidates: float[][]) (fallback: float[]) =
                match candidates |> Array.filter (fun theta -> Space.allows theta space) with
                | [||] -> fallback
                | allowed -> Array.zip allowed (critical level allowed) |> Array.maxBy snd |> fst

            let starts = evenly space tested |> Array.map (place space tested anchor)

            (best starts starts[0], Array.append axes axes)
            ||> Array.fold (fun theta axis ->
                best
                    (Numeric.linspace 0.0 1.0 7
                     |> Array.map (fun position -> place space [| axis |] [| position |] theta)
                     |> Array.append [| theta |])
                    theta)
            |> place space tested (Array.create tested.Length 0.5)

        match axes.Length with
        | 0 -> evenly space tested
        | 1 -> complete space axes (Numeric.mesh [| Numeric.linspace 0.0 1.0 21 |])
        | 2 -> complete space axes (Numeric.mesh (Array.create 2 (Numeric.linspace 0.0 1.0 7)))
        | _ ->
            let anchors =
                Array.append
                    (Lattice.points 12 tested.Length)
                    [| Array.create tested.Length 0.0; Array.create tested.Length 1.0 |]

            let found =
                Array.allPairs [| 0.68; 0.95 |] anchors |> Cores.map (fun (level, anchor) -> ascend level anchor)

            Array.append found (Numeric.thin 8 (evenly space tested)) |> Numeric.distinctRows |> fst
