namespace Waldo.IO

open System.Collections.Generic
open System.IO
open Waldo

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

    let checkNotOneSample (options: TableOptions) : unit =
        if options.IsOneSample then
            Problem.fail "Only observations can be read as one sample. A table of simulations has one in each row."

    let queryOf (options: TableOptions) (parameters: string[]) (layout: Layout option) : Query =
        let known = layout |> Option.fold (fun _ layout -> layout.Names) []

        { Options = Option.foldBack TableOptions.forLayout layout options
          Parameters = parameters
          Names = Array.concat [ parameters; Array.ofList options.Chosen; Array.ofList known ]
          KeepsEmptyRows = true }

    /// The one way from files to rows. `planOf` finds each file's data, and a file is open only while its rows are read.
    let batchesOf (query: Query) (planOf: Catalogue -> Plan) (budget: Budget option) (paths: string[]) : Batch seq =
        seq {
            let heard = HashSet<string>()

            // A warning is given once, however many files it applies to.
            let warn (warning: Warning) =
                if heard.Add warning.Message then
                    query.Options.OnWarning warning

            for openTable in Formats.tables { query with Query.Options.OnWarning = warn } paths do
                use source = Labels.apply query.Options (openTable ())
                let catalogue = Catalogue(query.Options, source)
                let plan = planOf catalogue
                List.iter warn (Assumptions.about (sourceName paths) query.Parameters catalogue plan)
                let batches = Rows.read catalogue plan source
                yield! budget |> Option.fold (fun _ budget -> budget.Charge(source, plan, batches)) batches
        }

    /// The rows of the files, in a known layout.
    let rows
        (options: TableOptions)
        (parameters: string[])
        (layout: Layout)
        (budget: Budget option)
        (paths: string[])
        : Batch seq =
        checkNotOneSample options

        seq {
            let mutable any = false

            for batch in
                batchesOf (queryOf options parameters (Some layout)) (Matching.plan parameters layout) budget paths do
                any <- true
                yield batch

            if not any then
                Problem.fail $"{sourceName paths} has no rows."
        }

    /// A file with one draw in each row, as one sample. A file with only a header is an empty sample.
    let private oneSample (options: TableOptions) (names: string[]) (budget: Budget) (path: string) : Batch =
        // A simulator calls its only value x1, and people head a column of it x.
        let planOf (catalogue: Catalogue) =
            let isPlain =
                names = [| "x1" |] && (catalogue.TryColumn "x1").IsNone && (catalogue.TryColumn "x").IsSome

            Matching.plan [||] (Layout.columns (if isPlain then [| "x" |] else names)) catalogue

        let draws = batchesOf { queryOf options [||] None with Names = names } planOf (Some budget) [| path |]

        { ThetaRows = [| [||] |]
          DataRows = [| draws |> Seq.collect _.DataRows |> Array.concat |] }

    /// The data sets of files without parameters: one for each row, or with `withOneSample` one for each file.
    let observations (options: TableOptions) (layout: Layout) (budget: Budget option) (paths: string[]) : Batch seq =
        match layout.Arrangement with
        | _ when not options.IsOneSample -> rows options [||] layout budget paths
        | Draws names
        | Events names
        | Series(names, _) ->
            paths
            |> Seq.map (fun path -> oneSample options names (defaultArg budget (Budget(path, options))) path)
        | _ -> Problem.fail $"Only draws, events and series can be read as one sample, but the data is {layout.Kind}."

    /// Batches of at most `size` rows, and fewer where rows are so long that they would pass about 32 MB.
    let batches (size: int) (batches: Batch seq) : Batch seq =
        Problem.checkPositive "The batch size" size

        seq {
            let thetas, data = ResizeArray(), ResizeArray()
            let mutable values = 0

            for batch in batches do
                for row in 0 .. batch.DataRows.Length - 1 do
                    thetas.Add batch.ThetaRows[row]
                    data.Add batch.DataRows[row]
                    values <- values + batch.DataRows[row].Length

                    if data.Count = size || values >= (1 <<< 22) then
                        yield { ThetaRows = thetas.ToArray(); DataRows = data.ToArray() }
                        thetas.Clear()
                        data.Clear()
                        values <- 0

            if data.Count > 0 then
                yield { ThetaRows = thetas.ToArray(); DataRows = data.ToArray() }
        }

    /// The different values of a column, of which there may be as many as there may be categories.
    let distinctValues (options: TableOptions) (name: string) (paths: string[]) : string seq =
        let found = HashSet<string>()

        let add (text: string) =
            if not (Labels.isMissing text) && found.Add text && found.Count > Categories.Most then
                Problem.fail
                    $"{sourceName paths}: {Source.quote name} has more than {Categories.Most} different values, which is too many for categories."

        let copying =
            { options with OnWarning = ignore; IsOneSample = false }
            |> TableOptions.withCopiedColumns [ name ] (Array.head >> Names.plain >> add)

        let noData =
            { Theta = [||]
              Origin = Slots [||]
              Layout = Layout.columns [ name ] }

        batchesOf { queryOf copying [| name |] None with KeepsEmptyRows = false } (fun _ -> noData) None paths
        |> Seq.iter ignore

        found
