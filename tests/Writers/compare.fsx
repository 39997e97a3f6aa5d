// Usage: dotnet fsi --lib:LIBRARIES compare.fsx FOLDER
// Reads each file that write.py left in the folder, and compares every value. It prints a line for each file.
#r "Waldo.dll"
#r "Waldo.IO.dll"

open System
open System.IO
open System.Runtime.InteropServices
open System.Text.Json
open Waldo
open Waldo.IO

let texts (name: string) (case: JsonElement) : string list =
    [ for item in case.GetProperty(name).EnumerateArray() -> item.GetString() ]

let options (case: JsonElement) : TableOptions =
    let chosen = TableOptions.withDataColumns (texts "chosen" case) TableOptions.defaults

    match case.GetProperty("form").GetString() with
    | "draws" -> TableOptions.withDraws chosen
    | "image" -> TableOptions.withImage [] chosen
    | _ -> chosen

/// The first difference between two tables. Whatever is not finite is read as NaN.
let difference (tolerance: float) (expected: float[][]) (actual: float[][]) : string option =
    let differs (right: float, found: float) =
        if Double.IsFinite right then
            not (abs (found - right) <= tolerance * (3.0 + abs right))
        else
            not (Double.IsNaN found)

    let inRow (row: int) =
        if actual[row].Length <> expected[row].Length then
            Some $"wrong: row {row} has {actual[row].Length} values, not {expected[row].Length}"
        else
            Array.zip expected[row] actual[row]
            |> Array.tryFind differs
            |> Option.map (fun (right, found) -> $"wrong: row {row} has {found}, not {right}")

    if actual.Length <> expected.Length then
        Some $"wrong: {actual.Length} rows, not {expected.Length}"
    else
        Seq.tryPick inRow (seq { 0 .. expected.Length - 1 })

/// The file is read as simulations, and if its columns have names, as observations of those in the reverse order.
let compareValues (path: string) (case: JsonElement) : string option =
    let values =
        MemoryMarshal.Cast<byte, float>(ReadOnlySpan(File.ReadAllBytes(path + ".expected"))).ToArray()

    let expected = Array.splitInto (case.GetProperty("rows").GetInt32()) values
    let parameters, names = texts "parameters" case, texts "columns" case
    let differenceFrom = difference (case.GetProperty("tolerance").GetDouble())
    let read = (Table.read (options case) parameters [ path ]).Simulations

    Array.init read.Count (fun row -> Array.append (read.Parameters row) (read.Data row))
    |> differenceFrom expected
    |> Option.orElseWith (fun () ->
        if names.IsEmpty then
            None
        else
            Table.readObservations TableOptions.defaults (Layout.columns (List.rev names)) [ path ]
            |> differenceFrom (expected |> Array.map (Array.skip parameters.Length >> Array.rev)))

let check (path: string) (line: string) : string option =
    let case = JsonElement.Parse line
    let words = texts "refusal" case

    try
        if words.IsEmpty then
            compareValues path case
        else
            Table.read (options case) (texts "parameters" case) [ path ] |> ignore
            Some $"wrong: no refusal of {words.Head}"
    with
    | :? AnyWaldoException as error when not words.IsEmpty && words |> List.forall error.Message.Contains -> None
    | error -> Some $"refused: {error.Message}"
    |> Option.map (fun fault -> $"""{fault} {case.GetProperty "options"}""".ReplaceLineEndings " ")

for record in Array.sort (Directory.GetFiles(fsi.CommandLineArgs[1], "*.jsonl")) do
    let path = Path.ChangeExtension(record, null)

    match File.ReadLines record |> Seq.tryPick (check path) with
    | None -> printfn $"passed %s{Path.GetFileName path}"
    | Some fault -> printfn $"FAILED %s{Path.GetFileName path}, %s{fault}"
