namespace Waldo

/// Chooses among statistics by the size of their sets on the training rows that every network held out. Calibration
/// rows play no part, so the choice cannot affect coverage.
module internal Contest =
    /// A statistic with its name and the mean size of its sets.
    [<NoEquality; NoComparison>]
    type private Entry =
        { Title: string
          Ordering: Ordering
          Fitted: (LikelihoodFit * TrainingCurve list) option
          Size: float }

    /// The most held-out rows that judge a heat, and a final.
    [<Literal>]
    let private HeatRows = 1500

    [<Literal>]
    let private FinalRows = 5000

    /// The share of the full training that each likelihood gets in its heat.
    [<Literal>]
    let private HeatEffort = 0.15

    /// After the heats, the second likelihood goes on if its sets are within this factor of the first's. None goes on
    /// whose sets are so many times those of a statistic without a likelihood.
    [<Literal>]
    let private Close = 1.1

    [<Literal>]
    let private Hopeless = 2.0

    /// A statistic that is costlier to compute has to win by more than the noise of the comparison.
    let private handicapped (entry: Entry) : float =
        match entry.Ordering, entry.Fitted with
        | Ordering.Waldo, _ -> entry.Size
        | Ordering.Posterior, _ -> 1.015 * entry.Size
        | _, Some({ Model = DataModel.Network _ }, _) -> 1.06 * entry.Size
        | _ -> 1.02 * entry.Size

    let private title (ordering: Ordering) (likelihood: string) : string =
        match ordering with
        | Ordering.Waldo -> "waldo"
        | Ordering.Posterior -> "posterior"
        | Ordering.Maximum -> $"likelihood-ratio with {likelihood}"
        | Ordering.Evidence 0.0 -> $"evidence-ratio with {likelihood}"
        | Ordering.Evidence _ -> $"a blend of the posterior and {likelihood}"

    /// The job's held-out rows that lie in the space, if there are enough, or else all that do.
    let private judges (space: Space) (job: TrainingJob) (thetas: float[][]) : int[] =
        let inside = Array.filter (fun row -> Space.contains thetas[row] space)

        match inside (snd (TrainingJob.split job)) with
        | held when held.Length >= SetSize.FewestRows -> held
        | _ -> inside (Array.init thetas.Length id)

    let private sizer
        (job: TrainingJob)
        (stage: FirstStage)
        (thetas: float[][])
        (rows: float[][])
        (judged: int[])
        : Evaluator -> float =
        let estimate, space = FirstStage.estimate stage, stage.Trained.Space
        let target = Target.ofParameters space (Space.interest space)

        SetSize.measure
            job.Control
            (Streams.FinalNetwork.contest job.Seed)
            target
            (DensityStatistics.anyPosterior stage.Estimand estimate, DensityStatistics.normal stage.Estimand estimate)
            (Numeric.pick judged thetas |> Array.map target.ValuesOf)
            (Numeric.pick judged rows)

    /// The likelihoods to learn. There are none if the user's is of all the data.
    let private forms
        (known: KnownLikelihood option)
        (job: TrainingJob)
        (stage: FirstStage)
        (rows: float[][])
        : LikelihoodForm list =
        let trained = stage.Trained

        let over
            (subject: string)
            (ofEstimates: bool)
            (explained: int[])
            (given: float[][])
            (prepare: float[][] -> float[][], layout: Layout)
            =
            { job with
                Estimand = { Targets = trained.Space.AxisArray; Data = layout; Beside = 0 }
                Rows =
                    if ofEstimates || trained.Features.IsSome then
                        FirstStage.summariseAll ignore prepare given
                    else
                        given }
            |> LikelihoodForms.create subject ofEstimates explained

        let ofData (subject: string) (explained: int[]) =
            over
                subject
                false
                explained
                (fst (Auxiliaries.split (Auxiliaries.names trained.Space).Length rows))
                (FirstStage.ofData trained.Layout trained.Features)

        match known |> Option.map _.Explained with
        | None ->
            let subject =
                match stage.Estimand.Data.Arrangement with
                | Draws _ -> "each draw"
                | Events _ -> "each event"
                | _ -> "the data"

            ofData subject [||] @ over "the estimates" true [||] rows (FirstStage.estimates stage.Guide.Value)
        | Some None -> []
        | Some(Some names) ->
            if trained.Features.IsSome || not trained.Layout.Arrangement.IsColumns then
                Problem.fail
                    $"A likelihood of some columns needs plain columns and no features, but the data is {trained.Layout}."

            let places =
                (names, Problem.findNames names (Array.ofList trained.Layout.Names))
                ||> Array.map2 (fun name ->
                    Option.defaultWith (fun () ->
                        Problem.fail $"Your likelihood is of the column '{name}', but the data is {trained.Layout}."))

            ofData "the other columns, times your own" places

    let private account (winner: Entry) (others: Entry list) : string =
        match others |> List.filter (fun own -> own.Size < infinity) |> List.sortBy _.Size with
        | [] -> winner.Title
        | next :: rest ->
            let named = next :: (rest |> List.filter (fun own -> not own.Ordering.UsesLikelihood))
            let ratios = Problem.list [ for own in named -> $"{own.Size / winner.Size:F2} with {own.Title}" ]
            $"{winner.Title}. On held-out training rows, mean set sizes are 1 with it, {ratios}"

    /// The stage with the best of some orderings. `job` has all the parameters as its targets; `rows` are complete.
    let run
        (orderings: Ordering list)
        (known: KnownLikelihood option)
        (job: TrainingJob)
        (thetas: float[][])
        (rows: float[][])
        (stage: FirstStage)
        : FirstStage =
        let space = stage.Trained.Space
        let judged = judges space job thetas

        if judged.Length < SetSize.FewestRows then
            Problem.fail
                $"The statistic {stage.Trained.Statistic} compares its candidates on training rows within the bounds, but only {judged.Length} are."

        let final, heat =
            sizer job stage thetas rows (Numeric.thin FinalRows judged),
            lazy (sizer job stage thetas rows (Numeric.thin HeatRows judged))

        let choice (entry: Entry) (text: string) =
            { Ordering = entry.Ordering
              Likelihood = Option.map fst entry.Fitted
              Account = text }

        let enter
            (size: Evaluator -> float)
            (name: string)
            (fitted: (LikelihoodFit * TrainingCurve list) option)
            (ordering: Ordering)
            =
            Control.step "Comparing statistics" 0.0 job.Control

            let entry =
                { Title = title ordering name
                  Ordering = ordering
                  Fitted = fitted
                  Size = nan }

            { entry with
                Size = size (FirstStage.choose (choice entry "") stage).Evaluator }

        // The posterior is of the parameters of interest alone, so with nuisances there is nothing to blend it with.
        let ratios, plain =
            orderings
            |> List.filter (fun own ->
                stage.Estimand.Targets.Length = space.Unknown.AxisArray.Length || own <> Ordering.Evidence 0.5)
            |> List.partition _.UsesLikelihood

        let simple = List.map (enter final "" None) plain
        let bar = Hopeless * (simple |> List.fold (fun least own -> min least own.Size) infinity)

        let finalists =
            match forms known job stage rows with
            | [] -> if known.IsSome then [ ("your own likelihood", None) ] else []
            | learned ->
                let heats =
                    learned
                    |> List.map (fun form ->
                        form, enter heat.Value form.Name (Some(form.Train HeatEffort None)) ratios.Head)
                    |> List.sortBy (snd >> handicapped)

                [ for form, own in List.truncate 2 heats do
                      if own.Size <= min bar (Close * (snd heats.Head).Size) then
                          form.Name, Some(form.Train 1.0 (Option.map fst own.Fitted)) ]

        match
            simple
            @ [ for name, fitted in finalists do
                    yield! List.map (enter final name fitted) ratios ]
            |> List.sortBy handicapped
        with
        | [] -> Problem.fail "The estimates are the same for all data, so no likelihood can be learned."
        | winner :: others ->
            let curves = winner.Fitted |> Option.fold (fun _ -> snd) []

            FirstStage.choose
                (choice winner (account winner others))
                { stage with Trained.Curves = stage.Trained.Curves @ curves }

    /// The fewest held-out rows, and the least gain, for which another statistic is suggested.
    [<Literal>]
    let private FewestToSuggest = 300

    [<Literal>]
    let private WorthSuggesting = 1.4

    /// Says so if the posterior's own density would give far smaller sets than a stage's statistic.
    let suggest (job: TrainingJob) (thetas: float[][]) (rows: float[][]) (stage: FirstStage) : Warning list =
        let judged = judges stage.Trained.Space job thetas

        [ for estimate in Option.toList stage.Estimate do
              if estimate.Posterior.IsSome && judged.Length >= FewestToSuggest then
                  let size = sizer job stage thetas rows (Numeric.thin FinalRows judged)
                  let ratio = size stage.Evaluator / size (DensityStatistics.negativeLogDensity stage.Estimand estimate)

                  if ratio > WorthSuggesting then
                      Warning(
                          "smaller-sets",
                          $"The posterior is far from normal, as when it has several modes, so these sets are about {ratio:F1} times the size that another statistic would give. Fit with Statistic.auto (--statistic auto)."
                      ) ]
