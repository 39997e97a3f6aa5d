namespace Waldo

open System.Collections.Concurrent

/// A statistic as it was trained, before calibration. It can be calibrated any number of times.
[<Sealed>]
type TrainedStatistic internal (stage: FirstStage, training: float[][] * float[][]) =
    internal new(stage: FirstStage) = TrainedStatistic(stage, ([||], [||]))

    /// The layout that every data set must have.
    member _.Layout: Layout = stage.Trained.Layout

    /// The statistic's name.
    member _.Statistic: string = stage.Trained.Statistic.Name

    /// For `auto` and the likelihood ratios: what was chosen, and by how much it won. Empty for other statistics.
    member _.Choice: string = stage.Trained.Choice |> Option.fold (fun _ own -> own.Account) ""

    /// The estimator's name; "none" if the statistic uses none.
    member _.Estimator: string = stage.Trained.Estimator |> Option.fold (fun _ own -> own.Name) "none"

    /// The number of usable simulations that it learned from.
    member _.TrainingRows: int = stage.Trained.Rows

    /// The learning curve of each of its networks.
    member _.TrainingCurves: TrainingCurve list = stage.Trained.Curves

    /// What the training found doubtful.
    member _.Warnings: Warning list = stage.Trained.Warnings

    member internal _.Stage: FirstStage = stage

    /// The parameters and the data of training rows, from which an emulator learns too. A model does not keep them.
    member internal _.Training: float[][] * float[][] = training

    /// The parts, then each warning on a line.
    override this.ToString() : string =
        $"statistic {this.Statistic}, estimator {this.Estimator} ({Problem.count this.TrainingRows} rows)"
        + Problem.warningLines this.Warnings

