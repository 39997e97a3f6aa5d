namespace Waldo.Charts

open Waldo

/// The charts. Those that compare several things take each with its label for the legend, which may be empty.
[<RequireQualifiedAccess>]
module Plot =
    let private someLevels (levels: float seq) : float list =
        Scene.required "level" levels |> List.distinct |> List.sort

    let private someModels (models: (string * Model) seq) : (string * Model) list = Scene.required "model" models

    /// Sets as bars, one to a row, with their estimates. Every piece is drawn, and a row with none says why.
    /// Sets of several parameters get a panel for each, with the projection of the joint set.
    let intervals (space: Space) (sets: (string * ConfidenceSet) seq) : Figure =
        Figure(SetScenes.intervals space [ for label, set in Scene.required "set" sets -> label, set, None ])

    /// The p-value of each value of a single parameter. The set at a level is where the curve is above that line.
    let confidenceCurve (levels: float seq) (observed: float[]) (models: (string * Model) seq) : Figure =
        Figure(SetScenes.confidenceCurve (someLevels levels) observed (someModels models))

    /// The statistic and its critical value along a single parameter, in a panel for each model.
    let statistic (level: float) (observed: float[]) (models: (string * Model) seq) : Figure =
        Figure(SetScenes.statistic level observed (someModels models))

    /// Regions at several levels in the plane of two parameters, projected if there are more. To overlay a credible
    /// region, add Baseline.highestDensity to the models.
    let regions (levels: float seq) (x: string, y: string) (observed: float[]) (models: (string * Model) seq) : Figure =
        Figure(SetScenes.regions (someLevels levels) (x, y) observed (someModels models))

    /// `regions` for each pair of the named parameters. The diagonal has each parameter's own confidence curve.
    let corner (levels: float seq) (names: string seq) (observed: float[]) (models: (string * Model) seq) : Figure =
        Figure(SetScenes.corner (someLevels levels) (List.ofSeq names) observed (someModels models))

    /// All the intervals of a measurement at some levels, with a panel for each parameter and derived quantity.
    let measuredIntervals (levels: float seq) (measurement: Measurement) : Figure =
        Figure(MeasurementSection.intervals (someLevels levels) measurement)

    /// A measurement's region for each pair of the named parameters, and each one's confidence curve on the diagonal.
    let measuredCorner (levels: float seq) (names: string seq) (measurement: Measurement) : Figure =
        Figure(MeasurementSection.corner (someLevels levels) (Scene.required "parameter" names) measurement)

    /// The observation beside the bands that a measurement's best fit expects, and its pulls.
    let measuredFit (measurement: Measurement) : Figure =
        Figure(MeasurementSection.fit measurement)

    /// Fitted coverage with its pointwise 95% band. With several parameters there is a panel for each, in which the
    /// others stay where that report's coverage is lowest.
    let coverage (reports: (string * CoverageReport) seq) : Figure =
        Figure(CoverageScenes.curves (Scene.required "report" reports))

    /// Fitted coverage over two parameters, a panel for each report: white at the level, orange below and blue above.
    /// Any other parameters stay where that report's coverage is lowest.
    let coverageMap (x: string, y: string) (reports: (string * CoverageReport) seq) : Figure =
        Figure(CoverageScenes.maps (x, y) (Scene.required "report" reports))

    /// The results of Coverage.atPoints against one parameter, with their bands.
    let coverageAtPoints (level: float) (space: Space) (name: string) (curves: (string * PointValue[]) seq) : Figure =
        Figure(CoverageScenes.atPoints level space name (Scene.required "curve" curves))

    /// The results of Coverage.power against one parameter, with their bands.
    let power (level: float) (space: Space) (name: string) (curves: (string * PointValue[]) seq) : Figure =
        Figure(CoverageScenes.power level space name (Scene.required "curve" curves))

    /// The results of Coverage.expectedSize against one parameter, with their bands.
    let size (space: Space) (name: string) (curves: (string * PointValue[]) seq) : Figure =
        Figure(CoverageScenes.size space name (Scene.required "curve" curves))

    /// How far each nuisance moves a result, from the one that moves it most. At most 20 are drawn.
    let impacts (budget: ErrorBudget) : Figure = Figure(BudgetSection.scene budget)

    /// The p-value of a limit, or its CLs, along the parameter: the expected median and bands, and any observed curve.
    let sensitivity (expected: Sensitivity) : Figure = Figure(SearchScenes.curve expected)

    /// The expected limit with its bands, and any observed one, against another axis such as a mass. Each sensitivity
    /// is of a scenario with its own value of that axis.
    let sensitivityAlong (name: string) (expected: Sensitivity seq) : Figure =
        Figure(SearchScenes.along name (Scene.required "sensitivity" expected))

    /// The local p-value along each searched axis, under the local and the global significance.
    let discovery (found: Discovery) : Figure = Figure(SearchScenes.discovery found)

    /// What the best parameters leave unexplained in each value of a data set.
    let residuals (found: GoodnessOfFit) : Figure = Figure(SearchScenes.residuals found)

    /// The loss after each epoch, on training and held-out rows, for each network of a model.
    let training (model: Model) : Figure =
        if model.TrainingCurves.IsEmpty then
            Problem.fail $"The model has no training curves: its estimator, {model.Estimator}, trains no network."

        let panel (curve: TrainingCurve) =
            let marks =
                [ for label, losses in [ "training rows", curve.Training; "held-out rows", curve.Validation ] ->
                      let epochs = Array.init losses.Length (fun epoch -> float (epoch + 1))
                      (if losses.Length = 1 then Dots else Curve) (label, epochs, Array.ofList losses) ]

            { Scene.panel (Ruler.plain "epoch") (Ruler.plain "loss") marks with
                Heading = curve.Name }

        Figure
            { Scene.create "Training" (List.map panel model.TrainingCurves) with
                RowHeight = 200 }

    /// Your own (x, y) points as lines in the same style, against an axis of a space, which gives its name and scale.
    /// Lines with the same label look alike.
    let lines (x: Axis) (yTitle: string) (series: (string * (float * float)[]) seq) : Figure =
        let marks =
            [ for label, points in Scene.required "line" series ->
                  Scene.along x label (Array.map fst points) (Array.map snd points) ]

        Figure(Scene.create "" [ Scene.panel (Ruler.ofAxis x) (Ruler.plain yTitle) marks ])
