namespace Waldo.IO

open System
open Waldo

/// Reading a space from a table with one row for each parameter, in any format that `Table` reads.
[<RequireQualifiedAccess>]
module SpaceFile =
    let private numberColumns: string[] = [| "lower"; "upper"; "value"; "error"; "factor" |]
    let private textColumns: string[] = [| "name"; "role"; "kind"; "categories" |]

    /// One parameter's cells. Those that are empty are left out.
    type private Row = { Numbers: Map<string, float>; Texts: Map<string, string> }

    let private rowsOf (options: TableOptions) (path: string) : Row[] =
        let present, known = Table.columnNames options path, Array.append textColumns numberColumns

        let among (columns: string[]) =
            columns |> Array.filter (fun column -> List.exists (Names.same column) present)

        // A misspelled heading would silently lose what its column says.
        for column in present do
            if
                not (Array.exists (Names.same column) known || Names.same column "note" || Names.isBookkeeping column)
            then
                Problem.fail
                    $"{path}: a space has no column {Source.quote column}. It may have {Problem.list known} and note."

        let numbers, texts, copied = among numberColumns, among textColumns, ResizeArray<string[]>()

        if not (Array.contains "name" texts) then
            Problem.fail $"{path}: a space needs the column 'name', with one row for each parameter."

        let planOf (catalogue: Catalogue) =
            { Theta = catalogue.Columns numbers
              Origin = Slots [||]
              Layout = Layout.columns [ "name" ] }

        let query = Reading.queryOf (TableOptions.withCopiedColumns texts copied.Add options) known None

        let values =
            Reading.batchesOf { query with KeepsEmptyRows = false } planOf None [| path |]
            |> Seq.collect _.ThetaRows
            |> Array.ofSeq

        (values, copied.ToArray())
        ||> Array.map2 (fun own words ->
            { Numbers = Array.zip numbers own |> Array.filter (snd >> Double.IsNaN >> not) |> Map
              Texts =
                Array.zip texts (Array.map Names.plain words)
                |> Array.filter (snd >> Labels.isMissing >> not)
                |> Map })
        |> Array.filter (fun row -> not (row.Numbers.IsEmpty && row.Texts.IsEmpty))

    let private words (column: string) (row: Row) : string list =
        [ for text in Option.toList (row.Texts.TryFind column) do
              yield! text.ToLowerInvariant().Split([| ' '; ',' |], StringSplitOptions.RemoveEmptyEntries) ]

    let private measurement (name: string) (row: Row) : (Space -> Space) option =
        match row.Numbers.TryFind "value", row.Numbers.TryFind "error", row.Numbers.TryFind "factor" with
        | None, None, None -> None
        | Some value, Some error, None -> Some(Space.withMeasured name value error)
        | Some value, None, Some factor -> Some(Space.withMeasuredFactor name value factor)
        | _ -> Problem.fail $"The measurement of '{name}' needs a value, and either an error or a factor."

    /// A parameter's axis, with no role yet.
    let private axisOf (row: Row) : Axis =
        let name = row.Texts.TryFind "name" |> Option.defaultWith (fun () -> Problem.fail "A row has no name.")

        let plain =
            match row.Numbers.TryFind "lower", row.Numbers.TryFind "upper", row.Texts.TryFind "categories" with
            | None, None, Some labels ->
                Space.box [ (name, 0.0, 1.0) ]
                |> Space.withCategories name (labels.Split(':', StringSplitOptions.TrimEntries))
            | Some lower, Some upper, None -> Space.box [ (name, lower, upper) ]
            | None, None, None when (measurement name row).IsSome ->
                let beside = (measurement name row).Value(Space.box [ ($"beside {name}", 0.0, 1.0) ])
                Space([| beside.AxisArray[1] |], [])
            | _ -> Problem.fail $"'{name}' needs either a lower and an upper bound, or categories, or a measurement."

        let withKind (space: Space) (kind: string) =
            match kind with
            | "real" -> space
            | "log" -> Space.withLogScale name space
            | "integer" -> Space.withInteger name space
            | "periodic" -> Space.withPeriodic name space
            | _ ->
                Problem.fail
                    $"The kind of '{name}' is {Source.quote kind}, but kinds are real, log, integer and periodic."

        (List.fold withKind plain (words "kind" row)).AxisArray[0]

    let private withRole (space: Space) (name: string, row: Row) : Space =
        match words "role" row, measurement name row with
        | ([] | [ "nuisance" ]), Some measure -> measure space
        | _, Some _ -> Problem.fail $"'{name}' is measured, so it can only be a nuisance."
        | ([] | [ "interest" ]), None -> space
        | [ "nuisance" ], None -> Space.withNuisance name space
        | [ "condition" ], None -> Space.withCondition name space
        | [ "searched" ], None -> Space.withSearched name space
        | _ ->
            Problem.fail
                $"""The role of '{name}' is {Source.quote row.Texts["role"]}, but roles are interest, nuisance, condition and searched."""

    /// As `read`, with options for what the file does not show, such as its encoding or its sheet.
    let readWith (options: TableOptions) (path: string) : Space =
        let rows = rowsOf options path

        try
            let axes = Array.map axisOf rows
            let names = (Space.box [ for axis in axes -> axis.Name, axis.Lower, axis.Upper ]).Names
            let space = List.fold withRole (Space(axes, [])) (List.zip names (List.ofArray rows))
            ignore space.Unknown
            space
        with :? AnyWaldoException as error ->
            Problem.fail $"{path}: {error.Message}"

    /// Reads the parameters in the file's order. Its columns are `name`; `lower` and `upper`, or `categories` such as
    /// `a:b`; `role` (interest, nuisance, condition or searched); `kind` (log, integer or periodic); and for a measured
    /// nuisance, which needs no bounds, `value` with `error` or `factor`. Leave out what does not apply.
    let read (path: string) : Space = readWith TableOptions.defaults path
