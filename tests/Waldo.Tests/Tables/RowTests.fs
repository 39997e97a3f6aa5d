/// What is a row and what is a number, and keeping results in line with their input.
module Waldo.Tests.Tables.RowTests

open System
open System.IO
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private codes (contents: TableContents) : string list = contents.Warnings |> List.map _.Code

/// Most files here hold a = 1, 2, 4 and x = 10, 30, 20.
let private expectPlain (contents: TableContents) : unit =
    expectRows contents.Simulations.Thetas [ [ 1 ]; [ 2 ]; [ 4 ] ]
    expectRows contents.Simulations.Rows [ [ 10 ]; [ 30 ]; [ 20 ] ]

let private sheet (name: string) : TableOptions = TableOptions.withSheet name defaults

let private read (options: TableOptions) (file: string) : TableContents =
    Table.read options [ "a" ] [ fixture file ]

let private only (name: string) : Layout = Layout.columns [ name ]

/// The copied text of each observation of x.
let private copied (names: string list) (layout: Layout) (path: string) : string list list =
    let texts = ResizeArray()
    let options = TableOptions.withCopiedColumns names (List.ofArray >> texts.Add) defaults
    Expect.equal (Table.readObservations options layout [ path ]).Length texts.Count "one for each row"
    List.ofSeq texts

[<Tests>]
let workbooks: Test =
    testList
        "Tables.workbook traps"
        [ for file, options, cell in [ "traps.xlsx", sheet "formulas", "C4"; "openpyxl.xlsx", defaults, "C3" ] do
              test $"a formula of {file} that was never calculated is refused where it is needed" {
                  expectRefusal [ "'y'"; "formulas"; cell ] (fun () -> read options file)

                  expectRefusal [ "'y'"; "formulas" ] (fun () ->
                      Table.readObservations options (only "y") [ fixture file ])

                  expectPlain (read (TableOptions.withExcluded [ "y" ] options) file)
              }

          test "so is each column of an array formula" {
              expectRefusal [ "'z'"; "D2" ] (fun () ->
                  read (TableOptions.withExcluded [ "y" ] (sheet "array")) "traps.xlsx")
          }

          test "a merged cell gives its value to each of its rows" {
              let rows = (Table.read (sheet "merged") [ "a"; "b" ] [ fixture "traps.xlsx" ]).Simulations
              expectRows rows.Thetas [ [ 1; 7 ]; [ 1; 8 ]; [ 4; 7 ] ]
              expectRows rows.Rows [ [ 10 ]; [ 30 ]; [ 20 ] ]
          }

          test "the row that pandas keeps under two levels of headings is no observation" {
              let rows = Table.readObservations (sheet "levels") (only "x") [ fixture "traps.xlsx" ]
              expectRows rows [ [ 10 ]; [ 30 ]; [ 20 ] ]
          }

          for name, warnings in [ "table", []; "autosum", [ "summary-row" ] ] do
              test $"the unlabelled totals of the sheet '{name}' are left out" {
                  let contents = read (sheet name) "traps.xlsx"
                  expectPlain contents
                  Expect.equal (codes contents) warnings "warnings"
              }

          test "a sum beside a row does not take the row with it" {
              expectPlain (read (TableOptions.withExcluded [ "y" ] (sheet "beside")) "traps.xlsx")
          } ]

