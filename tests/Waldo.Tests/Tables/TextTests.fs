module Waldo.Tests.Tables.TextTests

open System
open System.IO
open System.Text
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private clean () = File.ReadAllText(fixture "clean.csv")
let private swap (old: string) (replacement: string) (text: string) = text.Replace(old, replacement)

let private eachLine (change: string -> string) (text: string) =
    text.TrimEnd().Split '\n' |> Seq.map change |> String.concat "\n"

let private body (text: string) = text.Substring(text.IndexOf '\n' + 1)
let private spaced = swap ",," ",NaN," >> swap "," "   "

let private variants: (string * (string -> string)) list =
    [ "CRLF", swap "\n" "\r\n"
      "CR", swap "\n" "\r"
      "doubled CR", swap "\n" "\r\r\n"
      "no last line end", _.TrimEnd()
      "Ctrl-Z", fun text -> text + "\u001A"
      "tabs", swap "," "\t"
      "pipes", swap "," " | "
      "semicolons", swap "," ";"
      "decimal commas", swap "," ";" >> swap "." ","
      "quoted decimal commas", eachLine (fun line -> "\"" + (line |> swap "," "\",\"" |> swap "." ",") + "\"")
      "aligned columns", spaced >> eachLine (fun line -> $"  {line} ")
      "spaces and decimal commas", spaced >> swap "." ","
      "comments after rows", spaced >> eachLine (fun line -> line + " # checked")
      "stray spaces", swap "," " ,\u00A0"
      "empty lines", swap "\n" "\n\n  \n"
      "empty rows", fun text -> ",,,,\n" + swap "\n" "\n,,,,\n" text
      "a rule under the header", swap "x3\n" "x3\n-,-,--,--,--\n"
      "a title", (+) "Toy model, run 3\n\n"
      "a padded title", (+) "Seed,42,,,\nToy model,,,,\n"
      "a title as wide as the table", (+) "Toy,model,of,the,detector\n"
      "a title that names the parameters", spaced >> (+) "Scan of a and b\n"
      "Excel's separator line", swap "," ";" >> (+) "sep=;\n"
      "comments", fun text -> "# it's \"a, b\n" + swap "\n" "\n# 1,2,3,4,5\n" text
      "a header in a comment", (+) "# made today\n#"
      "a labelled header in a comment", spaced >> (+) "# Columns: "
      "a separator after each line", eachLine (fun line -> line + ",")
      "a separator after each row", fun text -> "a,b,x1,x2,x3\n" + eachLine (fun line -> line + ",") (body text)
      "upper-case parameters", swap "a,b" "A,B"
      "Fortran exponents", swap "31.75" "0.3175D+02" >> swap "-4.75" "-475.0-002" >> swap "25.0" "25d+0"
      "a typographic minus", swap "-" "\u2212"
      "a quoted note over two lines",
      eachLine (fun line -> line + (if line[0] = 'a' then ",note" else ",\"x, \"\"y\"\"\nz\""))
      "labels that start with #", eachLine (fun line -> (if line[0] = 'a' then "colour," else "#ff00aa,") + line)
      for missing in
          [ "NA"
            "nan"
            "-nan(ind)"
            "NULL"
            "None"
            "#N/A"
            "#DIV/0!"
            "?"
            "."
            "Inf"
            "-Infinity"
            "1.#QNAN"
            "******"
            "1e999" ] do
          $"{missing} for a missing value", swap ",," $",{missing}," ]

let private expectClean (path: string) =
    expectSame (Table.read defaults [ "a"; "b" ] [ path ]).Simulations (cleanSimulations ())

let private data (text: string) =
    (readText defaults text).Simulations.Rows

