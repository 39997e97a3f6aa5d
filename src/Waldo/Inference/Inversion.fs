namespace Waldo

/// Step 3 of the method: the set of all parameter values whose tests accept.
module internal Inversion =
    /// The Cholesky factor of the conditional covariance in the unit cube, for a statistic of moments.
    let private shapeOf (hypothesis: Hypothesis) (summary: float[]) (centre: float[]) : float[][] option =
        hypothesis.Evaluator.Residual
        |> Option.map (fun residual ->
            let errorAt (position: float[]) =
                residual summary (Hypothesis.valuesAt hypothesis position)

            let here = errorAt centre

            let slopes =
                centre
                |> Array.mapi (fun i position ->
                    let step = if position > 0.5 then -1e-4 else 1e-4

                    Array.map2
                        (fun after before -> (after - before) / step)
                        (errorAt (Array.updateAt i (position + step) centre))
                        here)

            let precision =
                Matrix.init centre.Length (fun i j -> Numeric.dot slopes[i] slopes[j] + (if i = j then 10.0 else 0.0))

            let factor = Matrix.choleskyWithRidge 0.0 precision

            Matrix.init centre.Length (fun i j -> if i = j then 1.0 else 0.0)
            |> Array.map (Matrix.solve factor)
            |> Matrix.choleskyWithRidge 0.0)

    /// Whether the set is a sliver along a diagonal, which a grid along the axes would shred.
    let private isSliver (factor: float[][]) : bool =
        factor
        |> Array.indexed
        |> Array.exists (fun (i, row) ->
            row[i] < (if factor.Length = 2 then 0.12 else 0.25) * sqrt (Numeric.dot row row))

    let private startsOf (hypothesis: Hypothesis) (summary: float[]) : float[][] =
        hypothesis.Evaluator.Starts summary
        |> Array.map (Hypothesis.positionOf hypothesis >> Hypothesis.snap hypothesis.Axes)

    let region (grid: Grid) (summary: float[]) : Region =
        let hypothesis = grid.Hypothesis
        let starts = startsOf hypothesis summary

        let rough =
            hypothesis.Calibration.HasAtoms
            || not hypothesis.Space.Constraints.IsEmpty
            || not hypothesis.Evaluator.IsSquaredResidual

        if hypothesis.Axes.Length = 1 then
            Line.find grid summary starts
        else
            match Array.tryHead starts |> Option.bind (shapeOf hypothesis summary) with
            | shape when hypothesis.Axes.Length > 3 || Option.exists isSliver shape ->
                Sampling.find grid summary starts shape rough
            | _ -> Mesh.find grid summary starts rough

    /// Where the p-value is highest. The Waldo statistic is 0 at the conditional mean, so no search is needed if that
    /// is in the space. A one-sided p-value only rises towards a bound, so the mean stands in for its peak too.
    let private peak (model: Model) (size: int) (summary: float[]) (region: Region) : float[] =
        let hypothesis = model.Hypothesis

        let nearest (position: float[]) =
            Array.map2 (fun (axis: Axis) u -> axis.Nearest u) hypothesis.Axes position

        let oneSided = hypothesis.Evaluator.Residual.IsSome && not hypothesis.Evaluator.IsSquaredResidual

        let pValues (positions: float[][]) =
            let values = Array.map nearest positions

            // Where p-values tie, at 0 or 1, the smaller statistic wins.
            (Hypothesis.nulls hypothesis size values,
             hypothesis.Evaluator.Values (Array.create values.Length summary) values)
            ||> Array.map2 (fun own statistic ->
                match own with
                | Some own when System.Double.IsFinite statistic ->
                    own.Tail statistic - 1e-12 * System.Math.Asinh statistic
                | _ -> -infinity)

        match hypothesis.Evaluator.Starts summary with
        | [| mean |] when oneSided -> nearest (Hypothesis.positionOf hypothesis mean)
        | [| mean |] when
            hypothesis.Evaluator.IsSquaredResidual
            && Queries.withinBounds model mean
            && (Hypothesis.allowedCases hypothesis mean).Length > 0
            ->
            mean
        | _ ->
            let spread =
                if region.Pieces = 0 then
                    Lattice.points 64 hypothesis.Axes.Length
                else
                    Numeric.thin 64 region.Inside

            let candidates = Array.append (startsOf hypothesis summary) spread
            let best = Array.zip candidates (pValues candidates) |> Array.maxBy snd |> fst

            let extent =
                if region.Pieces = 0 then
                    1.0
                else
                    Array.map2 (-) region.High region.Low |> Array.max

            nearest (fst (Search.maximise pValues infinity (0.1 * extent) (1e-4 * extent + 1e-15) best))

    let private describe (model: Model) (grid: Grid) (region: Region) : Warning list =
        let axes = model.Hypothesis.Axes

        // A limit always reaches the bound on its open side.
        let cutLow, cutHigh =
            match model.View.Question with
            | UpperLimit _ -> false, true
            | LowerLimit _ -> true, false
            | _ -> true, true

        [ if region.Pieces = 0 then
              Warning(
                  "empty",
                  "No parameter value is accepted: the data fits the simulator poorly throughout the space."
              )
          else
              if region.Pieces > 1 then
                  Warning(
                      "several-pieces",
                      $"The set is in {region.Pieces} separate pieces, so it does not hold everything between its lowest and highest values."
                  )

              match
                  [ for i in 0 .. axes.Length - 1 do
                        if (cutLow && region.Low[i] <= 0.0) || (cutHigh && region.High[i] >= 1.0) then
                            axes[i].Name ]
              with
              | [] -> ()
              | cut ->
                  Warning(
                      "cut-by-bound",
                      $"The set reaches a bound of {Problem.list cut}; values beyond it were not tested."
                  )

              if model.Fit.IsThin.IsSome && region.Inside |> Array.exists (grid.ValuesAt >> Queries.isThin model) then
                  Queries.thin ]

    let private assemble
        (level: float)
        (doubts: Warning list)
        (model: Model)
        (data: float[])
        (observation: Observation)
        (region: Region option)
        : ConfidenceSet =
        let hypothesis, question = model.Hypothesis, model.View.Question

        let contains (theta: float[]) =
            (Queries.run (Some level) [] model [| theta |] [| observation |]).[0].Covered

        match observation.Summary, region with
        | Some summary, Some found ->
            let grid = model.Grid(level, observation.Size)
            let highest = lazy (peak model observation.Size summary found)

            let corrected (centre: float[] -> float[]) =
                match question with
                | Joint -> Some(centre summary)
                | Single index
                | UpperLimit index
                | LowerLimit index -> Some [| (centre (model.Fit.First.Evaluator.Summarise [| data |]).[0]).[index] |]
                | Prediction
                | HighestDensity -> None

            let accepted (values: float[]) =
                (grid.Margins(summary, [| Hypothesis.positionOf hypothesis values |]))[0] >= 0.0

            let estimate =
                lazy
                    (model.Fit.Centre
                     |> Option.bind corrected
                     |> Option.filter accepted
                     |> Option.defaultWith highest.Force)

            ConfidenceSet(
                question,
                hypothesis.Axes,
                level,
                region,
                (estimate, highest),
                contains,
                describe model grid found @ observation.Warnings @ doubts
            )
        | _ ->
            let none = lazy (Array.create hypothesis.Axes.Length nan)
            ConfidenceSet(question, hypothesis.Axes, level, None, (none, none), contains, observation.Warnings)

    /// The sets of many data sets, on all cores. Equal data sets, as discrete data has, are inverted once.
    let sets (level: float) (model: Model) (rows: float[][]) : ConfidenceSet[] =
        let doubts = Queries.checkLevel level model
        let observations = Queries.observe model rows
        let distinct, places = Numeric.distinctRows rows
        let firsts = Array.zeroCreate distinct.Length
        places |> Array.iteri (fun row place -> firsts[place] <- row)

        // The coarse grid is computed here, on all cores, rather than inside the first task that needs it.
        if model.Hypothesis.Axes.Length <= 3 then
            for size in observations |> Seq.filter _.Summary.IsSome |> Seq.map _.Size |> Seq.distinct |> Seq.truncate 32 do
                model.Grid(level, size).CoarseNodes |> ignore

        let invert (row: int) =
            let observation = observations[row]
            let found = observation.Summary |> Option.map (region (model.Grid(level, observation.Size)))
            let set = assemble level doubts model (Array.copy rows[row]) observation found

            if model.Fit.Centre.IsSome then
                set.Estimate |> ignore

            set

        Numeric.pick places (Cores.map invert firsts)
