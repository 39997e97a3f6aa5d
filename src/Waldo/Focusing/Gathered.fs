namespace Waldo

/// The rows of a measurement so far, and their summaries. Arrays hold the rows that can be used, in the order in which
/// they came.
[<NoEquality; NoComparison>]
type internal Gathered =
    {
        Experiment: Experiment
        /// The observed data, without its conditions.
        Observed: float[]
        Conditions: float[]
        All: Simulations
        Positions: float[][]
        Data: float[][]
        /// The summaries that need no learning.
        Given: Summary
        /// Their values for each row.
        Numbers: float[][]
        /// The latest network, with the round in which it was trained.
        Network: (Summary * int) option
        /// The learned summaries of the latest model.
        Learned: Summary
    }

/// Keeping simulated rows, and describing them as the observation is described.
module internal Gathered =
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

    /// No rows yet. The observation has its conditions after its data.
    let none (experiment: Experiment) (whole: float[]) : Gathered =
        let observed, conditions = Array.splitAt (whole.Length - experiment.Space.Conditions.Length) whole

        { Experiment = experiment
          Observed = observed
          Conditions = conditions
          All = Simulations("the simulations", Space.names experiment.Space, Layout.columns [ "x" ], [||], [||])
          Positions = [||]
          Data = [||]
          Given = Summaries.none
          Numbers = [||]
          Network = None
          Learned = Summaries.none }

    /// Adds rows that have the layout of those before. The first rows are checked against the observation.
    let add (rows: Simulations) (held: Gathered) : Gathered =
        let space, axes = held.Experiment.Space, held.Experiment.Space.Unknown.AxisArray

        let all, given =
            if held.All.Count = 0 then
                checkObserved held.Observed rows
                rows, Summaries.given rows.Layout held.Observed held.Experiment.Summaries
            else
                Simulations.append held.All rows, held.Given

        let positions, data =
            Array.zip rows.Thetas rows.Rows
            |> Array.filter (fun (theta, _) -> Space.contains theta space && theta[axes.Length ..] = held.Conditions)
            |> Array.choose (fun (theta, row) ->
                conformed rows.Layout held.Observed row
                |> Option.map (fun like -> Axes.toUnit axes (Array.take axes.Length theta), like))
            |> Array.unzip

        let numbers = FirstStage.summariseAll ignore given.Of data

        if
            numbers
            |> Array.exists (fun row -> row.Length <> given.Titles.Length || not (Numeric.allFinite row))
        then
            Problem.fail "Your summaries must be finite, and as many for every data set."

        { held with
            All = all
            Positions = Array.append held.Positions positions
            Data = Array.append held.Data data
            Given = given
            Numbers = Array.append held.Numbers numbers }

    /// All the summaries of some of the rows.
    let numbers (rows: int[]) (held: Gathered) : float[][] =
        Array.map2
            Array.append
            (Numeric.pick rows held.Numbers)
            (FirstStage.summariseAll ignore held.Learned.Of (Numeric.pick rows held.Data))

    /// All the summaries of the observation.
    let seen (held: Gathered) : float[] =
        (Summaries.join [ held.Given; held.Learned ]).Of([| held.Observed |]).[0]

    /// Learns summaries from some rows. A network is trained again every few rounds, and other rows judge it.
    let teach (seed: Seed) (round: int) (isLast: bool) (teachers: int[], judges: int[]) (held: Gathered) : Gathered =
        let layout, axes = held.All.Layout, held.Experiment.Space.Unknown.AxisArray
        let frame = Frame.fit axes (Numeric.pick teachers held.Positions)

        let lesson (rows: int[]) =
            rows |> Array.map (fun row -> Frame.coordinates frame held.Positions[row]), Numeric.pick rows held.Data

        let coordinates, data = lesson teachers

        let projections =
            Summaries.join (Summaries.none :: Summaries.projections layout held.Observed coordinates data)

        let isDue = isLast || held.Network |> Option.forall (fun (_, trained) -> round - trained >= 4)

        let network =
            if isDue && teachers.Length >= Summaries.fewestToLearn then
                Summaries.learned held.Experiment.Control seed layout coordinates data
                |> Summaries.ifAdding (numbers judges { held with Learned = projections }) (lesson judges)
                |> fun summary -> Some(summary, round)
            else
                held.Network

        { held with
            Network = network
            Learned = Summaries.join (projections :: List.map fst (Option.toList network)) }
