namespace Waldo

open Waldo.Neural

/// The prediction route of Algorithm 1 with networks. Two mean networks each learn from half of the rows, and are
/// averaged. The covariance is learned from the errors that each makes on the other half: errors on its own rows
/// would be too small.
module internal NeuralPredictor =
    let private network (outputs: int) (subject: Subject) (part: Part) : Inputs * Blueprint * Node =
        let inputs, blueprint, top = Inputs.start subject part
        inputs, blueprint, Node.dense (blueprint.Output(top.Rows, Array.zeroCreate outputs)) top

    /// The outputs that `Gaussian` expects, for errors whose mean is taken to be 0.
    let private centred (p: int) (spread: Node) : Node =
        Node.concat [| Node.constant (Array.zeroCreate p); spread |]

    let private train (convolve: bool) (lesson: Lesson) : (string * Datum) list =
        let p = lesson.Subject.Targets.Length
        let prepared, data = Inputs.prepare convolve lesson
        let halves = Nets.folds (Seed.split 0 lesson.Seed) 2 lesson.Rows.Length
        let report = Control.shares "Learning the mean" 2 lesson.Control
        let errors = Array.zeroCreate<float[]> lesson.Rows.Length

        let means =
            Cores.init 2 (fun half ->
                let inputs, blueprint, mean = network p lesson.Subject prepared
                let error = Node.input inputs.Channels p .- mean
                let own, other = halves[half]
                let job = $"mean {half + 1}", 2, 12_000 / inputs.Expense
                let loss = blueprint, Node.sum (Node.square error)

                let weights =
                    Lesson.train
                        job
                        (report half)
                        (Seed.split (1 + half) lesson.Seed)
                        lesson
                        loss
                        data
                        (own, Numeric.thin 5000 other)

                Network(error, weights).Run(data |> Array.map (Numeric.pick other))
                |> Array.iteri (fun i values -> errors[other[i]] <- values)

                weights)

        let scales =
            Array.init p (fun i -> 1e-7 + sqrt (errors |> Array.averageBy (fun error -> error[i] * error[i])))

        let standard = errors |> Array.map (fun error -> Nets.singles (Array.map2 (/) error scales))
        let inputs, blueprint, spread = network (Gaussian.size p - p) lesson.Subject prepared
        let loss = Node.negate (Gaussian.logDensity (centred p spread) (Node.input inputs.Channels p))

        let covariance =
            Array.updateAt inputs.Channels standard data
            |> Lesson.trainAlone "covariance" (6000 / inputs.Expense) lesson (blueprint, loss)

        prepared.Contents
        @ [ "mean1", Singles means[0]
            "mean2", Singles means[1]
            "covariance", Singles covariance
            "errors", Numbers scales ]

    let private restore (subject: Subject) (part: Part) : Estimate =
        let p, units, scales = subject.Targets.Length, Units.load part, Part.numbers "errors" part
        let inputs, meanPlan, mean = network p subject part
        let _, spreadPlan, spread = network (Gaussian.size p - p) subject part
        let first = Nets.restore meanPlan (Part.singles "mean1" part) mean
        let second = Nets.restore meanPlan (Part.singles "mean2" part) mean
        let covariance = Nets.restore spreadPlan (Part.singles "covariance" part) (centred p spread)

        let combine (one: float[]) (other: float[]) (outputs: float[]) =
            let factor = Gaussian.read p 0 outputs |> snd |> Array.mapi (fun i row -> Array.map ((*) scales[i]) row)
            Units.moments units (Array.map2 (fun a b -> 0.5 * (a + b)) one other, factor)

        Lesson.estimate (fun rows ->
            let data = inputs.Encode rows
            Array.map3 combine (first.Run data) (second.Run data) (covariance.Run data))

    let mlp: Estimator = Lesson.estimator "mlp" (train false) restore
    let cnn: Estimator = Lesson.estimator "cnn" (train true) restore
