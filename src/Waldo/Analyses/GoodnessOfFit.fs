namespace Waldo

open System

/// How far one value of a data set, or a run of neighbours, lies from what the best parameters predict.
[<Sealed>]
type Pull internal (name: string, value: float) =
    /// The column, step, bin or run.
    member _.Name: string = name

    /// The difference in standard deviations, positive for an excess. It is not corrected for the number of values.
    member _.Value: float = value

    /// The name and the difference.
    override _.ToString() : string =
        name + value.ToString(" +0.0σ; −0.0σ", Globalization.CultureInfo.InvariantCulture)

/// Whether any parameter values in the space explain a data set.
[<Sealed>]
type GoodnessOfFit
    internal
    (test: Significance, axes: Axis[], best: float[], scatter: float, pulls: Pull list, patterns: Pull list, run: Pull)
    =
    /// The calibrated test. A small p-value says that the simulator, within these bounds, does not describe the data.
    member _.Significance: Significance = test

    /// Its p-value. NaN if the data set could not be used; the warnings then say why.
    member _.PValue: float = test.PValue

    /// The parameters that come closest, nuisances included.
    member _.Best: float[] = Array.copy best

    /// The scatter of the data around them, over the simulator's noise: the root of χ² for each degree of freedom.
    member _.Scatter: float = scatter

    /// The pull of each value, in the data's order. Lists of draws or events are judged by their histograms.
    member _.Pulls: Pull list = pulls

    /// The pulls of the data's correlations, and then of your own summaries.
    member _.Patterns: Pull list = patterns

    /// The five values or patterns that disagree most, worst first.
    member _.Worst: Pull list =
        pulls @ patterns |> List.sortByDescending (fun own -> abs own.Value) |> List.truncate 5

    /// The run of neighbouring values that disagrees most as a whole.
    member _.WorstRun: Pull = run

    /// Reasons to doubt this result.
    member _.Warnings: Warning list = test.Warnings

    /// The p-value and what disagrees most, then each warning on a line.
    override this.ToString() : string =
        String.concat
            "\n"
            [ $"Goodness of fit: {test.Line}"
              if not pulls.IsEmpty then
                  $"closest at {Axes.describe axes best}, with {scatter:F2} times the expected scatter"
                  $"worst run: {run}; worst values: {Problem.list (Seq.map string this.Worst)}" ]
        + Problem.warningLines test.Warnings

/// Checking the simulator against the data.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module GoodnessOfFit =
    /// Tests each data set, on all cores. The parameters are all treated as the model treats nuisances.
    let ofEach (observed: float[] seq) (model: Model) : GoodnessOfFit[] =
        if not model.HasGoodnessOfFit then
            Problem.fail
                "This model cannot test goodness of fit. Fit with Pipeline.withGoodnessOfFit (--goodness-of-fit)."

        let test, fitted =
            model.Sibling { model.View with Question = Explained }, model.Fit.First.Trained.Misfit.Value

        let examiner, axes = FirstStage.examiner model.Fit.First fitted, model.Space.Unknown.AxisArray

        let judge (observation: Observation) =
            // Each toy needs a search of its own, so they are as many as for a test.
            let found = Significances.findWithin (fun cost -> Toys.count cost None None) test [||] observation

            match
                observation.Summary
                |> Option.bind (fun own -> (examiner.Around [| observation.Row |] [| own[1..] |])[0])
            with
            | None -> GoodnessOfFit(found, axes, Array.create axes.Length nan, nan, [], [], Pull("", nan))
            | Some own ->
                let first, last, size = Misfit.worstWindow examiner.Readings fitted.WindowScales own.Pulls
                let run = String.Join(" to ", Array.distinct [| examiner.Titles[first]; examiner.Titles[last] |])

                let pulls =
                    [ for title, pull in Array.zip examiner.Titles own.Pulls do
                          if not (Double.IsNaN pull) then
                              Pull(title, pull) ]

                GoodnessOfFit(
                    found,
                    axes,
                    own.Best,
                    sqrt own.MeanSquare,
                    pulls,
                    [ for title, pull in own.Patterns -> Pull(title, pull) ],
                    Pull(run, size)
                )

        Observation.ofData test (Array.ofSeq observed)
        |> if model.Store.IsSome then Array.map judge else Cores.map judge

    /// Tests whether some parameter values in the space explain one data set.
    let create (observed: float[]) (model: Model) : GoodnessOfFit = (ofEach [ observed ] model)[0]
