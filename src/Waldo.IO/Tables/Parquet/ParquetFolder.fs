namespace Waldo.IO

open System
open System.IO
open System.Text.RegularExpressions
open Waldo

/// A folder of Parquet files, as Arrow, Spark and DuckDB write it. A subfolder `mass=0.5` gives its rows a column.
module internal ParquetFolder =
    /// The files under a folder, as steps from it. Writers start the names of their own notes with _ or a dot.
    let rec private filesIn (steps: string list) (folder: DirectoryInfo) : string list list =
        [ for entry in folder.EnumerateFileSystemInfos() do
              if not (entry.Name.StartsWith '.' || (entry.Name.StartsWith '_' && not (entry.Name.Contains '='))) then
                  match entry with
                  | :? DirectoryInfo when steps.Length >= 32 -> Problem.fail $"{entry.FullName} is nested too deep."
                  | :? DirectoryInfo as inner -> yield! filesIn (steps @ [ entry.Name ]) inner
                  | _ -> steps @ [ entry.Name ] ]

    /// Puts part-2 before part-10.
    let private sortKey (steps: string list) : string list =
        steps
        |> List.map (fun step -> Regex.Replace(step, "[0-9]+", fun (digits: Match) -> digits.Value.PadLeft(20, '0')))

    let private keysOf (steps: string list) : (string * string) list =
        [ for step in List.take (steps.Length - 1) steps do
              match step.Split('=', 2) with
              | [| name; "__HIVE_DEFAULT_PARTITION__" |] -> Uri.UnescapeDataString name, ""
              | [| name; value |] -> Uri.UnescapeDataString name, Uri.UnescapeDataString value
              | _ -> () ]

    /// For each Parquet file with rows, in the order of their names, a function that opens it.
    let tables (options: TableOptions) (openFile: string -> Source) (folder: string) : (unit -> Source)[] =
        let pathOf (steps: string list) =
            Path.Combine(Array.ofList (folder :: steps))

        let inspect (test: Stream -> bool) (steps: string list) =
            Source.guard (pathOf steps) (fun () -> using (File.OpenRead(pathOf steps) :> Stream) test)

        // An empty or damaged part must not pass for a file of another kind, or its rows would be lost.
        let isParquet (steps: string list) =
            (List.last steps).EndsWith(".parquet", StringComparison.OrdinalIgnoreCase)
            || (FileInfo(pathOf steps).Length > 0L
                && inspect (fun file -> Streams.head 4 file = ParquetTable.magic) steps)

        let all = Source.guard folder (fun () -> filesIn [] (DirectoryInfo folder)) |> List.sortBy sortKey
        let parts, others = List.partition isParquet all

        if
            [ "_delta_log"; ".hoodie" ] |> List.exists (fun log -> Directory.Exists(pathOf [ log ]))
            || others
               |> List.exists (fun steps -> (List.last steps).EndsWith(".metadata.json", StringComparison.Ordinal))
        then
            Problem.fail
                $"{folder} is a Delta Lake, Hudi or Iceberg table, whose files also hold deleted rows. Export it as plain Parquet."

        if parts.IsEmpty then
            Problem.fail $"{folder} is a folder without Parquet files. Name the files in it."

        let labels =
            parts
            |> List.collect keysOf
            |> List.filter (fun (_, value) -> (Cell.tryValue '.' value).IsNone)
            |> Map.ofList

        let constant (name: string, value: string) : Field * (int64 -> string) =
            match labels.TryFind name with
            | Some label -> Field.asText $"holds text, such as {Source.quote label}" (Field.column name), fun _ -> value
            | None -> Field.column name, fun _ -> value

        if not others.IsEmpty then
            let names = Source.some (others |> List.map (String.concat "/"))
            options.OnWarning(Warning("ignored-file", $"{folder}: only the Parquet files are read, and not {names}."))

        match List.filter (inspect (ParquetTable.hasRows folder)) parts with
        | [] -> Problem.fail $"{folder} has no rows."
        | filled ->
            [| for steps in filled ->
                   fun () -> Blocks.withComputed (List.map constant (keysOf steps)) (openFile (pathOf steps)) |]
