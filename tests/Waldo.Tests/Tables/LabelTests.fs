module Waldo.Tests.Tables.LabelTests

open System.IO
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private columns =
    [| Column.text "order" [ "normal"; "inverted"; "none"; "normal" ]
       Column.numbers "x" [ 0.5; 1.5; 2.5; 3.5 ]
       Column.text "site" [ "near"; "far"; ""; "=far" ] |]

let private labelled (path: string) =
    [ "order"; "site" ]
    |> List.fold
        (fun options name ->
            TableOptions.withCategories name (Table.categories TableOptions.defaults name [ path ]) options)
        TableOptions.defaults

[<Tests>]
let tests =
    testList
        "Tables.Labels"
        [ for extension in [ "csv"; "tsv"; "json"; "parquet" ] do
              test $"text is read as a parameter and as data from {extension}" {
                  inFolder (fun inside ->
                      let path = inside $"rows.{extension}"
                      Table.write path [ columns ]
                      let rows = (Table.read (labelled path) [ "order" ] [ path ]).Simulations
                      Expect.equal (Array.concat rows.Thetas) [| 2.0; 0.0; 1.0; 2.0 |] "inverted, none, normal"

                      Expect.equal
                          (rows.Layout.Categories "site")
                          [ "=far"; "far"; "near" ]
                          "the layout keeps its labels"

                      let again = Table.readObservations TableOptions.defaults rows.Layout [ path ]

                      Expect.equal
                          (again |> Array.map (fun row -> string row[1]))
                          [| "2"; "1"; "NaN"; "0" |]
                          "and brings them")
              }

          test "an unknown label is refused with its row, and a label's place is taken for it" {
              inFolder (fun inside ->
                  let read (text: string) =
                      File.WriteAllText(inside "rows.csv", text)

                      Table.readObservations
                          TableOptions.defaults
                          (Layout.columns [ "x"; "site" ] |> Layout.withCategories "site" [ "near"; "far" ])
                          [ inside "rows.csv" ]

                  Expect.equal (read "x,site\n3,1\n4,near\n") [| [| 3.0; 1.0 |]; [| 4.0; 0.0 |] |] "a place"
                  expectRefusal [ "row 2"; "'mid'"; "'near', 'far'" ] (fun () -> read "x,site\n3,far\n4,mid\n")
                  expectRefusal [ "row 1"; "'2'" ] (fun () -> read "x,site\n3,2\n"))
          }

          test "a label is the same however its accents are stored" {
              inFolder (fun inside ->
                  File.WriteAllText(inside "rows.csv", "x,site\n1,Gen\u00e8ve\n2,Gene\u0300ve\n3,Bern\n")
                  let found = Table.categories TableOptions.defaults "site" [ inside "rows.csv" ]
                  Expect.sequenceEqual found [ "Bern"; "Gen\u00e8ve" ] "two labels")
          }

          test "numbers keep their values as labels, and a column of many values is no set of categories" {
              inFolder (fun inside ->
                  Table.write
                      (inside "rows.csv")
                      [ [| Column.numbers "run" [ for i in 1..99 -> 10.0 / float (1 + i % 2) ]
                           Column.numbers "x" [ 1.0 .. 99.0 ] |] ]

                  Expect.equal
                      (Table.categories TableOptions.defaults "run" [ inside "rows.csv" ])
                      [ "5"; "10" ]
                      "in their order"

                  expectRefusal [ "more than 64" ] (fun () ->
                      Table.categories TableOptions.defaults "x" [ inside "rows.csv" ]))
          } ]
