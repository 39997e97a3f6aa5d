namespace Waldo.Charts

open Waldo

/// The charts of a measurement, and their place in a report.
module internal MeasurementSection =
    /// One panel for each quantity, with its intervals at some levels.
    let intervals (levels: float list) (measurement: Measurement) : Scene =
        let panel (name: string) =
            let rows =
                [ for level in levels -> Problem.percent level, Measurement.interval level name measurement, None ]

            Scene.panels (SetScenes.intervals measurement.Space rows)

        { Scene.create "Each parameter's own interval" (List.collect panel measurement.Names) with
            RowHeight = 24 + 24 * levels.Length }

    let private curve (levels: float list) (name: string) (measurement: Measurement) : Panel =
        let set = Measurement.interval (1.0 - 0.2 * (1.0 - List.max levels)) name measurement
        let axis = set.Axes[0]

        let values =
            [| yield set.Estimate[0]
               for piece in set.Intervals do
                   yield! Ruler.values 25 (axis.ToUnit piece.Lower, axis.ToUnit piece.Upper) axis |]
            |> Array.distinct
            |> Array.sort

        Scene.panel
            (Ruler.ofAxis axis)
            { Ruler.plain "p-value" with Range = Some(-0.04, 1.04) }
            (Scene.along axis (SetScenes.levelsText levels) values (Measurement.pValues name values measurement).PValues
             :: [ for level in levels -> Rule(Problem.percent level, 1.0 - level) ])

    /// The region of each pair of some parameters, with each one's confidence curve on the diagonal.
    let corner (levels: float list) (names: string list) (measurement: Measurement) : Scene =
        let cell (row: int) (column: int) =
            if column < row then
                let pair = names[column], names[row]

                Some(
                    SetScenes.regionPanel
                        levels
                        pair
                        measurement.Space
                        [ "", (fun level -> Measurement.region level pair measurement) ]
                )
            elif column = row then
                Some(curve levels names[row] measurement)
            else
                None

        { Caption = "Confidence curves, and the region of each pair"
          Columns = names.Length
          RowHeight = max 130 (480 / (names.Length + 1) + 40)
          Cells =
            [ for row, column in List.allPairs [ 0 .. names.Length - 1 ] [ 0 .. names.Length - 1 ] -> cell row column ] }

    /// The numbers that describe the observation, beside what the best fit expects, and their pulls.
    let fit (measurement: Measurement) : Scene =
        let all = Adequacy.comparisons measurement.Focused measurement.Findings
        let data = all[.. all.Length - 1 - (Auxiliaries.names measurement.Space).Length]
        let places = Array.init data.Length float

        let across =
            { Ruler.plain "place in the data" with
                Words = if data.Length <= 12 then [ for one in data -> one.Title ] else [] }

        let expected (sigmas: int) =
            data |> Array.map (fun one -> one.Expected[2 + sigmas])

        let constant (value: float) = Array.create data.Length value

        { Scene.create
              "The data and the fitted model"
              [ Scene.panel
                    across
                    (Ruler.plain "value")
                    [ Stripe(2, places, expected -2, expected 2)
                      Stripe(1, places, expected -1, expected 1)
                      Curve("best fit", places, expected 0)
                      Dots("observed", places, data |> Array.map _.Observed) ]
                Scene.panel
                    across
                    (Ruler.plain "pull")
                    [ Stripe(2, places, constant -2.0, constant 2.0)
                      Stripe(1, places, constant -1.0, constant 1.0)
                      Dots("observed", places, data |> Array.map _.Pull) ] ] with
            Columns = 1
            RowHeight = 220 }

    /// The table of intervals, and what they rest on.
    let result (measurement: Measurement) : Block list =
        [ Tabular([ "Parameter"; "Result" ], [ for set in measurement.Intervals -> [ set.Names.Head; set.Text ] ])
          Paragraph
              $"Each interval is that parameter's own, whatever the others are. They come from {Problem.count measurement.Simulations} simulations that were focused on this observation. The goodness of fit has p = {measurement.GoodnessOfFit.PValue:G2}." ]

    /// The most parameters in a report's corner plot.
    [<Literal>]
    let private MostInCorner = 5

    let blocks (measurement: Measurement) : Block list =
        let levels =
            List.distinct [ measurement.Level; (if measurement.Level < 0.9 then 0.95 else 0.683) ] |> List.sort

        let interest = measurement.Space.Axes |> List.filter (fun axis -> not axis.IsNuisance)

        [ Section "The measurement"
          Picture(intervals levels measurement, "Each dot is the likeliest value.")
          Picture(
              corner levels [ for axis in List.truncate MostInCorner interest -> axis.Name ] measurement,
              "A region holds both of its parameters at once, so it reaches further than their own intervals."
          )
          Picture(fit measurement, "The bands hold 68% and 95% of the data sets that the best fit gives.")
          if interest.Length < measurement.Space.Axes.Length && interest.Head.Categories.IsEmpty then
              yield! BudgetSection.ofBudget (Measurement.errorBudget measurement.Level interest.Head.Name measurement) ]
