namespace Waldo

open System

/// A function of the parameters, such as a ratio, that is to have intervals of its own.
[<NoEquality; NoComparison>]
type Derived =
    internal
        {
            Title: string
            /// None for a function of the user's, which cannot be saved.
            Formula: string option
            Bind: Space -> float[] -> float
        }

    /// The name by which Model.forParameter, the limits and tables know it.
    member this.Name: string = this.Title

    /// The name, with the formula if there is one.
    override this.ToString() : string =
        this.Formula |> Option.fold (fun name formula -> $"{name} = {formula}") this.Title

/// A derived quantity in one space, with the range of its values there.
[<NoEquality; NoComparison>]
type internal Quantity = { Definition: Derived; Axis: Axis; Of: float[] -> float }

/// Defining derived quantities.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Derived =
    /// Your own smooth function of all the parameters, nuisances included. A model file holds only the name: supply
    /// the function at load.
    let ofFunction (name: string) (compute: float[] -> float) : Derived =
        Problem.checkNames "derived quantity" [| name |]

        { Title = name
          Formula = None
          Bind = fun _ -> Array.copy >> compute }

    /// A formula such as "beta / gamma", which is saved with the model. It may use + − * / ^, brackets, pi, sqrt, exp,
    /// log, log10, abs, min, max and the trigonometric functions. A name that is not a plain word goes in `backquotes`.
    let ofFormula (name: string) (formula: string) : Derived =
        Problem.checkNames "derived quantity" [| name |]

        { Title = name
          Formula = Some formula
          Bind = fun space -> Formula.parse space formula }

module internal Quantity =
    /// Finds the range of a derived quantity over a space. One that is positive and spans a wide factor, as ratios
    /// do, is worked on as its logarithm.
    let measure (whole: Space) (derived: Derived) : Quantity =
        let space = whole.Unknown
        let compute, axes = derived.Bind space, space.AxisArray

        let finite (theta: float[]) =
            let value = compute theta

            if not (Double.IsFinite value) then
                Problem.fail
                    $"The derived quantity '{derived.Name}' is {Problem.number value} at {Space.describe space.Names theta}. Narrow the bounds to where it is finite."

            value

        let spread =
            Target.candidates space (Array.init axes.Length id)
            |> Array.filter (fun theta -> Space.allows theta space)

        if spread.Length = 0 then
            Problem.fail "The constraints allow almost none of the box. Tighten the bounds, or reparametrise."

        let extreme (sign: float) =
            let score (position: float[]) =
                let theta = Axes.nearest axes position
                if Space.allows theta space then sign * finite theta else -infinity

            let start = spread |> Array.map (Axes.toUnit axes) |> Array.maxBy score
            sign * snd (Search.maximise (Array.map score) infinity 0.25 1e-6 start)

        let lower, upper = extreme -1.0, extreme 1.0

        let moves (theta: float[]) =
            let nudged =
                Array.map2 (fun (axis: Axis) value -> axis.Nearest(0.999999 * axis.ToUnit value)) axes theta

            Array.exists
                (fun i -> compute (Array.updateAt i nudged[i] theta) <> compute theta)
                [| 0 .. axes.Length - 1 |]

        if not (lower < upper && Array.exists moves (Numeric.thin 64 spread)) then
            Problem.fail
                $"The derived quantity '{derived.Name}' must change smoothly with at least one continuous parameter."

        { Definition = derived
          Axis =
            Axis(derived.Name, lower, upper, lower > 0.0 && Transform.logarithmic.IsLopsided lower upper, false, false)
          Of = compute }
