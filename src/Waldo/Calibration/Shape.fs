namespace Waldo

open Waldo.Neural

/// The second step of the default calibrator: the distribution of a standardised score, as a mixture of normals.
/// One mixture serves every point, unless a network that varies it scores better on held-out rows.
module internal Shape =
    [<Literal>]
    let Components = 5

    /// Outputs: logits, means, and log-scales.
    let private network (inputs: int) (start: float[]) : Blueprint * Node =
        let blueprint = Blueprint()
        blueprint, Node.mlp blueprint Pivot.hidden start (Node.input 0 inputs)

    let private parts (outputs: Node) : Node * Node * Node =
        let blocks = Node.blocks Components outputs
        Node.logSoftmax blocks[0], blocks[1], Node.squash 5.0 blocks[2]

    let private loss (outputs: Node) : Node =
        let logWeights, means, logScales = parts outputs
        let gaps = (Node.input 1 1 .- means) ./ Node.exp logScales
        Node.negate (Node.logSumExp (logWeights .- logScales .- lit 0.5 .* Node.square gaps))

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
        (inputs: float32[][])
        (scores: float[])
        (kept: int[], held: int[])
        : Part =
        let bounded = scores |> Array.map (Numeric.clamp -200.0 200.0)
        let start = pooled (Numeric.pick kept bounded)
        let blueprint, outputs = network inputs[0].Length start

        let objective, data =
            loss outputs, [| inputs; bounded |> Array.map (fun score -> [| float32 score |]) |]

        let trained =
            Training.fit { settings with Rate = 0.012 } (Seed.random seed) blueprint objective data (kept, held)

        let weights =
            Pivot.ifBetter (objective, blueprint.Initial(Seed.random seed)) (objective, trained.Weights) data held

        Part.create "shape" [ "pooled", Numbers start; "weights", Singles weights ]

    /// For each row of inputs: the components' weights, then their means, then their scales.
    let restore (inputs: int) (part: Part) : float32[][] -> float[][] =
        let read (outputs: Node) =
            let logWeights, means, logScales = parts outputs
            Node.concat [| Node.exp logWeights; means; Node.exp logScales |]

        match Part.singles "weights" part with
        | [||] ->
            let only = (Network(read (Node.constant (Part.numbers "pooled" part)), [||]).Run [| [| [||] |] |])[0]
            fun rows -> Array.create rows.Length only
        | weights ->
            let blueprint, outputs = network inputs (Array.zeroCreate (3 * Components))
            let net = Nets.restore blueprint weights (read outputs)
            fun rows -> net.Run [| rows |]
