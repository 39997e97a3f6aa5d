namespace Waldo

/// What is being calibrated. A point is all the parameters, then the conditions, then the sample size if that varies.
[<NoEquality; NoComparison>]
type internal Domain =
    {
        /// One axis for each value of a point.
        Axes: Axis[]
        Features: PointFeatures
        /// The length of the whitened error if the statistic is its squared length, else 0.
        Degrees: int
        Tails: Tails
        Evaluator: Evaluator
        /// The statistic for pairs of a summary and a point.
        Evaluate: float[][] -> float[][] -> float[]
    }

    member this.ToUnit(point: float[]) : float[] = Axes.toUnit this.Axes point

    member this.FeaturesAt(point: float[]) : float32[] =
        this.Features.Of this.Axes (this.ToUnit point)

    member this.FeatureCount: int = PointFeatures.count this.Axes this.Features

/// The order statistics of the emulator's toys at one point.
[<NoEquality; NoComparison>]
type internal EmulatedPoint =
    {
        Theta: float[]
        Quantiles: float[]
        /// Whether it is held out, to measure errors. Its toys are then from one member alone, so that they show the
        /// emulator's own errors too.
        IsHeld: bool
    }

/// Such points, with the toys at each and the ranks of those that are its quantiles. `IsRough` says whether
/// the emulator needed several tiles.
[<NoEquality; NoComparison>]
type internal EmulatedRows = { Toys: int; Ranks: int[]; Found: EmulatedPoint[]; IsRough: bool }

module internal EmulatedRows =
    /// The median of the level of the order statistic of rank r among n is (r − 0.32) / (n + 0.36), whatever the
    /// distribution (Filliben, 1975).
    let levelOf (toys: int) (rank: int) : float =
        (float rank - 0.3175) / (float toys + 0.365)

/// What the forward model adds to the rows.
[<NoEquality; NoComparison; RequireQualifiedAccess>]
type internal StandIn =
    | Nothing
    | Toys of EmulatedRows
    | Counts of CountsFit

/// The rows that a calibrator learns from.
[<NoEquality; NoComparison>]
type internal CalibrationRows =
    {
        Domain: Domain
        Points: float[][]
        Values: float[]
        Summaries: float[][]
        /// Empty unless `Domain.Degrees` is positive.
        Residuals: float[][]
        StandIn: StandIn
        /// The calibrations that run at once, and share the cores.
        Siblings: int
        Seed: Seed
        Control: Control
    }

/// Points of rows, each with its p-value from a fit that did not see it. Empty if the calibrator made no such fits.
type internal HeldOut = (float[] * float)[]

/// Says how the statistic is distributed at any point.
[<NoEquality; NoComparison>]
type internal NullSource =
    {
        /// Runs on the caller's thread.
        At: float[][] -> Null[]
        /// Whether the data's atoms make critical values jump between neighbouring points.
        HasAtoms: bool
        /// Whether a forward model carries it into corners where no row lies.
        ReachesCorners: bool
        /// The rows that stand behind it; infinite if its answers do not come from rows.
        Rows: float
        /// Those behind one answer, if each rests on some of them alone.
        RowsAtPoint: Lazy<float> option
        /// If it simulates, the most points to ask for at once. `At` then uses all cores itself.
        RoundSize: int option
        /// Reasons to doubt the answers at some points. None if there are none anywhere.
        Doubts: (float[][] -> Warning list) option
        /// Why no answer of it carries the guarantee.
        Caveats: Warning list
    }

/// A way to learn the statistic's distribution at every parameter value. It alone decides whether sets are valid.
[<NoEquality; NoComparison>]
type Calibrator =
    internal
        {
            Kind: string
            Fit: CalibrationRows -> LearnedNull * HeldOut
            /// Given the number of rows that it learned from.
            Build: Domain -> int -> LearnedNull -> NullSource
            /// Those of new fits.
            Margins: Margins
            /// Whether it needs many simulations at each of a few points.
            Repeats: bool
            /// Whether it assumes the large-sample distribution of the Waldo statistic, at every point alike.
            IsAsymptotic: bool
            /// Whether it can use what a forward model adds to the rows.
            TakesStandIns: bool
            /// Whether its fit to a signed statistic serves every choice of `Tails`.
            LearnsBothTails: bool
        }

    /// The calibrator's name, as in model files and on the command line.
    member this.Name: string = this.Kind

    /// The name.
    override this.ToString() : string = this.Kind

module internal Domain =
    /// The axes of a point: the parameters, then the sample size if that varies.
    let axes (space: Space) (fewest: int, most: int) : Axis[] =
        if fewest = most then
            space.AxisArray
        else
            Array.append space.AxisArray [| Axis("sample size", float fewest, float most, true, true, true) |]

    /// Those after the parameters, whose values each data set brings.
    let known (space: Space) (sizes: int * int) : Axis[] =
        (axes space sizes)[space.Unknown.AxisArray.Length ..]

    let point (fewest: int, most: int) (size: int) (theta: float[]) : float[] =
        if fewest = most then theta else Array.append theta [| float size |]

    let create (features: PointFeatures) (tails: Tails) (space: Space) (sizes: int * int) (posed: Posed) : Domain =
        let target, evaluator = posed.Target, posed.Evaluator

        { Axes = axes space sizes
          Features = features
          Degrees = if evaluator.IsSquaredResidual then target.Axes.Length else 0
          Tails = tails
          Evaluator = evaluator
          Evaluate = fun summaries points -> evaluator.Values summaries (Array.map target.ValuesOf points) }

module internal NullSource =
    let create (rows: int) (at: float[][] -> Null[]) : NullSource =
        { At = at
          HasAtoms = false
          ReachesCorners = false
          Rows = float rows
          RowsAtPoint = None
          RoundSize = None
          Doubts = None
          Caveats = [] }

    let ofAtoms (rows: int) (at: float[][] -> Stepped[]) : NullSource =
        { create rows (at >> Array.map (fun steps -> steps :> Null)) with
            HasAtoms = true }

    /// Adds a reason to doubt the answers at some points.
    let doubting (doubts: float[][] -> Warning list) (source: NullSource) : NullSource =
        { source with
            Doubts = Some(fun points -> doubts points @ Option.fold (fun _ earlier -> earlier points) [] source.Doubts) }

    /// One distribution at every point, taken on trust.
    let assumed (only: Null) : NullSource =
        { create 0 (Array.map (fun _ -> only)) with
            Rows = infinity
            Caveats =
                [ Warning(
                      "uncalibrated",
                      "These regions are not calibrated, so their coverage may be far from the stated level."
                  ) ] }

module internal Calibrators =
    /// A calibrator that makes one fit to all rows, wherever they lie.
    let plain
        (kind: string)
        (fit: CalibrationRows -> LearnedNull)
        (build: Domain -> int -> LearnedNull -> NullSource)
        : Calibrator =
        { Kind = kind
          Fit = fun given -> fit given, [||]
          Build = build
          Margins = Margins.usual
          Repeats = false
          IsAsymptotic = false
          TakesStandIns = false
          LearnsBothTails = false }
