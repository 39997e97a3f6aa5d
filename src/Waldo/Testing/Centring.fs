namespace Waldo

open System
open Waldo.Neural

/// A median regression of the whitened errors, each divided by its scale.
[<NoEquality; NoComparison>]
type internal CentringFit =
    {
        Features: PointFeatures
        /// How many of the known values, the conditions and then the sample size, it takes beside the parameters.
        Known: int
        ErrorScales: float[]
        Weights: float32[]
    }

/// The bias-corrected point estimate. The Waldo statistic is 0 at the conditional mean E, so its p-value always peaks
/// there, however far the prior has pulled E. The equal-tailed p-value of the signed error r peaks instead where the
/// observed r is the median of its distribution, which makes that place a median-unbiased estimate.
module internal Centring =
    let private network (features: PointFeatures) (axes: Axis[]) (known: Axis[]) : Blueprint * Node =
        let blueprint = Blueprint()
        let input = Node.input 0 (PointFeatures.count (Array.append axes known) features)

        let hidden =
            Node.concat
                [| input; Node.through Waldo.Kernels.Unary.Silu (Layer.stack blueprint input.Rows [ 32; 32 ]) input |]

        blueprint, Node.dense (blueprint.Output(hidden.Rows, Array.zeroCreate axes.Length)) hidden

    /// Median regression of the whitened errors on the parameters of interest and what is known. `thetas` holds both.
    let fit
        (control: Control)
        (seed: Seed)
        (axes: Axis[], known: Axis[])
        (thetas: float[][])
        (residuals: float[][])
        : CentringFit =
        let all, inputs =
            Array.append axes known, (if known.Length = 0 then PointFeatures.smooth else PointFeatures.current)

        let scales =
            Array.init axes.Length (fun i ->
                1e-300 + Numeric.quantile 0.68 (Numeric.sorted (Numeric.column i residuals |> Array.map abs)))

        let features = thetas |> Array.map (Axes.toUnit all >> inputs.Of all)

        let targets =
            residuals
            |> Array.map (fun own ->
                Array.map2 (fun value scale -> float32 (Numeric.clamp -1e4 1e4 (value / scale))) own scales)

        let blueprint, medians = network inputs axes known
        let gaps = Node.input 1 axes.Length .- medians
        let rows = (Nets.folds (Streams.Learner.rows seed) 10 thetas.Length)[0]
        let settings = { Nets.training control 1 2500 (fst rows).Length with Rate = 0.01 }

        let trained =
            Training.fit
                settings
                (Seed.random (Streams.Learner.model 0 seed))
                blueprint
                (Node.sum (Node.max gaps (Node.negate gaps)))
                [| features; targets |]
                rows

        { Features = inputs
          Known = known.Length
          ErrorScales = scales
          Weights = trained.Weights }

    /// The position in the box at which `error position` is nearest to its median, by damped Gauss-Newton steps.
    let private solve (gaps: float[][] -> float[][]) (start: float[]) : float[] =
        let size (gap: float[]) = Numeric.dot gap gap

        let rec iterate (point: float[]) (gap: float[]) (left: int) =
            let steps = point |> Array.map (fun position -> if position > 0.5 then -1e-3 else 1e-3)
            let moved = gaps (steps |> Array.mapi (fun i step -> Array.updateAt i (point[i] + step) point))

            let columns =
                moved
                |> Array.mapi (fun i own -> Array.map2 (fun after before -> (after - before) / steps[i]) own gap)

            let descent = columns |> Array.map (fun column -> -(Numeric.dot column gap))

            let pinned (i: int) =
                (point[i] <= 0.0 && descent[i] < 0.0) || (point[i] >= 1.0 && descent[i] > 0.0)

            let normal =
                Matrix.init point.Length (fun i j ->
                    if i <> j && (pinned i || pinned j) then
                        0.0
                    else
                        Numeric.dot columns[i] columns[j])

            let direction = Matrix.solve (Matrix.choleskyWithRidge 1e-300 normal) descent

            let trial (share: float) =
                let moved =
                    Array.map2 (fun position by -> Numeric.clamp 0.0 1.0 (position + share * by)) point direction

                moved, (gaps [| moved |])[0]

            let next, nextGap =
                Seq.map trial [ 1.0; 0.4; 0.1 ]
                |> Seq.tryFind (fun (_, own) -> size own < size gap)
                |> Option.defaultValue (point, gap)

            if not (size nextGap < size gap) then point
            elif left = 0 || size gap - size nextGap < 1e-6 || size nextGap < 1e-6 then next
            else iterate next nextGap (left - 1)

        iterate start (gaps [| start |]).[0] 20

    /// The estimate for a data set's known values and its summary, which is packed moments.
    let build
        (axes: Axis[], allKnown: Axis[])
        (evaluator: Evaluator)
        (fitted: CentringFit)
        : float[] -> float[] -> float[] =
        let known = Array.truncate fitted.Known allKnown
        let blueprint, medians = network fitted.Features axes known
        let net, scales = Nets.restore blueprint fitted.Weights medians, fitted.ErrorScales
        let residual = Option.get evaluator.Residual

        fun values summary ->
            let inputs (position: float[]) =
                fitted.Features.Of
                    (Array.append axes known)
                    (Array.append position (Axes.toUnit known (Array.truncate known.Length values)))

            let gaps (positions: float[][]) =
                net.Run [| Array.map inputs positions |]
                |> Array.map2
                    (fun position median ->
                        let error = residual summary (Axes.ofUnit axes position)
                        Array.init error.Length (fun i -> error[i] / scales[i] - (median: float[]).[i]))
                    positions

            let start =
                (axes, (evaluator.Starts summary)[0])
                ||> Array.map2 (fun axis value ->
                    let u = axis.ToUnit value in if Double.IsNaN u then 0.0 else Numeric.clamp 0.0 1.0 u)

            solve gaps start |> Axes.nearest axes
