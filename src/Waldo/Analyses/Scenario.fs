namespace Waldo

open System

/// Where the data sets of a scenario come from.
[<NoEquality; NoComparison>]
type internal Supply =
    | Fresh of Simulator
    | Stored of Simulations

/// An assumed truth, such as no signal, with a way to get data sets that it could give.
[<NoEquality; NoComparison>]
type Scenario =
    internal
        { Supply: Supply
          Stated: (string * float) list
          Seed: Seed }

    /// The stated values.
    override this.ToString() : string =
        $"scenario with {Space.describe (List.map fst this.Stated) (this.Stated |> Seq.map snd |> Array.ofSeq)}"

/// Describing scenarios. Unless it is given a value, a parameter of interest is at no signal (0, or else its lower bound),
/// a measured nuisance at its measurement, and a searched axis in its middle.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Scenario =
    /// The data sets that are simulated, which put the ends of a 2σ band within a tenth of a σ.
    [<Literal>]
    let private DataSets = 1000

    /// The fewest stored rows at the truth itself that are enough, and the nearest that are taken otherwise.
    [<Literal>]
    let private FewestExact = 200

    [<Literal>]
    let private Nearest = 400

    /// From a thousand fresh simulations. Every other nuisance and condition needs a value.
    let ofSimulator (simulator: Simulator) : Scenario =
        { Supply = Fresh simulator; Stated = []; Seed = Seed.ofInt 1 }

    /// From stored simulations at the truth or, failing those, the nearest to it. Axes without a value may have any.
    let ofSimulations (rows: Simulations) : Scenario =
        { Supply = Stored rows; Stated = []; Seed = Seed.ofInt 1 }

    /// States the true value of a parameter or a condition.
    let withValue (name: string) (value: float) (scenario: Scenario) : Scenario =
        { scenario with Stated = scenario.Stated @ [ (name, value) ] }

    /// Sets the seed of the simulations, and of the measurements of nuisances. The default is 1.
    let withSeed (seed: Seed) (scenario: Scenario) : Scenario = { scenario with Seed = seed }

    /// The value on each axis. NaN where it may be any.
    let internal truth (space: Space) (scenario: Scenario) : float[] =
        let usual (axis: Axis) =
            match axis.Form.Role, axis.Auxiliary with
            | Role.Interest, _ -> axis.NoSignal
            | Role.Searched, _ -> axis.Nearest 0.5
            | _, measured -> measured |> Option.fold (fun _ own -> own.Nominal) nan

        let theta = Array.map usual space.AxisArray

        for name, value in scenario.Stated do
            let place = Space.indexOf name space

            if not (space.AxisArray[place].Holds value) then
                Problem.fail
                    $"The scenario has {name} = {Problem.number value}, but the model has {space.AxisArray[place]}."

            theta[place] <- value

        theta

    let private nearest
        (space: Space)
        (theta: float[])
        (given: Simulations)
        (layout: Layout)
        : Simulations * Warning list =
        let rows, axes = Alignment.simulations space layout given, space.AxisArray
        let kept, dropped = Screening.usable "scenario" true space rows
        Screening.requireRows "a scenario" FewestExact rows (kept, dropped)

        // Without a signal, a row serves every value of the searched axes.
        let isBackground = Space.interest space |> Array.forall (fun i -> theta[i] = axes[i].NoSignal)
        let isFree (i: int) = isBackground && axes[i].IsSearched

        let stated =
            Array.init axes.Length id |> Array.filter (fun i -> not (Double.IsNaN theta[i] || isFree i))

        let gap (row: int) (i: int) =
            let own = abs (axes[i].ToUnit rows.Thetas[row].[i] - axes[i].ToUnit theta[i])
            if axes[i].IsPeriodic then min own (1.0 - own) else own

        let distance (row: int) =
            stated |> Array.sumBy (fun i -> pown (gap row i) 2)

        let exact = kept |> Array.filter (fun row -> distance row < 1e-12)

        let chosen =
            if exact.Length >= FewestExact then
                Numeric.thin DataSets exact
            else
                Array.sortBy distance kept |> Array.truncate Nearest

        let picked = Simulations.pick chosen rows

        let span (i: int) =
            let values = Numeric.column i picked.Thetas
            $"{axes[i].Name} from {axes[i].Text(Array.min values)} to {axes[i].Text(Array.max values)}"

        let moved =
            picked.Thetas |> Array.map (Array.mapi (fun i value -> if isFree i then theta[i] else value))

        Simulations(rows.Source, Space.names space, layout, moved, picked.Rows),
        [ if exact.Length < FewestExact then
              Warning(
                  Faults.NearbyRows,
                  $"{rows.Source} has too few rows at the assumed truth, so the nearest {chosen.Length} stand for it. They have {Problem.list (Seq.map span stated)}. If that is too wide, simulate at the truth itself."
              ) ]

    /// How far stored rows may lie from the assumed truth, as a share of the scatter of their estimates. It moves a band
    /// by about as much of a σ.
    [<Literal>]
    let private MostOffset = 0.4

    /// Refuses rows that are so far from the truth in a tested parameter that they would describe another.
    let private checkNearness (model: Model) (theta: float[]) (rows: Simulations) (observations: Observation[]) : unit =
        let family = model.Learned

        let estimates =
            observations
            |> Array.choose (fun observation -> Array.tryHead (family.Evaluator.Starts observation.Summary.Value))

        let wanted, values = family.Target.ValuesOf theta, Array.map family.Target.ValuesOf rows.Thetas

        for i, axis in Array.indexed family.Axes do
            let offset = sqrt (values |> Array.averageBy (fun value -> pown (value[i] - wanted[i]) 2))

            if
                estimates.Length > 0
                && offset > MostOffset * snd (Numeric.meanAndDeviation (Numeric.column i estimates))
            then
                [ Warning(
                      Faults.NearbyRows,
                      $"{rows.Source} has too few rows near {axis.Name} = {axis.Text wanted[i]}: the nearest {rows.Count} lie about {offset:G2} from it, which the data can tell apart. Simulate at that value itself."
                  ) ]
                |> Faults.refuse "Model" model.View.Allowed
                |> ignore

    /// The scenario's data sets that a model can answer, ready to be put in order.
    let internal dataSets (model: Model) (scenario: Scenario) : Observation[] * Warning list =
        let space, theta, seed = model.Space, truth model.Space scenario, Streams.Query.scenario scenario.Seed

        let all, nearby, warnings =
            match scenario.Supply with
            | Stored rows ->
                let near, doubts = nearest space theta rows model.Layout
                Auxiliaries.simulated seed space near.Thetas near.Rows, [ near ], doubts
            | Fresh simulator ->
                for axis, value in Array.zip space.AxisArray theta do
                    if Double.IsNaN value then
                        Problem.fail
                            $"The scenario needs a true value of '{axis.Name}'. Give it with Scenario.withValue (--truth)."

                if not (Space.contains theta space) then
                    Problem.fail $"The constraints exclude the scenario, {Axes.describe space.AxisArray theta}."

                Simulator.runAt seed space (Array.create DataSets theta) simulator |> Observation.repeats seed model,
                [],
                []

        match Observation.withoutBackground model all |> Array.filter _.Summary.IsSome with
        | few when few.Length < FewestExact / 2 ->
            Problem.fail $"Only {few.Length} of the scenario's data sets can be answered, which is too few for a band."
        | sound ->
            for rows in nearby do
                checkNearness model theta rows sound

            sound, warnings
