namespace Waldo

/// Checks a simulator against a model before its toys are trusted.
module internal Audition =
    [<Literal>]
    let private Points = 32

    [<Literal>]
    let private Repeats = 8

    /// Under the model's own simulator, hardly any data is unusual, and 1% of learned p-values are below 0.01. Even a
    /// poor calibration stays far below these shares.
    [<Literal>]
    let private MostUnusual = 0.1

    [<Literal>]
    let private MostRejected = 0.3

    /// Runs a few toys at each of some points, and those at the first point twice. `learnedAt` gives the model's own
    /// distribution of the runner's statistic, for a parameter vector and data of some size.
    let run
        (runner: ToyRunner)
        (space: Space)
        (novelty: float[] -> Warning option)
        (learnedAt: float[] -> float[] -> Null option)
        : Warning list =
        let ranges =
            Prior.sample Streams.Fixed.sampling Points (Prior.ofSpace space)
            |> Array.mapi (fun i theta ->
                { Point = theta
                  First = i * runner.Block * Repeats
                  Length = Repeats })

        let all = runner.Data(Array.append ranges [| ranges[0] |]) |> Array.map (Array.truncate Repeats)
        let groups = all |> Array.map (Array.map fst)

        let sound =
            [| for range, toys in Array.zip ranges all[.. Points - 1] do
                   for data, statistic in toys do
                       if ToySample.isUsable statistic then
                           range.Point, data, statistic |]

        let share (holds: float[] * float[] * float -> bool) =
            float (Array.filter holds sound).Length / float sound.Length

        if sound.Length = 0 then
            Problem.fail
                $"None of {Points * Repeats} trial simulations gave data that the model can use. Check that this is the model's simulator."

        let unusual = share (fun (_, data, _) -> (novelty data).IsSome)

        let rejected =
            share (fun (theta, data, statistic) ->
                learnedAt theta data |> Option.exists (fun own -> own.Tail statistic < 0.01))

        [ if unusual > MostUnusual || rejected > MostRejected then
              Warning(
                  "different-simulator",
                  $"The simulator's data does not look like the model's: {Problem.share unusual} of trial rows are unlike any calibration row, and the learned tests reject {Problem.share rejected} at 99%%. Check the order of parameters and columns. Sets cover for this simulator, but may be large."
              )
          if Noise.isFrozen groups then
              Noise.frozen "Toys with different seeds at the same parameters gave identical data."
          elif
              not (
                  Array.forall2
                      (fun a b -> Numeric.rowComparer.Equals(a, b) || not (Layout.isSound runner.Layout a))
                      groups[0]
                      groups[Points]
              )
          then
              Warning(
                  "ignores-seed",
                  "The simulator gave different data for the same parameters and seed. Tests stay valid, but their results cannot be reproduced, and the ends of sets are ragged."
              ) ]
