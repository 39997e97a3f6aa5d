namespace Waldo

/// CLs (Read, 2002) is the ratio of two tails: the p-value of a signal, over that of none. This finds the second, which a
/// data set's context then carries to `Nuisance.overBackground`.
module internal Cls =
    /// The p-value of no signal for data sets that have a statistic, under the tests of an upper limit. It is small for
    /// a deficit. Nothing is added for uncertainty, which would not be the safe side here.
    let backgrounds (tests: Family) (observations: Observation[]) : float[] =
        let family = { tests with Margins = Margins.none; Conservative = false }
        let none = [| family.Axes[0].NoSignal |]

        Family.inChunks family observations.Length (fun start length ->
            let own = Array.sub observations start length
            let statistics = family.Evaluator.Values (own |> Array.map _.Summary.Value) (Array.create length none)

            Family.resolve family (own |> Array.map (fun one -> { one.Context with Background = 1.0 }, none))
            |> Array.map2
                (fun statistic (_, found) -> found |> Option.fold (fun _ one -> one.Tail statistic) 1.0)
                statistics)

    /// Adds what CLs divides by, with the nuisances at their best values. A 95% limit then lies where the p-value is a
    /// twentieth of that.
    let overBackground (model: Model) (observations: Observation[]) : Observation[] =
        let divide (depth: float option) (group: Observation[]) =
            let family = model.Profiled.Family(None, depth)
            let rows = family.Source.Rows

            (group, backgrounds family group)
            ||> Array.map2 (fun observation found ->
                let chance = max (1.0 / rows) found

                { observation with
                    Observation.Context =
                        { observation.Context with
                            Background = chance
                            BackgroundError = sqrt ((1.0 - chance) / (chance * rows)) } })

        // A stated accuracy needs more toys for a deeper deficit, which the first ones show.
        let rough, depthOf =
            divide (model.Depth Context.plain), (fun (observation: Observation) -> model.Depth observation.Context)

        let doubt (observation: Observation) =
            let chance, rows =
                observation.Context.Background, model.Family(Some 0.95, depthOf observation).Source.Rows

            { observation with
                Warnings =
                    observation.Warnings
                    @ [ if 0.05 * chance * rows < Margins.FewestBeyond then
                            Warning(
                                "deep-deficit",
                                $"Without a signal, data this low has a chance of {chance:G2}, so CLs rests on a tail that few of the {rows:N0} simulations reach. The limit covers, but is imprecise. Use more simulations, and check the background."
                            ) ] }

        observations
        |> Numeric.either
            _.Summary.IsSome
            (rough
             >> Numeric.grouped depthOf (fun depth -> if depth = model.Depth Context.plain then id else divide depth)
             >> Array.map doubt)
            id
