namespace Waldo

/// All that a fit learned.
[<NoEquality; NoComparison>]
type internal Fit =
    {
        Space: Space
        Seed: Seed
        First: FirstStage
        Quantities: Quantity[]
        /// The number of calibration rows, and the fewest and the most draws in one.
        Rows: int
        Sizes: int * int
        /// The tests that were calibrated in the fit. The joint one comes first.
        Prepared: CalibratedTest list
        /// What others are calibrated from, and each of those.
        Kept: Groundwork option
        Later: Map<Question, Lazy<CalibratedTest>>
        Centring: CentringFit option
        Support: Support
        Novelty: Novelty[]
        Sketch: Sketch
        /// Some calibration rows, by which their simulator is recognised: parameters, and data.
        Examples: float[][] * float[][]
        /// Those of the warnings that every result must carry.
        Caveats: Warning list
        Warnings: Warning list
    }

module internal Fit =
    /// Whether a question has a calibration, or can be given one.
    let answers (question: Question) (fit: Fit) : bool =
        fit.Later.ContainsKey question || fit.Prepared |> List.exists (fun test -> test.Question = question)

    /// That calibration.
    let test (question: Question) (fit: Fit) : CalibratedTest option =
        fit.Prepared
        |> List.tryFind (fun test -> test.Question = question)
        |> Option.orElseWith (fun () -> fit.Later.TryFind question |> Option.map _.Value)

    /// The same fit, able to answer all that can be calibrated from some groundwork. What it has already stays.
    let keeping (ground: Groundwork) (fit: Fit) : Fit =
        { fit with
            Quantities = ground.Quantities
            Kept = Some ground
            Later = Map.foldBack Map.add fit.Later (Map.ofList (Calibrations.later ground)) }

    /// Below this, errors change too much over the box for one set of correlations to place the nuisances.
    [<Literal>]
    let private LeastLinearity = 0.7

    /// Why the fit has no best nuisances, estimates or impacts although it has a guide, if that is so.
    let withoutEstimates (fit: Fit) : Warning option =
        let thetas, data = Numeric.thin 400 (fst fit.Examples), Numeric.thin 400 (snd fit.Examples)

        let linearity (guide: Guide) =
            Auxiliaries.simulated Streams.Fixed.sampling fit.Space thetas data
            |> Guide.linearity guide (Array.map (Space.toUnit fit.Space) thetas)

        fit.First.Guide
        |> Option.filter (fun guide -> thetas.Length > 0 && linearity guide < LeastLinearity)
        |> Option.map (fun _ ->
            Warning(
                "no-estimates",
                "This model has too many parameters, whose errors change too much over the box, to find their best values. Its sets cover, but may be long. For estimates, profiled nuisances and impacts, use Measurement.create (waldo measure)."
            ))
