module Waldo.Tests.External.BatchTests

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

let private batched (rows: int) =
    Batched.command rows "no trap"
    |> ExternalCommand.withFailureLimit 0.9
    |> ExternalCommand.withWorkers 1

let private simulate (acts: Act list) (command: ExternalCommand) =
    SimulationRun.inMemory (run acts command)

let private seedOf (row: int) =
    float ((Simulator.noiseSeed (Seed.ofInt 5) row).Bits >>> 11)

let private answers (rows: int) =
    List.init rows (fun row -> [ thetaOf row; seedOf row ])

/// What the reader makes of an output, as the answer to a request with these seeds.
let private read (seeds: Seed[]) (output: byte[]) =
    let found = ResizeArray()

    try
        BatchProtocol.read { Answer = found.Add; Chatter = ignore; Asked = fun () -> seeds } (new MemoryStream(output))
    with :? EndOfStreamException ->
        ()

    [ for message in found -> BatchProtocol.parse None seeds message ]

let private doubles (values: float list) =
    values |> Seq.collect BitConverter.GetBytes |> Array.ofSeq

let private twoSeeds = [| { Bits = 3UL <<< 11 }; { Bits = UInt64.MaxValue } |]
let private largest = 9007199254740991.0
let private twoRows = Array.append "loading\r\ndata 2 2\r\n"B (doubles [ 3.0; 0.5; largest; -1.0 ])

[<Tests>]
let tests =
    testList
        "External.Batch"
        [ test "the bytes are those of the manual" {
              Expect.equal
                  (BatchProtocol.request twoSeeds [| [| 0.1; 2.0 |]; [| -3.0; 4.0 |] |])
                  (Array.append "batch 2 3\n"B (doubles [ 3.0; 0.1; 2.0; largest; -3.0; 4.0 ]))
                  "the request"

              match read twoSeeds twoRows with
              | [ Simulated(1, rows) ] -> expectRows rows [ [ 0.5 ]; [ -1.0 ] ]
              | other -> failtest $"{other.Length} answers"
          }

          // The larger batch is more than a pipe holds.
          for rows, workers in [ 7, 4; 20_000, 1 ] do
              test $"rows get the seeds of the line protocol, in batches of {rows} with {workers} workers" {
                  let result =
                      batched rows |> ExternalCommand.withWorkers workers |> simulate (List.replicate 5000 Act.Answer)

                  expectRows result.Simulations.Rows (answers 5000)
              }

          test "a batch that fails costs only the rows at fault" {
              let acts = [ Act.Answer; Act.Refuse; Act.NotANumber; Act.Answer; Act.Crash; Act.Answer; Act.DieMidLine ]
              let result = simulate acts (batched 7)

              Expect.equal
                  [ for failure in result.Failures -> failure.Row, failure.Kind ]
                  [ 1, "error"; 2, "not-finite"; 4, "crash"; 6, "crash" ]
                  "failures"

              Expect.equal result.Failures[0].Message "no convergence" "reason"
              Expect.stringContains result.Failures[2].Message "out of bounds" "last words"

              expectRows
                  (Numeric.pick [| 0; 3; 5 |] result.Simulations.Rows)
                  [ for row in [ 0; 3; 5 ] -> (answers 7)[row] ]
          }

          test "a program may end after each batch" {
              expectRows (simulate (List.replicate 6 Act.AnswerAndEnd) (batched 3)).Simulations.Rows (answers 6)
          }

          test "NaN at the end of a row makes a sample shorter" {
              let result =
                  batched 2
                  |> ExternalCommand.withLayout (Layout.draws [ "x" ])
                  |> simulate [ Act.Shorten; Act.Answer ]

              expectRows result.Simulations.Rows [ [ thetaOf 0 ]; [ thetaOf 1; seedOf 1 ] ]
              Expect.isEmpty result.Failures "failures"
          }

          for name, act, parts in
              [ "single precision", Act.Garble, [ "not with its seed"; "doubles" ]
                "too many rows", Act.AddColumn, [ "'data 4 3' to a batch of 2 rows" ] ] do
              test $"an answer with {name} stops the run" {
                  expectRefusal parts (fun () -> simulate [ act; Act.Answer ] (batched 2))
              }

          test "a second answer is not taken for the next batch's" {
              // It is refused for its seeds or as a repeat, by whether it arrives after the next request or before.
              expectRefusal [ "answer" ] (fun () -> simulate [ Act.AnswerTwice; Act.AnswerTwice ] (batched 1))
          }

          test "a mutated answer is read or refused, and never crashes the reader" {
              let random = Seed.random (Seed.ofInt 1)

              let isRead () =
                  try
                      not (
                          List.isEmpty (
                              read
                                  twoSeeds
                                  (Array.updateAt (random.Next twoRows.Length) (byte (random.Next 256)) twoRows)
                          )
                      )
                  with :? AnyWaldoException ->
                      false

              Expect.equal (set (List.init 2000 (fun _ -> isRead ()))) (set [ false; true ]) "both outcomes occur"
          }

          test "cancelling ends a simulator in the middle of a batch" {
              inFolder (fun path ->
                  use source = new CancellationTokenSource()

                  let hanging =
                      run [ Act.HangOnce ] (Batched.command 5 (path "trap"))
                      |> SimulationRun.withCancellation source.Token

                  let running, child, _ =
                      Traps.catching (path "trap") (fun () ->
                          Traps.inBackground (fun () -> SimulationRun.inMemory hanging))

                  source.Cancel()
                  Traps.expectCancelled running
                  Expect.isFalse (Traps.isRunning child) "the simulator")
          }

          test "a folder takes another batch size, but not the other protocol" {
              inFolder (fun path ->
                  let missing (command: ExternalCommand) =
                      run [ Act.Answer ] command |> Shards.missing (path "run")

                  let lines = ExternalCommand.create [ "simulator" ]
                  Expect.equal (missing (ExternalCommand.withBatchRows 5 lines)) [ 0 ] "a new run"
                  Expect.equal (missing (ExternalCommand.withBatchRows 9 lines)) [ 0 ] "another size"
                  expectRefusal [ "in batches" ] (fun () -> missing lines))
          } ]
