module Waldo.Tests.Tables.ParquetTests

open System
open System.IO
open System.Text
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private save (path: string) (columns: (string * float list) list) =
    Directory.CreateDirectory(Path.GetDirectoryName path) |> ignore
    Table.write path [ [| for name, values in columns -> Column.numbers name values |] ]

/// In a chunk's metadata, the codec follows the column's path: a field header, and twice the codec's number.
let private withLzo (pathEnd: string) (codec: int) (bytes: byte[]) =
    let text = Encoding.Latin1.GetString bytes

    let changed =
        text.Replace($"{pathEnd}\u0015{char (2 * codec)}", $"{pathEnd}\u0015\u0006", StringComparison.Ordinal)

    Expect.notEqual changed text "the codec is found"
    Encoding.Latin1.GetBytes changed

let private small () =
    inFolder (fun path ->
        save (path "table.parquet") [ "a", [ 1; 2 ]; "x", [ 3; 4 ]; "packed", [ 5; 6 ] ]
        File.ReadAllBytes(path "table.parquet"))

let private read options (path: string) = Table.read options [ "a" ] [ path ]

[<Tests>]
let columns =
    testList
        "Tables.Parquet"
        [ test "a codec that is not implemented is refused by name, and only where its column is needed" {
              withBytes (withLzo "packed" 1 (small ())) (fun path ->
                  expectRefusal [ "'packed'"; "LZO" ] (fun () -> read defaults path)

                  expectRows
                      (read (TableOptions.withExcluded [ "packed" ] defaults) path).Simulations.Rows
                      [ [ 3 ]; [ 4 ] ])
          }

          test "so is a list in that codec" {
              let bytes = File.ReadAllBytes(fixture "arrow-lists.parquet") |> withLzo "\u0001x\u0004list\u0004item" 6

              withBytes bytes (fun path ->
                  let observe (names: string list) =
                      Table.readObservations defaults (Layout.columns names) [ path ]

                  expectRefusal [ "'x'"; "LZO" ] (fun () -> Table.read defaults [ "a"; "b" ] [ path ])
                  expectRefusal [ "'x'"; "LZO" ] (fun () -> observe [ "x1"; "x2"; "x3" ])
                  expectRefusal [ "'x'"; "LZO" ] (fun () -> observe [ "u"; "v"; "w" ])

                  Expect.equal
                      (shown (observe [ "theta1"; "theta2" ]))
                      (shown (cleanSimulations ()).Thetas)
                      "the others")
          }

          test "a changed value is found by the page's checksum" {
              let bytes = small ()
              let at = MemoryExtensions.IndexOf(ReadOnlySpan bytes, ReadOnlySpan [| 0x08uy; 0x40uy |])
              bytes[at] <- 0x09uy
              withBytes bytes (fun path -> expectRefusal [ "'x'"; "checksum" ] (fun () -> read defaults path))
          }

          // pandas' notes grow with the columns, and a copy of them for each column would be 20 GB.
          test "a wide table with long notes is read" {
              inFolder (fun path ->
                  let columns: ParquetSharp.Column[] =
                      Array.init 2000 (fun i -> ParquetSharp.Column<float>(if i = 0 then "a" else $"x{i}"))

                  let notes = readOnlyDict [ "notes", String(' ', 5_000_000) ]
                  use file = new ParquetSharp.ParquetFileWriter(path "wide", columns, keyValueMetadata = notes)
                  use group = file.AppendRowGroup()

                  for i in 0 .. columns.Length - 1 do
                      group.NextColumn().LogicalWriter<float>().WriteBatch [| float i |]

                  file.Close()
                  expectRows (read defaults (path "wide")).Simulations.Rows [ [ 1.0 .. 1999.0 ] ])
          }

          test "columns of one structure are read together, in any order" {
              let rows =
                  Table.readObservations
                      defaults
                      (Layout.columns [ "pair/v"; "a"; "pair/u" ])
                      [ fixture "arrow-types.parquet" ]

              expectRows rows [ [ 2; 1; 1 ]; [ 4; 2; 3 ]; [ nan; 4; 5 ] ]
          }

          test "a full disk is an error of input and output, as in the other formats" {
              let batch = [| Column.numbers "x" [ 1.0 .. 1000.0 ] |]
              let full = new MemoryStream(Array.zeroCreate<byte> 100)
              Expect.throwsT<IOException> (fun () -> ParquetWriting.write "table" full [ batch ]) "the error"
          }

          test "a named RangeIndex is a column" {
              let rows = (read defaults (fixture "range.parquet")).Simulations
              expectRows rows.Thetas [ [ 10 ]; [ 7 ]; [ 4 ] ]
              expectRows rows.Rows [ [ 10 ]; [ 30 ]; [ 20 ] ]
          }

          test "the types that only Arrow's schema records are read, and a null at any level is missing" {
              let path = fixture "arrow-types.parquet"

              let column (name: string) =
                  (read (TableOptions.withDataColumns [ name ] defaults) path).Simulations.Rows

              for name in [ "decimal"; "coded"; "inner/v" ] do
                  expectRows (column name) [ [ 1 ]; [ 2 ]; [ nan ] ]

              for name in [ "fixed"; "large"; "view"; "records/v" ] do
                  expectRows (column name) [ [ 1; 2 ]; [ 3; 4 ]; [ 5; nan ] ]

              for name in [ "category"; "long"; "viewed" ] do
                  Expect.equal (Table.categories defaults name [ path ]) [ "far"; "near" ] name

              expectRefusal [ "map" ] (fun () -> column "map/value")
          } ]

