namespace Waldo

open Waldo.Neural

/// The distribution of a few values given the parameters: a line, and a mixture of normals for what that leaves.
[<NoEquality; NoComparison>]
type internal DensityFit =
    {
        Columns: ColumnScaling
        Parameters: Units
        Hidden: int[]
        /// Multiplies the network's inputs. A larger one lets it learn narrow features.
        Gain: float
        /// For each column, a constant and then a slope for each parameter; and the deviation of what they leave.
        Line: float[][]
        Deviations: float[]
        /// Each has a covariance of its own.
        Components: int
        Weights: float32[]
    }

/// The form of the forward model for noise whose very shape depends on the parameters, or that is far from normal.
/// A network gives it, and since each component has a full covariance, it serves a few values alone.
module internal NeuralDensity =
    [<Literal>]
    let MostValues = 8

    /// A likelihood has narrower features than a posterior's moments have, so its network bends sooner.
    [<Literal>]
    let private Gain = 2.0

    /// The blueprint, the line, and outputs that start as `start`, for the parameters in a channel.
    let network (fitted: DensityFit) (start: float[]) (channel: int) : Blueprint * Node * Node =
        let blueprint, theta = Blueprint(), Node.input channel fitted.Parameters.Shift.Length

        blueprint,
        Node.linear fitted.Line.Length (fun i j -> fitted.Line[i][j + 1]) theta
        .+ Node.constant (Numeric.column 0 fitted.Line),
        Node.mlp blueprint (List.ofArray fitted.Hidden) start (lit fitted.Gain .* theta)

    /// Components start at different places and widths; identical ones would get identical gradients.
    let private startOf (fitted: DensityFit) : float[] =
        let width, places = fitted.Line.Length, Lattice.points fitted.Components (fitted.Line.Length + 1)

        let output (block: int) (place: float[]) =
            if fitted.Components = 1 || block = 0 || block > 2 * width then 0.0
            elif block <= width then 2.0 * place[block] - 1.0
            else -place[0]

        Array.init (Gaussian.size width + 1) (fun block -> Array.map (output block) places) |> Array.concat

    /// The blueprint, and all that the density needs of the parameters in a channel: the line, then the rest.
    let private head (fitted: DensityFit) (channel: int) : Blueprint * Node =
        let blueprint, line, outputs = network fitted (startOf fitted) channel
        blueprint, Node.concat [| line; Mixture.prepare line.Rows outputs |]

    /// The log density of a value, up to a constant.
    let private score (fitted: DensityFit) (head: Node) (value: Node) : Node =
        (value .- Node.slice 0 value.Rows head) .* Node.constant (Array.map ((/) 1.0) fitted.Deviations)
        |> Mixture.logDensity (Node.slice value.Rows (head.Rows - value.Rows) head)

    /// Learns from scaled values, each with its encoded parameters. `learn` trains a network on its inputs.
    let train
        (hidden: int list, components: int)
        (learn: Blueprint * Node -> float32[][][] -> float32[] * 'curve)
        (scaling: ColumnScaling)
        (thetas: float[][], values: float[][])
        : DensityFit * 'curve =
        let units, y = Units.fit thetas, Numeric.thin 20_000 values
        let x = Numeric.thin 20_000 thetas |> Array.map (Units.apply units >> Array.append [| 1.0 |])
        let line = Matrix.leastSquares (Array.create x.Length 1.0) x y
        let left = Array.map2 (fun terms row -> Array.map2 (-) row (Matrix.apply line terms)) x y

        let blank =
            { Columns = scaling
              Parameters = units
              Hidden = Array.ofList hidden
              Gain = Gain
              Line = line
              Deviations = (Units.fit left).Stretch |> Array.map ((+) 1e-5)
              Components = components
              Weights = [||] }

        let blueprint, outputs = head blank 1

        let weights, curve =
            [| Array.map Nets.singles values; Numeric.mapRuns (Units.apply units >> Nets.singles) thetas |]
            |> learn (blueprint, Node.negate (score blank outputs (Node.input 0 line.Length)))

        { blank with Weights = weights }, curve

    /// For a density of one component, at encoded parameters: the mean and the Cholesky factor of the scaled values.
    let normal (fitted: DensityFit) : float[][] -> (float[] * float[][])[] =
        let (blueprint, line, outputs), width = network fitted (startOf fitted) 0, fitted.Line.Length
        let net = Nets.restore blueprint fitted.Weights (Node.concat [| line; outputs |])

        fun thetas ->
            net.Run [| Array.map (Units.apply fitted.Parameters >> Nets.singles) thetas |]
            |> Array.map (fun found ->
                let mean, factor = Gaussian.read width (width + 1) found

                Array.init width (fun i -> found[i] + fitted.Deviations[i] * mean[i]),
                Array.map2 Vector.scaled fitted.Deviations factor)

    /// The log density for pairs of a scaled value and encoded parameters.
    let ofPairs (fitted: DensityFit) : float[][] -> float[][] -> float[] =
        let blueprint, outputs = head fitted 1
        Nets.restore blueprint fitted.Weights outputs |> ignore
        Density.pairs fitted.Parameters fitted.Weights fitted.Line.Length (fun value _ -> score fitted outputs value)

    /// The same for lists of independent values, end to end. The network runs once for a whole list.
    let ofLists (fitted: DensityFit) : float[][] -> float[][] -> float[] =
        let (blueprint, outputs), width = head fitted 0, fitted.Line.Length
        let heads = Nets.restore blueprint fitted.Weights outputs
        let scorer = Network(score fitted (Node.shared 0 outputs.Rows) (Node.input 1 width), [||])

        let total (values: float32[][]) (prepared: float[]) =
            let sum = ref 0.0

            scorer.Visit(
                [| [| Nets.singles prepared |]; values |],
                values.Length,
                fun _ count _ scores ->
                    for i in 0 .. count - 1 do
                        sum.Value <- sum.Value + float scores[i]
            )

            sum.Value

        fun lists thetas ->
            heads.Run [| thetas |> Array.map (Units.apply fitted.Parameters >> Nets.singles) |]
            |> Array.map2 total (Numeric.mapRuns (Nets.singles >> Array.chunkBySize width) lists)
