namespace Waldo

open System

/// Rows that were simulated at a few values of a parameter, as at mass points. They say nothing of the data between
/// those values, and a network trained on them takes every data set to come from one.
module internal Grid =
    /// On a grid, a value has at least this many rows on average.
    [<Literal>]
    let private FewestRepeats = 4

    /// The place of each continuous axis whose values repeat, with their encodings in ascending order.
    let find (space: Space) (thetas: float[][]) : (int * float[])[] =
        [| for place, axis in Array.indexed space.AxisArray do
               let values = Numeric.column place thetas |> Array.distinct

               if axis.Coordinate.IsContinuous && FewestRepeats * values.Length <= thetas.Length then
                   place, values |> Array.map axis.Encoding.Encode |> Array.filter Double.IsFinite |> Numeric.sorted |]

    /// How far the neighbours of one of an axis's values lie below and above it. An end has none beyond it.
    let private gaps (axis: Axis) (values: float[]) (value: float) : float * float =
        let place = Numeric.countBelow values value

        let seam =
            if axis.IsPeriodic then
                values[0] + axis.Encoding.Period - Array.last values
            else
                0.0

        (if place > 0 then value - values[place - 1] else seam),
        (if place + 1 < values.Length then values[place + 1] - value else seam)

    /// Moves each row's parameters to a random place between their neighbours on the grid, and leaves its data. Every
    /// value between two of the grid is then calibrated on the data of both, so sets reach as far as those. Where the
    /// grid is fine beside the noise, that costs next to nothing. Conditions are known, and so are not moved.
    let blur (seed: Seed) (space: Space) (thetas: float[][]) : float[][] =
        let axes, random = space.AxisArray, Seed.random seed
        let grids = find space thetas |> Array.filter (fun (place, _) -> not axes[place].IsCondition)

        let sites =
            (thetas |> Array.map (Numeric.pick (Array.map fst grids)) |> Numeric.distinctRows |> fst).Length

        // Sites that are scattered, as in a Latin hypercube, lie further apart than their values on any one axis.
        let stretch (values: float[]) =
            max 1.0 (float values.Length / float sites ** (1.0 / float grids.Length))
            |> fun factor -> if 2 * values.Length > sites then factor else 1.0

        let move (theta: float[]) =
            let moved = Array.copy theta

            for place, values in grids do
                let axis = axes[place]
                let value, share = axis.Encoding.Encode theta[place], 2.0 * random.NextDouble() - 1.0

                if Double.IsFinite value then
                    let below, above = gaps axis values value
                    let target = value + share * stretch values * (if share < 0.0 then below else above)

                    if axis.IsPeriodic || (values[0] < target && target < Array.last values) then
                        moved[place] <- axis.Encoding.Decode target

            if Space.allows moved space then moved else theta

        if grids.Length = 0 then thetas else Array.map move thetas

    /// The share of an axis from which a gap between its values is worth a word.
    [<Literal>]
    let private Coarse = 0.03

    /// Says which axes have wide gaps. `consequence` ends the sentence.
    let warnings (consequence: Axis -> string) (space: Space) (thetas: float[][]) : Warning list =
        [ for place, values in find space thetas do
              let axis = space.AxisArray[place]
              let extent = axis.Encoding.Encode axis.Upper - axis.Encoding.Encode axis.Lower

              if values.Length < 2 || Array.pairwise values |> Array.exists (fun (a, b) -> b - a > Coarse * extent) then
                  Warning(
                      Faults.CoarseGrid,
                      $"'{axis.Name}' was simulated at only {values.Length} values, so {consequence axis}. Simulate at random values, or mark it as an integer if it is one."
                  ) ]
