namespace Waldo.Charts

open System
open System.IO
open System.Reflection
open System.Text
open Plotly.NET
open Waldo.IO

/// Whether a statement is good news, bad news or neither.
type internal Tone =
    | Good
    | Bad
    | Neutral

/// A part of a page. All its text is plain text.
[<NoEquality; NoComparison>]
type internal Block =
    | Headline of string
    | Section of string
    | Paragraph of string
    | Callout of tone: Tone * lead: string * text: string
    | Bullets of string list
    | Tabular of header: string list * rows: string list list
    | Picture of scene: Scene * explanation: string

/// An HTML page that holds everything it needs. This is the only place where text becomes HTML.
module internal Page =
    let private resource (assembly: Assembly) (ending: string) : string =
        let name =
            assembly.GetManifestResourceNames() |> Array.find _.EndsWith(ending, StringComparison.Ordinal)

        use reader = new StreamReader(nonNull (assembly.GetManifestResourceStream name))
        reader.ReadToEnd()

    let private text (tag: string) (content: string) : string =
        $"<{tag}>{Net.WebUtility.HtmlEncode content}</{tag}>"

    let private each (tag: string) (contents: string list) : string =
        contents |> List.map (text tag) |> String.concat ""

    let private html (block: Block) : string =
        match block with
        | Headline words -> text "h1" words
        | Section words -> text "h2" words
        | Paragraph words -> text "p" words
        | Callout(tone, lead, words) ->
            let kind =
                match tone with
                | Good -> "callout good"
                | Bad -> "callout bad"
                | Neutral -> "callout"

            $"""<p class="{kind}">{text "strong" lead}{text "span" words}</p>"""
        | Bullets items -> $"""<ul>{each "li" items}</ul>"""
        | Tabular(header, rows) ->
            let lines = each "th" header :: List.map (each "td") rows |> List.map (fun cells -> $"<tr>{cells}</tr>")
            $"""<div class="table"><table>{String.concat "" lines}</table></div>"""
        | Picture(scene, explanation) ->
            // With no "<" in it, nothing in the data can end its script element.
            let data = GenericChart.toJson(Drawing.chart scene).Replace("<", "\\u003c")
            let caption = text "figcaption" explanation
            $"""<figure><div class="chart"></div><script type="application/json">{data}</script>{caption}</figure>"""

    /// The browser itself then refuses any request that the page might make.
    let private policy: string =
        "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"

    let private start: string =
        """for (const chart of document.querySelectorAll(".chart"))
  Plotly.newPlot(chart, JSON.parse(chart.nextElementSibling.textContent)).then(() => chart.dataset.drawn = "yes");"""

    let render (title: string) (blocks: Block list) : string =
        String.concat
            "\n"
            [ """<!DOCTYPE html><html lang="en"><head><meta charset="utf-8">"""
              """<meta name="viewport" content="width=device-width, initial-scale=1">"""
              $"""<meta http-equiv="Content-Security-Policy" content="{policy}">"""
              text "title" title
              $"""<style>{resource typeof<Block>.Assembly "page.css"}</style></head><body><main>"""
              yield! List.map html blocks
              "</main>"
              if blocks |> List.exists _.IsPicture then
                  $"""<script>{resource typeof<GenericChart>.Assembly ".min.js"}</script>"""
                  $"<script>{start}</script>"
              "</body></html>\n" ]

    let save (path: string) (page: string) : unit =
        AtomicFile.write path (fun stream -> stream.Write(ReadOnlySpan(Encoding.UTF8.GetBytes page)))
