module Waldo.Tests.External.SubmissionTests

open System
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private run =
    let space = Space.box [ "a", 0.0, 1.0 ]

    Simulator.create (fun random _ -> [| random.NextDouble() |])
    |> SimulationRun.ofSimulator "toy" (Seed.ofInt 1) (Design.sample 7 space (Prior.ofSpace space))

/// A cluster that takes two arrays of three tasks at a time, and runs one array whenever it is polled.
type private Cluster(folder: string, succeeds: int -> int -> bool) =
    let queue = ResizeArray<int>()
    let submitted = ResizeArray<int list>()
    member _.Submitted = List.ofSeq submitted
    member _.Queued = queue.Count

    member _.Scheduler: Scheduler =
        { ArrayLimit = fun () -> 3
          Submit =
            fun shards ->
                if queue.Count = 2 then
                    Problem.fail "too many jobs"

                queue.Add submitted.Count
                submitted.Add(List.ofArray shards)
                string (submitted.Count - 1)
          Active =
            fun () ->
                if queue.Count > 0 then
                    for shard in submitted[queue[0]] do
                        if succeeds shard (submitted |> Seq.filter (List.contains shard) |> Seq.length) then
                            Shards.computeOne folder shard run

                    queue.RemoveAt 0

                set (Seq.map string queue)
          Cancel = fun jobs -> queue.RemoveAll(fun job -> List.contains (string job) jobs) |> ignore
          LastWords = fun job task -> $"log of {job}_{task}" }

let private complete (scheduler: Scheduler) (folder: string) (run: SimulationRun) =
    Submission(scheduler, 2, TimeSpan.FromMilliseconds 1.0, folder, run).Complete()

let private withCluster (succeeds: int -> int -> bool) (test: Cluster -> string -> unit) =
    inFolder (fun path -> test (Cluster(path "run", succeeds)) (path "run"))

let private always _ _ = true

[<Tests>]
let tests =
    testList
        "External.Submission"
        [ test "arrays respect the cluster's limits, and only lost shards are submitted again" {
              withCluster (fun shard attempt -> shard <> 4 || attempt = 3) (fun cluster folder ->
                  let result = complete cluster.Scheduler folder run
                  Expect.equal cluster.Submitted [ [ 0; 1; 2 ]; [ 3; 4; 5 ]; [ 6 ]; [ 4 ]; [ 4 ] ] "arrays"
                  Expect.equal (result.Warnings |> List.map _.Code) [ "resubmitted" ] "warnings"
                  expectSame result.Simulations (SimulationRun.inMemory run).Simulations)
          }

          test "retries are bounded, and a later call submits only what is missing" {
              withCluster (fun shard _ -> shard <> 4) (fun cluster folder ->
                  expectRefusal [ "Shard 4"; "3 tries"; "log of 4_0" ] (fun () ->
                      complete cluster.Scheduler folder run)

                  let mended = Cluster(folder, always)
                  Expect.equal (complete mended.Scheduler folder run).ReusedRows 6 "reused"
                  Expect.equal mended.Submitted [ [ 4 ] ] "arrays")
          }

          test "cancelling empties the queue" {
              withCluster always (fun cluster folder ->
                  use source = new CancellationTokenSource()

                  let cancelling =
                      run
                      |> SimulationRun.withCancellation source.Token
                      |> SimulationRun.withProgress (fun _ ->
                          if cluster.Queued > 0 then
                              source.Cancel())

                  Expect.throwsT<OperationCanceledException>
                      (fun () -> complete cluster.Scheduler folder cancelling |> ignore)
                      "cancelled"

                  Expect.equal (cluster.Submitted.Length, cluster.Queued) (2, 0) "submitted, and left")
          }

          test "a controller that is away for a while is waited for, but not for ever" {
              for outage in [ 5; 1000 ] do
                  withCluster always (fun cluster folder ->
                      let polls = ref 0

                      let active () =
                          polls.Value <- polls.Value + 1

                          if polls.Value <= outage then
                              Problem.fail "no controller"
                          else
                              cluster.Scheduler.Active()

                      let attempt () =
                          complete { cluster.Scheduler with Active = active } folder run

                      if outage = 5 then
                          Expect.isEmpty (attempt ()).Warnings "warnings"
                      else
                          expectRefusal [ "no controller" ] attempt

                      Expect.equal cluster.Queued 0 "left in the queue")
          }

          test "the array limit is the smaller of Slurm's two settings" {
              Expect.equal (SlurmTools.arrayLimit "MaxArraySize            = 1001\nMaxJobCount = 5") 1001 "size"

              Expect.equal
                  (SlurmTools.arrayLimit "MaxArraySize = 1001\nSchedulerParameters = a,max_array_tasks=50")
                  50
                  "tasks"

              expectRefusal [ "turned off" ] (fun () -> SlurmTools.arrayLimit "MaxArraySize = 0")
          }

          test "a job script quotes every word" {
              let script = SlurmTools.script "/my data" [ "waldo"; "it's"; "$(x)"; "" ] [| 7; 2000 |]
              Expect.stringContains script "shards=(7 2000)\n" "shards"

              Expect.stringContains
                  script
                  "cd -- '/my data'\nexec -- 'waldo' 'it'\\''s' '$(x)' '' \"${shards["
                  "command"
          }

          test "options that would take the jobs out of Waldo's sight are refused" {
              for option in [ "--array=1-3"; "-a1"; "--wait"; "--clusters=other"; "2:00:00" ] do
                  expectRefusal [ option ] (fun () ->
                      Slurm.create [ "waldo" ] |> Slurm.withOptions [ "--account=a"; option ])
          } ]
