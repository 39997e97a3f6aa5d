namespace Waldo

open MathNet.Numerics.Distributions

/// The nuisance rules that follow the data.
module internal Plausible =
    /// The first vector is the best one.
    let private slice (thetas: float[][]) : Slice =
        { Thetas = thetas
          Caps = Array.create thetas.Length 1.0
          Combine = Array.head
          IsWorstCase = false }

    /// A rule that follows the data, and falls back on another for a data set that the guide says nothing of.
    let orElse (fallback: NuisanceRule) (rule: NuisanceRule) : NuisanceRule =
        let isGuided (context: Context, _: float[]) = context.Guide.Length > 0

        { rule with
            Slices = Numeric.either isGuided rule.Slices fallback.Slices }

    /// The distance from the guide's mean, in its standard deviations, beyond which tested values are in no corner's
    /// reach. They drag the best nuisances to the bounds, although the data does not put them there.
    [<Literal>]
    let private CornerReach = 3.5

    /// The share of an axis over which a corner fades.
    [<Literal>]
    let private CornerDepth = 0.06

    /// For a calibration with no real rows where two faces meet, which can be far off there. As far as the data puts
    /// the best vector in such a corner, the conservative worst case over the whole box counts too.
    let waryOfCorners (guide: Guide) (target: Target) (worst: NuisanceRule) (rule: NuisanceRule) : NuisanceRule =
        let cornered (own: Slice) =
            Array.tryHead own.Thetas
            |> Option.fold
                (fun _ best -> pown (max 0.0 (1.0 - Faces.cornerDepth target.Space.AxisArray best / CornerDepth)) 2)
                0.0

        let isInCorner ((context: Context, values: float[]), own: Slice) =
            cornered own > 0.0
            && Conditioning.onSlice guide target context.Guide values
               |> Option.exists (fun found -> sqrt found.Distance < CornerReach)

        let join (own: Slice) (all: Slice) =
            let combine (nulls: Null[]) =
                let near, far = Array.splitAt own.Thetas.Length nulls

                Null.worst
                    [| own.Combine near
                       Null.capped 1.0 (cornered own) (Margins.apply Margins.Conservative (all.Combine far)) |]

            if all.Thetas.Length = 0 then
                own
            else
                { own with
                    Thetas = Array.append own.Thetas all.Thetas
                    Caps = Array.append own.Caps (Array.zeroCreate all.Thetas.Length)
                    Combine = combine }

        let widen (pairs: ((Context * float[]) * Slice)[]) =
            Array.map2 join (Array.map snd pairs) (worst.Slices(Array.map fst pairs))

        { rule with
            Slices = fun asked -> Array.zip asked (rule.Slices asked) |> Numeric.either isInCorner widen (Array.map snd) }

    /// The nuisances at their best values for the data and the tested values.
    let profiled (guide: Guide) (target: Target) : NuisanceRule =
        { Slices =
            Array.map (fun (context, values) ->
                Conditioning.onSlice guide target context.Guide values
                |> Option.map _.Best
                |> Option.toArray
                |> slice)
          Width = 1
          FollowsData = true
          UsesGuide = true }

    /// The share of a test's error rate that is spent on ruling out nuisance values.
    [<Literal>]
    let private Spent = 0.1

    /// Along each ray, vectors are taken where a normal distribution leaves these tails outside. They are closest
    /// together where the usual levels need them.
    let private tails: float[] = [| 0.5; 0.1; 0.035; 0.012; 0.0055; 3e-4; 1e-7 |]

    /// How far each parameter is moved, in its standard deviations, to see what it does to the critical value.
    [<Literal>]
    let private Probe = 2.0

    /// A vector whose p-value cannot exceed this decides no test, even at 6σ.
    [<Literal>]
    let private Negligible = 1e-10

    /// Unit offsets along which the critical value is likely to rise most: up and down its gradient, and with each
    /// parameter going the way that raises it. `nulls` are at the best vector, then up and down each direction.
    let private rays (directions: float[][]) (nulls: Null[]) : float[][] =
        let critical = nulls[0].Quantile 0.9

        let rise (own: Null) =
            own.Tail critical - nulls[0].Tail critical

        let rises = Array.init directions.Length (fun i -> rise nulls[1 + 2 * i], rise nulls[2 + 2 * i])

        let along (weight: float * float -> float) =
            Matrix.apply (Array.transpose directions) (Array.map weight rises) |> Conditioning.unit 1e-12

        if directions.Length = 0 then
            [||]
        else
            let gradient = along (fun (up, down) -> up - down) |> Option.defaultValue directions[0]

            [| gradient
               Array.map (~-) gradient
               yield! along (fun (up, down) -> if up > down then max 0.0 up else min 0.0 -down) |> Option.toArray |]

    /// The highest p-value over the nuisances that the data allows (Berger and Boos, 1994). A vector counts unless the
    /// tests of `everything` reject it, and Bonferroni's inequality divides the error rate between the two tests. So
    /// the rule is valid at every level, if the search along a few rays finds the supremum. `scout` steers that search.
    ///
    /// Among n rows no tail below 1 / n can be seen, so a smaller one rules nothing out. Toys can reach p-values that
    /// low, and there `anywhere`, the rule for the whole box, counts too.
    let bergerBoos
        (guide: Guide)
        (everything: Family)
        (scout: NullSource)
        (anywhere: NuisanceRule option)
        (target: Target)
        : NuisanceRule =
        let floor =
            if anywhere.IsSome then
                min 1.0 (1.0 / (Spent * everything.Source.Rows))
            else
                0.0

        let freedom = float (max 1 (target.Space.AxisArray.Length - target.Axes.Length))

        let radii =
            tails
            |> Array.map (fun tail ->
                sqrt (
                    Search.lastNonNegative 1e-6 (fun t -> 1.0 - ChiSquared.CDF(freedom, max 0.0 t) - tail) freedom 1.0
                ))

        // A last, distant vector is for where the guide is far too sure.
        let ladder = Array.append radii [| 2.0 * Array.last radii |]
        let moved (own: Conditional) (radius: float) (ray: float[]) = own.Moved(Array.map ((*) radius) ray)

        let probes (context: Context, own: Conditional) =
            [| own.Best
               for direction in own.Directions.Value do
                   moved own Probe direction
                   moved own -Probe direction |]
            |> Array.map context.Point

        let candidates (context: Context, own: Conditional) (nulls: Null[]) =
            [| own.Best
               yield! own.Alternatives.Value
               for ray in rays own.Directions.Value nulls do
                   for radius in ladder do
                       moved own radius ray |]
            |> Numeric.distinctRows
            |> fst
            |> Array.map (fun theta -> context, theta)

        let allowance (asked: (Context * float[])[]) =
            let statistics =
                everything.Evaluator.Values
                    (asked |> Array.map (fun (context, _) -> context.Guide))
                    (Array.map snd asked)

            (Family.resolve everything asked, statistics)
            ||> Array.map2 (fun (_, own) statistic ->
                own |> Option.fold (fun _ found -> Numeric.clamp floor 1.0 (found.Tail statistic / Spent)) 0.0)

        // The best vector always counts, so no tested value is rejected by the guide alone.
        let weighted (asked: (Context * float[])[]) (caps: float[]) (others: float[][]) =
            let thetas, kept =
                Array.zip (Array.map snd asked) (Array.updateAt 0 1.0 caps)
                |> fun near -> Array.append near (others |> Array.map (fun theta -> theta, floor))
                |> Array.filter (fun (_, cap) -> cap > Negligible)
                |> Array.unzip

            { slice thetas with
                Caps = kept
                Combine = Array.map2 (Null.capped (1.0 - Spent)) kept >> Null.worst }

        let search (present: (Context * Conditional)[]) =
            let tried = Array.map2 candidates present (Numeric.jointly scout.At (Array.map probes present))

            let others (context: Context, found: Conditional) =
                anywhere
                |> Option.fold (fun _ rule -> (rule.Slices [| context, target.ValuesOf found.Best |]).[0].Thetas) [||]

            Array.map3 weighted tried (Numeric.jointly allowance tried) (Array.map others present)

        let slices (asked: (Context * float[])[]) =
            asked
            |> Array.map (fun (context, values) ->
                Conditioning.onSlice guide target context.Guide values |> Option.map (fun own -> context, own))
            |> Numeric.either Option.isSome (Array.choose id >> search) (Array.map (fun _ -> slice [||]))

        { Slices = slices
          Width = 1 + 3 * ladder.Length
          FollowsData = true
          UsesGuide = true }
