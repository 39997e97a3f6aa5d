namespace Waldo

open System
open Waldo.Neural

/// The first step of the default calibrator: the location and log-scale of each coordinate of a response, as functions
/// of the point. A linear fit is refined by a network only if that scores better on held-out rows.
module internal Pivot =
    /// Outputs: q locations, q log-scales, and one for the weight of the tails.
    let private network (features: int) (q: int) : Blueprint * Node =
        let blueprint = Blueprint()
        blueprint, Node.mlp blueprint [ 32; 32 ] (Array.zeroCreate (2 * q + 1)) (Node.input 0 features)

    /// log Γ(x) up to a constant, by Stirling's series at x + 2.
    let private logGamma (x: Node) : Node =
        let raised = x .+ lit 2.0

        (raised .- lit 0.5) .* Node.log raised .- raised .+ lit (1.0 / 12.0) ./ raised
        .- Node.log (x .* (x .+ lit 1.0))

    /// Student's t with learned degrees of freedom is as efficient as least squares on normal data, yet finds a
    /// narrow peak among wide tails.
    let private loss (q: int) (outputs: Node) (response: Node) : Node =
        let logScales = Node.squash 12.0 (Node.slice q q outputs)
        let distance = Node.sum (Node.square ((response .- Node.slice 0 q outputs) ./ Node.exp logScales))
        let half = Node.exp (Node.squash 2.3 (Node.row (2 * q) outputs .+ lit 2.5) .+ lit 1.7)
        let power = half .+ lit (0.5 * float q)

        Node.sum logScales
        .+ power .* Node.log (lit 1.0 .+ lit 0.5 .* distance ./ half)
        .+ lit (0.5 * float q) .* Node.log half
        .+ logGamma half
        .- logGamma power

    /// A constant, then the plain coordinates, which are the first features.
    let private design (dimension: int) (features: float32[]) : float[] =
        Array.init (dimension + 1) (fun i -> if i = 0 then 1.0 else float features[i - 1])

    /// Whether a network's held-out losses are lower than its start's by more than chance and selection would explain.
    let improves (loss: Node) (start: float32[]) (trained: Trained) (data: float32[][][]) (held: int[]) : bool =
        let rows = data |> Array.map (Numeric.pick held)

        let gains =
            Array.map2
                (fun (before: float[]) (after: float[]) -> before[0] - after[0])
                (Network(loss, start).Run rows)
                (Network(loss, trained.Weights).Run rows)

        let mean, deviation = Numeric.meanAndDeviation gains
        mean > 1.5 * deviation / sqrt (float held.Length)

    let fit
        (settings: Training)
        (seed: Seed)
        (dimension: int)
        (features: float32[][])
        (responses: float[][])
        (kept: int[], held: int[])
        : Part =
        let q = responses[0].Length
        let sample = Numeric.thin 200_000 kept

        let x, y =
            sample |> Array.map (fun row -> design dimension features[row]), Numeric.pick sample responses

        // Least squares, then rounds that give less weight to rows far from the fit.
        let refit (weights: float[]) =
            let slopes = Matrix.leastSquares weights x y
            let errors = Array.map2 (fun row response -> Array.map2 (-) response (Matrix.apply slopes row)) x y

            let scales =
                Array.init q (fun i ->
                    let sizes = Numeric.column i errors |> Array.map abs
                    let limit = 8.0 * Numeric.quantile 0.68 (Numeric.sorted (Numeric.thin 2000 sizes))

                    1e-300
                    + sqrt (
                        sizes |> Array.averageBy (fun size -> pown (if limit > 0.0 then min size limit else size) 2)
                    ))

            let distances =
                errors
                |> Array.map (fun error ->
                    Array.fold2 (fun sum value scale -> sum + pown (value / scale) 2) 0.0 error scales)

            slopes, scales, distances |> Array.map (fun distance -> min 1.0 ((8.0 + 2.0 * float q) / distance))

        let _, _, weights = refit (Array.create x.Length 1.0)
        let slopes, scales, _ = refit weights

        let standard =
            Array.map2
                (fun own response ->
                    let centre = Matrix.apply slopes (design dimension own)

                    Array.init q (fun i ->
                        float32 (Numeric.clamp -1e6 1e6 ((response: float[]).[i] - centre[i]) / scales[i])))
                features
                responses

        let blueprint, outputs = network features[0].Length q
        let objective, data = loss q outputs (Node.input 1 q), [| features; standard |]
        let trained = Training.fit settings (Seed.random seed) blueprint objective data (kept, held)
        let better = improves objective (blueprint.Initial(Seed.random seed)) trained data held

        Part.create
            "pivot"
            [ "slopes", Datum.rows slopes
              "scales", Numbers scales
              "weights", Singles(if better then trained.Weights else [||]) ]

    /// For each point's features, the q locations and then the q scales.
    let restore (features: int) (part: Part) : float32[][] -> float[][] =
        let slopes, scales, weights =
            Part.rows "slopes" part, Part.numbers "scales" part, Part.singles "weights" part

        let q, none = scales.Length, Array.zeroCreate (2 * scales.Length)
        let blueprint, outputs = network features q

        let refined =
            Node.concat [| Node.slice 0 q outputs; Node.exp (Node.squash 12.0 (Node.slice q q outputs)) |]

        let correction =
            if weights.Length = 0 then
                None
            else
                Some(Nets.restore blueprint weights refined)

        Array.Fill(none, 1.0, q, q)

        fun rows ->
            let results =
                match correction with
                | Some net -> net.Run [| rows |]
                | None -> rows |> Array.map (fun _ -> Array.copy none)

            for row in 0 .. rows.Length - 1 do
                let own, x = results[row], design (slopes[0].Length - 1) rows[row]

                for i in 0 .. q - 1 do
                    own[i] <- Numeric.dot slopes[i] x + scales[i] * own[i]
                    own[q + i] <- scales[i] * own[q + i]

            results
