namespace Waldo

open Waldo.Neural

/// The first step of the default calibrator: the location and log-scale of each coordinate of a response, as functions
/// of the point. A linear fit is refined by a network only if that scores better on held-out rows.
module internal Pivot =
    /// Outputs that are the same at every point.
    let private constants (blueprint: Blueprint) (count: int) : Node =
        Node.dense (blueprint.Output(1, Array.zeroCreate count)) (lit 3.0)

    /// The numbers that set the tails of the robust loss.
    [<Literal>]
    let private Tails = 5

    /// The locations, the log-scales, and the numbers for the tails that are the same at every point.
    /// Damping the network's outputs keeps its steps fine compared with a narrow peak.
    let private network (form: Form) (features: int) (q: int) : Blueprint * Node * Node * Node =
        let blueprint = Blueprint()

        let varying =
            Node.mlp
                blueprint
                (Capacity.hidden form)
                (Array.zeroCreate (2 * q))
                (lit form.Gain .* Node.input 0 features)

        let constant = constants blueprint (q + Tails)
        let logScales = Node.squash 12.0 (lit 0.3 .* Node.slice q q varying .+ Node.slice 0 q constant)
        blueprint, lit 0.2 .* Node.slice 0 q varying, logScales, Node.slice q Tails constant

    /// The likelihood of three concentric normals. It is as efficient as least squares on normal data, yet finds a
    /// narrow peak among wide tails, and shrugs off outliers.
    let private robustLoss (tails: Node) (white: Node) (logVolume: Node) : Node =
        let logWidths = Node.concat [| lit 0.0; Node.slice 3 2 tails .+ Node.constant [| 1.0; 3.0 |] |]
        let logWeights = Node.logSoftmax (Node.slice 0 3 tails .+ Node.constant [| 0.0; -1.0; -4.0 |])
        let exponents = lit 0.5 .* Node.sum (Node.square white) .* Node.exp (lit -2.0 .* logWidths)
        logVolume .- Node.logSumExp (logWeights .- lit (float white.Rows) .* logWidths .- exponents)

    let private loss (locations: Node) (logScales: Node) (tails: Node) (response: Node) : Node =
        robustLoss tails ((response .- locations) ./ Node.exp logScales) (Node.sum logScales)

    /// A constant, then the plain coordinates, which are the first features.
    let private design (dimension: int) (features: float32[]) : float[] =
        Array.init (dimension + 1) (fun i -> if i = 0 then 1.0 else float features[i - 1])

    /// Least squares, repeated with less weight on rows far from the first fit. Returns the slopes and the scales.
    let private robustLine (x: float[][]) (y: float[][]) : float[][] * float[] =
        let q = y[0].Length

        let scaleOf (sizes: float[]) =
            let limit = 8.0 * Numeric.quantile 0.68 (Numeric.sorted (Numeric.thin 2000 sizes))

            1e-300
            + sqrt (sizes |> Array.averageBy (fun size -> pown (if limit > 0.0 then min size limit else size) 2))

        let refit (weights: float[]) =
            let slopes = Matrix.leastSquares weights x y
            let errors = Array.map2 (fun row response -> Array.map2 (-) response (Matrix.apply slopes row)) x y
            slopes, Array.init q (fun i -> scaleOf (Numeric.column i errors |> Array.map abs)), errors

        let _, first, errors = refit (Array.create x.Length 1.0)

        let distance (error: float[]) =
            Array.fold2 (fun sum value scale -> sum + pown (value / scale) 2) 0.0 error first

        let slopes, scales, _ =
            refit (errors |> Array.map (fun error -> min 1.0 ((8.0 + 2.0 * float q) / distance error)))

        slopes, scales

    /// The network's locations and then its scales, for each point's features.
    let private corrections (features: int) (q: int) (pass: Refinement) : float32[][] -> float[][] =
        let blueprint, locations, logScales, _ = network pass.Form features q

        Array.singleton
        >> (Nets.restore blueprint pass.Weights (Node.concat [| locations; Node.exp logScales |])).Run

    /// One network, or none if it does no better than the best constant scale and tails.
    let private refine
        (settings: Training)
        (seed: Seed)
        (data: float32[][][])
        (kept: int[], held: int[])
        : Refinement option =
        let q = data[1].[0].Length

        let build (form: Form) =
            let blueprint, locations, logScales, tails = network form data[0].[0].Length q
            blueprint, loss locations logScales tails (Node.input 1 q)

        let plain = Blueprint()
        let flat = constants plain (q + Tails)

        let plainLoss =
            loss (lit 0.0) (Node.squash 12.0 (Node.slice 0 q flat)) (Node.slice q Tails flat) (Node.input 1 q)

        let rival =
            Training.fit
                { settings with Rate = 0.05; Epochs = 3; Report = ignore }
                (Seed.random seed)
                plain
                plainLoss
                data
                (kept, held)

        Capacity.train
            { settings with Rate = 0.03; Decay = 0.03 }
            seed
            build
            (plainLoss, rival.Weights)
            data
            (kept, held)

    let fit
        (settings: Training)
        (seed: Seed)
        (dimension: int)
        (features: float32[][])
        (responses: float[][])
        (kept: int[], held: int[])
        : PivotFit =
        let q, sample = responses[0].Length, Numeric.thin 200_000 kept

        let slopes, scales =
            robustLine (sample |> Array.map (fun row -> design dimension features[row])) (Numeric.pick sample responses)

        let standardise (own: float32[]) (response: float[]) =
            let centre = Matrix.apply slopes (design dimension own)
            Array.init q (fun i -> float32 (Numeric.clamp -1e6 1e6 ((response[i] - centre[i]) / scales[i])))

        let network =
            refine settings seed [| features; Array.map2 standardise features responses |] (kept, held)

        { Slopes = slopes; Scales = scales; Passes = Option.toArray network }

    /// For each point's features, the q locations and then the q scales.
    let build (features: int) (fitted: PivotFit) : float32[][] -> float[][] =
        let slopes, scales = fitted.Slopes, fitted.Scales
        let q = scales.Length
        let networks = fitted.Passes |> Array.map (corrections features q)

        let line (features: float32[]) =
            let result = Array.append scales scales

            for i in 0 .. q - 1 do
                result[i] <- slopes[i][0]

                for j in 1 .. slopes[i].Length - 1 do
                    result[i] <- result[i] + slopes[i][j] * float features[j - 1]

            result

        fun rows ->
            let results = Array.map line rows

            for network in networks do
                (results, network rows)
                ||> Array.iter2 (fun own correction ->
                    for i in 0 .. q - 1 do
                        own[i] <- own[i] + own[q + i] * correction[i]
                        own[q + i] <- own[q + i] * correction[q + i])

            results
