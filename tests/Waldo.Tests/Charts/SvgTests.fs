module Waldo.Tests.Charts.SvgTests

open System
open System.Globalization
open System.Text.RegularExpressions
open System.Xml.Linq
open Expecto
open Waldo
open Waldo.Charts
open Waldo.Tests
open Waldo.Tests.Models

let private all (name: string) (figure: Figure) =
    XDocument.Parse(Figure.toSvg figure).Descendants()
    |> Seq.filter (fun own -> own.Name.LocalName = name)
    |> List.ofSeq

let private texts = all "text" >> List.map _.Value

let private number (name: string) (element: XElement) =
    float (element.Attribute(XName.Get name).Value)

let private ramp (space: Space) (points: (float * float)[]) =
    Plot.lines space.Axes.Head "height" [ ("ramp", points) ]

let private plain = ramp (Space.box [ ("mass", 0.0, 10.0) ]) [| 0.0, 0.0; 4.0, 30.0; 10.0, 50.0 |]

/// The paths of the marks, which are those in a panel's group.
let private strokes (figure: Figure) =
    [ for path in all "path" figure do
          if path.Parent.Name.LocalName = "g" then
              path.Attribute(XName.Get "d").Value ]

let private area (loop: (float * float) list) =
    List.pairwise (loop @ [ loop.Head ]) |> List.sumBy (fun ((a, b), (c, d)) -> 0.5 * (a * d - b * c))

[<Tests>]
let tests =
    testList
        "Charts.Svg"
        [ test "every kind of chart is well-formed, with marks and finite numbers" {
              for figure in Gallery.figures () do
                  let hasNotice = Scene.panels figure.Scene |> List.collect _.Marks |> List.exists _.IsNotice
                  Expect.isTrue (hasNotice || all "g" figure |> List.exists _.HasElements) figure.Title
                  Expect.isFalse (Regex.IsMatch(Figure.toSvg figure, "NaN|Infinity|<script")) figure.Title
          }

          test "a point lies at the ticks of its values, on a linear and on a log axis" {
              let logarithmic = Space.box [ ("rate", 1e-5, 1.0) ] |> Space.withLogScale "rate"

              for figure, tick in [ plain, "4"; ramp logarithmic [| 1e-5, 0.0; 1e-4, 30.0; 1.0, 50.0 |], "10⁻⁴" ] do
                  let at (text: string) =
                      all "text" figure |> List.find (fun own -> own.Value = text)

                  let middle = (List.exactlyOne (strokes figure)).Split('L').[1].Split ' '
                  expectNear 0.02 (number "x" (at tick)) (float middle[0]) "across"
                  expectNear 0.02 (number "y" (at "30") - 4.5) (float middle[1]) "up, from the middle of the digits"
          }

          test "a narrow panel has ticks enough to show its scale" {
              for low in 3.0..0.13..4.0 do
                  Expect.isGreaterThan (Gauge.multiples 2 0.0 (low, low + 0.7)).Length 1 $"from {low}"
          }

          test "a missing value leaves a gap" {
              let broken = ramp (cube 1 5.0) [| 0.0, 0.0; 1.0, 1.0; 2.0, nan; 3.0, 1.0; 4.0, 0.0 |]
              Expect.equal (Regex.Count(List.exactlyOne (strokes broken), "M")) 2 "pieces"
          }

          test "labels replace names, and stay text" {
              let label = "</text><script>Δm² (eV²) & $x$"
              let labelled = plain |> Figure.withLabel "mass" label |> Figure.withTitle "a\u0001b"
              Expect.containsAll (texts labelled) [ label; "a\uFFFDb"; "height"; "ramp" ] "the words"
              Expect.isFalse (List.contains "mass" (texts labelled)) "the name"
              Expect.isEmpty (all "script" labelled) "markup"
              Expect.stringContains (Figure.toHtml labelled) "eV" "the page has it too"
              Expect.equal (strokes (Figure.withTruth [ ("mass", 3.0) ] labelled)).Length 2 "the truth, by its name"
              expectFailure [ "'weight'"; "mass, height" ] (fun () -> Figure.withLabel "weight" "W" plain)
          }

          test "the name of the file chooses the format, in any culture" {
              let usual, expected = CultureInfo.CurrentCulture, Figure.toSvg plain
              let comma = CultureInfo.InvariantCulture.Clone() :?> CultureInfo
              comma.NumberFormat.NumberDecimalSeparator <- ","
              CultureInfo.CurrentCulture <- comma

              try
                  TableFiles.inFolder (fun inside ->
                      Figure.save (inside "chart.SVG") plain
                      Expect.equal (IO.File.ReadAllText(inside "chart.SVG")) expected "the drawing")
              finally
                  CultureInfo.CurrentCulture <- usual
          }

          test "outlines have the area of their region, with a hole or cut by the grid" {
              let grid = Numeric.linspace -2.0 2.0 101

              let loops (margin: float -> float -> float) =
                  Contour.loops grid grid [| for y in grid -> [| for x in grid -> margin x y |] |]

              let ring = loops (fun x y -> 0.25 - abs (Double.Hypot(x, y) - 1.25))
              Expect.equal ring.Length 2 "a ring's loops"
              expectNear 0.005 (1.25 * Math.PI) (abs (List.sumBy area ring)) "its area"
              expectNear 1e-9 5.96 (abs (area (List.exactlyOne (loops (fun x _ -> x - 0.51))))) "a strip"
              Expect.isEmpty (loops (fun _ _ -> -infinity)) "nothing"
          } ]
