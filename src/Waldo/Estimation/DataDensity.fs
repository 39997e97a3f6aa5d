namespace Waldo

open Waldo.Kernels
open Waldo.Neural

/// Rows to learn a density from: scaled columns, each with the parameters that it was simulated at.
[<NoEquality; NoComparison>]
type internal DensityRows =
    {
        Scaling: ColumnScaling
        /// In a row with gaps, the values are followed by a 1 for each that is present and a 0 for each that is not.
        Values: float32[][]
        HasGaps: bool
        Parameters: Units
        Standard: float32[][]
        /// Those to train on, and those to hold out.
        Split: int[] * int[]
    }

/// The distribution of some columns given the parameters. A line is exact for a linear normal problem, so the network
/// has only the departures from it to learn.
module internal DataDensity =
    /// The most columns whose correlations may change with the parameters.
    [<Literal>]
    let MostCorrelated = 8

    /// Correlations that stay the same cost the square of the columns, and need this many rows for each column.
    [<Literal>]
    let private MostWhitened = 256

    [<Literal>]
    let private RowsForColumn = 20

    let private startOf (width: int) (count: int) : float[] =
        // Components start at different places and widths; identical ones would get identical gradients.
        let places = Lattice.points (max 1 count) (width + 1)

        let output (block: int) (place: float[]) =
            if count = 1 || block = 0 || block > 2 * width then 0.0
            elif block <= width then 2.0 * place[block] - 1.0
            else -place[0]

        if count = 0 then
            Array.zeroCreate (2 * width)
        else
            Array.init (Gaussian.size width + 1) (fun block -> Array.map (output block) places) |> Array.concat

    /// The blueprint, and all that the density needs of the parameters in a channel: the line, then the rest.
    let head (fitted: DensityFit) (channel: int) : Blueprint * Node =
        let blueprint, width = Blueprint(), fitted.Line.Length
        let theta = Node.input channel fitted.Parameters.Shift.Length

        let top =
            Node.through
                Unary.Silu
                (Layer.stack blueprint theta.Rows (List.ofArray fitted.Hidden))
                (lit fitted.Gain .* theta)

        let outputs = Node.dense (blueprint.Output(top.Rows, startOf width fitted.Components)) top

        let line =
            Node.linear width (fun i j -> fitted.Line[i][j + 1]) theta
            .+ Node.constant (Numeric.column 0 fitted.Line)

        blueprint, Node.concat [| line; (if fitted.Components = 0 then outputs else Mixture.prepare width outputs) |]

    /// What the line leaves of a value in its own deviations, and the rest of the head.
    let private departure (fitted: DensityFit) (head: Node) (value: Node) : Node * Node =
        let width = fitted.Line.Length

        (Node.slice 0 width value .- Node.slice 0 width head)
        .* Node.constant (Array.map ((/) 1.0) fitted.Deviations),
        Node.slice width (head.Rows - width) head

    /// For the normal with varying scales: the standardised errors and the log-scales, both 0 in gaps.
    let private errors (fitted: DensityFit) (head: Node) (value: Node) : Node * Node =
        let (gap, outputs), width = departure fitted head value, fitted.Line.Length
        let logScales = Node.squash Gaussian.LogScaleLimit (Node.slice width width outputs)

        let present (node: Node) =
            if value.Rows > width then node .* Node.slice width width value else node

        present ((gap .- Node.slice 0 width outputs) .* Node.exp (Node.negate logScales)), present logScales

    /// The log density of a value, up to a constant.
    let score (fitted: DensityFit) (head: Node) (value: Node) : Node =
        if fitted.Components > 0 then
            let gap, prepared = departure fitted head value
            Mixture.logDensity prepared gap
        else
            let standard, logScales = errors fitted head value

            let white =
                if fitted.Whitening.Length = 0 then
                    standard
                else
                    Node.linear standard.Rows (fun i j -> fitted.Whitening[i][j]) standard

            Node.negate (Node.sum (lit 0.5 .* Node.square white .+ logScales))

    /// A density that is only the line, with a network still to be trained.
    let blank (hidden: int list) (gain: float) (components: int) (rows: DensityRows) : DensityFit =
        let sample, width =
            Numeric.thin 20_000 (fst rows.Split), rows.Values[0].Length / (if rows.HasGaps then 2 else 1)

        let x = sample |> Array.map (fun row -> Array.append [| 1.0 |] (Array.map float rows.Standard[row]))

        let columns (places: int[]) (weight: int -> float) =
            let weights = Array.map weight sample
            let y = sample |> Array.map (fun row -> places |> Array.map (fun i -> float rows.Values[row].[i]))

            Matrix.leastSquares (weights |> Array.map (max 1e-9)) x y
            |> Array.mapi (fun i slopes ->
                let squares = Array.map2 (fun own (value: float[]) -> pown (value[i] - Numeric.dot slopes own) 2) x y
                slopes, 1e-5 + sqrt (Numeric.dot weights squares / max 1.0 (Array.sum weights)))

        let line, deviations =
            (if rows.HasGaps then
                 Cores.init width (fun i -> (columns [| i |] (fun row -> float rows.Values[row].[width + i]))[0])
             else
                 columns (Array.init width id) (fun _ -> 1.0))
            |> Array.unzip

        { Columns = rows.Scaling
          Parameters = rows.Parameters
          Hidden = Array.ofList hidden
          Gain = gain
          Line = line
          Deviations = deviations
          Components = components
          Whitening = [||]
          Weights = [||] }

    /// Measures the correlations of what a trained normal with varying scales leaves.
    let private whitened (rows: DensityRows) (fitted: DensityFit) : DensityFit =
        let sample, width = Numeric.thin 20_000 (fst rows.Split), fitted.Line.Length

        if fitted.Components > 0 || width > min MostWhitened (sample.Length / RowsForColumn) then
            fitted
        else
            let standard, _ = errors fitted (snd (head fitted 1)) (Node.input 0 rows.Values[0].Length)

            let left =
                Network(standard, fitted.Weights).Run
                    [| Numeric.pick sample rows.Values; Numeric.pick sample rows.Standard |]

            let covariance = snd (Matrix.moments left)
            let deviation (i: int) = sqrt covariance[i].[i] + 1e-30

            let factor =
                Matrix.init width (fun i j -> covariance[i][j] / (deviation i * deviation j))
                |> Matrix.choleskyWithRidge 1e-4

            { fitted with
                Whitening =
                    Matrix.init width (fun i j -> if i = j then 1.0 else 0.0)
                    |> Array.map (Matrix.solveLower factor)
                    |> Array.transpose }

    /// Trains a density's network afresh, under the correlations that it has so far.
    let train (steps: int) (job: TrainingJob) (rows: DensityRows) (start: DensityFit) : DensityFit * TrainingCurve =
        let blueprint, outputs = head start 1
        let loss = Node.negate (score start outputs (Node.input 0 rows.Values[0].Length))

        let weights, curve =
            TrainingJob.train
                ("likelihood", 1, steps)
                (fun fraction -> Control.step "Learning the likelihood" fraction job.Control)
                (Streams.FinalNetwork.likelihood job.Seed)
                job
                (blueprint, loss)
                [| rows.Values; rows.Standard |]
                rows.Split

        whitened rows { start with Weights = weights }, curve

    /// For the normal with varying scales, at encoded parameters: the mean and the spread of each value, in the data's
    /// own units. Its warps must be straight.
    let normal (fitted: DensityFit) : float[][] -> (float[] * float[])[] =
        let (blueprint, outputs), width = head fitted 0, fitted.Line.Length
        let parts, deviations = Node.blocks width outputs, Node.constant fitted.Deviations
        let spreads = deviations .* Node.exp (Node.squash Gaussian.LogScaleLimit parts[2])

        let net =
            Nets.restore blueprint fitted.Weights (Node.concat [| parts[0] .+ deviations .* parts[1]; spreads |])

        let undo (i: int) =
            Warp.undo fitted.Columns.Warps[i % fitted.Columns.Warps.Length]

        let unscaled (own: float[]) =
            Array.init width (fun i -> undo i own[i]),
            Array.init width (fun i -> undo i (own[i] + own[width + i]) - undo i own[i])

        Array.map (Units.apply fitted.Parameters >> Nets.singles) >> Nets.runAll net >> Array.map unscaled

    /// The log density for pairs of a value and encoded parameters. A value may have more after its `size` numbers.
    let ofPairs (size: int) (fitted: DensityFit) : float[][] -> float[][] -> float[] =
        let blueprint, outputs = head fitted 1
        Nets.restore blueprint fitted.Weights outputs |> ignore
        Density.pairs fitted.Parameters fitted.Weights size (fun value _ -> score fitted outputs value)

    /// The same for lists of independent values, end to end. The network runs once for a whole list.
    let ofLists (fitted: DensityFit) : float[][] -> float[][] -> float[] =
        let (blueprint, outputs), width = head fitted 0, fitted.Line.Length
        let heads = Nets.restore blueprint fitted.Weights outputs
        let scorer = Network(score fitted (Node.shared 0 outputs.Rows) (Node.input 1 width), [||])

        let total (values: float32[][]) (own: float[]) =
            let sum = ref 0.0

            scorer.Visit(
                [| [| Nets.singles own |]; values |],
                values.Length,
                fun _ count _ scores ->
                    for i in 0 .. count - 1 do
                        sum.Value <- sum.Value + float scores[i]
            )

            sum.Value

        fun lists thetas ->
            heads.Run [| thetas |> Array.map (Units.apply fitted.Parameters >> Nets.singles) |]
            |> Array.map2 total (Numeric.mapRuns (Nets.singles >> Array.chunkBySize width) lists)
