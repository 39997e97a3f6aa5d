namespace Waldo

/// What a family of tests is about. Tested values stand for a slice of the space: every allowed parameter vector that
/// has them.
[<NoEquality; NoComparison>]
type internal Target =
    {
        /// That of the parameters, without conditions.
        Space: Space
        /// The axes of the tested values.
        Axes: Axis[]
        /// The tested values of a whole parameter vector.
        ValuesOf: float[] -> float[]
        /// The places of the parameters that vary within a slice.
        Free: int[]
        /// The vector that has the given tested values and is otherwise like the given one, if that is allowed.
        Place: float[] -> float[] -> float[] option
        /// Some allowed vector of a slice, unless it is empty.
        Anchor: float[] -> float[] option
    }

module internal Target =
    /// The number of evenly spread vectors that are tried against a constraint that is only a function.
    [<Literal>]
    let private Trials = 2048

    /// The most free parameters whose corners are all tried.
    [<Literal>]
    let private MostCornered = 8

    /// Sweeps of alternating projections. They converge geometrically unless the slice is all but empty.
    [<Literal>]
    let private Sweeps = 500

    /// Halvings of the way to a constraint's edge, which end within 10⁻³ of it.
    [<Literal>]
    let private Halvings = 10

    /// A copy of a vector, with other values at some places.
    let replace (places: int[]) (values: float[]) (theta: float[]) : float[] =
        let result = Array.copy theta
        places |> Array.iteri (fun i place -> result[place] <- values[i])
        result

    /// The vector at the middle of the box, except for the given positions along some axes.
    let at (space: Space) (places: int[]) (position: float[]) : float[] =
        Array.create space.AxisArray.Length 0.5 |> replace places position |> Axes.nearest space.AxisArray

    let private linear (space: Space) : (float[] * float) list =
        space.Constraints
        |> List.choose (function
            | Linear(weights, limit) -> Some(weights, limit)
            | Named _ -> None)

    /// Moves the free values towards the linear constraints by projecting onto each in turn, a little past its edge
    /// (Agmon, "The relaxation method for linear inequalities", 1954).
    let private relax (space: Space) (free: int[]) (start: float[]) : float[] =
        let theta, axes = Array.copy start, space.AxisArray
        let mutable sweeps = 0

        while sweeps < Sweeps && not (Space.allows theta space) do
            sweeps <- sweeps + 1

            for weights, limit in linear space do
                let excess = Numeric.dot weights theta - limit

                let reach (i: int) =
                    weights[i] * pown (axes[i].Upper - axes[i].Lower) 2

                let movable =
                    free
                    |> Array.filter (fun i -> theta[i] <> (if weights[i] > 0.0 then axes[i].Lower else axes[i].Upper))

                let length = movable |> Array.sumBy (fun i -> weights[i] * reach i)

                if excess > 0.0 && length > 0.0 then
                    for i in movable do
                        theta[i] <-
                            Numeric.clamp axes[i].Lower axes[i].Upper (theta[i] - 1.5 * excess * reach i / length)

        free |> Array.iter (fun i -> theta[i] <- axes[i].Nearest(axes[i].ToUnit theta[i]))
        theta

    /// Vectors from which a slice's allowed part is looked for: the middle, the corner that suits each linear
    /// constraint best, every corner if there are few, and an even spread.
    let candidates (space: Space) (free: int[]) : float[][] =
        [| yield Array.create free.Length 0.5
           for weights, _ in linear space -> free |> Array.map (fun i -> if weights[i] > 0.0 then 0.0 else 1.0)
           if free.Length <= MostCornered then
               yield! Numeric.mesh (Array.create free.Length [| 0.0; 1.0 |])
           else
               yield! [ Array.create free.Length 0.0; Array.create free.Length 1.0 ]
           yield! Lattice.points Trials free.Length |]
        |> Array.map (at space free)

    /// The target that tests some of the parameters, and leaves the rest free.
    let ofParameters (whole: Space) (tested: int[]) : Target =
        let space = whole.Unknown
        let axes = Numeric.pick tested space.AxisArray
        let put (values: float[]) = replace tested (Axes.wrap axes values)
        let free = Array.init space.AxisArray.Length id |> Array.except tested
        let middle, trials = at space [||] [||], lazy (candidates space free)

        let anchor (values: float[]) =
            seq {
                put values middle

                if free.Length > 0 then
                    relax space free (put values middle)
                    yield! trials.Value |> Seq.map (put values)
            }
            |> Seq.tryFind (fun theta -> Space.allows theta space)

        { Space = space
          Axes = axes
          ValuesOf = Numeric.pick tested
          Free = free
          Place = fun values -> put values >> Some >> Option.filter (fun theta -> Space.allows theta space)
          Anchor = anchor }

    /// Newton's steps towards a slice of a function. They converge in a few unless a bound is in the way.
    [<Literal>]
    let private Steps = 30

    /// Moves a vector along a function's gradient in the unit cube, until the function has the given value.
    let private reach
        (space: Space)
        (axis: Axis)
        (quantity: float[] -> float)
        (value: float)
        (start: float[])
        : float[] option =
        let axes, wanted = space.AxisArray, axis.ToUnit value

        let gap (position: float[]) =
            wanted - axis.ToUnit(quantity (Axes.nearest axes position))

        let rec step (position: float[]) (left: int) =
            let here = gap position

            let slope (i: int) (u: float) =
                let by = if u > 0.5 then -1e-6 else 1e-6

                let own =
                    if axes[i].Coordinate.IsContinuous then
                        (here - gap (Array.updateAt i (u + by) position)) / by
                    else
                        0.0

                if (u <= 0.0 && own * here < 0.0) || (u >= 1.0 && own * here > 0.0) then
                    0.0
                else
                    own

            if abs here < 1e-9 then
                Some(Axes.nearest axes position)
            else
                let slopes = Array.mapi slope position
                let length = Numeric.dot slopes slopes

                if left > 0 && length > 0.0 then
                    step
                        (Array.map2 (fun u own -> Numeric.clamp 0.0 1.0 (u + here * own / length)) position slopes)
                        (left - 1)
                else
                    None

        step (Axes.toUnit axes start) Steps

    /// The target that tests a function of all the parameters, whose values lie on `axis`.
    let ofQuantity (whole: Space) (axis: Axis) (quantity: float[] -> float) : Target =
        let space = whole.Unknown
        let all = Array.init space.AxisArray.Length id

        let place (values: float[]) (theta: float[]) =
            reach space axis quantity values[0] theta |> Option.filter (fun own -> Space.allows own space)

        let known =
            lazy
                (candidates space all
                 |> Array.filter (fun theta -> Space.allows theta space)
                 |> Array.map (fun theta -> quantity theta, theta))

        { Space = space
          Axes = [| axis |]
          ValuesOf = fun theta -> [| quantity (Array.truncate all.Length theta) |]
          Free = all
          Place = place
          Anchor =
            fun values ->
                known.Value
                |> Seq.sortBy (fun (own, _) -> abs (own - values[0]))
                |> Seq.truncate 8
                |> Seq.tryPick (snd >> place values) }

    /// The vector of a slice that is furthest along the way from one in it to one that cannot be placed there.
    let edge (target: Target) (values: float[]) (inside: float[]) (outside: float[]) : float[] =
        let axes = target.Space.AxisArray
        let from, towards = Axes.toUnit axes inside, Axes.toUnit axes outside

        let halve (best: float[], low: float, high: float) (_: int) =
            let share = 0.5 * (low + high)

            match
                Array.map2 (fun a b -> a + share * (b - a)) from towards |> Axes.nearest axes |> target.Place values
            with
            | Some theta -> theta, share, high
            | None -> best, low, share

        let best, _, _ = Seq.fold halve (inside, 0.0, 1.0) (seq { 1..Halvings })
        best

    /// The vectors of a slice that stand for the given ones. One that the constraints exclude is replaced by a vector
    /// on their edge, so the result is empty only if the slice is.
    let slice (target: Target) (values: float[]) (thetas: float[][]) : float[][] =
        let placed = Array.map (target.Place values) thetas

        if Array.forall Option.isSome placed then
            Array.choose id placed
        else
            match target.Anchor values |> Option.orElse (Array.tryPick id placed) with
            | None -> [||]
            | Some anchor ->
                Array.map2
                    (fun own theta -> own |> Option.defaultWith (fun () -> edge target values anchor theta))
                    placed
                    thetas
                |> Numeric.distinctRows
                |> fst
