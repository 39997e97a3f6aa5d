namespace Waldo

open Waldo.Kernels
open Waldo.Neural

/// ACORE and BFF (Dalmasso, Masserano, Zhao, Izbicki and Lee, arXiv:2107.03920). A classifier tells data simulated
/// at θ from data simulated elsewhere; its odds O(data; θ) are proportional to the likelihood.
module internal Odds =
    [<Literal>]
    let private Width = 64

    /// Mismatched parameter vectors shown with each data set.
    [<Literal>]
    let private Contrasts = 3

    /// The inputs, the blueprint, the data's embedding, and the log odds of an embedding and a target.
    let private network (subject: Subject) (part: Part) : Inputs * Blueprint * Node * (Node -> Node -> Node) =
        let inputs, blueprint, top = Inputs.start subject part
        let embedding = Node.dense (blueprint.Hidden(top.Rows, Width)) top
        let first, second = blueprint.Hidden(subject.Targets.Length, Width), blueprint.Hidden(Width, Width)
        let last = blueprint.Output(Width, [| 0.0 |])

        let logOdds (embedded: Node) (target: Node) =
            Node.map Unary.Silu (Node.dense first target .+ embedded)
            |> Node.through Unary.Silu [ second ]
            |> Node.dense last

        inputs, blueprint, embedding, logOdds

    let train (lesson: Lesson) : (string * Datum) list =
        let p = lesson.Subject.Targets.Length
        let prepared, data = Inputs.prepare false lesson
        let inputs, blueprint, embedding, logOdds = network lesson.Subject prepared
        let targets, random = data[inputs.Channels], Seed.random (Seed.split 0 lesson.Seed)

        let others =
            Array.init Contrasts (fun _ -> targets |> Array.map (fun _ -> targets[random.Next targets.Length]))

        let oddsOf (channel: int) =
            logOdds embedding (Node.input (inputs.Channels + channel) p)

        let loss =
            Node.softplus (Node.negate (oddsOf 0))
            .+ lit (1.0 / float Contrasts)
               .* Node.total (Array.init Contrasts (fun k -> Node.softplus (oddsOf (k + 1))))

        let weights =
            Lesson.trainAlone "odds" (10_000 / inputs.Expense) lesson (blueprint, loss) (Array.append data others)

        let reference =
            Lattice.points (if p = 1 then 128 else 512) p
            |> Array.map (
                Array.map2 (fun (axis: Axis) position -> axis.Scaled(axis.OfUnit position)) lesson.Subject.Targets
            )

        prepared.Contents @ [ "weights", Singles weights; "reference", Datum.rows reference ]

    /// τ = normaliser − log O(data; θ), where the normaliser combines the log odds at points spread over the box.
    let private restore (normaliser: float[] -> float) (subject: Subject) (part: Part) : Evaluator =
        let inputs, blueprint, embedding, logOdds = network subject part
        let weights, reference = Part.singles "weights" part, Part.rows "reference" part

        let embed, odds =
            Nets.restore blueprint weights embedding, Density.pairs (Units.load part) weights Width logOdds

        // A summary is the embedding, the normaliser, and the best reference point's number.
        let summarise (own: float[]) =
            let values = odds (Array.create reference.Length own) reference
            Array.append own [| normaliser values; float (System.Array.IndexOf(values, Array.max values)) |]

        let values (summaries: float[][]) (thetas: float[][]) =
            odds summaries (Array.map (Evaluator.scaled subject.Targets) thetas)
            |> Array.mapi (fun row value -> summaries[row][Width] - value)

        { Evaluator.create (inputs.Encode >> embed.Run >> Array.map summarise) values with
            Starts = fun summary -> [| Evaluator.unscaled subject.Targets reference[int summary[Width + 1]] |] }

    /// The likelihood ratio: the normaliser is the maximum.
    let acore (subject: Subject) (part: Part) : Evaluator = restore Array.max subject part

    /// The Bayes factor: the normaliser is the mean of the odds.
    let bff (subject: Subject) (part: Part) : Evaluator =
        restore (fun values -> Numeric.logSumExp values - log (float values.Length)) subject part
