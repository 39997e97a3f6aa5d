namespace Waldo.Charts

open Waldo

/// What a report says about coverage.
module internal CoverageSection =
    /// The verdict in plain words. A pass that comes with doubts is not shown as good news.
    let verdict (report: CoverageReport) : Block =
        if report.IsUnderCovered then
            Callout(Bad, "The coverage check failed", report.Verdict)
        elif report.Warnings.IsEmpty then
            Callout(Good, "The coverage check passed", report.Verdict)
        else
            Callout(Neutral, "The coverage check found no fault, but has warnings", report.Verdict)

    let private summary (label: string, report: CoverageReport) : string list =
        let worst = report.Worst

        [ label
          Problem.count report.Rows
          Problem.share report.Overall
          $"{Problem.share worst.Value} ({Problem.share worst.Lower} to {Problem.share worst.Upper})"
          Space.describe report.Space.Names worst.Theta ]

    let private findings (label: string, report: CoverageReport) : string list list =
        [ for kind, places in [ "too low", report.Under; "higher than needed", report.Over ] do
              for place in places ->
                  [ label; $"{Problem.share place.Coverage}, {kind}"; place.Place; Problem.count place.Rows ] ]

    /// `reports` starts with the one that the verdict is about, and may go on with a baseline's.
    let blocks (reports: (string * CoverageReport) list) : Block list =
        let main = snd reports.Head
        let bands = "Bands are pointwise 95% intervals for the fitted coverage."

        [ Section "Coverage"
          Paragraph
              $"Coverage is the chance that the region holds the true parameters. It should be {Problem.percent main.Level} wherever they lie, not only on average. The check fails if it is clearly below {Problem.share (main.Level - main.Tolerance)} anywhere."
          Tabular(
              [ "Regions"; "Simulations"; "Overall"; "Lowest (95% interval)"; "Lowest at" ],
              List.map summary reports
          )
          match main.Space.Names with
          | [ _ ] -> Picture(CoverageScenes.curves reports, bands)
          | names ->
              if names.Length = 2 then
                  Picture(
                      CoverageScenes.maps (names[0], names[1]) reports,
                      "White is the claimed level, orange is too low, and blue is higher than needed."
                  )

              Picture(CoverageScenes.curves reports, $"The other parameters stay where coverage is lowest. {bands}")
          match List.collect findings reports with
          | [] -> ()
          | rows -> Tabular([ "Regions"; "Coverage"; "Place"; "Simulations" ], rows) ]
