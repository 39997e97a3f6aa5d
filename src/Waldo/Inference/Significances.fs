namespace Waldo

open System

/// The p-value of one tested value, with its uncertainty.
module internal Significances =
    let untested (warnings: Warning list) : Significance =
        Significance(nan, nan, (nan, nan), (0L, 0L), warnings)

    let private learned (model: Model) (enquiry: Enquiry) (slice: Slice) (warnings: Warning list) : Significance =
        let family = model.Learned
        let statistic = (family.Evaluator.Values [| enquiry.Summary |] [| enquiry.Values |])[0]

        let found =
            Family.combine family enquiry.Values slice (family.Source.At(Family.points enquiry.Context slice))

        let pValue, least = found.Tail statistic, Margins.FewestBeyond / family.Source.Rows
        let doubts = warnings @ Family.doubts family None enquiry.Context slice found

        let bound (deviations: float) =
            if Double.IsNaN found.EffectiveRows then
                nan
            else
                (Null.cautious deviations found).Tail statistic

        if Double.IsNaN statistic then
            Problem.fail "The statistic is not a number at these parameter values."
        elif pValue < least then
            Significance(statistic, least, (0.0, least), (0L, 0L), doubts @ [ Queries.beyondRows least ])
        else
            Significance(statistic, pValue, (bound -1.96, bound 1.96), (0L, 0L), doubts)

    /// From at most `budget cost toys` toys at each point, if the model has them.
    let findWithin
        (budget: float -> Toys -> int)
        (model: Model)
        (values: float[])
        (observation: Observation)
        : Significance =
        let family, warnings = model.Learned, observation.Warnings @ model.Caveats

        match observation.Summary with
        | None -> untested observation.Warnings
        | Some _ when not (Axes.hold family.Axes values && (family.Target.Anchor values).IsSome) ->
            untested (Queries.outside :: observation.Warnings)
        | Some summary ->
            let enquiry =
                { Summary = summary
                  Context = observation.Context
                  Values = values
                  Thorough = false }

            let slice = (family.Rule.Slices [| observation.Context, values |])[0]

            match model.Store, model.View.Toys with
            | Some store, Some(toys, _) ->
                let cost = float slice.Thetas.Length * float (snd family.Sizes - fst family.Sizes + 1)
                model.Announce("The significance", cost * float (budget cost toys), 1)
                Exceedances.count family store.Runner (budget cost toys) enquiry slice warnings
            | _ -> learned model enquiry slice warnings

    let find (model: Model) (values: float[]) (observation: Observation) : Significance =
        findWithin Toys.budget model values observation
