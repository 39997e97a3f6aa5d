module Waldo.Tests.External.RoundsTests

open System
open System.IO
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.TestProgram
open Waldo.TestProgram.Scripted
open Waldo.Tests
open Waldo.Tests.TableFiles

/// Three seeds serve all rows, as they do for common random numbers.
let private seedOf (row: int) = Seed.split (row % 3) (Seed.ofInt 1)

let private ask (thetas: float[] list) (session: SimulatorSession) =
    session.Simulator.Round.Value Control.silent (Array.ofList thetas) (Array.init thetas.Length seedOf)

let private points (acts: Act list) =
    [ for row, act in List.indexed acts -> [| thetaOf row; float (int act) |] ]

let private answer (row: int) : Result<float[], string> =
    Ok [| thetaOf row; float (Protocol.seedNumber (seedOf row)) |]

let private data (result: Result<float[], string>) = Result.defaultWith failtest result

let private noisy (random: Random) (theta: float[]) = [| theta[0] + random.NextNormal() |]
let private line = [ for row in 0..9 -> [| float row |] ]
let private expected = [| for row in 0..9 -> Ok(noisy (Seed.random (seedOf row)) line[row]) |]

let private programs =
    [ for name, command in [ "lines", Scripted.command "no trap"; "batches", Batched.command 4 "no trap" ] do
          test $"a program that speaks {name} serves round after round, until the session is disposed" {
              let session = command |> ExternalCommand.withWorkers 1 |> Rounds.ofCommand |> Rounds.start

              let processId () =
                  int (data (Array.exactlyOne (ask (points [ Act.TellProcess ]) session))).[1]

              let copy =
                  using session (fun _ ->
                      let acts = List.replicate 300 Act.Answer |> List.updateAt 5 Act.Refuse

                      Expect.equal
                          (ask (points acts) session)
                          (Array.init 300 answer |> Array.updateAt 5 (Error "no convergence"))
                          "rows"

                      let copy = processId ()
                      Expect.equal (processId ()) copy "the copy that serves the next round"
                      Expect.isTrue (Traps.isRunning copy) "between rounds"
                      copy)

              Expect.isFalse (Traps.isRunning copy) "afterwards"
              expectRefusal [ "disposed" ] processId
          }

      test "a session's simulator gives the rows of a run, and keeps the failure limit" {
          let space = Space.box [ "theta", 0.0, 100.0; "act", 0.0, 20.0 ]
          let acts = List.replicate 30 Act.Answer |> List.updateAt 3 Act.Refuse
          let command = Scripted.command "no trap" |> ExternalCommand.withLayout (Layout.columns [ "u"; "v" ])
          use session = Rounds.start (Rounds.ofCommand command)
          let whole = (SimulationRun.inMemory (run acts command)).Simulations
          expectSame (Simulator.runAt (Seed.ofInt 5) space (points acts) session.Simulator) whole

          let again =
              SimulationRun.ofSimulator "session" (Seed.ofInt 5) (Design.at space (points acts)) session.Simulator

          expectSame (SimulationRun.inMemory again).Simulations whole

          expectRefusal [ "limit of 5%"; "act = 1"; "no convergence" ] (fun () ->
              Simulator.runAt (Seed.ofInt 5) space (points [ Act.Refuse ]) session.Simulator)
      } ]

let private folders =
    [ test "a query started again computes only the shards that its rounds lack" {
          inFolder (fun path ->
              let calls = ref 0

              let query (rounds: float[] list list) =
                  let counting =
                      Simulator.batched 4 (fun random thetas ->
                          Interlocked.Add(&calls.contents, thetas.Length) |> ignore
                          Array.map (noisy random) thetas)

                  use session =
                      Rounds.ofSimulator "toy" counting
                      |> Rounds.withFolder (path "run")
                      |> Rounds.withShardRows 3
                      |> Rounds.start

                  calls.Value <- 0
                  let results = [ for thetas in rounds -> ask thetas session ]
                  results, calls.Value, session.Warnings |> List.map _.Code

              Expect.equal (query [ line ]) ([ expected ], 10, []) "the first round"
              let round = Array.exactlyOne (Directory.GetDirectories(path "run"))
              File.Delete(Path.Combine(round, "shard-000003.bin"))
              File.WriteAllText(Path.Combine(round, "shard-000001.bin"), "cut")

              Expect.equal
                  (query [ line; line[..4] ])
                  ([ expected; expected[..4] ], 1 + 3 + 5, [ "damaged-shard" ])
                  "resumed"

              Expect.equal (query [ line; line[..4] ]) ([ expected; expected[..4] ], 0, []) "repeated"

              use other =
                  Rounds.ofSimulator "other" (Simulator.create noisy)
                  |> Rounds.withFolder (path "run")
                  |> Rounds.start

              expectRefusal [ "simulator is toy" ] (fun () -> ask line other))
      }

      test "a task reads from the round's folder all that it needs" {
          inFolder (fun path ->
              for layout in
                  [ None
                    Some(Layout.columns [ "a,b"; "c" ])
                    Some(Layout.draws [ "x" ])
                    Some(Layout.image [ 2; 3 ])
                    Some(Layout.sparseImage [ 4 ]) ] do
                  RoundPoints.write
                      (path "")
                      { Thetas = Array.ofList line
                        Seeds = Array.init 10 seedOf
                        Layout = layout
                        ShardRows = Some 3 }

                  let found = RoundPoints.read (path "")

                  Expect.equal
                      (List.ofArray found.Thetas, found.Seeds, found.Layout, found.ShardRows)
                      (line, Array.init 10 seedOf, layout, Some 3)
                      "points"

              expectRefusal [ "points.bin"; "missing" ] (fun () ->
                  Rounds.computeOne (path "absent") 0 (Rounds.ofSimulator "toy" (Simulator.create noisy))))
      }

      test "settings that cannot work are refused" {
          let rounds = Rounds.ofCommand (Scripted.command "no trap")

          expectRefusal [ "need a folder" ] (fun () ->
              rounds |> Rounds.withSlurm (Slurm.create [ "waldo" ]) |> Rounds.start)

          expectRefusal [ "needs a name" ] (fun () -> Rounds.withFolder " " rounds)

          expectRefusal [ "no shards" ] (fun () ->
              Rounds.ofFiles "a" [ "mu" ] (Layout.columns [ "x" ]) |> Rounds.withFolder "b")
      } ]

