namespace Waldo

open System

/// One parameter: its name, inclusive bounds, scale and role.
[<Sealed>]
type Axis internal (name: string, lower: float, upper: float, isLog: bool, isInteger: bool, isNuisance: bool) =
    let start = if isLog then log lower else lower
    let extent = (if isLog then log upper else upper) - start

    /// The parameter's name, which is also its column in tables.
    member _.Name: string = name

    /// The smallest allowed value.
    member _.Lower: float = lower

    /// The largest allowed value.
    member _.Upper: float = upper

    /// Whether sampling, estimation, calibration and plots work on the logarithm.
    member _.IsLog: bool = isLog

    /// Whether only whole numbers are allowed.
    member _.IsInteger: bool = isInteger

    /// Whether the parameter affects the data but is left out of the confidence set.
    member _.IsNuisance: bool = isNuisance

    /// The name and the bounds.
    override _.ToString() : string =
        $"{name} in [{Problem.number lower}, {Problem.number upper}]"

    member internal _.Holds(value: float) : bool =
        value >= lower && value <= upper && (not isInteger || Double.IsInteger value)

    /// The value on the scale that estimators work on.
    member internal _.Scaled(value: float) : float = if isLog then log value else value

    member internal _.Unscaled(value: float) : float = if isLog then exp value else value

    /// The position between the bounds, from 0 to 1.
    member internal this.ToUnit(value: float) : float = (this.Scaled value - start) / extent

    /// The value at a position, not rounded. Positions 0 and 1 give the bounds exactly.
    member internal this.OfUnit(position: float) : float =
        if position <= 0.0 then lower
        elif position >= 1.0 then upper
        else this.Unscaled(start + position * extent) |> Numeric.clamp lower upper

    /// The nearest allowed value to a position.
    member internal this.Nearest(position: float) : float =
        if isInteger then round (this.OfUnit position) else this.OfUnit position

    /// Turns a uniform number into a value uniform on the axis's scale; whole numbers each own a cell of width 1.
    member internal this.Draw(uniform: float) : float =
        if isInteger then
            let low, high = this.Scaled(lower - 0.5), this.Scaled(upper + 0.5)
            Numeric.clamp lower upper (round (this.Unscaled(low + uniform * (high - low))))
        else
            this.OfUnit uniform

/// A rule that cuts the box.
[<NoEquality; NoComparison>]
type internal Constraint =
    | Linear of weights: float[] * limit: float
    | Named of name: string * allows: (float[] -> bool)

/// The parameters, with the values they may take. Every parameter vector lists values in the order of its axes.
[<Sealed>]
type Space internal (axes: Axis[], constraints: Constraint list) =
    /// The parameters, nuisances included, in order.
    member _.Axes: Axis list = List.ofArray axes

    /// The parameters' names, nuisances included, in order.
    member _.Names: string list = [ for axis in axes -> axis.Name ]

    member internal _.AxisArray: Axis[] = axes
    member internal _.Constraints: Constraint list = constraints

    /// Each parameter with its bounds.
    override _.ToString() : string = Problem.list (Seq.map string axes)

