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

    /// Where a campaign stands.
    [<NoEquality; NoComparison>]
    type private State = { Rows: Gathered; Spent: int; Focus: Focus }

    /// Runs the simulator at some positions, and gives the rows the layout of those before.
    let private simulate (seed: Seed) (stage: string) (positions: float[][]) (state: State) : Simulations =
        let experiment, before = state.Rows.Experiment, state.Rows.All
        let limit, control = experiment.Simulator.FailureLimit, experiment.Control

        let thetas =
            positions
            |> Array.map (fun position ->
                Array.append (Axes.nearest experiment.Space.Unknown.AxisArray position) state.Rows.Conditions)

        Control.step stage 0.0 control

        // A small round may pass the failure limit by chance.
        let made =
            { experiment.Simulator with
                FailureLimit = limit + 4.0 * sqrt (limit / float thetas.Length) }
            |> Simulator.runRows
                { control with
                    Report = fun step -> Control.step stage step.Fraction control }
                (Streams.Measuring.noise seed)
                state.Spent
                experiment.Space
                thetas

        if before.Count = 0 then
            made
        else
            Simulations.adopt
                made.Source
                (Space.names experiment.Space)
                before.Layout
                made.Thetas
                (Alignment.output before.Layout made.Layout made.Rows)

    /// Adds rows to those in the region.
    let private add (rows: Simulations) (state: State) : State =
        let held = Gathered.add rows state.Rows
        let fresh = [| state.Rows.Positions.Length .. held.Positions.Length - 1 |]

        { state with
            Rows = held
            Focus = { state.Focus with Kept = Array.append state.Focus.Kept fresh } }

    /// Learns from the rows in the region, and narrows it.
    let private narrow (seed: Seed) (round: int) (isLast: bool) (share: int) (state: State) : State =
        let experiment, stream = state.Rows.Experiment, Streams.Measuring.round state.Spent round seed

        let teachers, others =
            state.Focus.Kept
            |> Array.partition (fun row -> Summaries.learns state.Rows.All.Layout && row % 3 = 2)

        Control.step "Learning from the simulations" 0.0 experiment.Control

        let taught =
            if teachers.Length < 2 * LocalFitting.FewestRows then
                state.Rows
            else
                state.Rows
                |> Gathered.teach (Seed.split 3 stream) round isLast (teachers, Numeric.thin MostInBetween others)

        let used = if isLast then others else others[max 0 (others.Length - MostInBetween) ..]
        let lesson = used, Gathered.numbers used taught

        match
            Focus.step stream experiment.Space.Unknown (Gathered.seen taught) taught.Positions lesson share state.Focus
        with
        | Some focus -> { state with Rows = taught; Focus = focus }
        | None -> state

    /// The rows at the best fit that show the simulator's own noise there, apart from the model's errors.
    let private repeats (budget: int) : int = System.Math.Clamp(budget / 40, 8, 200)

    /// Narrows the region with rows that are there already, for as long as that goes on shrinking it.
    let rec private replay (seed: Seed) (share: int) (round: int) (state: State) : State =
        let volume (at: State) =
            Cloud.widths at.Rows.Experiment.Space.Unknown.AxisArray (Focus.points at.Focus) |> Array.sumBy log

        let next = narrow seed round false share state

        if round < 0 && volume next < volume state - 0.5 then
            replay seed share (round + 1) next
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
        let space = experiment.Space.Unknown
        let sizes = schedule space.AxisArray.Length (budget - spent)
        let faults, repeated = ResizeArray<Warning>(), min (repeats budget) (Array.last sizes / 3)

        let start =
            { Rows = Gathered.none experiment observed
              Spent = 0
              Focus = Focus.start (Streams.Measuring.first seed) space }

        let earlier =
            match experiment.Rows with
            | None -> start
            | Some given ->
                { start with Spent = spent }
                |> add (Alignment.simulations experiment.Space given.Layout given)
                |> replay seed sizes[0] -MostRounds

        let round (state: State, _: float[] * int) (number: int, size: int) =
            let isLast, trials =
                (number = sizes.Length - 1), (if state.Spent = 0 && size >= 60 then trialPoints else 0)

            let atBest = if isLast then repeated else 0

            let design =
                Focus.design
                    (Seed.split 4 (Streams.Measuring.round state.Spent number seed))
                    (size - atBest - trials * (trialRepeats - 1))
                    state.Focus

            let positions =
                Array.concat
                    [ Array.collect (Array.create trialRepeats) design[.. trials - 1]
                      design[trials..]
                      Array.create atBest state.Focus.Best ]

            let rows = simulate seed $"Simulating round {number + 1} of {sizes.Length}" positions state
            let added = add rows { state with Spent = state.Spent + size }

            Noise.ofRepeats rows.Layout (Array.chunkBySize trialRepeats rows.Rows[.. trials * trialRepeats - 1])
            |> Faults.refuse "Experiment" experiment.Allowed
            |> faults.AddRange

            narrow seed number isLast sizes[min (number + 1) (sizes.Length - 1)] added,
            (state.Focus.Best, state.Rows.Positions.Length)

        let last, (checkedAt, before) = Array.fold round (earlier, ([||], 0)) (Array.indexed sizes)
        let held = last.Rows

        let fitted =
            last.Focus.Fitted
            |> Option.defaultWith (fun () ->
                Problem.fail
                    $"Only {held.Positions.Length} of {Problem.count held.All.Count} simulations could be used, which is too few to measure anything.")

        let points, numbers = Focus.points last.Focus, Gathered.seen held

        let atBest =
            [| before .. held.Positions.Length - 1 |]
            |> Array.filter (fun row ->
                MathNet.Numerics.Distance.Chebyshev(held.Positions[row], Axes.snap space.AxisArray checkedAt) < 1e-12)

        let more (count: int) (position: float[]) =
            let added =
                Gathered.add (simulate seed "Simulating the null hypothesis" (Array.create count position) last) held

            Gathered.numbers [| held.Positions.Length .. added.Positions.Length - 1 |] added

        { Space = experiment.Space
          Observed = observed
          Rows = held.All
          Spent = last.Spent
          Titles = Array.append held.Given.Titles held.Learned.Titles
          Numbers = numbers
          Fitted = fitted
          Points = points
          Gain =
            Shortage.gain
                (Focus.evidence space numbers points fitted)
                checkedAt
                (Gathered.numbers atBest held |> Array.map (LocalModel.read fitted))
          Stride = last.Focus.Stride
          Warnings = List.ofSeq faults @ (snd (Screening.usable "simulated" false experiment.Space held.All)) },
        more
