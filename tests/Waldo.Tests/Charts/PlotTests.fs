module Waldo.Tests.Charts.PlotTests

open System
open System.IO
open System.Text.Json
open Expecto
open Plotly.NET
open Waldo
open Waldo.Charts
open Waldo.Tests

/// What Plotly is given.
let private drawn (figure: Figure) =
    JsonDocument.Parse(GenericChart.toJson (Figure.toPlotly figure)).RootElement

let private (/>) (element: JsonElement) (name: string) = element.GetProperty name

let private traces (figure: Figure) =
    (drawn figure /> "data").EnumerateArray() |> List.ofSeq

let private numbers (element: JsonElement) =
    [| for item in element.EnumerateArray() -> item.GetDouble() |]

let private marks (figure: Figure) =
    Scene.panels figure.Scene |> List.collect _.Marks

let private refuses (words: string) (make: unit -> Figure) =
    Expect.throwsC (make >> ignore) (fun error ->
        Expect.isTrue (error :? AnyWaldoException) $"not a AnyWaldoException: {error}"
        Expect.stringContains error.Message words "the cause")

let private intervals (observed: float list) =
    let model = Gallery.folded.Value
    Plot.intervals model.Space [ for x in observed -> "row", Model.confidenceSet 0.95 [| x |] model ]

