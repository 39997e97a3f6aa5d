namespace Waldo

open System
open System.Globalization

/// The labels of unordered values, and the numbers that stand for them.
module internal Categories =
    /// The most categories that a parameter or a column may have.
    [<Literal>]
    let Most = 64

    let tryNumber (label: string) : float option =
        match Double.TryParse(label, NumberStyles.Float, CultureInfo.InvariantCulture) with
        | true, value when Double.IsFinite value -> Some value
        | _ -> None

    let areNumbers (labels: string[]) : bool =
        Array.forall (tryNumber >> Option.isSome) labels

    /// Labels that are all numbers stand for themselves. Any others are numbered from 0.
    let values (labels: string[]) : float[] =
        if areNumbers labels then
            Array.choose tryNumber labels
        else
            Array.init labels.Length float

    /// The labels of a parameter or a column, in the order of their values.
    let check (name: string) (given: string seq) : string[] =
        let labels = Array.ofSeq given
        Problem.checkNames $"category of '{name}'" labels

        if labels.Length > Most || (Array.distinct (values labels)).Length < max 2 labels.Length then
            Problem.fail
                $"'{name}' needs from 2 to {Most} different categories, but has {labels.Length}: {Problem.list (Seq.truncate 6 labels)}."

        Array.zip (values labels) labels |> Array.sort |> Array.map snd

module internal Endless =
    let circle (lower: float) (upper: float) : Transform =
        let period = upper - lower

        let wrap (value: float) =
            if value >= lower && value <= upper then
                value
            else
                Numeric.clamp lower upper (value - period * floor ((value - lower) / period))

        { Transform.linear with
            Name = "periodic"
            Encode = wrap
            Decode = wrap
            Period = period }

    /// Ascending values are encoded as 0, 1, 2 and so on, and lines join them.
    let places (values: float[]) : Transform =
        let through (from: float[]) (onto: float[]) (x: float) =
            let above = max 1 (min (from.Length - 1) (Numeric.countBelow from x))
            onto[above] - (from[above] - x) / (from[above] - from[above - 1]) * (onto[above] - onto[above - 1])

        let counted = Array.init values.Length float

        { Transform.linear with
            Name = "categories"
            Encode = through values counted
            Decode = through counted values }

/// An angle, whose bounds are one and the same place. Any value is allowed, and is taken modulo their distance.
[<Sealed>]
type internal PeriodicCoordinate(lower: float, upper: float) =
    inherit Coordinate(lower, upper, Endless.circle lower upper)

    override _.Holds value = Double.IsFinite value
    override _.Depth _ = infinity
    override _.HasEnds = false
    override this.Wrap value = this.Encoding.Decode value

    override _.Inputs position =
        let angle = 2.0 * Math.PI * position
        [| 1.4 * cos angle; 1.4 * sin angle; 0.5 * cos (2.0 * angle); 0.5 * sin (2.0 * angle) |]

/// Values in no order. Each owns a cell, as whole numbers do, but none is nearer to one than to another.
[<Sealed>]
type internal CategoricalCoordinate(labels: string[], values: float[]) =
    inherit Coordinate(values[0], Array.last values, Endless.places values)

    let places = WholeCoordinate(0.0, float (values.Length - 1), Transform.linear)

    override _.Weight = 1.0
    override _.Holds value = Array.contains value values

    override _.Nearest position =
        values[max 0 (int (places.Nearest position))]

    override _.Snap position = places.Snap position
    override _.Within(position, direction) = places.Within(position, direction)
    override this.ValueAt position = this.Nearest position
    override _.Draw uniform = values[int (places.Draw uniform)]
    override _.Nodes(low, high, _) = places.Nodes(low, high, values.Length)
    override _.Density position = places.Density position
    override _.Depth _ = infinity
    override _.HasEnds = false
    override this.Measure value = this.Encoding.Encode value
    override _.Alternatives = Array.init values.Length float

    // Neighbours are nearly seven of these apart, so they stay distinct.
    override _.Blur = 0.15

    override _.Inputs position =
        Array.init values.Length (fun place -> if float place = places.Nearest position then 1.5 else 0.0)

    override _.Text value =
        match Array.IndexOf(values, value) with
        | -1 -> Problem.number value
        | place -> labels[place]
