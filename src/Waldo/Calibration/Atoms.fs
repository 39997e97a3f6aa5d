namespace Waldo

open Waldo.Kernels
open Waldo.Neural

/// The default calibrator for discrete data. A smooth fit would be right on average and fall short at half of all
/// points. Instead the probability of each repeated outcome is learned as a function of the point, and the Neyman
/// construction is done exactly on those probabilities.
module internal Atoms =
    [<Literal>]
    let private Folds = 4

    /// One curve is exact for a Poisson or a binomial count, and is learned far more closely than many are.
    [<Literal>]
    let private FewCurves = 1

    [<Literal>]
    let private ManyCurves = 12

    /// The narrow last layer ties the outcomes' log-probabilities to a few shared curves, as in an exponential family.
    let private network (features: int) (count: int) (start: float[]) : Blueprint * Node =
        let blueprint = Blueprint()
        let input = Node.input 0 features

        let hidden =
            Node.concat [| input; Node.through Unary.Silu (Layer.stack blueprint features [ 32; 32 ]) input |]

        let curves = Node.dense (blueprint.Hidden(hidden.Rows, count)) hidden
        blueprint, Node.logSoftmax (Node.dense (blueprint.Output(curves.Rows, start)) curves)

    let stepped (domain: Domain) (fitted: AtomsFit) (rest: (float[][] -> Null[]) option) : float[][] -> Stepped[] =
        let outcomes, plateaus = fitted.Repeated, Array.map (Tails.value domain.Tails) fitted.FixedValues

        let told = { domain with Features = fitted.Inputs }

        let blueprint, logChances =
            network told.FeatureCount fitted.Curves (Array.zeroCreate (outcomes.Length + plateaus.Length + 1))

        let nets =
            fitted.Folds |> Array.map (fun weights -> Nets.restore blueprint weights (Node.exp logChances))

        fun points ->
            let features = points |> Array.map told.FeaturesAt

            let chances, smooth =
                nets |> Array.map (fun net -> net.Run [| features |]), rest |> Option.map (fun at -> at points)

            points
            |> Array.mapi (fun row point ->
                let values = Array.append (domain.Evaluate outcomes (Array.create outcomes.Length point)) plateaus

                Stepped(
                    values,
                    chances |> Array.map (fun own -> own[row]),
                    smooth |> Option.map (fun own -> own[row]),
                    fitted.EffectiveRows
                ))

    let fit (given: CalibrationRows) (ties: Ties) (rest: (float[][] -> Null[]) option) : AtomsFit =
        // The chance of an outcome knows nothing of bounds, and inputs for the faces would only add noise there.
        let inputs =
            if given.Domain.Axes |> Array.forall _.Coordinate.HasEnds then
                PointFeatures.smooth
            else
                given.Domain.Features

        let features = given.Points |> Array.map { given.Domain with Features = inputs }.FeaturesAt

        let indicators =
            Array.init (ties.Count + 1) (fun own ->
                Array.init (ties.Count + 1) (fun other -> if own = other then 1.0f else 0.0f))

        let counts = Array.create (ties.Count + 1) 1e-3
        ties.Classes |> Array.iter (fun own -> counts[own] <- counts[own] + 1.0)
        let report = Control.shares "Calibrating discrete outcomes" (2 * Folds) given.Control
        let folds = Nets.folds (Streams.Atoms.rows given.Seed) Folds features.Length
        let data = [| features; Numeric.pick ties.Classes indicators |]

        // A fold's weights, and the loss of each row that it holds out.
        let train (curves: int) (task: int) =
            let fold = task % Folds
            let blueprint, logChances = network features[0].Length curves (Array.map log counts)
            let loss = Node.negate (Node.sum (logChances .* Node.input 1 indicators.Length))

            let settings =
                { Nets.training given.Control Folds 4000 (fst folds[fold]).Length with
                    Rate = 0.04
                    Decay = 0.0
                    Report = report task }

            let random = Seed.random (Streams.Atoms.model fold given.Seed)
            let weights = (Training.fit settings random blueprint loss data folds[fold]).Weights
            weights, Capacity.losses (loss, weights) (data |> Array.map (Numeric.pick (snd folds[fold])))

        let few, many = Cores.init Folds (train FewCurves), Cores.init Folds ((+) Folds >> train ManyCurves)

        let curves, chosen =
            if Capacity.isLower (Array.collect snd many) (Array.collect snd few) then
                ManyCurves, many
            else
                FewCurves, few

        let fitted =
            { Repeated = ties.Outcomes
              FixedValues = ties.Plateaus
              Curves = curves
              Inputs = inputs
              Folds = Array.map fst chosen
              EffectiveRows = nan }

        { fitted with
            EffectiveRows = Stepped.Typical(given.Points, stepped given.Domain fitted rest) }
