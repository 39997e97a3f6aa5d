module Waldo.Tests.Tables.SelectionTests

open System
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

/// Thirty rows of a, x and one more column.
let private beside (name: string) (cell: int -> string) =
    $"a,x,{name}\n"
    + String.Concat [ for row in 0..29 -> $"{sin (float row)},{cos (float row)},{cell row}\n" ]

let private noise (row: int) = string (row * row * 7919 % 101)

let private choosing names =
    TableOptions.withDataColumns names defaults

let private draws = TableOptions.withDraws defaults

[<Tests>]
let bookkeeping =
    testList
        "Tables.bookkeeping"
        [ for name, cell in
              [ for name in
                    [ ""
                      "Unnamed: 0"
                      "ID"
                      "index"
                      "row"
                      "seed"
                      "run_number"
                      "EventNumber"
                      "shard"
                      "galaxy_id" ] do
                    name, noise
                "count", string
                "restarting", fun row -> string (row % 15)
                "shuffled", fun row -> string (row * 7 % 30)
                "stepping", fun row -> $"{1000 - 10 * row}"
                "label", fun row -> $"toy {row}"
                "date", fun row -> $"2024-01-{row + 1}"
                "blank", fun _ -> "" ] do
              test $"'{name}' is left out with a warning" {
                  let contents = readText defaults (beside name cell)
                  Expect.equal contents.DataColumns [ "x" ] "data"
                  expectRows contents.Simulations.Rows [ for row in 0..29 -> [ cos (float row) ] ]
                  Expect.equal (contents.Ignored |> List.map _.Name) [ name ] "ignored"
                  Expect.equal (contents.Warnings |> List.map _.Code) [ "ignored-column" ] "warnings"
              }

          test "measurements with similar names, counts and constants are data" {
              for name, cell in
                  [ "spectral_index", noise
                    "n_events", noise
                    "grid", noise
                    "flag", (fun _ -> "1")
                    "step", fun row -> string (row / 3) ] do
                  Expect.equal (readText defaults (beside name cell)).DataColumns [ "x"; name ] "data"
          }

          test "what is ambiguous is refused until the user decides" {
              for name, cell in [ "weight", noise; "stamp", fun row -> string (row * row) ] do
                  let text = beside name cell
                  expectRefusal [ name; "exclude it" ] (fun () -> readText defaults text)
                  Expect.equal (readText (choosing [ "*"; name ]) text).DataColumns [ "x"; name ] "named"
                  let excluded = readText (TableOptions.withExcluded [ name ] defaults) text
                  Expect.equal (excluded.DataColumns, excluded.Warnings) ([ "x" ], []) "excluded"
          }

          test "a full name overrides a suspicion, and a wildcard does not" {
              Expect.equal (readText (choosing [ "x"; "ID" ]) (beside "id" string)).DataColumns [ "x"; "id" ] "named"
              Expect.equal (readText (choosing [ "*" ]) (beside "id" noise)).DataColumns [ "x" ] "wildcard"
          }

          test "wildcards choose and exclude" {
              let options = choosing [ "P*" ] |> TableOptions.withExcluded [ "*_true" ]
              Expect.equal (readText options "a,pt,pt_true,phi,eta\n1,2,3,4,5\n").DataColumns [ "pt"; "phi" ] "data"
          }

          test "a mistyped name is refused" {
              expectRefusal [ "'y'" ] (fun () -> readText (choosing [ "y" ]) "a,x\n1,2\n")
              expectRefusal [ "'y'" ] (fun () -> readText (TableOptions.withExcluded [ "y" ] defaults) "a,x\n1,2\n")
              expectRefusal [ "no data column"; "'id'" ] (fun () -> readText defaults "a,id\n1,2\n")
          } ]

