namespace Waldo

/// A data set, with a model whose seams are out of the way of its set, and that set under the learned calibration.
[<NoEquality; NoComparison>]
type internal Placed =
    { Model: Model
      Observation: Observation
      Found: Lazy<(Acceptance * Region) option> }

/// Step 3 of the method: the set of all parameter values whose tests accept.
module internal Inversion =
    /// The Cholesky factor of the conditional covariance in the unit cube, for a statistic of moments.
    let private shapeOf (family: Family) (summary: float[]) (centre: float[]) : float[][] option =
        family.Evaluator.Residual
        |> Option.map (fun residual ->
            let errorAt (position: float[]) =
                residual summary (Axes.ofUnit family.Axes position)

            let here = errorAt centre

            let slopes =
                centre
                |> Array.mapi (fun i position ->
                    let step = if position > 0.5 then -1e-4 else 1e-4

                    Array.map2
                        (fun after before -> (after - before) / step)
                        (errorAt (Array.updateAt i (position + step) centre))
                        here)

            let precision =
                Matrix.init centre.Length (fun i j -> Numeric.dot slopes[i] slopes[j] + (if i = j then 10.0 else 0.0))

            let factor = Matrix.choleskyWithRidge 0.0 precision

            Matrix.init centre.Length (fun i j -> if i = j then 1.0 else 0.0)
            |> Array.map (Matrix.solve factor)
            |> Matrix.choleskyWithRidge 0.0)

    /// A position of the set in each category that has one. No small step leads from one category to another.
    let private inEachCategory (family: Family) (acceptance: Acceptance) (starts: float[][]) : float[][] =
        let axes = family.Axes

        [| for i, axis in Array.indexed axes do
               for place in axis.Coordinate.Alternatives do
                   let within = Array.updateAt i (axis.ToUnit(axis.Encoding.Decode place))

                   let tried =
                       Array.append (Numeric.thin 16 starts) (Lattice.points 16 axes.Length)
                       |> Array.map (Axes.snap axes >> within)

                   let best = Array.zip tried (acceptance.Margins tried) |> Array.maxBy snd |> fst

                   yield!
                       Region.climb axes (Array.map within >> acceptance.Margins) 0.05 best
                       |> Option.map within
                       |> Option.toArray |]

    /// The set under the learned calibration.
    let learnedRegion (family: Family) (acceptance: Acceptance) (summary: float[]) : Region =
        let starts = Family.starts family summary

        let rough =
            family.Source.HasAtoms
            || family.Rule.FollowsData
            || not family.Target.Space.Constraints.IsEmpty
            || not family.Evaluator.IsSquaredResidual

        let found = inEachCategory family acceptance starts

        let shape =
            lazy
                (Array.tryHead starts
                 |> Option.filter (fun _ -> found.Length = 0)
                 |> Option.bind (shapeOf family summary))

        let region = Outline.find acceptance (Array.append starts found) shape rough

        if found.Length = 0 then
            region
        else
            { region with
                Sample = Array.append region.Sample (Array.concat found) }

    /// What a search for sets with toys needs: the tests, where else to look, and a way to settle tests.
    let private settle
        (level: float)
        (depth: float option)
        (model: Model)
        (store: ToyStore)
        : Family * Suspects * (Enquiry[] -> Verdict[]) =
        let family = model.Family(Some level, depth)
        family, View.suspects model.View model.Fit family, Sequential.settle family store (int family.Source.Rows) level

    /// About the most simulations that the set of one data set takes.
    let cost (level: float) (model: Model) (context: Context) : float =
        if model.Store.IsNone then
            0.0
        else
            ToyCost.ofSet model.Learned * model.Family(Some level, model.Depth context).Source.Rows

    /// With counts the p-value is a saw-tooth, and one tooth may rise above the level beyond a stretch that just fails.
    /// As in Feldman and Cousins (1998) such a stretch is filled, which only adds coverage.
    let private filled (level: float) (family: Family) (observation: Observation) (region: Region) : Region =
        let isNarrowMiss (low: float, high: float) =
            let values = Numeric.linspace low high 7 |> Array.map (fun u -> Axes.nearest family.Axes [| u |])

            (Family.nulls family observation.Context values,
             family.Evaluator.Values (Array.create values.Length observation.Summary.Value) values)
            ||> Array.forall2 (fun own statistic ->
                own |> Option.exists (fun one -> one.Tail statistic > 0.25 * (1.0 - level)))

        let join (next: float * float) (later: (float * float) list) =
            match later with
            | (low, high) :: rest when isNarrowMiss (snd next, low) -> (fst next, high) :: rest
            | _ -> next :: later

        if Family.fillsGaps family && region.Pieces > 1 then
            Region.ofIntervals family.Axes[0] (List.foldBack join region.Intervals []) region.Sample
        else
            region

    let private learn (level: float) (model: Model) (observation: Observation) : (Acceptance * Region) option =
        observation.Summary
        |> Option.map (fun summary ->
            let acceptance = model.Table(level, observation.Context).Acceptance summary
            acceptance, learnedRegion model.Learned acceptance summary |> filled level model.Learned observation)

    let private lead (observation: Observation) (_: Acceptance, region: Region) : Lead =
        { Summary = observation.Summary.Value
          Context = observation.Context
          Learned = region }

    /// Moves the seams of a model's angles out of the way of a data set's set.
    let place (level: float) (model: Model) (observation: Observation) : Placed =
        let under (own: Model) =
            { Model = own
              Observation = observation
              Found = lazy (learn level own observation) }

        let family, usual = model.Learned, under model

        match if family.Axes |> Array.exists _.IsPeriodic then usual.Found.Value else None with
        | Some(acceptance, region) when region.Pieces > 0 ->
            let tried =
                Array.append (Family.starts family observation.Summary.Value |> Array.truncate 1) region.Inside

            let best = Array.zip tried (acceptance.Margins tried) |> Array.maxBy snd |> fst

            match Seams.turns family.Axes best region with
            | [||] -> usual
            | turns -> under (model.Sibling { model.View with Turns = turns })
        | _ -> usual

    /// A data set's set as geometry sees it. With toys it is theirs, in two or three dimensions.
    let outline (level: float) (placed: Placed) : Acceptance * Region =
        let model, observation = placed.Model, placed.Observation
        Observation.required observation |> ignore
        let found = placed.Found.Value.Value

        match model.Store with
        | Some store when model.Learned.Axes.Length <= Outline.MostGridded ->
            model.Announce("The set", cost level model observation.Context, 1)
            let family, suspects, decide = settle level None model store
            let mesh = (ToySets.meshes family suspects decide [| lead observation found |])[0]
            mesh.Acceptance Threshold.Level, Mesh.find (mesh.Acceptance Threshold.Level) mesh.Starts true
        | _ -> found

    /// The data sets whose toys are run together.
    [<Literal>]
    let private Together = 64

    /// The sets of data sets whose seams lie alike.
    let private invert (level: float) (doubts: Warning list) (placed: Placed[]) : ConfidenceSet[] =
        let model, observations = placed[0].Model, placed |> Array.map _.Observation

        if not model.Learned.Rule.FollowsData then
            for own in observations |> Seq.filter _.Summary.IsSome |> Seq.distinctBy _.Context.Known |> Seq.truncate 32 do
                model.Table(level, own.Context).Prepare()

        let finish (own: Placed) (settled: Settled option) =
            let set = Outcome.assemble level doubts model own.Observation own.Found.Value settled

            if model.Centre.IsSome then
                set.Estimate |> ignore

            set

        let withToys (store: ToyStore) (group: Placed[]) =
            group
            |> Cores.map (fun own -> own.Found.Value |> Option.map (lead own.Observation) |> Option.toArray)
            |> Numeric.jointly (
                Numeric.grouped (fun (one: Lead) -> model.Depth one.Context) (fun depth ->
                    settle level depth model store |||> ToySets.find)
            )
            |> Array.map2 (fun own -> Array.tryHead >> finish own) group

        match model.Store with
        | None -> placed |> Cores.map (fun own -> finish own None)
        | Some store -> Array.chunkBySize Together placed |> Array.collect (withToys store)

    /// The data sets that are in hand at one time.
    [<Literal>]
    let private AtOnce = 1024

    /// The sets of many data sets, on all cores. Equal ones are inverted once.
    let sets (level: float) (model: Model) (all: Observation[]) : ConfidenceSet[] =
        let doubts = Queries.checkLevel level model
        let distinct, places = Observation.distinct all
        let observations = distinct |> Array.map (fun own -> { own with Row = Array.copy own.Row })
        let results = Array.zeroCreate observations.Length

        match observations |> Array.filter _.Summary.IsSome with
        | answered when answered.Length > 0 && model.Store.IsSome ->
            let what =
                if answered.Length = 1 then
                    "The set"
                else
                    $"The {Problem.count answered.Length} sets"

            model.Announce(what, answered |> Array.averageBy (_.Context >> cost level model), answered.Length)
        | _ -> ()

        // A few at a time, since each keeps its outline until its set is made.
        for start in 0..AtOnce .. observations.Length - 1 do
            let placed = Cores.map (place level model) observations[start .. start + AtOnce - 1]

            for _, rows in Array.init placed.Length id |> Array.groupBy (fun row -> placed[row].Model.View.Turns) do
                invert level doubts (Numeric.pick rows placed)
                |> Array.iter2 (fun row -> Array.set results (start + row)) rows

        Numeric.pick places results
