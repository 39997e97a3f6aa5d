namespace Waldo

open System
open System.Collections.Generic

/// The statistics of the first usable toys at a point, and how many toys failed among them. Only a critical value needs
/// them in order.
[<NoEquality; NoComparison>]
type internal ToySample = { Values: float[]; Ascending: Lazy<float[]>; Failed: int }

module internal ToySample =
    let isUsable (statistic: float) : bool = statistic > ToyRunner.OtherSize

    /// A toy's statistic is moved up a hair, so that a tie still counts after rounding in a user's file.
    let nudge (statistic: float) : float =
        statistic + 1e-6 * (if abs statistic < 1e300 then abs statistic else 1e300)

    let exceedances (statistic: float) (sample: ToySample) : int =
        if sample.Ascending.IsValueCreated then
            sample.Values.Length - Numeric.countBelow sample.Ascending.Value statistic
        else
            sample.Values |> Array.sumBy (fun toy -> Convert.ToInt32(not (toy < statistic)))

    /// With k of N toys at least as large, p = (1 + k) / (N + 1) is valid for any N and any statistic (Dwass, 1957).
    let toNull (sample: ToySample) : Null =
        let count = sample.Values.Length

        let pValue (exceeding: int) =
            float (1 + exceeding) / float (count + 1)

        let quantile (level: float) =
            let guess = max 0 (int ((1.0 - level) * float (count + 1)) - 1)

            match Seq.initInfinite ((+) guess) |> Seq.find (fun k -> pValue k > 1.0 - level) with
            | 0 -> infinity
            | k -> sample.Ascending.Value[max 0 (count - k)]

        Null.create (fun t -> pValue (exceedances t sample)) quantile (fun () -> float count)

    let failures: Warning =
        Warning(
            "failed-simulations",
            "Some toys failed or had no statistic, and were dropped. Coverage is conditional on a simulation succeeding."
        )

/// Keeps toys, so that observations and levels share them. What it holds changes no result.
[<Sealed>]
type internal ToyStore(runner: ToyRunner, sizes: int * int) =
    /// About the most statistics that are kept, and that one round of tests asks for.
    static let mostKept, mostAsked = 1L <<< 24, 1 <<< 22

    let runs = Dictionary<float[], ResizeArray<float> * Dictionary<int, ToySample>> Numeric.rowComparer
    let mutable kept = 0L

    /// The toys that are run for each usable one, when every sample size is equally likely.
    let odds = snd sizes - fst sizes + 1

    /// A point is given up when fewer than one in ten of the toys that should be usable are.
    let mostTried (count: int) =
        int (min 1e9 (10.0 * float odds * float count))

    let missing (count: int) (point: float[]) =
        let values, samples = runs[point]

        let usable =
            if samples.ContainsKey count then
                count
            else
                values.Count - values.FindAll(fun value -> not (ToySample.isUsable value)).Count

        let wanted =
            if usable = values.Count then
                float ((count - usable) * odds)
            else
                8.0 + 1.1 * float (count - usable) * float values.Count / float (max 1 usable)

        if usable < count && values.Count < mostTried count then
            Some
                { Point = point
                  First = values.Count
                  Length = int (min wanted (float (mostTried count - values.Count))) }
        else
            None

    let rec fill (asked: (float[] * int)[]) =
        let ranges = asked |> Array.choose (fun (point, count) -> missing count point)

        if ranges.Length > 0 then
            for range, values in Array.zip ranges (runner.Statistics ranges) do
                (fst runs[range.Point]).AddRange values
                kept <- kept + values.LongLength

            fill asked

    let sample (point: float[], count: int) =
        let values, usable, limit =
            fst runs[point], ResizeArray count, min (fst runs[point]).Count (mostTried count)

        let mutable next, failed = 0, 0

        while usable.Count < count && next < limit do
            if ToySample.isUsable values[next] then
                usable.Add(ToySample.nudge values[next])
            elif Double.IsNaN values[next] then
                failed <- failed + 1

            next <- next + 1

        runner.CheckSize(point, usable.Count, failed)
        let found = usable.ToArray()

        { Values = found
          Ascending = lazy Numeric.sorted found
          Failed = failed }

    member _.Runner: ToyRunner = runner

    /// The first so many usable toys at each point, of which those not yet run are run in one round.
    member _.Samples(asked: (float[] * int)[]) : ToySample[] =
        lock runs (fun () ->
            if kept > mostKept then
                runs.Clear()
                kept <- 0L

            let counts = Dictionary<float[], SortedSet<int>> Numeric.rowComparer

            for point, count in asked do
                runs.TryAdd(point, (ResizeArray(), Dictionary())) |> ignore
                counts.TryAdd(point, SortedSet()) |> ignore
                counts[point].Add count |> ignore

            fill [| for own in counts -> own.Key, own.Value.Max |]

            let unsorted =
                [| for own in counts do
                       for count in own.Value do
                           if not ((snd runs[own.Key]).ContainsKey count) then
                               own.Key, count |]

            for (point, count), own in Array.zip unsorted (Cores.map sample unsorted) do
                (snd runs[point])[count] <- own

            asked |> Array.map (fun (point, count) -> (snd runs[point])[count]))

    /// The null source with so many toys at each point.
    member this.Source(count: int) : NullSource =
        let samples (points: float[][]) =
            this.Samples(points |> Array.map (fun point -> point, count))

        { NullSource.create count (samples >> Array.map ToySample.toNull) with
            RoundSize = Some(max 1 (mostAsked / count))
            Doubts =
                Some(fun points ->
                    if samples points |> Array.exists (fun own -> own.Failed > 0) then
                        [ ToySample.failures ]
                    else
                        []) }
