namespace Waldo

/// Tested values at which a set may have a piece that no even search would meet, since critical values rise sharply
/// there. Each has a straightened statistic that true data reached at it, or ∞ if the fit only had doubts of the place.
type internal Suspects = (float[] * float)[]

/// Choosing the suspects that are worth a test for one data set.
module internal Suspects =
    /// The most stored rows whose places are tested.
    [<Literal>]
    let private MostRows = 16

    /// A stored row is one toy at its own parameters. If its statistic lies more than halfway from the critical value
    /// that was expected there to the data's, the data may be accepted after all. `expected` gives that critical value
    /// and its error, at a position.
    let choose
        (family: Family)
        (summary: float[])
        (expected: float[] -> float * float)
        (suspects: Suspects)
        : float[][] =
        let positions = Array.map fst suspects

        let doubted, rows =
            family.Evaluator.Values
                (Array.create positions.Length summary)
                (Array.map (Axes.valuesAt family.Axes) positions)
            |> Array.map2
                (fun (position, reached) observed ->
                    let critical, error = expected position
                    let gap, lift = Family.straighten family observed - critical, reached - critical
                    if gap > 4.0 * error && lift > 0.5 * gap then Some(position, lift) else None)
                suspects
            |> Array.choose id
            |> Array.partition (fun (_, lift) -> lift = infinity)

        Array.append doubted (Array.sortByDescending snd rows |> Array.truncate MostRows) |> Array.map fst
