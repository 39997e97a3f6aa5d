namespace Waldo

/// How a position in the unit cube enters a calibrator's networks. A model keeps the name of those it was fitted with.
[<NoEquality; NoComparison>]
type internal PointFeatures = { Name: string; Of: float[] -> float32[] }

module internal PointFeatures =
    /// Nine bumps along an axis, which make narrow features quick to learn in four to eight dimensions.
    let private bumps (position: float[]) : float[] =
        let bump (u: float) (place: int) =
            0.4 * exp (-0.5 * pown ((8.0 * u - float place) / 0.6) 2)

        if position.Length <= 3 || position.Length > 8 then
            [||]
        else
            position |> Array.collect (fun u -> Array.init 9 (bump u))

    /// Those of format 1. Up to three dimensions, each axis has two inputs that stretch its ends.
    let private endsOrBumps (position: float[]) : float32[] =
        let stretch (distance: float) =
            if position.Length = 1 then
                exp (-25.0 * distance)
            else
                0.15 * exp (-12.0 * distance)

        let extra =
            if position.Length <= 3 then
                Array.append (Array.map stretch position) (position |> Array.map (fun u -> stretch (1.0 - u)))
            else
                bumps position

        Nets.singles (Array.append (Nets.centred position) extra)

    /// The most axes whose faces have inputs of their own. Beyond it, no face has the rows to use them.
    [<Literal>]
    let MostLayered = 12

    /// A bound changes the statistic within a few posterior deviations, which may be a hundredth of an axis or a tenth.
    /// So each face has an input for a thin layer and one for a thick one.
    let private layers (position: float[]) : float32[] =
        Nets.singles
            [| yield! Nets.centred position
               if position.Length <= MostLayered then
                   for u in position do
                       for depth in [| u; 1.0 - u |] do
                           0.7 * exp (-depth / 0.008)
                           0.7 * exp (-depth / 0.05)
               yield! bumps position |]

    /// Those for a function that is smooth up to the faces.
    let smooth: PointFeatures = { Name = "ends-or-bumps"; Of = endsOrBumps }

    /// Those of new calibrations.
    let current: PointFeatures = { Name = "layers"; Of = layers }

    /// All that a saved model may name.
    let known: PointFeatures list = [ smooth; current ]

    let count (dimension: int) (features: PointFeatures) : int =
        (features.Of(Array.zeroCreate dimension)).Length
