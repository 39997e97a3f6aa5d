namespace Waldo

open System

/// The faces of the box. A statistic's distribution changes fastest there, and a uniform sample never lies on one.
module internal Faces =
    /// A position with some axes near their bounds, or a quarter of the time on them. The share of such axes is itself
    /// uniform, so that corners get their rows in any number of dimensions.
    let draw (axes: Axis[]) (random: Random) : float[] =
        let forced, share = random.Next axes.Length, random.NextDouble()
        let reach = if random.Next 4 = 0 then 0.0 else 0.12

        axes
        |> Array.mapi (fun i axis ->
            let position = random.NextDouble()

            if axis.Coordinate.HasEnds && (i = forced || random.NextDouble() < share) then
                let depth = reach * pown position 3
                axis.Draw(if random.Next 2 = 0 then depth else 1.0 - depth)
            else
                axis.Draw position)

    /// How far a point is from the second nearest face, and so from a place where two meet.
    let cornerDepth (axes: Axis[]) (point: float[]) : float =
        let mutable nearest, second = infinity, infinity

        for i in 0 .. axes.Length - 1 do
            let depth = max 0.0 (axes[i].Coordinate.Depth point[i])
            second <- min second (max nearest depth)
            nearest <- min nearest depth

        second

    /// The factor on a variance at a position. Each face adds a multiple of it, which fades at a rate with the depth. No
    /// place counts as worse than where two faces meet.
    let exposure (added: float, rate: float) (axes: Axis[]) (position: float[]) : float =
        let near (product: float) (axis: Axis) (u: float) =
            if axis.Coordinate.HasEnds then
                product * (1.0 + added * exp (-rate * min u (1.0 - u)))
            else
                product

        min (pown (1.0 + added) 2) (Array.fold2 near 1.0 axes position)

    /// The share of the rows that must lie on an axis's bounds for those to count as reached.
    [<Literal>]
    let private Reached = 0.005

    /// Whether points lie on the bounds of every axis that has faces.
    let areReached (axes: Axis[]) (points: float[][]) : bool =
        let sample = Numeric.thin 10_000 points

        let isReached (i: int) =
            let depths = sample |> Array.map (fun point -> axes[i].Coordinate.Depth point[i])

            depths[0] = infinity
            || float (Array.filter (fun depth -> depth < 1e-6) depths).Length >= Reached * float sample.Length

        Seq.forall isReached (seq { 0 .. axes.Length - 1 })
