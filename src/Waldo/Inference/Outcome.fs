namespace Waldo

/// Making the result that users see from a region: its estimate, its membership and its warnings.
module internal Outcome =
    /// Where the p-value is highest. The Waldo statistic is 0 at the conditional mean, so no search is needed if that
    /// is in the space. A one-sided p-value only rises towards a bound, so the estimate stands in for its peak.
    let private peak (family: Family) (context: Context) (summary: float[]) (region: Region) : float[] =
        let axes, evaluator = family.Axes, family.Evaluator

        let pValues (positions: float[][]) =
            let values = Array.map (Axes.nearest axes) positions

            // Where p-values tie, at 0 or 1, the smaller statistic wins.
            (Family.nulls family context values, evaluator.Values (Array.create values.Length summary) values)
            ||> Array.map2 (fun own statistic ->
                match own with
                | Some own when System.Double.IsFinite statistic ->
                    own.Tail statistic - 1e-12 * System.Math.Asinh statistic
                | _ -> -infinity)

        match evaluator.Starts summary with
        | starts when evaluator.IsOneSided -> Axes.nearest axes (Axes.clampedPosition axes starts[0])
        | [| mean |] when evaluator.IsSquaredResidual && Axes.hold axes mean && (family.Target.Anchor mean).IsSome ->
            Axes.wrap axes mean
        | _ ->
            let spread, extent =
                if region.Pieces = 0 then
                    Lattice.points 64 axes.Length, 1.0
                else
                    Numeric.thin 64 region.Inside, Array.map2 (-) region.High region.Low |> Array.max

            let candidates = Array.append (Family.starts family summary) spread
            let best = Array.zip candidates (pValues candidates) |> Array.maxBy snd |> fst
            Axes.nearest axes (fst (Search.maximise pValues infinity (0.1 * extent) (1e-4 * extent + 1e-15) best))

    /// The bias-corrected estimate, if the question has one.
    let private corrected (model: Model) (observation: Observation) (summary: float[]) : float[] option =
        let first = model.Fit.First

        model.Centre
        |> Option.bind (fun centre ->
            let centre = centre observation.Context.Known

            match model.View.Question, Question.quantity model.View.Question with
            | Joint, _ -> Some(centre summary)
            | _, Some index when index < first.Estimand.Targets.Length ->
                Some [| (centre (first.Evaluator.Summarise [| observation.Row |]).[0]).[index] |]
            | _ -> None)

    /// From the region under the learned calibration, if the data set has one, and what toys made of it.
    let assemble
        (level: float)
        (doubts: Warning list)
        (model: Model)
        (observation: Observation)
        (found: (Acceptance * Region) option)
        (settled: Settled option)
        : ConfidenceSet =
        let family, question = model.Learned, model.View.Question

        let contains (theta: float[]) =
            (Queries.run (Some level) None model [| theta |] [| observation |]).[0].Covered

        match observation.Summary, found with
        | Some summary, Some(acceptance, learned) ->
            let region = settled |> Option.fold (fun _ own -> own.Region) learned
            let highest = lazy (peak family observation.Context summary region)

            let accepted (values: float[]) =
                let position = Axes.clampedPosition family.Axes values

                match settled with
                | None -> (acceptance.Margins [| position |])[0] >= 0.0
                | Some _ ->
                    region.Pieces > 0
                    && Array.forall2 (<=) region.Low position
                    && Array.forall2 (>=) region.High position

            let estimate =
                if model.WithoutEstimates.IsSome then
                    lazy (Array.create family.Axes.Length nan)
                else
                    lazy
                        (corrected model observation summary
                         |> Option.filter accepted
                         |> Option.defaultWith highest.Force)

            let holds (theta: float[]) =
                let within (u: float) =
                    region.Intervals |> List.exists (fun (low, high) -> low <= u && u <= high)

                contains theta
                || (settled.IsNone
                    && Family.fillsGaps family
                    && within (family.Axes[0].ToUnit (Queries.tested model theta).[0]))

            let isOutlined = settled |> Option.exists (fun own -> not own.IsWhole)

            let warnings =
                [ yield! Remarks.ofShape question family.Axes model.View.Turns region
                  yield! Remarks.ofSensitivity model observation
                  match settled with
                  | None -> yield! Remarks.ofCalibration level model observation.Context (acceptance, region)
                  | Some own when own.HasFailures -> ToySample.failures
                  | Some _ -> ()
                  if isOutlined then
                      Remarks.alongRays
                  yield! Option.toList model.WithoutEstimates @ observation.Warnings @ doubts ]

            let basis = if isOutlined then Basis.Simulated else model.Basis

            ConfidenceSet(
                question,
                family.Axes,
                level,
                Some region,
                basis,
                settled,
                (estimate, highest),
                holds,
                warnings
            )
        | _ ->
            let none = lazy (Array.create family.Axes.Length nan)

            ConfidenceSet(
                question,
                family.Axes,
                level,
                None,
                model.Basis,
                None,
                (none, none),
                contains,
                observation.Warnings
            )
