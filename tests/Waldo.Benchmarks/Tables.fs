/// Reading a table of 1,000,000 × 30, beside libraries that only decode it, and the memory that streaming takes.
module Waldo.Benchmarks.Tables

open System
open System.IO
open nietras.SeparatedValues
open Waldo
open Waldo.IO
open Waldo.Benchmarks.Measure

let private rows: int = 1_000_000
let private parameters: string list = [ "a"; "b" ]
let private layout: Layout = Layout.columns (Layout.defaultNames 28)
let private width: int = 30

let private path () : string =
    Environment.GetEnvironmentVariable "WALDO_BENCH_TABLE"

/// The median time of five runs after a first. Each starts without the memory of the last.
let private measure (work: unit -> 'a) : (string * float) list =
    let once (_: int) =
        GC.Collect(2, GCCollectionMode.Aggressive, true, true)
        fst (timed work)

    [ ("seconds", median (List.init 6 once).Tail) ]

/// Each column into one array, by the reader that converts nothing.
let private parquetSharp () : float[][] =
    use file = new ParquetSharp.ParquetFileReader(path ())

    Cores.init width (fun index ->
        let values = GC.AllocateUninitializedArray<float> rows
        let mutable filled = 0

        for number in 0 .. file.FileMetaData.NumRowGroups - 1 do
            use group = file.RowGroup number
            use column = group.Column index :?> ParquetSharp.ColumnReader<float>

            while column.HasNext do
                let _, count = column.ReadBatch(int64 (rows - filled), values.AsSpan filled)
                filled <- filled + int count

        values)

/// Every cell into one array, with Sep's own parallel enumeration if there are several cores.
let private sep () : float[] =
    use reader = Sep.New(',').Reader().FromFile(path ())
    let values = GC.AllocateUninitializedArray<float>(rows * width)

    let parse =
        SepReader.RowFunc<int>(fun row ->
            row[Range.All].Parse<float>(values.AsSpan((row.LineNumberFrom - 2) * width, width))
            0)

    (if Environment.ProcessorCount > 1 then
         reader.ParallelEnumerate parse
     else
         reader.Enumerate parse)
    |> Seq.iter ignore

    values

let private stream () : (string * float) list =
    [ "rows",
      Table.stream TableOptions.defaults parameters layout 10_000 [ path () ]
      |> Seq.sumBy (_.Count >> float) ]

let workers: (string * (unit -> (string * float) list)) list =
    [ "table-read", fun () -> measure (fun () -> Table.read TableOptions.defaults parameters [ path () ])
      "table-parquetsharp", fun () -> measure parquetSharp
      "table-sep", fun () -> measure sep
      "table-stream", stream ]

/// Writes a table of normal numbers.
let private write (name: string) : (string * string) list =
    let random = Seed.random (Seed.ofInt 1)

    if name.EndsWith(".h5", StringComparison.Ordinal) then
        peerOn 1 [ "write_table"; file name; string rows ] |> ignore
    else
        Seq.init 20 (fun _ ->
            [| for column in parameters @ layout.Names ->
                   Column.numbers column (Array.init (rows / 20) (fun _ -> random.NextNormal())) |])
        |> Table.write (file name)

    [ "WALDO_BENCH_TABLE", file name ]

let private withTable (name: string) (work: (string * string) list -> 'a) : 'a =
    try
        work (write name)
    finally
        File.Delete(file name)

/// The better of one and two threads.
let private atItsBest (worker: string) (table: (string * string) list) : Figures =
    [ for threads in 1..2 -> oursWith (("DOTNET_PROCESSOR_COUNT", string threads) :: table) worker ]
    |> List.minBy (Map.find "seconds")

let speed () : unit =
    let h5py (table: (string * string) list) =
        peerOn 1 [ "read_table"; snd table.Head ]

    printHeader [ "File"; "Waldo"; "Peer"; "Ratio"; "Memory when streaming" ]

    for title, name, peerName, peer in
        [ "CSV", "table.csv", "Sep", atItsBest "table-sep"
          "Parquet", "table.parquet", "ParquetSharp", atItsBest "table-parquetsharp"
          "HDF5", "plain.h5", "h5py", h5py
          "HDF5 with gzip", "gzip.h5", "h5py", h5py ] do
        withTable name (fun table ->
            let ours, theirs = (oursWith table "table-read")["seconds"], (peer table)["seconds"]
            let streamed = oursWith table "table-stream"

            if streamed["rows"] <> float rows then
                failwith $"Rows of {name} were lost."

            printRow
                [ title
                  duration ours
                  $"{peerName}, {duration theirs}"
                  $"{theirs / ours:F2}×"
                  $"""{streamed["peak"]:N0} MB""" ])
