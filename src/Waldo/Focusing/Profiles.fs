namespace Waldo

open System
open System.Collections.Concurrent

/// The last forward model with the observation: all that a measurement's answers come from.
[<NoEquality; NoComparison>]
type internal Focused =
    {
        Terrain: Terrain
        Reading: float[]
        /// Points all over the region, with their heights.
        Cloud: Summit[]
        /// The separate peaks, highest first.
        Peaks: Summit[]
        /// The most toys of each test.
        Toys: int
    }

    member this.Best: Summit = this.Peaks[0]

/// Which way a test rejects.
[<RequireQualifiedAccess>]
type internal Side =
    | Both
    /// Values that are too high, for an upper limit.
    | High
    | Low

/// The tests of one target by its profile likelihood ratio. Toys come from the forward model at the tested values and
/// the best of the other parameters, with the noise of real rows. Those that were run are remembered.
[<Sealed>]
type internal ProfileTests(found: Focused, target: Target) =
    /// Beyond the toy of this rank, a tail is continued as a normal one.
    static let lastRank = 10

    let terrain, axes = found.Terrain, found.Terrain.Space.AxisArray

    let tested (position: float[]) =
        Axes.toUnit target.Axes (target.ValuesOf(Axes.nearest axes position))

    let places = found.Cloud |> Array.map (_.Position >> tested)
    let spans = Cloud.widths target.Axes places

    let gap (i: int) (a: float) (b: float) =
        if target.Axes[i].IsPeriodic then Math.IEEERemainder(a - b, 1.0) else a - b

    let slices = ConcurrentDictionary<float[], Summit[]> Numeric.rowComparer
    let nulls = ConcurrentDictionary<float[], float[]> Numeric.rowComparer

    /// The observation's peaks among the vectors with some tested values. There are none if no vector has them.
    let search (values: float[]) =
        let wanted, tether = Axes.toUnit target.Axes values, Climb.tether target values

        let distance (point: int) =
            Array.sum (Array.mapi (fun i u -> pown (gap i u wanted[i] / spans[i]) 2) places[point])

        let near =
            Array.init places.Length id
            |> Array.sortBy distance
            |> Array.truncate 12
            |> Array.map (Array.get found.Cloud)

        Array.concat [ found.Peaks; Array.truncate 1 near; near |> Array.sortByDescending _.Height |> Array.truncate 3 ]
        |> Array.choose (_.Position >> Climb.onto terrain target values found.Reading)
        |> Array.map (Climb.toTop terrain tether found.Reading)
        |> Peaks.distinct terrain found.Reading

    /// The root of twice the fall from a reading's best fit to its best with the tested values, with the sign of the
    /// estimate less the first of those.
    let root (values: float[]) (held: Summit) (best: Summit) =
        let side =
            if values.Length = 0 then
                1.0
            else
                gap 0 (tested best.Position).[0] (target.Axes[0].ToUnit values[0])

        Math.CopySign(sqrt (2.0 * max 0.0 (best.Height - held.Height)), side)

    member _.Target: Target = target

    member _.Places: float[][] = places

    member _.Slice(values: float[]) : Summit[] = slices.GetOrAdd(values, search)

    /// The observation's signed root. It is infinite where no vector has the values.
    member this.Root(values: float[]) : float =
        root
            values
            (Array.tryHead (this.Slice values) |> Option.defaultValue { found.Best with Height = -infinity })
            found.Best

    /// The signed root of any reading, which was drawn near a position.
    member this.RootOf(values: float[], reading: float[]) : float =
        let highest (tether: Tether) (starts: Summit[]) =
            starts |> Array.map (_.Position >> Climb.toTop terrain tether reading) |> Array.maxBy _.Height

        let held = highest (Climb.tether target values) (this.Slice values)

        root
            values
            held
            (highest
                Climb.free
                (if found.Peaks.Length = 1 then
                     [| held |]
                 else
                     Array.append [| held |] found.Peaks))

    /// The signed roots for some tested values, ascending, of toys that are drawn where other values are true.
    member this.Toys(values: float[], truth: float[], ?times: int) : float[] =
        let count = found.Toys * defaultArg times 1

        let run _ =
            let position = (this.Slice truth).[0].Position
            let draw, noise = terrain.Model.Draw position, terrain.Model.Noise position count
            this.Slice values |> ignore

            Cores.chunks 32 noise.Length (fun start length ->
                Array.init length (fun i -> this.RootOf(values, draw noise[start + i])))
            |> Numeric.sorted

        // Nothing was simulated so far out, so the toys of the best fit stand in.
        let best = target.ValuesOf(Axes.nearest axes found.Best.Position)

        if values = truth && values <> best && abs (this.Root values) > ProfileTests.Trusted then
            this.Toys(best, best)
        else
            nulls.GetOrAdd(Array.concat [ values; truth; [| float count |] ], run)

    /// The root beyond which values lie too far from the simulations for their model to describe them.
    static member Trusted: float = 5.0

    /// The mean reading where some values are true, whose fit is the median one.
    member this.Typical(truth: float[]) : float[] =
        let position = (this.Slice truth).[0].Position

        Array.map (terrain.Model.Draw position) (terrain.Model.Noise position found.Toys)
        |> Array.transpose
        |> Array.map Array.average

    /// The largest root that the two-sided test of some values accepts.
    member this.Critical(level: float, values: float[]) : float =
        let toys = this.Toys(values, values)

        let excess (root: float) =
            max (Numeric.normalCdf -root) (ProfileTests.Tail(Side.Both, toys, root)) - (1.0 - level)

        Search.boundary 1e-4 excess (0.0, level) (100.0, level - 1.0)

    /// Roots this close are the same, to within a climb's precision.
    static member Tie: float = 2e-3

    /// The statistic by which a test rejects, from a signed root.
    static member Statistic(side: Side, root: float) : float =
        match side with
        | Side.Both -> abs root
        | Side.High -> -root
        | Side.Low -> root

    /// The chance that toys reject at least as strongly as a signed root does. Ties count.
    static member Tail(side: Side, toys: float[], root: float) : float =
        let ascending, statistic =
            toys |> Array.map (fun toy -> ProfileTests.Statistic(side, toy)) |> Numeric.sorted,
            ProfileTests.Statistic(side, root)

        let count, rank = float toys.Length, min lastRank ((toys.Length + 3) / 4)
        let beyond = toys.Length - Numeric.countBelow ascending (statistic - ProfileTests.Tie)

        if beyond >= rank then
            float (1 + beyond) / (count + 1.0)
        else
            let last, chance = ascending[toys.Length - rank], float rank / (count + 1.0)
            let score = Null.score (if side.IsBoth then 0.5 * chance else chance)

            chance * Numeric.normalCdf -(score + (statistic - last) * score / max score last)
            / Numeric.normalCdf -score

    /// The p-value of some tested values. It is never below what a normal tail on one side gives: where the data says
    /// little, a small fall is the model's own noise, however rare toys make it seem.
    member this.PValue(side: Side, values: float[]) : float =
        match this.Root values with
        | root when not (Double.IsFinite root) -> 0.0
        | root -> max (Numeric.normalCdf -(abs root)) (ProfileTests.Tail(side, this.Toys(values, values), root))

    /// CLs at a value, for a data set whose signed root there is the given one (Read, 2002). The tail with a signal is a
    /// twentieth of the other at a usual limit, so it may have several times the toys.
    member this.Cls(value: float, root: float, times: int) : float =
        let tail (truth: float) (times: int) =
            ProfileTests.Tail(Side.High, this.Toys([| value |], [| truth |], times), root)

        if Double.IsFinite root then
            min 1.0 (tail value times / max 1e-300 (tail target.Axes[0].NoSignal 1))
        else
            0.0

    /// CLs of the observation.
    member this.ObservedCls(value: float) : float =
        this.Cls(value, this.Root [| value |], 4)
