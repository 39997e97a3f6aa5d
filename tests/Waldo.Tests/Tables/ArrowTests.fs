/// Apache Arrow's C++ library, the one behind pyarrow, writes random tables over its options, and every value that
/// Waldo reads is compared with the one that was written.
module Waldo.Tests.Tables.ArrowTests

open System
open System.Globalization
open System.Numerics
open System.Runtime.InteropServices
open Expecto
open ParquetSharp
open ParquetSharp.Schema
open Waldo
open Waldo.IO
open Waldo.Tests
open Waldo.Tests.TableFiles

let private native =
    let failure =
        lazy
            (try
                (new WriterPropertiesBuilder()).Dispose()
                None
             with
             | :? DllNotFoundException
             | :? TypeInitializationException -> Some(AnyWaldoException "Arrow's native library does not load here."))

    NativeLibraries.needing (fun () -> failure.Value)

/// A type of column, with the encodings that Arrow has for it, and a random value as it is stored and as it is meant.
type private Kind =
    { Physical: PhysicalType
      Logical: unit -> LogicalType
      Length: int
      Encodings: Encoding list
      Draw: Random -> obj * float }

let private pick (random: Random) (items: 'a list) : 'a = items[random.Next items.Length]

/// An integer of so many bits: one of the two extremes, a small one, or any.
let private integer (bits: int) (signed: bool) (random: Random) : BigInteger =
    let least = if signed then -(1I <<< (bits - 1)) else 0I

    match random.Next 10 with
    | 0 -> least
    | 1 -> least + (1I <<< bits) - 1I
    | 2
    | 3
    | 4 -> BigInteger(random.Next 5)
    | _ ->
        least
        + BigInteger(ReadOnlySpan(Array.init 32 (fun _ -> byte (random.Next 256))), true) % (1I <<< bits)

let private ofIntegers physical (length: int) (bits: int) (signed: bool) (scale: int) logical : Kind =
    let store (value: BigInteger) =
        let bytes = value.ToByteArray(false, true)

        match physical with
        | PhysicalType.Int32 -> box (int (uint32 (value &&& BigInteger UInt32.MaxValue)))
        | PhysicalType.Int64 -> box (int64 (uint64 (value &&& BigInteger UInt64.MaxValue)))
        | _ ->
            box (Array.append (Array.create (max 0 (length - bytes.Length)) (if value < 0I then 255uy else 0uy)) bytes)

    { Physical = physical
      Logical = logical
      Length = length
      Encodings =
        match physical with
        | PhysicalType.ByteArray -> [ Encoding.DeltaLengthByteArray; Encoding.DeltaByteArray ]
        | PhysicalType.FixedLenByteArray -> [ Encoding.DeltaByteArray; Encoding.ByteStreamSplit ]
        | _ -> [ Encoding.DeltaBinaryPacked; Encoding.ByteStreamSplit ]
      Draw =
        fun random ->
            let value = integer bits signed random
            store value, Double.Parse($"{value}e-{scale}", CultureInfo.InvariantCulture) }

let private ofReals physical (length: int) logical (store: float -> obj * float) : Kind =
    { Physical = physical
      Logical = logical
      Length = length
      Encodings = [ Encoding.ByteStreamSplit ]
      Draw =
        fun random ->
            if random.Next 10 = 0 then
                store (pick random [ nan; infinity; -0.0; 1e-7; 1e-40; 1e300 ])
            else
                store (100.0 * random.NextNormal()) }

let private kinds: Kind list =
    [ for bits in [ 8; 16; 32; 64 ] do
          for signed in [ true; false ] do
              let physical = if bits = 64 then PhysicalType.Int64 else PhysicalType.Int32
              ofIntegers physical -1 bits signed 0 (fun () -> LogicalType.Int(bits, signed))
      ofIntegers PhysicalType.Int32 -1 29 true 2 (fun () -> LogicalType.Decimal(9, 2))
      ofIntegers PhysicalType.Int64 -1 59 true 6 (fun () -> LogicalType.Decimal(18, 6))
      ofIntegers PhysicalType.FixedLenByteArray 16 125 true 25 (fun () -> LogicalType.Decimal(38, 25))
      ofIntegers PhysicalType.ByteArray -1 70 true 3 (fun () -> LogicalType.Decimal(22, 3))
      ofReals PhysicalType.Double -1 LogicalType.None (fun value -> box value, value)
      ofReals PhysicalType.Float -1 LogicalType.None (fun value -> box (float32 value), float (float32 value))
      ofReals PhysicalType.FixedLenByteArray 2 LogicalType.Float16 (fun value ->
          let half: Half = Half.op_Explicit value
          box (BitConverter.GetBytes half), float half)
      { Physical = PhysicalType.Boolean
        Logical = LogicalType.None
        Length = -1
        Encodings = [ Encoding.Rle ]
        Draw = fun random -> if random.Next 4 = 0 then box true, 1.0 else box false, 0.0 } ]

let private unused: Kind list =
    [ ofIntegers PhysicalType.ByteArray -1 6 false 0 LogicalType.String
      ofIntegers PhysicalType.Int64 -1 40 false 0 (fun () -> LogicalType.Timestamp(true, TimeUnit.Micros)) ]

/// A column with its values. A row is None if it is null, and a value in it is None if that is.
type private Sample =
    {
        Name: string
        Kind: Kind
        IsOptional: bool
        /// The extents of a row's lists. A list with -1 varies in length.
        Shape: int list
        Rows: (obj * float) option[] option[]
    }

let private sample (random: Random) (rows: int) (name: string) (kind: Kind) : Sample =
    let shape = pick random [ []; []; []; [ 1 ]; [ 3 ]; [ -1 ]; [ 2; 3 ] ]
    let nulls, repeats = pick random [ 0.0; 0.0; 0.1; 0.7 ], pick random [ 0.0; 0.0; 0.95 ]
    let last = ref (kind.Draw random)

    let value (mayBeNull: bool) =
        if random.NextDouble() >= repeats then
            last.Value <- kind.Draw random

        if mayBeNull && random.NextDouble() < nulls then None else Some last.Value

    // One row is whole, or the file would not show the lists' length.
    let whole = random.Next rows

    let row (index: int) =
        if index <> whole && not shape.IsEmpty && random.NextDouble() < nulls then
            None
        else
            let count = if shape = [ -1 ] then random.Next(1, 6) else List.fold (*) 1 shape
            Some(Array.init count (fun _ -> value (index <> whole)))

    { Name = name
      Kind = kind
      IsOptional = nulls > 0.0
      Shape = shape
      Rows = Array.init rows row }

let private node (column: Sample) : Node =
    let repetition = if column.IsOptional then Repetition.Optional else Repetition.Required

    let rec nest (name: string) (depth: int) : Node =
        if depth = 0 then
            new PrimitiveNode(name, repetition, column.Kind.Logical(), column.Kind.Physical, column.Kind.Length)
        else
            let items = new GroupNode("list", Repetition.Repeated, [| nest "element" (depth - 1) |])
            new GroupNode(name, repetition, [| items :> Node |], LogicalType.List())

    nest column.Name column.Shape.Length

let private writeChunk (writer: ColumnWriter) (column: Sample) (rows: (obj * float) option[] option[]) : unit =
    let top = writer.ColumnDescriptor.MaxDefinitionLevel

    let definitions, repeats =
        Array.unzip
            [| for row in rows do
                   match row with
                   | None -> 0s, 0s
                   | Some values ->
                       for i, value in Array.indexed values do
                           (if value.IsSome then top else top - 1s),
                           (if i = 0 then 0s
                            elif column.Shape.Length = 2 && i % 3 <> 0 then 2s
                            else 1s) |]

    let stored = rows |> Array.choose id |> Array.collect (Array.choose (Option.map fst))

    let pinned =
        [| for value in stored do
               match value with
               | :? (byte[]) as bytes -> GCHandle.Alloc(bytes, GCHandleType.Pinned), bytes.Length
               | _ -> () |]

    let put (values: 'a[]) =
        (writer :?> ColumnWriter<'a>)
            .WriteBatch(definitions.Length, ReadOnlySpan definitions, ReadOnlySpan repeats, ReadOnlySpan values)

    match column.Kind.Physical with
    | PhysicalType.Boolean -> put (Array.map unbox<bool> stored)
    | PhysicalType.Int32 -> put (Array.map unbox<int> stored)
    | PhysicalType.Int64 -> put (Array.map unbox<int64> stored)
    | PhysicalType.Float -> put (Array.map unbox<float32> stored)
    | PhysicalType.Double -> put (Array.map unbox<float> stored)
    | PhysicalType.ByteArray -> put [| for handle, length in pinned -> ByteArray(handle.AddrOfPinnedObject(), length) |]
    | _ -> put [| for handle, _ in pinned -> FixedLenByteArray(handle.AddrOfPinnedObject()) |]

    for handle, _ in pinned do
        let mutable held = handle
        held.Free()

let private write (random: Random) codec version (path: string) (columns: Sample list) : unit =
    use builder = new WriterPropertiesBuilder()

    builder
        .Compression(codec: Compression)
        .DataPageVersion(version)
        .DataPagesize(pick random [ 100L; 1000L; 1L <<< 20 ])
        .WriteBatchSize(pick random [ 7L; 1024L ])
        .DictionaryPagesizeLimit(pick random [ 100L; 1L <<< 20 ])
    |> ignore

    if random.Next 2 = 0 then
        builder.EnablePageChecksum() |> ignore

    for column in columns do
        if random.Next 3 > 0 then
            let leaf = column.Name + String.replicate column.Shape.Length ".list.element"

            builder.DisableDictionary(leaf).Encoding(leaf, pick random (Encoding.Plain :: column.Kind.Encodings))
            |> ignore

    use properties = builder.Build()
    use schema = new GroupNode("schema", Repetition.Required, columns |> List.map node |> Array.ofList)
    use file = new ParquetFileWriter(path, schema, properties)
    let count, size = columns.Head.Rows.Length, pick random [ 33; 200; 10_000 ]

    for start in 0..size .. count - 1 do
        use group = file.AppendRowGroup()

        for column in columns do
            use writer = group.NextColumn()
            writeChunk writer column column.Rows[start .. start + size - 1]

    file.Close()

let private compare (path: string) (case: string) (column: Sample) : unit =
    let width = List.fold (*) 1 column.Shape |> abs

    let expected (row: (obj * float) option[] option) =
        let values =
            defaultArg row (Array.create width None) |> Array.map (Option.fold (fun _ (_, value) -> value) nan)

        // Missing draws at the end shorten a sample.
        let last = defaultArg (Array.tryFindIndexBack (Double.IsNaN >> not) values) 0

        (if column.Shape = [ -1 ] then values[..last] else values)
        |> Array.map (fun value -> if Double.IsFinite value then value else nan)

    let layout =
        match column.Shape with
        | [] -> Layout.columns [ column.Name ]
        | [ -1 ] -> Layout.draws [ "x" ]
        | shape -> Layout.image shape

    let options =
        if column.Shape.IsEmpty then
            defaults
        else
            TableOptions.withDataArray column.Name defaults

    let actual = Table.readObservations options layout [ path ]
    Expect.equal (shown actual) (shown (Array.map expected column.Rows)) $"{case}, column {column.Name}"

let private codecs =
    [ Compression.Uncompressed
      Compression.Snappy
      Compression.Gzip
      Compression.Brotli
      Compression.Zstd
      Compression.Lz4
      Compression.Lz4Hadoop ]

let private cases =
    List.allPairs codecs [ ParquetDataPageVersion.V1; ParquetDataPageVersion.V2 ]
    |> List.allPairs [ 1..10 ]

[<Tests>]
let arrow =
    testList
        "Tables.Arrow"
        [ for seed, (repeat, (codec, version)) in List.indexed cases do
              native
                  $"random table {repeat} with {codec} in {version} pages has the values that were written"
                  (fun () ->
                      let random = Seed.random (Seed.ofInt seed)
                      let rows = pick random [ 1; 9; 129; 300; 700 ]
                      let numeric = List.init 5 (fun i -> sample random rows $"c{i}" (pick random kinds))

                      let others =
                          List.init (random.Next 3) (fun i -> sample random rows $"other{i}" (pick random unused))

                      inFolder (fun path ->
                          write random codec version (path "table") (List.randomShuffleWith random (numeric @ others))
                          List.iter (compare (path "table") $"seed {seed}") numeric))

          // With so small a page, Arrow writes an empty one first. It then reads the column as having no values at all.
          native "a column that Arrow gives short is refused" (fun () ->
              inFolder (fun path ->
                  use builder = new WriterPropertiesBuilder()
                  builder.DisableDictionary().Encoding(Encoding.DeltaByteArray) |> ignore
                  use properties = builder.DataPageVersion(ParquetDataPageVersion.V2).DataPagesize(64L).Build()

                  let kind =
                      ofIntegers PhysicalType.FixedLenByteArray 16 9 true 0 (fun () -> LogicalType.Decimal(38, 0))

                  let rows = [| Some [| Some(kind.Draw(Random 1)) |] |]

                  let column =
                      { Name = "x"
                        Kind = kind
                        IsOptional = true
                        Shape = []
                        Rows = rows }

                  use schema = new GroupNode("schema", Repetition.Required, [| node column |])
                  use file = new ParquetFileWriter(path "table", schema, properties)
                  writeChunk (file.AppendRowGroup().NextColumn()) column rows
                  file.Close()

                  expectRefusal [ "'x'"; "fewer values" ] (fun () ->
                      Table.readObservations defaults (Layout.columns [ "x" ]) [ path "table" ])))

          native "Arrow reads what Waldo writes" (fun () ->
              let flags, texts = Array.init 21 (fun i -> i % 3 = 0), Array.init 21 (fun i -> String('Ω', i))
              let numbers, integers = Array.init 21 (fun i -> 0.1 * float i), Array.init 21 (fun i -> -(3L <<< 3 * i))

              let batch (first: int) (last: int) =
                  [| Column.booleans "flag" flags[first..last]
                     Column.text "text" texts[first..last]
                     Column.integers "integer" integers[first..last]
                     for i in 1..20 do
                         Column.numbers $"x{i}" numbers[first..last] |]

              inFolder (fun path ->
                  Table.write (path "table.parquet") [ batch 0 4; batch 5 20 ]
                  use properties = ReaderProperties.GetDefaultReaderProperties()
                  properties.EnablePageChecksumVerification()
                  use file = new ParquetFileReader(path "table.parquet", properties)
                  use group = file.RowGroup 0

                  let expectColumn (index: int) (name: string) (expected: 'a[]) =
                      use column = group.Column index
                      use reader = column.LogicalReader<'a>()
                      Expect.equal (column.ColumnDescriptor.Name, reader.ReadAll 21) (name, expected) name

                  Expect.equal (file.FileMetaData.NumRows, file.FileMetaData.NumColumns) (21L, 23) "the size"
                  expectColumn 0 "flag" flags
                  expectColumn 1 "text" texts
                  expectColumn 2 "integer" integers
                  expectColumn 22 "x20" numbers)) ]
