namespace Waldo.Charts

open Waldo

/// Charts of what a search publishes: its bands, its scan of p-values, and its residuals.
module internal SearchScenes =
    /// The bands and the median of five ascending values at each place, then any observed curve.
    let private banded (axis: Axis) (x: float[]) (values: float[][]) (observed: float[]) : Mark list =
        let at (quantile: int) = Numeric.column quantile values

        [ Stripe(2, x, at 0, at 4)
          Stripe(1, x, at 1, at 3)
          if Array.exists System.Double.IsFinite observed then
              Scene.along axis "observed" x observed
          Scene.along axis "expected" x (at 2) ]

    let private limitOf (sensitivity: Sensitivity) : Expected =
        (if sensitivity.Model.View.Question.IsLowerLimit then fst else snd) sensitivity.Ends

    /// The p-value, or CLs, along the parameter: its bands come from the data sets at the limit's five quantiles.
    let curve (sensitivity: Sensitivity) : Scene =
        let model = sensitivity.Model
        let axis, expected = model.Axes.Head, limitOf sensitivity

        if not model.IsLimit then
            Problem.fail "This chart is of a limit. For the ends of an interval, draw them along another axis."

        let positions =
            Array.concat
                [ sensitivity.Lower.Values
                  sensitivity.Upper.Values
                  [| sensitivity.ObservedLower; sensitivity.ObservedUpper |] ]
            |> Array.filter (System.Double.IsNaN >> not)
            |> Array.map (axis.Clamp >> axis.ToUnit)

        let margin = 0.15 * (Array.max positions - Array.min positions)

        // Each value of a guaranteed model costs all its toys.
        let x =
            Ruler.values
                (if model.Store.IsSome then 21 else 81)
                (Array.min positions - margin, Array.max positions + margin)
                axis

        let thetas = Array.map Array.singleton x

        let pValues (observation: Observation) =
            Queries.run None None model thetas (Array.create x.Length observation) |> Array.map _.PValue

        let bands = expected.Examples |> Array.map pValues |> Array.transpose |> Array.map Numeric.sorted

        let observed =
            sensitivity.Observed |> Option.fold (fun _ data -> (Model.pValues thetas data model).PValues) [||]

        Scene.create
            $"The {model.Description}, with its expected bands"
            [ Scene.panel
                  (Ruler.ofAxis axis)
                  { Ruler.plain (if model.View.Question.IsCls then "CLs" else "p-value") with
                      Range = Some(-0.02, 1.04) }
                  (banded axis x bands observed @ [ Rule(Problem.percent sensitivity.Level, 1.0 - sensitivity.Level) ]) ]

    /// The limit, or each end of the interval, against an axis whose assumed value differs.
    let along (name: string) (all: Sensitivity list) : Scene =
        let model, place = all.Head.Model, Space.indexOf name all.Head.Model.Space
        let ordered = all |> List.sortBy (fun own -> own.Truth[place]) |> Array.ofList
        let x, axis = ordered |> Array.map (fun own -> own.Truth[place]), model.Space.AxisArray[place]

        if (Array.distinct x).Length < max 2 x.Length || not (Numeric.allFinite x) then
            Problem.fail $"This chart needs two or more sensitivities, each with its own value of '{name}'."

        if
            all
            |> List.exists (fun own -> own.Model.Description <> model.Description || own.Level <> all.Head.Level)
        then
            Problem.fail "The sensitivities of one chart must be of the same kind of set, at one level."

        // Where there is no limit within the bounds, a band runs to the edge and a line has a gap.
        let line (value: float) =
            if System.Double.IsFinite value then value else nan

        let drawn =
            Array.mapi (fun quantile value -> if quantile = 2 then line value else model.Axes.Head.Clamp value)

        let panel (heading: string) (band: Sensitivity -> SensitivityBand) (observed: Sensitivity -> float) =
            { Scene.panel
                  (Ruler.ofAxis axis)
                  (Ruler.ofAxis model.Axes.Head)
                  (banded
                      axis
                      x
                      (ordered |> Array.map (band >> _.Values >> drawn))
                      (Array.map (observed >> line) ordered)) with
                Heading = if model.IsLimit then "" else heading }

        Scene.create
            $"{Problem.percent all.Head.Level} {model.Description}"
            [ if model.View.Question.IsLowerLimit || not model.IsLimit then
                  panel "Lower end" _.Lower _.ObservedLower
              if not model.View.Question.IsLowerLimit then
                  panel "Upper end" _.Upper _.ObservedUpper ]

    /// The local p-value along each searched axis, with the others where the excess is largest.
    let discovery (found: Discovery) : Scene =
        if found.Places.Length = 0 then
            Problem.fail
                "This chart is of the local p-values of a search. It needs a searched axis, and a data set that has an answer."

        let best, lowest = found.Place, Array.min (Array.append found.LocalPValues [| found.Local.PValue |])

        let panel (i: int) (axis: Axis) =
            let x, y =
                Array.zip found.Places found.LocalPValues
                |> Array.filter (fun (place, _) -> Array.updateAt i best[i] place = best)
                |> Array.map (fun (place, pValue) -> place[i], pValue)
                |> Array.unzip

            Scene.panel
                (Ruler.ofAxis axis)
                { Ruler.plain "local p-value" with
                    IsLog = true
                    Range = Some(0.3 * lowest, 1.5) }
                [ Scene.along axis "local p-value" x y
                  Dots("largest excess", [| best[i] |], [| found.Local.PValue |])
                  for sigmas in 1..8 do
                      if Numeric.normalCdf -(float sigmas) > 0.3 * lowest then
                          Rule($"{sigmas}σ", Numeric.normalCdf -(float sigmas)) ]

        let z (own: Significance) =
            $"""{if own.IsBound then "≥ " else ""}{own.Z:F1}σ"""

        Scene.create
            $"Local significance {z found.Local}, global {z found.Global}"
            (List.mapi panel (List.ofArray found.Axes))

    /// The most values that are named on the axis.
    [<Literal>]
    let private MostNamed = 12

    let residuals (found: GoodnessOfFit) : Scene =
        if found.Pulls.IsEmpty then
            Problem.fail found.Warnings.Head.Message

        let isNamed = found.Pulls.Length <= MostNamed
        let x = Array.init found.Pulls.Length (fun i -> float (if isNamed then i else i + 1))
        let ends = [| x[0] - 0.5; Array.last x + 0.5 |]

        Scene.create
            $"""Goodness of fit: p {if found.Significance.IsBound then "≤" else "="} {found.PValue:G2}; worst run {found.WorstRun}"""
            [ Scene.panel
                  (if isNamed then
                       { Ruler.plain "" with Words = found.Pulls |> List.map _.Name }
                   else
                       Ruler.plain "value, in the data's order")
                  (Ruler.plain "pull, in standard deviations")
                  [ for sigmas in [ 2; 1 ] do
                        Stripe(sigmas, ends, Array.create 2 -(float sigmas), Array.create 2 (float sigmas))
                    Dots("data", x, [| for own in found.Pulls -> own.Value |]) ] ]
