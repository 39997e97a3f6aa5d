namespace Waldo

/// The columns that vary, each with its robust scaling.
[<NoEquality; NoComparison>]
type internal ColumnScaling = { Used: int[]; Warps: Warp[] }

/// How data is scaled for a network.
[<NoEquality; NoComparison>]
type internal InputScaling =
    | ScaledColumns of ColumnScaling
    | ScaledDraws of ColumnScaling * logSize: Units
    | ScaledEvents of ColumnScaling * count: Warp
    /// The units are those of each channel's mean and log deviation within one series.
    | ScaledSeries of ColumnScaling * levels: Units
    /// A list's scaling, and that of its sample moments.
    | ScaledWithMoments of InputScaling * ColumnScaling
    /// The data's scaling, and that of the measurements of nuisances.
    | ScaledBeside of InputScaling * ColumnScaling
    /// The warps are of a cell's value, an image's sum and its number of hits.
    | ScaledImage of typicalHits: float * warps: Warp[]

/// What every network of a first stage starts from.
[<NoEquality; NoComparison>]
type internal Trunk = { Scaling: InputScaling; Hidden: int[]; Units: Units }

/// A fitted least-squares regression.
[<NoEquality; NoComparison>]
type internal Regressed =
    | LocalPlanes of anchors: float[][] * reaches: float[] * planes: float[][][]
    | BoostedTrees of Trees[]
    /// A user's regressor is a closure, so what it learned from is kept in its place.
    | RegressionRows of seed: int * x: float[][] * y: float[][]

/// Regressions of the mean on two halves of the rows, and of the products of their errors.
[<NoEquality; NoComparison>]
type internal RegressedMoments =
    { Columns: ColumnScaling
      Means: Regressed[]
      Products: Regressed
      ErrorScales: float[]
      VarianceFloors: float[]
      TargetUnits: Units }

/// A linear regression, and a network for the mean and the spread of what it leaves.
[<NoEquality; NoComparison>]
type internal NormalFit =
    {
        Trunk: Trunk
        /// For each target, a constant and then a slope for each input. Without slopes where the inputs are no columns.
        Line: float[][]
        /// The Cholesky factor of the covariance of the line's errors.
        Factor: float[][]
        Weights: float32[]
    }

/// What a part of the first stage learned or was given, as plain data. The working part is built from this, after a
/// fit just as after a load, which is why a reloaded model gives the same answers.
[<NoEquality; NoComparison; RequireQualifiedAccess>]
type internal Learned =
    | Nothing
    | Imported of network: byte[]
    | Predictor of Trunk * means: (float32[] * float32[]) * covariance: float32[] * errorScales: float[]
    | Mixture of Trunk * components: int * weights: float32[]
    | Flow of Trunk * weights: float32[] * normals: float[][]
    | Classifier of Trunk * weights: float32[] * reference: float[][]
    | Regressions of RegressedMoments

module internal Learned =
    let mismatch () : 'a =
        Problem.damaged "one of its parts holds what a part of another kind learned"
