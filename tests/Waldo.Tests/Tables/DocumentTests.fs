/// Workbooks, JSON, and the formats that are only recognised.
module Waldo.Tests.Tables.DocumentTests

open System
open System.IO
open System.IO.Compression
open System.Text
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private read options (bytes: byte[]) =
    withBytes bytes (fun path -> Table.read options [ "a" ] [ path ])

let private zip (entries: (string * string) list) : byte[] =
    let bytes = new MemoryStream()

    using (new ZipArchive(bytes, ZipArchiveMode.Create)) (fun archive ->
        for name, text in entries do
            use writer = new StreamWriter(archive.CreateEntry(name).Open())
            writer.Write text)

    bytes.ToArray()

let private sheet (name: string) = TableOptions.withSheet name defaults

let private book options =
    Table.read options [ "a" ] [ fixture "sheets.xlsx" ]

[<Tests>]
let workbooks =
    testList
        "Tables.workbooks"
        [ test "the sheet with the parameters is read, below its title and beside its margin" {
              let contents = Table.read defaults [ "a"; "b" ] [ fixture "clean.xlsx" ]
              expectSame contents.Simulations (cleanSimulations ())
              Expect.contains (Table.columnNames defaults (fixture "clean.xlsx")) "x3" "the only sheet with numbers"
          }

          test "cells give their stored values, whatever their format and the decimal mark" {
              for options in [ sheet "kinds"; TableOptions.withDecimalMark ',' (sheet "KINDS") ] do
                  let contents = book options
                  Expect.equal contents.DataColumns [ "share"; "flag"; "formula"; "beta[1,2]" ] "data"
                  Expect.equal (contents.Ignored |> List.map _.Name) [ "day"; "note" ] "dates and text"
                  expectRows contents.Simulations.Thetas [ [ 1.234 ]; [ 1e-20 ]; [ 1234567.125 ] ]

                  expectRows
                      contents.Simulations.Rows
                      [ [ 0.125; 1; 2.468; 7 ]; [ 0.5; 0; nan; 8 ]; [ nan; 1; 3; nan ] ]
          }

          test "a word among numbers is named with its sheet and row" {
              expectRefusal [ "sheet 'typo'"; "line 4"; "'oops'" ] (fun () -> book (sheet "typo"))
          }

          test "an empty cell in the only column is a missing observation" {
              let rows = Table.readObservations (sheet "gap") (Layout.columns [ "x" ]) [ fixture "sheets.xlsx" ]
              expectRows rows [ [ 1 ]; [ nan ]; [ 3 ] ]
          }

          test "the sheet is not guessed" {
              expectRefusal [ "'kinds', 'typo'"; "--sheet" ] (fun () -> book defaults)
              expectRefusal [ "no sheet 'other'"; "'kinds'" ] (fun () -> book (sheet "other"))
          } ]