[<Tests>]
let summaries: Test =
    testList
        "Tables.summary rows"
        [ for name, text in
              [ "in the index", ",a,x\n0,1,10\n1,2,30\n2,4,20\nTotal,7,60\n"
                "in a column of numbers", "a,x\n1,10\n2,30\n4,20\n\nTOTAL:,60\n"
                "in the last column", "a;x;note\n1;10;\n2;30;\n4;20;\n7;60;Summe\n"
                "with an average after it", "name,a,x\nu,1,10\nv,2,30\nw,4,20\nGrand Total,7,60\nMean,2.3,20\n" ] do
              test $"a total that is labelled {name} is left out, and named" {
                  let contents = readText (TableOptions.withDataColumns [ "x" ] defaults) text
                  expectPlain contents
                  Expect.equal (codes contents) [ "summary-row" ] "warnings"
                  expectRows (observe (only "x") text) [ [ 10 ]; [ 30 ]; [ 20 ] ]
              }

          test "subtotals are refused with their line" {
              expectRefusal [ "line 4"; "'u Total'" ] (fun () ->
                  readText defaults "site,a,x\nu,1,1\nu,2,2\nu Total,3,3\nv,4,4\n")
          }

          test "and so are subtotals that all have one label" {
              let text = "site,a,x\nu,1,1.5\nu,2,2\nTotal,3,3.5\nv,4,4\nTotal,4,4\n"
              expectRefusal [ "line 4"; "'Total'" ] (fun () -> readText defaults text)
          }

          test "a word that is one of a column's values marks nothing" {
              expectPlain (readText defaults "method,a,x\nmode,1,10\nmean,2,30\nmean,4,20\n")
              expectPlain (readText defaults "eclipse,a,x\ntotal,1,10\npartial,2,30\ntotal,4,20\n")

              let declared = TableOptions.withCategories "part" [ "half"; "total" ] defaults
              Expect.equal (readText declared "part,a\nhalf,1\ntotal,2\n").Simulations.Count 2 "declared labels"
          } ]

[<Tests>]
let times: Test =
    testList
        "Tables.times"
        [ for file, names in
              [ "times.parquet", [ "day"; "lag"; "period"; "lags"; "month" ]
                "times.nc", [ "day"; "lag" ]
                "times-classic.nc", [ "day"; "lag" ]
                "times.npz", [ "day"; "lag" ]
                "periods-fixed.h5", [ "runs/month" ]
                "periods-table.h5", [ "runs/month" ]
                "zoned.h5", [ "runs/day" ] ] do
              test $"the dates, durations and periods of {file} are not numbers" {
                  let contents = read defaults file
                  expectPlain contents

                  Expect.equal
                      [ for column in contents.Ignored do
                            if column.Reason <> "holds text" then
                                column.Name, column.Reason ]
                      [ for name in names -> name, "holds times" ]
                      "ignored"
              } ]

