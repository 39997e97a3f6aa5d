namespace Waldo

/// Using a model. A data set is a flat array in the order of the model's layout. Parameter values are either those of
/// the model's Names, or all of its space's, of which the untested ones are then ignored.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Model =
    /// The confidence set for each data set, on all cores. One with a missing value is flagged; the rest are answered.
    let confidenceSets (level: float) (observed: float[] seq) (model: Model) : ConfidenceSet[] =
        Inversion.sets level model (Array.ofSeq observed)

    /// The confidence set for one data set.
    let confidenceSet (level: float) (observed: float[]) (model: Model) : ConfidenceSet =
        (confidenceSets level [ observed ] model)[0]

    /// Tests one parameter value against one data set.
    let test (level: float) (theta: float[]) (observed: float[]) (model: Model) : TestResult =
        (Queries.run
            (Some level)
            (Queries.checkLevel level model)
            model
            [| theta |]
            (Queries.observe model [| observed |]))[0]

    /// Tests each row's parameters against that row's data, on all cores. Columns are matched by name, and only the
    /// model's own Names are needed among the parameters.
    let testRows (level: float) (rows: Simulations) (model: Model) : TestResult[] =
        let doubts = Queries.checkLevel level model
        let aligned = Queries.align (Space(model.Hypothesis.Axes, [])) model.Layout rows
        Queries.run (Some level) doubts model aligned.Thetas (Queries.observe model aligned.Rows)

    let private against
        (level: float option)
        (doubts: Warning list)
        (thetas: float[] seq)
        (observed: float[])
        (model: Model)
        : TestResult[] =
        let values = Array.ofSeq thetas
        Queries.run level doubts model values (Array.create values.Length (Queries.observe model [| observed |]).[0])

    /// Tests many parameter values against one data set.
    let testEach (level: float) (thetas: float[] seq) (observed: float[]) (model: Model) : TestResult[] =
        against (Some level) (Queries.checkLevel level model) thetas observed model

    /// The p-value of each parameter value for one data set: the confidence curve. NaN outside the space.
    let pValues (thetas: float[] seq) (observed: float[]) (model: Model) : float[] =
        against None [] thetas observed model |> Array.map _.PValue

    /// For each data set, which of the given parameter values its set holds. The critical values are computed once,
    /// so this is the quick way to test a whole grid against many data sets.
    let membership (level: float) (thetas: float[] seq) (observed: float[] seq) (model: Model) : Membership[] =
        Memberships.table level model (Array.ofSeq thetas) (Array.ofSeq observed)

    /// The critical value at each parameter value, with a 95% interval for it (NaN if the calibrator gives none).
    /// Where the sample size varies, give it as one more value after the parameters.
    let criticalValues (level: float) (thetas: float[] seq) (model: Model) : Measurement[] =
        Queries.checkLevel level model |> ignore
        let hypothesis = model.Hypothesis

        let at (given: float[]) =
            let size =
                if hypothesis.SizeVaries && given.Length > 0 then
                    int (Array.last given)
                else
                    model.MostDraws

            let values = Queries.tested model (if hypothesis.SizeVaries then given[.. given.Length - 2] else given)

            match
                (if Queries.withinBounds model values then
                     (Hypothesis.nulls hypothesis size [| values |])[0]
                 else
                     None)
            with
            | Some own when size >= model.FewestDraws && size <= model.MostDraws ->
                let bound (deviations: float) =
                    if System.Double.IsNaN own.EffectiveRows then
                        nan
                    else
                        (Null.cautious deviations own).Critical level

                Measurement(Array.copy given, own.Critical level, bound -1.96, bound 1.96)
            | _ -> Measurement(Array.copy given, nan, nan, nan)

        Cores.map at (Array.ofSeq thetas)

    let private indexOf (name: string) (model: Model) : int =
        match Space.interest model.Space |> Array.tryFindIndex ((=) (Space.indexOf name model.Space)) with
        | Some index -> index
        | None -> Problem.fail $"'{name}' is a nuisance parameter, so the model has no interval for it."

    let private ask (question: Question) (missing: string) (model: Model) : Model =
        if (Fit.test question model.Fit).IsNone then
            Problem.fail missing

        Model(model.Fit, { model.View with Question = question })

    /// The model of one parameter's own interval, which treats the others as nuisances. Each such interval covers its
    /// parameter at the stated level; the projections of the joint set cover all at once, and are wider.
    let forParameter (name: string) (model: Model) : Model =
        let index = indexOf name model

        model
        |> ask
            (if model.Fit.First.Subject.Targets.Length = 1 then Joint else Single index)
            "This model has no interval for each parameter. Fit with Pipeline.withParameterIntervals (--parameter-intervals)."

    let private noLimits: string =
        "This model has no one-sided limits. Fit with Pipeline.withLimits (--limits)."

    /// The model whose sets reach from the lower bound to an upper limit on one parameter.
    let upperLimit (name: string) (model: Model) : Model =
        ask (UpperLimit(indexOf name model)) noLimits model

    /// The model whose sets reach from a lower limit on one parameter to the upper bound.
    let lowerLimit (name: string) (model: Model) : Model =
        ask (LowerLimit(indexOf name model)) noLimits model

    /// Uses the upper end of each critical value's one-sided 95% interval. Sets grow a little, and fall short of the
    /// level at far fewer parameter values.
    let conservative (model: Model) : Model =
        let hypothesis = model.Hypothesis

        let anywhere =
            Hypothesis.pointAxes model.Space model.Fit.Sizes |> Array.map (fun axis -> axis.Nearest 0.5)

        if System.Double.IsNaN (hypothesis.Calibration.At [| anywhere |]).[0].EffectiveRows then
            Problem.fail
                "These critical values carry no uncertainty, so they have no conservative form. Use the standard calibrator."

        Model(model.Fit, { model.View with Conservative = true })

    /// Averages over the nuisance parameters, uniformly, instead of taking the worst case. Sets are tighter, but only
    /// approximate: coverage may fall short at some values of the nuisances.
    let hybrid (model: Model) : Model =
        if model.Hypothesis.Tested.Length = model.Space.AxisArray.Length then
            Problem.fail "The hybrid form averages over nuisance parameters, but this model has none."

        Model(model.Fit, { model.View with Hybrid = true })

    /// Parameter vectors at which to simulate next, concentrated where the critical values are least certain.
    /// Add those simulations to the calibration rows, and fit again.
    let nextParameters (seed: Seed) (count: int) (model: Model) : float[][] = Adaptive.next seed count model
