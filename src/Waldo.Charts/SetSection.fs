namespace Waldo.Charts

open Waldo

/// What a report says about confidence sets.
module internal SetSection =
    /// The most parameters in a report's corner plot, whose cost grows with the square of their number.
    [<Literal>]
    let CornerLimit = 4

    let private estimates (set: ConfidenceSet) : string =
        if set.Pieces = 0 || not (Numeric.allFinite set.Estimate) then
            ""
        else
            Problem.list (Array.map2 (fun (axis: Axis) value -> axis.Text value) set.Axes set.Estimate)

    /// The result in plain words.
    let result (model: Model) (digest: Digest) : Block =
        let set = snd digest.Shown.Head
        let kind = $"{Problem.percent set.Level} {model.Description}"

        if digest.Total > 1L then
            let found = digest.Total - digest.Empty - digest.Unanswered

            Callout(
                Neutral,
                $"{Digest.count digest.Total} data sets, each with its {kind}",
                $"Sets that hold some values: {Digest.count found}. Empty sets: {Digest.count digest.Empty}. Data sets with no answer: {Digest.count digest.Unanswered}."
            )
        elif not set.IsAnswered then
            Callout(Bad, "No answer", set.Warnings.Head.Message)
        elif set.IsEmpty then
            Callout(Bad, $"The {kind} is empty", "The data rejects every parameter value within the bounds.")
        else
            let lead =
                if set.Names.Length = 1 then
                    $"{set.Names.Head}: {set.Text}"
                else
                    $"A {set.Text}"

            let doubts = if set.Warnings.IsEmpty then "" else " Read it with the warnings below."

            let basis =
                if model.Store.IsNone then
                    "Its critical values are learned."
                else
                    let largest = Array.max (Array.append set.LowerError set.UpperError)
                    $"Its tests ran the simulator, and its ends have Monte Carlo errors of at most {largest:G2}."

            Callout(Neutral, lead, $"This is the {kind}: the values that the data does not reject. {basis}{doubts}")

    let private table (rows: (string * ConfidenceSet * float[] option) list) : Block =
        let anyTruth = rows |> List.exists (fun (_, _, truth) -> truth.IsSome)

        let verdict (set: ConfidenceSet) (truth: float[]) =
            let place = if set.Contains truth then "inside" else "outside"
            Problem.list (Array.map Problem.number truth) + (if set.IsAnswered then $" ({place})" else "")

        Tabular(
            [ "Data set"
              "Set"
              "Estimate"
              "Size"
              if anyTruth then
                  "True value"
              "Warnings" ],
            [ for label, set, truth in rows ->
                  [ label
                    set.Text
                    estimates set
                    (if set.IsAnswered then Problem.number set.Size else "")
                    if anyTruth then
                        truth |> Option.fold (fun _ own -> verdict set own) ""
                    Problem.list (set.Warnings |> List.map _.Code) ] ]
        )

    let private ownIntervals (model: Model) (observed: float[]) (set: ConfidenceSet) : Block list =
        [ if set.Names.Length > 1 && model.View.Question = Joint && model.HasParameterIntervals then
              Tabular(
                  [ "Parameter"; "Its own interval, whatever the others are" ],
                  [ for name in set.Names ->
                        [ name; (Model.confidenceSet set.Level observed (Model.forParameter name model)).Text ] ]
              ) ]

    /// One data set's charts, each with its explanation.
    let private charts
        (models: (string * Model) list)
        (observed: float[])
        (set: ConfidenceSet)
        : (Scene * string) list =
        let levels =
            if set.Level > 0.8 && models.Length = 1 then
                [ 0.683; set.Level ]
            else
                [ set.Level ]

        match set.Names with
        | [ _ ] ->
            let bias =
                if set.Estimate = set.Peak || not (Numeric.allFinite set.Estimate) then
                    ""
                else
                    " The peak may be biased; the quoted estimate corrects for that."

            let floor =
                match (snd models.Head).LeastPValue with
                | 0.0 -> ""
                | least -> $" P-values below {least:G2} are beyond the calibration rows, and are drawn as that bound."

            [ SetScenes.confidenceCurve levels observed models,
              $"The set at a level holds the values whose p-value is above that level's line.{bias}{floor}"
              SetScenes.statistic set.Level observed [ models.Head ],
              "A value is in the set where the statistic is at most the critical value." ]
        | _ when set.IsEmpty -> []
        | [ x; y ] -> [ SetScenes.regions levels (x, y) observed models, "The shaded values are not rejected." ]
        | names ->
            let part =
                if names.Length > CornerLimit then
                    $" Only the first {CornerLimit} parameters are drawn."
                else
                    ""

            [ SetScenes.corner [ set.Level ] (List.truncate CornerLimit names) observed models,
              $"A pair of values is shaded if some values of the other parameters put it in the set.{part}" ]

    /// `models` starts with the one that gave the sets, and may go on with a baseline.
    let blocks (models: (string * Model) list) (truths: float[] list) (digest: Digest) : Block list =
        let model = snd models.Head

        let rows =
            digest.Shown |> List.mapi (fun row (_, set) -> string (row + 1), set, List.tryItem row truths)

        let detailed =
            List.indexed digest.Shown
            |> List.filter (fun (_, (_, set)) -> set.IsAnswered)
            |> List.sortBy (fun (_, (_, set)) -> set.IsEmpty)
            |> List.tryHead

        [ Section(if digest.Total = 1L then "The set" else "The sets")
          if digest.Total > int64 rows.Length then
              Paragraph
                  $"The first {rows.Length} of {Digest.count digest.Total} are shown. The warnings count them all."
          table rows
          if rows.Length > 1 && rows |> List.exists (fun (_, set, _) -> set.Pieces > 0) then
              Picture(SetScenes.intervals model.Space rows, "Each row is one data set.")
          match detailed with
          | None -> ()
          | Some(row, (observed, set)) ->
              if digest.Total > 1L then
                  Section $"Data set {row + 1} in detail"

              yield! ownIntervals model observed set

              let truth =
                  List.tryItem row truths |> Option.fold (fun _ own -> List.zip set.Names (List.ofArray own)) []

              for scene, explanation in charts models observed set do
                  Picture(Scene.withTruth truth scene, explanation)

              yield! BudgetSection.blocks model observed set ]
