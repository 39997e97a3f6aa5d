namespace Waldo.Charts

open Waldo

/// What drives the error of one interval.
module internal BudgetSection =
    /// The most nuisances in the chart.
    [<Literal>]
    let private MostShown = 20

    let scene (budget: ErrorBudget) : Scene =
        let shown = List.truncate MostShown budget.Impacts

        let y =
            { Ruler.plain "" with
                Range = Some(float shown.Length - 0.4, -0.6)
                Words = shown |> List.map _.Name }

        let marks =
            [ for row, impact in List.indexed shown do
                  Bar("one error higher", min 0.0 impact.ShiftUp, max 0.0 impact.ShiftUp, row)
                  Bar("one error lower", min 0.0 impact.ShiftDown, max 0.0 impact.ShiftDown, row) ]

        { Scene.create
              $"How far each nuisance moves {budget.Set.Names.Head}"
              [ Scene.panel (Ruler.plain $"shift of {budget.Set.Names.Head}") y marks ] with
            RowHeight = 60 + 26 * shown.Length }

    let ofBudget (budget: ErrorBudget) : Block list =
        [ Section "What drives the error"

          Paragraph
              $"Half of the interval's length is {Problem.number budget.Total}. Of that, {Problem.number budget.Statistical} is statistical, and {Problem.number budget.Systematic} comes from the nuisances; the two add in quadrature."

          Picture(
              scene budget,
              "Each bar is the shift of the result when that nuisance is fixed one standard error from its estimate."
          )

          Tabular(
              [ "Nuisance"; "Estimate"; "Standard error"; "Shift" ],
              [ for impact in budget.Impacts ->
                    impact.Name :: List.map Problem.number [ impact.Estimate; impact.Error; impact.Shift ] ]
          ) ]

    /// Nothing, if the model's sets have no error budget.
    let blocks (model: Model) (observed: float[]) (set: ConfidenceSet) : Block list =
        if model.HasProfiles && set.Pieces > 0 && (ErrorBudget.obstacle model).IsNone then
            ofBudget (ErrorBudget.ofSet set observed model)
        else
            []
