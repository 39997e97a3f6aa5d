namespace Waldo

/// A whole model as a part, with answers by which loading recognises the user's own functions.
module internal Archive =
    /// The format that is written.
    [<Literal>]
    let Version = 3

    let private treatments: (string * Treatment) list =
        [ ("plausible", Treatment.Plausible)
          ("worst-case", Treatment.WorstCase)
          ("profiled", Treatment.Profiled)
          ("averaged", Treatment.Averaged) ]

    [<Literal>]
    let private Answered = 4

    /// The statistic and the p-value of so many calibration rows, in turn.
    let private answers (model: Model) : float[] =
        let thetas, data =
            Numeric.thin Answered (fst model.Fit.Examples), Numeric.thin Answered (snd model.Fit.Examples)

        Queries.run
            None
            None
            model
            (Array.map model.Learned.Target.ValuesOf thetas)
            (Observation.ofData model (Auxiliaries.asObserved model.Space thetas data))
        |> Array.collect (fun result -> [| result.Statistic; result.PValue |])

    let private derivedValues (fit: Fit) : float[] =
        [| for own in fit.Quantities do
               for theta in Numeric.thin Answered (fst fit.Examples) ->
                   own.Axis.ToUnit(own.Of(Array.take fit.Space.Unknown.AxisArray.Length theta)) |]

    let save (model: Model) : Part =
        if model.Store.IsSome then
            Problem.fail
                "A guaranteed model holds a simulator, which cannot be saved. Save the model that it was made from."

        Part.create
            "waldo"
            [ "question", Datum.text (StoredFit.ofQuestion model.View.Question)
              "nuisances", Datum.text (fst (List.find (snd >> (=) model.View.Nuisances) treatments))
              "conservative", Datum.flag model.View.Conservative
              "answers", Numbers(answers model)
              "derived-values", Numbers(derivedValues model.Fit)
              "fit", Datum.part (StoredFit.write (View.questions model.View model.Fit) model.Fit) ]

    /// Refuses a model whose statistic is not the one that was calibrated. P-values are compared only where a user's
    /// calibrator alone decides them: elsewhere they follow from the file, and a tie or a mended fault may move them.
    let private verify (part: Part) (model: Model) : unit =
        let fit, first = model.Fit, model.Fit.First.Trained
        let isOwn (name: string) = name.StartsWith "user:"

        let checksPValues =
            isOwn model.Calibrator && (fit.Space.Constraints.IsEmpty || model.Learned.Target.Free.Length = 0)

        // Other processors round differently, so the match is close rather than exact.
        let agrees (saved: float) (now: float) =
            System.Double.IsNaN saved || saved = now || abs (saved - now) <= 2e-3 * (1.0 + abs saved)

        // Rounding can also turn a search, or move one of an evidence's draws to another mode, so one row may stray.
        let strays =
            if fit.First.Ratios.IsNone then 0
            elif checksPValues then 2
            else 1

        let same =
            (Part.numbers "answers" part, answers model)
            ||> Array.mapi2 (fun i saved now -> agrees saved now || (i % 2 = 1 && not checksPValues))
            |> Array.filter not
            |> Array.length
            <= strays
            && (fit.Quantities.Length = 0
                || Array.forall2 agrees (Part.numbers "derived-values" part) (derivedValues fit))

        let supplied =
            [ model.Statistic
              model.Estimator
              model.Calibrator
              yield! first.Features |> Option.map (fun (own, _) -> own.Name) |> Option.toList
              yield! first.Misfit |> Option.bind _.Summaries |> Option.map _.Name |> Option.toList ]
            |> List.exists isOwn
            || fit.Space.Constraints |> List.exists _.IsNamed
            || fit.Quantities |> Array.exists _.Definition.Formula.IsNone

        if not same && supplied then
            Problem.fail
                "The model no longer gives the answers it gave when it was saved, so its calibration does not apply. A function supplied for it must be the very one it was fitted with."
        elif not same then
            Problem.damaged "its statistic does not give the values that were saved with it"

    let load (parts: UserParts) (version: int) (saved: Part) : Model =
        let part = List.fold (|>) saved (List.skip (max 0 (version - 1)) [ Format1.upgrade; Format2.upgrade ])
        let fit = StoredFit.read parts (Part.part "fit" part)

        let model =
            Model(
                fit,
                { Question =
                    StoredFit.question
                        (fit.First.Estimand.Targets.Length + fit.Quantities.Length)
                        (Part.text "question" part)
                  Nuisances = StoredBasics.named "nuisance rule" treatments (Part.text "nuisances" part)
                  Conservative = Part.flag "conservative" part
                  Turns = [||]
                  Allowed = []
                  Toys = None }
            )

        verify part model
        model
