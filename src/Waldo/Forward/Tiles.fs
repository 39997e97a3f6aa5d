namespace Waldo

open MathNet.Numerics.LinearAlgebra

/// A division of the unit cube by planes. Each part is a piece of a forward model.
[<NoEquality; NoComparison; RequireQualifiedAccess>]
type internal Tiles =
    | Piece of index: int
    /// The plane where a position's product with `normal` is `place`. Within `band` of it, both sides have a share.
    | Cut of normal: float[] * place: float * band: float * below: Tiles * above: Tiles

/// Dividing a whole space until a polynomial of low degree describes each part, as it does the region of a measurement.
module internal Tiles =
    let private dimensions (axes: Axis[]) : int =
        (axes |> Array.filter _.Coordinate.IsContinuous).Length

    /// A part is cut if it needs a term of this degree. Along more than two axes rows are sparse, and small parts noisy.
    let private high (axes: Axis[]) : int = if dimensions axes <= 2 then 5 else 7

    /// This degree is enough where it bends along one direction alone, as at a kink, since cuts across that lose little;
    /// and for the logarithm of its scale.
    let private moderate: int = 4

    /// The fewest rows in a part, and the most from which its degree is judged.
    let private fewestRows, mostJudged = 60, 3000

    /// The share of a part's extent, on each side of a cut, over which the two sides are blended.
    [<Literal>]
    let private Band = 0.025

    /// The share of all the bending that such a direction holds.
    [<Literal>]
    let private Ridge = 0.9

    /// The pieces that have a share in a position. The shares add up to 1, and change smoothly.
    let rec shares (position: float[]) (tiles: Tiles) : (int * float) list =
        match tiles with
        | Tiles.Piece index -> [ (index, 1.0) ]
        | Tiles.Cut(normal, place, band, below, above) ->
            match 0.5 + 0.5 * (Numeric.dot normal position - place) / band with
            | way when way <= 0.0 -> shares position below
            | way when way < 1.0 ->
                let upper = way * way * (3.0 - 2.0 * way)

                [ for index, share in shares position below do
                      index, (1.0 - upper) * share
                  for index, share in shares position above do
                      index, upper * share ]
            | _ -> shares position above

    /// The direction along which the slopes of some polynomials change, if there is just one.
    let private ridge (axes: Axis[]) (frame: Frame) (fitted: Polynomial) (positions: float[][]) : float[] option =
        let spreads, width = (Units.fit positions).Stretch, fitted.Coefficients[0].Length

        let slopes (position: float[]) =
            let at = Frame.coordinates frame position

            Polynomial.slopes width frame fitted position at at
            |> Array.map2 Vector.scaled spreads
            |> Array.transpose

        let found =
            Array.map slopes positions
            |> Array.transpose
            |> Array.map (Matrix.moments >> snd >> CreateMatrix.DenseOfRowArrays)
            |> Array.reduce (+)
            |> _.Evd(Symmetricity.Symmetric)

        let last = axes.Length - 1
        let direction = found.EigenVectors.Column(last).ToArray()
        let involved = Array.init axes.Length id |> Array.filter (fun i -> abs direction[i] > 0.1)

        if
            found.D[last, last] > Ridge * found.D.Trace()
            && involved |> Array.forall (fun i -> axes[i].Form.Kind.IsReal)
        then
            Some(direction |> Array.mapi (fun i part -> if Array.contains i involved then part / spreads[i] else 0.0))
        else
            None

    /// The direction along which some rows need too high a degree, if any. `columns` are on a scale of even noise.
    let private roughness (axes: Axis[]) (positions: float[][]) (columns: float[][]) : float[] option =
        let frame = Frame.fit axes positions
        let points = Array.map (Frame.coordinates frame) positions

        let learn (degree: int) (targets: float[][]) =
            // One degree more, for a function that is odd or even.
            let selection = TermSelection(frame, points, degree + 1).Centred()
            let tamed = selection.Grow(targets, Array.create targets.Length true)
            let errors = Array.map2 (selection.LeftOut()) targets tamed

            let steepest = selection.Terms |> Array.filter (fun term -> term.Length >= degree) |> Array.concat

            let alongRidge () =
                let standard =
                    Array.map2 (fun left -> Vector.scaled (1.0 / (1e-300 + Scatter.deviation left))) errors tamed

                ridge axes frame (selection.Solve standard) (Numeric.thin 100 positions)

            let alongAxis (coordinate: int, _: int) =
                let axis = frame.Inputs[fst (Array.maxBy (snd >> abs) frame.Weights[coordinate])].Axis
                Array.init axes.Length (fun i -> if i = axis then 1.0 else 0.0)

            (if selection.Terms |> Array.exists (fun term -> term.Length >= moderate) then
                 alongRidge ()
             else
                 None)
            |> Option.orElse (
                Array.countBy id steepest |> Array.sortByDescending snd |> Array.tryHead |> Option.map alongAxis
            ),
            errors

        match learn (high axes) columns with
        | Some normal, _ -> Some normal
        | None, errors ->
            fst (learn moderate [| Array.map Scatter.logSizes errors |> Array.transpose |> Array.map Array.average |])

    /// The tiles of some rows, given by their positions and their columns, with the rows of each piece. Cuts fall at
    /// random near the middle, so that two models of one problem err in different places.
    let divide (seed: Seed) (axes: Axis[]) (positions: float[][]) (columns: float[][]) : Tiles * int[][] =
        // Each part's pieces are numbered from one that is known only once those before it are.
        let rec grow (node: Seed) (rows: int[]) : (int -> Tiles) * int[][] =
            let judged = Numeric.thin mostJudged rows

            let cut (normal: float[]) =
                let height (row: int) = Numeric.dot normal positions[row]
                let along = Numeric.sorted (Array.map height rows)
                let middle = Numeric.quantile (0.35 + 0.3 * (Seed.random node).NextDouble()) along
                // Where values repeat, the middle may be the last of them.
                let upper = Numeric.countBelow along (min (System.Math.BitIncrement middle) (Array.last along))

                if min upper (rows.Length - upper) < fewestRows then
                    None
                else
                    let place = 0.5 * (along[upper - 1] + along[upper])
                    let band = 2.0 * Band * min (place - along[0]) (Array.last along - place)
                    // A polynomial errs most in the corners of its rows, so both sides learn from the band. Along one axis
                    // there are no corners, and that would only round off a kink.
                    let shared = if dimensions axes > 1 then band else 0.0
                    let top, bottom = max along[upper] (place + shared), min along[upper - 1] (place - shared)
                    let low = rows |> Array.filter (fun row -> height row < top)
                    Some(normal, place, band, [| low; rows |> Array.filter (fun row -> height row > bottom) |])

            match
                (if rows.Length < 2 * fewestRows then
                     None
                 else
                     roughness axes (Numeric.pick judged positions) (Array.map (Numeric.pick judged) columns))
                |> Option.bind cut
            with
            | None -> Tiles.Piece, [| rows |]
            | Some(normal, place, band, sides) ->
                let grown = Cores.init 2 (fun side -> grow (Seed.split side node) sides[side])
                let (below, first), (above, second) = grown[0], grown[1]

                (fun start -> Tiles.Cut(normal, place, band, below start, above (start + first.Length))),
                Array.append first second

        let tiles, pieces = grow seed (Array.init positions.Length id)
        tiles 0, pieces
