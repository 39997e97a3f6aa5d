namespace Waldo.Charts

open Waldo

/// Charts of confidence sets, and of the tests behind them.
module internal SetScenes =
    let axisOf (name: string) (space: Space) : Axis =
        space.AxisArray[Space.indexOf name space]

    let levelsText (levels: float list) : string =
        Problem.list (List.map Problem.percent levels)

    /// One row for each set, with its true values where those are known, and one panel for each parameter.
    let intervals (space: Space) (rows: (string * ConfidenceSet * float[] option) list) : Scene =
        let sets = [ for _, set, _ in rows -> set ]
        let names = sets.Head.Names

        if sets |> List.exists (fun set -> set.Names <> names) then
            Problem.fail $"The sets of one chart must all be about the same parameters, here {Problem.list names}."

        let words =
            [ for label, set, _ in rows ->
                  if not set.IsAnswered then $"{label} (no answer)"
                  elif set.IsEmpty then $"{label} (empty)"
                  else label ]

        let marks (index: int) (row: int) (_: string, set: ConfidenceSet, truth: float[] option) =
            let label = Problem.percent set.Level + (if names.Length = 1 then " set" else " joint set, projected")

            [ if set.Pieces > 0 then
                  match set.Intervals with
                  | _ when not set.Axes[index].Categories.IsEmpty ->
                      let axis, held = set.Axes[index], set.Categories names[index]

                      for value in Categories.values (Array.ofList axis.Categories) do
                          if List.contains (axis.Text value) held then
                              Bar(label, value - 0.25, value + 0.25, row)
                  | [] -> Bar(label, set.Lower[index], set.Upper[index], row)
                  | pieces -> yield! pieces |> List.map (fun piece -> Bar(label, piece.Lower, piece.Upper, row))

                  if System.Double.IsFinite set.Estimate[index] then
                      Dots("estimate", [| set.Estimate[index] |], [| row |])
              if truth.IsSome then
                  Truth(truth.Value[index], Some row) ]

        let columns = if names.Length = 4 then 2 else min 3 names.Length

        let panel (index: int) (name: string) =
            let y =
                { Ruler.plain "" with
                    Range = Some(float rows.Length - 0.4, -0.6)
                    Words = if index % columns = 0 then words else List.replicate rows.Length " " }

            Scene.panel
                (Ruler.ofAxis (
                    if (Problem.tryFindName name (Space.names space)).IsSome then
                        axisOf name space
                    else
                        sets.Head.Axes[index]
                ))
                y
                (List.concat (List.mapi (marks index) rows))

        { Caption =
            if names.Length = 1 then
                $"Sets for {names.Head}"
            else
                "The extent of the joint sets"
          Columns = columns
          RowHeight = 24 + 24 * rows.Length
          Cells = List.mapi panel names |> List.map Some }

    let private answered (level: float) (observed: float[]) (model: Model) : ConfidenceSet =
        let set = Model.confidenceSet level observed model
        if set.IsAnswered then set else Problem.fail set.Warnings.Head.Message

    /// The models' one parameter, and values of it that surround all their sets and resolve each piece.
    let private sweep (level: float) (observed: float[]) (models: Model list) : Axis * float[] =
        let name = models.Head.Names.Head

        for model in models do
            if model.Names <> [ name ] then
                Problem.fail
                    $"This chart is of one parameter, '{name}', but a model is about {Problem.list model.Names}. Choose one with Model.forParameter, or draw regions."

        // A set's own axis has its seam, if any, out of the way.
        let sets = List.map (answered level observed) models
        let axis = sets.Head.Axes[0]

        let pieces =
            [ for set in sets do
                  for piece in set.Intervals -> axis.ToUnit piece.Lower, axis.ToUnit piece.Upper ]

        let around (low: float, high: float) =
            let margin = if axis.IsInteger then max 0.05 (0.4 * (high - low)) else 0.4 * (high - low)
            low - margin, high + margin

        let whole =
            if sets |> List.exists _.IsEmpty || not axis.Coordinate.HasEnds then
                0.0, 1.0
            else
                around (List.min (List.map fst pieces), List.max (List.map snd pieces))

        // Each value of a guaranteed model costs all its toys.
        let count = if models |> List.exists _.Store.IsSome then 10 else 60

        let values =
            [| yield! Ruler.values (5 * count) whole axis
               for piece in List.truncate 20 pieces do
                   yield! Ruler.values count (around piece) axis
               for set in sets do
                   set.Peak[0] |]

        axis, values |> Array.filter axis.Holds |> Array.map axis.Coordinate.Wrap |> Array.distinct |> Array.sort

    let private curvePanel (levels: float list) (observed: float[]) (models: (string * Model) list) : Panel =
        levels |> List.iter Problem.checkLevel
        let axis, x = sweep (List.max levels) observed (List.map snd models)

        Scene.panel
            (Ruler.ofAxis axis)
            { Ruler.plain "p-value" with Range = Some(-0.04, 1.04) }
            [ for label, model in models do
                  Scene.along axis label x (Model.pValues (Array.map Array.singleton x) observed model).PValues
              for level in levels do
                  Rule(Problem.percent level, 1.0 - level)
              yield! Scene.seam (snd models.Head).Axes.Head x ]

    let confidenceCurve (levels: float list) (observed: float[]) (models: (string * Model) list) : Scene =
        let panel = curvePanel levels observed models
        Scene.create $"Confidence curve for {panel.X.Title}" [ panel ]

    let statistic (level: float) (observed: float[]) (models: (string * Model) list) : Scene =
        let axis, x = sweep level observed (List.map snd models)

        let panel (label: string, model: Model) =
            let tests = Model.testEach level (Array.map Array.singleton x) observed model
            let statistics, criticals = tests |> Array.map _.Statistic, tests |> Array.map _.CriticalValue

            // Far from the set the statistic is huge, and would flatten the part where the two curves cross.
            let range =
                match Array.filter System.Double.IsFinite statistics, Array.filter System.Double.IsFinite criticals with
                | [||], _
                | _, [||] -> None
                | own, limits ->
                    let low = min (Array.min own) (Array.min limits)
                    let extent = max (Array.min own) (Array.max limits) - low
                    if extent > 0.0 then Some(low - 0.05 * extent, low + 2.0 * extent) else None

            { Heading = if models.Length > 1 then label else ""
              X = Ruler.ofAxis axis
              Y = { Ruler.plain "statistic" with Range = range }
              Marks =
                [ Scene.along axis "statistic" x statistics
                  Scene.along axis $"{Problem.percent level} critical value" x criticals ] }

        Scene.create "Statistic and critical value" (List.map panel models)

    /// Each source gives its region at a level.
    let regionPanel
        (levels: float list)
        (x: string, y: string)
        (space: Space)
        (sources: (string * (float -> Projection)) list)
        : Panel =
        let across, up = axisOf x space, axisOf y space

        let mark (label: string) (shadow: Projection) (level: float) =
            let xs, ys = shadow.X, shadow.Y
            let margins = Array.init ys.Length (fun j -> Array.init xs.Length (fun i -> shadow.Margin(i, j)))

            let inside =
                [| for j in 0 .. ys.Length - 1 do
                       for i in 0 .. xs.Length - 1 do
                           if margins[j][i] >= 0.0 then
                               xs[i], ys[j] |]

            let name = $"{label} {Problem.percent level}".Trim()

            if Array.isEmpty xs then
                Notice $"{name}: the set is empty"
            elif Array.isEmpty inside then
                Notice $"{name}: too thin to draw"
            elif not (across.Coordinate.IsContinuous && up.Coordinate.IsContinuous) then
                Dots(name, Array.map fst inside, Array.map snd inside)
            else
                Area($"{label} {levelsText levels}".Trim(), xs, ys, margins)

        let marks =
            [ for label, region in sources do
                  for level in List.sortDescending levels -> mark label (region level) level ]

        let ruler (axis: Axis) =
            { Ruler.ofAxis axis with
                Range = if marks |> List.forall _.IsNotice then Some(axis.Lower, axis.Upper) else None }

        let reached (pick: float[] * float[] -> float[]) =
            marks
            |> Seq.collect (function
                | Area(_, xs, ys, _)
                | Dots(_, xs, ys) -> pick (xs, ys)
                | _ -> [||])

        let level (mark: Mark) =
            match mark with
            | Upright(text, place) -> Rule(text, place)
            | other -> other

        Scene.panel
            (ruler across)
            (ruler up)
            (marks @ Scene.seam across (reached fst) @ List.map level (Scene.seam up (reached snd)))

    let private jointPanel
        (levels: float list)
        (pair: string * string)
        (observed: float[])
        (models: (string * Model) list)
        : Panel =
        // Beyond two parameters, each cell costs a search over the others.
        let shadow (model: Model) (level: float) =
            Projection.create level pair (if model.Names.Length = 2 then 120 else 20) observed model

        regionPanel levels pair (snd models.Head).Space [ for label, model in models -> label, shadow model ]

    let regions
        (levels: float list)
        (x: string, y: string)
        (observed: float[])
        (models: (string * Model) list)
        : Scene =
        { Scene.create $"Regions for {x} and {y}" [ jointPanel levels (x, y) observed models ] with
            RowHeight = 420 }

    let corner (levels: float list) (names: string list) (observed: float[]) (models: (string * Model) list) : Scene =
        if names.Length < 2 then
            Problem.fail "A corner plot needs at least two parameters."

        let own =
            [ for label, model in models do
                  if model.View.Question = Joint && model.HasParameterIntervals then
                      $"{label} {levelsText levels}".Trim(), model ]

        // Without a curve for each parameter there is no diagonal, and the triangle is one smaller.
        let skipped = if own.IsEmpty then 1 else 0
        let side = names.Length - skipped

        let cell (row: int) (column: int) =
            if column < row then
                Some(jointPanel levels (names[column], names[row]) observed models)
            elif column = row then
                Some(
                    curvePanel levels observed [ for label, model in own -> label, Model.forParameter names[row] model ]
                )
            else
                None

        { Caption = "The joint set, projected on each pair of parameters"
          Columns = side
          RowHeight = max 130 (480 / (side + 1) + 40)
          Cells =
            [ for row in skipped .. names.Length - 1 do
                  for column in 0 .. side - 1 -> if column = row && skipped = 1 then None else cell row column ] }
