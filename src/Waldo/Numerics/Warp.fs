namespace Waldo

open System

/// Robust scaling of one quantity: asinh((x − centre) / scale), standardised. It is linear near the centre and
/// logarithmic far from it, so it tames heavy tails and stays smooth and increasing everywhere.
type internal Warp = { Centre: float; Scale: float; Mean: float; Deviation: float }

module internal Warp =
    /// Three times as quick as the library's, and as precise but for the tiniest values.
    let inline private asinh (x: float) : float =
        if abs x < 1e150 then
            Math.CopySign(log (abs x + sqrt (x * x + 1.0)), x)
        else
            Math.Asinh x

    let apply (warp: Warp) (value: float) : float =
        (asinh ((value - warp.Centre) / warp.Scale) - warp.Mean) / warp.Deviation

    let undo (warp: Warp) (value: float) : float =
        warp.Centre + warp.Scale * Math.Sinh(value * warp.Deviation + warp.Mean)

    let private around (centre: float) (scale: float) (values: float[]) : Warp =
        let mean, deviation =
            values |> Array.map (fun value -> Math.Asinh((value - centre) / scale)) |> Numeric.meanAndDeviation

        { Centre = centre
          Scale = scale
          Mean = mean
          Deviation = if deviation > 0.0 then deviation else 1.0 }

    /// The warp that only standardises: its bend lies a million deviations out.
    let straight (values: float[]) : Warp =
        let mean, deviation = Numeric.meanAndDeviation values

        around
            mean
            (1e6 * (if deviation > 0.0 then deviation else 1.0))
            (Numeric.thin 1000 values |> Array.append [| mean - deviation; mean + deviation |])

    /// The warp under which the values look most normal, by correlation with normal scores. Values that already look
    /// normal enough stay linear out to several standard deviations. The result does not depend on the units.
    let fit (values: float[]) : Warp =
        let ascending = Numeric.sorted (Numeric.thin 100_000 values)

        // Both extremes are kept: a column that is nearly always 0 must still get a scale.
        let sample = Array.append (Numeric.thin 1000 ascending) [| Array.last ascending |]

        let scores =
            Array.init sample.Length (fun i -> Numeric.normalQuantile ((float i + 0.5) / float sample.Length))

        let normality (warp: Warp) =
            Numeric.dot scores (Array.map (apply warp) sample) / float sample.Length

        let median = Numeric.quantile 0.5 ascending

        let distances (centre: float) =
            sample
            |> Array.map (fun value -> abs (value - centre))
            |> Array.filter (fun gap -> gap > 0.0)
            |> Numeric.sorted

        match distances median with
        | [||] -> around median (max 1.0 (abs median)) sample
        | spread ->
            let linear = around median (8.0 * Numeric.quantile 0.68 spread) sample

            let curved =
                [ for centre in [ median; 0.0; ascending[0]; Array.last ascending ] do
                      let gaps = distances centre

                      for share in [ 0.002; 0.03; 0.15; 0.5; 0.85 ] ->
                          around centre (Numeric.quantile share gaps) sample ]
                |> List.maxBy normality

            if normality linear > min 0.96 (normality curved - 0.02) then linear else curved
