namespace Waldo

/// What is being calibrated. A point is all the parameters, nuisances included, then the sample size if that varies.
[<NoEquality; NoComparison>]
type internal Setting =
    {
        /// One axis for each value of a point.
        Axes: Axis[]
        /// The length of the whitened error if the statistic is its squared length, else 0.
        Degrees: int
        /// The statistic for pairs of a summary and a point.
        Evaluate: float[][] -> float[][] -> float[]
    }

    member this.ToUnit(point: float[]) : float[] =
        Array.init point.Length (fun i -> this.Axes[i].ToUnit point[i])

/// The rows that a calibrator learns from.
[<NoEquality; NoComparison>]
type internal Evidence =
    {
        Setting: Setting
        Points: float[][]
        Values: float[]
        Summaries: float[][]
        /// Empty unless `Setting.Degrees` is positive.
        Residuals: float[][]
        Seed: Seed
        Control: Control
        /// Takes p-values of rows from models that did not train on them, with those rows' points.
        HeldOut: float[][] -> float[] -> unit
        /// Takes a doubt that applies to every result of this calibration.
        Warn: Warning -> unit
    }

/// A fitted calibrator.
[<NoEquality; NoComparison>]
type internal Calibration =
    {
        /// Runs on the caller's thread.
        At: float[][] -> Null[]
        /// Whether the data's atoms make critical values jump between neighbouring points.
        HasAtoms: bool
        /// The number of rows that levels are checked against; infinite when no rows are used.
        Rows: float
    }

/// A way to learn the statistic's distribution at every parameter value. It alone decides whether sets are valid.
[<NoEquality; NoComparison>]
type Calibrator =
    internal
        {
            Kind: string
            Fit: Evidence -> (string * Datum) list
            Restore: Setting -> Part -> Calibration
            /// Whether it needs many simulations at each of a few points.
            Repeats: bool
        }

    /// The calibrator's name, as in model files and on the command line.
    member this.Name: string = this.Kind

    /// The name.
    override this.ToString() : string = this.Kind

module internal Calibration =
    /// A calibrator without atoms, whose levels are checked against all of its rows.
    let calibrator
        (kind: string)
        (fit: Evidence -> (string * Datum) list)
        (restore: Setting -> Part -> (float[][] -> Null[]))
        : Calibrator =
        { Kind = kind
          Fit = fun evidence -> ("rows", Datum.whole evidence.Values.Length) :: fit evidence
          Restore =
            fun setting part ->
                { At = restore setting part
                  HasAtoms = false
                  Rows = Part.number "rows" part }
          Repeats = false }

    /// A position in the unit cube as a network's input. In a few dimensions each axis also gets two inputs that
    /// stretch its ends, where a bound makes the statistic's distribution change fastest. The ends of a line are
    /// two points, and cheap to learn. Faces are not, so there these inputs are small, and count only if the rows insist.
    /// From four to eight dimensions each axis gets nine bumps instead, which make narrow features quick to learn.
    let features (position: float[]) : float32[] =
        let stretch (distance: float) =
            if position.Length = 1 then
                exp (-25.0 * distance)
            else
                0.15 * exp (-12.0 * distance)

        let plain = Nets.centred position

        if position.Length > 3 then
            let bump (u: float) (place: int) =
                0.4 * exp (-0.5 * pown ((8.0 * u - float place) / 0.6) 2)

            Nets.singles (
                Array.append
                    plain
                    (if position.Length > 8 then
                         [||]
                     else
                         position |> Array.collect (fun u -> Array.init 9 (bump u)))
            )
        else
            Nets.singles (
                Array.concat [ plain; Array.map stretch position; position |> Array.map (fun u -> stretch (1.0 - u)) ]
            )

    let featureCount (setting: Setting) : int =
        (features (Array.zeroCreate setting.Axes.Length)).Length
