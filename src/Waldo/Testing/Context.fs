namespace Waldo

/// What a test needs to know of a data set, beside its statistic.
[<NoEquality; NoComparison>]
type internal Context =
    {
        /// What follows the parameters in a point: the conditions, and the sample size if that varies.
        Known: float[]
        /// For CLs, the p-value of no signal, by which every other is divided. Otherwise 1.
        Background: float
        /// The relative Monte Carlo error of that.
        BackgroundError: float
        /// The guide's summary. Empty unless the nuisance rule follows the data, and the guide knows data like it.
        Guide: float[]
    }

    member this.Point(theta: float[]) : float[] =
        if this.Known.Length = 0 then theta else Array.append theta this.Known

module internal Context =
    /// That of a data set of which nothing more is known.
    let plain: Context =
        { Known = [||]
          Background = 1.0
          BackgroundError = 0.0
          Guide = [||] }

/// A data set made ready for tests.
[<NoEquality; NoComparison>]
type internal Observation =
    {
        /// The data, then the measurements of constrained nuisances, then the conditions.
        Row: float[]
        /// None if the data set cannot be used; the warnings then say why.
        Summary: float[] option
        Context: Context
        Warnings: Warning list
    }
