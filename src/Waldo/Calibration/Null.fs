namespace Waldo

open System

/// The distribution of the statistic at one parameter value. Its tail defines it: a test accepts exactly when the
/// p-value exceeds 1 − level, and the critical value is where that ends.
[<AbstractClass>]
type internal Null() =
    /// The relative precision of a critical value.
    static let precision = 1e-6

    /// P(statistic ≥ t): the p-value.
    abstract Tail: t: float -> float

    /// A quick way to the critical value, which need not be right where the tail is flat or jumps.
    abstract Quantile: level: float -> float

    /// The chance of an outcome that repeats exactly.
    abstract AtomShare: float

    default _.AtomShare = 0.0

    /// Whether the tail falls steadily everywhere, so that `Quantile` needs no check.
    abstract IsSmooth: bool
    default _.IsSmooth = false

    /// The largest statistic whose p-value exceeds 1 − level.
    member this.Critical(level: float) : float =
        let excess (t: float) =
            let gap = this.Tail t - (1.0 - level)
            if gap > 0.0 then gap else min gap -1e-300

        let guess = this.Quantile level
        let step = precision * abs guess + 1e-30

        if
            this.IsSmooth
            || not (Double.IsFinite guess)
            || (excess (guess - step) > 0.0 && excess (guess + step) < 0.0)
        then
            guess
        else
            Search.lastNonNegativeWithin 90 (precision * step) excess guess step

    /// The p-value of a statistic, and a critical value refined by it: it is one more point of the search.
    member this.Test(level: float, critical: float, statistic: float) : struct (float * float) =
        let pValue = this.Tail statistic

        if pValue > 1.0 - level then
            struct (pValue, max critical statistic)
        else
            struct (pValue, min critical (Math.BitDecrement statistic))

    /// The uncertainty, as the number of simulations at this very point that would be as informative. NaN if unknown.
    abstract EffectiveRows: float

