namespace Waldo

open Waldo.StoredBasics

/// The saved form of what rests on a learned likelihood: a chosen statistic, the filter of a search, and goodness of fit.
module internal StoredChoice =
    let private ofLikelihood (fitted: LikelihoodFit) : Part =
        let rate (events: RateFit) =
            Part.create
                "poisson"
                ([ "typical", Datum.number events.Typical; "weights", Singles events.Weights ] @ ofUnits events.Units)

        Part.create
            (if fitted.OfEstimates then "estimates" else "data")
            [ "model", Datum.part (StoredForward.write fitted.Model)
              "rate", Datum.optional (Option.map rate fitted.Rate) ]

    let private likelihood (part: Part) : LikelihoodFit =
        { OfEstimates = named "likelihood" [ ("estimates", true); ("data", false) ] part.Kind
          Model = StoredForward.read (Part.part "model" part)
          Rate =
            Part.optional "rate" part
            |> Option.map (fun saved ->
                { Units = units saved
                  Typical = Part.number "typical" saved
                  Weights = Part.singles "weights" saved }) }

    let private ofReadings (fitted: ReadingsFit) : (string * Datum) list =
        [ "edges", Datum.rows fitted.Edges; "likelihood", Datum.part (StoredForward.write fitted.Model) ]

    let private readings (part: Part) : ReadingsFit =
        { Edges = Part.rows "edges" part
          Model = StoredForward.read (Part.part "likelihood" part) }

    /// The user's summaries are saved as all features are.
    let ofMisfit (ofFeatures: Features -> Part) (fitted: MisfitFit) : Part =
        Part.create
            "misfit"
            (ofReadings fitted.Readings
             @ [ "patterns", Datum.optional (Option.map StoredForward.write fitted.Patterns)
                 "summaries", Datum.optional (Option.map ofFeatures fitted.Summaries)
                 "window-scales", Numbers fitted.WindowScales
                 "usual", Numbers fitted.Usual
                 "rare", Numbers fitted.Rare ])

    let misfit (features: Part -> Features) (part: Part) : MisfitFit =
        { Readings = readings part
          Patterns = Part.optional "patterns" part |> Option.map StoredForward.read
          Summaries = Part.optional "summaries" part |> Option.map features
          WindowScales = Part.numbers "window-scales" part
          Usual = Part.numbers "usual" part
          Rare = Part.numbers "rare" part }

    let ofFilter (own: FilterFit) : Part =
        Part.create "matched" (("points", Datum.rows own.Points) :: ofReadings own.Readings)

    let filter (part: Part) : FilterFit =
        { Readings = readings part; Points = Part.rows "points" part }

    let private orderings (share: float) : (string * Ordering) list =
        [ ("waldo", Ordering.Waldo)
          ("posterior", Ordering.Posterior)
          ("maximum", Ordering.Maximum)
          ("evidence", Ordering.Evidence share) ]

    let write (choice: Choice) : Part =
        let share =
            match choice.Ordering with
            | Ordering.Evidence own -> own
            | _ -> 0.0

        Part.create
            (fst (List.find (snd >> (=) choice.Ordering) (orderings share)))
            [ "posterior-share", Datum.number share
              "likelihood", Datum.optional (Option.map ofLikelihood choice.Likelihood)
              "account", Datum.text choice.Account ]

    let read (part: Part) : Choice =
        { Ordering = named "ordering" (orderings (Part.number "posterior-share" part)) part.Kind
          Likelihood = Part.optional "likelihood" part |> Option.map likelihood
          Account = Part.text "account" part }
