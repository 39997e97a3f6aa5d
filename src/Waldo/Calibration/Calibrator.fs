namespace Waldo

open MathNet.Numerics

/// The default calibrator, the paper's, and users' own.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Calibrator =
    /// The default. It learns the statistic's whole distribution as a smooth function of the parameters, chooses its
    /// own complexity on held-out rows, treats discrete data exactly, and estimates its own uncertainty.
    let standard: Calibrator = Standard.calibrator

    /// A two-layer network trained on the pinball loss at eleven levels, with others interpolated.
    let pinball: Calibrator = QuantileRegression.pinball

    /// A quantile regression forest.
    let forest: Calibrator = Forest.calibrator

    let private fitMonteCarlo (evidence: Evidence) : (string * Datum) list =
        let points, places = Numeric.distinctRows evidence.Points
        let samples = points |> Array.map (fun _ -> ResizeArray())
        places |> Array.iteri (fun row place -> samples[place].Add evidence.Values[row])

        if 2 * points.Length > places.Length then
            Problem.fail
                $"Monte Carlo calibration needs many simulations at each of a few fixed points, but the {Problem.count places.Length} rows are at {Problem.count points.Length} different ones."

        [ "positions", Datum.rows (Array.map evidence.Setting.ToUnit points)
          "samples", Datum.rows (samples |> Array.map (fun own -> Numeric.sorted (own.ToArray()))) ]

    /// Sample quantiles at fixed points that were each simulated many times; elsewhere, those of the nearest point.
    let monteCarlo: Calibrator =
        let restore (setting: Setting) (part: Part) =
            let positions, samples = Part.rows "positions" part, Part.rows "samples" part

            let at (point: float[]) =
                let position = setting.ToUnit point

                let own =
                    samples[Seq.init positions.Length id |> Seq.minBy (fun i -> Distance.SSD(position, positions[i]))]

                Null.ofSamples own [| own |]

            { At = Array.map at
              HasAtoms = false
              Rows = float (Array.sumBy Array.length samples) }

        { Kind = "monte-carlo"
          Fit = fitMonteCarlo
          Restore = restore
          Repeats = true }

    /// The large-sample χ² distribution of the Waldo statistic. It learns nothing, so its sets have no guarantee.
    let chiSquare: Calibrator =
        let restore (setting: Setting) (_: Part) =
            if setting.Degrees = 0 then
                Problem.fail "The chi-square approximation applies only to the two-sided Waldo and Wald statistics."

            let tail (t: float) =
                if t <= 0.0 then
                    1.0
                else
                    SpecialFunctions.GammaUpperRegularized(0.5 * float setting.Degrees, 0.5 * min t 1e6)

            let known = System.Collections.Concurrent.ConcurrentDictionary<float, float>()

            let solve (level: float) =
                Search.lastNonNegative 1e-12 (fun t -> tail t - (1.0 - level)) (float setting.Degrees) 1.0

            let only = Null.create tail (fun level -> known.GetOrAdd(level, solve)) (fun () -> nan)
            { At = Array.map (fun _ -> only); HasAtoms = false; Rows = infinity }

        { Kind = "chi-square"
          Fit = fun _ -> []
          Restore = restore
          Repeats = false }

    /// Your own calibrator: from the calibration rows' parameters and statistics, to a function that gives the
    /// critical value at a parameter vector and a level, increasing in the level. Where the sample size varies it is
    /// one more parameter, the last. A model file holds the rows, and loading it runs `fit` again.
    let custom (name: string) (fit: float[][] -> float[] -> (float[] -> float -> float)) : Calibrator =
        let restore (_: Setting) (part: Part) =
            let critical = fit (Part.rows "points" part) (Array.copy (Part.numbers "values" part))

            Array.map (fun (point: float[]) ->
                let at = critical (Array.copy point)
                let gap (t: float) (z: float) = t - at (Numeric.normalCdf z)

                let tail (t: float) =
                    if gap t -7.0 <= 0.0 then
                        1.0
                    elif gap t 7.0 > 0.0 then
                        0.0
                    else
                        Numeric.normalCdf
                            -(Search.boundary 1e-9 (gap t >> (~-)) (7.0, -(gap t 7.0)) (-7.0, -(gap t -7.0)))

                Null.create tail at (fun () -> nan))

        Calibration.calibrator
            (Part.userKind name)
            (fun evidence -> [ "points", Datum.rows evidence.Points; "values", Numbers evidence.Values ])
            restore

    let internal builtIn: Calibrator list = [ standard; pinball; forest; monteCarlo; chiSquare ]