[<Tests>]
let alignment: Test =
    testList
        "Tables.lining up"
        [ test "a blank line in a file of one column is a missing observation, with any line end" {
              for ending in [ "\n"; "\r\n"; "\r"; "\r\r\n" ] do
                  let text = "x\n\n1\n\n# a note\n3\n\n".Replace("\n", ending)
                  expectRows (observe (only "x") text) [ [ nan ]; [ 1 ]; [ nan ]; [ 3 ] ]
          }

          test "dashes under the header are no simulation, and are refused where they could be an observation" {
              let text = "name,a,x\n,-,-\nu,1,10\nv,2,30\nw,4,20\n"
              expectPlain (readText defaults text)
              expectRefusal [ "line 2"; "units" ] (fun () -> observe (only "x") text)
              expectRefusal [ "line 2"; "units" ] (fun () -> observe (only "x") "x\n-\n1\n")
              expectRows (observe (only "x") "x\n---\n1\n-\n2\n") [ [ 1 ]; [ nan ]; [ 2 ] ]
          }

          test "streamed rows keep the place of an empty one, and a table that is read whole does not" {
              withText "a,x\n1,10\n2,30\n,\n4,20\n" (fun path ->
                  expectPlain (Table.read defaults [ "a" ] [ path ])
                  let streamed = Table.stream defaults [ "a" ] (only "x") 10 [ path ] |> Seq.exactlyOne
                  expectRows streamed.Rows [ [ 10 ]; [ 30 ]; [ nan ]; [ 20 ] ])
          }

          for extension in [ "csv"; "json"; "parquet"; "npy" ] do
              test $"rows of {extension} keep their order and values while many blocks are worked on at once" {
                  let values = Array.init 30_000 (fun row -> float row + 0.5)

                  inFolder (fun inside ->
                      let path = inside $"rows.{extension}"

                      if extension = "npy" then
                          let header = "{'descr': '<f8', 'fortran_order': False, 'shape': (30000,), }\n"B
                          let start = Array.append NumPy.magic [| 1uy; 0uy; byte header.Length; 0uy |]

                          File.WriteAllBytes(
                              path,
                              Array.concat [ start; header; values |> Array.collect BitConverter.GetBytes ]
                          )
                      else
                          Table.write path [ [| Column.numbers "x" values |] ]

                      Expect.isTrue
                          (Array.concat (Table.readObservations defaults (only "x") [ path ]) = values)
                          "values")
              }

          test "the first fault is the one that is named, whichever block is done first" {
              let line (row: int) =
                  if row % 2500 = 0 then "mid" else "near"

              let text = String.Join('\n', "site" :: List.init 9000 ((+) 1 >> line)) + "\n\"open"
              let layout = only "site" |> Layout.withCategories "site" [ "near"; "far" ]
              expectRefusal [ "row 2500"; "'mid'" ] (fun () -> observe layout text)
          }

          test "copied text is as the file has it, over many blocks" {
              let names = [ for row in 1..9000 -> if row % 7 = 0 then "" else $"00{row}" ]
              let lines = names |> List.map (fun name -> if name = "" then "," else $"{name},1")

              withText (String.Join('\n', "name,x" :: lines)) (fun path ->
                  Expect.equal (List.concat (copied [ "name" ] (only "x") path)) names "names")
          }

          for extension in [ "csv"; "json"; "parquet" ] do
              test $"names and long identifiers are copied from {extension}" {
                  inFolder (fun inside ->
                      let path = inside $"rows.{extension}"

                      Table.write
                          path
                          [ [| Column.text "name" [ "=M 31"; "a, \"b\"" ]
                               Column.integers "id" [ 4611686018427387905L; -3L ]
                               Column.numbers "x" [ 1; 2 ] |] ]

                      Expect.equal
                          (copied [ "id"; "name" ] (only "x") path)
                          [ [ "4611686018427387905"; "=M 31" ]; [ "-3"; "a, \"b\"" ] ]
                          "texts"

                      expectRefusal [ "no column 'title'" ] (fun () -> copied [ "title" ] (only "x") path))
              }

          test "and from arrays" {
              Expect.equal
                  (copied [ "name"; "a" ] (only "a") (fixture "transposed.nc"))
                  [ [ "one"; "1" ]; [ "two"; "2" ]; [ "Ω"; "4" ] ]
                  "text of varying length"

              Expect.equal (copied [ "note" ] (only "a") (fixture "text-records.h5")).Head [ "toy" ] "and of fixed"

              Expect.equal
                  (copied [ "site" ] (only "a") (fixture "periods-table.h5"))
                  [ [ "u" ]; [ "v" ]; [ "w" ] ]
                  "in a block"

              expectRefusal [ "'day'"; "times" ] (fun () -> copied [ "day" ] (only "a") (fixture "times.npz"))
          } ]

[<Tests>]
let causes: Test =
    testList
        "Tables.causes"
        [ test "deep JSON is read beside the numbers, up to a limit that is named" {
              let nested (depth: int) =
                  """[{"a":1,"x":2,"note":""" + String('[', depth) + String(']', depth) + "}]"

              expectRows (readText defaults (nested 200)).Simulations.Rows [ [ 2 ] ]
              expectRefusal [ "nested deeper"; "1,000" ] (fun () -> readText defaults (nested 5000))
          }

          test "Octave's text and MATLAB 4 are named" {
              let octave = "# Created by Octave 8.4.0\n# name: a\n# type: matrix\n# rows: 1\n# columns: 2\n 1 2\n"
              expectRefusal [ "Octave"; "-v7" ] (fun () -> readText defaults octave)
              expectRefusal [ "version 4"; "-v7" ] (fun () -> read defaults "v4.mat")
          }

          test "a lack of memory is not taken for damage" {
              let exhaust () : unit =
                  raise (IOException("A reader failed.", OutOfMemoryException()))

              expectRefusal [ "big.xlsx"; "more memory" ] (fun () -> Source.guard "big.xlsx" exhaust)
          } ]
