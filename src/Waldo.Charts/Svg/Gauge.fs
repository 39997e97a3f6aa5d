namespace Waldo.Charts

open System
open System.Globalization
open Waldo

/// A ruler laid along some pixels, with its ticks.
[<NoEquality; NoComparison>]
type internal Gauge =
    {
        /// Not finite for a value that the axis cannot show.
        Pixel: float -> float
        Ticks: (float * string) list
    }

module internal Gauge =
    /// The values that a mark takes along x and along y.
    let private extent (mark: Mark) : float[] * float[] =
        match mark with
        | Curve(_, x, y)
        | Dots(_, x, y)
        | Area(_, x, y, _)
        | Heat(_, x, y, _) -> x, y
        | Band(_, x, lower, upper)
        | Stripe(_, x, lower, upper) -> x, Array.append lower upper
        | Bar(_, lower, upper, y) -> [| lower; upper |], [| y |]
        | Rule(_, y) -> [||], [| y |]
        | Upright(_, x) -> [| x |], [||]
        | Truth(x, y) -> [| x |], Option.toArray y
        | Notice _ -> [||], [||]

    /// 10 to a power, with the power raised.
    let private power (exponent: int) : string =
        "10"
        + String.map
            (fun digit -> "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"["-0123456789".IndexOf digit])
            (exponent.ToString CultureInfo.InvariantCulture)

    let private number (value: float) : string =
        let plain (own: float) =
            own.ToString("0.############", CultureInfo.InvariantCulture).Replace('-', '−')

        if value = 0.0 then
            "0"
        elif abs value >= 1e-3 && abs value < 1e5 then
            plain (Double.Parse(value.ToString("G12", CultureInfo.InvariantCulture), CultureInfo.InvariantCulture))
        else
            let exponent = int (floor (log10 (abs value) + 1e-12))

            match plain (Math.Round(value / pown 10.0 exponent, 10)) with
            | "1" -> power exponent
            | factor -> $"{factor}×{power exponent}"

    /// At most about `most` multiples of 1, 2 or 5 times a power of ten, and no closer than `least`. One alone would
    /// show no scale, so then a finer step is taken.
    let rec multiples (most: int) (least: float) (low: float, high: float) : float list =
        let rough = max least ((high - low) / float most)
        let unit = 10.0 ** floor (log10 rough)
        let step = unit * ([ 1.0; 2.0; 5.0; 10.0 ] |> List.find (fun own -> own * unit >= 0.999 * rough))
        let first = ceil (low / step - 1e-9)

        match int (floor (high / step + 1e-9) - first) with
        | last when last < 1 && most < 6 -> multiples (most + 1) least (low, high)
        | last -> [ for i in 0 .. min (most + 1) last -> (first + float i) * step ]

    let private ticks (most: int) (ruler: Ruler) (low: float, high: float) : (float * string) list =
        let within = List.filter (fun value -> value >= low - 1e-9 * abs low && value <= high + 1e-9 * abs high)

        let decades () =
            multiples most 1.0 (log10 low, log10 high) |> List.map (fun own -> 10.0 ** own)

        match ruler.Parameter with
        | _ when not ruler.Words.IsEmpty -> ruler.Words |> List.mapi (fun i word -> float i, word)
        | Some own when not own.Categories.IsEmpty ->
            List.zip (List.ofArray (Categories.values (Array.ofList own.Categories))) own.Categories
            |> List.filter (fun (value, _) -> value >= low && value <= high)
        | _ ->
            (if ruler.IsLog && high / low >= 300.0 then
                 decades ()
             elif ruler.IsLog && high / low >= 10.0 then
                 within
                     [ for unit in 0.1 * 10.0 ** ceil (log10 low) :: decades () do
                           for factor in (if most >= 6 then [ 1.0; 2.0; 5.0 ] else [ 1.0; 3.0 ]) -> factor * unit ]
                 |> List.distinctBy number
             else
                 multiples most (if ruler.Parameter |> Option.exists _.IsInteger then 1.0 else 0.0) (low, high))
            |> List.map (fun value -> value, (if ruler.IsPercent then number (100.0 * value) + "%" else number value))

    /// The ruler from the pixel `first` to `last`. Without a range of its own it holds the values, with this share to
    /// spare at each end. Ticks are about `spacing` pixels apart.
    let private create
        (spacing: float)
        (ruler: Ruler)
        (spare: float)
        (values: float[])
        (first: float, last: float)
        : Gauge =
        let forth, back = if ruler.IsLog then log10, (fun own -> 10.0 ** own) else id, id

        let start, finish =
            match ruler.Range, values |> Array.map forth |> Array.filter Double.IsFinite with
            | Some(low, high), _ when low <> high -> forth low, forth high
            | _, [||] -> 0.0, 1.0
            | _, own when Array.min own = Array.max own ->
                let gap = if own[0] = 0.0 then 1.0 else 0.1 * abs own[0]
                own[0] - gap, own[0] + gap
            | _, own ->
                let gap = spare * (Array.max own - Array.min own)
                Array.min own - gap, Array.max own + gap

        { Pixel = fun value -> first + (last - first) * (forth value - start) / (finish - start)
          Ticks =
            ticks (max 3 (int (abs (last - first) / spacing))) ruler (back (min start finish), back (max start finish)) }

    let private spare (panel: Panel) : float =
        if panel.Marks |> List.exists (fun mark -> mark.IsArea || mark.IsHeat) then
            0.0
        else
            0.04

    let across (panel: Panel) : float * float -> Gauge =
        create 65.0 panel.X (spare panel) (panel.Marks |> List.map (extent >> fst) |> Array.concat)

    let up (panel: Panel) : float * float -> Gauge =
        create 36.0 panel.Y (spare panel) (panel.Marks |> List.map (extent >> snd) |> Array.concat)
