namespace Waldo

open System

/// What a model's tests are about. An index counts among the parameters of interest.
type internal Question =
    | Joint
    | Single of index: int
    | UpperLimit of index: int
    | LowerLimit of index: int
    /// The Waldo statistic against χ², which is what a prediction interval does.
    | Prediction
    | HighestDensity

/// A family of tests, one for each value of the tested parameters.
[<NoEquality; NoComparison>]
type internal Hypothesis =
    {
        Space: Space
        /// The places of the tested parameters in the space.
        Tested: int[]
        Axes: Axis[]
        Evaluator: Evaluator
        Calibration: Calibration
        /// Whole parameter vectors that supply the values of the untested parameters.
        Cases: float[][]
        /// Makes one distribution for the tested values from those of the cases.
        Combine: float[] -> Null[] -> Null
        SizeVaries: bool
    }

module internal Hypothesis =
    /// A question's name in the model file.
    let key (question: Question) : string =
        match question with
        | Joint -> "joint"
        | Single index -> $"single {index}"
        | UpperLimit index -> $"upper {index}"
        | LowerLimit index -> $"lower {index}"
        | Prediction -> "prediction"
        | HighestDensity -> "highest-density"

    /// The axes of a point of calibration: the parameters, then the sample size if that varies.
    let pointAxes (space: Space) (fewest: int, most: int) : Axis[] =
        if fewest = most then
            space.AxisArray
        else
            Array.append space.AxisArray [| Axis("sample size", float fewest, float most, true, true, true) |]

    let setting (space: Space) (sizes: int * int) (tested: int[]) (evaluator: Evaluator) : Setting =
        { Axes = pointAxes space sizes
          Degrees = if evaluator.IsSquaredResidual then tested.Length else 0
          Evaluate = fun summaries points -> evaluator.Values summaries (Array.map (Numeric.pick tested) points) }

    /// The whole parameter vectors to consider for tested values. None is left if the constraints exclude them all.
    let allowedCases (hypothesis: Hypothesis) (values: float[]) : float[][] =
        hypothesis.Cases
        |> Array.map (fun case ->
            let theta = Array.copy case
            hypothesis.Tested |> Array.iteri (fun i place -> theta[place] <- values[i])
            theta)
        |> Array.filter (fun theta -> Space.allows theta hypothesis.Space)

    /// The statistic's distribution for each vector of tested values, on the caller's thread.
    let nulls (hypothesis: Hypothesis) (size: int) (values: float[][]) : Null option[] =
        let cases = Array.map (allowedCases hypothesis) values
        let thetas = Array.concat cases

        let points =
            if hypothesis.SizeVaries then
                thetas |> Array.map (fun theta -> Array.append theta [| float size |])
            else
                thetas

        let all = hypothesis.Calibration.At points
        let starts = cases |> Array.scan (fun start own -> start + own.Length) 0

        cases
        |> Array.mapi (fun row own ->
            if own.Length = 0 then
                None
            else
                Some(hypothesis.Combine values[row] (Array.sub all starts[row] own.Length)))

    let valuesAt (hypothesis: Hypothesis) (position: float[]) : float[] =
        Array.init position.Length (fun i -> hypothesis.Axes[i].OfUnit position[i])

    /// The position of the nearest tested values within the bounds.
    let positionOf (hypothesis: Hypothesis) (values: float[]) : float[] =
        (hypothesis.Axes, values)
        ||> Array.map2 (fun axis value ->
            if Double.IsNaN value then
                0.5
            else
                axis.ToUnit(Numeric.clamp axis.Lower axis.Upper value))

    /// Moves a position to whole numbers on integer axes.
    let snap (axes: Axis[]) (position: float[]) : float[] =
        Array.map2 (fun (axis: Axis) u -> if axis.IsInteger then axis.ToUnit(axis.Nearest u) else u) axes position

    /// Rows to a task, so that each task evaluates a few hundred distributions.
    let chunkSize (hypothesis: Hypothesis) : int = max 4 (256 / hypothesis.Cases.Length)