[<Tests>]
let saved =
    testList
        "Tables.saved"
        [ for name, change in variants do
              test name { withText (change (clean ())) expectClean }

          test "every Unicode encoding with a byte-order mark, and without one by its name" {
              for encoding in [ Encoding.UTF8; Encoding.Unicode; Encoding.BigEndianUnicode; Encoding.UTF32 ] do
                  withBytes (encoding.GetBytes("\uFEFF" + clean ())) expectClean

              withBytes (Encoding.Unicode.GetBytes(clean ())) (fun path ->
                  let read (options: TableOptions) =
                      (Table.read options [ "a"; "b" ] [ path ]).Simulations

                  expectRefusal [ "--encoding" ] (fun () -> read defaults)
                  expectSame (read (TableOptions.withEncoding "utf-16" defaults)) (cleanSimulations ()))
          }

          test "a legacy code page must be given where a name or a label needs it" {
              for text in [ "a,x,Länge,site\n1,2,3,Zürich\n"; """[{"a":1,"x":2,"Länge":3,"site":"Zürich"}]""" ] do
                  withBytes (Encoding.Latin1.GetBytes text) (fun path ->
                      let columns (options: TableOptions) =
                          (Table.read options [ "a" ] [ path ]).DataColumns

                      expectRefusal [ "--encoding" ] (fun () -> columns defaults)
                      expectRefusal [ "--encoding" ] (fun () -> Table.categories defaults "site" [ path ])
                      Expect.equal (columns (TableOptions.withDataColumns [ "x" ] defaults)) [ "x" ] "not needed"

                      Expect.equal
                          (columns (TableOptions.withEncoding "windows-1252" defaults))
                          [ "x"; "Länge" ]
                          "given")

              withBytes (CodePagesEncodingProvider.Instance.GetEncoding(1251).GetBytes "масса,x\n1,2\n") (fun path ->
                  expectRefusal [ "--encoding" ] (fun () -> Table.read defaults [ "масса" ] [ path ])

                  expectRows
                      (Table.read (TableOptions.withEncoding "cp1251" defaults) [ "МАССА" ] [ path ])
                          .Simulations.Thetas
                      [ [ 1 ] ])
          }

          test "files joined with their headers, as text or as gzip members" {
              let twice = Simulations.append (cleanSimulations ()) (cleanSimulations ())
              let bytes = Encoding.UTF8.GetBytes("\uFEFF" + clean ())

              for part in [ bytes; gzip bytes ] do
                  withBytes (Array.append part part) (fun path ->
                      expectSame (Table.read defaults [ "a"; "b" ] [ path ]).Simulations twice)
          }

          test "rows that straddle the buffer, at every offset of a line end" {
              let rows = String.Concat [ for i in 1..9000 -> $"{i},\"{i}.5\"\r\n" ]

              for padding in 0..16 do
                  expectRows (data (String(' ', padding) + "a,x\r\n" + rows)) [ for i in 1..9000 -> [ float i + 0.5 ] ]
          }

          test "a cell is the number that .NET reads in it, or no number" {
              let random = Seed.random (Seed.ofInt 1)

              let anyText () =
                  String(random.GetItems("00123456789..,eE+- x".AsSpan(), random.Next(1, 7)))

              let anyDigits () =
                  String(random.GetItems("0123456789".AsSpan(), random.Next(1, 40))).Insert(1, ".")
                  + $"e{random.Next(-340, 320)}"

              for text in List.init 50_000 (fun _ -> anyText ()) @ List.init 50_000 (fun _ -> anyDigits ()) do
                  for mark in ".," do
                      let cell = if mark = ',' then text.Replace('.', ',') else text
                      let isNumber, expected = Double.TryParse(cell, Globalization.NumberStyles.Float, Cell.format mark)

                      match Cell.tryValue mark cell with
                      | Some found when isNumber ->
                          if found <> expected then
                              failtest $"'{cell}' is read as {found}."
                      | None when isNumber -> failtest $"'{cell}' is not read."
                      // Fortran leaves the E out of an exponent of three digits.
                      | Some found when
                          Double.IsFinite found && not (RegularExpressions.Regex.IsMatch(cell, @"\d[-+]\d{3} *$"))
                          ->
                          failtest $"'{cell}' is read as {found}."
                      | _ -> ()
          }

          test "one column with decimal commas" {
              expectRows (observe (Layout.columns [ "x" ]) "x\n1,5\n2,25\n") [ [ 1.5 ]; [ 2.25 ] ]
          }
          test "booleans are 1 and 0" { expectRows (data "a,x\n1,TRUE\n2,false\n") [ [ 1 ]; [ 0 ] ] }
          test "a spreadsheet's error is not a comment" { expectRows (data "x,a\n#N/A,1\n2,3\n") [ [ nan ]; [ 2 ] ] }
          test "names may be numbers" {
              Expect.equal (readText defaults "a,400,410\n0.5,1,2\n").DataColumns [ "400"; "410" ] "names"
          }

          test "an observation with missing values keeps its place" {
              let layout = Layout.columns [ "x"; "y" ]
              expectRows (observe layout "x,y\n1,\n,\n\n3,4\n,\n") [ [ 1; nan ]; [ nan; nan ]; [ 3; 4 ] ]
              expectRows (observe (Layout.columns [ "x" ]) "x\n1\n\"\"\n3\n") [ [ 1 ]; [ nan ]; [ 3 ] ]
          }

          test "pandas' numbered header is not a row" {
              expectRows
                  (readText (TableOptions.withColumnNames [ "a"; "x" ] defaults) "0,1\n0.5,2.5\n").Simulations.Rows
                  [ [ 2.5 ] ]
          }

          test "a mark that could group thousands needs the option" {
              for text in [ "a;x\n1;1,234\n"; "a;x\n1;1.234\n" ] do
                  expectRefusal [ "234'"; "thousands" ] (fun () -> data text)

              expectRows
                  (readText (TableOptions.withDecimalMark ',' defaults) "a;x\n1;1,234\n").Simulations.Rows
                  [ [ 1.234 ] ]
          }

          test "another separator can be given" {
              expectRows (readText (TableOptions.withSeparator ':' defaults) "a:x\n1:2\n").Simulations.Rows [ [ 2 ] ]
          } ]

