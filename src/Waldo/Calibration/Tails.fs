namespace Waldo

/// How a test's statistic follows from the one whose distribution was learned. With a signed error r, the two limits and
/// the interval of a parameter have the statistics r, −r and r², so one distribution serves all three.
[<RequireQualifiedAccess>]
type internal Tails =
    /// The statistic itself, of which only the upper tail matters.
    | Plain
    | Upper
    | Lower
    | Both

module internal Tails =
    /// The test's statistic, from the learned one.
    let value (tails: Tails) (r: float) : float =
        match tails with
        | Tails.Plain
        | Tails.Upper -> r
        | Tails.Lower -> -r
        | Tails.Both -> r * r

    /// The same for a continuous distribution.
    let distribution (tails: Tails) (signed: Null) : Null =
        let beyond (size: float) =
            signed.Tail size + (1.0 - signed.Tail -size)

        let size (level: float) =
            let low, high = signed.Quantile(0.5 - 0.5 * level), signed.Quantile(0.5 + 0.5 * level)
            let step = max 1e-300 (0.1 * (high - low))
            Search.lastNonNegative (1e-7 * step) (fun r -> beyond r - (1.0 - level)) (max -low high) step

        let smooth (tail: float -> float) (quantile: float -> float) =
            { new Null() with
                member _.Tail t = tail t
                member _.Quantile level = quantile level
                member _.EffectiveRows = signed.EffectiveRows
                member _.IsSmooth = true }

        match tails with
        | Tails.Plain
        | Tails.Upper -> signed
        | Tails.Lower -> smooth (fun t -> 1.0 - signed.Tail -t) (fun level -> -signed.Quantile(1.0 - level))
        | Tails.Both ->
            smooth (fun t -> if t > 0.0 then min 1.0 (beyond (sqrt t)) else 1.0) (fun level -> pown (size level) 2)
