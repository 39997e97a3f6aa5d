namespace Waldo

open System

/// Where to simulate for calibration.
module internal Placement =
    /// Mostly uniform. A fifth of the rows lie on or near the faces of the box, where a regression has neighbours on
    /// one side only, and a fifth come from the prior, whose bulk a uniform sample misses in many dimensions.
    /// With several axes the faces get two fifths. With more than two nuisances, a
    /// fifth has them drawn in towards their measured values or the middle: real data puts them there, and a uniform
    /// sample of many axes never does.
    let spread (space: Space) (prior: Prior) : Prior =
        let axes, uniform = space.AxisArray, Prior.ofSpace space

        let edges = Prior.constrained space (Faces.draw axes)

        let nearMiddle (random: Random) =
            let share = random.NextDouble()

            axes
            |> Array.map (fun axis ->
                let position = random.NextDouble()

                let middle =
                    axis.Auxiliary
                    |> Option.fold (fun _ own -> axis.ToUnit(Numeric.clamp axis.Lower axis.Upper own.Nominal)) 0.5

                axis.Draw(if axis.IsNuisance then middle + share * (position - middle) else position))

        let central, nuisances =
            Prior.constrained space nearMiddle, (Array.filter (fun (axis: Axis) -> axis.IsNuisance) axes).Length

        let draw (random: Random) =
            match random.Next 5 with
            | 0 -> edges.Draw random
            | 2 when axes.Length > 1 -> edges.Draw random
            | 3 when nuisances > 2 -> central.Draw random
            | 1 ->
                let theta = prior.Draw random
                if Space.contains theta space then theta else uniform.Draw random
            | _ -> uniform.Draw random

        { Dimension = axes.Length; Draw = draw }

    /// About √rows evenly spread points, each repeated equally often.
    let repeated (space: Space) (rows: int) : float[][] =
        let points =
            Lattice.points (max 2 (int (sqrt (float rows)))) space.AxisArray.Length
            |> Array.map (Array.map2 (fun (axis: Axis) position -> axis.Draw position) space.AxisArray)
            |> Array.filter (fun theta -> Space.allows theta space)

        if points.Length = 0 then
            Problem.fail
                "The constraints allow none of the fixed points of Monte Carlo calibration. Supply simulations of your own."

        Array.init rows (fun row -> points[row % points.Length])