/// A calibrated statistic: it gives tests and confidence sets at any level. It is safe to share between threads.
[<Sealed>]
type Model internal (fit: Fit, view: View) =
    let learned, trained = View.family view fit, TrainedStatistic fit.First
    let novelty = Novelty.check trained.Layout fit.Novelty
    let known = Domain.known fit.Space fit.Sizes

    let centre =
        fit.Centring |> Option.map (Centring.build (fit.First.Estimand.Targets, known) fit.First.Evaluator)

    let tables = ConcurrentDictionary<float * float list, CriticalTable>()
    let siblings = ConcurrentDictionary<Question * Treatment * float list * bool, Model>()

    let store =
        view.Toys
        |> Option.map (fun (toys, _) -> ToyStore(ToyRunner(toys, trained.Layout, learned), fit.Sizes))

    let doubtful, withoutEstimates = lazy (Family.doubtfulShare learned), lazy (Fit.withoutEstimates fit)

    /// The share of doubtful places from which the model itself has a warning.
    static let widespread = 0.15

    let caveats =
        (view.Toys |> Option.fold (fun _ -> snd) learned.Source.Caveats)
        @ fit.Caveats
        @ View.caveats view learned.Target

    /// All the parameters, with their bounds.
    member _.Space: Space = fit.Space

    /// The parameters that this model's sets and tests are about.
    member _.Names: string list = [ for axis in learned.Axes -> axis.Name ]

    /// The layout that every data set must have.
    member _.Layout: Layout = trained.Layout

    /// The conditions, whose values follow the data in every observation.
    member _.ConditionNames: string list = [ for axis in fit.Space.Conditions -> axis.Name ]

    /// The estimator's name; "none" if the statistic uses none.
    member _.Estimator: string = trained.Estimator

    /// The statistic's name.
    member _.Statistic: string = trained.Statistic

    /// For `auto` and the likelihood ratios: what was chosen, and by how much it won. Empty for other statistics.
    member _.Choice: string = trained.Choice

    /// The calibrator's name.
    member _.Calibrator: string = fit.Prepared.Head.Calibrator.Name

    /// The seed of the fit. For one made by Seed.ofInt, its number.
    member _.Seed: int64 = int64 fit.Seed.Bits

    /// The number of usable simulations that the first stage learned from.
    member _.TrainingRows: int = trained.TrainingRows

    /// The number of usable simulations that calibration learned from.
    member _.CalibrationRows: int = fit.Rows

    /// The simulations that a guaranteed model, with all those made from it, has run so far.
    member _.Simulations: int64 = view.Toys |> Option.fold (fun _ (toys, _) -> toys.Spent.Value) 0L

    /// The least p-value that the learned calibration supports. A smaller one is given as this bound. It is 0 for a model
    /// of format 1, and for one whose tests run the simulator.
    member _.LeastPValue: float = if store.IsSome then 0.0 else Family.leastPValue learned

    /// The smallest sample size that was calibrated; 1 unless the data is a sample of draws.
    member _.FewestDraws: int = fst fit.Sizes

    /// The largest sample size that was calibrated.
    member _.MostDraws: int = snd fit.Sizes

    /// Whether the model has conditional moments, and so prediction regions.
    member _.HasMoments: bool = fit.First.Estimate.IsSome

    /// Whether the model has a posterior density, and so credible regions.
    member _.HasPosterior: bool = fit.First.Estimate |> Option.exists _.Posterior.IsSome

    /// Whether Model.forParameter can be used.
    member _.HasParameterIntervals: bool = fit.First.Estimand.Targets.Length = 1 || Fit.answers (Single 0) fit

    /// Whether Model.upperLimit and Model.lowerLimit can be used.
    member _.HasLimits: bool =
        Seq.init (fit.First.Estimand.Targets.Length + fit.Quantities.Length) UpperLimit
        |> Seq.exists (fun question -> Fit.answers question fit)

    /// Whether this model's sets are one-sided limits.
    member _.IsLimit: bool = learned.Evaluator.IsOneSided

    /// Whether GoodnessOfFit.create can be used.
    member _.HasGoodnessOfFit: bool = Fit.answers Explained fit

    /// Whether the model has estimates of all its parameters, and so Model.profiled and error budgets.
    member _.HasProfiles: bool = fit.First.Guide.IsSome && withoutEstimates.Value.IsNone

    /// The derived quantities, which Model.forParameter and the limits take as they take parameters.
    member _.DerivedNames: string list = [ for own in fit.Quantities -> own.Axis.Name ]

    /// The axes of `Names`, with their bounds. Those of a derived quantity are its range over the space.
    member _.Axes: Axis list = List.ofArray learned.Axes

    /// What the tests rest on: "learned" critical values; toys, which make them "guaranteed"; or toys at some values
    /// of the parameters that are not tested, which is "simulated".
    member _.Basis: string =
        match store with
        | None -> Basis.Learned
        | Some _ -> if learned.Target.Free.Length = 0 then Basis.Guaranteed else Basis.Simulated

    /// The statistic as it was trained, to be calibrated again.
    member _.TrainedStatistic: TrainedStatistic = trained

    /// The learning curve of each network of the first stage.
    member _.TrainingCurves: TrainingCurve list = trained.TrainingCurves

    /// What the fit found doubtful.
    member _.Warnings: Warning list =
        let places =
            [ if store.IsNone then
                  for test in Option.toList (Fit.test view.Question fit) do
                      yield! test.Shortfalls |> Seq.truncate 1 |> Seq.map _.Notice

                  if doubtful.Value > widespread then
                      Warning(
                          "uncertain-calibration",
                          $"In about {Problem.percent (round (20.0 * doubtful.Value) / 20.0)} of the space, faces included, the statistic's distribution changes faster than the calibration rows can follow. Sets are larger there than they need be, and are flagged. Add calibration rows. {Problem.remedy}"
                      )

              yield! Option.toList withoutEstimates.Value ]

        trained.Warnings @ fit.Warnings @ caveats @ places |> List.distinctBy _.Message

    /// What kind of region the model gives, in a few words, such as "upper limit on mu".
    member this.Description: string =
        let names = Problem.list this.Names

        let kind =
            match view.Question with
            | Joint when this.Names.Length > 1 -> $"joint confidence set for {names}"
            | Joint
            | Everything
            | Single _ -> $"confidence interval for {names}"
            | UpperLimit _ -> $"upper limit on {names}"
            | Cls _ -> $"CLs upper limit on {names}"
            | Anywhere -> $"search for {names}"
            | Explained -> "test of goodness of fit"
            | LowerLimit _ -> $"lower limit on {names}"
            | Prediction -> $"prediction region for {names}"
            | HighestDensity -> $"highest-density credible region for {names}"

        let manner =
            match view.Nuisances with
            | Treatment.Averaged when learned.Target.Free.Length > 0 -> " (hybrid, approximate)"
            | Treatment.Profiled when learned.Target.Free.Length > 0 -> " (profiled, approximate)"
            | _ -> ""

        (if view.Conservative then "conservative " else "")
        + (if store.IsSome then $"{this.Basis} " else "")
        + kind
        + manner

    member internal _.Fit: Fit = fit
    member internal _.View: View = view
    member internal _.Caveats: Warning list = caveats
    member internal _.IsUncertainAnywhere: bool = doubtful.Value > 0.0
    member internal _.WithoutEstimates: Warning option = withoutEstimates.Value

    /// Whether data is unusual, for its conditions and sample size.
    member internal _.Novelty(values: float[], row: float[]) : Warning option =
        novelty (Axes.clampedPosition known values) row

    member internal _.Store: ToyStore option = store

    /// The bias-corrected estimate, from a data set's known values and its summary of the joint statistic.
    member internal _.Centre: (float[] -> float[] -> float[]) option = centre

    /// The model of another view of the same fit, which has these toys or none. A few are remembered.
    member internal this.Sibling(other: View) : Model =
        let key (own: View) =
            own.Question, own.Nuisances, List.ofArray own.Turns, own.Toys.IsSome

        if siblings.Count > 64 then
            siblings.Clear()

        if key other = key view then
            this
        else
            siblings.GetOrAdd(key other, fun _ -> Model(fit, other))

    /// The same tests with the nuisances at their best values, unless the model fixes them without regard to the data.
    member internal this.Profiled: Model =
        if view.Nuisances = Treatment.Plausible && learned.Rule.UsesGuide then
            this.Sibling { view with Nuisances = Treatment.Profiled }
        else
            this

    /// The tests under the learned calibration.
    member internal _.Learned: Family = learned

    /// What the number of toys depends on in a data set, for CLs to a stated accuracy.
    member internal _.Depth(context: Context) : float option =
        match view.Toys with
        | Some(toys, _) when view.Question.IsCls && toys.Accuracy.IsSome -> Some(Toys.depth context.Background)
        | _ -> None

    /// The tests that answer questions at a level, or p-values without one, for data sets of some depth.
    member internal _.Family(level: float option, depth: float option) : Family =
        match store, view.Toys with
        | Some kept, Some(toys, _) ->
            let count = Toys.count (ToyCost.ofSet learned) level depth toys

            // Nuisances that the data rules out as far as the rows can tell still give a p-value this high. Unless the
            // level needs a lower one, it is given as a bound and they are not simulated.
            let least =
                Some(Family.leastPValue learned)
                |> Option.filter (fun least ->
                    view.Nuisances.IsPlausible && learned.Rule.UsesGuide && least < 1.0 - defaultArg level 0.0)
                |> Option.defaultValue 0.0

            { learned with
                Source = kept.Source count
                Rule = Nuisance.above ((1.0 + 1e-9) * least) learned.Rule
                Margins = Margins.create 0.0 (least * float count) }
        | _ -> learned

    /// The same for data sets that are no deep deficits.
    member internal this.Family(level: float option) : Family =
        this.Family(level, this.Depth Context.plain)

    /// Says what a query of a guaranteed model is about to cost, if it has so many parts of so many simulations.
    member internal _.Announce(what: string, each: float, count: int) : unit =
        for toys, _ in Option.toList view.Toys do
            ToyCost.announce toys what each count

    /// The learned critical values at a level. A few that data sets share are remembered, which changes no result.
    member internal _.Table(level: float, context: Context) : CriticalTable =
        if tables.Count > 64 then
            tables.Clear()

        if learned.Rule.FollowsData then
            CriticalTable(learned, level, context)
        else
            tables.GetOrAdd((level, List.ofArray context.Known), fun _ -> CriticalTable(learned, level, context))

    /// A summary of the model over a few lines.
    override this.ToString() : string =
        String.concat
            "\n"
            [ $"Waldo model: {this.Description}"
              $"parameters: {this.Space}"
              $"data: {this.Layout}"
              $"statistic {this.Statistic}, estimator {this.Estimator} ({Problem.count this.TrainingRows} rows), calibrator {this.Calibrator} ({Problem.count this.CalibrationRows} rows)"
              if this.Choice <> "" then
                  $"chosen: {this.Choice}" ]
        + Problem.warningLines this.Warnings
