namespace Waldo.Verification

open System
open Waldo

/// Where coverage is measured.
module internal Points =
    /// Half of the points are uniform. The rest go where a uniform sample does not and calibration is hardest: onto
    /// corners and faces, close to faces, and towards the centre, which is tiny in many dimensions.
    let spread (space: Space) : Prior =
        let positions (random: Random) =
            let uniform = Array.init space.AxisArray.Length (fun _ -> random.NextDouble())
            let chosen = random.Next uniform.Length

            let fromFace (depth: float) =
                Array.updateAt chosen (abs (round uniform[chosen] - depth)) uniform

            match random.Next 10 with
            | 0 -> Array.map round uniform
            | 1 -> fromFace 0.0
            | 2
            | 3 -> fromFace (0.1 * random.NextDouble() ** 2.0)
            | 4 ->
                let shrink = random.NextDouble()
                uniform |> Array.map (fun position -> 0.5 + shrink * (position - 0.5))
            | _ -> uniform

        Prior.constrained space (positions >> Array.map2 (fun (axis: Axis) own -> axis.Draw own) space.AxisArray)
