namespace Waldo

/// How strongly a data set rejects a null hypothesis, such as no signal.
[<Sealed>]
type Discovery
    internal
    (test: string, overall: Significance, local: Significance, axes: Axis[], best: float[], curve: (float[] * float)[])
    =
    /// What was tested, and against what, in words.
    member _.Description: string = test

    /// The significance to quote. With searched axes it allows for having looked at all their values.
    member _.Global: Significance = overall

    /// The significance at `Place` alone, as if that had been chosen beforehand. Without searched axes it is `Global`.
    member _.Local: Significance = local

    /// The searched axes.
    member _.Names: string list = [ for axis in axes -> axis.Name ]

    /// Their values where the excess is largest.
    member _.Place: float[] = Array.copy best

    /// The values of the searched axes that were tried.
    member _.Places: float[][] = curve |> Array.map (fst >> Array.copy)

    /// The local p-value at each of `Places`, under the learned calibration.
    member _.LocalPValues: float[] = Array.map snd curve

    /// Reasons to doubt this result.
    member _.Warnings: Warning list = overall.Warnings @ local.Warnings |> Problem.gravest

    member internal _.Axes: Axis[] = axes

    /// The test and its significance, then each warning on a line.
    override this.ToString() : string =
        (if axes.Length = 0 then
             $"{test}: {overall.Line}"
         else
             $"{test}\nglobal: {overall.Line}\nlocal, at {Axes.describe axes best}: {local.Line}")
        + Problem.warningLines this.Warnings

/// Choosing the test of a null hypothesis.
module internal Hypothesis =
    /// The model and the values that test the named ones, with the test in words. No signal is tested against an excess
    /// alone.
    let test (stated: (string * float) seq) (model: Model) : Model * float[] * string =
        let names, values = Array.unzip (Array.ofSeq stated)
        Problem.checkNames "parameter of the null hypothesis" names

        let chosen =
            match names with
            | [| name |] ->
                let index = Model.indexOf name model
                let axes = Array.append model.Fit.First.Estimand.Targets (model.Fit.Quantities |> Array.map _.Axis)

                if Fit.answers (LowerLimit index) model.Fit && axes[index].NoSignal = values[0] then
                    Model.lowerLimit name model
                else
                    Model.forParameter name model
            | _ -> model.Sibling { model.View with Question = Joint }

        let axes = chosen.Learned.Axes

        match Problem.findNames (Array.ofList chosen.Names) names |> Array.choose id with
        | places when places.Length = names.Length && places.Length = axes.Length ->
            let ordered = Numeric.pick places values

            if not (Axes.hold axes ordered) then
                Problem.fail $"The null hypothesis, {Axes.describe axes ordered}, is outside the space: {model.Space}."

            chosen,
            ordered,
            $"""{Axes.describe axes ordered} against {if chosen.IsLimit then "higher" else "any other"} values"""
        | _ ->
            Problem.fail
                $"A null hypothesis gives one parameter or all of {Problem.list chosen.Names}, but this gives {Problem.list names}."

    /// A data set and its known conditions, with values of the searched axes put among them.
    let withPlace (space: Space) (place: float[]) (observed: float[]) : float[] =
        let start = observed.Length - (space.Conditions.Length - place.Length)

        if start < 0 then
            Problem.fail "The data set must be followed by the value of each condition that is not searched over."

        Array.fold2 (fun row i value -> Array.insertAt (start + i) value row) observed (Searching.among space) place

/// Testing for a signal.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Discovery =
    let private search (test: Model) (values: float[]) (description: string) (observed: float[]) : Discovery =
        let space, signal = test.Space, test.Fit.First.Estimand.Targets[0]
        let places, axes = Searching.places space, Numeric.pick (Searching.among space) space.Conditions
        let learned = test.Sibling { test.View with Toys = None }

        if test.View.Question <> LowerLimit 0 then
            Problem.fail
                $"A search over {Problem.list (axes |> Seq.map _.Name)} tests for no signal, which is {Axes.describe [| signal |] [| signal.NoSignal |]}."

        let all =
            Observation.ofData learned (places |> Array.map (fun place -> Hypothesis.withPlace space place observed))

        if all[0].Summary.IsNone then
            let none = Significances.untested all[0].Warnings
            Discovery(description, none, none, axes, Array.create axes.Length nan, [||])
        else
            let estimator = (Question.pose space [||] test.Fit.First Prediction).Evaluator
            let excesses = Searching.excesses space signal estimator all[0].Row
            let best = System.Array.IndexOf(excesses, Array.max excesses)
            let anywhere = test.Sibling { test.View with Question = Anywhere }
            let middle = all[places.Length / 2].Row

            Discovery(
                description,
                Significances.find anywhere values (Observation.ofComplete anywhere [| middle |]).[0],
                Significances.find test values all[best],
                axes,
                places[best],
                Queries.run None None learned (Array.create all.Length values) all
                |> Array.map _.PValue
                |> Array.zip places
            )

    /// Tests a null hypothesis: the value of one parameter, such as `[ "signal", 0.0 ]`, or of all those of interest.
    /// With searched axes, leave their values out of the observation. No signal is tested against an excess alone.
    /// Use a guaranteed model for significances beyond the calibration rows.
    let create (hypothesis: (string * float) seq) (observed: float[]) (model: Model) : Discovery =
        let test, values, description = Hypothesis.test hypothesis model

        if not model.Space.IsSearch then
            let found = Significances.find test values (Observation.ofData test [| observed |]).[0]
            Discovery(description, found, found, [||], [||], [||])
        else
            search test values description observed
