namespace Waldo

open System.Numerics

/// Which of a list of parameter values lie in one data set's confidence set.
[<Sealed>]
type Membership internal (length: int, bits: uint64[] option, warnings: Warning list) =
    /// Whether the set holds the values at this place in the list, counted from 0.
    member _.Contains(index: int) : bool =
        if uint index >= uint length then
            Problem.fail $"The index {index} is outside the list of {Problem.count length} tested points."

        bits |> Option.exists (fun words -> (words[index / 64] >>> (index % 64)) &&& 1UL = 1UL)

    /// How many of the list's points the set holds.
    member _.Count: int = bits |> Option.fold (fun _ words -> words |> Array.sumBy BitOperations.PopCount) 0

    /// For each of the list's points, whether the set holds it.
    member this.ToArray() : bool[] = Array.init length this.Contains

    /// False if the data set could not be used, as when a value is missing. It then holds nothing.
    member _.IsAnswered: bool = bits.IsSome

    /// Reasons to doubt this result, each at the worst of the points that the set holds.
    member _.Warnings: Warning list = warnings

    /// The count, then each warning on a line.
    override this.ToString() : string =
        (if bits.IsSome then
             $"{Problem.count this.Count} of {Problem.count length} points accepted"
         else
             "no answer")
        + Problem.warningLines warnings

/// Tests of many parameter values against many data sets, as in the last loop of the paper's Algorithm 1.
module internal Memberships =
    /// The tests of a list of points at one level and sample size.
    let private prepare (level: float) (family: Family) (context: Context) (values: float[][]) : PointList =
        let one (slice: Slice, found: Null option) =
            found
            |> Option.fold
                (fun _ own -> own.Critical level, Family.doubts family (Some level) context slice own)
                (nan, [])

        let criticals, doubts =
            Family.inChunks family values.Length (fun start length ->
                Array.sub values start length
                |> Array.map (fun own -> if Axes.hold family.Axes own then [| context, own |] else [||])
                |> Numeric.jointly (Family.resolve family >> Array.map one)
                |> Array.map (Array.tryHead >> Option.defaultValue (nan, [])))
            |> Array.unzip

        PointList(family.Evaluator, values, criticals, doubts)

    let private withShared
        (level: float)
        (doubts: Warning list)
        (model: Model)
        (values: float[][])
        (observations: Observation[])
        : Membership[] =
        let family, tests = model.Family(Some level), System.Collections.Generic.Dictionary Numeric.rowComparer

        model.Announce("The tests", ToyCost.ofTest family * family.Source.Rows, values.Length)

        for observation in observations do
            if observation.Summary.IsSome && not (tests.ContainsKey observation.Context.Known) then
                tests[observation.Context.Known] <-
                    model.Table(level, observation.Context).Remembered(values, prepare level family observation.Context)

        let answer (observation: Observation) =
            match observation.Summary with
            | None -> Membership(values.Length, None, observation.Warnings)
            | Some summary ->
                let own = tests[observation.Context.Known]
                let bits = own.Accepted summary
                Membership(values.Length, Some bits, observation.Warnings @ own.Doubts bits @ doubts)

        Cores.chunks 16 observations.Length (fun start length ->
            Array.init length (fun i -> answer observations[start + i]))

    /// About the most tests whose results are held at once.
    [<Literal>]
    let private MostTests = 65_536

    /// Where critical values follow the data, each pair is a test of its own.
    let private oneByOne
        (level: float)
        (doubts: Warning list)
        (model: Model)
        (values: float[][])
        (observations: Observation[])
        : Membership[] =
        let answer (observation: Observation) (results: TestResult[]) =
            let warnings =
                observation.Warnings
                @ [ for own in results do
                        if own.Covered then
                            yield! own.Warnings ]

            match observation.Summary with
            | None -> Membership(values.Length, None, observation.Warnings)
            | Some _ ->
                Membership(
                    values.Length,
                    Some(PointList.Pack(results |> Array.map _.Covered)),
                    Problem.gravest warnings @ doubts
                )

        Array.chunkBySize (max 1 (MostTests / max 1 values.Length)) observations
        |> Array.collect (fun group ->
            group
            |> Array.map (fun own -> values |> Array.map (fun theta -> theta, own))
            |> Numeric.jointly (
                Array.unzip >> fun (thetas, rows) -> Queries.run (Some level) (Some []) model thetas rows
            )
            |> Array.map2 answer group)

    let table (level: float) (model: Model) (thetas: float[][]) (observations: Observation[]) : Membership[] =
        let test = if model.Learned.Rule.FollowsData then oneByOne else withShared
        test level (Queries.checkLevel level model) model (Array.map (Queries.tested model) thetas) observations

    /// Whether each observation's set holds a whole parameter vector.
    let covers (level: float) (model: Model) (theta: float[]) (observations: Observation[]) : bool[] =
        let values = model.Learned.Target.ValuesOf theta

        if model.Learned.Rule.FollowsData then
            // P-values alone are much cheaper than critical values that no two rows share.
            let distinct, places = Observation.distinct observations
            Queries.checkLevel level model |> ignore

            Queries.run
                (model.Store |> Option.map (fun _ -> level))
                None
                model
                (Array.create distinct.Length values)
                distinct
            |> Array.map (fun own -> own.PValue > 1.0 - level)
            |> Numeric.pick places
        else
            table level model [| values |] observations |> Array.map _.Contains(0)
