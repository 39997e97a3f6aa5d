namespace Waldo

/// Where to cut a circle open. Geometry works in a box, so the bounds of each angle are moved to where the set is not.
module internal Seams =
    /// A set that keeps this share of a period from both bounds leaves them where they are. Toys may widen it a little.
    [<Literal>]
    let private Clearance = 0.1

    /// Seams lie at multiples of this where they can, so that data sets share their tables.
    [<Literal>]
    let private Step = 0.0625

    /// The share of a period by which to move the bounds, given the stretches that the set fills and its best position.
    /// That position keeps its usual value, so only the ends of a set can pass a bound.
    let private turn (narrowest: float) (best: float) (stretches: (float * float)[]) : float =
        let sorted = Array.sort stretches
        let first, last = fst sorted[0], snd (Array.last sorted)

        let low, high =
            Array.append
                (Array.pairwise sorted |> Array.map (fun ((_, before), (next, _)) -> before, next))
                [| last, first + 1.0 |]
            |> Array.maxBy (fun (from, until) -> until - from)

        let middle = 0.5 * (low + high)
        let seam = (if high - low > 2.0 * Step then Step * round (middle / Step) else middle) % 1.0

        if min first (1.0 - last) > Clearance || high - low <= narrowest then 0.0
        elif best >= seam then seam
        else seam - 1.0

    /// For each axis, the turn that suits a set that was found within the usual bounds. Empty if none is needed.
    let turns (axes: Axis[]) (best: float[]) (region: Region) : float[] =
        let along (i: int) (axis: Axis) =
            match region.Intervals with
            | _ when not axis.IsPeriodic -> 0.0
            | [] -> turn Step best[i] (region.Inside |> Array.map (fun position -> position[i], position[i]))
            | intervals -> turn 0.0 best[i] (Array.ofList intervals)

        let all = Array.mapi along axes
        if Array.forall ((=) 0.0) all then [||] else all
