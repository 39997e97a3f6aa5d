namespace Waldo.Charts

open System.Xml.Linq
open Waldo.Charts.Palette
open Waldo.Charts.Shapes

/// Lays a scene out as an SVG file. It holds paths and text alone, so a paper's tools can scale, convert and edit it.
/// Plotly.NET exports drawings only through a browser, ScottPlot needs native code, and OxyPlot has no grids of panels.
module internal Svg =
    /// About the width of some text. Fonts differ, so this is generous.
    let private widthOf (text: string) : float = 7.2 * float text.Length

    let private bold: (string * string) list = [ "font-weight", "bold" ]

    /// The room that a panel needs on its left.
    let private gutter (height: float) (panel: Panel) : float =
        let widest =
            (Gauge.up panel (height, 0.0)).Ticks
            |> List.fold (fun most (_, text) -> max most (widthOf text)) 0.0

        widest + (if panel.Y.Title = "" then 18.0 else 42.0)

    let private draw
        (series: Mark -> int)
        (number: int)
        (left: float, top: float)
        (right: float, bottom: float)
        (panel: Panel)
        : XElement list =
        let across, up, middle =
            Gauge.across panel (left, right), Gauge.up panel (bottom, top), 0.5 * (left + right)

        let frame = element "rect" [ "x", left; "y", top; "width", right - left; "height", bottom - top ]
        let xs, ys = across.Ticks |> List.map (fst >> across.Pixel), up.Ticks |> List.map (fst >> up.Pixel)

        let notices =
            [ for mark in panel.Marks do
                  match mark with
                  | Notice text -> text
                  | _ -> () ]

        [ line "#ececec" 1.0 [] ([ for x in xs -> [ x, top; x, bottom ] ] @ [ for y in ys -> [ left, y; right, y ] ])
          element "clipPath" [] [ "id", $"panel{number}" ] |> holding [ frame [] ]
          element "g" [] [ "clip-path", $"url(#panel{number})" ]
          |> holding (
              panel.Marks
              |> List.collect (fun mark ->
                  ofMark (across.Pixel, up.Pixel) (left, top) (right, bottom) (series mark) mark)
          )
          frame [ "fill", "none"; "stroke", ink ]
          line
              ink
              1.0
              []
              ([ for x in xs -> [ x, bottom; x, bottom + 5.0 ] ] @ [ for y in ys -> [ left - 5.0, y; left, y ] ])
          for x, (_, text) in List.zip xs across.Ticks do
              words "middle" [] (x, bottom + 19.0) text
          for y, (_, text) in List.zip ys up.Ticks do
              words "end" [] (left - 8.0, y + 4.5) text
          words "middle" [] (middle, bottom + 39.0) panel.X.Title
          upwards (left - gutter (bottom - top) panel + 22.0, 0.5 * (top + bottom)) panel.Y.Title
          words "middle" bold (middle, top - 8.0) panel.Heading
          for row, text in List.indexed notices do
              words "middle" [] (middle, top + 24.0 + 17.0 * float row) text ]

    /// A mark's entry in the legend, with a small one like it that fills the square from 0 to 1.
    let private entry (mark: Mark) : (string * Mark) option =
        let ends, half = [| 0.0; 1.0 |], [| 0.5; 0.5 |]

        match mark with
        | Curve(label, _, _)
        | Area(label, _, _, _) -> Some(label, Curve(label, ends, half))
        | Dots(label, _, _) -> Some(label, Dots(label, half[..0], half[..0]))
        | Bar(label, _, _, _) -> Some(label, Bar(label, 0.0, 1.0, 0.5))
        | Stripe(sigmas, _, _, _) -> Some(snd (stripe sigmas), Stripe(sigmas, ends, [| 0.0; 0.0 |], [| 1.0; 1.0 |]))
        | Truth(_, y) -> Some(truthLabel, Truth(0.5, y |> Option.map (fun _ -> 0.5)))
        | _ -> None

    /// The legend in lines from a corner, and where it ends.
    let private legend (scene: Scene) (left: float, top: float) (right: float) : XElement list * float =
        let place (x: float, y: float) (label: string, sample: Mark) =
            let width = 48.0 + widthOf label
            let x, y = if x > left && x + width > right then left, y + 20.0 else x, y
            let scales = (fun u -> x + 28.0 * u), (fun u -> y + 12.0 * u)

            words "start" [] (x + 34.0, y + 10.5) label
            :: ofMark scales (x, y) (x + 28.0, y + 12.0) (Scene.series scene sample) sample,
            (x + width, y)

        let drawn, (_, last) =
            Scene.panels scene
            |> List.collect _.Marks
            |> List.choose entry
            |> List.filter (fst >> (<>) "")
            |> List.distinctBy fst
            |> List.mapFold place (left, top)

        List.concat drawn, (if drawn.IsEmpty then top else last + 24.0)

    let private colourBar (level: float) (left: float, top: float) (height: float) : XElement list =
        let at (stop: float) =
            top + 18.0 + (height - 18.0) * (Reach - stop) / (2.0 * Reach)

        [ words "start" [] (left, top + 8.0) "coverage"
          for step in 0..59 do
              let stop = Reach * (float step / 30.0 - 1.0)
              cell (heatColour (stop + Reach / 60.0)) (left, at stop) (left + 14.0, at (stop + Reach / 30.0))
          for stop in -Reach .. Reach do
              words "start" (if stop = 0.0 then bold else []) (left + 19.0, at stop + 4.5) (shadeText level stop) ]

    let render (scene: Scene) : string =
        let height, series = float scene.RowHeight, Scene.series scene
        let width = if scene.Columns = 1 then 480.0 else max 150.0 (740.0 / float scene.Columns)
        let heading = if Scene.hasHeadings scene then 22.0 else 0.0

        let topOf (row: int) =
            (if scene.Caption = "" then 14.0 else 44.0) + heading + float row * (height + heading + 58.0)

        let panels =
            [ for number, own in List.indexed scene.Cells do
                  for panel in Option.toList own -> number, panel ]

        let lefts =
            [| 0 .. scene.Columns - 1 |]
            |> Array.scan
                (fun before column ->
                    let own = panels |> List.filter (fun (number, _) -> number % scene.Columns = column)

                    before
                    + width
                    + 12.0
                    + (own |> List.fold (fun most (_, panel) -> max most (gutter height panel)) 0.0))
                (-width - 12.0)
            |> Array.tail

        let right = Array.last lefts + width + 24.0

        let bar =
            Scene.panels scene
            |> List.collect _.Marks
            |> List.tryPick (function
                | Heat(level, _, _, _) -> Some(colourBar level (right, topOf 0) (min 240.0 height))
                | _ -> None)

        let entries, bottom = legend scene (20.0, topOf (Scene.rows scene) - heading - 4.0) right
        let whole = max (right + (if bar.IsSome then 84.0 else 0.0)) (24.0 + 1.15 * widthOf scene.Caption)

        element
            "svg"
            [ "width", ceil whole; "height", ceil bottom ]
            [ "viewBox", $"0 0 {int (ceil whole)} {int (ceil bottom)}"
              "font-family", "Helvetica, Arial, sans-serif"
              "font-size", "13"
              "fill", ink ]
        |> holding (
            [ element "rect" [ "width", ceil whole; "height", ceil bottom ] [ "fill", "white" ]
              words "start" [ "font-size", "16" ] (12.0, 26.0) scene.Caption
              for number, panel in panels do
                  let left, top = lefts[number % scene.Columns], topOf (number / scene.Columns)
                  yield! draw series number (left, top) (left + width, top + height) panel
              yield! defaultArg bar []
              yield! entries ]
            |> List.filter (fun own -> own.Name.LocalName <> "text" || own.Value <> "")
        )
        |> fun root -> $"{root}\n"
