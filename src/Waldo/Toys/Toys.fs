namespace Waldo

open System.Threading

/// How a model runs the simulator when it is asked something. A toy is one simulation at a tested point.
[<NoEquality; NoComparison>]
type Toys =
    internal
        {
            Simulator: Simulator
            /// None leaves the number to the question.
            Count: int option
            Accuracy: float option
            /// The most simulations in all, and those that a model has run so far.
            Cap: int64 option
            Spent: int64 ref
            Seed: Seed
            Control: Control
        }

    /// The simulator and the seed.
    override this.ToString() : string =
        $"toys from a {this.Simulator}, {this.Seed}"

/// Planning toys, for Model.guaranteed.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Toys =
    /// Toys from a simulator that takes all of a model's parameters, in its order. The defaults are 9,999 for each
    /// tested point, at most a million for a significance, and the seed 1.
    let create (simulator: Simulator) : Toys =
        { Simulator = simulator
          Count = None
          Accuracy = None
          Cap = None
          Spent = ref 0L
          Seed = Seed.ofInt 1
          Control = Control.silent }

    /// Sets the number of simulations for each tested point. Any number gives valid tests; more give steadier ends.
    let withSimulations (count: int) (toys: Toys) : Toys =
        Problem.checkPositive "The number of simulations" count
        { toys with Count = Some count }

    /// Asks for enough simulations to bring the Monte Carlo error of an interval's ends down to this share of its
    /// length, such as 0.002. The number follows from the level, for a bell-shaped confidence curve. That for CLs also
    /// grows with the depth of a deficit.
    let withAccuracy (share: float) (toys: Toys) : Toys =
        if not (share > 0.0 && share < 1.0) then
            Problem.fail
                $"The accuracy must be a share of the interval's length, such as 0.002, but it is {Problem.number share}."

        { toys with Accuracy = Some share }

    /// Caps the simulations that a guaranteed model runs in all. Unless their number for each point is set, that is
    /// lowered until one result fits. A query that would pass the cap stops with an error before it does.
    let withMaxSimulations (cap: int64) (toys: Toys) : Toys =
        if cap < 1L then
            Problem.fail $"The most simulations must be at least 1, but it is {cap}."

        { toys with Cap = Some cap }

    /// Sets the seed, on which alone the results depend.
    let withSeed (seed: Seed) (toys: Toys) : Toys = { toys with Seed = seed }

    /// Reports what each query is about to cost, and then the progress of each round of simulations.
    let withProgress (report: Progress -> unit) (toys: Toys) : Toys =
        { toys with Control = { toys.Control with Report = report } }

    /// Lets queries be cancelled, upon which they throw OperationCanceledException.
    let withCancellation (token: CancellationToken) (toys: Toys) : Toys =
        { toys with Control = { toys.Control with Token = token } }

    /// The most toys for each point of a test or a set, which keep their statistics in memory.
    [<Literal>]
    let private MostKept = 20_000_000

    /// The toys for each point, if the user set none: the usual number, or as many as leave half of the cap to spare.
    /// `cost` is the simulations that a query takes for each.
    let private affordable (usual: int) (cost: float) (toys: Toys) : int =
        match toys.Count, toys.Cap with
        | Some count, _ -> count
        | None, Some cap -> max 1 (int (min (float usual) (0.5 * float cap / cost)))
        | None, None -> usual

    /// The chance of a deficit under no signal, rounded down to one of a few values. That of most data is a quarter.
    let internal depth (background: float) : float =
        min 0.25 (2.0 ** floor (System.Math.Log2 background))

    /// The toys for each point. Their number must not depend on the data, or the test's size would. For CLs it may
    /// depend on the `depth`, since it changes only for data that is tested at under a quarter of the error rate.
    let internal count (cost: float) (level: float option) (depth: float option) (toys: Toys) : int =
        let needed (share: float) =
            match level, depth with
            | Some level, None ->
                let z = Numeric.normalQuantile (0.5 + 0.5 * level)
                let slope = 2.0 * exp (-0.5 * z * z) / MathNet.Numerics.Constants.Sqrt2Pi
                level * (1.0 - level) / pown (share * 2.0 * z * slope) 2
            // The logarithm of CLs falls at least in proportion to the signal, and both its tails are counts.
            | Some level, Some chance -> 1.0 / ((1.0 - level) * chance * pown (share * log (1.0 - level)) 2)
            | None, Some chance -> 1.0 / (chance * share * share)
            | None, None -> 9999.0

        let wanted =
            match toys.Accuracy with
            | Some share -> max (ceil (needed share)) (float (defaultArg toys.Count 999))
            | None -> float (affordable 9999 cost toys)

        if wanted > float MostKept then
            Problem.fail
                $"Tests and sets keep their simulations, so they take at most {Problem.count MostKept} for each point, but {Problem.number wanted} are asked for. A significance takes any number."

        int wanted

    /// The most toys for a significance.
    let internal budget (cost: float) (toys: Toys) : int = affordable 1_000_000 cost toys

    /// The calibration rows that are simulated again, to check the simulator.
    let internal auditioned (toys: Toys) : int =
        let usual = System.Math.Clamp(defaultArg toys.Count 9999, 500, 2000)
        toys.Cap |> Option.fold (fun rows cap -> int (min (int64 rows) (max 200L (cap / 10L)))) usual

    /// Stops a query that needs more simulations than the cap leaves.
    let internal checkCap (toys: Toys) (more: int64) : unit =
        for cap in Option.toList toys.Cap do
            if toys.Spent.Value + more > cap then
                Problem.fail
                    $"This needs at least {more:N0} more simulations, but {toys.Spent.Value:N0} of the {cap:N0} allowed are spent. Raise Toys.withMaxSimulations (--max-simulations), lower Toys.withSimulations (--simulations) or, with nuisances, use Model.profiled (--profiled)."
