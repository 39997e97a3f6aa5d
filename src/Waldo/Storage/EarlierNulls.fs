namespace Waldo

open Waldo.Neural

/// What the calibrations of formats 1 and 2 did otherwise than today's. Nothing here may ever change.
module internal EarlierNulls =
    /// Format 1 added fixed numbers of standard errors: for atoms, for a worst case, or else near a face.
    let private fixedMargins (axes: Axis[]) (hasAtoms: bool) (saved: Part) : Margins =
        let atoms, worstCase = Part.number "atoms" saved, Part.number "worst-case" saved
        let face, faceDepth = Part.number "face" saved, Part.number "face-depth" saved

        let widen (test: Widening) (nulls: Null[]) =
            let extra = if test.IsConservative then Margins.Conservative else 0.0

            if hasAtoms then
                nulls
                |> Array.map (fun one -> Margins.apply (atoms * sqrt (max 0.0 one.AtomShare)) one)
                |> test.Join
                |> Margins.apply extra
            elif test.IsWhole && not test.IsConservative && (axes.Length = 2 || axes.Length = 3) then
                let depth = Array.map2 (fun (axis: Axis) -> axis.Coordinate.Depth) axes test.Values |> Array.min
                Margins.apply (face * pown (max 0.0 (1.0 - max 0.0 depth / faceDepth)) 2) (test.Join nulls)
            else
                Margins.apply (extra + (if test.IsWorstCase then worstCase else 0.0)) (test.Join nulls)

        { Margins.none with FillsGaps = false; Widen = widen }

    /// Where its folds disagreed, format 1 took a power mean of their tails.
    let private powerMean (order: int) (domain: Domain) (fitted: EnsembleFit) : float[][] -> Null[] =
        let folds =
            Array.splitInto fitted.RouteWeights.Length fitted.Experts
            |> Array.transpose
            |> Array.map (fun experts -> Ensemble.nulls domain { fitted with Experts = experts })

        let join (point: float[]) (each: Null[]) =
            let tail (t: float) =
                (each |> Array.averageBy (fun fold -> pown (fold.Tail t) order)) ** (1.0 / float order)

            let quantile (level: float) =
                let start = Ensemble.warped fitted.Scale (each[0].Quantile level)

                Search.lastNonNegative
                    1e-9
                    (fun y -> tail (Ensemble.unwarped fitted.Scale y) - (1.0 - level))
                    start
                    0.05
                |> Ensemble.unwarped fitted.Scale

            let rows =
                lazy
                    ([| 0.68; 0.93 |]
                     |> Array.map (quantile >> fun t -> each |> Array.map _.Tail(t))
                     |> Null.jackknifeRows
                     |> Null.blendedRows fitted.Agreement.TypicalRows)

            Null.create tail quantile (fun () ->
                rows.Value / Ensemble.exposed fitted.Agreement domain.Axes (domain.ToUnit point))

        fun points -> folds |> Array.map (fun at -> at points) |> Array.transpose |> Array.map2 join points

    /// The multiple of an order statistic's variance that format 2 put down to chance.
    [<Literal>]
    let private Chance = 2.0

    /// Its emulated quantiles added to that the variances of the emulator and of their own network.
    let private emulated
        (domain: Domain)
        (agreement: Agreement)
        (saved: Part)
        (fitted: QuantileMapFit)
        : float[][] -> Knots[] =
        let variance (hidden: int list) (weights: float32[]) =
            let blueprint = Blueprint()
            let output = Node.mlp blueprint hidden [| 0.0 |] (lit 2.0 .* Node.input 0 domain.FeatureCount)
            Nets.restore blueprint weights (lit 0.01 .* Node.exp (Node.squash 8.0 output))

        let blueprint, knots, logScatter =
            QuantileMap.quantileNetwork domain.FeatureCount fitted.Form fitted.Middle

        let quantiles = Nets.restore blueprint fitted.Quantiles (Node.concat [| knots; Node.exp logScatter |])

        let errors, misfits =
            variance [ 24; 24; 24 ] fitted.Errors, variance [ 4 ] (Part.singles "misfits" saved)


        fun points ->
            let features = [| Array.map domain.FeaturesAt points |]
            let error, misfit = errors.Run features, misfits.Run features

            quantiles.Run features
            |> Array.mapi (fun row outputs ->
                let exposure = Ensemble.exposed agreement domain.Axes (domain.ToUnit points[row])

                let total =
                    error[row].[0] * exposure
                    + misfit[row].[0]
                    + QuantileMap.misplacement Chance Tails.Plain fitted outputs

                Knots(
                    fitted.Scale,
                    fitted.Scores,
                    Knots.rising (Array.take fitted.Scores.Length outputs),
                    Margins.rowsOf total
                ))

    let private smooth (domain: Domain) (saved: Part) (fitted: SmoothFit) : float[][] -> Null[] =
        match fitted.Map, Part.bounded "order" 16 saved with
        | Some map, _ ->
            Ensemble.nulls (Smooth.ofScores domain) fitted.Ensemble
            |> Smooth.join
                domain
                (map.Scale, fitted.Cells)
                (Some(emulated domain fitted.Ensemble.Agreement (Part.part "emulated" saved) map))
        | None, 1 -> Smooth.nulls domain fitted
        | None, order -> powerMean order domain fitted.Ensemble

    /// The calibrator that gives a saved test the answers that it had. Only earlier formats have an order.
    let adapt (space: Space) (test: Part) (calibrator: Calibrator) : Calibrator =
        let first (name: string) (part: Part) =
            Array.tryHead (StoredBasics.later name part)

        // Format 1 took the continuous rest beside atoms to be certain.
        let beside (rest: float[][] -> Null[]) =
            if first "atoms" test |> Option.forall (Part.flag "counts-rest") then
                rest
            else
                rest >> Array.map (fun one -> Null.create one.Tail one.Quantile (fun () -> infinity))

        let build (domain: Domain) (rows: int) (learned: LearnedNull) =
            match learned, first "smooth" test with
            | LearnedNull.Standard(collisions, Some rest, atoms), Some saved when Part.has "order" saved ->
                Standard.source domain rows collisions (Some(beside (smooth domain saved rest))) atoms
            | _ -> calibrator.Build domain rows learned

        { calibrator with
            Build = build
            Margins =
                first "fixed" (Part.part "margins" test)
                |> Option.fold (fun _ -> fixedMargins space.AxisArray (first "atoms" test).IsSome) calibrator.Margins }
