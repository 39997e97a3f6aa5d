namespace Waldo

open System.Threading

/// Measuring one observation within a budget of simulations. There is nothing to tune.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Experiment =
    /// An experiment whose simulator takes all the axes of a space, in order.
    let create (space: Space) (simulator: Simulator) : Experiment =
        { Space = space
          Simulator = simulator
          Derived = []
          Rows = None
          Summaries = None
          Null = None
          Allowed = []
          Control = Control.silent }

    /// Also gives an interval for a function of the parameters. Measurement.withDerived does so afterwards.
    let withDerived (derived: Derived) (experiment: Experiment) : Experiment =
        { experiment with Derived = experiment.Derived @ [ derived ] }

    /// Starts from simulations that you have already, from any prior. They do not count towards the budget.
    let withRows (rows: Simulations) (experiment: Experiment) : Experiment = { experiment with Rows = Some rows }

    /// Adds your own summaries of a data set to those that Waldo uses.
    let withSummaries (summaries: Features) (experiment: Experiment) : Experiment =
        { experiment with Summaries = Some summaries }

    /// Spends half of the budget on toys of a null hypothesis, so that its significance can go as far as those do.
    let withNull (name: string) (value: float) (experiment: Experiment) : Experiment =
        { experiment with Null = Some(name, value) }

    /// Goes on despite "parameter-column" or "frozen-noise", which would be refused.
    let allowing (code: string) (experiment: Experiment) : Experiment =
        { experiment with
            Allowed = Faults.allow [ Faults.ParameterColumn; Faults.FrozenNoise ] code experiment.Allowed }

    /// Reports the progress of each round. The function may be called from any thread, but never from two at once.
    let withProgress (report: Progress -> unit) (experiment: Experiment) : Experiment =
        { experiment with
            Control = { experiment.Control with Report = report } }

    /// Lets a measurement be cancelled, upon which it throws OperationCanceledException.
    let withCancellation (token: CancellationToken) (experiment: Experiment) : Experiment =
        { experiment with
            Control = { experiment.Control with Token = token } }

    /// Refuses whatever cannot work, before anything is simulated.
    let private check (budget: int) (observed: float[]) (experiment: Experiment) : unit =
        let space = experiment.Space

        let axes =
            Array.append
                space.Unknown.AxisArray
                [| for derived in experiment.Derived -> (Quantity.measure space derived).Axis |]

        Problem.checkNames "parameter or derived quantity" (axes |> Array.map _.Name)

        if budget < Campaign.LeastBudget then
            Problem.fail
                $"A measurement needs a budget of at least {Campaign.LeastBudget} new simulations for its intervals, but this leaves {budget}."

        if
            observed.Length < space.Conditions.Length
            || not (Axes.hold space.Conditions (Auxiliaries.conditions space observed))
        then
            Problem.fail
                $"The observation must end with a value of each condition: {Problem.list (Seq.map string space.Conditions)}."

        for name, value in Option.toList experiment.Null do
            if not (axes[Space.indexOf name (Space(axes, []))].Holds value) then
                Problem.fail $"The null hypothesis, {name} = {Problem.number value}, is outside the space: {space}."

    let private run
        (seed: Seed)
        (budget: int)
        (spent: int)
        (level: float)
        (observed: float[])
        (experiment: Experiment)
        : Measurement =
        let forNull = if experiment.Null.IsSome then (budget - spent) / 2 else 0
        check (budget - spent - forNull) observed experiment
        let finding, more = Campaign.run experiment seed (budget - forNull) spent (Array.copy observed)
        let measured = Measurement([| finding |], experiment.Derived, seed, level, None)

        match experiment.Null with
        | None -> measured
        | Some(name, value) ->
            let tests, known = measured.Tests(measured.IndexOf name), Forward.ofMeasurements measured.Space

            let truth =
                (tests.Slice [| value |]
                 |> Array.tryHead
                 |> Option.defaultWith (fun () ->
                     Problem.fail $"The constraints exclude {name} = {Problem.number value}."))
                    .Position

            let toys = more forNull truth

            let roots =
                Array.zip toys (known.Noise truth toys.Length)
                |> Cores.map (fun (numbers, noise) ->
                    experiment.Control.Token.ThrowIfCancellationRequested()

                    tests.RootOf(
                        [| value |],
                        Array.append (LocalModel.read finding.Fitted numbers) (known.Draw truth noise)
                    ))

            // Toys that failed were paid for too.
            Measurement(
                [| { finding with Spent = finding.Spent + forNull - roots.Length } |],
                experiment.Derived,
                seed,
                level,
                Some { Name = name; Value = value; Roots = roots }
            )

    /// Measures one observation, which is a data set followed by any conditions. It runs the simulator `budget` times,
    /// in up to twelve rounds, each nearer to what the data allows. The result depends on the seed alone.
    let measure (seed: Seed) (budget: int) (observed: float[]) (experiment: Experiment) : Measurement =
        run seed budget 0 0.683 observed experiment

    /// Continues a measurement of this experiment until a larger budget is spent in all. None of its rows is lost.
    let resume (budget: int) (earlier: Measurement) (experiment: Experiment) : Measurement =
        match earlier.Findings with
        | [| finding |] when finding.Space.Names = experiment.Space.Names ->
            let rows =
                experiment.Rows
                |> Option.fold
                    (fun all more -> Simulations.append all (Alignment.simulations experiment.Space all.Layout more))
                    finding.Rows

            let derived = earlier.Derived @ experiment.Derived |> List.distinctBy _.Name

            run
                earlier.Root
                budget
                earlier.Simulations
                earlier.Level
                finding.Observed
                { experiment with Rows = Some rows; Derived = derived }
        | [| finding |] ->
            Problem.fail
                $"The measurement is of {Problem.list finding.Space.Names}, but the experiment has {Problem.list experiment.Space.Names}."
        | _ -> Problem.fail "A combination cannot be continued. Continue its measurements, and combine them again."
