/// The files of make-array-fixtures.py. The build's `writers` target tests the same formats on random tables.
module Waldo.Tests.Tables.ArrayTests

open System.IO
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private choosing (names: string list) =
    TableOptions.withDataColumns names defaults

let private read (options: TableOptions) (file: string) =
    Table.read options [ "a"; "b" ] [ fixture file ]

let private column (file: string) (name: string) =
    (Table.read (choosing [ name ]) [ "a" ] [ fixture file ]).Simulations.Rows

let private observe (names: string list) (file: string) =
    Table.readObservations defaults (Layout.columns names) [ fixture file ]

/// Rows that count up from 0.
let private counting (rows: int) (width: int) =
    List.chunkBySize width (List.init (rows * width) float)

let private codes (contents: TableContents) = contents.Warnings |> List.map _.Code

[<Tests>]
let hdf5 =
    testList
        "Tables.hdf5"
        [ test "checksums without compression leave the values as they are" {
              expectRows (observe [ for i in 1..6 -> $"x{i}" ] "checksums.h5") (counting 2000 6)
          }

          test "a changed value is found by its checksum" {
              let bytes = File.ReadAllBytes(fixture "checksums.h5")
              bytes[bytes.Length - 100] <- bytes[bytes.Length - 100] ^^^ 1uy

              withBytes bytes (fun path ->
                  expectRefusal [ "'x'"; "checksum" ] (fun () ->
                      Table.readObservations defaults (Layout.columns [ for i in 1..6 -> $"x{i}" ]) [ path ]))
          }

          for name in [ "szip"; "offsets"; "growing"; "boundless"; "long"; "zstandard" ] do
              test $"the dataset '{name}' is read beside others that cannot be" {
                  expectRows (column "filters.h5" name) (counting 40 3)
              }

          test "what is not read is refused by name, where it is needed" {
              expectRefusal [ "'unknown'"; "filter 32013" ] (fun () -> column "filters.h5" "unknown")
              expectRefusal [ "'outside'"; "other files" ] (fun () -> column "filters.h5" "outside")
              expectRefusal [ "'virtual'"; "other files" ] (fun () -> column "filters.h5" "virtual")
              expectRefusal [ "'runs'"; "bzip2" ] (fun () -> read defaults "pandas-bzip2.h5")
          }

          test "numbers that cannot be decoded are not left out as text is" {
              let others = TableOptions.withExcluded [ "outside"; "virtual" ] defaults
              expectRefusal [ "'unknown'"; "exclude it" ] (fun () -> Table.read others [ "a" ] [ fixture "filters.h5" ])
          }

          test "packed rows that cannot fit are refused long before the damaged last chunk" {
              let file, small = [ fixture "packed-draws.h5" ], { defaults with MemoryLimit = Some(30L <<< 20) }
              expectRefusal [ "30 MB of memory" ] (fun () -> Table.read small [ "a" ] file)
              expectRefusal [ "30 MB of memory" ] (fun () -> Table.read (TableOptions.withDraws small) [ "a" ] file)
              expectRefusal [ "30 MB of memory" ] (fun () -> Table.readObservations small (Layout.draws [ "x" ]) file)
              expectRefusal [ "'x'"; "damaged" ] (fun () -> Table.read defaults [ "a" ] file)
          }

          test "text in records does not keep their numbers from being read" {
              let contents = read defaults "text-records.h5"
              expectSame contents.Simulations (cleanSimulations ())
              Expect.equal (contents.Ignored |> List.map _.Name) [ "events/note"; "events/story" ] "ignored"
          }

          test "an attribute names a matrix's columns, which are then never taken by position" {
              expectRows (observe [ "on"; "off" ] "attributes.h5") [ [ 2; 1 ]; [ 4; 3 ] ]

              expectRefusal [ "are 'off', 'on', not 'near', 'far'" ] (fun () ->
                  Table.readObservations
                      (TableOptions.withDataArray "counts" defaults)
                      (Layout.columns [ "near"; "far" ])
                      [ fixture "attributes.h5" ])
          }

          test "netCDF's attributes in a plain file are applied with a warning, or refused" {
              let contents = Table.read (choosing [ "scaled" ]) [ "a" ] [ fixture "attributes.h5" ]
              expectRows contents.Simulations.Rows [ [ 0.5 ]; [ 1.0 ] ]
              Expect.equal (codes contents) [ "scaled-array" ] "warnings"
              expectRefusal [ "'worded'"; "missing_value" ] (fun () -> column "attributes.h5" "worded")
          } ]

