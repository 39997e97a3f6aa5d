/// Files that name their axes, as xarray's do.
module Waldo.Tests.Tables.DimensionTests

open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private read (data: string list) (parameters: string list) (file: string) : TableContents =
    Table.read (TableOptions.withDataColumns data defaults) parameters [ fixture file ]

/// Each row's parameters and data, in an order that does not depend on the file's.
let private rowsOf (contents: TableContents) : float[][] =
    Array.map2 Array.append contents.Simulations.Thetas contents.Simulations.Rows |> Array.sort

let private grid: (float * float) list = List.allPairs [ 1.0; 2.0; 4.0 ] [ 0.25; 0.5; 0.75 ]
let private binned: float list list = [ for a in [ 1.0; 2.0; 4.0 ] -> [ 10.0 * a .. 10.0 * a + 2.0 ] ]

[<Tests>]
let tests: Test =
    testList
        "Tables.dimensions"
        [ for file in [ "scan.nc"; "scan-classic.nc" ] do
              test $"{file} has a row for each pair of a and b, whatever the order of a variable's axes" {
                  let contents = read [] [ "a"; "b" ] file
                  Expect.equal contents.DataColumns [ "x"; "y1"; "y2"; "y3" ] "data"
                  Expect.equal (contents.Ignored |> List.map _.Name) [ "bin" ] "ignored"

                  expectRows
                      (rowsOf contents)
                      [ for a, b in grid do
                            let x = 10.0 * a + b
                            [ a; b; x; x; x + 100.0; x + 200.0 ] ]
              }

              test $"{file} with one parameter has the other axis in its data" {
                  let contents = read [ "x" ] [ "b" ] file
                  expectRows (rowsOf contents) [ for b in [ 0.25; 0.5; 0.75 ] -> [ b; 10.0 + b; 20.0 + b; 40.0 + b ] ]
              }

          test "x(bin, sim) has a row for each simulation, though the lengths agree" {
              let contents = read [] [ "a" ] "transposed.nc"
              expectRows contents.Simulations.Rows binned
              Expect.containsAll (contents.Ignored |> List.map _.Name) [ "bin"; "width" ] "what runs along the bins"

              expectRefusal [ "'width'"; "does not run along 'sim'" ] (fun () ->
                  read [ "width" ] [ "a" ] "transposed.nc")
          }

          test "and so it has as observations" {
              let layout = Layout.columns [ "x1"; "x2"; "x3" ]
              expectRows (Table.readObservations defaults layout [ fixture "transposed.nc" ]) binned
          }

          test "theta(parameter, draw) is found by its labels" {
              let contents = read [] [ "a"; "b" ] "transposed-theta.nc"
              expectRows (rowsOf contents) [ [ 1; 0.5; 7 ]; [ 2; 0.25; 9 ]; [ 4; 0.75; 8 ] ]
          }

          test "observations whose axes are unclear or differ are refused" {
              let observe (names: string list) () =
                  Table.readObservations defaults (Layout.columns names) [ fixture "unclear.nc" ]

              expectRefusal [ "'x'"; "'bin', 'obs'" ] (observe [ "x1"; "x2" ])
              expectRefusal [ "'u' runs along 'obs'"; "'v' along 'bin'" ] (observe [ "u"; "v" ])
          }

          test "two scales of one axis are not a scan" {
              expectRows
                  (rowsOf (read [] [ "a"; "b" ] "scales.h5"))
                  [ [ 1; 0.5; 0; 1 ]; [ 2; 0.25; 2; 3 ]; [ 4; 0.75; 4; 5 ] ]
          } ]
