namespace Waldo

open System.Collections.Concurrent

/// A calibrated statistic: it gives tests and confidence sets at any level. It is safe to share between threads.
[<Sealed>]
type Model internal (fit: Fit, view: View) =
    let hypothesis = Fit.hypothesis view fit
    let caveats = Fit.caveats view fit
    let grids = ConcurrentDictionary<float * int, Grid>()

    /// All the parameters, with their bounds.
    member _.Space: Space = fit.Space

    /// The parameters that this model's sets and tests are about.
    member _.Names: string list = [ for axis in hypothesis.Axes -> axis.Name ]

    /// The layout that every data set must have.
    member _.Layout: Layout = fit.First.Layout

    /// The estimator's name; "none" if the statistic uses none.
    member _.Estimator: string =
        Part.optional "estimator" fit.First.Saved |> Option.map _.Kind |> Option.defaultValue "none"

    /// The statistic's name.
    member _.Statistic: string = (Part.part "statistic" fit.First.Saved).Kind

    /// The calibrator's name.
    member _.Calibrator: string = fit.Calibrator.Kind

    /// The seed of the fit. For one made by Seed.ofInt, its number.
    member _.Seed: int64 = int64 (Part.text "seed" fit.Saved)

    /// The number of usable simulations that the first stage learned from.
    member _.TrainingRows: int = Part.whole "rows" fit.First.Saved

    /// The number of usable simulations that calibration learned from.
    member _.CalibrationRows: int = Part.whole "rows" fit.Saved

    /// The smallest sample size that was calibrated; 1 unless the data is a sample of draws.
    member _.FewestDraws: int = fst fit.Sizes

    /// The largest sample size that was calibrated.
    member _.MostDraws: int = snd fit.Sizes

    /// Whether the model has conditional moments, and so prediction regions.
    member _.HasMoments: bool = fit.First.Estimate.IsSome

    /// Whether the model has a posterior density, and so credible regions.
    member _.HasPosterior: bool = fit.First.Estimate |> Option.exists _.Posterior.IsSome

    /// Whether Model.forParameter can be used.
    member _.HasParameterIntervals: bool =
        fit.First.Subject.Targets.Length = 1 || (Fit.test (Single 0) fit).IsSome

    /// Whether Model.upperLimit and Model.lowerLimit can be used.
    member _.HasLimits: bool = (Fit.test (UpperLimit 0) fit).IsSome

    /// The learning curve of each network of the first stage.
    member _.TrainingCurves: TrainingCurve list = Stored.curves fit.First.Saved

    /// What the fit found doubtful.
    member _.Warnings: Warning list = Stored.warnings fit.First.Saved @ Stored.warnings fit.Saved @ caveats

    /// What kind of region the model gives, in a few words, such as "upper limit on mu".
    member this.Description: string =
        let names = Problem.list this.Names

        let kind =
            match view.Question with
            | Joint when this.Names.Length > 1 -> $"joint confidence set for {names}"
            | Joint
            | Single _ -> $"confidence interval for {names}"
            | UpperLimit _ -> $"upper limit on {names}"
            | LowerLimit _ -> $"lower limit on {names}"
            | Prediction -> $"prediction region for {names}"
            | HighestDensity -> $"highest-density credible region for {names}"

        (if view.Conservative then "conservative " else "")
        + kind
        + (if view.Hybrid then " (hybrid, approximate)" else "")

    member internal _.Fit: Fit = fit
    member internal _.View: View = view
    member internal _.Hypothesis: Hypothesis = hypothesis
    member internal _.Caveats: Warning list = caveats

    /// The critical values for a level and sample size. A few are remembered, which changes no result.
    member internal _.Grid(level: float, size: int) : Grid =
        if grids.Count > 64 then
            grids.Clear()

        grids.GetOrAdd((level, size), fun _ -> Grid(hypothesis, level, size))

    /// A summary of the model over a few lines.
    override this.ToString() : string =
        String.concat
            "\n"
            [ $"Waldo model: {this.Description}"
              $"parameters: {this.Space}"
              $"data: {this.Layout}"
              $"statistic {this.Statistic}, estimator {this.Estimator} ({Problem.count this.TrainingRows} rows), calibrator {this.Calibrator} ({Problem.count this.CalibrationRows} rows)"
              for warning in this.Warnings do
                  $"warning: {warning}" ]
