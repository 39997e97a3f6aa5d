namespace Waldo

open System
open MathNet.Numerics.Distributions

/// The default calibrator for a few small Poisson counts. The forward model gives the chance of every outcome, even one
/// that no row has, so the Neyman construction is exact for it far into the tails, and for any statistic.
module internal Counted =
    /// The most outcomes that are listed, and the least chance for which one is looked at.
    let private mostOutcomes, negligible = 4096.0, 1e-6

    [<Literal>]
    let private Folds = 4

    [<Literal>]
    let private MostRows = 100_000

    /// Whether every column is a count, and scatters as Poisson's do to within four standard errors.
    let private isPoisson (width: int) (fitted: LocalFit) : bool =
        fitted.Columns.Length = width
        && fitted.Columns |> Array.forall (snd >> _.IsCount)
        && Array.transpose fitted.Noise
           |> Array.forall (fun scores ->
               let count = float scores.Length
               abs (Vector.dot scores scores / count - 1.0) < 4.0 * sqrt (2.0 / count))

    /// The same terms, with each count weighted by its own precision. Small means decide a discovery, and plain least
    /// squares would give them the errors of the large ones.
    let private weighted (rows: float[][]) (fitted: LocalFit) : LocalFit =
        let owners =
            fitted.Positions
            |> Array.map (fun position -> fst (List.maxBy snd (Tiles.shares position fitted.Tiles.Value)))

        let refit (index: int) (piece: LocalPiece) =
            let members, count =
                Array.init rows.Length id |> Array.filter (fun row -> owners[row] = index), piece.Mean.Terms.Length

            let terms =
                { piece.Mean with
                    Coefficients = Matrix.init count (fun i j -> if i = j then 1.0 else 0.0) }

            let design =
                members
                |> Array.map (fun row ->
                    let at = Frame.coordinates piece.Frame fitted.Positions[row] in Polynomial.at count terms at at)

            let step (column: int) (before: float[]) =
                let weights = design |> Array.map (fun x -> 1.0 / max 0.2 (Numeric.dot x before))
                (Matrix.leastSquares weights design (members |> Array.map (fun row -> [| rows[row][column] |])))[0]

            let coefficients =
                Array.transpose piece.Mean.Coefficients |> Array.mapi (fun column -> step column >> step column)

            { piece with Mean.Coefficients = Array.transpose coefficients }

        { fitted with Pieces = Array.mapi refit fitted.Pieces }

    /// The forward models of some rows, if those are such counts.
    let tryFit (seed: Seed) (space: Space, layout: Layout) (thetas: float[][]) (rows: float[][]) : CountsFit option =
        let tops () =
            Array.transpose rows
            |> Array.map (Array.max >> fun most -> int (min 1e6 (most + 3.0 * sqrt most + 3.0)))

        if
            layout.Arrangement.IsColumns
            && Array.isEmpty (Auxiliaries.names space)
            && rows |> Array.forall (Array.forall (fun value -> value >= 0.0 && Double.IsInteger value))
            && Array.fold (fun outcomes top -> outcomes * float (top + 1)) 1.0 (tops ()) <= mostOutcomes
            && rows |> Array.exists ((<>) rows[0])
        then
            let encoded = Array.map (Transform.encodeAll (Axes.encodings space.AxisArray)) thetas

            let fits =
                Nets.folds (Streams.Learner.rows seed) Folds rows.Length
                |> Array.indexed
                |> Cores.map (fun (fold, (kept, _)) ->
                    let used = Numeric.thin MostRows kept
                    let data = Numeric.pick used rows

                    let units, fitted =
                        DataModel.tiled
                            (Streams.Learner.model fold seed)
                            space.AxisArray
                            (Numeric.pick used encoded)
                            data

                    if isPoisson layout.Names.Length fitted then
                        Some(DataModel.ofTiles (units, weighted data fitted))
                    else
                        None)

            if Array.forall Option.isSome fits then
                Some { Tops = tops (); Folds = Array.choose id fits }
            else
                None
        else
            None

    let stepped (domain: Domain) (fitted: CountsFit) (typical: float) : float[][] -> Stepped[] =
        let counts = fitted.Tops |> Array.map (fun top -> Array.init (top + 1) float)
        let outcomes = Numeric.mesh counts
        let summaries, strides = lazy (domain.Evaluator.Summarise outcomes), Numeric.strides counts
        let models = Array.map DataModel.expectation fitted.Folds

        let at (point: float[]) (forecasts: (float[] * float[])[]) =
            let chances =
                forecasts
                |> Array.map (
                    fst >> Array.map2 (fun top mean -> Array.init (top + 1) (fun n -> Poisson.PMF(mean, n))) fitted.Tops
                )

            // The likely outcomes, each by its place in the list and with its chance under each fold.
            let extend (found: (int * float[])[]) (column: int) =
                [| for place, earlier in found do
                       for n in 0 .. fitted.Tops[column] do
                           if earlier[0] * chances[0].[column].[n] > negligible then
                               place + n * strides[column],
                               earlier |> Array.mapi (fun fold p -> p * chances[fold].[column].[n]) |]

            let places, likely =
                Seq.fold extend [| 0, Array.create models.Length 1.0 |] (seq { 0 .. counts.Length - 1 })
                |> Array.filter (fun (place, _) -> Numeric.allFinite summaries.Value[place])
                |> Array.unzip

            let values = domain.Evaluate (Numeric.pick places summaries.Value) (Array.create places.Length point)

            // All other outcomes count as beyond any statistic.
            let whole (fold: int) =
                let listed = Numeric.column fold likely
                Array.append listed [| max 0.0 (1.0 - Array.sum listed); 0.0 |]

            Stepped(
                Array.append values [| infinity |]
                |> Array.map (fun value -> if Double.IsNaN value then infinity else value),
                Array.init models.Length whole,
                None,
                typical
            )

        fun points ->
            let encoded = Array.map (Transform.encodeAll (Axes.encodings domain.Axes)) points
            models |> Array.map (fun model -> model.At encoded) |> Array.transpose |> Array.map2 at points
