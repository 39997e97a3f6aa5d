module Waldo.Tests.External.ShardsTests

open System
open System.Diagnostics
open System.IO
open Expecto
open Waldo
open Waldo.IO
open Waldo.TestProgram
open Waldo.Tests
open Waldo.Tests.TableFiles

let private seed = Seed.ofInt 9
let private space = Space.box [ "a", 0.0, 1.0 ]
let private prior = Prior.ofSpace space

let private draw (random: Random) (theta: float[]) =
    match random.Next 100 with
    | 0 -> failwith "unlucky"
    | 1 -> [| nan; 0.0 |]
    | _ -> [| theta[0] + random.NextNormal(); random.NextDouble() |]

let private plain = Simulator.create draw

let private runOf (rows: int) (simulator: Simulator) =
    SimulationRun.ofSimulator "toy" seed (Design.sample rows space prior) simulator

let private small = runOf 100 plain |> SimulationRun.withShardRows 10

let private shardFile (folder: string) (index: int) =
    Path.Combine(folder, $"shard-{index:D6}.bin")

[<Tests>]
let tests =
    testList
        "External.Shards"
        [ for name, simulator in
              [ "single rows", plain
                "batches", Simulator.batched 7 (fun random -> Array.map (draw random))
                "samples of varying size", Simulator.iidBetween 1 4 draw ] do
              test $"shards of any size give the rows of Simulator.run, for {name}" {
                  let lenient = Simulator.withFailureLimit 0.3 simulator
                  let expected = Simulator.run seed 500 space prior lenient
                  expectSame (SimulationRun.inMemory (runOf 500 lenient)).Simulations expected

                  for rows in [ 33; 499; Int32.MaxValue ] do
                      inFolder (fun path ->
                          let run = runOf 500 lenient |> SimulationRun.withShardRows rows
                          let written, read = Shards.complete (path "run") run, Shards.merge (path "run") run
                          expectSame written.Simulations expected
                          expectSame read.Simulations expected

                          let failed =
                              [ 0..499 ] |> List.filter (fun row -> not (Numeric.allFinite expected.Rows[row]))

                          Expect.isNonEmpty failed "some rows fail"
                          Expect.equal (read.Failures |> List.map _.Row) failed "failures")
              }

          test "a list of parameters gives the rows of Simulator.runAt" {
              let thetas = [ for i in 0..99 -> [| float i / 99.0 |] ]
              let run = SimulationRun.ofSimulator "toy" seed (Design.at space thetas) plain
              expectSame (SimulationRun.inMemory run).Simulations (Simulator.runAt seed space thetas plain)
          }

          test "a second call computes only what is missing or damaged" {
              inFolder (fun path ->
                  let folder, calls = path "run", ref 0

                  let counting =
                      Simulator.create (fun random theta ->
                          Threading.Interlocked.Increment &calls.contents |> ignore
                          draw random theta)

                  let first = Shards.complete folder small
                  File.Delete(shardFile folder 1)
                  File.WriteAllBytes(shardFile folder 4, File.ReadAllBytes(shardFile folder 4)[..200])
                  File.WriteAllBytes(shardFile folder 5, [||])
                  let bytes = File.ReadAllBytes(shardFile folder 7)
                  File.WriteAllBytes(shardFile folder 7, Array.updateAt 300 (bytes[300] ^^^ 1uy) bytes)
                  Expect.equal (Shards.missing folder small) [ 1; 4; 5; 7 ] "missing"
                  expectRefusal [ "lacks 4 of its 10" ] (fun () -> Shards.merge folder small)

                  let second = runOf 100 counting |> SimulationRun.withShardRows 10 |> Shards.complete folder
                  expectSame second.Simulations first.Simulations
                  Expect.equal (calls.Value, second.ReusedRows) (40, 60) "rows computed and reused"
                  Expect.hasCountOf second.Warnings 3u (fun warning -> warning.Code = "damaged-shard") "warnings")
          }

          test "single shards in any order make the whole run" {
              inFolder (fun path ->
                  Array.Parallel.iter (fun index -> Shards.computeOne (path "run") index small) [| 9..-1..0 |]
                  expectSame (Shards.merge (path "run") small).Simulations (Simulator.run seed 100 space prior plain)
                  expectRefusal [ "0 to 9" ] (fun () -> Shards.computeOne (path "run") 10 small))
          }

          test "a run killed midway and resumed gives the rows of an uninterrupted one" {
              inFolder (fun path ->
                  let folder, trap = path "run", path "trap"
                  let run = Scripted.interruptible trap
                  let command = Scripted.self [ "complete"; folder; trap ]
                  let victim, _, _ = Traps.catching trap (fun () -> Process.Start(command.Head, command.Tail))

                  try
                      Traps.waitUntil "a shard is written" (fun () -> File.Exists(shardFile folder 0))
                  finally
                      victim.Kill true
                      victim.WaitForExit()

                  Expect.contains (Shards.missing folder run) 3 "the interrupted shard"
                  let resumed = Shards.complete folder run
                  Expect.isGreaterThan resumed.ReusedRows 0 "reused rows"
                  expectSame resumed.Simulations (SimulationRun.inMemory run).Simulations)
          }

          test "a folder refuses other settings, and names the one that differs" {
              inFolder (fun path ->
                  Shards.computeOne (path "run") 0 small
                  let design = Design.sample 100 space prior

                  for setting, run in
                      [ "seed is 9, not 1", SimulationRun.ofSimulator "toy" (Seed.ofInt 1) design plain
                        "simulator is toy", SimulationRun.ofSimulator "other" seed design plain
                        "rows is 100, not 101", runOf 101 plain
                        "layout", runOf 100 (Simulator.withLayout (Layout.columns [ "u"; "v" ]) plain)
                        "prior",
                        SimulationRun.ofSimulator "toy" seed (Design.sample 100 space (Prior.uniform 0.0 0.9)) plain ] do
                      expectRefusal [ "run.json"; setting ] (fun () ->
                          run |> SimulationRun.withShardRows 10 |> Shards.complete (path "run"))

                  expectRefusal [ "in a shard is 10, not 1" ] (fun () ->
                      Shards.complete (path "run") (runOf 100 plain)))
          }

          test "a folder refuses an edited script" {
              inFolder (fun path ->
                  let openWith (code: string) =
                      File.WriteAllText(path "model.py", code)

                      Scripted.run [ Scripted.Act.Answer ] (ExternalCommand.create [ "python3"; path "model.py" ])
                      |> Shards.missing (path "run")

                  Expect.equal (openWith "a = 1") [ 0 ] "a new run"
                  expectRefusal [ "code hash" ] (fun () -> openWith "a = 2"))
          }

          test "a misplaced shard and a broken manifest are refused" {
              inFolder (fun path ->
                  let folder = path "run"
                  Shards.computeOne folder 0 small
                  File.Copy(shardFile folder 0, shardFile folder 1)
                  expectRefusal [ "shard-000001.bin"; "another run" ] (fun () -> Shards.complete folder small)

                  for text in [ ""; "null"; "[1]"; "{}"; "{\"format\": 1}" ] do
                      File.WriteAllText(Path.Combine(folder, "run.json"), text)
                      expectRefusal [ "not the manifest" ] (fun () -> Shards.complete folder small))
          }

          test "a mutated shard is found missing, and a mutated manifest is refused or means the same" {
              inFolder (fun path ->
                  let folder, random = path "run", Seed.random seed
                  Shards.computeOne folder 0 small

                  let mutations (file: string) (check: unit -> unit) =
                      let original = File.ReadAllBytes file

                      for _ in 1..200 do
                          let at = random.Next original.Length
                          let flipped = Array.updateAt at (original[at] ^^^ byte (random.Next(1, 256))) original
                          File.WriteAllBytes(file, (if random.Next 4 = 0 then Array.take at original else flipped))
                          check ()

                      File.WriteAllBytes(file, original)

                  mutations (shardFile folder 0) (fun () -> Expect.contains (Shards.missing folder small) 0 "missing")

                  mutations (Path.Combine(folder, "run.json")) (fun () ->
                      try
                          Expect.equal (Shards.missing folder small) [ 1..9 ] "missing"
                      with :? AnyWaldoException as error ->
                          Expect.stringContains error.Message "run.json" "the message"))
          }

          test "the failure limit is a share of the whole run, and can be raised to keep the rows" {
              inFolder (fun path ->
                  let failing =
                      Simulator.create (fun _ theta -> if theta[0] < 0.1 then failwith "too small" else theta)

                  let design = Design.at space [ for i in 0..19 -> [| float i / 20.0 |] ]

                  let run simulator =
                      SimulationRun.ofSimulator "toy" seed design simulator

                  for index in 0..19 do
                      Shards.computeOne (path "run") index (run failing)

                  expectRefusal [ "2 of 20"; "too small" ] (fun () -> Shards.merge (path "run") (run failing))

                  Expect.hasLength
                      (Shards.merge (path "run") (run (Simulator.withFailureLimit 0.1 failing))).Failures
                      2
                      "kept")
          }

          test "a cancelled run draws no more parameters" {
              use source = new Threading.CancellationTokenSource()
              let draws = ref 0

              let counting =
                  Prior.custom 1 (fun random ->
                      Threading.Interlocked.Increment &draws.contents |> ignore
                      [| random.NextDouble() |])

              let run = SimulationRun.ofSimulator "toy" seed (Design.sample 100 space counting) plain
              source.Cancel()

              Expect.throwsT<OperationCanceledException>
                  (fun () -> run |> SimulationRun.withCancellation source.Token |> SimulationRun.inMemory |> ignore)
                  "cancelled"

              Expect.equal draws.Value 0 "draws"
          }

          test "progress rises to 1" {
              let fractions = ResizeArray()

              small
              |> SimulationRun.withProgress (fun progress -> fractions.Add progress.Fraction)
              |> SimulationRun.inMemory
              |> ignore

              Expect.isAscending fractions "order"
              Expect.equal (Seq.last fractions) 1.0 "end"
          } ]
