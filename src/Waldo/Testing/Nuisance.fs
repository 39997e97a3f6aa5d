namespace Waldo

/// The parameter vectors that stand for some tested values. There are none if the constraints exclude those values.
[<NoEquality; NoComparison>]
type internal Slice =
    {
        Thetas: float[][]
        /// For each, the highest p-value that it can give the test.
        Caps: float[]
        /// Makes one distribution from those at the vectors.
        Combine: Null[] -> Null
        /// Whether the vectors are spread over the whole box, and the worst of them decides.
        IsWorstCase: bool
    }

    /// The vectors that can decide a test at a usual level.
    member this.Relevant: float[][] =
        Array.zip this.Thetas this.Caps |> Array.filter (fun (_, cap) -> cap > 0.05) |> Array.map fst

/// How a test deals with the parameters that it does not test.
[<NoEquality; NoComparison>]
type internal NuisanceRule =
    {
        /// For tested values, each with its data set. It runs on the caller's thread.
        Slices: (Context * float[])[] -> Slice[]
        /// About how many vectors a slice has.
        Width: int
        /// Whether most data sets have critical values of their own.
        FollowsData: bool
        UsesGuide: bool
    }

/// The rules that use the same values of the nuisances for all data. A case is a whole parameter vector that supplies
/// such values.
module internal Nuisance =
    let private place (space: Space) (axes: int[]) (positions: float[]) (theta: float[]) : float[] =
        Target.replace axes (Axes.nearest (Numeric.pick axes space.AxisArray) positions) theta

    let private complete (space: Space) (axes: int[]) (positions: float[][]) : float[][] =
        positions |> Array.map (Target.at space axes) |> Numeric.distinctRows |> fst

    /// Cases spread evenly.
    let evenly (target: Target) : float[][] =
        match target.Free with
        | [||] -> complete target.Space [||] [| [||] |]
        | axes -> complete target.Space axes (Lattice.points (if axes.Length = 1 then 16 else 32) axes.Length)

    let private rule
        (width: int)
        (isWorstCase: bool)
        (combine: Null[] -> Null)
        (pick: float[] -> float[][])
        : NuisanceRule =
        let slice (thetas: float[][]) =
            { Thetas = thetas
              Caps = Array.create thetas.Length 1.0
              Combine = if thetas.Length = 1 then Array.head else combine
              IsWorstCase = isWorstCase }

        { Slices = Array.map (snd >> pick >> slice)
          Width = width
          FollowsData = false
          UsesGuide = false }

    /// For tests that leave nothing free, or whose distribution is taken to be the same throughout a slice.
    let ignored (target: Target) : NuisanceRule =
        let middle = [| Target.at target.Space [||] [||] |]
        rule 1 false Array.head (fun values -> Target.slice target values middle)

    /// The CLs form of a rule (Read, 2002). A deficit that the background can hardly explain either then excludes nothing.
    let overBackground (inner: NuisanceRule) : NuisanceRule =
        let divide (context: Context, _: float[]) (slice: Slice) =
            { slice with
                Caps = slice.Caps |> Array.map (fun cap -> min 1.0 (cap / context.Background))
                Combine = slice.Combine >> Null.capped context.Background 1.0 }

        { inner with
            Slices = (fun asked -> Array.map2 divide asked (inner.Slices asked))
            FollowsData = true }

    /// A rule without the vectors that cannot give a p-value above `least`. Higher p-values stay as they are.
    let above (least: float) (inner: NuisanceRule) : NuisanceRule =
        let spare (slice: Slice) =
            let kept = Array.init slice.Caps.Length id |> Array.filter (fun i -> slice.Caps[i] > least)

            let combine (nulls: Null[]) =
                let all = Array.create slice.Caps.Length (Null.constant 0.0)
                Array.iter2 (Array.set all) kept nulls
                slice.Combine all

            { slice with
                Thetas = Numeric.pick kept slice.Thetas
                Caps = Numeric.pick kept slice.Caps
                Combine = combine }

        if inner.UsesGuide then
            { inner with Slices = inner.Slices >> Array.map spare }
        else
            inner

    /// The highest p-value among the cases.
    let worstCase (target: Target) (cases: float[][]) : NuisanceRule =
        rule cases.Length true Null.worst (fun values -> Target.slice target values cases)

    /// The mean p-value over evenly spread cases.
    let averaged (target: Target) : NuisanceRule =
        let cases = evenly target

        // Cases moved to a constraint's edge would weigh it too much, so they serve only where no other is left.
        rule cases.Length false Null.average (fun values ->
            match Array.choose (target.Place values) cases with
            | [||] -> Target.slice target values cases
            | allowed -> allowed)

    /// A grid with its corners for one or two nuisances. For more, a grid is out of reach: coordinate ascent finds the
    /// highest critical value for each of several tested values and levels, and every such place is kept.
    let worstCases (target: Target) (critical: float -> float[][] -> float[]) : float[][] =
        let space, axes = target.Space, target.Free
        let tested = Array.init space.AxisArray.Length id |> Array.except axes

        let ascend (level: float) (anchor: float[]) =
            let best (candidates: float[][]) (fallback: float[]) =
                match candidates |> Array.filter (fun theta -> Space.allows theta space) with
                | [||] -> fallback
                | allowed -> Array.zip allowed (critical level allowed) |> Array.maxBy snd |> fst

            let starts = evenly target |> Array.map (place space tested anchor)

            (best starts starts[0], Array.append axes axes)
            ||> Array.fold (fun theta axis ->
                best
                    (Numeric.linspace 0.0 1.0 7
                     |> Array.map (fun position -> place space [| axis |] [| position |] theta)
                     |> Array.append [| theta |])
                    theta)
            |> place space tested (Array.create tested.Length 0.5)

        match axes.Length with
        | 0 -> evenly target
        | 1 -> complete space axes (Numeric.mesh [| Numeric.linspace 0.0 1.0 21 |])
        | 2 -> complete space axes (Numeric.mesh (Array.create 2 (Numeric.linspace 0.0 1.0 7)))
        | _ ->
            let anchors =
                Array.append
                    (Lattice.points 12 (max 1 tested.Length) |> Array.map (Array.truncate tested.Length))
                    [| Array.create tested.Length 0.0; Array.create tested.Length 1.0 |]

            let found =
                Array.allPairs [| 0.68; 0.95 |] (Array.distinct anchors)
                |> Cores.map (fun (level, anchor) -> ascend level anchor)

            Array.append found (Numeric.thin 8 (evenly target)) |> Numeric.distinctRows |> fst