[<Tests>]
let conventions =
    testList
        "Tables.conventions"
        [ for file in [ "pandas-fixed.h5"; "pandas-table.h5" ] do
              test $"{file} is read by name, in the frame's order" {
                  let contents = read defaults file
                  expectSame contents.Simulations (cleanSimulations ())
                  Expect.equal (contents.Ignored |> List.map _.Name) [ "runs/label"; "runs/when" ] "ignored"

                  Expect.equal
                      (observe [ "x3"; "x1" ] file).[0]
                      ((cleanSimulations ()).Rows[0] |> Numeric.pick [| 2; 0 |])
                      "by name"

                  expectRefusal [ "when"; "times" ] (fun () -> column file "when")
              }

          for file in [ "packed.nc"; "classic.nc" ] do
              test $"{file} is unpacked, and its parameters are found by their labels" {
                  let contents = read (choosing [ "x" ]) file
                  expectSame contents.Simulations (cleanSimulations ())
                  Expect.isEmpty contents.Warnings "nothing is assumed"
                  expectRows (column file "gaps") ([ [ 1.0 ] ] @ List.replicate 10 [ nan ] @ [ [ 2.0 ] ])
                  expectRefusal [ "'b', 'a'" ] (fun () -> Table.read defaults [ "mu"; "nu" ] [ fixture file ])
              }

          for file in [ "v5.mat"; "v7.mat"; "v73.mat" ] do
              test $"{file} is read as MATLAB shows it" {
                  expectSame (read (choosing [ "x" ]) file).Simulations (cleanSimulations ())
                  expectRows (column file "square") (counting 12 12)
                  let draws = (read (TableOptions.withDraws (choosing [ "cube" ])) file).Simulations
                  Expect.equal draws.Layout (Layout.draws [ "cube1"; "cube2" ]) "layout"
                  expectRows draws.Rows (counting 12 6)
                  expectRefusal [ "'wave'"; "complex" ] (fun () -> column file "wave")
                  expectRefusal [ "'note'"; "text" ] (fun () -> column file "note")
              }

          test "a damaged count in a netCDF header is refused before memory is set aside for it" {
              let bytes = File.ReadAllBytes(fixture "classic.nc") |> Array.updateAt 12 0x7Fuy

              withBytes bytes (fun path ->
                  expectRefusal [ "longer than the file" ] (fun () -> Table.columnNames defaults path))
          }

          test "a file's only matrix can be given column names" {
              let options = TableOptions.withColumnNames [ "a"; "b"; "x1"; "x2"; "x3" ] defaults
              expectSame (read options "matrix.mat").Simulations (cleanSimulations ())
          }

          test "the lists in a pickle are read, and its calls are not made" {
              let value =
                  Pickle.read
                      "(dp0\nVcall\np1\ncos\nsystem\np2\n(Vexit\np3\ntp4\nRp5\n(dp9\nbsVnames\np6\n(lp7\nV\\u03a9\np8\nag1\nas."B

              Expect.equal (Pickle.tryTexts (Pickle.find "names" value)) (Some [| "Ω"; "call" |]) "names"
              Expect.isTrue (Pickle.find "call" value :? Razorvine.Pickle.IObjectConstructor) "a stand-in for the call"
              let named = Table.read defaults [ "a" ] [ fixture "zoned.h5" ]
              Expect.equal named.DataColumns [ "Länge Ω 𝜇" ] "a name beside a time zone"
          } ]

[<Tests>]
let numPy =
    testList
        "Tables.numpy"
        [ test "axes of length 1 are passed over" {
              let clean = cleanSimulations ()
              expectSame (read defaults "extra-axes.npz").Simulations clean
              let single = (Table.read defaults [ "a" ] [ fixture "one-parameter.npz" ]).Simulations
              expectRows single.Thetas [ for theta in clean.Thetas -> [ theta[0] ] ]
              Expect.equal (shown single.Rows) (shown clean.Rows) "rows"

              for names in [ [ "x1"; "x2"; "x3" ]; [ "u"; "v"; "w" ] ] do
                  Expect.equal (shown (observe names "one-observation.npy")) (shown clean.Rows[..0]) "one observation"
          }

          test "an axis of length 1 that counts draws is kept" {
              let draws = (read (TableOptions.withDraws defaults) "extra-axes.npz").Simulations
              Expect.equal draws.Layout (Layout.draws [ "x1"; "x2"; "x3" ]) "one draw of three values"
          }

          test "long doubles are read in either format, whatever their padding, unless they could be both" {
              for name in [ "x86"; "ieee" ] do
                  expectRows (column "long-doubles.npz" name) [ [ -1.5 ]; [ 0.0 ]; [ 1.0 / 3.0 ] ]

              expectRefusal [ "'either'"; "float64" ] (fun () -> column "long-doubles.npz" "either")
          } ]