[<Tests>]
let json =
    testList
        "Tables.JSON"
        [ test "simulations read back as they were written" {
              let draws =
                  Simulations.create
                      [ "a"; "b" ]
                      (Layout.draws [ "x" ])
                      [ [| 0.1; 1e300 |]; [| 2; 3 |] ]
                      [ [| 1; 2 |]; [| 3 |] ]

              for simulations, name in List.allPairs [ cleanSimulations (); draws ] [ "rows.json"; "rows.json.gz" ] do
                  inFolder (fun path ->
                      Table.writeSimulations (path name) simulations
                      expectSame (Table.read defaults [ "a"; "b" ] [ path name ]).Simulations simulations)
          }

          test "keys in any order, absent keys, JSON Lines and any Unicode encoding" {
              let rows =
                  [ """{"a":1,"x":true,"y":"Infinity","note":"hi"}"""
                    """{"y":2.5e1,"a":2}"""
                    """{"a":3,"x":null,"y":"7"}""" ]

              for text in [ " [\r\n" + String.Join(",\r\n", rows) + "]\r\n"; String.Join("\n", rows) + "\n" ] do
                  for encoding in [ UTF8Encoding false :> Encoding; Encoding.UTF8; Encoding.Unicode ] do
                      let contents = read defaults (Array.append (encoding.GetPreamble()) (encoding.GetBytes text))
                      expectRows contents.Simulations.Thetas [ [ 1 ]; [ 2 ]; [ 3 ] ]
                      expectRows contents.Simulations.Rows [ [ 1; nan ]; [ nan; 25 ]; [ nan; 7 ] ]
          }

          for name, text, parts in
              [ "rows as lists", "[[1,2],[3,4]]", [ "one object" ]
                "columns as objects", """{"a":{"0":1},"x":{"0":2}}""", [ "orient='records'" ]
                "a file cut short", """[{"a":1,"x":2},{"a":3,"x":4}""", [ "cut short" ]
                "a bare NaN", "[{\"a\":1,\n\"x\":NaN}]", [ "line 2"; "null" ]
                "a word among numbers", """[{"a":1,"x":2},{"a":3,"x":"oops"}]""", [ "row 2"; "'x'"; "oops" ]
                "a key given twice", """[{"a":1,"x":2,"x":3}]""", [ "'x' is there twice" ]
                "a late key", String.replicate 300 """{"a":1,"x":2}""" + """{"y":2}""", [ "row 301"; "'y'" ]
                "no rows", "[]", [ "no rows" ] ] do
              test $"{name}: refused" { expectRefusal parts (fun () -> readText defaults text) } ]

[<Tests>]
let foreign =
    testList
        "Tables.other formats"
        [ for name, bytes, part in
              [ "PyTorch", zip [ "rows/data.pkl", ""; "rows/version", "3" ], "torch.load("
                "old PyTorch", [| 0x80uy; 2uy; 0x8Auy; 0x0Auy; 0x6Cuy; 0xFCuy; 0x9Cuy |], "torch.load("
                "pickle", [| 0x80uy; 4uy; 0x95uy; 9uy; 0uy |], "read_pickle("
                "gzipped pickle", gzip [| 0x80uy; 5uy; 0x95uy; 9uy; 0uy |], "read_pickle("
                "ROOT", "root\000\000\001\002"B, "uproot.open("
                "FITS", "SIMPLE  =                    T"B, "astropy"
                "Feather", "ARROW1\000\000"B, "read_feather("
                "xls", [| 0xD0uy; 0xCFuy; 0x11uy; 0xE0uy; 0uy |], "Save it as .xlsx"
                "ods", zip [ "mimetype", ""; "content.xml", "" ], "Save it as .xlsx" ] do
              test $"{name} is refused with a conversion" { expectRefusal [ part ] (fun () -> read defaults bytes) }

          test "a shell passes a file's name to its conversion unchanged" {
              if System.OperatingSystem.IsWindows() then
                  skiptest "The quotes are a POSIX shell's."

              for name in [ "plain.pkl"; "a b.pkl"; "$(echo x)`echo y`.pkl"; "it's \"$HOME\";\\*.pkl" ] do
                  let message =
                      try
                          Foreign.check name [| 0x80uy; 4uy; 0x95uy; 9uy |]
                          failtest "It was not refused."
                      with :? AnyWaldoException as error ->
                          error.Message

                  let line = "python() { printf '%s %s' $# \"$3\"; }; " + message.Substring(message.IndexOf "python -c")

                  use shell =
                      System.Diagnostics.ProcessStartInfo("sh", [ "-c"; line ], RedirectStandardOutput = true)
                      |> System.Diagnostics.Process.Start

                  Expect.equal (shell.StandardOutput.ReadToEnd()) $"3 {name}" line
          }

          test "a text table may start with the same letters" {
              Expect.equal (readText defaults "root,a\n1,2\n").DataColumns [ "root" ] "ROOT"
              Expect.equal (readText defaults "PARENT,a\n1,2\n").DataColumns [ "PARENT" ] "encrypted Parquet"
          } ]
