namespace Waldo.IO

open System.IO
open Waldo

/// CSV, TSV and whitespace tables.
module internal TextTable =
    let private namesOf (options: TableOptions) (path: string) (dialect: Dialect) : string[] =
        match dialect.Header, options.ColumnNames with
        | Some header, Some given when header |> Array.forall (Cell.isText >> not) ->
            if header[0] = "" then Array.append [| "" |] given else given
        | Some header, _ when
            dialect.Separator = ',' && dialect.Sample.Length > 0 && header.Length > dialect.Sample[0].Length
            ->
            let joined = Names.joinBracketed header
            if joined.Length = dialect.Sample[0].Length then joined else header
        | Some header, _ -> header
        | None, _ when dialect.Sample.Length = 0 -> Problem.fail $"{path} is empty."
        | None, Some given -> given
        | None, None ->
            Problem.fail $"{path} has no header. Add a first line that names each column, or give the column names."

    /// A column is text if hardly any of its first cells are numbers. Otherwise a stray word in it is an error.
    let private fieldOf (dialect: Dialect) (index: int) (name: string) : Field =
        let cells =
            dialect.Sample |> Array.choose (Array.tryItem index) |> Array.filter (fun cell -> cell <> name)

        let labels = cells |> Array.filter (fun cell -> Cell.isText cell && not (Cell.isDecorated cell))
        let numbers = cells |> Array.filter (fun cell -> Cell.isNumber cell || Cell.isDecorated cell)

        if labels.Length > 9 * numbers.Length then
            Field.asText $"holds text, such as {Source.quote labels[0]}" (Field.column name)
        else
            Field.column name

    /// A table whose dialect is known. `openText` gives the text from the start, each time that it is called.
    let ofDialect (query: Query) (path: string) (openText: unit -> TextReader) (dialect: Dialect) : Source =
        let mark = query.Options.DecimalMark |> Option.defaultWith (fun () -> Dialect.decimalMark path dialect)
        let fields = namesOf query.Options path dialect |> Array.mapi (fieldOf dialect)

        { Path = path
          Fields = fields
          Read = TextRows.read query path openText dialect mark fields
          Close = ignore }

    let openWith (query: Query) (path: string) (openText: unit -> TextReader) : Source =
        ofDialect query path openText (Dialect.detect query path openText)