/// Building parameter spaces.
[<RequireQualifiedAccess>]
module Space =
    /// The most parameters, nuisances included, that a space may have.
    let maxParameters: int = 32

    /// A box of continuous parameters, each given as name, lower bound and upper bound. Bounds are inclusive.
    let box (axes: (string * float * float) seq) : Space =
        let given = Array.ofSeq axes
        Problem.checkNames "parameter" [| for name, _, _ in given -> name |]

        if given.Length > maxParameters then
            Problem.fail
                $"Waldo handles at most {maxParameters} parameters, nuisances included, but got {given.Length}."

        for name, lower, upper in given do
            if not (lower < upper && Double.IsFinite(upper - lower)) then
                Problem.fail
                    $"The bounds of '{name}' must be finite with lower < upper, but they are {Problem.number lower} and {Problem.number upper}."

        Space([| for name, lower, upper in given -> Axis(name, lower, upper, false, false, false) |], [])

    let internal names (space: Space) : string[] = Array.ofList space.Names

    let internal indexOf (name: string) (space: Space) : int =
        match Problem.tryFindName name (names space) with
        | Some index -> index
        | None -> Problem.fail $"There is no parameter '{name}'. The parameters are {Problem.list space.Names}."

    let private change (name: string) (update: Axis -> Axis) (space: Space) : Space =
        let index = indexOf name space
        Space(Array.updateAt index (update space.AxisArray[index]) space.AxisArray, space.Constraints)

    /// Puts a parameter that ranges over decades on a log scale. Its bounds must be positive.
    let withLogScale (name: string) (space: Space) : Space =
        space
        |> change name (fun axis ->
            if axis.Lower <= 0.0 then
                Problem.fail $"A log scale needs positive bounds, but '{name}' starts at {Problem.number axis.Lower}."

            Axis(axis.Name, axis.Lower, axis.Upper, true, axis.IsInteger, axis.IsNuisance))

    /// Restricts a parameter to whole numbers. Its bounds must be whole numbers.
    let withInteger (name: string) (space: Space) : Space =
        space
        |> change name (fun axis ->
            if not (Double.IsInteger axis.Lower && Double.IsInteger axis.Upper) then
                Problem.fail $"The bounds of the integer parameter '{name}' must be whole numbers."

            Axis(axis.Name, axis.Lower, axis.Upper, axis.IsLog, true, axis.IsNuisance))

    /// Marks a parameter as a nuisance: sets leave it out, and cover whatever its value.
    let withNuisance (name: string) (space: Space) : Space =
        let changed =
            space
            |> change name (fun axis -> Axis(axis.Name, axis.Lower, axis.Upper, axis.IsLog, axis.IsInteger, true))

        if changed.AxisArray |> Array.forall _.IsNuisance then
            Problem.fail $"With '{name}' as a nuisance, no parameter of interest is left."

        changed

    /// Keeps the part of the box where the weighted sum of the named parameters is at most `limit`.
    let withLinearConstraint (weights: (string * float) seq) (limit: float) (space: Space) : Space =
        let row = Array.zeroCreate space.AxisArray.Length

        for name, weight in weights do
            row[indexOf name space] <- row[indexOf name space] + weight

        if not (Numeric.allFinite row && Double.IsFinite limit) then
            Problem.fail "The weights and limit of a constraint must be finite."

        Space(space.AxisArray, space.Constraints @ [ Linear(row, limit) ])

    /// Keeps the part of the box where `allows` is true. A model file holds only the name: supply the function at load.
    let withConstraint (name: string) (allows: float[] -> bool) (space: Space) : Space =
        Space(space.AxisArray, space.Constraints @ [ Named(name, allows) ])

    let internal allows (theta: float[]) (space: Space) : bool =
        space.Constraints
        |> List.forall (function
            | Linear(weights, limit) -> Numeric.dot weights theta <= limit + 1e-12 * abs limit
            | Named(_, allows) -> allows theta)

    let internal checkLength (theta: float[]) (space: Space) : unit =
        if theta.Length <> space.AxisArray.Length then
            Problem.fail $"Expected one value for each of {Problem.list space.Names}, but got {theta.Length}."

    /// Whether a parameter vector is within the bounds, whole where it must be, and allowed by every constraint.
    let contains (theta: float[]) (space: Space) : bool =
        checkLength theta space

        Array.forall2 (fun (axis: Axis) value -> axis.Holds value) space.AxisArray theta
        && allows theta space

    let internal toUnit (space: Space) (theta: float[]) : float[] =
        Array.init theta.Length (fun i -> space.AxisArray[i].ToUnit theta[i])

    /// The positions of the parameters that are not nuisances.
    let internal interest (space: Space) : int[] =
        [| for i, axis in Array.indexed space.AxisArray do
               if not axis.IsNuisance then
                   i |]

    /// A point as text, such as "a = 1, b = 2".
    let internal describe (names: string seq) (theta: float[]) : string =
        Problem.list (Seq.map2 (fun name value -> $"{name} = {Problem.number value}") names theta)
