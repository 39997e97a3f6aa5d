namespace Waldo

open Waldo.Neural

/// A fitted normal distribution of targets given inputs. A summary holds the mean, then what sets the spread.
[<NoEquality; NoComparison>]
type internal ConditionalNormal =
    {
        Summarise: float[][] -> float[][]
        /// The mean and the covariance's Cholesky factor.
        Expand: float[] -> float[] * float[][]
        /// The whitened error of the mean as an estimate of a target.
        Whiten: float[] -> float[] -> float[]
        /// If the correlations are those of the line's errors: the factors by which a summary changes the errors' sizes.
        Scales: (float[] -> float[]) option
    }

/// A normal distribution whose cost grows gently with its dimension. A line and a constant covariance are exact for a
/// linear normal problem of any size, so the network has only the departures from that to learn.
module internal ConditionalNormal =
    /// The most targets whose correlations the network may change. Beyond that it changes their scales alone.
    [<Literal>]
    let private MostCorrelated = 8

    /// The line needs this many rows for each slope, or it would fit their noise.
    [<Literal>]
    let private RowsForSlope = 20

    /// The most inputs to a line, whose cost grows as their square.
    [<Literal>]
    let private MostSlopes = 1000

    let private network (estimand: Estimand) (trunk: Trunk) : Inputs * Blueprint * Node =
        let p = estimand.Targets.Length
        let inputs, blueprint, top = Inputs.start estimand trunk
        let count = if p <= MostCorrelated then Gaussian.size p else 2 * p
        inputs, blueprint, Node.dense (blueprint.Output(top.Rows, Array.zeroCreate count)) top

    let private design (count: int) (scaled: float32[]) : float[] =
        Array.init count (fun i -> if i = 0 then 1.0 else float scaled[i - 1])

    let train (name: string) (job: TrainingJob) : NormalFit * TrainingCurve =
        let p = job.Estimand.Targets.Length
        let trunk, data = Inputs.prepare false job
        let inputs, blueprint, outputs = network job.Estimand trunk

        let terms =
            match trunk.Scaling with
            | ScaledColumns columns when columns.Used.Length <= min MostSlopes (job.Rows.Length / RowsForSlope) ->
                columns.Used.Length + 1
            | _ -> 1

        let x, y = Array.map (design terms) data[0], Array.map (Units.apply trunk.Units) job.Targets
        let line = Matrix.leastSquares (Array.create x.Length 1.0) x y
        let errors = Cores.initCheap x.Length (fun row -> Array.map2 (-) y[row] (Matrix.apply line x[row]))
        let factor = Matrix.choleskyWithRidge 1e-12 (snd (Matrix.moments errors))
        let white = Cores.initCheap x.Length (fun row -> Nets.singles (Matrix.solveLower factor errors[row]))
        let target = Node.input inputs.Channels p

        let density =
            if p <= MostCorrelated then
                Gaussian.logDensity outputs target
            else
                let shrink = Node.negate (Node.squash Gaussian.LogScaleLimit (Node.slice p p outputs))

                Gaussian.standardLogDensity ((target .- Node.slice 0 p outputs) .* Node.exp shrink)
                .+ Node.sum shrink

        let weights, curve =
            Array.updateAt inputs.Channels white data
            |> TrainingJob.trainAlone name (12_000 / inputs.Expense) job (blueprint, Node.negate density)

        { Trunk = trunk; Line = line; Factor = factor; Weights = weights }, curve

    let build (estimand: Estimand) (fitted: NormalFit) : ConditionalNormal =
        let p, units = estimand.Targets.Length, fitted.Trunk.Units
        let inputs, blueprint, outputs = network estimand fitted.Trunk
        let net = Nets.restore blueprint fitted.Weights outputs
        let shared = fitted.Factor |> Array.mapi (fun i row -> Array.map ((*) units.Stretch[i]) row)

        let scales (summary: float[]) =
            Array.init p (fun i -> exp (Gaussian.LogScaleLimit * tanh (summary[p + i] / Gaussian.LogScaleLimit)))

        let summarise (rows: float[][]) =
            let data = inputs.Encode rows

            (data[0], net.Run data)
            ||> Array.map2 (fun scaled own ->
                let line = Matrix.apply fitted.Line (design fitted.Line[0].Length scaled)
                Array.append (Units.undo units (Array.map2 (+) line (Matrix.apply fitted.Factor own))) own[p..])

        let expand (summary: float[]) =
            if p <= MostCorrelated then
                let local = Array.transpose (snd (Gaussian.read p 0 summary))
                Array.take p summary, Array.map (Matrix.apply local) shared
            else
                Array.take p summary, Array.map (Array.map2 (*) (scales summary)) shared

        let whiten (summary: float[]) (target: float[]) =
            let gap = Matrix.solveLower shared (Array.init p (fun i -> summary[i] - target[i]))

            if p <= MostCorrelated then
                Matrix.solveLower (snd (Gaussian.read p 0 summary)) gap
            else
                Array.map2 (/) gap (scales summary)

        { Summarise = summarise
          Expand = expand
          Whiten = whiten
          Scales = if p > MostCorrelated then Some scales else None }