/// Asks for a round by files, and gives the test the file to fill, the lines of the points and a way to ask again.
let private byFiles
    (parameter: string)
    (layout: Layout)
    (test: string -> string list -> (unit -> Result<float[], string>[]) -> unit)
    =
    inFolder (fun path ->
        use session = Rounds.start (Rounds.ofFiles (path "rounds") [ parameter ] layout)

        let again () =
            ask [ for row in 0..2 -> [| thetaOf row |] ] session

        let awaited =
            try
                again () |> ignore
                None
            with :? AnyWaldoException as error ->
                Rounds.awaitedFile error |> Option.filter error.Message.Contains

        let file = Expect.wantSome awaited "the file to fill"
        test file (List.ofArray (File.ReadAllLines(Path.Combine(Path.GetDirectoryName file, "points.csv")))) again)

let private beside (lines: string list) (cells: string list) =
    List.map2 (fun line cell -> $"{line},{cell}") lines cells

let private files =
    [ test "the points carry the protocol's seeds, and rows come back in any order and in several files" {
          byFiles "mu" (Layout.columns [ "x"; "y" ]) (fun file points again ->
              let seed row = Protocol.seedText (seedOf row)

              Expect.equal
                  points
                  [ "row,seed,mu"; $"1,{seed 0},0"; $"2,{seed 1},{thetaOf 1}"; $"3,{seed 2},{thetaOf 2}" ]
                  "points"

              let rows = beside points [ "y,x"; "1,2"; "NaN,NaN"; "5,6" ]
              File.WriteAllLines(file, [ rows[0]; rows[3].Replace(string (thetaOf 2), "0.6666667"); rows[1] ])
              expectRefusal [ "lacks 1 of the 3"; "point 2" ] again
              File.WriteAllLines(file.Replace(".csv", "-2.csv"), [ rows[0]; rows[2] ])
              expectRows (Array.map data (again ())) [ [ 2.0; 1.0 ]; [ nan; nan ]; [ 6.0; 5.0 ] ])
      }

      test "samples come back, and a parameter may be called seed" {
          byFiles "Seed" (Layout.draws [ "x" ]) (fun file points again ->
              Expect.equal points.Head "row,waldo_seed,Seed" "header"
              File.WriteAllLines(file, beside points [ "x1,x2"; "1,2"; "3,"; "5,6" ])
              expectRows (Array.map data (again ())) [ [ 1.0; 2.0 ]; [ 3.0 ]; [ 5.0; 6.0 ] ])
      }

      test "rows that are not those of the points are refused" {
          byFiles "mu" (Layout.columns [ "x" ]) (fun file points again ->
              let rows = beside points [ "x"; "1"; "2"; "3" ]

              for lines, parts in
                  [ List.updateAt 2 (rows[2].Replace(string (thetaOf 1), "0.33")) rows, [ "row 2"; "'mu' is 0.33" ]
                    List.updateAt 1 "1,7,0,1" rows, [ "row 1"; "'seed' is 7" ]
                    List.updateAt 1 ("0" + rows[1].Substring 1) rows, [ "'row' is 0"; "1 to 3" ]
                    rows @ [ rows[1] ], [ "point 1 is there twice" ]
                    points, [ "'x'" ] ] do
                  File.WriteAllLines(file, lines)
                  expectRefusal ("simulated.csv" :: parts) again

              Expect.isNone (Rounds.awaitedFile (AnyWaldoException("another", IOException()))) "another error")
      } ]

[<Tests>]
let tests = testList "External.Rounds" (programs @ folders @ files)
