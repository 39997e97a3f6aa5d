namespace Waldo

/// The width of the layers of one of the default calibrator's networks, and the factor on the point's features. A
/// larger factor lets it learn narrow ridges.
type internal Form = { Width: int; Gain: float }

[<NoEquality; NoComparison>]
type internal Refinement = { Form: Form; Weights: float32[] }

/// A linear location and a constant scale, refined by any networks one after another.
[<NoEquality; NoComparison>]
type internal PivotFit = { Slopes: float[][]; Scales: float[]; Passes: Refinement[] }

/// One mixture for every point, and perhaps a network that varies it.
[<NoEquality; NoComparison>]
type internal ShapeFit = { Pooled: float[]; Varying: Refinement option }

/// What an expert models.
type internal Route =
    /// The warped statistic itself, which works for any statistic.
    | Scalar
    /// The whitened error r, of which the statistic is |r|². A vector says more about each row than its length does,
    /// and its mean stays smooth where the distribution of its length bends sharply.
    | Vector

[<NoEquality; NoComparison>]
type internal ExpertFit =
    {
        Route: Route
        Pivot: PivotFit
        Shape: ShapeFit
        /// Of what the shape is told about the pivot.
        PivotUnits: Units
    }

/// The statistic on the scale that scalar experts model: a signed power, then a warp.
type internal Scale = { Exponent: float; Warp: Warp }

/// How far the folds agree over the whole space.
type internal Agreement =
    {
        /// The effective rows at a typical point.
        TypicalRows: float
        /// How much each near face adds to the variance, since all folds err alike there.
        Exposure: float
    }

/// The networks of the emulator's quantiles at some normal scores, and of their error.
[<NoEquality; NoComparison>]
type internal QuantileMapFit =
    {
        Scale: Scale
        Scores: float[]
        /// The toys at each point.
        Toys: int
        /// The mean of each quantile, from which the network departs.
        Middle: float[]
        Form: Form
        Quantiles: float32[]
        Errors: float32[]
        /// Whether the emulator needed several tiles.
        IsRough: bool
    }

/// Experts are ordered by route, then fold.
[<NoEquality; NoComparison>]
type internal EnsembleFit =
    { Scale: Scale
      RouteWeights: float[]
      Experts: ExpertFit[]
      Agreement: Agreement }

/// The distribution of a continuous statistic. With a map, the ensemble is of the score that the emulator gives it.
[<NoEquality; NoComparison>]
type internal SmoothFit =
    {
        Ensemble: EnsembleFit
        Map: QuantileMapFit option
        /// The cells of the table from which a single axis is answered. With 0, each point is computed itself.
        Cells: int
    }

/// The outcomes and the values of the statistic that repeat, and each fold's network of their probabilities.
[<NoEquality; NoComparison>]
type internal AtomsFit =
    {
        Repeated: float[][]
        FixedValues: float[]
        /// The curves that the outcomes' log-probabilities share.
        Curves: int
        /// How the networks are told the point.
        Inputs: PointFeatures
        Folds: float32[][]
        EffectiveRows: float
    }

/// The largest count that is listed for each column, and each fold's forward model.
[<NoEquality; NoComparison>]
type internal CountsFit = { Tops: int[]; Folds: DataModel[] }

/// What a calibrator learned, as plain data from which its null source is built.
[<NoEquality; NoComparison; RequireQualifiedAccess>]
type internal LearnedNull =
    | Nothing
    | Standard of collisions: float * smooth: SmoothFit option * atoms: AtomsFit option
    | Counted of CountsFit * effectiveRows: float
    | Pinball of Warp * weights: float32[]
    | Boosted of scale: float * levels: Trees[]
    | Forest of Trees * positions: float[][] * values: float[]
    | Samples of positions: float[][] * ascending: float[][]
    /// A user's calibrator is a closure, so what it learned from is kept in its place.
    | Rows of points: float[][] * values: float[]
