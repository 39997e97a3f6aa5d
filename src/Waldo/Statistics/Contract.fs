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
        /// The axes on whose scale the moments are. Empty for other statistics.
        Scales: Axis[]
        /// Parameter values near which a summary's statistic is small.
        Starts: float[] -> float[][]
    }

/// What a statistic is computed from.
[<NoEquality; NoComparison>]
type internal Derivation =
    | FromEstimator of needsDensity: bool * evaluator: (Subject -> Estimate -> Evaluator)
    | OwnFit of train: (Lesson -> (string * Datum) list) option * restore: (Subject -> Part -> Evaluator)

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
          Scales = [||]
          Starts = fun _ -> [||] }

    /// Parameter values on the scale of the targets of training.
    let scaled (axes: Axis[]) (theta: float[]) : float[] =
        Array.init theta.Length (fun i -> axes[i].Scaled theta[i])

    let unscaled (axes: Axis[]) (target: float[]) : float[] =
        Array.init target.Length (fun i -> axes[i].Unscaled target[i])
