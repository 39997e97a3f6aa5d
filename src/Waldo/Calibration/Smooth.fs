namespace Waldo

/// The default calibrator for a continuous statistic. If there are emulated toys, they say how the statistic is
/// distributed, and the rows have only their errors to correct.
module internal Smooth =
    /// The share of the rows that a typical point must rest on for a fit to have resolved its problem.
    [<Literal>]
    let private Resolved = 0.1

    /// An emulator needs no rival if its typical error, and the distance of real rows' scores from normal ones, are below this.
    [<Literal>]
    let private Faithful = 0.1

    /// The standard errors by which one fit must predict held-out rows better, to displace the favoured one.
    [<Literal>]
    let private Beaten = 3.0

    /// The cells of a table, the widest of which is 0.4% of its axis.
    [<Literal>]
    let private Cells = 400

    /// The training steps for a statistic, and for an emulator's scores, which are nearly normal everywhere.
    let private plainSteps, scoreSteps = 3000, 1000

    /// Very many rows are not expected to be used as well as fewer.
    let isResolved (rows: int) (fitted: EnsembleFit) : bool =
        fitted.Agreement.TypicalRows >= Resolved * float (min rows 50_000)

    let private areNormal (scores: float[]) : bool =
        let ascending = Numeric.sorted scores

        Numeric.linspace -1.5 2.0 15
        |> Array.averageBy (fun z -> pown (Numeric.quantile (Numeric.normalCdf z) ascending - z) 2)
        |> fun square -> sqrt square < Faithful

    /// The domain of the emulator's scores. It has already seen to the faces, where the few rows would only add noise.
    let ofScores (domain: Domain) : Domain =
        { domain with Degrees = 0; Features = PointFeatures.plain }

    let private corrected (given: CalibrationRows) (emulated: EmulatedRows) : QuantileMapFit option * Stacked =
        let fitted = QuantileMap.fit given emulated
        let at = QuantileMap.build given.Domain fitted

        let maps =
            Cores.chunks 1024 given.Points.Length (fun start length -> at (Array.sub given.Points start length))

        let scores = Array.map2 (fun (map: Knots) -> map.Score) maps given.Values
        let stacked = Stacking.fit scoreSteps { given with Domain = ofScores given.Domain; Values = scores }

        let whole =
            { stacked with
                Unseen = Array.map2 (fun row -> maps[row].CorrectedBy) stacked.Tested stacked.Unseen }

        let typicalRows = maps |> Array.map _.EffectiveRows |> Numeric.sorted |> Numeric.quantile 0.5

        if isResolved scores.Length stacked.Fitted && areNormal scores && Margins.error typicalRows < Faithful then
            Some fitted, whole
        else
            let plain = Stacking.fit plainSteps given
            let lead = Stacking.lead plain.Unseen whole.Unseen (Numeric.pick plain.Tested given.Values)

            let variance, plainRows =
                1.0 / typicalRows + 1.0 / stacked.Fitted.Agreement.TypicalRows, plain.Fitted.Agreement.TypicalRows

            // Held-out rows say little of the faces, so the emulator is favoured, unless its error is twice theirs and they
            // are sound: where both are in doubt, only the emulator knows of cliffs. Along one axis the rows are dense, and
            // the allowance for such an emulator would cost more than it can gain.
            let needed =
                if variance < 4.0 / plainRows then Beaten
                elif given.Domain.Axes.Length = 1 then -infinity
                elif Margins.error plainRows > Margins.Doubtful then Beaten
                else -Beaten

            if lead < needed then Some fitted, whole else None, plain

    let fit (given: CalibrationRows) : SmoothFit * HeldOut =
        let map, stacked =
            match given.StandIn with
            | StandIn.Toys emulated when emulated.Found.Length >= Emulator.fewestRows -> corrected given emulated
            | _ -> None, Stacking.fit plainSteps given

        { Ensemble = stacked.Fitted
          Map = map
          Cells =
            match given.Domain.Axes with
            | [| only |] when only.Coordinate.IsContinuous && only.Coordinate.HasEnds -> Cells
            | _ -> 0 },
        (stacked.Tested, stacked.Unseen)
        ||> Array.map2 (fun row (unseen: Null) -> given.Points[row], unseen.Tail given.Values[row])

    /// The distributions from an ensemble of the statistic, or from a map and an ensemble of its scores.
    let join
        (domain: Domain)
        (scale: Scale, cells: int)
        (maps: (float[][] -> Knots[]) option)
        (ensemble: float[][] -> Null[])
        : float[][] -> Null[] =
        let at (points: float[][]) =
            match maps with
            | None -> ensemble points
            | Some find -> Array.map2 (fun (map: Knots) -> map.CorrectedBy) (find points) (ensemble points)

        (if cells > 0 then Knots.table domain.Axes[0] scale cells at else at)
        >> Array.map (Tails.distribution domain.Tails)

    let nulls (domain: Domain) (fitted: SmoothFit) : float[][] -> Null[] =
        match fitted.Map with
        | None -> join domain (fitted.Ensemble.Scale, fitted.Cells) None (Ensemble.nulls domain fitted.Ensemble)
        | Some map ->
            Ensemble.nulls (ofScores domain) fitted.Ensemble
            |> join domain (map.Scale, fitted.Cells) (Some(QuantileMap.build domain map))
