namespace Waldo

open System
open Waldo.Kernels
open Waldo.Neural

/// The quantiles of the emulator's toys as a function of the point, and how far they may err.
/// A point's toys enter as a few order statistics, so millions of them cost no more to learn from than the points do.
module internal QuantileMap =
    /// The median of each order statistic, and the logarithm of its scatter. The medians mostly move together.
    let quantileNetwork (inputs: int) (form: Form) (middle: float[]) : Blueprint * Node * Node =
        let blueprint, count = Blueprint(), middle.Length

        let outputs =
            Node.mlp
                blueprint
                (List.replicate 5 form.Width)
                (Array.zeroCreate (2 * count + 1))
                (lit form.Gain .* Node.input 0 inputs)

        blueprint,
        Node.constant middle
        .+ lit 0.3 .* Node.row (2 * count) outputs
        .+ lit 0.1 .* Node.slice 0 count outputs,
        Node.squash 6.0 (lit 0.3 .* Node.slice count count outputs) .- lit 1.5

    /// The variance of a normal score that is known to a tenth.
    [<Literal>]
    let private Usual = 0.01

    /// The logarithms of the variances in the upper tail and in the lower, in units of that. Beside a point's features it
    /// takes the quantiles and scatters there, which mark the narrow places where the map passes from one form to another.
    let private errorNetwork (inputs: int) : Blueprint * Node =
        let blueprint = Blueprint()
        blueprint, Node.squash 4.0 (Node.mlp blueprint [ 24; 24; 24 ] [| 0.0; 0.0 |] (lit 2.0 .* Node.input 0 inputs))

    let private beside (features: float32[][]) (learned: float[][]) : float32[][] =
        Array.map2 (fun own outputs -> Array.append own (Nets.singles outputs)) features learned

    /// The square of the mean error in the scores of a point's order statistics in one tail, less what chance adds to it.
    /// If the knots are right, their levels are the order statistics of a uniform sample. A large error is capped: it
    /// says only that nothing is known there, and would drown the trend elsewhere.
    let private squaredError (emulated: EmulatedRows) (isInTail: float -> bool) : Knots -> EmulatedPoint -> float =
        let means = emulated.Ranks |> Array.map (fun rank -> float rank / float (emulated.Toys + 1))
        let used = Array.init means.Length id |> Array.filter (Array.get means >> isInTail)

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
            min 0.5 (error * error) - chance

    /// The share of an axis to which the place of a steep change is known.
    [<Literal>]
    let private Resolution = 0.003

    /// A point that far from this one. Forward models all round off a jump in the simulator, which their toys cannot show.
    /// Misfits are taken at such points, so that steepness counts as error. The bend at a face is in a known place.
    let private displaced (domain: Domain) (random: Random) (point: float[]) : float[] =
        domain.ToUnit point
        |> Array.map (fun u -> u + float (2 * random.Next 2 - 1) * min Resolution (0.1 * min u (1.0 - u)))
        |> Axes.nearest domain.Axes

    let fit (given: CalibrationRows) (emulated: EmulatedRows) : QuantileMapFit =
        let domain, found, seed = given.Domain, emulated.Found, Streams.Emulation.map given.Seed
        let scores = emulated.Ranks |> Array.map (EmulatedRows.levelOf emulated.Toys >> Numeric.normalQuantile)
        let scale = found |> Array.mapi (fun i point -> point.Quantiles[i % scores.Length]) |> Ensemble.scaleOf
        let values = found |> Array.map (fun point -> Array.map (Ensemble.warped scale) point.Quantiles)

        let inputs, d =
            found |> Array.map (fun point -> domain.FeaturesAt point.Theta), float domain.Axes.Length

        let held, kept = Array.init found.Length id |> Array.partition (fun point -> found[point].IsHeld)

        // A signed error changes most simply, then the Waldo statistic of a few parameters.
        let width, steps, rate =
            if domain.Degrees = 1 || domain.Evaluator.IsOneSided then 48, 7000.0, 0.02
            elif domain.Degrees > 0 && d <= 4.0 then 48, 12_000.0, 0.02
            else 64, 24_000.0, 0.01

        // The more axes, the further apart the points lie, and the more readily a network follows their noise.
        let form, middle = { Width = width; Gain = Numeric.clamp 2.0 5.0 (10.0 / d) }, (Units.fit values).Shift

        let train
            (number: int, steps: float, rate: float, decay: float)
            (blueprint: Blueprint, loss: Node)
            (inputs: float32[][], targets: float[][])
            (rows: int[])
            =
            let chosen = Nets.training given.Control given.Siblings (int steps) rows.Length

            let settings =
                { chosen with
                    Rate = rate
                    Decay = decay
                    Patience = chosen.Epochs
                    Report =
                        fun share ->
                            Control.step
                                "Learning the emulator's quantiles"
                                (0.9 * float number + share * (0.9 - 0.8 * float number))
                                given.Control }

            let data = [| inputs; Array.map Nets.singles targets |]

            (Training.fit
                settings
                (Seed.random (Streams.Learner.model number seed))
                blueprint
                loss
                data
                (rows, Numeric.thin 2000 held))
                .Weights

        // The absolute error in units of the scatter, rounded off near 0, finds each median. The scatter is learned, since
        // weights from a point's own toys would favour those that happen to lie close together.
        let blueprint, knots, logScatter = quantileNetwork domain.FeatureCount form middle
        let errors = (knots .- Node.input 1 scores.Length) ./ Node.exp logScatter
        let loss = Node.sum (Node.map Unary.Sqrt (lit 0.5 .+ Node.square errors) .+ logScatter)

        let weights = train (0, steps, rate, 0.0007 * d * d) (blueprint, loss) (inputs, values) kept

        let tails =
            [| squaredError emulated (fun level -> level > 0.6 && level < 0.97)
               squaredError emulated (fun level -> level > 0.03 && level < 0.4) |]

        let network = Network(Node.concat [| knots; Node.exp logScatter |], weights)
        let moved = displaced domain (Seed.random (Streams.Learner.rows seed)) >> domain.FeaturesAt

        let squares =
            (Nets.runAll network (Array.map (_.Theta >> moved) found), found)
            ||> Array.map2 (fun outputs point ->
                let map = Knots(scale, scores, Knots.rising (Array.take scores.Length outputs), infinity)
                tails |> Array.map (fun square -> if point.IsHeld then square map point / Usual else 0.0))

        let described = beside inputs (Nets.runAll network inputs)

        // Poisson's loss finds a mean, even of values that may be negative. Fewer toys give it more noise to resist.
        let plan, logVariances = errorNetwork (domain.FeatureCount + 2 * scores.Length)
        let deviance = Node.sum (Node.exp logVariances .- logVariances .* Node.input 1 2)

        { Scale = scale
          Scores = scores
          Toys = emulated.Toys
          Middle = middle
          Form = form
          Quantiles = weights
          Errors = train (1, 2000.0, 0.015, 9.0 * d / float emulated.Toys) (plan, deviance) (described, squares) held
          IsRough = emulated.IsRough }

    /// The variance that matters to a test: that of each tail, by its share in the test's rejections.
    let private variance (tails: Tails) (map: Knots) (logVariances: float[]) : float =
        let lower =
            match tails with
            | Tails.Plain
            | Tails.Upper -> 0.0
            | Tails.Lower -> 1.0
            | Tails.Both ->
                let size = max -(map.AtScore -1.5) (map.AtScore 1.5)
                let below = 1.0 - map.Tail -size
                below / (below + map.Tail size)

        Usual * ((1.0 - lower) * exp logVariances[0] + lower * exp logVariances[1])

    /// The standard deviation of normal errors, in units of the scatter that the loss finds for them.
    [<Literal>]
    let private Deviation = 1.47

    /// The multiple of an order statistic's variance that is still put down to chance.
    [<Literal>]
    let private Chance = 1.3

    /// The normal score beyond which order statistics are too few to show a cliff.
    [<Literal>]
    let private Outermost = 1.78

    /// The variance from a cliff in the distribution that is not placed exactly, which is too local for the network of
    /// errors. On a cliff order statistics hardly scatter by chance, so what is clearly beyond that is error. The steeper the
    /// cliff, the less it takes to clear it, so there is a ceiling. `outputs` are the knots, and then their scatters.
    let misplacement (chance: float) (tails: Tails) (fitted: QuantileMapFit) (outputs: float[]) : float =
        let scores, count = fitted.Scores, fitted.Scores.Length
        let mutable most = 0.0

        for k in 1 .. count - 1 do
            let outer = if scores[k] > 0.001 then scores[k] else scores[k - 1]

            if abs outer < Outermost && (if outer > 0.0 then not tails.IsLower else tails.IsLower || tails.IsBoth) then
                let slope = (scores[k] - scores[k - 1]) / max 1e-6 (outputs[k] - outputs[k - 1])
                let seen = pown (Deviation * slope * min outputs[count + k - 1] outputs[count + k]) 2
                most <- max most (seen - chance * Null.scoreVariance (abs outer) / float fitted.Toys)

        min most (pown (Margins.error Null.FewestEffective) 2)

    /// The emulator's variance at a point, with what its toys cannot show. A polynomial's error rises steeply in the last
    /// hundredth of an axis. A learned likelihood shares all of that error, and the members share the terms that tiles lack.
    let private exposed (domain: Domain) (fitted: QuantileMapFit) (point: float[]) (shown: float) : float =
        let factor (added: float) =
            Faces.exposure (added, 100.0) domain.Axes (domain.ToUnit point)

        if domain.Evaluator.IsRatio then shown * factor 4.0
        elif fitted.IsRough then shown + Usual * (factor 1.0 - 1.0)
        else shown

    let build (domain: Domain) (fitted: QuantileMapFit) : float[][] -> Knots[] =
        let blueprint, knots, logScatter = quantileNetwork domain.FeatureCount fitted.Form fitted.Middle
        let plan, logVariances = errorNetwork (domain.FeatureCount + 2 * fitted.Scores.Length)

        let quantiles, errors =
            Nets.restore blueprint fitted.Quantiles (Node.concat [| knots; Node.exp logScatter |]),
            Nets.restore plan fitted.Errors logVariances

        fun points ->
            let features = Array.map domain.FeaturesAt points
            let learned = quantiles.Run [| features |]

            (points, learned, errors.Run [| beside features learned |])
            |||> Array.map3 (fun point outputs found ->
                let quantiles = Knots.rising (Array.take fitted.Scores.Length outputs)
                let broad = variance domain.Tails (Knots(fitted.Scale, fitted.Scores, quantiles, infinity)) found

                Knots(
                    fitted.Scale,
                    fitted.Scores,
                    quantiles,
                    Margins.rowsOf (
                        exposed domain fitted point broad + misplacement Chance domain.Tails fitted outputs
                    )
                ))
