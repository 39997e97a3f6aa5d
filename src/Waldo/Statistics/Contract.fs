namespace Waldo

/// A fitted statistic. Large values reject. The costly work on a data set is done once, as its summary.
[<NoEquality; NoComparison>]
type internal Evaluator =
    {
        /// A summary that is not all finite means that the data set has no statistic.
        Summarise: float[][] -> float[][]
        /// For pairs of a summary and the values of the tested parameters.
        Values: float[][] -> float[][] -> float[]
        /// The whitened error, for a statistic whose summary is packed moments.
        Residual: (float[] -> float[] -> float[]) option
        /// Whether the statistic is the squared length of the whitened error.
        IsSquaredResidual: bool
        /// Whether it rejects on one side alone. Its first start is then the estimate.
        IsOneSided: bool
        /// Whether each data set takes a search for its likelihood's maximum.
        IsSearched: bool
        /// Whether it is made of a likelihood.
        IsRatio: bool
        /// Whether a summary is the estimator's packed moments, unchanged.
        SummaryIsMoments: bool
        /// The encodings that the moments are in. Empty for other statistics.
        Encodings: Transform[]
        /// Parameter values near which a summary's statistic is small.
        Starts: float[] -> float[][]
    }

/// How many passes through a network a data set's statistics take.
[<RequireQualifiedAccess>]
type internal Passes =
    | Few
    | Dozens
    | Hundreds

/// What a statistic that is chosen on the training rows may order parameter values by.
[<RequireQualifiedAccess>]
type internal Ordering =
    | Waldo
    | Posterior
    /// The likelihood over its maximum.
    | Maximum
    /// The likelihood over the evidence, blended geometrically with this share of the posterior.
    | Evidence of posteriorShare: float

    member this.UsesLikelihood: bool = this.IsMaximum || this.IsEvidence

/// A user's log-likelihood of a data set and all the parameters.
[<NoEquality; NoComparison>]
type internal KnownLikelihood =
    {
        /// The columns that it accounts for. None if it is of all the data.
        Explained: string[] option
        LogLikelihood: float[] -> float[] -> float
    }

/// What a statistic is computed from.
[<NoEquality; NoComparison>]
type internal Derivation =
    | FromMoments of (Estimand -> Estimate -> Evaluator)
    | FromDensity of (Estimand -> Estimate -> Evaluator)
    /// From moments that it brings itself.
    | FromOwnMoments of (Estimand -> Estimate)
    /// From the data, after any training of its own.
    | FromData of
        train: (TrainingJob -> Learned * TrainingCurve list) option *
        build: (Estimand -> Learned -> Evaluator)
    /// Whichever of some orderings gives the smallest sets.
    | FromBestOf of Ordering list * KnownLikelihood option

/// A measure of how badly a parameter value fits a data set. Any statistic gives valid sets once it is calibrated;
/// a better one gives smaller sets.
[<NoEquality; NoComparison>]
type Statistic =
    internal
        { Kind: string
          Derivation: Derivation }

    /// The statistic's name, as in model files and on the command line.
    member this.Name: string = this.Kind

    /// The name.
    override this.ToString() : string = this.Kind

module internal Evaluator =
    let create (summarise: float[][] -> float[][]) (values: float[][] -> float[][] -> float[]) : Evaluator =
        { Summarise = summarise
          Values = values
          Residual = None
          IsSquaredResidual = false
          IsOneSided = false
          IsSearched = false
          IsRatio = false
          SummaryIsMoments = false
          Encodings = [||]
          Starts = fun _ -> [||] }
