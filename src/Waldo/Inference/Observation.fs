namespace Waldo

/// Making data sets ready for a model's tests.
[<CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module internal Observation =
    /// Why a data set's number of draws is not one that the model can answer, if it is not.
    let uncalibratedSize (model: Model) (row: float[]) : string option =
        let (fewest, most), size = model.Fit.Sizes, Layout.drawCount model.Layout row

        if (size < fewest || size > most) && (Layout.mismatch model.Layout row).IsNone then
            let calibrated = if fewest = most then $"exactly {most}" else $"{fewest} to {most}"

            Some
                $"The data set has {size} draws, but the model was calibrated on samples of {calibrated}. Fit on simulations of this size."
        else
            None

    let private missing (name: string) : Warning =
        Warning($"missing:{name}", $"The value of '{name}' is missing or not finite, so this data set has no answer.")

    /// Why a data set has no answer, whatever its statistic.
    let private obstacle (model: Model) (label: unit -> string) (row: float[]) (known: float[]) : Warning option =
        let axes = model.Space.Conditions

        match
            Layout.flaw model.Layout row,
            Layout.mismatch model.Layout row,
            Array.init axes.Length id |> Array.tryFind (fun i -> not (axes[i].Holds known[i]))
        with
        | place, _, _ when place >= 0 -> Some(missing (Layout.nameAt model.Layout place))
        | _, Some reason, _ when axes.Length = 0 -> Problem.fail $"{label ()} {reason}."
        | _, Some reason, _ ->
            Problem.fail $"{label ()} must end with {Problem.list model.ConditionNames}. Before that it {reason}."
        | _, None, Some i when not (System.Double.IsFinite known[i]) -> Some(missing axes[i].Name)
        | _, None, Some i ->
            Some(
                Warning(
                    "uncalibrated-condition",
                    $"'{axes[i].Name}' is {Problem.number known[i]}, but the model was calibrated for {axes[i]}, so this data set has no answer."
                )
            )
        | _, None, None -> uncalibratedSize model row |> Option.map (fun reason -> Warning("uncalibrated-size", reason))

    /// Summarises complete rows on all cores.
    let private prepare (summarise: float[][] -> float[][]) (model: Model) (complete: float[][]) : Observation[] =
        let rows = fst (Auxiliaries.split (Auxiliaries.names model.Space).Length complete)

        let known (i: int) =
            Auxiliaries.conditions model.Space complete[i]

        let obstacles =
            rows
            |> Array.mapi (fun i row ->
                obstacle
                    model
                    (fun () -> if rows.Length = 1 then "The data set" else $"Data set {i + 1}")
                    row
                    (known i))

        let sound = Array.init rows.Length id |> Array.filter (fun row -> obstacles[row].IsNone)

        let compute (summarise: float[][] -> float[][]) =
            let summaries = Array.create rows.Length [||]

            FirstStage.summariseAll ignore summarise (Numeric.pick sound complete)
            |> Array.iteri (fun i summary -> summaries[sound[i]] <- summary)

            summaries

        let summaries = compute summarise

        let guides =
            if model.Learned.Rule.UsesGuide then
                compute (Question.guide model.Fit.First).Evaluator.Summarise
            else
                Array.create rows.Length [||]

        Cores.initCheap rows.Length (fun i ->
            let values =
                Domain.point
                    model.Fit.Sizes
                    (Layout.drawCount model.Layout rows[i])
                    (Axes.wrap model.Space.Conditions (known i))

            let summary, warning =
                match obstacles[i] with
                | None when Numeric.allFinite summaries[i] && Numeric.allFinite guides[i] ->
                    Some summaries[i], model.Novelty(values, rows[i])
                | None ->
                    None,
                    Some(
                        Warning(
                            "no-statistic",
                            $"This data set has no answer: {FirstStage.explain model.Fit.First complete[i]}."
                        )
                    )
                | found -> None, found

            // The guide has learned nothing of unusual data, and may put its nuisances anywhere. Goodness of fit follows
            // it all the same: true data is hardly ever unusual, and the worst case would pass just what it is to reject.
            { Row = complete[i]
              Summary = summary
              Context =
                { Context.plain with
                    Known = values
                    Guide =
                        if warning.IsSome && not model.View.Question.IsExplained then
                            [||]
                        else
                            guides[i] }
              Warnings = Option.toList warning })

    /// Complete rows with their statistics, but without what CLs divides by. That is enough to put them in order.
    let withoutBackground (model: Model) (complete: float[][]) : Observation[] =
        prepare model.Learned.Evaluator.Summarise model complete

    /// Makes complete rows ready for a model's own tests.
    let ofComplete (model: Model) (complete: float[][]) : Observation[] =
        withoutBackground model complete
        |> if model.View.Question.IsCls then Cls.overBackground model else id

    let private completed (model: Model) (rows: float[][]) : float[][] =
        if rows |> Array.exists (fun row -> row.Length < model.Space.Conditions.Length) then
            Problem.fail $"Every data set must be followed by the values of {Problem.list model.ConditionNames}."

        Auxiliaries.observed model.Space rows

    /// Real data sets, each followed by its conditions, summarised in a way of the caller's.
    let summarisedBy (summarise: float[][] -> float[][]) (model: Model) (rows: float[][]) : Observation[] =
        prepare summarise model (completed model rows)

    let ofData (model: Model) (rows: float[][]) : Observation[] = ofComplete model (completed model rows)

    /// One real data set, whose number of draws must be one that the model can answer.
    let single (model: Model) (row: float[]) : Observation =
        let observation = (ofData model [| row |])[0]

        for warning in observation.Warnings do
            if warning.Code = "uncalibrated-size" then
                Problem.fail warning.Message

        observation

    /// The summary of a data set that has to have one.
    let required (observation: Observation) : float[] =
        observation.Summary |> Option.defaultWith (fun () -> Problem.fail observation.Warnings.Head.Message)

    /// One of each group of equal data sets, as discrete data has, and for each data set the place of its own.
    let distinct (all: Observation[]) : Observation[] * int[] =
        let rows, places = Numeric.distinctRows (all |> Array.map _.Row)
        let kept = Array.zeroCreate rows.Length
        places |> Array.iteri (fun row place -> kept[place] <- all[row])
        kept, places

    /// Simulated data sets, whose measurements are drawn around their own nuisances.
    let ofSimulations (seed: Seed) (model: Model) (thetas: float[][]) (rows: float[][]) : Observation[] =
        ofComplete model (Auxiliaries.simulated seed model.Space thetas rows)

    /// The complete rows that did not fail, of a run with this seed at one parameter vector.
    let repeats (seed: Seed) (model: Model) (made: Simulations) : float[][] =
        let rows =
            made.Rows |> Array.filter (Layout.isSound model.Layout) |> Alignment.output model.Layout made.Layout

        Auxiliaries.simulated seed model.Space (Array.create rows.Length made.Thetas[0]) rows

    let ofRepeats (seed: Seed) (model: Model) (made: Simulations) : Observation[] =
        ofComplete model (repeats seed model made)
