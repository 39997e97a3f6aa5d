namespace Waldo.Charts

open System.Reflection
open Waldo

/// One HTML page that needs no network: the result and the verdict in plain words, then warnings, charts and provenance.
[<NoEquality; NoComparison>]
type Report =
    internal
        { Title: string
          Model: Model option
          Sets: Digest
          Truths: float[] list
          Coverage: CoverageReport option
          Baseline: (Model * CoverageReport) option
          Figures: (Scene * string) list
          Warnings: Warning list
          Notes: (string * string) list }

    /// The title.
    override this.ToString() : string = $"report: {this.Title}"

/// Building and saving reports.
[<RequireQualifiedAccess>]
module Report =
    let private blank (title: string) : Report =
        { Title = title
          Model = None
          Sets = Digest.empty
          Truths = []
          Coverage = None
          Baseline = None
          Figures = []
          Warnings = []
          Notes = [] }

    /// A report about a model. Add its sets, its coverage or both.
    let ofModel (title: string) (model: Model) : Report = { blank title with Model = Some model }

    /// A report about the coverage of regions of any origin.
    let ofCoverage (title: string) (coverage: CoverageReport) : Report =
        { blank title with Coverage = Some coverage }

    let private modelOf (what: string) (report: Report) : Model =
        report.Model
        |> Option.defaultWith (fun () -> Problem.fail $"Only a report made by Report.ofModel can have {what}.")

    /// Adds data sets and the sets that the report's model gave for them. Call it for each batch of a long table: the
    /// report keeps and shows the first 20, and counts the warnings of all.
    let addSets (observed: float[] seq) (sets: ConfidenceSet seq) (report: Report) : Report =
        let names, rows, found = (modelOf "sets" report).Names, Array.ofSeq observed, Array.ofSeq sets

        if rows.Length <> found.Length then
            Problem.fail $"Each data set needs its confidence set, but there are {rows.Length} and {found.Length}."

        let digest = Array.zip rows found |> Array.fold Digest.add report.Sets

        for set in found do
            if set.Names <> names || set.Level <> (snd digest.Shown.Head).Level then
                Problem.fail $"The sets of this report must all be about {Problem.list names}, and at one level."

        { report with Sets = digest }

    /// Gives the true parameters of the first data sets, in order, where those were simulated.
    let withTruths (thetas: float[] seq) (report: Report) : Report =
        let tested = Queries.tested (modelOf "true values" report) >> Array.copy

        { report with
            Truths = thetas |> Seq.truncate Digest.Limit |> Seq.map tested |> List.ofSeq }

    /// Adds the diagnosis of the model's coverage, whose verdict opens the report.
    let withCoverage (coverage: CoverageReport) (report: Report) : Report =
        { report with Coverage = Some coverage }

    /// Shows another model's regions, such as Baseline.prediction, and their coverage beside the report's own.
    let withBaseline (baseline: Model) (coverage: CoverageReport) (report: Report) : Report =
        let names = (modelOf "a baseline" report).Names

        if baseline.Names <> names then
            Problem.fail $"The baseline must be about {Problem.list names}, not {Problem.list baseline.Names}."

        { report with Baseline = Some(baseline, coverage) }

    /// Adds a chart, with words to go under it, after the warnings.
    let addFigure (figure: Figure) (explanation: string) (report: Report) : Report =
        { report with
            Figures = report.Figures @ [ (figure.Scene, explanation) ] }

    /// Adds warnings from elsewhere, such as those of reading a table.
    let addWarnings (warnings: Warning seq) (report: Report) : Report =
        { report with Warnings = report.Warnings @ List.ofSeq warnings }

    /// Adds a line to the provenance, such as the name of an input file.
    let addNote (name: string) (text: string) (report: Report) : Report =
        { report with Notes = report.Notes @ [ name, text ] }

    let private label (fallback: string) (model: Model) : string =
        match model.View.Question with
        | Prediction -> "Prediction region"
        | HighestDensity -> "Credible region"
        | _ -> fallback

    let private opening (report: Report) : Block list =
        [ Headline report.Title
          match report.Model with
          | Some model when report.Sets.Total > 0L -> SetSection.result model report.Sets
          | Some model -> Paragraph $"The model gives the {model.Description}."
          | None -> ()
          match report.Coverage with
          | Some coverage -> CoverageSection.verdict coverage
          | None ->
              Callout(Neutral, "Coverage is not checked here", "Diagnose the model on fresh simulations to check it.")
          match report.Baseline with
          | Some(baseline, coverage) ->
              Paragraph $"For comparison, the {baseline.Description} was checked too. {coverage.Verdict}"
          | None -> () ]

    let private warnings (report: Report) : Block list =
        let general =
            [ for model in Option.toList report.Model do
                  yield! model.Warnings
              for coverage in Option.toList report.Coverage do
                  yield! coverage.Warnings
              yield! report.Warnings ]
            |> List.map _.Message
            |> List.distinct

        match general @ Digest.warnings general report.Sets with
        | [] -> [ Section "Warnings"; Paragraph "None." ]
        | lines -> [ Section "Warnings"; Bullets lines ]

    let private describe (axis: Axis) : string =
        Problem.list
            [ if axis.Categories.IsEmpty then
                  $"{Problem.number axis.Lower} to {Problem.number axis.Upper}"
              yield! axis.Categories
              if axis.IsPeriodic then
                  "periodic"
              if axis.IsCondition then
                  if axis.IsSearched then "searched over" else "a known condition"
              if axis.IsLog then
                  "log scale"
              if axis.IsInteger then
                  "whole numbers"
              if axis.IsNuisance then
                  "nuisance" ]

    let private provenance (report: Report) : Block list =
        let version =
            nonNull (typeof<Model>.Assembly.GetCustomAttribute<AssemblyInformationalVersionAttribute>())

        let space =
            report.Model
            |> Option.fold (fun _ model -> Some model.Space) (report.Coverage |> Option.map _.Space)

        let learned (part: string) (rows: int) =
            if rows = 0 then part else $"{part}, from {Problem.count rows} simulations"

        let facts =
            [ for axis in space.Value.Axes do
                  $"Parameter {axis.Name}", describe axis
              for model in Option.toList report.Model do
                  "Data", string model.Layout
                  "Statistic", model.Statistic
                  "Estimator", learned model.Estimator model.TrainingRows
                  "Calibrator", learned model.Calibrator model.CalibrationRows
                  "Seed", string model.Seed

                  for toys, _ in Option.toList model.View.Toys do
                      let level = report.Sets.Shown |> List.tryHead |> Option.map (fun (_, set) -> set.Level)

                      "Toys",
                      $"{Problem.count (int (model.Family level).Source.Rows)} for each tested point, {toys.Seed}"

                      "Outline",
                      "Each test is exact. The ends and pieces of a set are found by a search between tested points"
              yield! report.Notes
              "Waldo", version.InformationalVersion ]

        [ Section "Provenance"
          Tabular([], [ for name, text in facts -> [ name; text ] ])
          for model in Option.toList report.Model do
              if not model.TrainingCurves.IsEmpty then
                  Picture((Plot.training model).Scene, "Training decides the size of the sets, not their coverage.") ]

    let private findings (report: Report) : Block list =
        let own = report.Model |> Option.fold (fun _ -> label "Waldo") "Your regions"

        let baselines =
            [ for model, coverage in Option.toList report.Baseline -> label "Baseline" model, model, coverage ]

        [ yield! List.map Picture report.Figures
          if report.Sets.Total > 0L then
              let models = (own, report.Model.Value) :: [ for name, model, _ in baselines -> name, model ]
              yield! SetSection.blocks models report.Truths report.Sets
          match
              [ for coverage in Option.toList report.Coverage -> own, coverage ]
              @ [ for name, _, coverage in baselines -> name, coverage ]
          with
          | [] -> ()
          | reports -> yield! CoverageSection.blocks reports ]

    let internal blocks (report: Report) : Block list =
        opening report @ warnings report @ findings report @ provenance report

    /// The charts of the report's results, in its order, to label and save one by one.
    let figures (report: Report) : Figure[] =
        [| for block in findings report do
               match block with
               | Picture(scene, _) -> Figure scene
               | _ -> () |]

    /// The whole page. With charts it holds plotly.js, about 4 MB.
    let toHtml (report: Report) : string =
        Page.render report.Title (blocks report)

    /// Writes the page. An earlier file stays intact if the write fails.
    let save (path: string) (report: Report) : unit = Page.save path (toHtml report)
