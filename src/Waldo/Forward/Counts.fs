namespace Waldo

open MathNet.Numerics

/// Poisson counts as functions of a normal score, so that the noise of one count can be lent to another mean.
module internal Counts =
    /// Above this mean, a count's skewness alone sets it apart from a normal variable.
    [<Literal>]
    let private Large = 40.0

    /// A fitted mean may be 0 or less. This keeps it above that, and moves it little once it is well above `floor`.
    let inline positive (floor: float) (mean: float) : float =
        if mean > 0.0 then
            0.5 * (mean + sqrt (mean * mean + 4.0 * floor * floor))
        else
            2.0 * floor * floor / (sqrt (mean * mean + 4.0 * floor * floor) - mean)

    /// The signed root of the deviance.
    let residual (mean: float) (count: float) : float =
        let half = (if count > 0.0 then count * log (count / mean) else 0.0) - (count - mean)
        System.Math.CopySign(sqrt (2.0 * max 0.0 half), count - mean)

    /// The count at a score. Above a mean of 5 a series finds it nearly always (Giles, "Algorithm 955", 2016).
    let ofScore (mean: float) (score: float) : float =
        if mean > 5.0 then
            let root, square = sqrt mean, score * score
            let count = mean + root * score + (square + 2.0) * (1.0 / 6.0 - score / (72.0 * root))
            if count > 0.0 then System.Math.Floor count else 0.0
        else
            let wanted = min (1.0 - 1e-12) (Numeric.normalCdf score)
            let mutable count, chance = 0.0, exp -mean
            let mutable below = chance

            while below < wanted && chance > 0.0 do
                count <- count + 1.0
                chance <- chance * mean / count
                below <- below + chance

            count

    /// A score of a count, which is standard normal if `uniform` is uniform (Dunn and Smyth, 1996).
    let toScore (uniform: float) (mean: float) (count: float) : float =
        if mean > Large then
            residual mean (max 0.0 (count + uniform - 0.5)) + 1.0 / (6.0 * sqrt mean)
        else
            let atMost (n: float) =
                if n < 0.0 then 0.0 else SpecialFunctions.GammaUpperRegularized(n + 1.0, mean)

            let below = atMost (count - 1.0)
            Numeric.normalQuantile (Numeric.clamp 1e-12 (1.0 - 1e-12) (below + uniform * (atMost count - below)))
