module Waldo.Tests.Tables.MutationTests

open System
open System.IO
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

/// Changes, drops, repeats or cuts a few bytes.
let private mutate (random: Random) (original: byte[]) =
    let once (bytes: byte[]) (_: int) =
        let at = random.Next bytes.Length
        let special = "\"#,;.\t\r\n -e09()[]'\000\127"B

        match random.Next 8 with
        | _ when bytes.Length = 0 -> bytes
        | 0 -> bytes[.. at - 1]
        | 1 -> Array.removeAt at bytes
        | 2 -> Array.insertManyAt at bytes[at .. at + random.Next 40] bytes
        | 3
        | 4 -> Array.updateAt at special[random.Next special.Length] bytes
        | 5 -> Array.updateAt at (bytes[at] ^^^ (1uy <<< random.Next 8)) bytes
        | _ -> Array.updateAt at (byte (random.Next 256)) bytes

    List.fold once original [ 0 .. random.Next 3 ]

let private trials = 150

[<Tests>]
let mutations =
    let draws = defaults |> TableOptions.withDataArray "padded" |> TableOptions.withDraws

    let files =
        [ for name in
              "r.csv r-table.txt pandas-german.csv pandas-utf16.tsv savetxt-comma.txt pandas.csv.gz records.npy".Split
                  ' ' do
              name, defaults
          for name in "plain.npz packed.npz arrow.parquet plain.h5 gzip.h5 lzf.h5 latest.h5 records.h5".Split ' ' do
              name, defaults
          for name in
              "pandas-fixed.h5 pandas-table.h5 text-records.h5 packed.nc classic.nc v5.mat v7.mat v73.mat".Split ' ' do
              name, defaults |> TableOptions.withDataColumns [ "x*" ]
          "matrix.npy", TableOptions.withColumnNames [ "a"; "b"; "x"; "y"; "z" ] defaults
          "shaped.parquet", draws
          "arrow-lists.parquet", defaults
          "clean.xlsx", defaults
          "scan.nc", defaults
          "scan-classic.nc", defaults ]

    testList
        "Tables.mutations"
        [ for index, (name, options) in List.indexed files do
              test $"a damaged {name} is read or refused" {
                  let random, original = Seed.ofInt index |> Seed.random, File.ReadAllBytes(fixture name)
                  let isText = [ ".csv"; ".txt"; ".tsv" ] |> List.contains (Path.GetExtension name)

                  // Any exception but a AnyWaldoException fails the test.
                  let isRefused (path: string) =
                      File.WriteAllBytes(path, mutate random original)

                      try
                          Table.read options [ "a"; "b" ] [ path ] |> ignore
                          false
                      with :? AnyWaldoException as error ->
                          Expect.isFalse (error.Message.Contains '\n') "one line"

                          Expect.isFalse
                              (isText && not (isNull error.InnerException))
                              $"text is refused on purpose: {error}"

                          true

                  let refusals =
                      inFolder (fun path -> List.init trials (fun _ -> isRefused (path "table")) |> List.filter id)

                  Expect.isNonEmpty refusals "the damage reaches the parser"
              }

          test "a damaged LZF block is unpacked within its limit or refused" {
              let random = Seed.random (Seed.ofInt 99)
              let block = [| 2uy; 1uy; 2uy; 3uy; 0xE0uy; 2uy; 2uy; 0x20uy; 0uy |]
              let expected = Array.append (Array.init 14 (fun i -> byte (i % 3 + 1))) [| 2uy; 2uy; 2uy |]
              Expect.equal (Lzf.decompress (ReadOnlySpan block) 17) expected "the intact block"

              for _ in 1..5000 do
                  try
                      Expect.isLessThanOrEqual
                          (Lzf.decompress (ReadOnlySpan(mutate random block)) 17).Length
                          17
                          "length"
                  with :? InvalidDataException ->
                      ()
          } ]
