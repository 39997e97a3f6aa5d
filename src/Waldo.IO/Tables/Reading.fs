namespace Waldo.IO

open System.Collections.Generic
open System.IO
open Waldo

/// Simulations read from files, with an account of the files' columns.
[<Sealed>]
type TableContents
    internal (simulations: Simulations, columns: string list, ignored: IgnoredColumn list, warnings: Warning list) =
    /// One row for each row of the files, failed ones included.
    member _.Simulations: Simulations = simulations

    /// The columns or arrays that were used as data.
    member _.DataColumns: string list = columns

    /// The columns and arrays that are neither parameters nor data, each with the reason.
    member _.Ignored: IgnoredColumn list = ignored

    /// What Waldo decided on its own, and the user should check.
    member _.Warnings: Warning list = warnings

    /// The simulations, then each warning on a line.
    override _.ToString() : string =
        string simulations + Problem.warningLines warnings

/// Reads several files as one table.
module internal Reading =
    let checkPaths (paths: string seq) : string[] =
        let all = Array.ofSeq paths

        if all.Length = 0 || Array.exists System.String.IsNullOrWhiteSpace all then
            Problem.fail "A table needs the name of a file."

        for _, same in all |> Array.groupBy (fun path -> Source.guard path (fun () -> Path.GetFullPath path)) do
            if same.Length > 1 then
                Problem.fail $"{same[0]} is given twice, which would repeat its rows."

        all

    let sourceName (paths: string[]) : string =
        match paths with
        | [| path |] -> path
        | [| first; second |] -> $"{first} and {second}"
        | _ -> $"{paths[0]} and {paths.Length - 1} more files"

    let private expected (options: TableOptions) (parameters: string[]) (layout: Layout option) : string[] =
        Array.concat
            [ parameters
              Array.ofList options.Chosen
              layout |> Option.fold (fun _ known -> Array.ofList known.Names) [||] ]

    let private checkNotOneSample (options: TableOptions) : unit =
        if options.IsOneSample then
            Problem.fail "Only observations can be read as one sample. A table of simulations has one in each row."

    /// A function that passes each warning on, once however many files it applies to.
    let private onceEach (report: Warning -> unit) : Warning list -> unit =
        let heard = HashSet<string>()

        List.iter (fun warning ->
            if heard.Add warning.Message then
                report warning)

    /// The rows of the files, in the layout that a function chooses. Each file is open only while its rows are read.
    let private rowsOf
        (options: TableOptions)
        (parameters: string[])
        (wanted: string[])
        (layoutOf: Catalogue -> Layout)
        (budget: Budget option)
        (paths: string[])
        : struct (float[] * float[]) seq =
        seq {
            let report = onceEach options.OnWarning

            for openTable in Formats.tables options wanted paths do
                use source = openTable ()
                let catalogue = Catalogue(options, source)
                let plan = Matching.plan parameters (layoutOf catalogue) catalogue
                report (source.Warnings @ Assumptions.about (sourceName paths) parameters catalogue plan)
                let rows = Rows.read options plan source
                yield! budget |> Option.fold (fun _ budget -> budget.Charge(source, rows)) rows
        }

    /// The rows of the files, in a known layout.
    let rows
        (options: TableOptions)
        (parameters: string[])
        (layout: Layout)
        (budget: Budget option)
        (paths: string[])
        : struct (float[] * float[]) seq =
        checkNotOneSample options
        let options = TableOptions.forLayout layout options

        seq {
            let mutable any = false

            for row in
                rowsOf options parameters (expected options parameters (Some layout)) (fun _ -> layout) budget paths do
                any <- true
                yield row

            if not any then
                Problem.fail $"{sourceName paths} has no rows."
        }

    /// A file with one draw in each row, as one sample. A file with only a header is an empty sample.
    let private oneSample (options: TableOptions) (names: string[]) (budget: Budget) (path: string) : float[] =
        // A simulator calls its only value x1, and people head a column of it x.
        let layoutOf (catalogue: Catalogue) =
            if names = [| "x1" |] && (catalogue.TryColumn "x1").IsNone && (catalogue.TryColumn "x").IsSome then
                Layout.columns [ "x" ]
            else
                Layout.columns names

        [| for struct (_, draw) in rowsOf options [||] names layoutOf (Some budget) [| path |] do
               yield! draw |]

    /// The data sets of files without parameters: one for each row, or with `withOneSample` one for each file.
    let observations
        (options: TableOptions)
        (layout: Layout)
        (budget: Budget option)
        (paths: string[])
        : struct (float[] * float[]) seq =
        match layout.Arrangement with
        | _ when not options.IsOneSample -> rows options [||] layout budget paths
        | Draws names
        | Events names
        | Series(names, _) ->
            paths
            |> Seq.map (fun path ->
                struct ([||], oneSample options names (defaultArg budget (Budget(path, options))) path))
        | _ -> Problem.fail $"Only draws, events and series can be read as one sample, but the data is {layout.Kind}."

    /// Arrays declare their length, so one that cannot fit is refused before any of it is read.
    let private checkDeclaredSize (budget: Budget) (source: Source) (plan: Plan) : unit =
        let width =
            match plan.Layout.Arrangement with
            | Columns _
            | Series _
            | Image _ -> Layout.width plan.Layout
            | Draws _
            | Events _
            | SparseImage _ -> 0

        budget.Expect(defaultArg source.Fields[plan.Theta[0].Field].Rows 0L, plan.Theta.Length + width)

    let private usedNames (source: Source) (plan: Plan) : string list =
        match plan.Origin with
        | Slots slots
        | Hits slots -> [ for slot in slots -> slot.Label ]
        | Entry field
        | WholeArray field -> [ source.Fields[field].Name ]

    let private unused (isSurprise: bool) (source: Source) (plan: Plan) : IgnoredColumn list =
        let used = HashSet(Seq.append (Rows.dataFields plan) (plan.Theta |> Seq.map _.Field))

        [ for index, field in Array.indexed source.Fields do
              if not (used.Contains index) then
                  IgnoredColumn(
                      field.Name,
                      (if isSurprise then "is not in the first file" else "is not part of the data"),
                      isSurprise
                  ) ]

    /// Takes out of the rows the columns whose values show that they are not data.
    let private dropByValues
        (name: string)
        (exempt: string -> bool)
        (names: string[])
        (data: float[][])
        : string[] * IgnoredColumn list =
        let reasons =
            names
            |> Array.mapi (fun i column -> if exempt column then None else Selection.reasonInValues name column data i)

        let kept =
            [| for i in 0 .. names.Length - 1 do
                   if reasons[i].IsNone then
                       i |]

        if kept.Length < names.Length then
            for row in 0 .. data.Length - 1 do
                data[row] <- Numeric.pick kept data[row]

        Numeric.pick kept names,
        [ for column, reason in Array.zip names reasons do
              if reason.IsSome then
                  IgnoredColumn(column, reason.Value, true) ]

    let private warningsAbout
        (name: string)
        (ignored: IgnoredColumn list)
        (layout: Layout)
        (data: float[][])
        : Warning list =
        let sizes =
            if layout.Arrangement.IsDraws then
                data |> Seq.filter Numeric.allFinite |> Seq.map (Layout.drawCount layout) |> Set.ofSeq
            else
                Set.empty

        [ for reason, columns in ignored |> List.filter _.IsSurprise |> List.groupBy _.Reason do
              let which =
                  if columns.Length = 1 then
                      string columns[0]
                  else
                      $"each of {Source.some (Seq.map (fun (c: IgnoredColumn) -> c.Name) columns)} {reason}"

              Warning(
                  "ignored-column",
                  $"{name}: {which}, so it is not used as data. Choose or exclude columns to settle this."
              )

          if sizes.Count > 1 then
              Warning(
                  "varying-draws",
                  $"{name}: samples have from {sizes.MinimumElement} to {sizes.MaximumElement} draws. Missing draws at the end of a row count as a shorter sample, not as a failure."
              ) ]

    /// Reads every row. Without a layout, the first file decides it.
    let whole (options: TableOptions) (parameters: string[]) (known: Layout option) (paths: string[]) : TableContents =
        Problem.checkNames "parameter" parameters
        checkNotOneSample options
        let name, options = sourceName paths, Option.foldBack TableOptions.forLayout known options
        let thetas, rows, ignored, warnings = ResizeArray(), ResizeArray(), ResizeArray(), ResizeArray()
        let budget, named, report = Budget(name, options), HashSet<string>(), onceEach warnings.Add

        let readTable (first: (Layout * string list) option) (openTable: unit -> Source) =
            use source = openTable ()
            let catalogue = Catalogue(options, source)

            let plan, left =
                match known |> Option.orElse (Option.map fst first) with
                | None -> Selection.plan parameters catalogue
                | Some layout ->
                    let plan = Matching.plan parameters layout catalogue
                    plan, unused (known.IsNone && options.Chosen.IsEmpty && options.DataArray.IsNone) source plan

            match plan.Origin with
            | Slots slots ->
                named.UnionWith
                    [ for slot in slots do
                          if Selection.isNamed catalogue slot then
                              slot.Label ]
            | _ -> ()

            checkDeclaredSize budget source plan
            ignored.AddRange left
            report (source.Warnings @ Assumptions.about name parameters catalogue plan)

            for struct (theta, data) in budget.Charge(source, Rows.read options plan source) do
                thetas.Add theta
                rows.Add data

            first |> Option.orElse (Some(plan.Layout, usedNames source plan))

        match Formats.tables options (expected options parameters known) paths |> Array.fold readTable None with
        | Some(layout, columns) when rows.Count > 0 ->
            let data = rows.ToArray()

            let layout, columns =
                match known, layout.Arrangement with
                | None, Columns names ->
                    let kept, dropped = dropByValues name named.Contains names data
                    ignored.AddRange dropped

                    if kept.Length = 0 then
                        Selection.noData name ignored
                    else
                        let label (own: Layout) (column: string) =
                            options.Labelled
                            |> List.tryFind (fst >> Names.same column)
                            |> Option.fold (fun plain (_, labels) -> Layout.withCategories column labels plain) own

                        Array.fold label (Layout.columns kept) kept, List.ofArray kept
                | _ -> layout, columns

            let left = ignored |> Seq.distinctBy _.Name |> List.ofSeq
            let simulations = Simulations.adopt name parameters layout (thetas.ToArray()) data
            TableContents(simulations, columns, left, List.ofSeq warnings @ warningsAbout name left layout data)
        | _ -> Problem.fail $"{name} has no rows."

    /// Batches of at most `size` rows, and fewer where rows are so long that they would pass about 32 MB.
    let batches (size: int) (rows: struct (float[] * float[]) seq) : (float[][] * float[][]) seq =
        Problem.checkPositive "The batch size" size

        seq {
            let thetas, data = ResizeArray(), ResizeArray()
            let mutable values = 0

            for struct (theta, row) in rows do
                thetas.Add theta
                data.Add row
                values <- values + row.Length

                if data.Count = size || values >= (1 <<< 22) then
                    yield thetas.ToArray(), data.ToArray()
                    thetas.Clear()
                    data.Clear()
                    values <- 0

            if data.Count > 0 then
                yield thetas.ToArray(), data.ToArray()
        }
