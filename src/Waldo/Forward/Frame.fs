namespace Waldo

open System
open MathNet.Numerics.LinearAlgebra

/// One number that a position gives, before it is centred and turned.
[<RequireQualifiedAccess>]
type internal Input =
    | Plain of axis: int
    /// The way round a circle from a place on it.
    | Arc of axis: int * middle: float
    /// The cosine of the position on a circle, less so many turns.
    | Wave of axis: int * turn: float
    /// 1 for one label, which lies at a position, and 0 for the others.
    | Label of axis: int * position: float

    member this.Axis: int =
        match this with
        | Plain axis
        | Arc(axis, _)
        | Wave(axis, _)
        | Label(axis, _) -> axis

/// The coordinates of one piece of a region, in which its points have mean 0 and variance 1 and are little correlated.
[<NoEquality; NoComparison>]
type internal Frame =
    {
        Inputs: Input[]
        Centre: float[]
        /// Each coordinate's weights on the inputs, by their places.
        Weights: (int * float)[][]
        /// How far each coordinate reaches, with a margin. Beyond that nothing was simulated.
        Low: float[]
        High: float[]
    }

module internal Frame =
    let private read (position: float[]) (input: Input) : float =
        match input with
        | Input.Plain axis -> position[axis]
        | Input.Arc(axis, middle) -> let offset = position[axis] - middle in offset - Math.Round offset
        | Input.Wave(axis, turn) -> cos (2.0 * Math.PI * (position[axis] - turn))
        | Input.Label(axis, label) -> if abs (position[axis] - label) < 1e-6 then 1.0 else 0.0

    /// The slope of an input along its axis.
    let slope (position: float[]) (input: Input) : float =
        match input with
        | Input.Plain _
        | Input.Arc _ -> 1.0
        | Input.Wave(axis, turn) -> -2.0 * Math.PI * sin (2.0 * Math.PI * (position[axis] - turn))
        | Input.Label _ -> 0.0

    let coordinates (frame: Frame) (position: float[]) : float[] =
        let inputs = Array.mapi (fun i input -> read position input - frame.Centre[i]) frame.Inputs
        let results = Array.zeroCreate frame.Weights.Length

        for k in 0 .. results.Length - 1 do
            for place, weight in frame.Weights[k] do
                results[k] <- results[k] + weight * inputs[place]

        results

    /// The middle of the part of a circle that some positions fill, and the share that they leave empty.
    let arc (positions: float[]) : float * float =
        let sorted = positions |> Array.map (fun u -> u - floor u) |> Numeric.sorted

        let before, after =
            Array.append sorted [| sorted[0] + 1.0 |] |> Array.pairwise |> Array.maxBy (fun (a, b) -> b - a)

        (0.5 * (before + after) + 0.5) % 1.0, after - before

    let private inputsOf (points: float[][]) (place: int) (axis: Axis) : Input[] =
        if axis.IsPeriodic then
            match arc (Numeric.column place points) with
            | middle, gap when gap > 0.3 -> [| Input.Arc(place, middle) |]
            | _ -> [| Input.Wave(place, 0.0); Input.Wave(place, 0.25) |]
        elif axis.Categories.IsEmpty then
            [| Input.Plain place |]
        else
            axis.Coordinate.Nodes(0.0, 1.0, 0) |> Array.map (fun label -> Input.Label(place, label))

    /// Inputs are turned together only if they are correlated this strongly. The others keep their own directions, in
    /// which few terms describe many parameters.
    [<Literal>]
    let private Linked = 0.4

    /// The share of a coordinate's range that is added on each side.
    [<Literal>]
    let private Margin = 0.15

    /// The frame of some positions.
    let fit (axes: Axis[]) (points: float[][]) : Frame =
        let inputs = axes |> Array.mapi (inputsOf points) |> Array.concat

        let centre, covariance =
            Matrix.moments (points |> Array.map (fun point -> Array.map (read point) inputs))

        let turns (i: int) =
            axes[inputs[i].Axis].Coordinate.IsContinuous && axes[inputs[i].Axis].Auxiliary.IsNone

        let isLinked (i: int) (j: int) =
            turns i && turns j && abs covariance[i].[j] > Linked * sqrt (covariance[i][i] * covariance[j][j])

        let join (groups: int list list) (input: int) =
            let linked, apart = groups |> List.partition (List.exists (isLinked input))
            (input :: List.concat linked) :: apart

        let principal (group: int[]) =
            let found =
                CreateMatrix.Dense(group.Length, group.Length, (fun i j -> covariance[group[i]][group[j]])).Evd
                    Symmetricity.Symmetric

            // A discrete input that never changes gets a scale at which any change lies far outside.
            let least = if turns group[0] then 1e-20 else 1e-6

            Array.init group.Length (fun k ->
                group
                |> Array.mapi (fun i place ->
                    place, found.EigenVectors[i, k] / sqrt (max least found.EigenValues[k].Real)))

        let frame =
            { Inputs = inputs
              Centre = centre
              Weights =
                List.fold join [] [ 0 .. inputs.Length - 1 ]
                |> List.rev
                |> Array.ofList
                |> Array.collect (Array.ofList >> principal)
              Low = [||]
              High = [||] }

        let columns = Array.map (coordinates frame) points |> Array.transpose

        let margin (column: float[]) =
            1e-3 + Margin * (Array.max column - Array.min column)

        { frame with
            Low = columns |> Array.map (fun column -> Array.min column - margin column)
            High = columns |> Array.map (fun column -> Array.max column + margin column) }

    /// Which of some frames a position belongs to, with its coordinates there.
    let nearest (frames: Frame[]) (position: float[]) : struct (int * float[]) =
        let mutable best, found = 0, coordinates frames[0] position

        for i in 1 .. frames.Length - 1 do
            let other = coordinates frames[i] position

            if Numeric.dot other other < Numeric.dot found found then
                best <- i
                found <- other

        struct (best, found)

    /// The share of their range that points must leave empty to be two pieces: more if one side has few of them.
    let private gapForMany, gapForFew = 0.12, 0.35

    /// Divides points at their clearest gap along a continuous coordinate or input, if they have one.
    let private halves (axes: Axis[]) (points: float[][]) : (float[][] * float[][]) option =
        let frame = fit axes points

        let isFree (input: Input) =
            axes[input.Axis].Coordinate.IsContinuous && axes[input.Axis].Auxiliary.IsNone

        let turned = Array.map (coordinates frame) points

        [| for input in Array.filter isFree frame.Inputs do
               points |> Array.map (fun point -> read point input)
           for k, weights in Array.indexed frame.Weights do
               if weights.Length > 1 then
                   Numeric.column k turned |]
        |> Array.collect (fun values ->
            let sorted = Numeric.sorted values

            Array.init (sorted.Length - 1) (fun i ->
                let needed =
                    if 10 * min (i + 1) (sorted.Length - i - 1) >= sorted.Length then
                        gapForMany
                    else
                        gapForFew

                (sorted[i + 1] - sorted[i]) / (needed * (1e-300 + Array.last sorted - sorted[0])), sorted[i], values)
            |> Array.filter (fun (clarity, _, _) -> clarity > 1.0))
        |> Array.sortByDescending (fun (clarity, _, _) -> clarity)
        |> Array.tryHead
        |> Option.map (fun (_, edge, values) ->
            let low, high = Array.zip points values |> Array.partition (fun (_, value) -> value <= edge)
            Array.map fst low, Array.map fst high)

    /// Too few points show gaps by chance.
    [<Literal>]
    let private FewestToDivide = 40

    /// Divides points into at most so many separate pieces.
    let pieces (most: int) (axes: Axis[]) (points: float[][]) : float[][][] =
        let rec divide (whole: float[][] list) (waiting: float[][] list) =
            match waiting with
            | piece :: rest when whole.Length + waiting.Length < most ->
                match (if piece.Length >= FewestToDivide then halves axes piece else None) with
                | Some(low, high) -> divide whole (rest @ [ low; high ])
                | None -> divide (piece :: whole) rest
            | _ -> whole @ waiting

        Array.ofList (divide [] [ points ])
