namespace Waldo

open Waldo.Neural

/// The second step of the default calibrator: the distribution of a standardised score, as a mixture of normals.
/// One mixture serves every point, unless a network that varies it scores better on held-out rows.
module internal Shape =
    [<Literal>]
    let Components = 5

    /// Inputs: the point's features, then two numbers about the pivot. Outputs: logits, means, and log-scales.
    let private network (form: Form) (inputs: int) (start: float[]) : Blueprint * Node =
        let blueprint = Blueprint()
        let gains = Node.constant (Array.init inputs (fun i -> if i < inputs - 2 then form.Gain else 1.0))
        blueprint, Node.mlp blueprint (Capacity.hidden form) start (gains .* Node.input 0 inputs)

    let private parts (outputs: Node) : Node * Node * Node =
        let blocks = Node.blocks Components outputs
        Node.logSoftmax blocks[0], blocks[1], Node.squash 5.0 blocks[2]

    /// Tail probabilities scored for each row.
    [<Literal>]
    let private Probes = 4

    /// The likelihood, plus the log-loss of whether the score passes each of a few thresholds. Both are proper, but
    /// the likelihood alone is preoccupied with sharp peaks and cliffs, and neglects the tails that tests use.
    let private loss (outputs: Node) : Node =
        let logWeights, means, logScales = parts outputs

        let row, weights, shrink =
            Node.input 1 (1 + Probes), Node.exp logWeights, Node.exp (Node.negate logScales)

        let gapsTo (place: int) = (Node.row place row .- means) .* shrink

        let probe (place: int) =
            let side = lit 2.0 .* Node.atLeast (Node.row 0 row) (Node.row place row) .- lit 1.0
            let z = side .* gapsTo place

            // The normal tail as a logistic function of a cubic, which is within 2 × 10⁻⁴ of it.
            Node.log (
                Node.sum (weights ./ (lit 1.0 .+ Node.exp (z .* (lit 1.5976 .+ lit 0.070566 .* Node.square z))))
                .+ lit 1e-6
            )

        let likelihood = Node.logSumExp (logWeights .- logScales .- lit 0.5 .* Node.square (gapsTo 0))
        Node.negate (lit 0.3 .* likelihood .+ Node.total (List.map probe [ 1..Probes ]))

    /// Each score with its thresholds, which are drawn from the upper part of all scores, or from both ends.
    let private withProbes (seed: Seed) (bothEnds: bool) (scores: float[]) : float32[][] =
        let ascending, random = Numeric.sorted scores, Seed.random seed

        let bands =
            if bothEnds then
                [| (0.005, 0.1); (0.1, 0.4); (0.6, 0.9); (0.9, 0.995) |]
            else
                [| (0.45, 0.7); (0.7, 0.85); (0.85, 0.95); (0.95, 0.995) |]

        let threshold (low: float, high: float) =
            Numeric.quantile (low + (high - low) * random.NextDouble()) ascending

        scores
        |> Array.map (fun score -> Nets.singles (Array.append [| score |] (Array.map threshold bands)))

    /// The one mixture that fits all scores, by expectation-maximisation on their quantiles, as a network's outputs.
    let private pooled (scores: float[]) : float[] =
        let ascending = Numeric.sorted scores
        let levels = Numeric.linspace -4.0 4.0 401
        let values = levels |> Array.map (fun z -> Numeric.quantile (Numeric.normalCdf z) ascending)
        let masses = levels |> Array.map (fun z -> exp (-0.5 * z * z))
        let rows = values |> Array.map Array.singleton

        let step (mixture: (float * float * float)[]) =
            let shares =
                values
                |> Array.map (fun value ->
                    let logs =
                        mixture
                        |> Array.map (fun (weight, mean, scale) ->
                            log (weight / scale) - 0.5 * pown ((value - mean) / scale) 2)

                    let total = Numeric.logSumExp logs
                    logs |> Array.map (fun own -> exp (own - total) + 1e-12))

            Array.init Components (fun k ->
                let weights = Array.map2 (*) masses (Numeric.column k shares)
                let mean, variance = Matrix.weightedMoments weights rows
                Array.sum weights / Array.sum masses, mean[0], Numeric.clamp 0.05 50.0 (sqrt variance[0].[0]))

        let start =
            Array.init Components (fun k ->
                1.0 / float Components,
                (if k < 2 then float k - 0.5 else 0.0),
                (if k < 2 then 0.7 else 1.8 ** float (k - 2)))

        let fitted = Seq.fold (fun mixture _ -> step mixture) start (seq { 1..60 })

        [| for weight, _, _ in fitted do
               log weight
           for _, mean, _ in fitted do
               mean
           for _, _, scale in fitted do
               5.0 * System.Math.Atanh(log scale / 5.0) |]

    let fit
        (settings: Training)
        (seed: Seed)
        (bothEnds: bool)
        (inputs: float32[][])
        (scores: float[])
        (kept: int[], held: int[])
        : ShapeFit =
        let bounded = scores |> Array.map (Numeric.clamp -200.0 200.0)
        let start = pooled (Numeric.pick kept bounded)

        let build (form: Form) =
            let blueprint, outputs = network form inputs[0].Length start
            blueprint, loss outputs

        let data = [| inputs; withProbes (Streams.Learner.rows seed) bothEnds bounded |]

        let chosen =
            Capacity.train
                { settings with Rate = 0.012 }
                seed
                build
                (loss (Node.constant start), [||])
                data
                (kept, held)

        { Pooled = start; Varying = chosen }

    /// For so many rows, whose inputs a function gives: the components' weights, their means, and their inverse scales.
    let build (inputs: int) (fitted: ShapeFit) : int -> (int -> float32[]) -> float[][] =
        let read (outputs: Node) =
            let logWeights, means, logScales = parts outputs
            Node.concat [| Node.exp logWeights; means; Node.exp (Node.negate logScales) |]

        match fitted.Varying with
        | None ->
            let only = (Network(read (Node.constant fitted.Pooled), [||]).Run [| [| [||] |] |])[0]
            fun count _ -> Array.create count only
        | Some own ->
            let blueprint, outputs = network own.Form inputs (Array.zeroCreate (3 * Components))
            let net = Nets.restore blueprint own.Weights (read outputs)
            fun count inputs -> net.Run [| Array.init count inputs |]
