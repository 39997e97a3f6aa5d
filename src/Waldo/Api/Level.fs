namespace Waldo

/// Confidence levels that are stated in standard deviations of a normal distribution.
[<RequireQualifiedAccess>]
module Level =
    /// Beyond this, a level cannot be told from 1.
    [<Literal>]
    let private MostSigmas = 8.0

    /// The level of a limit: the chance of lying below so many deviations, such as 99.865% for 3.
    let oneSided (sigmas: float) : float =
        if not (sigmas > 0.0 && sigmas <= MostSigmas) then
            Problem.fail $"A level must be above 0σ and at most {MostSigmas}σ, but it is {Problem.number sigmas}σ."

        Numeric.normalCdf sigmas

    /// The level of a set: the chance of lying within so many deviations, such as 99.73% for 3.
    let twoSided (sigmas: float) : float = 2.0 * oneSided sigmas - 1.0