[<Tests>]
let tests =
    testList
        "Charts.Plot"
        [ test "a set in two pieces is two bars, not their hull" {
              let inner, outer = sqrt (1.0 - 0.196), sqrt (1.0 + 0.196)

              let ends =
                  traces (intervals [ 1.0 ])
                  |> List.filter (fun trace -> (trace /> "name").GetString() = "95% set")
                  |> List.collect (fun trace -> List.ofArray (numbers (trace /> "x")))

              for found, exact in List.zip ends [ -outer; -inner; inner; outer ] do
                  Expect.isLessThan (abs (found - exact)) 1e-3 "an end"
          }

          test "empty and unanswered sets keep their rows, and say which they are" {
              let labels = drawn (intervals [ -3.0; nan; 1.0 ]) /> "layout" /> "yaxis" /> "ticktext"

              Expect.equal
                  [ for label in labels.EnumerateArray() -> label.GetString() ]
                  [ "row (empty)"; "row (no answer)"; "row" ]
                  "labels"
          }

          test "a confidence curve on a log axis is the exact p-value, and surrounds the set" {
              let figure = Plot.confidenceCurve [ 0.95 ] [| 0.0 |] [ "", Gallery.decades.Value ]
              let curve = List.head (traces figure)
              let x = numbers (curve /> "x")
              Expect.equal ((drawn figure /> "layout" /> "xaxis" /> "type").GetString()) "log" "the scale"
              Expect.isTrue (x[0] < exp -1.96 && Array.last x > exp 1.96) "the range"

              for rate, p in Array.zip x (numbers (curve /> "y")) do
                  let exact = 2.0 * Numeric.normalCdf -(abs (log rate))
                  Expect.isLessThan (abs (p - max Gallery.decades.Value.LeastPValue exact)) 1e-4 $"at {rate}"
          }

          test "an integer axis has dots at whole numbers only" {
              let dots = List.head (traces (Plot.confidenceCurve [ 0.95 ] [| 7.2 |] [ "", Gallery.whole.Value ]))
              Expect.equal ((dots /> "mode").GetString()) "markers" "no line"
              Expect.all (numbers (dots /> "x")) Double.IsInteger "places"
          }

          test "a region shades what the set holds, whichever parameter is across" {
              let model, observed = Gallery.plane.Value, [| 2.0; -1.0 |]

              for names, order in [ ("mass", "angle"), id; ("angle", "mass"), Array.rev ] do
                  let area = List.head (traces (Plot.regions [ 0.95 ] names observed [ "", model ]))

                  for y, row in Seq.zip (numbers (area /> "y")) ((area /> "z").EnumerateArray()) do
                      for x, margin in Array.zip (numbers (area /> "x")) (numbers row) do
                          let theta = order [| x; y |]
                          let excess = ((log theta[0] - 2.0) ** 2.0 + (theta[1] + 1.0) ** 2.0) / 0.25 - 5.9915

                          if abs excess > 0.01 then
                              Expect.equal (margin >= 0.0) (excess < 0.0) $"at {x}, {y}"
          }

          test "an empty region says so" {
              let figure = Plot.regions [ 0.95 ] ("mass", "angle") [| 0.0; 50.0 |] [ "Waldo", Gallery.plane.Value ]
              Expect.stringContains (string (drawn figure /> "layout")) "Waldo 95%: the set is empty" "the notice"
          }

          test "a corner plot has each pair, and curves only where they are calibrated" {
              let axes (model: Model) =
                  let figure = Plot.corner [ 0.95 ] [ "theta1"; "theta2"; "theta3" ] (Array.zeroCreate 5) [ "", model ]
                  [ for panel in Scene.panels figure.Scene -> $"{panel.X.Title} {panel.Y.Title}" ]

              let pairs = [ "theta1 theta2"; "theta1 theta3"; "theta2 theta3" ]
              Expect.equal (axes (Baseline.prediction Gallery.many.Value)) pairs "without"
              Expect.containsAll (axes Gallery.many.Value) ("theta3 p-value" :: pairs) "with"
          }

          test "a coverage map is white at the level and low where coverage is low" {
              let map = List.head (traces (Plot.coverageMap ("mass", "angle") [ "", Gallery.flags.Value ]))
              let middle = numbers (map /> "z").[30]
              Expect.equal ((map /> "zmin").GetDouble()) -((map /> "zmax").GetDouble()) "centred"
              Expect.equal (Palette.shade 0.95 0.95) 0.0 "the level"
              Expect.isGreaterThan middle[10] (Palette.shade 0.95 0.88) "light masses"
              Expect.isLessThan middle[50] (Palette.shade 0.95 0.7) "heavy masses"
          }

          test "a coverage curve is the report's surface, and its axis hides none of it" {
              let report = snd Gallery.gaussianCoverage.Value
              let figure = Plot.coverage [ "", report ]
              let curve = (traces figure)[1]
              let y = numbers (curve /> "y")
              Expect.equal y [| for x in numbers (curve /> "x") -> (report.At [| x |]).Value |] "values"
              let range = numbers (drawn figure /> "layout" /> "yaxis" /> "range")
              Expect.isTrue (range[0] <= Array.min y && Array.max y <= range[1]) "the range"
          }

          test "measurements are placed by the named parameter, in order" {
              let space = Space.box [ "nu", 0.0, 1.0; "mu", 0.0, 9.0 ] |> Space.withNuisance "nu"
              let at theta = PointValue(theta, 0.5, 0.4, 0.6)

              for points in [ [| at [| 0.5; 7.0 |]; at [| 0.5; 2.0 |] |]; [| at [| 7.0 |]; at [| 2.0 |] |] ] do
                  let curve = (traces (Plot.power 0.95 space "mu" [ "", points ]))[1]
                  Expect.equal (numbers (curve /> "x")) [| 2.0; 7.0 |] "places"
          }

          test "the truth is a star in a plane and a line along one parameter" {
              let truths figure =
                  [ for mark in marks figure do
                        match mark with
                        | Truth(x, y) -> x, y
                        | _ -> () ]

              let region = Plot.regions [ 0.95 ] ("angle", "mass") [| 0.0; 0.0 |] [ "", Gallery.plane.Value ]
              Expect.equal (truths (Figure.withTruth [ "mass", 2.0; "angle", 0.5 ] region)) [ 0.5, Some 2.0 ] "a star"

              Expect.equal
                  (truths (Figure.withTruth [ Gallery.awkward, 1.0 ] (intervals [ 1.0 ])))
                  [ 1.0, None ]
                  "a line"
          }

          test "names reach Plotly as text" {
              let title = drawn (intervals [ 1.0 ]) /> "layout" /> "xaxis" /> "title" /> "text"
              Expect.equal (title.GetString()) "&lt;/script&gt;&lt;b&gt;&#36;x&#36;&amp;amp;" "entities"
          }

          test "the Plotly.NET chart can be restyled with its own functions" {
              let chart = Figure.toPlotly (intervals [ 1.0 ]) |> Chart.withXAxisStyle (TitleText = "mine")
              let axis = JsonDocument.Parse(GenericChart.toJson chart).RootElement /> "layout" /> "xaxis"
              Expect.equal ((axis /> "title" /> "text").GetString()) "mine" "changed"
              Expect.equal ((axis /> "anchor").GetString()) "y" "kept"
          }

          test "a saved figure is its page" {
              TableFiles.inFolder (fun path ->
                  let figure = intervals [ 1.0 ]
                  Figure.save (path "a.html") figure
                  Expect.isTrue (File.ReadAllText(path "a.html") = Figure.toHtml figure) "the same text")
          }

          test "what cannot be drawn is refused with its cause" {
              let one, two = [ "", Gallery.decades.Value ], [ "", Gallery.plane.Value ]
              refuses "at least one model" (fun () -> Plot.statistic 0.95 [| 0.0 |] [])
              refuses "at least one level" (fun () -> Plot.confidenceCurve [] [| 0.0 |] one)
              refuses "between 0 and 1" (fun () -> Plot.confidenceCurve [ -1.0; 0.9 ] [| 0.0 |] one)
              refuses "missing" (fun () -> Plot.confidenceCurve [ 0.95 ] [| nan |] one)
              refuses "Model.forParameter" (fun () -> Plot.confidenceCurve [ 0.95 ] [| 0.0; 0.0 |] two)
              refuses "no parameter 'spin'" (fun () -> Plot.regions [ 0.95 ] ("mass", "spin") [| 0.0; 0.0 |] two)
              refuses "two different" (fun () -> Plot.coverageMap ("mass", "mass") [ "", Gallery.flags.Value ])
              refuses "trains no network" (fun () -> Plot.training Gallery.decades.Value)
              refuses "mark no panel" (fun () -> Figure.withTruth [ "spin", 1.0 ] (intervals [ 1.0 ]))

              refuses "same level and parameters" (fun () ->
                  Plot.coverage [ "a", Gallery.flags.Value; "b", fst Gallery.gaussianCoverage.Value ])
          } ]
