namespace Waldo.IO

open System.Collections.Generic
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

/// Reads files whole, and keeps the account of their columns.
module internal Contents =
    let private usedNames (catalogue: Catalogue) (plan: Plan) : string list =
        match plan.Origin with
        | Slots slots
        | Hits slots -> [ for slot in slots -> slot.Label ]
        | Entry field
        | WholeArray field -> [ catalogue.Fields[field].Name ]

    let private unused (isSurprise: bool) (catalogue: Catalogue) (plan: Plan) : IgnoredColumn list =
        let used = HashSet(Seq.append (Rows.dataFields plan) (plan.Theta |> Seq.map _.Field))

        [ for index, field in Array.indexed catalogue.Fields do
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

    /// The layout that the first file's columns suggest, where none of them is a parameter.
    let layout (options: TableOptions) (paths: string[]) : Layout =
        let found = ResizeArray()

        let planOf (catalogue: Catalogue) =
            let plan, _ = Selection.plan [||] catalogue
            found.Add plan.Layout
            plan

        Reading.batchesOf (Reading.queryOf options [||] None) planOf None paths[..0]
        |> Seq.tryHead
        |> ignore

        Seq.tryHead found |> Option.defaultWith (fun () -> Problem.fail $"{paths[0]} has no rows.")

    /// Reads every row. Without a layout, the first file decides it.
    let read (options: TableOptions) (parameters: string[]) (known: Layout option) (paths: string[]) : TableContents =
        Problem.checkNames "parameter" parameters
        Reading.checkNotOneSample options
        let name, named, first = Reading.sourceName paths, HashSet<string>(), ref None
        let ignored, warnings = ResizeArray(), ResizeArray()

        let query =
            { Reading.queryOf { options with OnWarning = warnings.Add } parameters known with
                KeepsEmptyRows = false }

        let planOf (catalogue: Catalogue) =
            let plan, left =
                match known |> Option.orElse (Option.map fst first.Value) with
                | None -> Selection.plan parameters catalogue
                | Some layout ->
                    let plan = Matching.plan parameters layout catalogue
                    plan, unused (known.IsNone && options.Chosen.IsEmpty && options.DataArray.IsNone) catalogue plan

            match plan.Origin with
            | Slots slots -> named.UnionWith(slots |> Seq.filter (Selection.isNamed catalogue) |> Seq.map _.Label)
            | _ -> ()

            ignored.AddRange left
            first.Value <- first.Value |> Option.orElse (Some(plan.Layout, usedNames catalogue plan))
            plan

        let batches = Reading.batchesOf query planOf (Some(Budget(name, options))) paths |> Array.ofSeq

        match first.Value with
        | Some(layout, columns) when batches.Length > 0 ->
            let data = batches |> Array.collect _.DataRows

            let layout, columns =
                match known, layout.Arrangement with
                | None, Columns names ->
                    let kept, dropped = dropByValues name named.Contains names data
                    ignored.AddRange dropped

                    if kept.Length = 0 then
                        Selection.noData name ignored
                    else
                        let label (layout: Layout) (column: string) =
                            options.Labelled
                            |> List.tryFind (fst >> Names.same column)
                            |> Option.fold (fun plain (_, labels) -> Layout.withCategories column labels plain) layout

                        Array.fold label (Layout.columns kept) kept, List.ofArray kept
                | _ -> layout, columns

            let left = ignored |> Seq.distinctBy _.Name |> List.ofSeq
            let simulations = Simulations.adopt name parameters layout (batches |> Array.collect _.ThetaRows) data
            TableContents(simulations, columns, left, List.ofSeq warnings @ warningsAbout name left layout data)
        | _ -> Problem.fail $"{name} has no rows."
