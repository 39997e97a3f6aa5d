namespace Waldo

open System

/// Numbers that say how a data set's values go together, which their means and spreads do not show. A cycle whose
/// phase is random has the same mean at every step, just as noise has.
module internal Patterns =
    /// The most values whose correlations are taken in pairs, and the most channels whose order is looked at.
    [<Literal>]
    let private MostChannels = 6

    let private lags: int list = [ 1; 2; 3; 4; 6; 8; 12; 16; 24; 32; 48 ]

    /// One of `width` interleaved values, with mean 0 and variance 1. Gaps become 0.
    let private standardised (width: int) (channel: int) (row: float[]) : float[] =
        let values = [| for place in channel..width .. row.Length - 1 -> row[place] |]

        match Array.filter Double.IsFinite values with
        | [||] -> Array.zeroCreate values.Length
        | present ->
            let mean, deviation = Numeric.meanAndDeviation present

            values
            |> Array.map (fun value ->
                if Double.IsFinite value && deviation > 0.0 then
                    (value - mean) / deviation
                else
                    0.0)

    /// On Fisher's scale, on which its noise is close to normal.
    let private correlation (lag: int) (first: float[]) (second: float[]) : float =
        let mutable sum = 0.0

        for place in lag .. first.Length - 1 do
            sum <- sum + first[place] * second[place - lag]

        Math.Atanh(0.999 * sum / float (max 1 first.Length))

    /// The titles of a layout's patterns, and their values for a data set: the autocorrelations of a series, and the
    /// correlations between its channels or between the values of draws and events.
    let create (layout: Layout) : string[] * (float[] -> float[]) =
        let names = Array.ofList layout.Names
        let channels = if layout.Arrangement.IsColumns then 0 else min MostChannels names.Length
        let steps = if layout.Arrangement.IsSeries then layout.Shape.Head else 0

        let terms =
            [| for i in 0 .. channels - 1 do
                   for lag in lags |> List.filter (fun lag -> 4 * lag <= steps) do
                       $"the correlation of {names[i]} over {lag} steps", (lag, i, i)

                   for j in 0 .. i - 1 do
                       $"the correlation of {names[j]} with {names[i]}", (0, i, j) |]

        Array.map fst terms,
        fun row ->
            let values = Array.init channels (fun channel -> standardised names.Length channel row)
            terms |> Array.map (fun (_, (lag, i, j)) -> correlation lag values[i] values[j])
