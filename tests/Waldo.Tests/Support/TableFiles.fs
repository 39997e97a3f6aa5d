/// Files for the tests of tables.
module Waldo.Tests.TableFiles

open System
open System.IO
open System.IO.Compression
open System.Text
open Expecto
open Waldo
open Waldo.IO

/// A file that Tables/make-fixtures.py wrote.
let fixture (name: string) =
    Path.Combine(AppContext.BaseDirectory, "Tables", "Fixtures", name)

/// Runs a test with a function that gives paths in a folder of its own.
let inFolder (test: (string -> string) -> 'a) : 'a =
    let folder = Directory.CreateTempSubdirectory "waldo-tables"

    try
        test (fun name -> Path.Combine(folder.FullName, name))
    finally
        folder.Delete true

/// A model after it was saved and loaded.
let reload (parts: UserParts) (model: Model) : Model =
    inFolder (fun path ->
        ModelFile.save (path "model") model
        ModelFile.loadWith parts (path "model"))

/// Runs a test on a file whose name says nothing of its format.
let withBytes (bytes: byte[]) (test: string -> 'a) : 'a =
    inFolder (fun path ->
        File.WriteAllBytes(path "table", bytes)
        test (path "table"))

let withText (text: string) (test: string -> 'a) : 'a =
    withBytes (Encoding.UTF8.GetBytes text) test

let gzip (bytes: byte[]) =
    let packed = new MemoryStream()
    using (new GZipStream(packed, CompressionLevel.Fastest)) (fun writer -> writer.Write(bytes, 0, bytes.Length))
    packed.ToArray()

let defaults = TableOptions.defaults

let readText (options: TableOptions) (text: string) =
    withText text (fun path -> Table.read options [ "a" ] [ path ])

let observe (layout: Layout) (text: string) =
    withText text (fun path -> Table.readObservations defaults layout [ path ])

/// Rows as text, which compares every bit and takes NaN as equal to itself.
let shown (rows: float[] seq) =
    [ for row in rows -> row |> Seq.map string |> String.concat " " ]

let expectRows (actual: float[] seq) (expected: float list list) =
    Expect.equal (shown actual) (shown (List.map Array.ofList expected)) "rows"

let expectSame (actual: Simulations) (expected: Simulations) =
    Expect.equal actual.Layout expected.Layout "layout"
    Expect.equal actual.ParameterNames expected.ParameterNames "parameter names"
    Expect.equal (shown actual.Thetas) (shown expected.Thetas) "parameters"
    Expect.equal (shown actual.Rows) (shown expected.Rows) "data"

/// The action raises a AnyWaldoException of one line that has all these parts.
let expectRefusal (parts: string list) (action: unit -> 'a) =
    let message =
        try
            action () |> ignore
            None
        with :? AnyWaldoException as error ->
            Some error.Message

    let message = Expect.wantSome message "a refusal"
    Expect.isFalse (message.Contains '\n') "one line"

    for part in parts do
        Expect.stringContains message part "the message"

/// The simulations of clean.csv, read without Waldo's reader.
let cleanSimulations () =
    let rows =
        [| for line in File.ReadAllLines(fixture "clean.csv")[1..] ->
               [| for cell in line.Split ',' -> if cell = "" then nan else float cell |] |]

    Simulations.create
        [ "a"; "b" ]
        (Layout.columns [ "x1"; "x2"; "x3" ])
        [ for row in rows -> row[..1] ]
        [ for row in rows -> row[2..] ]
