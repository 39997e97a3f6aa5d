namespace Waldo

/// Using a model. A data set is a flat array in the order of the model's layout, followed by the values of any
/// conditions. Parameter values are either those of the model's Names, or all of its space's, of which the untested ones
/// are then ignored.
[<RequireQualifiedAccess; CompilationRepresentation(CompilationRepresentationFlags.ModuleSuffix)>]
module Model =
    /// The confidence set for each data set, on all cores. One with a missing value, or a number of draws that was
    /// not calibrated, is flagged; the rest are answered.
    let confidenceSets (level: float) (observed: float[] seq) (model: Model) : ConfidenceSet[] =
        Inversion.sets level model (Observation.ofData model (Array.ofSeq observed))

    /// The confidence set for one data set.
    let confidenceSet (level: float) (observed: float[]) (model: Model) : ConfidenceSet =
        (Inversion.sets level model [| Observation.single model observed |])[0]

    /// Tests one parameter value against one data set.
    let test (level: float) (theta: float[]) (observed: float[]) (model: Model) : TestResult =
        (Queries.run
            (Some level)
            (Some(Queries.checkLevel level model))
            model
            [| theta |]
            [| Observation.single model observed |])[0]

    /// Tests each row's parameters against that row's data, on all cores. Columns are matched by name, and only the
    /// model's own Names and its conditions are needed among the parameters.
    let testRows (level: float) (rows: Simulations) (model: Model) : TestResult[] =
        let doubts = Queries.checkLevel level model
        // A derived quantity is computed from the parameters, unless the rows give it.
        let isGiven (name: string) =
            (Problem.tryFindName name (Array.ofList rows.ParameterNames)).IsSome

        let needed =
            if List.forall isGiven (List.filter (fun name -> List.contains name model.DerivedNames) model.Names) then
                Space(Array.append model.Learned.Axes model.Space.Conditions, [])
            else
                model.Space

        let aligned = Alignment.simulations needed model.Layout rows

        let values =
            if obj.ReferenceEquals(needed, model.Space) then
                Array.map model.Learned.Target.ValuesOf aligned.Thetas
            else
                Array.map (Array.take model.Learned.Axes.Length) aligned.Thetas

        Observation.ofData model (Auxiliaries.asObserved model.Space aligned.Thetas aligned.Rows)
        |> Queries.run (Some level) (Some doubts) model values

    let private against
        (level: float option)
        (doubts: Warning list)
        (thetas: float[] seq)
        (observed: float[])
        (model: Model)
        : TestResult[] =
        let values = Array.ofSeq thetas
        Queries.run level (Some doubts) model values (Array.create values.Length (Observation.single model observed))

    /// Tests many parameter values against one data set.
    let testEach (level: float) (thetas: float[] seq) (observed: float[]) (model: Model) : TestResult[] =
        against (Some level) (Queries.checkLevel level model) thetas observed model

    /// The p-value of each parameter value for one data set, with the reasons to doubt them. NaN outside the space.
    let pValues (thetas: float[] seq) (observed: float[]) (model: Model) : ConfidenceCurve =
        let results = against None model.Caveats thetas observed model

        ConfidenceCurve(
            results |> Array.map _.PValue,
            Problem.gravest (results |> Seq.collect _.Warnings |> List.ofSeq)
        )

    /// For each data set, which of the given parameter values its set holds. The critical values are computed once,
    /// so this is the quick way to test a whole grid against many data sets.
    let membership (level: float) (thetas: float[] seq) (observed: float[] seq) (model: Model) : Membership[] =
        Memberships.table level model (Array.ofSeq thetas) (Observation.ofData model (Array.ofSeq observed))

    /// The critical value at each parameter value, with a 95% interval for it (NaN if the calibrator gives none).
    /// After the parameters give any conditions, and the sample size if that varies. Where critical values follow the
    /// data through the nuisances, these are those of the worst case; a test gives a data set's own.
    let criticalValues (level: float) (thetas: float[] seq) (model: Model) : PointValue[] =
        let doubts = Queries.checkLevel level model
        let family, given = model.Family(Some level), Array.ofSeq thetas
        let known = Domain.known model.Space model.Fit.Sizes

        if model.View.Question.IsCls then
            Problem.fail "The critical values of CLs depend on the data. A test gives those of one data set."

        let ask (point: float[]) =
            let theta, rest = Array.splitAt (max 0 (point.Length - known.Length)) point
            let values = Queries.tested model theta

            [| if Axes.hold family.Axes values && Axes.hold known rest then
                   { Context.plain with Known = rest }, values |]

        let measure (point: float[]) (found: (Slice * Null option)[]) =
            match Array.tryPick snd found with
            | None -> PointValue(Array.copy point, nan, nan, nan, [ Queries.outside ])
            | Some own ->
                let bound (deviations: float) =
                    if System.Double.IsNaN own.EffectiveRows then
                        nan
                    else
                        (Null.cautious deviations own).Critical level

                let local = Family.doubts family (Some level) (fst (ask point).[0]) (fst found[0]) own
                PointValue(Array.copy point, own.Critical level, bound -1.96, bound 1.96, local @ doubts)

        model.Announce("The critical values", ToyCost.ofTest family * family.Source.Rows, given.Length)

        Family.inChunks family given.Length (fun start length ->
            let points = Array.sub given start length
            Array.map ask points |> Numeric.jointly (Family.resolve family) |> Array.map2 measure points)

    let internal indexOf (name: string) (model: Model) : int =
        let interest = Space.interest model.Space

        match Problem.tryFindName name (Array.ofList model.DerivedNames) with
        | Some index -> interest.Length + index
        | None ->
            match interest |> Array.tryFindIndex ((=) (Space.indexOf name model.Space)) with
            | Some index -> index
            | None ->
                Problem.fail $"'{name}' is a nuisance parameter or a condition, so the model has no interval for it."

    /// Why a model has nothing from which to calibrate a question.
    let private unanswerable (what: string) (model: Model) : 'a =
        if not model.HasMoments then
            Problem.fail
                $"The statistic {model.Statistic} does not estimate the conditional mean and covariance, which {what} need."
        elif model.Fit.Prepared.Head.Calibrator.IsAsymptotic then
            Problem.fail $"The chi-square approximation gives no {what}. Use the standard calibrator."
        else
            Problem.fail
                $"This model was saved by an earlier release, and keeps no rows from which to calibrate {what}. Fit it again."

    let private ask (question: Question) (what: string) (model: Model) : Model =
        if not (Fit.answers question model.Fit) then
            unanswerable what model

        Model(model.Fit, { model.View with Question = question })

    /// The model of one parameter's own interval, which treats the others as nuisances. Each such interval covers its
    /// parameter at the stated level; the projections of the joint set cover all at once, and are wider. The
    /// name may also be that of a derived quantity. Like a limit, it is calibrated when it is first asked for, which takes
    /// some seconds, unless the pipeline prepared it.
    let forParameter (name: string) (model: Model) : Model =
        let index = indexOf name model

        model
        |> ask
            (if model.Fit.First.Estimand.Targets.Length = 1 && index = 0 then
                 Joint
             else
                 Single index)
            "intervals for each parameter"

    /// The same model with a further function of its parameters, for Model.forParameter and the limits.
    let withDerived (derived: Derived) (model: Model) : Model =
        Problem.checkNames
            "parameter or derived quantity"
            (Array.ofList (model.Space.Names @ model.DerivedNames @ [ derived.Name ]))

        match model.Fit.Kept with
        | None -> unanswerable "derived quantities" model
        | Some ground ->
            Question.guide ground.First |> ignore
            let quantities = Array.append ground.Quantities [| Quantity.measure model.Space derived |]
            Model(Fit.keeping { ground with Quantities = quantities } model.Fit, model.View)

    let private limit (question: int -> Question) (name: string) (model: Model) : Model =
        let index = indexOf name model

        match Array.tryItem index model.Fit.First.Estimand.Targets with
        | Some axis when not axis.Coordinate.HasEnds ->
            Problem.fail $"'{name}' is periodic or categorical, so it has no limits."
        | _ -> ask (question index) "such limits" model

    /// The model whose sets reach from the lower bound to an upper limit on one parameter.
    let upperLimit (name: string) (model: Model) : Model = limit UpperLimit name model

    /// The model whose sets reach from a lower limit on one parameter to the upper bound.
    let lowerLimit (name: string) (model: Model) : Model = limit LowerLimit name model

    /// The model of CLs upper limits on a signal: each p-value is divided by that of no signal, which is 0 or else the
    /// lower bound. So a chance deficit cannot exclude a signal too small to be seen. These limits cover more than they claim.
    let clsLimit (name: string) (model: Model) : Model = limit Cls name model

    /// Uses the upper end of each critical value's one-sided 95% interval. Sets grow a little, and fall short of the
    /// level at far fewer parameter values.
    let conservative (model: Model) : Model =
        let anywhere = Domain.axes model.Space model.Fit.Sizes |> Array.map (fun axis -> axis.Nearest 0.5)

        if model.Store.IsNone && System.Double.IsNaN (model.Learned.Source.At [| anywhere |]).[0].EffectiveRows then
            Problem.fail
                "These critical values carry no uncertainty, so they have no conservative form. Use the standard calibrator."

        Model(model.Fit, { model.View with Conservative = true })

    let private treat (treatment: Treatment) (what: string) (model: Model) : Model =
        if model.Learned.Target.Free.Length = 0 && not model.HasGoodnessOfFit then
            Problem.fail $"{what} nuisance parameters, but this model has none."

        Model(model.Fit, { model.View with Nuisances = treatment })

    /// Averages over the nuisance parameters, uniformly, instead of taking the worst case. Sets are tighter, but only
    /// approximate: coverage may fall short at some values of the nuisances.
    let hybrid (model: Model) : Model =
        treat Treatment.Averaged "The hybrid form averages over" model

    /// Fixes the nuisance parameters at their best values for the data and the tested point, as the LHC experiments
    /// do. Sets are the tightest, and approximate: diagnostics measure how well they cover.
    let profiled (model: Model) : Model =
        model.WithoutEstimates |> Option.iter (_.Message >> Problem.fail)
        treat Treatment.Profiled "The profiled form fixes" model

    /// Takes the worst case over all values of the nuisance parameters, even those that the data rules out. Critical
    /// values are then the same for all data, and sets can be far larger.
    let worstCase (model: Model) : Model =
        treat Treatment.WorstCase "The worst case is taken over" model

    /// Lets a query go on despite a finding that it would refuse, which is then a warning: "different-simulator" or
    /// "frozen-noise" for `guaranteed`, "reused-rows" for a diagnosis, and "nearby-rows" for a sensitivity.
    let allowing (code: string) (model: Model) : Model =
        Model(
            model.Fit,
            { model.View with
                Allowed = Faults.allow Faults.ofQueries code model.View.Allowed }
        )

    /// The model whose tests run the simulator, and so are valid at every parameter value however poor the fit is.
    /// It runs up to 2,000 simulations now, and refuses a simulator that is not the one of the calibration rows.
    let guaranteed (toys: Toys) (model: Model) : Model =
        if not (Fit.answers model.View.Question model.Fit) then
            Problem.fail "A baseline is there to show what happens without calibration, so it has no guaranteed form."

        let metered, joint =
            { toys with Spent = ref 0L }, View.family (View.plain Treatment.WorstCase Joint) model.Fit

        let found = Audition.run metered model.Layout joint model.Fit.Examples
        let allowed = model.View.Allowed @ List.map (fun (warning: Warning) -> warning.Code) model.Fit.Caveats

        found
        |> List.filter (fun warning -> List.contains warning.Code Faults.ofQueries)
        |> Faults.refuse "Model" allowed
        |> ignore

        Model(model.Fit, { model.View with Toys = Some(metered, found) })

    /// About the most simulations that one set of a guaranteed model takes. It runs none itself, and is 0 for a learned
    /// model.
    let cost (level: float) (model: Model) : int64 =
        Queries.checkLevel level model |> ignore
        int64 (Inversion.cost level model Context.plain)

    /// How strongly a data set rejects one parameter value, such as no signal. A guaranteed model counts toys, until
    /// 400 exceed the data or their number is reached, so it can go as far as 5σ. A learned one stops at its LeastPValue.
    let significance (theta: float[]) (observed: float[]) (model: Model) : Significance =
        Significances.find model (Queries.tested model theta) (Observation.ofData model [| observed |]).[0]

    /// Parameter vectors at which to simulate next, concentrated where the critical values are least certain.
    /// Add those simulations to the calibration rows, and fit again.
    let nextParameters (seed: Seed) (count: int) (model: Model) : float[][] = Adaptive.next seed count model
