namespace Waldo

open Waldo.StoredBasics
open Waldo.StoredInputs

/// The saved form of what rests on a learned likelihood: a chosen statistic, the filter of a search, and goodness of fit.
module internal StoredChoice =
    let private ofLikelihood (own: LikelihoodFit) : Part =
        let density = own.Density

        let rate (fitted: RateFit) =
            Part.create "poisson" [ "typical", Datum.number fitted.Typical; "weights", Singles fitted.Weights ]

        [ "inputs", Datum.part (ofColumns density.Columns)
          "hidden", Datum.wholes density.Hidden
          "gain", Datum.number density.Gain
          "line", Datum.rows density.Line
          "deviations", Numbers density.Deviations
          "components", Datum.whole density.Components
          "whitening", Datum.rows density.Whitening
          "weights", Singles density.Weights
          "rate", Datum.optional (Option.map rate own.Rate) ]
        @ ofUnits density.Parameters
        |> Part.create (if own.OfEstimates then "estimates" else "data")

    let private likelihood (part: Part) : LikelihoodFit =
        let hidden = Part.wholes "hidden" part
        Nets.checkHidden hidden

        { OfEstimates = named "likelihood" [ ("estimates", true); ("data", false) ] part.Kind
          Density =
            { Columns = columns (Part.part "inputs" part)
              Parameters = units part
              Hidden = hidden
              Gain = Part.number "gain" part
              Line = Part.rows "line" part
              Deviations = Part.numbers "deviations" part
              Components = Part.bounded "components" 256 part
              Whitening = Part.rows "whitening" part
              Weights = Part.singles "weights" part }
          Rate =
            Part.optional "rate" part
            |> Option.map (fun own ->
                { Typical = Part.number "typical" own
                  Weights = Part.singles "weights" own }) }

    let private ofReadings (own: ReadingsFit) : (string * Datum) list =
        [ "edges", Datum.rows own.Edges
          "likelihood", Datum.part (ofLikelihood { OfEstimates = false; Density = own.Density; Rate = None }) ]

    let private readings (part: Part) : ReadingsFit =
        { Edges = Part.rows "edges" part
          Density = (likelihood (Part.part "likelihood" part)).Density }

    /// The user's summaries are saved as all features are.
    let ofMisfit (ofFeatures: Features -> Part) (fitted: MisfitFit) : Part =
        let ofDensity (density: DensityFit) =
            ofLikelihood { OfEstimates = false; Density = density; Rate = None }

        Part.create
            "misfit"
            (ofReadings fitted.Readings
             @ [ "patterns", Datum.optional (Option.map ofDensity fitted.Patterns)
                 "summaries", Datum.optional (Option.map ofFeatures fitted.Summaries)
                 "window-scales", Numbers fitted.WindowScales
                 "usual", Numbers fitted.Usual
                 "rare", Numbers fitted.Rare ])

    let misfit (features: Part -> Features) (part: Part) : MisfitFit =
        { Readings = readings part
          Patterns = Part.optional "patterns" part |> Option.map (likelihood >> _.Density)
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
