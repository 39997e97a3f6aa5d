namespace Waldo

open System

/// The distribution of a statistic at one point, if some of its values are atoms. `chances` has one row for each of a
/// few fits: a probability for each atom, then that of the continuous rest. `typical` is the effective rows elsewhere.
[<Sealed>]
type internal Stepped(values: float[], chances: float[][], rest: Null option, typical: float) =
    inherit Null()

    /// An atom is moved up by this share of its size and of the usual one. So its outcome still counts after rounding in
    /// a user's file, or in a network on another processor.
    static let rounding = 2e-4

    let ascending =
        let mutable usual = 0.0

        for atom in 0 .. values.Length - 1 do
            if Double.IsFinite values[atom] then
                usual <- usual + chances[0][atom] * abs values[atom]

        let least = usual
        values |> Array.map (fun value -> value + rounding * (abs value + least))

    let order = Array.init values.Length id
    do Array.Sort(ascending, order)

    /// For each fit, the atoms' probability from each place upwards.
    let above = chances |> Array.map (fun fit -> Array.scanBack (fun atom sum -> sum + fit[atom]) order 0.0)

    let restShare = chances |> Array.averageBy Array.last

    let tails (t: float) =
        let place, smooth =
            Numeric.countBelow ascending t, rest |> Option.fold (fun _ found -> found.Tail t) 0.0

        Array.init chances.Length (fun fit -> above[fit][place] + Array.last chances[fit] * smooth)

    override _.AtomShare = 1.0 - restShare

    /// The effective rows by the fits' disagreement here alone.
    member this.LocalRows: float =
        [| this.Quantile 0.68; this.Quantile 0.93 |]
        |> Array.map (Math.BitIncrement >> tails)
        |> Null.jackknifeRows

    override _.Tail t = min 1.0 (Array.average (tails t))

    override this.Quantile level =
        let last = Null.lastAccepted this.Tail ascending level
        let floor = if last < 0 then -infinity else ascending[last]
        // Between this atom and the next, only the continuous rest lowers the tail.
        let needed = (1.0 - level - (above |> Array.averageBy (fun fit -> fit[last + 1]))) / restShare

        match rest with
        | Some smooth when needed < 1.0 ->
            let ceiling = if last + 1 < ascending.Length then ascending[last + 1] else infinity
            Numeric.clamp floor ceiling (smooth.Quantile(1.0 - max 1e-15 needed))
        | _ -> if last < 0 then ascending[0] else floor

    override this.EffectiveRows =
        let continuous = rest |> Option.fold (fun _ smooth -> restShare * restShare / smooth.EffectiveRows) 0.0
        1.0 / (1.0 / Null.blendedRows typical this.LocalRows + continuous)

    /// The effective rows at a typical one of some points.
    static member Typical(points: float[][], at: float[][] -> Stepped[]) : float =
        Null.typicalRows (float points.Length) (at (Numeric.thin 500 points) |> Array.map _.LocalRows)
