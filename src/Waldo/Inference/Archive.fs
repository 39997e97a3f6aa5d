namespace Waldo

/// A whole model as a part, with answers that loading must reproduce.
module internal Archive =
    /// Statistics and p-values of a few calibration rows.
    let private answers (model: Model) : float[] =
        let observations = Queries.observe model (Part.rows "example-data" model.Fit.Saved)

        Queries.run None [] model (Part.rows "example-parameters" model.Fit.Saved) observations
        |> Array.collect (fun result -> [| result.Statistic; result.PValue |])

    let save (model: Model) : Part =
        Part.create
            "waldo"
            [ "question", Datum.text (Hypothesis.key model.View.Question)
              "hybrid", Datum.flag model.View.Hybrid
              "conservative", Datum.flag model.View.Conservative
              "answers", Numbers(answers model)
              "fit", Datum.part model.Fit.Saved ]

    let load (parts: UserParts) (part: Part) : Model =
        let fit = Fit.restore parts (Part.part "fit" part)

        let question =
            [ Joint; Prediction; HighestDensity ]
            @ List.collect
                (fun index -> [ Single index; UpperLimit index; LowerLimit index ])
                [ 0 .. fit.First.Subject.Targets.Length - 1 ]
            |> List.tryFind (fun own -> Hypothesis.key own = Part.text "question" part)
            |> Option.defaultWith (fun () -> Part.damaged "its kind of set is unknown")

        let model =
            Model(
                fit,
                { Question = question
                  Hybrid = Part.flag "hybrid" part
                  Conservative = Part.flag "conservative" part }
            )

        // Other processors round differently, so the match is close rather than exact.
        let agrees (saved: float) (now: float) =
            saved.Equals now || abs (saved - now) <= 2e-3 * (1.0 + abs saved)

        if not (Array.forall2 agrees (Part.numbers "answers" part) (answers model)) then
            Problem.fail
                "The model no longer gives the answers it gave when it was saved, so its calibration does not apply. A function supplied for it must be the very one it was fitted with."

        model
