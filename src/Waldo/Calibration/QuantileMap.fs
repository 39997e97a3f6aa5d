namespace Waldo

open System
open Waldo.Kernels
open Waldo.Neural

/// The quantiles of the emulator's toys as a function of the point, and how far they may err.
/// A point's toys enter as a few order statistics, so millions of them cost no more to learn from than the points do.
module internal QuantileMap =
    let private network (hidden: int list) (inputs: int) (outputs: int) : Blueprint * Node =
        let blueprint = Blueprint()
        blueprint, Node.mlp blueprint hidden (Array.zeroCreate outputs) (lit 2.0 .* Node.input 0 inputs)

    /// The median of each order statistic, and the logarithm of its scatter. The medians mostly move together.
    let private quantileNetwork (inputs: int) (middle: float[]) : Blueprint * Node * Node =
        let count = middle.Length
        let blueprint, outputs = network (List.replicate 5 64) inputs (2 * count + 1)

        blueprint,
        Node.constant middle
        .+ lit 0.3 .* Node.row (2 * count) outputs
        .+ lit 0.1 .* Node.slice 0 count outputs,
        Node.squash 6.0 (lit 0.3 .* Node.slice count count outputs) .- lit 1.5

    /// Its output is the logarithm of a variance, in units of `Usual`.
    let private varianceNetwork (hidden: int list) (inputs: int) : Blueprint * Node =
        let blueprint, output = network hidden inputs 1
        blueprint, Node.squash 8.0 output

    let private errorNetwork: int -> Blueprint * Node = varianceNetwork [ 24; 24; 24 ]

    /// One point says little of the misfit, so only its broad trend is learned.
    let private misfitNetwork: int -> Blueprint * Node = varianceNetwork [ 4 ]

    /// The variance of a normal score that is known to a tenth.
    [<Literal>]
    let private Usual = 0.01

    let private usualRows: float = Null.scoreVariance (Numeric.normalQuantile Margins.Typical) / Usual

    let private train
        (settings: Training)
        (seed: Seed)
        (blueprint: Blueprint, loss: Node)
        (inputs: float32[][], targets: float[][])
        (split: int[] * int[])
        : float32[] =
        let random = Seed.random (Streams.Learner.model 0 seed)
        (Training.fit settings random blueprint loss [| inputs; Array.map Nets.singles targets |] split).Weights

    /// The square of the mean shift of some toys' scores, less what their scatter adds to it.
    let private squaredShift (knots: Knots) (pairs: (float * float)[]) : float =
        let shifts =
            pairs
            |> Array.map (fun (own, varied) -> Numeric.clamp -2.0 2.0 (knots.Score varied - knots.Score own))

        (pown (Array.sum shifts) 2 - Numeric.dot shifts shifts)
        / float (shifts.Length * (shifts.Length - 1))

    /// Whether a score is among those of the usual levels, from the median to about 95%.
    let private isDecisive (score: float) : bool = score > 0.001 && score < 1.78

    /// The square of the mean error in the scores of a point's order statistics at those levels, less what chance
    /// adds to it. If the knots are right, their levels are the order statistics of a uniform sample. An error beyond 1
    /// counts as 1: it says only that nothing is known there, and would drown the trend elsewhere.
    let private squaredMisfit (emulated: EmulatedRows) : Knots -> EmulatedPoint -> float =
        let means = emulated.Ranks |> Array.map (fun rank -> float rank / float (emulated.Toys + 1))

        let used =
            Array.init means.Length id |> Array.filter (Array.get means >> Numeric.normalQuantile >> isDecisive)

        let weights =
            means
            |> Array.map (fun mean ->
                exp (0.5 * pown (Numeric.normalQuantile mean) 2) * sqrt Math.Tau / float used.Length)

        let chance =
            Array.allPairs used used
            |> Array.sumBy (fun (j, k) ->
                weights[j] * weights[k] * means[min j k] * (1.0 - means[max j k]) / float (emulated.Toys + 2))

        fun knots point ->
            let error = used |> Array.sumBy (fun k -> weights[k] * (1.0 - knots.Tail point.Quantiles[k] - means[k]))
            min 1.0 (error * error) - chance

    let fit (control: Control) (seed: Seed) (domain: Domain) (emulated: EmulatedRows) : QuantileMapFit =
        let scores = emulated.Ranks |> Array.map (EmulatedRows.levelOf emulated.Toys >> Numeric.normalQuantile)
        let found, count = emulated.Found, scores.Length
        let scale = found |> Array.mapi (fun i own -> own.Quantiles[i % count]) |> Ensemble.scaleOf
        let values = found |> Array.map (fun own -> Array.map (Ensemble.warped scale) own.Quantiles)
        let inputs = found |> Array.map (fun own -> domain.FeaturesAt own.Theta)
        let middle = (Units.fit values).Shift

        // The more axes, the further apart the points lie, and the more readily a network follows their noise.
        let settings (steps: int) =
            { Nets.training control 1 steps found.Length with
                Rate = 0.01
                Decay = 0.001 * pown (float domain.Axes.Length) 2
                Report = fun share -> Control.step "Learning the emulator's quantiles" share control }

        // The absolute error in units of the scatter, rounded off near 0, finds each median. The scatter is learned, since
        // weights from a point's own toys would favour those that happen to lie close together.
        let blueprint, knots, logScatter = quantileNetwork domain.FeatureCount middle
        let errors = (knots .- Node.input 1 count) ./ Node.exp logScatter
        let loss = Node.sum (Node.map Unary.Sqrt (lit 0.5 .+ Node.square errors) .+ logScatter)
        let kept, held = (Nets.folds (Streams.Learner.rows seed) 5 found.Length)[0]

        let weights =
            train
                (settings 16_000)
                (Seed.split 0 seed)
                (blueprint, loss)
                (inputs, values)
                (kept, Numeric.thin 3000 held)

        let fitted =
            Nets.runAll (Network(knots, weights)) inputs
            |> Array.map (fun own -> Knots(scale, scores, Knots.rising own, infinity))

        // Poisson's loss finds a mean, even of values that may be negative. They are too noisy to stop training by.
        let variance
            (stream: int)
            (own: Blueprint, output: Node)
            (rows: int[])
            (square: Knots -> EmulatedPoint -> float)
            =
            let squares = Array.map2 (fun map point -> [| square map point / Usual |]) fitted found

            train
                { settings 2500 with
                    Rate = 0.015
                    Decay = 0.1 * float domain.Axes.Length }
                (Seed.split stream seed)
                (own, Node.exp output .- output .* Node.input 1 1)
                (inputs, squares)
                (rows, Numeric.thin 12_000 rows)

        { Scale = scale
          Toys = emulated.Toys
          Scores = scores
          Middle = middle
          Quantiles = weights
          Errors = variance 1 (errorNetwork domain.FeatureCount) kept (fun map point -> squaredShift map point.Pairs)
          // The network follows some of the noise of its own points, which would hide as much misfit.
          Misfits = variance 2 (misfitNetwork domain.FeatureCount) held (squaredMisfit emulated) }

    /// The standard deviation of normal errors, in units of the scatter that the loss finds for them.
    [<Literal>]
    let private Deviation = 1.47

    /// The variance in the score from a cliff in the distribution that the network has not placed exactly. On a cliff, order
    /// statistics hardly scatter by chance, so what is beyond twice that variance is error. `outputs` are knots, then scatters.
    /// The steeper the cliff, the larger that error, but the less it takes to clear it, so the variance has a ceiling.
    let private misplacement (fitted: QuantileMapFit) (outputs: float[]) : float =
        let scores, count = fitted.Scores, fitted.Scores.Length
        let mutable most = 0.0

        for k in 1 .. count - 1 do
            if isDecisive scores[k] then
                let slope = (scores[k] - scores[k - 1]) / max 1e-6 (outputs[k] - outputs[k - 1])
                let seen = pown (Deviation * slope * min outputs[count + k - 1] outputs[count + k]) 2
                most <- max most (seen - 2.0 * Null.scoreVariance scores[k] / float fitted.Toys)

        min most (Usual * usualRows / Null.FewestEffective)

    /// The emulator is a fit to the rows, and so errs more near a face. The network has toys there, and does not.
    let build (domain: Domain) (agreement: Agreement) (fitted: QuantileMapFit) : float[][] -> Knots[] =
        let restore (weights: float32[]) (blueprint: Blueprint, output: Node) = Nets.restore blueprint weights output
        let blueprint, knots, logScatter = quantileNetwork domain.FeatureCount fitted.Middle
        let quantiles = restore fitted.Quantiles (blueprint, Node.concat [| knots; Node.exp logScatter |])
        let errors = restore fitted.Errors (errorNetwork domain.FeatureCount)
        let misfits = restore fitted.Misfits (misfitNetwork domain.FeatureCount)

        fun points ->
            let positions = Array.map domain.ToUnit points
            let features = [| Array.map (domain.Features.Of domain.Axes) positions |]
            let error, misfit = errors.Run features, misfits.Run features

            quantiles.Run features
            |> Array.mapi (fun row outputs ->
                let variance =
                    exp error[row].[0] * Ensemble.exposed agreement domain.Axes positions[row]
                    + exp misfit[row].[0]
                    + misplacement fitted outputs / Usual

                Knots(
                    fitted.Scale,
                    fitted.Scores,
                    Knots.rising (Array.take fitted.Scores.Length outputs),
                    usualRows / variance
                ))
