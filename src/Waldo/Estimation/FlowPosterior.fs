namespace Waldo

open System
open System.Numerics.Tensors
open Waldo.Kernels
open Waldo.Neural

/// Posteriors that are normalising flows. Their moments come from fixed quasi-random draws, so they are a smooth,
/// deterministic function of the data, and a thousand draws do the work of tens of thousands of random ones.
module internal FlowPosterior =
    /// The bijection, the activation, and the number and width of the transforms.
    type private Preset = Bijection * Unary * (int * int)

    let private network
        ((bijection, activation, size): Preset)
        (estimand: Estimand)
        (trunk: Trunk)
        : Inputs * Blueprint * Flow * Node[] =
        let inputs, blueprint, top = Inputs.start estimand trunk
        let p = estimand.Targets.Length

        let flow =
            Flow.create blueprint bijection activation (fst size, max (snd size) (8 * min p 16)) top.Rows p

        inputs, blueprint, flow, Flow.condition flow top

    let private train (preset: Preset) (job: TrainingJob) : Learned * TrainingCurve list =
        let p = job.Estimand.Targets.Length
        let trunk, data = Inputs.prepare false job
        let inputs, blueprint, flow, conditions = network preset job.Estimand trunk
        let loss = Node.negate (Flow.logDensity flow conditions (Node.input inputs.Channels p))

        let weights, curve =
            TrainingJob.trainAlone "posterior" (12_000 / inputs.Expense) job (blueprint, loss) data

        let draws = defaultArg job.Tuning.Draws (if p = 1 then 256 else 1024)

        Learned.Flow(trunk, weights, Lattice.normals (max draws (4 * p)) p), [ curve ]

    /// The mean and Cholesky factor of draws that are stored with one array for each parameter.
    let private moments (draws: float32[][]) : float[] * float[][] =
        let count = float draws[0].Length

        let mean =
            draws
            |> Array.map (fun values ->
                let mean = float32 (float (TensorPrimitives.Sum(ReadOnlySpan values)) / count)
                TensorPrimitives.Subtract(ReadOnlySpan values, mean, Span values)
                float mean)

        let product i j =
            float (TensorPrimitives.Dot(ReadOnlySpan draws[i], ReadOnlySpan draws[j])) / count

        mean, Matrix.choleskyWithRidge 1e-16 (Matrix.init draws.Length product)

    let private estimate
        (preset: Preset)
        (estimand: Estimand)
        (trunk: Trunk)
        (weights: float32[])
        (bases: float[][])
        : Estimate =
        let p, units = estimand.Targets.Length, trunk.Units
        let inputs, blueprint, flow, conditions = network preset estimand trunk
        let joined = Node.concat conditions
        let embedding = Nets.restore blueprint weights joined

        let prepared = Flow.prepare flow (Node.input 0 joined.Rows)
        let preparer = Network(prepared, weights)
        let sampler = Network(Flow.ofBase flow (Node.shared 0 prepared.Rows) (Node.input 1 p), weights)

        let prepare (embeddings: float[][]) =
            preparer.Run [| Array.map Nets.singles embeddings |] |> Array.map Nets.singles

        let normals = bases |> Array.map Nets.singles
        let embed = inputs.Encode >> embedding.Run

        let momentsOf (rows: float[][]) =
            let draws = Array.init p (fun _ -> Array.zeroCreate normals.Length)

            let keep start count width (values: float32[]) =
                for i in 0 .. p - 1 do
                    Array.blit values (i * width) draws[i] start count

            prepare (embed rows)
            |> Array.map (fun own ->
                sampler.Visit([| [| own |]; normals |], normals.Length, keep)
                Moments.ofStandard units (moments draws))

        let sample (own: float[]) (normals: float[][]) =
            sampler.Run [| prepare [| own |]; Array.map Nets.singles normals |] |> Array.map (Units.undo units)

        { Estimate.ofMoments momentsOf with
            Posterior =
                Some
                    { Embed = embed
                      LogDensity =
                        Density.ofNetwork units weights joined.Rows (Flow.unpack flow >> Flow.logDensity flow)
                      Sample = sample } }

    let private build (preset: Preset) (estimand: Estimand) (learned: Learned) : Estimate =
        match learned with
        | Learned.Flow(trunk, weights, normals) -> estimate preset estimand trunk weights normals
        | _ -> Learned.mismatch ()

    let private estimator (kind: string) (preset: Preset) : Estimator =
        { Estimators.trained kind [ NetworkSettings; MomentDraws ] (train preset) (build preset) with
            HasDensity = true }

    /// Papamakarios, Pavlakou and Murray, "Masked Autoregressive Flow for Density Estimation", 2017.
    let maf: Estimator = estimator "maf" (Flow.affine, Unary.Tanh, (5, 48))

    let nsf: Estimator = estimator "nsf" (Flow.spline, Unary.Silu, (3, 24))
