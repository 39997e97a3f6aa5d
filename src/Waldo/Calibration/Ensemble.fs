namespace Waldo

open System

/// The statistic on the scale that scalar experts model: a signed power, then a warp.
type internal Scale = { Exponent: float; Warp: Warp }

/// The default calibrator for a continuous statistic. Experts of both routes are fitted on overlapping folds; the
/// routes are weighted by their held-out scores, the folds equally, and the distributions averaged.
module internal Ensemble =
    [<Literal>]
    let Folds = 4

    let private root (exponent: float) (t: float) : float =
        if exponent = 1.0 then t else Math.CopySign(abs t ** exponent, t)

    let private warped (scale: Scale) (t: float) : float =
        Warp.apply scale.Warp (root scale.Exponent t)

    let private unwarped (scale: Scale) (y: float) : float =
        root (1.0 / scale.Exponent) (Warp.undo scale.Warp y)

    /// The mixture of experts at one point. Opinions are ordered by route, then fold.
    [<Sealed>]
    type private Mixture(scale: Scale, weights: float[], opinions: Opinion[], typicalRows: float, position: float[]) =
        inherit Null()
        let folds = opinions.Length / weights.Length

        let foldTail (t: float) (y: float) (fold: int) =
            let mutable sum = 0.0

            for route in 0 .. weights.Length - 1 do
                sum <- sum + weights[route] * Expert.tail &opinions[route * folds + fold] t y

            sum

        let tail (t: float) (y: float) =
            let mutable sum = 0.0

            for fold in 0 .. folds - 1 do
                sum <- sum + foldTail t y fold

            min 1.0 (sum / float folds)

        let guess (z: float) =
            warped scale (Expert.guess (unwarped scale) opinions[0] z)

        member _.FoldTail(fold: int, t: float) : float = foldTail t (warped scale t) fold

        /// The effective rows by the folds' disagreement here alone, which is itself noisy.
        member this.LocalRows: float =
            [| this.Critical 0.68; this.Critical 0.93 |]
            |> Array.map (fun t -> Array.init folds (fun fold -> this.FoldTail(fold, t)))
            |> Null.jackknifeRows

        override _.Tail t = tail t (warped scale t)

        override _.Critical level =
            let z = Numeric.normalQuantile level
            let start = guess z
            let step = max 1e-9 (guess (max z 0.0 + 0.3) - guess (max z 0.0))

            Search.lastNonNegative (1e-7 * step) (fun y -> z - Null.score (tail (unwarped scale y) y)) start step
            |> unwarped scale

        // At a face the fit has rows on one side only, and errs in ways that all folds share. So each near face halves
        // the effective rows, down to a quarter in a corner.
        override this.EffectiveRows =
            let exposure =
                position |> Array.fold (fun product u -> product * (1.0 + exp (-30.0 * min u (1.0 - u)))) 1.0

            2.0 / (1.0 / this.LocalRows + 1.0 / typicalRows) / min 4.0 exposure

    let private mixtures
        (setting: Setting)
        (scale: Scale)
        (weights: float[])
        (experts: Part[])
        (rows: float)
        : float[][] -> Mixture[] =
        let models = experts |> Array.map (Expert.restore (Calibration.featureCount setting))

        fun points ->
            let positions = Array.map setting.ToUnit points
            let features = Array.map Calibration.features positions
            let opinions = models |> Array.map (fun model -> model features)

            Array.init points.Length (fun row ->
                Mixture(scale, weights, opinions |> Array.map (fun own -> own[row]), rows, positions[row]))

    /// The weight of the vector route that best predicts, for held-out rows, the bin that the statistic falls in.
    /// Each row has that bin's probability under the two routes.
    let private stack (chances: (float * float)[]) : float =
        let weights = Numeric.linspace 0.0 1.0 11

        weights
        |> Array.maxBy (fun weight ->
            chances
            |> Array.sumBy (fun (scalar, vector) -> log (1e-9 + (1.0 - weight) * scalar + weight * vector)))

    /// Each route's probability for the stretch of the statistic's values, about a tenth of the distribution wide, in
    /// which a row fell. Bins rather than densities keep detail near 0, which no test uses, from deciding the weights.
    let private chance (scalar: Null) (vector: Null) (value: float) : float * float =
        let edges = [| 0.0; 0.2; 0.4; 0.55; 0.68; 0.8; 0.9; 0.95; 0.99; 1.0 |]
        let top = max 1 (Numeric.countBelow edges (1.0 - vector.Tail value))

        let beyond (level: float) =
            if level = 0.0 || level = 1.0 then
                1.0 - level
            else
                scalar.Tail(vector.Critical level)

        max 0.0 (beyond edges[top - 1] - beyond edges[top]), edges[top] - edges[top - 1]

    let fit (evidence: Evidence) : Part =
        let setting, count = evidence.Setting, evidence.Values.Length
        let exponent = if Array.min evidence.Values >= 0.0 then 0.5 else 1.0

        let scale =
            { Exponent = exponent
              Warp = Warp.fit (Array.map (root exponent) evidence.Values) }

        let features = evidence.Points |> Array.map (setting.ToUnit >> Calibration.features)
        let folds = Nets.folds (Seed.split 0 evidence.Seed) Folds count

        let routes =
            [| Scalar, evidence.Values |> Array.map (fun value -> [| warped scale value |])
               if setting.Degrees > 0 then
                   Vector, evidence.Residuals |]

        let tasks = routes.Length * Folds
        let report = Control.shares "Calibrating" (2 * tasks) evidence.Control

        let experts =
            Cores.init tasks (fun task ->
                let (route, responses), (kept, held) = routes[task / Folds], folds[task % Folds]

                let settings (step: int) =
                    let chosen = Nets.training evidence.Control tasks 3000 kept.Length

                    { chosen with
                        BatchSize = chosen.BatchSize / 2
                        Patience = max 8 (chosen.Epochs / 3)
                        Report = report (2 * task + step) }

                Expert.fit
                    settings
                    (Seed.split (1 + task) evidence.Seed)
                    route
                    evidence
                    features
                    responses
                    (kept, Numeric.thin 20_000 held))

        // For each fold: its held-out rows, and their distributions under that fold's expert of each route.
        let heldOut =
            Cores.init Folds (fun fold ->
                let rows = Numeric.thin 15_000 (snd folds[fold])
                let points = Numeric.pick rows evidence.Points

                let nulls =
                    routes
                    |> Array.mapi (fun route _ ->
                        mixtures setting scale [| 1.0 |] [| experts[route * Folds + fold] |] nan points)

                rows |> Array.mapi (fun i row -> row, nulls |> Array.map (fun own -> own[i] :> Null)))
            |> Array.concat

        let vectorWeight =
            if routes.Length = 1 then
                0.0
            else
                Cores.initCheap heldOut.Length (fun i ->
                    let row, own = heldOut[i] in chance own[0] own[1] evidence.Values[row])
                |> stack

        let weights = [| 1.0 - vectorWeight; vectorWeight |]

        let used =
            [| 0; 1 |]
            |> Array.filter (fun route -> weights[route] > 0.0)
            |> Array.sortByDescending (fun route -> weights[route])

        let chosen = used |> Array.collect (fun route -> Array.sub experts (route * Folds) Folds)

        heldOut
        |> Array.map (fun (row, own) ->
            used |> Array.sumBy (fun route -> weights[route] * own[route].Tail evidence.Values[row]))
        |> evidence.HeldOut(heldOut |> Array.map (fun (row, _) -> evidence.Points[row]))

        let typical =
            mixtures setting scale (Numeric.pick used weights) chosen nan (Numeric.thin 500 evidence.Points)

        Part.create
            "ensemble"
            [ "exponent", Datum.number exponent
              "warp", Warp.save [| scale.Warp |]
              "routes", Numbers(Numeric.pick used weights)
              "experts", Parts chosen
              "effective",
              Datum.number (
                  min (0.25 * float count) (1.0 / (typical |> Array.averageBy (fun own -> 1.0 / own.LocalRows)))
              ) ]

    let restore (setting: Setting) (part: Part) : float[][] -> Null[] =
        let scale =
            { Exponent = Part.number "exponent" part
              Warp = (Warp.load "warp" part)[0] }

        mixtures setting scale (Part.numbers "routes" part) (Part.parts "experts" part) (Part.number "effective" part)
        >> Array.map (fun own -> own :> Null)
