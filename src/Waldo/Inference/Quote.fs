namespace Waldo

open System
open System.Globalization

/// Results as a paper would print them.
module internal Quote =
    /// Numbers rounded to the precision of `uncertainty`: two digits of it if it starts with 1 or 2, else one. Very
    /// large or small numbers share a power of ten, which is returned as a suffix.
    let private rounded (uncertainty: float) (values: float[]) : string[] * string =
        let largest = values |> Array.map abs |> Array.max
        let scale = if uncertainty > 0.0 then uncertainty else max 1e-300 (1e-2 * largest)
        let leading = floor (log10 (scale * (1.0 + 1e-9)))
        let last = int leading - (if scale / 10.0 ** leading < 2.95 then 1 else 0)
        let magnitude = if largest > 0.0 then int (floor (log10 largest)) else 0
        let power = if magnitude >= 5 || magnitude <= -4 then magnitude else 0

        let text (value: float) =
            let snapped = round (value / 10.0 ** float last) * 10.0 ** float (last - power) + 0.0
            snapped.ToString($"F{min 15 (max 0 (power - last))}", CultureInfo.InvariantCulture).Replace('-', '−')

        Array.map text values, (if power = 0 then "" else $"e{power}")

    /// Such as "3.2 +0.4 −0.3".
    let central (estimate: float) (lower: float) (upper: float) : string =
        let up, down = upper - estimate, estimate - lower
        let texts, power = rounded (max (min up down) (0.1 * max up down)) [| estimate; up; down |]
        let body = $"{texts[0]} +{texts[1]} −{texts[2]}"
        if power = "" then body else $"({body}){power}"

    let range (axis: Axis) (lower: float, upper: float) : string =
        if axis.IsInteger then
            $"[{lower:F0}, {upper:F0}]"
        elif axis.IsLog && upper > 10.0 * lower then
            $"[{Problem.number lower}, {Problem.number upper}]"
        else
            let texts, power = rounded (0.1 * (upper - lower)) [| lower; upper |]
            $"[{texts[0]}{power}, {texts[1]}{power}]"

    /// One end of an interval of the given width.
    let limit (width: float) (value: float) : string =
        let texts, power = rounded (Math.Min(0.02 * abs value, 0.1 * width)) [| value |]
        texts[0] + power
