namespace Waldo

/// Telling the separate peaks of a likelihood from the many climbs that end on each.
module internal Peaks =
    [<Literal>]
    let private Most = 8

    /// A peak this far below the highest can be no toy's best.
    [<Literal>]
    let private Hopeless = 15.0

    /// Two summits are one peak if the way between them dips less than this below the lower.
    [<Literal>]
    let private Dip = 2.0

    /// One summit for each peak that matters, highest first.
    let distinct (terrain: Terrain) (reading: float[]) (summits: Summit[]) : Summit[] =
        let axes = terrain.Space.AxisArray

        let sorted =
            summits |> Array.filter (fun summit -> summit.Height > -infinity) |> Array.sortByDescending _.Height

        let isSame (lower: Summit) (higher: Summit) =
            let between (share: float) =
                Array.map3
                    (fun (axis: Axis) a b ->
                        a + share * (if axis.IsPeriodic then System.Math.IEEERemainder(b - a, 1.0) else b - a))
                    axes
                    lower.Position
                    higher.Position

            axes
            |> Array.indexed
            |> Array.forall (fun (i, axis) -> axis.Categories.IsEmpty || lower.Position[i] = higher.Position[i])
            && [ 0.3; 0.5 ]
               |> List.forall (fun share ->
                   terrain.Model.LogDensity (Climb.inside axes (between share)) reading > lower.Height - Dip)

        let add (kept: Summit[]) (summit: Summit) =
            if
                kept.Length = Most
                || summit.Height < sorted[0].Height - Hopeless
                || Array.exists (isSame summit) kept
            then
                kept
            else
                Array.append kept [| summit |]

        Array.fold add [||] sorted
