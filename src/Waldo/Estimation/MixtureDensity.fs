namespace Waldo

open Waldo.Neural

/// A mixture density network (Bishop, 1994): normal components with full covariances, so moments have a closed form.
module internal MixtureDensity =
    let private network (subject: Subject) (part: Part) : Inputs * Blueprint * Node =
        let p, count = subject.Targets.Length, Part.bounded "components" 256 part
        let inputs, blueprint, top = Inputs.start subject part

        // Components start at different places and widths; identical ones would get identical gradients.
        let start =
            Lattice.points count (p + 1)
            |> Array.collect (fun point ->
                Array.init (Gaussian.size p) (fun i ->
                    if i < p then point[i + 1] - 0.5
                    elif i < 2 * p then -point[0]
                    else 0.0))

        inputs, blueprint, Node.dense (blueprint.Output(top.Rows, Array.append (Array.zeroCreate count) start)) top

    let private train (given: Lesson) : (string * Datum) list =
        // A component's outputs grow as the square of the parameters, so only a few parameters can afford many.
        let count, rate = if given.Subject.Targets.Length <= 2 then 16, 0.008 else 8, 0.003

        let lesson =
            { given with
                Tuning = { given.Tuning with Rate = Some(defaultArg given.Tuning.Rate rate) } }

        let prepared, data = Inputs.prepare false lesson

        let part =
            prepared |> Part.add [ "components", Datum.whole (defaultArg lesson.Tuning.Components count) ]

        let inputs, blueprint, outputs = network lesson.Subject part

        let loss =
            Node.negate (Gaussian.mixtureLogDensity outputs (Node.input inputs.Channels lesson.Subject.Targets.Length))

        part.Contents
        @ [ "weights", Singles(Lesson.trainAlone "posterior" (14_000 / inputs.Expense) lesson (blueprint, loss) data) ]

    /// The weight, mean and Cholesky factor of each component.
    let private components (p: int) (outputs: float[]) : float[] * (float[] * float[][])[] =
        let count = outputs.Length / (Gaussian.size p + 1)
        let logits = Array.sub outputs 0 count
        let total = Numeric.logSumExp logits

        logits |> Array.map (fun logit -> exp (logit - total)),
        Array.init count (fun k -> Gaussian.read p (count + k * Gaussian.size p) outputs)

    /// By the law of total covariance.
    let private moments (p: int) (outputs: float[]) : float[] * float[][] =
        let weights, parts = components p outputs
        let mean, covariance = Matrix.weightedMoments weights (Array.map fst parts)

        for k in 0 .. parts.Length - 1 do
            let factor = snd parts[k]

            for i in 0 .. p - 1 do
                for j in 0..i do
                    covariance[i][j] <- covariance[i][j] + weights[k] * Numeric.dot factor[i] factor[j]

        mean, Matrix.choleskyWithRidge 0.0 covariance

    let private sample (p: int) (outputs: float[]) (normals: float[][]) : float[][] =
        let weights, parts = components p outputs
        let cumulative = Array.scan (+) 0.0 weights

        normals
        |> Array.map (fun normal ->
            let uniform = Numeric.normalCdf normal[p]

            let mean, factor =
                parts[min (parts.Length - 1) (Array.findIndexBack (fun sum -> sum <= uniform) cumulative)]

            Array.map2 (+) mean (Matrix.apply factor normal))

    let private restore (subject: Subject) (part: Part) : Estimate =
        let p, units = subject.Targets.Length, Units.load part
        let inputs, blueprint, outputs = network subject part
        let mixture = Nets.restore blueprint (Part.singles "weights" part) outputs
        let embed = inputs.Encode >> mixture.Run

        { Lesson.estimate (embed >> Array.map (moments p >> Units.moments units)) with
            Posterior =
                Some
                    { Embed = embed
                      LogDensity = Density.ofNetwork units [||] outputs.Rows Gaussian.mixtureLogDensity
                      Sample = fun embedding normals -> sample p embedding normals |> Array.map (Units.undo units) } }

    let estimator: Estimator = { Lesson.estimator "mdn" train restore with HasDensity = true }
