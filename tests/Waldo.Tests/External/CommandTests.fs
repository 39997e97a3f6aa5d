module Waldo.Tests.External.CommandTests

open System
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.TestProgram
open Waldo.TestProgram.Scripted
open Waldo.Tests
open Waldo.Tests.TableFiles

let private lenient = command "no trap" |> ExternalCommand.withFailureLimit 0.9

let private simulate (acts: Act list) (command: ExternalCommand) =
    SimulationRun.inMemory (run acts command)

let private failures (result: RunResult) =
    [ for failure in result.Failures -> failure.Row, failure.Kind ]

/// Every row but the failed ones holds its own parameter and its own seed, to the last bit.
let private expectAnswers (failed: int list) (result: RunResult) =
    let expected row =
        if List.contains row failed then
            [ nan; nan ]
        else
            [ thetaOf row; float ((Simulator.noiseSeed (Seed.ofInt 5) row).Bits >>> 11) ]

    expectRows result.Simulations.Rows (List.init result.Simulations.Count expected)

[<Tests>]
let tests =
    testList
        "External.Command"
        [ for workers in [ 1; 4 ] do
              test $"rows depend on the seed and the row alone, with {workers} workers" {
                  let layout = Layout.columns [ "echo"; "seed" ]
                  let named = lenient |> ExternalCommand.withWorkers workers |> ExternalCommand.withLayout layout
                  let result = simulate (List.replicate 200 Act.Answer) named
                  expectAnswers [] result
                  Expect.equal result.Simulations.Layout layout "layout"
                  Expect.isEmpty result.Warnings "warnings"
              }

          test "failures of each kind become NaN rows, are counted, and spare the other rows" {
              let acts = [ Act.Crash; Act.Answer; Act.Refuse; Act.NotANumber; Act.DieMidLine; Act.Answer ]
              let result = simulate acts lenient
              expectAnswers [ 0; 2; 3; 4 ] result
              Expect.equal (failures result) [ 0, "crash"; 2, "error"; 3, "not-finite"; 4, "crash" ] "failures"
              Expect.stringContains result.Failures[0].Message "status 7" "exit status"
              Expect.stringContains result.Failures[0].Message "out of bounds" "last words"
              Expect.equal result.Failures[1].Message "no convergence" "reason"

              Expect.stringContains
                  (List.exactlyOne result.Warnings).Message
                  "crash: 2, error: 1, not-finite: 1"
                  "counts"
          }

          test "a row that hangs times out, and the next is served" {
              let impatient =
                  lenient |> ExternalCommand.withWorkers 1 |> ExternalCommand.withTimeout (TimeSpan.FromSeconds 8.0)

              let result = simulate [ Act.Hang; Act.Answer ] impatient
              expectAnswers [ 0 ] result
              Expect.equal (failures result) [ 0, "timeout" ] "failures"
          }

          test "a program may end after each row" {
              expectAnswers [] (simulate (List.replicate 4 Act.AnswerAndEnd) lenient)
          }

          test "rows that fail among lines sent ahead spare the others" {
              let acts =
                  List.replicate 3000 Act.Answer |> List.updateAt 1500 Act.Refuse |> List.updateAt 2000 Act.Crash

              let result = simulate acts (ExternalCommand.withWorkers 1 lenient)
              expectAnswers [ 1500; 2000 ] result
              Expect.equal (failures result) [ 1500, "error"; 2000, "crash" ] "failures"
          }

          test "a program that loses the lines sent ahead is served one at a time" {
              ExternalCommand.create (self [ "forget" ])
              |> ExternalCommand.withWorkers 1
              |> simulate (List.replicate 500 Act.Answer)
              |> expectAnswers []
          }

          test "a crash that does not repeat costs no row, and arguments never meet a shell" {
              inFolder (fun path ->
                  let trap = path "it's $HOME; `a` & (b) %PATH%"

                  let result, _, _ =
                      Traps.catching trap (fun () -> simulate [ Act.CrashOnce; Act.Answer ] (command trap))

                  expectAnswers [] result)
          }

          test "cancelling ends a simulator in the middle of a row" {
              inFolder (fun path ->
                  use source = new CancellationTokenSource()

                  let hanging =
                      run [ Act.HangOnce ] (command (path "trap")) |> SimulationRun.withCancellation source.Token

                  let running, child, _ =
                      Traps.catching (path "trap") (fun () ->
                          Traps.inBackground (fun () -> SimulationRun.inMemory hanging))

                  Expect.isTrue (Traps.isRunning child) "before"
                  source.Cancel()
                  Traps.expectCancelled running
                  Expect.isFalse (Traps.isRunning child) "after")
          }

          test "too many failures stop the run, with the parameters and the reason" {
              expectRefusal [ "limit of 5%"; "row 2"; "theta = 0.3333"; "no convergence" ] (fun () ->
                  simulate [ Act.Answer; Act.Refuse ] (command "no trap"))
          }

          for act, parts in
              [ Act.Garble, [ "'[1.0,'"; "where a number belongs" ]; Act.AddColumn, [ "row 2"; "has 3 values" ] ] do
              test $"the breach {act} stops the run" {
                  // One thread takes these rows in order, since a shard this long is computed in pieces of three or more.
                  let acts = [ Act.Answer; act ] @ List.replicate 190 Act.Answer

                  let named =
                      lenient
                      |> ExternalCommand.withWorkers 1
                      |> ExternalCommand.withLayout (Layout.columns [ "a"; "b" ])

                  expectRefusal parts (fun () ->
                      run acts named |> SimulationRun.withShardRows 192 |> SimulationRun.inMemory)
              }

          test "a second answer is not taken for the next row's" {
              expectRefusal [ "answer each request once" ] (fun () ->
                  simulate [ Act.AnswerTwice; Act.AnswerTwice ] (ExternalCommand.withWorkers 1 lenient))
          }

          test "a mutated answer is read or refused, and never crashes the reader" {
              let noise = Seed.ofInt 123_456_789
              let random = Seed.random noise
              let line = $"data {Protocol.seedText noise} 1.5e-3\t-2.0D+01 nan"

              let isRead (at: int) =
                  let mutated = line.Remove(at, 1).Insert(at, string (char (random.Next 256)))

                  try
                      Protocol.parse noise mutated |> ignore
                      true
                  with :? AnyWaldoException ->
                      false

              let outcomes = List.init 2000 (fun _ -> isRead (random.Next("data 0".Length, line.Length)))
              Expect.equal (set outcomes) (set [ false; true ]) "both outcomes occur"
          }

          test "a program that never answers is given up on early" {
              expectRefusal [ "none of its first 10 rows"; "unknown arguments" ] (fun () ->
                  simulate (List.replicate 10_000 Act.Answer) (ExternalCommand.create (self [ "wrong" ])))
          }

          test "bad commands and designs are refused" {
              let space = Space.box [ "a", 0.0, 1.0 ]

              expectRefusal [ "Cannot start 'no-such-simulator'" ] (fun () ->
                  simulate [ Act.Answer ] (ExternalCommand.create [ "no-such-simulator" ]))

              expectRefusal [ "empty" ] (fun () -> ExternalCommand.create [])
              expectRefusal [ "time-out" ] (fun () -> ExternalCommand.withTimeout TimeSpan.Zero lenient)
              expectRefusal [ "Row 2" ] (fun () -> Design.at space [ [| 0.5 |]; [| nan |] ])
              expectRefusal [ "draws 2" ] (fun () -> Design.sample 5 space (Prior.custom 2 (fun _ -> [| 0.0; 0.0 |])))
          } ]
