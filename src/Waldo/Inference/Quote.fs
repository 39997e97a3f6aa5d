namespace Waldo

open System
open System.Globalization

/// Results as a paper would print them.
module internal Quote =
    /// The power of ten of the last digit that an uncertainty justifies: two digits of it if it starts with 1 or 2,
    /// else one.
    let private lastDigit (uncertainty: float) (largest: float) : int =
        let scale = if uncertainty > 0.0 then uncertainty else max 1e-300 (1e-2 * largest)
        let leading = floor (log10 (scale * (1.0 + 1e-9)))
        int leading - (if scale / 10.0 ** leading < 2.95 then 1 else 0)

    /// A value rounded down (−1), to the nearest (0) or up (+1), at a digit.
    let private snap (last: int) (direction: float) (value: float) : float =
        let scaled = value / 10.0 ** float last

        (if direction > 0.0 then ceil (scaled - 1e-9)
         elif direction < 0.0 then floor (scaled + 1e-9)
         else round scaled)
        * 10.0 ** float last

    /// Numbers as text, to a digit. Very large or small numbers share a power of ten, which is returned as a suffix.
    let private texts (last: int) (values: float[]) : string[] * string =
        let largest = values |> Array.map abs |> Array.max
        let magnitude = if largest > 0.0 then int (floor (log10 largest)) else 0
        let power = if magnitude >= 5 || magnitude <= -4 then magnitude else 0

        let text (value: float) =
            let snapped = round (value / 10.0 ** float last) * 10.0 ** float (last - power) + 0.0
            snapped.ToString($"F{min 15 (max 0 (power - last))}", CultureInfo.InvariantCulture).Replace('-', '−')

        Array.map text values, (if power = 0 then "" else $"e{power}")

    /// Such as "3.2 +0.4 −0.3". With `outwards` at 1, rounding never shortens an interval, and keeps one more digit
    /// so that it hardly lengthens it; at 0 it is to the nearest.
    let central (outwards: float) (estimate: float) (lower: float) (upper: float) : string =
        let up, down = upper - estimate, estimate - lower

        let last =
            lastDigit (max (min up down) (0.1 * max up down)) (max (abs estimate) (max up down)) - int outwards

        let shift = outwards * (snap last 0.0 estimate - estimate)

        let parts, power =
            texts
                last
                [| estimate; max 0.0 (snap last outwards (up - shift)); max 0.0 (snap last outwards (down + shift)) |]

        let body = $"{parts[0]} +{parts[1]} −{parts[2]}"
        if power = "" then body else $"({body}){power}"

    let range (outwards: float) (axis: Axis) (lower: float, upper: float) : string =
        if not axis.Coordinate.IsContinuous then
            $"[{lower:F0}, {upper:F0}]"
        elif axis.Encoding.IsLopsided lower upper then
            let digits (direction: float) (value: float) =
                Problem.number (snap (int (floor (log10 value)) - 3) direction value)

            $"[{digits -outwards lower}, {digits outwards upper}]"
        else
            let last = lastDigit (0.1 * (upper - lower)) (max (abs lower) (abs upper))
            let parts, power = texts last [| snap last -outwards lower; snap last outwards upper |]
            $"[{parts[0]}{power}, {parts[1]}{power}]"

    /// One end of an interval of the given width, rounded in a direction.
    let limit (direction: float) (width: float) (value: float) : string =
        let last = lastDigit (Math.Min(0.02 * abs value, 0.1 * width)) (abs value)
        let parts, power = texts last [| snap last direction value |]
        parts[0] + power