/// Distributions of a statistic, and ways to combine them.
module internal Null =
    /// The normal score z at which a tail probability lies, kept finite.
    let score (tail: float) : float =
        -Numeric.normalQuantile(Numeric.clamp 1e-300 (1.0 - 1e-16) tail)

    /// The variance of an estimated quantile's normal score, times the number of rows. It is within a fifth of that
    /// of a sample quantile for levels from 5% to 99%.
    let scoreVariance (z: float) : float = 1.6 * (1.0 + 0.6 * z * z)

    /// The effective rows implied by fits on overlapping folds, by the jackknife. `tails` holds, for each of a few
    /// values of the statistic, its tail under each fit.
    let jackknifeRows (tails: float[][]) : float =
        let variance (own: float[]) =
            let mutable sum, squares = 0.0, 0.0

            for tail in own do
                let z = score (Numeric.clamp 1e-4 (1.0 - 1e-4) tail)
                sum <- sum + z
                squares <- squares + z * z

            let count = float own.Length
            (count - 1.0) * (squares / count - pown (sum / count) 2) / scoreVariance (sum / count)

        1.0 / max 1e-7 (Array.averageBy variance tails)

    /// Fewer effective rows than these say only that nothing is known. How many fewer must not count, or one hopeless
    /// place would make all others seem so.
    [<Literal>]
    let FewestEffective = 25.0

    /// The effective rows at a typical point, from the local figures at many. It is never above `most`.
    let typicalRows (most: float) (local: float[]) : float =
        min most (1.0 / (local |> Array.averageBy (fun own -> 1.0 / max FewestEffective own)))

    /// A local figure is itself noisy, so its variance is averaged with the typical one.
    let blendedRows (typical: float) (local: float) : float = 2.0 / (1.0 / local + 1.0 / typical)

    let create (tail: float -> float) (quantile: float -> float) (rows: unit -> float) : Null =
        { new Null() with
            member _.Tail t = tail t
            member _.Quantile level = quantile level
            member _.EffectiveRows = rows () }

    let standardNormal: Null = create (fun t -> Numeric.normalCdf -t) Numeric.normalQuantile (fun () -> nan)

    /// The levels at which quantile regressions are fitted.
    let knotLevels: float[] = [| 0.02; 0.1; 0.3; 0.5; 0.683; 0.8; 0.9; 0.95; 0.975; 0.99; 0.9973 |]

    let private knotScores: float[] = Array.map Numeric.normalQuantile knotLevels

    /// The line through the knots, continued beyond them. Among equal knots the first counts.
    let interpolate (xs: float[]) (ys: float[]) (x: float) : float =
        let mutable above = 1

        while above < xs.Length - 1 && not (xs[above] >= x) do
            above <- above + 1

        let run = xs[above] - xs[above - 1]

        if run > 0.0 then
            ys[above] - (xs[above] - x) / run * (ys[above] - ys[above - 1])
        elif x > xs[above] then
            infinity
        else
            -infinity

    /// From estimated quantiles at `knotLevels`. They are sorted, so that levels never cross (Chernozhukov,
    /// Fernández-Val and Galichon, 2010), and joined by lines on the normal scale.
    let ofQuantiles (quantiles: float[]) : Null =
        let ascending = Numeric.sorted quantiles

        create
            (fun t -> Numeric.normalCdf -(interpolate ascending knotScores t))
            (fun level -> interpolate knotScores ascending (Numeric.normalQuantile level))
            (fun () -> nan)

    /// The last of the ascending values whose tail exceeds 1 − level, as an index; −1 if there is none.
    let lastAccepted (tail: float -> float) (ascending: float[]) (level: float) : int =
        let mutable low, high = 0, ascending.Length

        while low < high do
            let middle = (low + high) / 2

            if tail ascending[middle] > 1.0 - level then
                low <- middle + 1
            else
                high <- middle

        low - 1

    /// The mean of the empirical distributions of ascending samples, whose values are all among `support`.
    let ofSamples (support: float[]) (samples: float[][]) : Null =
        let tail (t: float) =
            samples |> Array.averageBy (fun own -> 1.0 - float (Numeric.countBelow own t) / float own.Length)

        create tail (fun level -> support[max 0 (lastAccepted tail support level)]) (fun () ->
            samples |> Array.averageBy (fun own -> float own.Length))

    /// Raises every p-value by `shift z` on the normal scale, where z is its normal score. The shift must change more
    /// slowly than z does.
    let shifted (shift: float -> float) (inner: Null) : Null =
        let tail (t: float) =
            let z = score (inner.Tail t)
            Numeric.normalCdf (shift z - z)

        let critical (level: float) =
            let target = Numeric.normalQuantile level
            let z = Search.lastNonNegative 1e-12 (fun z -> target - z + shift z) target 0.5
            inner.Quantile(min (1.0 - 1e-15) (Numeric.normalCdf z))

        { new Null() with
            member _.Tail t = tail t
            member _.Quantile level = critical level
            member _.EffectiveRows = inner.EffectiveRows
            member _.IsSmooth = inner.IsSmooth }

    /// The distribution of the statistic plus a number.
    let moved (by: float) (inner: Null) : Null =
        if by = 0.0 then
            inner
        else
            { new Null() with
                member _.Tail t = inner.Tail(t - by)
                member _.Quantile level = inner.Quantile level + by
                member _.EffectiveRows = inner.EffectiveRows
                member _.AtomShare = inner.AtomShare
                member _.IsSmooth = inner.IsSmooth }

    /// One p-value, whatever the statistic.
    let constant (pValue: float) : Null =
        create (fun _ -> pValue) (fun level -> if pValue > 1.0 - level then infinity else -infinity) (fun () -> nan)

    /// Raises critical values by `deviations` of their standard errors, if those are known, and by `least` at any level.
    let cautiousBeyond (least: float) (deviations: float) (inner: Null) : Null =
        let rows =
            lazy
                (if Double.IsNaN inner.EffectiveRows then
                     infinity
                 else
                     max FewestEffective inner.EffectiveRows)

        inner |> shifted (fun z -> max least (deviations * sqrt (scoreVariance z / rows.Value)))

    let cautious (deviations: float) (inner: Null) : Null =
        cautiousBeyond -infinity deviations inner

    /// The worst case: the highest p-value and the highest critical value. Its uncertainty is that of the case that is
    /// worst at a typical level.
    let worst (cases: Null[]) : Null =
        // One tail is cheaper than one critical value, and shows which cases can raise the maximum.
        let rec highest (level: float) (best: Null, critical: float) (rivals: Null[]) =
            match
                rivals
                |> Array.map (fun case -> case, case.Tail critical)
                |> Array.filter (fun (_, tail) -> tail > 1.0 - level)
            with
            | [||] -> best, critical
            | above ->
                let top = fst (Array.maxBy snd above)
                let rest = above |> Array.map fst |> Array.filter (fun case -> not (Object.ReferenceEquals(case, top)))
                highest level (top, max critical (top.Quantile level)) rest

        let at (level: float) =
            highest level (cases[0], cases[0].Quantile level) cases[1..]

        let rows = lazy (fst (at 0.9)).EffectiveRows
        create (fun t -> cases |> Array.fold (fun top case -> max top (case.Tail t)) 0.0) (at >> snd) rows.Force

    /// A share of a Bonferroni combination: the p-value divided by `weight`, and never above `cap`.
    let capped (weight: float) (cap: float) (inner: Null) : Null =
        let quantile (level: float) =
            if cap > 1.0 - level then
                inner.Quantile(1.0 - weight * (1.0 - level))
            else
                -infinity

        create (fun t -> min cap (inner.Tail t / weight)) quantile (fun () -> inner.EffectiveRows)

    /// The mixture of cases with weights that add up to 1.
    let mixture (cases: (float * Null)[]) : Null =
        let tail (t: float) =
            cases |> Array.sumBy (fun (weight, case) -> weight * case.Tail t)

        let critical (level: float) =
            let guesses = Numeric.thin 4 cases |> Array.map (fun (_, case) -> case.Quantile level)
            let start = Array.average guesses
            let step = max (Array.max guesses - Array.min guesses) (1e-3 * abs start + 1e-300)
            Search.lastNonNegative (1e-9 * step) (fun t -> tail t - (1.0 - level) - 1e-15) start step

        create tail critical (fun () -> cases |> Array.sumBy (fun (weight, case) -> weight * case.EffectiveRows))

    let average (cases: Null[]) : Null =
        cases |> Array.map (fun case -> 1.0 / float cases.Length, case) |> mixture
