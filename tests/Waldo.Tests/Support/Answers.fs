/// What a model answers in every view, as a release freezes it.
module Waldo.Tests.Answers

open System.IO
open Waldo

/// One figure, and how far another processor's rounding may move it.
type Answer =
    {
        Label: string
        Value: float
        Slack: float
        /// Whether a released figure is one that has been mended since.
        WasWrong: float -> bool
    }

let private level = 0.8

let private views (model: Model) =
    let attempt (name: string, make: unit -> Model) =
        try
            [ (name, make ()) ]
        with :? AnyWaldoException ->
            []

    let last = List.last model.Names

    // What is calibrated after loading is no part of the file.
    let saved = Model({ model.Fit with Later = Map.empty }, model.View)

    let calibrated =
        [ "joint", (fun () -> model)
          if model.Names.Length > 1 then
              "own", (fun () -> Model.forParameter last saved)
          "upper", (fun () -> Model.upperLimit last saved)
          "lower", (fun () -> Model.lowerLimit last saved)
          "cls", (fun () -> Model.clsLimit last saved)
          for name in model.DerivedNames do
              name, (fun () -> Model.forParameter name saved) ]
        |> List.collect attempt

    [ yield! calibrated
      for name, own in calibrated do
          yield! attempt ($"{name}-hybrid", (fun () -> Model.hybrid own))
          yield! attempt ($"{name}-profiled", (fun () -> Model.profiled own))
          yield! attempt ($"{name}-worst", (fun () -> Model.worstCase own))
          yield! attempt ($"{name}-conservative", (fun () -> Model.conservative own))
      yield! attempt ("prediction", (fun () -> Baseline.prediction model))
      yield! attempt ("highest-density", (fun () -> Baseline.highestDensity model)) ]

/// Each view's test of each parameter vector against the data set of the same row, and its set for the first data set.
let all (thetas: float[][]) (data: float[][]) (model: Model) : Answer list =
    [ for view, own in views model do
          let answer name slack value =
              // Releases up to 0.2.0 gave the bound as a limit that was not found within the bounds.
              { Label = $"{view} {name}"
                Value = value
                Slack = slack
                WasWrong =
                  fun released -> own.IsLimit && System.Double.IsInfinity value && released = own.Axes.Head.Clamp value }

          for row in 0 .. thetas.Length - 1 do
              let result = Model.test level thetas[row] data[row] own
              answer $"statistic-{row}" (2e-3 * (1.0 + abs result.Statistic)) result.Statistic
              answer $"critical-{row}" (2e-3 * (1.0 + abs result.CriticalValue)) result.CriticalValue
              answer $"p-{row}" 2e-3 result.PValue

          let set = Model.confidenceSet level data[0] own
          answer "size" (0.01 * set.Size + 3.0 * set.SizeError) set.Size

          for i, axis in List.indexed own.Axes do
              let slack = 2e-3 * (axis.Upper - axis.Lower)
              answer $"lower-{axis.Name}" slack set.Lower[i]
              answer $"upper-{axis.Name}" slack set.Upper[i]
              answer $"estimate-{axis.Name}" slack set.Estimate[i]

      let pValue (label: string) (own: Significance) =
          { Label = $"{label} p"
            Value = own.PValue
            Slack = 2e-3
            WasWrong = fun _ -> false }

      if model.HasGoodnessOfFit then
          pValue "goodness" (GoodnessOfFit.create data[0] model).Significance

      if model.Space.IsSearch then
          let found =
              Discovery.create [ (model.Names.Head, 0.0) ] (Array.take model.Layout.Names.Length data[0]) model

          pValue "local" found.Local
          pValue "global" found.Global ]

/// Writes those beside a model's file, after the rows that they are about.
let write (path: string) (thetas: float[][]) (data: float[][]) (model: Model) =
    let line (label: string) (values: float seq) =
        label + "\t" + String.concat " " [ for value in values -> $"{value:R}" ] + "\n"

    [ for theta in thetas -> line "theta" theta ]
    @ [ for row in data -> line "data" row ]
    @ [ for answer in all thetas data model -> line answer.Label [ answer.Value ] ]
    |> String.concat ""
    |> fun text -> File.WriteAllText(Path.ChangeExtension(path, ".answers"), text)

/// The parameter vectors and data sets that a model was asked about, and its answers by label.
let read (path: string) =
    let lines =
        File.ReadAllLines(Path.ChangeExtension(path, ".answers"))
        |> Array.map (fun line -> line.Split('\t')[0], (line.Split('\t')[1]).Split ' ' |> Array.map float)

    let rows name =
        lines |> Array.filter (fst >> (=) name) |> Array.map snd

    rows "theta", rows "data", lines |> Array.filter (fun (label, _) -> label.Contains ' ')
