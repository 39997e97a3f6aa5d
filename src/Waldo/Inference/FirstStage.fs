namespace Waldo

/// Step 1 of the method, fitted: from data to a statistic.
[<NoEquality; NoComparison>]
type internal FirstStage =
    {
        Saved: Part
        Layout: Layout
        Subject: Subject
        /// It takes the data as it comes, and applies the features itself. None if the statistic has no estimator.
        Estimate: Estimate option
        Evaluator: Evaluator
    }

module internal FirstStage =
    /// The features of data sets, with the layout of the result. A data set whose features fail becomes all NaN.
    let features (parts: UserParts) (layout: Layout) (part: Part) : (float[][] -> float[][]) * Layout =
        match Part.optional "features" part with
        | None -> id, layout
        | Some saved ->
            let compute =
                (UserParts.find "features" (fun (own: Features) -> own.Name) parts.FeatureMaps saved.Kind).Restore
                    saved
                    layout

            let count = Part.bounded "feature-count" Layout.maxCells part

            let check (values: float[]) =
                if values.Length <> count then
                    Problem.fail
                        $"The features '{saved.Kind}' returned {values.Length} values for one data set, but {count} for another."

                values

            compute >> Array.map check, Layout.columns (Layout.defaultNames count)

    let restore (parts: UserParts) (space: Space) (part: Part) : FirstStage =
        let layout, saved = Stored.layout (Part.part "data" part), Part.part "statistic" part
        let prepare, prepared = features parts layout part

        let subject =
            { Targets = Numeric.pick (Space.interest space) space.AxisArray
              Data = prepared }

        // Scaling and networks saturate, and would turn features that are not finite into a plausible answer.
        let guarded (next: float[][] -> float[][]) (rows: float[][]) =
            let inputs = prepare rows

            next inputs
            |> Array.mapi (fun row output ->
                if Numeric.allFinite inputs[row] then output else Array.create output.Length nan)

        let withFeatures (next: float[][] -> float[][]) =
            if (Part.optional "features" part).IsSome then guarded next else next

        let estimate, evaluator =
            match
                (UserParts.find "statistic" (fun (own: Statistic) -> own.Kind) parts.Statistics saved.Kind).Derivation
            with
            | OwnFit(_, restore) ->
                let own = restore subject saved
                let own = { own with Summarise = withFeatures own.Summarise }

                (if own.IsSquaredResidual then
                     Some { Lesson.estimate own.Summarise with Natural = true }
                 else
                     None),
                own
            | FromEstimator(_, evaluator) ->
                let fitted = Part.part "estimator" part

                let plain =
                    (UserParts.find "estimator" (fun (own: Estimator) -> own.Kind) parts.Estimators fitted.Kind).Restore
                        subject
                        fitted

                let estimate =
                    { plain with
                        Moments = withFeatures plain.Moments
                        Explain = fun row -> plain.Explain (prepare [| row |]).[0]
                        Posterior =
                            plain.Posterior
                            |> Option.map (fun posterior -> { posterior with Embed = withFeatures posterior.Embed }) }

                Some estimate, evaluator subject estimate

        { Saved = part
          Layout = layout
          Subject = subject
          Estimate = estimate
          Evaluator = evaluator }

    let estimate (stage: FirstStage) : Estimate =
        stage.Estimate
        |> Option.defaultWith (fun () ->
            let statistic = (Part.part "statistic" stage.Saved).Kind

            Problem.fail
                $"This needs the conditional mean and covariance, which the statistic {statistic} does not estimate. Fit with the statistic waldo.")

    /// Why a data set has no statistic.
    let explain (stage: FirstStage) (row: float[]) : string =
        match stage.Estimate with
        | Some own -> own.Explain row
        | None -> "its statistic is not a finite number"

    /// The places of a question's tested parameters, and its statistic.
    let pose (space: Space) (stage: FirstStage) (question: Question) : int[] * Evaluator =
        let interest = Space.interest space

        let marginal (index: int) =
            snd (MomentStatistics.marginal index stage.Subject (estimate stage))

        match question with
        | Joint -> interest, stage.Evaluator
        | Single index -> [| interest[index] |], marginal index
        | UpperLimit index -> [| interest[index] |], MomentStatistics.oneSided -1.0 (marginal index)
        | LowerLimit index -> [| interest[index] |], MomentStatistics.oneSided 1.0 (marginal index)
        | Prediction -> interest, MomentStatistics.waldo stage.Subject (estimate stage)
        | HighestDensity -> interest, DensityStatistics.credibility stage.Subject (estimate stage)

    /// Summaries of many data sets, on all cores.
    let summariseAll (report: float -> unit) (summarise: float[][] -> float[][]) (rows: float[][]) : float[][] =
        let finished = ref 0

        Cores.chunks (max 16 (min 256 (rows.Length / 16))) rows.Length (fun start length ->
            let summaries = summarise (Array.sub rows start length)

            lock finished (fun () ->
                finished.Value <- finished.Value + length
                report (float finished.Value / float rows.Length))

            summaries)
