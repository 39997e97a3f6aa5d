module Waldo.Tests.Tables.WritingTests

open System
open System.IO
open System.Text.Json
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private batch (row: int64) (value: float) (note: string) =
    [| Column.integers "row" [ row ]
       Column.numbers "=1+1" [ value ]
       Column.booleans "covered" [ row = 1L ]
       Column.text "flags" [ note ] |]

let private results = [ batch 1L 0.1 "</script>"; batch 2L nan "@SUM(1,\"2\")"; batch 3L -infinity "" ]

let private samples =
    let random = Seed.random (Seed.ofInt 1)

    let anyNumber () =
        Seq.initInfinite (fun _ -> BitConverter.Int64BitsToDouble(random.NextInt64(Int64.MinValue, Int64.MaxValue)))
        |> Seq.find Double.IsFinite

    let names = [ "=1+1"; "</script>"; "'-x"; "a, \"b\"; c"; "#n"; "θ"; "p.q"; "line\nbreak" ]

    [ "columns",
      Layout.columns names,
      [ for _ in 1..300 -> [| for _ in names -> anyNumber () |] ]
      @ [ Array.create 8 nan; Array.create 8 -0.0 ]
      "draws", Layout.draws [ "x1"; "y" ], [ [| 1; 2; 3; 4 |]; [| 5; 6 |]; [| 1; 2; nan; nan |]; [| nan; nan |] ]
      "image", Layout.image [ 2; 1; 3 ], [ [| 1.0 .. 6.0 |]; [| 0; nan; 0; 0; 0; 2 |] ]
      "sparse image", Layout.sparseImage [ 30; 40 ], [ [| 1199; 0.5; 3; 2; 3; 1 |]; [||]; [| nan; nan |] ] ]

[<Tests>]
let writing =
    testList
        "Tables.writing"
        [ for extension in [ "csv"; "tsv"; "csv.gz"; "parquet" ] do
              for kind, layout, rows in samples do
                  test $"{kind} read back the same from {extension}" {
                      let simulations =
                          Simulations.create [ "-a" ] layout [ for i in 1 .. rows.Length -> [| 1.0 / float i |] ] rows

                      inFolder (fun path ->
                          let file = path $"out.{extension}"
                          Table.writeSimulations file simulations
                          expectSame (Table.read defaults [ "-a" ] [ file ]).Simulations simulations
                          expectSame (Table.readAs defaults [ "-a" ] layout [ file ]).Simulations simulations)
                  }

          test "CSV keeps formulas as text" {
              let writer = new StringWriter()
              Table.writeCsv writer results

              Expect.equal
                  (string writer)
                  "row,'=1+1,covered,flags\n1,0.1,true,</script>\n2,NaN,false,\"'@SUM(1,\"\"2\"\")\"\n3,-Inf,false,\n"
                  "text"
          }

          test "JSON is valid, typed and safe inside a page" {
              inFolder (fun path ->
                  Table.write (path "out.json") results
                  let text = File.ReadAllText(path "out.json")
                  let rows = JsonDocument.Parse(text).RootElement

                  let cells (name: string) =
                      [ for row in rows.EnumerateArray() -> row.GetProperty name ]

                  Expect.isFalse (text.Contains '<') "no tag"
                  Expect.equal (cells "=1+1" |> List.map _.GetRawText()) [ "0.1"; "null"; "\"-Infinity\"" ] "numbers"
                  Expect.equal (cells "covered" |> List.map _.GetBoolean()) [ true; false; false ] "booleans"
                  Expect.equal ((cells "flags").Head.GetString()) "</script>" "text")
          }

          test "Parquet holds every type of column" {
              inFolder (fun path ->
                  Table.write (path "out.parquet") results

                  Expect.equal
                      (Table.columnNames defaults (path "out.parquet"))
                      [ "row"; "=1+1"; "covered"; "flags" ]
                      "names"

                  let rows =
                      Table.readObservations
                          defaults
                          (Layout.columns [ "row"; "=1+1"; "covered" ])
                          [ path "out.parquet" ]

                  expectRows rows [ [ 1; 0.1; 1 ]; [ 2; nan; 0 ]; [ 3; nan; 0 ] ])
          }

          test "a write that fails midway leaves the earlier file" {
              for name in [ "out.csv"; "out.json"; "out.parquet" ] do
                  inFolder (fun path ->
                      File.WriteAllText(path name, "earlier")

                      expectRefusal [ "same columns" ] (fun () ->
                          Table.write (path name) (results @ [ [| Column.text "row" [ "x" ] |] ]))

                      Expect.equal (File.ReadAllText(path name)) "earlier" "content"
                      Expect.equal (Directory.GetFiles(path "")).Length 1 "nothing left over")
          }

          test "an unknown extension and uneven columns are refused" {
              inFolder (fun path ->
                  expectRefusal [ ".parquet" ] (fun () -> Table.write (path "out.xlsx") results)

                  expectRefusal [ "'y' has 0 rows" ] (fun () ->
                      Table.write (path "out.csv") [ [| Column.numbers "x" [ 1.0 ]; Column.numbers "y" [] |] ]))
          } ]
