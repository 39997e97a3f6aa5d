namespace Waldo

open Waldo.Kernels
open Waldo.Neural

/// A mixture density network (Bishop, 1994): normal components with full covariances, so moments have a closed form.
module internal MixtureDensity =
    let private network (estimand: Estimand) (trunk: Trunk) (count: int) : Inputs * Blueprint * Node =
        let p = estimand.Targets.Length
        let inputs, blueprint, top = Inputs.start estimand trunk

        // Components start at different places and widths; identical ones would get identical gradients.
        let start =
            Lattice.points count (p + 1)
            |> Array.collect (fun point ->
                Array.init (Gaussian.size p) (fun i ->
                    if i < p then point[i + 1] - 0.5
                    elif i < 2 * p then -point[0]
                    else 0.0))

        inputs, blueprint, Node.dense (blueprint.Output(top.Rows, Array.append (Array.zeroCreate count) start)) top

    let private train (given: TrainingJob) : Learned * TrainingCurve list =
        // A component's outputs grow as the square of the parameters, so only a few parameters can afford many.
        let count, rate = if given.Estimand.Targets.Length <= 2 then 16, 0.008 else 8, 0.003

        let job =
            { given with
                Tuning = { given.Tuning with Rate = Some(defaultArg given.Tuning.Rate rate) } }

        let trunk, data = Inputs.prepare false job

        let components = defaultArg job.Tuning.Components count
        let inputs, blueprint, outputs = network job.Estimand trunk components

        let loss =
            Node.negate (Gaussian.mixtureLogDensity outputs (Node.input inputs.Channels job.Estimand.Targets.Length))

        let weights, curve =
            TrainingJob.trainAlone "posterior" (14_000 / inputs.Expense) job (blueprint, loss) data

        Learned.Mixture(trunk, components, weights), [ curve ]

    /// The weight, mean and Cholesky factor of each component.
    let private components (p: int) (outputs: float[]) : float[] * (float[] * float[][])[] =
        let count = outputs.Length / (Gaussian.size p + 1)
        let logits = Array.sub outputs 0 count
        let total = Numeric.logSumExp logits

        logits |> Array.map (fun logit -> exp (logit - total)),
        Array.init count (fun k -> Gaussian.read p (count + k * Gaussian.size p) outputs)

    /// The components' weights, up to a factor, and then all their scales.
    let private positives (p: int) (count: int) (outputs: Node) : Node =
        let logits, blocks =
            Node.slice 0 count outputs, Node.blocks (Gaussian.size p) (Node.slice count (outputs.Rows - count) outputs)

        let logScales = Node.squash Gaussian.LogScaleLimit (Node.concat (Array.map (Node.slice p p) blocks))
        Node.exp (Node.concat [| logits .- Node(1, Peak logits); logScales |])

    let private sample (p: int) (outputs: float[]) (normals: float[][]) : float[][] =
        let weights, parts = components p outputs
        let cumulative = Array.scan (+) 0.0 weights

        normals
        |> Array.map (fun normal ->
            let uniform = Numeric.normalCdf normal[p]

            let mean, factor =
                parts[min (parts.Length - 1) (Array.findIndexBack (fun sum -> sum <= uniform) cumulative)]

            Array.map2 (+) mean (Matrix.apply factor normal))

    let private estimate (estimand: Estimand) (trunk: Trunk) (count: int) (weights: float32[]) : Estimate =
        let p, units = estimand.Targets.Length, trunk.Units
        let inputs, blueprint, outputs = network estimand trunk count
        let mixture = Nets.restore blueprint weights outputs
        let embed = inputs.Encode >> mixture.Run

        let parts = Network(Node.concat [| positives p count outputs; outputs |], weights)

        let momentsOf (rows: float[][]) =
            let results, kernel = Array.zeroCreate rows.Length, MixtureMoments(count, units.Shift, units.Stretch)

            parts.Visit(
                inputs.Encode rows,
                rows.Length,
                fun start length width values -> kernel.Compute(values, width, results, start, length)
            )

            results

        { Estimate.ofMoments momentsOf with
            Posterior =
                Some
                    { Embed = embed
                      LogDensity = Density.ofNetwork units [||] outputs.Rows Gaussian.mixtureLogDensity
                      Sample = fun embedding normals -> sample p embedding normals |> Array.map (Units.undo units) } }

    let private build (estimand: Estimand) (learned: Learned) : Estimate =
        match learned with
        | Learned.Mixture(trunk, count, weights) -> estimate estimand trunk count weights
        | _ -> Learned.mismatch ()

    let estimator: Estimator =
        { Estimators.trained "mdn" [ NetworkSettings; ComponentCount ] train build with
            HasDensity = true }
