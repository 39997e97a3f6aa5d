namespace Waldo

open System

/// The scale on which a parameter is estimated, sampled and calibrated.
[<NoEquality; NoComparison>]
type internal Transform =
    {
        Name: string
        Encode: float -> float
        Decode: float -> float
        /// The slope of Decode, at the encoding of a value.
        Slope: float -> float
        /// Whether an interval is too lopsided to be quoted as an estimate with errors.
        IsLopsided: float -> float -> bool
        /// Encodings this far apart stand for the same value. Infinite for all but angles.
        Period: float
    }

module internal Transform =
    let linear: Transform =
        { Name = "linear"
          Encode = id
          Decode = id
          Slope = fun _ -> 1.0
          IsLopsided = fun _ _ -> false
          Period = infinity }

    let logarithmic: Transform =
        { Name = "log"
          Encode = log
          Decode = exp
          Slope = id
          IsLopsided = fun low high -> high > 10.0 * low
          Period = infinity }

    /// Of all the encodings of a value, the one that is nearest to another encoding.
    let inline near (encoding: Transform) (other: float) (encoded: float) : float =
        if encoding.Period < infinity then
            other + Math.IEEERemainder(encoded - other, encoding.Period)
        else
            encoded

    let encodeAll (encodings: Transform[]) (values: float[]) : float[] =
        Array.init values.Length (fun i -> encodings[i].Encode values[i])

    /// The encodings that are nearest to the first numbers of `others`.
    let encodeNear (encodings: Transform[]) (others: float[]) (values: float[]) : float[] =
        Array.init values.Length (fun i -> near encodings[i] others[i] (encodings[i].Encode values[i]))

    let decodeAll (encodings: Transform[]) (encoded: float[]) : float[] =
        Array.init encoded.Length (fun i -> encodings[i].Decode encoded[i])

/// The values that one parameter takes, and all that depends on what kind they are. A position runs from 0 at the
/// lower bound to 1 at the upper, evenly in the encoding. This base is a stretch of real numbers.
type internal Coordinate(lower: float, upper: float, encoding: Transform) =
    let start = encoding.Encode lower
    let extent = encoding.Encode upper - start

    member _.Encoding: Transform = encoding

    member _.ToUnit(value: float) : float =
        (encoding.Encode value - start) / extent

    /// The value at a position, allowed or not. Positions 0 and 1 give the bounds exactly.
    member _.OfUnit(position: float) : float =
        if position <= 0.0 then lower
        elif position >= 1.0 then upper
        else encoding.Decode(start + position * extent) |> Numeric.clamp lower upper

    /// The size of a set that holds one value.
    abstract Weight: float
    default _.Weight = 0.0

    /// Whether a value can move by steps as small as one likes, as gradients and interpolation need.
    member this.IsContinuous: bool = this.Weight = 0.0

    abstract Holds: value: float -> bool
    default _.Holds value = value >= lower && value <= upper

    /// The nearest allowed value to a position.
    abstract Nearest: position: float -> float
    default this.Nearest position = this.OfUnit position

    /// The position of that value.
    abstract Snap: position: float -> float
    default _.Snap position = position

    /// The position of the last allowed value before a position, going up (+1) or down (−1).
    abstract Within: position: float * direction: float -> float
    default _.Within(position, _) = position

    /// The value at a position, which is an allowed one if the position is within rounding error of that.
    abstract ValueAt: position: float -> float
    default this.ValueAt position = this.OfUnit position

    /// Turns a uniform number into an allowed value that is uniform in the encoding.
    abstract Draw: uniform: float -> float
    default this.Draw uniform = this.OfUnit uniform

    /// Positions of allowed values that divide a stretch into about `cells` cells.
    abstract Nodes: low: float * high: float * cells: int -> float[]
    default _.Nodes(low, high, cells) = Numeric.linspace low high (cells + 1)

    /// The size of a set for each unit of position that it fills, at a position.
    abstract Density: position: float -> float

    default this.Density position =
        extent * encoding.Slope(this.OfUnit position)

    /// How far a value is from a face: a bound that rows approach from one side, but seldom lie on.
    abstract Depth: value: float -> float
    default this.Depth value = 0.5 - abs (this.ToUnit value - 0.5)

    /// Whether the bounds are ends, at which a set can be cut off and to which a limit can reach.
    abstract HasEnds: bool
    default _.HasEnds = true

    /// The same value in its usual form, which is another only for an angle beyond the bounds.
    abstract Wrap: value: float -> float
    default _.Wrap value = value

    /// Where a value lies for measuring the size of a set.
    abstract Measure: value: float -> float
    default _.Measure value = value

    /// The inputs by which a network should know a position, if the position itself is not a good one.
    abstract Inputs: position: float -> float[]
    default _.Inputs _ = [||]

    /// The noise that training adds to an encoding, so that a density does not collapse onto a few values.
    abstract Blur: float
    default _.Blur = 0.0

    /// The encodings of values that are not reached by small steps from one another, and so must each be tried.
    abstract Alternatives: float[]
    default _.Alternatives = [||]

    abstract Text: value: float -> string
    default _.Text value = Problem.number value

/// Whole numbers, each of which owns a cell of width 1.
[<Sealed>]
type internal WholeCoordinate(lower: float, upper: float, encoding: Transform) =
    inherit Coordinate(lower, upper, encoding)

    /// More than a position's rounding can move a value.
    static let rounding = 1e-6

    override _.Weight = 1.0

    override _.Holds value =
        value >= lower && value <= upper && Double.IsInteger value

    override this.Nearest position = round (this.OfUnit position)
    override this.Snap position = this.ToUnit(this.Nearest position)

    override this.Within(position, direction) =
        let value = this.OfUnit position + direction * rounding
        this.ToUnit(if direction > 0.0 then floor value else ceil value)

    override this.ValueAt position =
        let value = this.OfUnit position
        if abs (value - round value) < rounding then round value else value

    override _.Draw uniform =
        let low, high = encoding.Encode(lower - 0.5), encoding.Encode(upper + 0.5)
        Numeric.clamp lower upper (round (encoding.Decode(low + uniform * (high - low))))

    override this.Nodes(low, high, cells) =
        let first, last = this.Nearest low, this.Nearest high

        if last - first <= float cells then
            Array.map this.ToUnit [| first..last |]
        else
            Numeric.linspace low high (cells + 1) |> Array.map this.Snap |> Array.distinct

    override this.Density position =
        let value = this.Nearest position
        1.0 / (this.ToUnit(min upper (value + 0.5)) - this.ToUnit(max lower (value - 0.5)))

    // Rows lie on the very ends.
    override _.Depth _ = infinity