[<Tests>]
let layouts =
    testList
        "Tables.layouts"
        [ test "a second table is matched by name" {
              let layout = Layout.columns [ "x1"; "x2" ]
              expectRows (observe layout "X2,note,x1\n2,hello,1\n") [ [ 1; 2 ] ]
              expectRefusal [ "no column 'x2'" ] (fun () -> observe layout "x1,x3\n1,2\n")

              withText "x2,A,x1,y\n2,0.5,1,7\n" (fun path ->
                  let contents = Table.readAs defaults [ "a" ] layout [ path ]
                  expectSame contents.Simulations (Simulations.create [ "a" ] layout [ [| 0.5 |] ] [ [| 1; 2 |] ])

                  Expect.equal
                      (contents.Simulations.Source, contents.Ignored |> List.map _.Name)
                      (path, [ "y" ])
                      "account")
          }

          test "numbered columns are draws, in the order of their numbers" {
              let pairs = (readText draws "a,x_2,y_2,x_1,y_1\n0,3,4,1,2\n").Simulations
              Expect.equal pairs.Layout (Layout.draws [ "x"; "y" ]) "layout"
              expectRows pairs.Rows [ [ 1; 2; 3; 4 ] ]

              expectRows
                  (readText draws "a,x1,x10,x2,x3,x4,x5,x6,x7,x8,x9\n0,1,10,2,3,4,5,6,7,8,9\n").Simulations.Rows
                  [ [ 1.0 .. 10.0 ] ]
          }

          test "only missing draws at the end shorten a sample" {
              let contents = readText draws "a,x1,x2,x3\n0,1,2,3\n0,1,,\n0,1,,3\n0,1,2,inf\n0,,,\n"
              expectRows contents.Simulations.Rows [ [ 1; 2; 3 ]; [ 1 ]; [ 1; nan; 3 ]; [ 1; 2; nan ]; [ nan ] ]
              Expect.equal (contents.Warnings |> List.map _.Code) [ "varying-draws" ] "warnings"
          }

          test "an observed sample keeps its own size" {
              for name in [ "x"; "x1" ] do
                  expectRows (observe (Layout.draws [ name ]) "X2,x1,id\n2,1,9\n") [ [ 1; 2 ] ]
          }

          test "draws with a gap, or with other data beside them, are refused" {
              expectRefusal [ "draw 2 of 'x'" ] (fun () -> readText draws "a,x1,x3\n0,1,3\n")
              expectRefusal [ "draw 2 of 'y'" ] (fun () -> readText draws "a,x1,y1,x2\n0,1,2,3\n")
              expectRefusal [ "exclude 'mass'" ] (fun () -> readText draws "a,x1,x2,mass\n0,1,2,3\n")
          }

          test "numbered columns are an image, in any order" {
              let text = "a,p_1_0,p_0_0,p_0_1,p_1_1\n9,3,1,0,4\n"
              expectRows (readText (TableOptions.withImage [ 2; 2 ] defaults) text).Simulations.Rows [ [ 1; 0; 3; 4 ] ]
              expectRows (observe (Layout.sparseImage [ 2; 2 ]) text) [ [ 0; 1; 2; 3; 3; 4 ] ]
              expectRefusal [ "4 data columns" ] (fun () -> readText (TableOptions.withImage [ 2; 3 ] defaults) text)

              expectRefusal [ "shape" ] (fun () ->
                  readText
                      (TableOptions.withImage [ 2; 3 ] defaults)
                      "a,p_0_0,p_0_1,p_1_0,p_1_1,p_2_0,p_2_1\n9,1,2,3,4,5,6\n")
          }

          test "a stream reads no further than the block of rows that it is asked for" {
              withText ("x\n" + String.replicate 10_000 "1\n" + "oops\n") (fun path ->
                  let batches = Table.streamObservations defaults (Layout.columns [ "x" ]) 10 [ path ]
                  Expect.equal (Seq.head batches).Length 10 "first batch"
                  expectRefusal [ "line 10002" ] (fun () -> Seq.length batches))
          }

          test "reading can be cancelled" {
              let options = TableOptions.withCancellation (CancellationToken true) defaults
              Expect.throwsT<OperationCanceledException> (fun () -> readText options "a,x\n1,2\n" |> ignore) "cancelled"
          } ]
