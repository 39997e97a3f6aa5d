namespace Waldo

open MathNet.Numerics.Distributions

/// Telling a measurement that is limited by its simulations from one that is limited by its data. Left-out rows scatter
/// by the simulator's noise and the model's errors together, but repeats at one point by the noise alone.
module internal Shortage =
    /// The model's errors matter if the noise is under this share of the variance. They must also show at this level.
    let private mostShare, falseAlarm = 0.6, 0.005

    /// The variance of values about their median, as their mean distance from it shows it, which outliers move less.
    let private variance (values: float[]) : float =
        let middle = Numeric.quantile 0.5 (Numeric.sorted values)
        pown (values |> Array.averageBy (fun value -> abs (value - middle))) 2

    /// What an offset of the repeats from the toys adds to `variance`, beyond three of its standard errors. A model can
    /// be wrong at the best fit alone, which its other rows do not show.
    let private bias (repeats: float[]) (toys: float[]) : float =
        let mean, deviation = Numeric.meanAndDeviation repeats

        2.0 / System.Math.PI
        * max 0.0 (pown (mean - Array.average toys) 2 - 9.0 * deviation * deviation / float repeats.Length)

    /// How many times smaller the scatter of some estimate, or of the data as a whole, is among repeats at a position.
    let gain (evidence: Evidence) (position: float[]) (repeats: float[][]) : float =
        let terrain, model =
            { Space = evidence.Space
              Model = evidence.Data
              Widths = evidence.Widths },
            evidence.Data

        let all, interest = Array.init position.Length id, Space.interest evidence.Space

        let lower =
            Climb.factor terrain 1.0 (snd (Climb.slopes (evidence.Weighted(1.0, 1.0)) evidence.Reading position)) all

        let estimates (readings: float[][]) =
            readings
            |> Array.map (fun reading ->
                Numeric.pick interest (Matrix.solve lower (fst (Climb.slopes terrain reading position))))
            |> Array.transpose

        let scatter (readings: float[][]) =
            Array.map (model.Residuals position) readings |> Array.transpose |> Array.sumBy variance

        if repeats.Length < 4 || model.Width = 0 then
            1.0
        else
            let toys = Array.map (model.Draw position) (model.Noise position 1000)

            let shares =
                (estimates repeats, estimates toys)
                ||> Array.map2 (fun real made -> variance real, max (variance made) (variance real + bias real made))
                |> Array.append [| scatter repeats, scatter toys |]
                |> Array.map (fun (noise, all) -> if all > 0.0 then noise / all else 1.0)

            let freedom = 0.85 * float (repeats.Length - 1)
            let chance = ChiSquared.InvCDF(freedom, falseAlarm / float shares.Length) / freedom

            if Array.min shares < min mostShare chance then
                1.0 / sqrt (max 1e-12 (Array.min shares))
            else
                1.0

    /// The factor on the model's noise. Its error at the truth is no chance event that averages out, so that is taken to be
    /// twice its usual size. If the best fit still moved, its next move might have been as long.
    let inflation (finding: Finding) : float =
        max finding.Stride (sqrt (4.0 - 3.0 / (finding.Gain * finding.Gain)))

    /// How many times shorter more simulations might make the intervals.
    let possibleGain (finding: Finding) : float = finding.Gain * inflation finding

    let warning (finding: Finding) : Warning list =
        [ if possibleGain finding > 1.0 then
              Warning(
                  "simulation-limited",
                  $"These intervals are limited by the {Problem.count finding.Spent} simulations, and not by the data. They are widened for that, and a larger budget could make them about {possibleGain finding:N1} times shorter, or more. Continue with three times the budget, or narrow the bounds."
              ) ]