[<Tests>]
let faults =
    testList
        "Tables.faults"
        [ for name, text, parts in
              [ "an empty file", "", [ "empty" ]
                "only a header", "a,x\n", [ "no rows" ]
                "no header", "1,2\n3,4\n", [ "no header" ]
                "a missing parameter", "b,x\n1,2\n", [ "no column 'a'"; "'b', 'x'" ]
                "a name used twice", "a,x,x\n1,2,3\n", [ "more than one column" ]
                "a word among numbers", "a,x\n1,2\n2,oops\n3,4\n", [ "line 3"; "'x'"; "'oops'" ]
                "a word in the first row", "a,x\n1,oops\n2,3\n3,4\n", [ "line 2"; "'oops'" ]
                "a row of units", "a,x\nm,s\n1,2\n", [ "line 2"; "'m'" ]
                "a short row", "a,x,y\n1,2,3\n4,5,6\n7,8", [ "line 4"; "2 cells" ]
                "a short first row", "a,x,y\n1,2\n4,5,6\n7,8,9\n", [ "line 2"; "2 cells" ]
                "a long row", "a,x\n1,2\n3,4\n5,6,7\n", [ "line 4"; "3 cells" ]
                "decimal commas among commas", "a,x\n1,5,2\n7,5,3\n", [ "line 2"; "3 cells" ]
                "mixed decimal marks", "a;x\n1,5;2,5\n3,5;4.5\n", [ "line 3"; "decimal mark" ]
                "grouped numbers", "a,x,y\n0.5,\"1,234.5\",1\n", [ "line 2"; "grouping" ]
                "percentages", "a,x,y\n0.5,12%,1\n", [ "line 2"; "percent" ]
                "an open quote", "a,x\n1,2\n3,\"4\n5,6\n", [ "line 3"; "quote" ]
                "binary data", "BZh9\000\001\002\003 and more bytes", [ "binary" ] ] do
              test name { expectRefusal parts (fun () -> data text) }

          test "a file that is not there, and a folder" {
              inFolder (fun path ->
                  expectRefusal [ "lost.csv"; "no such file" ] (fun () -> Table.columnNames defaults (path "lost.csv"))
                  expectRefusal [ "a folder" ] (fun () -> Table.columnNames defaults (path "")))
          }

          test "gzip that is cut short anywhere" {
              let packed = File.ReadAllBytes(fixture "pandas.csv.gz")

              for length in 2 .. packed.Length - 1 do
                  withBytes packed[.. length - 1] (fun path ->
                      expectRefusal [ "cut short" ] (fun () -> Table.read defaults [ "a" ] [ path ]))
          }

          test "a Parquet footer that runs past its end" {
              let bytes = Array.concat [ "PAR1"B; [| 0x15uy; 0x80uy; 2uy; 0uy; 0uy; 0uy |]; "PAR1"B ]

              withBytes bytes (fun path ->
                  expectRefusal [ "damaged"; "thrift" ] (fun () -> Table.columnNames defaults path))
          }

          test "a changed number in an archive" {
              let bytes = File.ReadAllBytes(fixture "plain.npz")
              bytes[250] <- bytes[250] ^^^ 1uy

              withBytes bytes (fun path ->
                  expectRefusal [ "checksum" ] (fun () -> Table.read defaults [ "a"; "b" ] [ path ]))
          }

          test "two arrays saved into one .npy file" {
              let bytes = File.ReadAllBytes(fixture "records.npy")

              withBytes (Array.append bytes bytes) (fun path ->
                  expectRefusal [ "more data" ] (fun () -> Table.read defaults [ "a" ] [ path ]))
          }

          test "limits" {
              let refused part (text: string) =
                  withBytes (gzip (Encoding.UTF8.GetBytes text)) (fun path ->
                      expectRefusal [ "limit"; part ] (fun () -> Table.read defaults [ "a" ] [ path ]))

              refused "columns" ("a" + String.replicate TableLimits.columns ",x")
              refused "characters" ("a,x\n1," + String('1', TableLimits.lineLength + 1))
              refused "empty lines" ("a,x\n1,2" + String('\n', TableLimits.linesWithoutData + 2))
              expectRefusal [ "limit" ] (fun () -> Table.read defaults [ "a"; "b" ] [ fixture "vast.h5" ])
              expectRefusal [ "limit" ] (fun () -> Table.columnNames defaults (fixture "circle.h5"))
          } ]