[<Tests>]
let folders =
    testList
        "Tables.Parquet folders"
        [ test "subfolders give columns, and parts come in the order of their numbers" {
              inFolder (fun path ->
                  save (path "set/a=0.5/kind=near/part-10.parquet") [ "x", [ 3 ]; "y", [ 30 ] ]
                  save (path "set/a=0.5/kind=near/part-2.parquet") [ "y", [ 10; 20 ]; "x", [ 1; 2 ] ]
                  save (path "set/a=1e%2B3/kind=7/empty.parquet") [ "x", [] ]
                  save (path "set/a=1e%2B3/kind=7/part-0.parquet") [ "x", [ 4 ]; "y", [ 40 ] ]
                  save (path "set/a=__HIVE_DEFAULT_PARTITION__/kind=7/part-0.parquet") [ "x", [ 5 ]; "y", [ 50 ] ]
                  save (path "set/_temporary/part-0.parquet") [ "x", [ 6 ] ]
                  File.WriteAllText(path "set/_SUCCESS", "")
                  File.WriteAllText(path "set/notes.txt", "hello")
                  let contents = read defaults (path "set")
                  expectRows contents.Simulations.Thetas [ [ 0.5 ]; [ 0.5 ]; [ 0.5 ]; [ 1000 ]; [ nan ] ]
                  expectRows contents.Simulations.Rows [ for x in 1.0 .. 5.0 -> [ 10.0 * x; x ] ]
                  Expect.equal (contents.Ignored |> List.map _.Name) [ "kind" ] "text"
                  Expect.equal (contents.Warnings |> List.map _.Code) [ "ignored-file"; "ignored-column" ] "warnings"

                  expectRows
                      (Table.readObservations defaults (Layout.columns [ "a" ]) [ path "set" ]).[2..3]
                      [ [ 0.5 ]; [ 1000 ] ])
          }

          test "a subfolder's text is a category" {
              inFolder (fun path ->
                  save (path "set/site=near/part.parquet") [ "x", [ 1; 2 ] ]
                  save (path "set/site=far%20off/part.parquet") [ "x", [ 3 ] ]
                  let labels = Table.categories defaults "site" [ path "set" ]
                  Expect.equal labels [ "far off"; "near" ] "labels"

                  let rows =
                      (Table.read (TableOptions.withCategories "site" labels defaults) [ "site" ] [ path "set" ])
                          .Simulations

                  expectRows (Array.map2 Array.append rows.Thetas rows.Rows) [ [ 0; 3 ]; [ 1; 1 ]; [ 1; 2 ] ])
          }

          test "a column of the files themselves wins over the folder's name" {
              inFolder (fun path ->
                  save (path "set/a=0.33/data.parquet") [ "a", [ 0.3333 ]; "x", [ 1 ] ]
                  expectRows (read defaults (path "set")).Simulations.Thetas [ [ 0.3333 ] ])
          }

          test "a part that was cut short, and a table with a log of deletions, are refused" {
              inFolder (fun path ->
                  save (path "set/one.parquet") [ "a", [ 1 ]; "x", [ 1 ] ]
                  File.WriteAllText(path "set/two.parquet", "")
                  expectRefusal [ "two.parquet"; "cut short" ] (fun () -> read defaults (path "set"))
                  Directory.CreateDirectory(path "set/_delta_log") |> ignore
                  expectRefusal [ "Delta Lake" ] (fun () -> read defaults (path "set")))
          } ]
