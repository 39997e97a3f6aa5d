module Waldo.Tests.Charts.ReportTests

open System.Net
open System.Text.RegularExpressions
open Expecto
open Waldo
open Waldo.Charts
open Waldo.Tests

/// The words that a reader sees outside the charts.
let private words (report: Report) =
    let body = Regex.Replace(Report.toHtml report, "(?s)<(script|style|title).*?</\\1>", "")
    WebUtility.HtmlDecode(Regex.Replace(body, "<[^>]*>", "\n"))

let private inOrder (text: string) (phrases: string list) =
    (0, phrases)
    ||> List.fold (fun start phrase ->
        let place = text.IndexOf(phrase, start, System.StringComparison.Ordinal)
        Expect.isGreaterThanOrEqual place 0 $"'{phrase}' comes next in:\n{text}"
        place)
    |> ignore

let private tones (report: Report) =
    [ for block in Report.blocks report do
          match block with
          | Callout(tone, _, _) -> tone
          | _ -> () ]

[<Tests>]
let tests =
    testList
        "Charts.Report"
        [ test "a demo opens with the result and the verdict, and ends with provenance" {
              let waldo, prediction = Gallery.gaussianCoverage.Value

              inOrder
                  (words (Gallery.demo ()))
                  [ (Model.confidenceSet 0.95 [| 4.0 |] Gallery.gaussian.Value).Text
                    waldo.Verdict
                    prediction.Verdict
                    "Warnings"
                    "4.5 (inside)"
                    "Prediction region"
                    "too low"
                    "Provenance"
                    "from 2,000 simulations" ]
          }

          test "a failed check is bad news, with or without a model" {
              let baseline = Baseline.prediction Gallery.gaussian.Value
              let own = Report.ofModel "" baseline |> Report.withCoverage (snd Gallery.gaussianCoverage.Value)
              Expect.equal (tones own) [ Bad ] "with"
              inOrder (words own) [ "The coverage check failed"; "not calibrated" ]
              Expect.equal (tones (Report.ofCoverage "" Gallery.flags.Value)) [ Bad ] "without"
          }

          test "a pass on few rows is not shown as good news" {
              let pass (rows: int) =
                  let thetas = Array.init rows (fun i -> [| float i / float rows |])
                  let covered = Array.init rows (fun i -> i % 20 <> 0)
                  Report.ofCoverage "" (Coverage.ofFlags 0.95 (Space.box [ "a", 0.0, 1.0 ]) thetas covered)

              Expect.equal (tones (pass 200), tones (pass 10_000)) ([ Neutral ], [ Good ]) "tones"
          }

          test "empty and unanswered sets are stated" {
              inOrder (words (Gallery.inferred "" [ [| -3.0 |] ] Gallery.folded.Value)) [ "is empty"; "not checked" ]
              inOrder (words (Gallery.inferred "" [ [| nan; 0.0 |] ] Gallery.plane.Value)) [ "No answer"; "'x1'" ]
              inOrder (words (Gallery.inferred "" [ [| 0.0; 50.0 |] ] Gallery.plane.Value)) [ "is empty" ]
              inOrder (words (Gallery.inferred "" [] Gallery.plane.Value)) [ "The model gives" ]
          }

          test "of many batches a stated few are kept, and a warning in the last is counted" {
              let model = Gallery.gaussian.Value
              let batch = Array.create 1000 [| 0.5 |]
              let sets = Model.confidenceSets 0.95 batch model

              let report =
                  Seq.fold (fun own _ -> Report.addSets batch sets own) (Report.ofModel "" model) (seq { 1..50 })
                  |> Report.addSets [ [| nan |] ] [ Model.confidenceSet 0.95 [| nan |] model ]

              Expect.equal report.Sets.Shown.Length 20 "kept"

              inOrder
                  (words report)
                  [ "50,001 data sets"
                    "no answer: 1."
                    "1 of 50,001 data sets, starting with number 50,001"
                    "The first 20 of 50,001" ]
          }

          test "a corner plot of some of the parameters says so" {
              let report = Gallery.inferred "" [ Array.create 5 0.1 ] Gallery.many.Value
              inOrder (words report) [ "Its own interval"; "Only the first 4 parameters" ]
          }

          test "names stay text everywhere" {
              let report =
                  Gallery.inferred Gallery.awkward [ [| 1.0 |]; [| 2.0 |] ] Gallery.folded.Value
                  |> Report.addNote Gallery.awkward Gallery.awkward
                  |> Report.addWarnings [ Warning("odd", Gallery.awkward) ]

              Expect.isFalse ((Report.toHtml report).Contains "</script><b>") "never as markup"
              inOrder (words report) [ Gallery.awkward; "Warnings"; Gallery.awkward; $"Parameter {Gallery.awkward}" ]
          }

          test "sets that do not belong are refused" {
              let model, observed = Gallery.gaussian.Value, [ [| 0.0 |] ]
              let report = Gallery.inferred "" observed model

              for rows, sets, own in
                  [ [], Model.confidenceSets 0.95 observed model, report
                    observed, Model.confidenceSets 0.9 observed model, report
                    observed, Model.confidenceSets 0.95 observed Gallery.decades.Value, report
                    observed, Model.confidenceSets 0.95 observed model, Report.ofCoverage "" Gallery.flags.Value ] do
                  Expect.throwsT<AnyWaldoException> (fun () -> Report.addSets rows sets own |> ignore) "refused"
          } ]
