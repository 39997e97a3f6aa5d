namespace Waldo

/// Spending a budget of simulations on one observation.
module internal Campaign =
    [<Literal>]
    let LeastBudget = 50

    [<Literal>]
    let private MostRounds = 12

    /// The share of the budget that the last round takes. Early rounds only find the region, and need few rows.
    [<Literal>]
    let private LastShare = 0.3

    /// The most rows that a model learns from before the last.
    [<Literal>]
    let private MostInBetween = 4000

    /// The points at which the first round shows that the simulator has noise, and the rows at each.
    let private trialPoints, trialRepeats = 6, 3

    /// The rows of each round.
    let private schedule (parameters: int) (budget: int) : int[] =
        let rounds = System.Math.Clamp(budget / max 70 (6 * parameters), 1, MostRounds)
        let early = min (budget / rounds) (int ((1.0 - LastShare) * float budget) / max 1 (rounds - 1))
        Array.append (Array.create (rounds - 1) early) [| budget - (rounds - 1) * early |]

    /// Where a campaign stands. Rows are those that can be used, in the order in which they came.
    [<NoEquality; NoComparison>]
    type private State =
        {
            All: Simulations
            Spent: int
            Positions: float[][]
            Data: float[][]
            /// The summaries that need no learning.
            Given: float[][]
            /// The latest network, with the round in which it was trained.
            Network: (Summary * int) option
            /// The learned summaries of the latest model.
            Learned: Summary
            Focus: Focus
        }

    /// A row made like the observation: as many draws, and the same gaps. None if it cannot be.
    let private conformed (layout: Layout) (observed: float[]) (row: float[]) : float[] option =
        match layout.Arrangement with
        | _ when not (Layout.isSound layout row) -> None
        | Draws _ ->
            if row.Length < observed.Length then
                None
            else
                Some(Array.take observed.Length row)
        | Series _ ->
            Some(Array.map2 (fun seen value -> if System.Double.IsNaN seen then nan else value) observed row)
            |> Option.filter (Layout.isSound layout)
        | _ -> Some row

    let private checkObserved (observed: float[]) (rows: Simulations) : unit =
        let layout, sound = rows.Layout, Array.filter (Layout.isSound rows.Layout) rows.Rows

        if sound.Length = 0 then
            Problem.fail
                $"All of the first {Problem.count rows.Count} simulations failed: their data holds NaN or an infinity."

        for reason in Option.toList (Layout.mismatch layout observed) do
            Problem.fail $"The observation {reason}."

        if not (Layout.isSound layout observed) then
            Problem.fail
                $"The observation's value of '{Layout.nameAt layout (Layout.flaw layout observed)}' is missing or not finite."

        let sizes, size = Array.map (Layout.drawCount layout) sound, Layout.drawCount layout observed

        if Array.max sizes < size || (Array.min sizes = Array.max sizes && sizes[0] <> size) then
            Problem.fail
                $"The observation has {size} draws, but the simulator's samples have {Array.max sizes}. Simulate samples of the size that was observed."

    /// Runs the rounds of one experiment and one observation.
    [<Sealed>]
    type private Runner(experiment: Experiment, seed: Seed, whole: float[]) =
        let space, control = experiment.Space.Unknown, experiment.Control

        let axes, (observed, conditions) =
            space.AxisArray, Array.splitAt (whole.Length - experiment.Space.Conditions.Length) whole

        let given = System.Collections.Generic.Dictionary<Layout, Summary>()

        member _.Given(layout: Layout) : Summary =
            if not (given.ContainsKey layout) then
                given[layout] <- Summaries.given layout observed experiment.Summaries

            given[layout]

        member _.Simulate(spent: int, stage: string, positions: float[][]) : Simulations =
            let limit = experiment.Simulator.FailureLimit

            let thetas =
                positions |> Array.map (fun position -> Array.append (Axes.nearest axes position) conditions)

            Control.step stage 0.0 control

            // A small round may pass the failure limit by chance.
            { experiment.Simulator with
                FailureLimit = limit + 4.0 * sqrt (limit / float thetas.Length) }
            |> Simulator.runRows
                { control with
                    Report = fun step -> Control.step stage step.Fraction control }
                (Streams.Measuring.noise seed)
                spent
                experiment.Space
                thetas

        /// The rows that can be used: their positions, their data, and their given summaries.
        member this.Usable(rows: Simulations) : float[][] * float[][] * float[][] =
            let positions, data =
                Array.zip rows.Thetas rows.Rows
                |> Array.filter (fun (theta, _) ->
                    Space.contains theta experiment.Space && theta[axes.Length ..] = conditions)
                |> Array.choose (fun (theta, row) ->
                    conformed rows.Layout observed row
                    |> Option.map (fun like -> Axes.toUnit axes (Array.take axes.Length theta), like))
                |> Array.unzip

            let summary = this.Given rows.Layout
            let numbers = FirstStage.summariseAll ignore summary.Of data

            if
                numbers
                |> Array.exists (fun row -> row.Length <> summary.Titles.Length || not (Numeric.allFinite row))
            then
                Problem.fail "Your summaries must be finite, and as many for every data set."

            positions, data, numbers

        member this.Add(state: State, rows: Simulations) : State =
            let positions, data, numbers = this.Usable rows
            let fresh = Array.init positions.Length ((+) state.Positions.Length)

            { state with
                All =
                    if state.Positions.Length = 0 && state.All.Count = 0 then
                        rows
                    else
                        Simulations.append state.All rows
                Positions = Array.append state.Positions positions
                Data = Array.append state.Data data
                Given = Array.append state.Given numbers
                Focus = { state.Focus with Kept = Array.append state.Focus.Kept fresh } }

        member _.Numbers(state: State, rows: int[]) : float[][] =
            Array.map2
                Array.append
                (Numeric.pick rows state.Given)
                (FirstStage.summariseAll ignore state.Learned.Of (Numeric.pick rows state.Data))

        member this.Seen(state: State) : float[] =
            (Summaries.join [ this.Given state.All.Layout; state.Learned ]).Of([| observed |]).[0]

        /// Learns summaries from some rows. A network is trained again every few rounds, and other rows judge it.
        member this.Teach(state: State, round: int, isLast: bool, teachers: int[], judges: int[]) : State =
            let layout, frame = state.All.Layout, Frame.fit axes (Numeric.pick teachers state.Positions)

            let lesson (rows: int[]) =
                rows |> Array.map (fun row -> Frame.coordinates frame state.Positions[row]),
                Numeric.pick rows state.Data

            let coordinates, data = lesson teachers

            let projections =
                Summaries.join (Summaries.none :: Summaries.projections layout observed coordinates data)

            let isDue = isLast || state.Network |> Option.forall (fun (_, trained) -> round - trained >= 4)

            let network =
                if isDue && teachers.Length >= Summaries.fewestToLearn then
                    let stream = Seed.split 3 (Streams.Measuring.round state.Spent round seed)

                    Summaries.learned control stream layout coordinates data
                    |> Summaries.ifAdding (this.Numbers({ state with Learned = projections }, judges)) (lesson judges)
                    |> fun summary -> Some(summary, round)
                else
                    state.Network

            { state with
                Network = network
                Learned = Summaries.join (projections :: List.map fst (Option.toList network)) }

        /// Learns from the rows in the region, and narrows it.
        member this.Narrow(state: State, round: int, isLast: bool, share: int) : State =
            let layout, stream = state.All.Layout, Streams.Measuring.round state.Spent round seed

            let teachers, others =
                state.Focus.Kept |> Array.partition (fun row -> Summaries.learns layout && row % 3 = 2)

            Control.step "Learning from the simulations" 0.0 control

            let taught =
                if teachers.Length < 2 * LocalFitting.FewestRows then
                    state
                else
                    this.Teach(state, round, isLast, teachers, Numeric.thin MostInBetween others)

            let used = if isLast then others else others[max 0 (others.Length - MostInBetween) ..]

            match
                Focus.step
                    stream
                    space
                    (this.Seen taught)
                    state.Positions
                    (used, this.Numbers(taught, used))
                    share
                    state.Focus
            with
            | Some focus -> { taught with Focus = focus }
            | None -> state

    /// The rows at the best fit that show the simulator's own noise there, apart from the model's errors.
    let private repeats (budget: int) : int = System.Math.Clamp(budget / 40, 8, 200)

    let private start (seed: Seed) (experiment: Experiment) : State =
        { All = Simulations("the simulations", Space.names experiment.Space, Layout.columns [ "x" ], [||], [||])
          Spent = 0
          Positions = [||]
          Data = [||]
          Given = [||]
          Network = None
          Learned = Summaries.none
          Focus = Focus.start (Streams.Measuring.first seed) experiment.Space.Unknown }

    /// Narrows the region with rows that are there already, for as long as that goes on shrinking it.
    let rec private replay (runner: Runner) (axes: Axis[]) (share: int) (round: int) (state: State) : State =
        let volume (at: State) =
            Cloud.widths axes (Focus.points at.Focus) |> Array.sumBy log

        let next = runner.Narrow(state, round, false, share)

        if round < 0 && volume next < volume state - 0.5 then
            replay runner axes share (round + 1) next
        else
            next

    /// Spends a budget, of which `spent` simulations are among the earlier rows already. It also gives a way to simulate
    /// more data sets at one position, and to describe them as the observation is.
    let run
        (experiment: Experiment)
        (seed: Seed)
        (budget: int)
        (spent: int)
        (observed: float[])
        : Finding * (int -> float[] -> float[][]) =
        let runner, space = Runner(experiment, seed, observed), experiment.Space.Unknown

        let data, sizes =
            Array.take (observed.Length - experiment.Space.Conditions.Length) observed,
            schedule space.AxisArray.Length (budget - spent)

        let faults, repeated = ResizeArray<Warning>(), min (repeats budget) (Array.last sizes / 3)

        let earlier =
            match experiment.Rows with
            | None -> start seed experiment
            | Some given ->
                let rows = Alignment.simulations experiment.Space given.Layout given
                checkObserved data rows

                replay
                    runner
                    space.AxisArray
                    sizes[0]
                    -MostRounds
                    (runner.Add({ start seed experiment with Spent = spent }, rows))

        let round (state: State, _: float[] * int) (number: int, size: int) =
            let isLast, trials =
                (number = sizes.Length - 1), (if state.Spent = 0 && size >= 60 then trialPoints else 0)

            let atBest = if isLast then repeated else 0

            let design =
                Focus.design
                    (Seed.split 4 (Streams.Measuring.round state.Spent number seed))
                    (size - atBest - trials * (trialRepeats - 1))
                    state.Focus

            let made =
                runner.Simulate(
                    state.Spent,
                    $"Simulating round {number + 1} of {sizes.Length}",
                    Array.concat
                        [ Array.collect (Array.create trialRepeats) design[.. trials - 1]
                          design[trials..]
                          Array.create atBest state.Focus.Best ]
                )

            let rows =
                if state.All.Count = 0 then
                    checkObserved data made
                    made
                else
                    Simulations.adopt
                        made.Source
                        (Space.names experiment.Space)
                        state.All.Layout
                        made.Thetas
                        (Alignment.output state.All.Layout made.Layout made.Rows)

            Noise.ofRepeats rows.Layout (Array.chunkBySize trialRepeats rows.Rows[.. trials * trialRepeats - 1])
            |> Faults.refuse "Experiment" experiment.Allowed
            |> faults.AddRange

            runner.Narrow(
                runner.Add({ state with Spent = state.Spent + size }, rows),
                number,
                isLast,
                sizes[min (number + 1) (sizes.Length - 1)]
            ),
            (state.Focus.Best, state.Positions.Length)

        let last, (checkedAt, before) = Array.fold round (earlier, ([||], 0)) (Array.indexed sizes)

        let fitted =
            last.Focus.Fitted
            |> Option.defaultWith (fun () ->
                Problem.fail
                    $"Only {last.Positions.Length} of {Problem.count last.All.Count} simulations could be used, which is too few to measure anything.")

        let points, numbers = Focus.points last.Focus, runner.Seen last

        let atBest =
            [| before .. last.Positions.Length - 1 |]
            |> Array.filter (fun row ->
                MathNet.Numerics.Distance.Chebyshev(last.Positions[row], Axes.snap space.AxisArray checkedAt) < 1e-12)

        let more (count: int) (position: float[]) =
            let _, data, given =
                runner.Usable(
                    runner.Simulate(last.Spent, "Simulating the null hypothesis", Array.create count position)
                )

            runner.Numbers({ last with Data = data; Given = given }, Array.init data.Length id)

        { Space = experiment.Space
          Observed = observed
          Rows = last.All
          Spent = last.Spent
          Titles = Array.append (runner.Given last.All.Layout).Titles last.Learned.Titles
          Numbers = numbers
          Fitted = fitted
          Points = points
          Gain =
            Shortage.gain
                (Focus.evidence space numbers points fitted)
                checkedAt
                (runner.Numbers(last, atBest) |> Array.map (LocalModel.read fitted))
          Warnings = List.ofSeq faults @ (snd (Screening.usable "simulated" false experiment.Space last.All)) },
        more
