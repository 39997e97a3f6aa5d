module Waldo.Tests.External.SubmissionTests

open System
open System.IO
open System.Text.RegularExpressions
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.TestProgram
open Waldo.Tests
open Waldo.Tests.TableFiles

let private run =
    let space = Space.box [ "a", 0.0, 1.0 ]

    Simulator.create (fun random _ -> [| random.NextDouble() |])
    |> SimulationRun.ofSimulator "toy" (Seed.ofInt 1) (Design.sample 7 space (Prior.ofSpace space))

/// A stand-in for Slurm's commands, which takes arrays of three tasks and runs one array whenever it is polled.
type private Cluster(folder: string) =
    let queue, submitted, calls = ResizeArray<int>(), ResizeArray<int list>(), ResizeArray<string list>()
    let notices = ResizeArray<string>()
    let mutable polls = 0

    /// Whether a shard's task succeeds, given the shard and the attempt.
    member val Succeeds: int -> int -> bool = (fun _ _ -> true) with get, set

    /// MaxSubmitJobs.
    member val Quota = 6 with get, set

    /// The cluster that sbatch sends jobs to, if not the default one.
    member val Name: string option = None with get, set

    /// The number of polls for which jobs stay pending, and the reason.
    member val Pending = 0, "" with get, set

    /// The number of polls for which the user's other jobs use up the quota.
    member val Crowded = 0 with get, set

    /// The number of polls that fail.
    member val Outage = 0 with get, set

    member _.Submitted = List.ofSeq submitted
    member _.Queued = queue.Count
    member _.Notices = List.ofSeq notices

    member _.Calls(tool: string) =
        calls |> Seq.filter (List.head >> (=) tool) |> List.ofSeq

    member private this.Submit(script: string) =
        let shards = Regex.Match(File.ReadAllText script, @"shards=\((.*)\)").Groups[1].Value.Split ' '

        if
            polls < this.Crowded
            || shards.Length + (queue |> Seq.sumBy (fun job -> submitted[job].Length)) > this.Quota
        then
            Problem.fail "sbatch failed: AssocMaxSubmitJobLimit"

        queue.Add submitted.Count
        submitted.Add [ for shard in shards -> int shard ]
        String.Join(';', string (submitted.Count - 1) :: Option.toList this.Name) + "\n"

    member private this.Poll() =
        polls <- polls + 1

        if polls <= this.Outage then
            Problem.fail "no controller"

        if queue.Count > 0 && polls > fst this.Pending then
            for shard in submitted[queue[0]] do
                if this.Succeeds shard (submitted |> Seq.filter (List.contains shard) |> Seq.length) then
                    Shards.computeOne folder shard run

            queue.RemoveAt 0

        [ for name in Option.toList this.Name do
              $"CLUSTER: {name}"
          if polls <= this.Crowded then
              "900 PENDING JobHeldUser"
          for job in queue do
              if polls > fst this.Pending then
                  $"{job} PENDING Resources"
                  $"{job} RUNNING None"
              else
                  $"{job} PENDING {snd this.Pending}" ]
        |> String.concat "\n"

    member this.Complete(options: string list, run: SimulationRun) =
        let call (arguments: string list) =
            calls.Add arguments
            let isHere = this.Name |> Option.forall (fun name -> List.contains $"--clusters={name}" arguments)

            match arguments.Head with
            | "scontrol" -> "MaxArraySize = 3"
            | "sbatch" -> this.Submit(List.last arguments)
            | "squeue" when isHere -> this.Poll()
            | "scancel" when isHere -> string (queue.RemoveAll(fun job -> List.contains (string job) arguments))
            | _ -> ""

        let slurm =
            Slurm.create [ "waldo" ]
            |> Slurm.withOptions options
            |> Slurm.withNotices notices.Add
            |> Slurm.withPollInterval (TimeSpan.FromMilliseconds 1.0)

        Slurm.completeThrough call slurm folder run

    member this.Complete() = this.Complete([], run)

let private withCluster (test: Cluster -> unit) =
    inFolder (fun path -> test (Cluster(path "run")))

let private expectRun (result: RunResult) =
    expectSame result.Simulations (SimulationRun.inMemory run).Simulations

[<Tests>]
let tests =
    testList
        "External.Submission"
        [ test "arrays respect the cluster's limits, and only lost shards are submitted again" {
              withCluster (fun cluster ->
                  cluster.Succeeds <- fun shard attempt -> shard <> 4 || attempt = 3
                  let result = cluster.Complete()
                  Expect.equal cluster.Submitted [ [ 0; 1; 2 ]; [ 3; 4; 5 ]; [ 6 ]; [ 4 ]; [ 4 ] ] "arrays"
                  Expect.equal (result.Warnings |> List.map _.Code) [ "resubmitted" ] "warnings"
                  Expect.isEmpty cluster.Notices "notices"
                  expectRun result)
          }

          test "retries are bounded, and a later call submits only what is missing" {
              inFolder (fun path ->
                  let failing = Cluster(path "run", Succeeds = fun shard _ -> shard <> 4)
                  expectRefusal [ "Shard 4"; "3 tries"; "4_0.log" ] (fun () -> failing.Complete())

                  let mended = Cluster(path "run")
                  Expect.equal (mended.Complete()).ReusedRows 6 "reused"
                  Expect.equal mended.Submitted [ [ 4 ] ] "arrays")
          }

          for quota in [ 1; 2 ] do
              test $"a quota of {quota}, below an array's size, has the shards submitted in parts" {
                  withCluster (fun cluster ->
                      cluster.Quota <- quota
                      expectRun (cluster.Complete())
                      Expect.equal (List.concat cluster.Submitted) [ 0..6 ] "each shard once")
              }

          test "a quota that other jobs fill is waited for, and one that admits nothing is an error" {
              withCluster (fun cluster ->
                  cluster.Crowded <- 3
                  expectRun (cluster.Complete())
                  Expect.stringContains (List.exactlyOne cluster.Notices) "other jobs" "the notice")

              withCluster (fun cluster ->
                  cluster.Quota <- 0
                  expectRefusal [ "AssocMaxSubmitJobLimit" ] (fun () -> cluster.Complete()))
          }

          test "a full queue is not asked again until something has ended" {
              let submissions (polls: int) =
                  inFolder (fun path ->
                      let cluster = Cluster(path "run", Pending = (polls, "Priority"))
                      cluster.Complete() |> ignore
                      (cluster.Calls "sbatch").Length)

              Expect.equal (submissions 20) (submissions 2) "calls of sbatch"
          }

          for option in [ "--array=%2"; "--array=0-99%2"; "-a%2"; "%2" ] do
              test $"the throttle {option} holds for the whole run" {
                  withCluster (fun cluster ->
                      let alone =
                          run
                          |> SimulationRun.withProgress (fun _ -> Expect.isLessThan cluster.Queued 2 "arrays at once")

                      expectRun (cluster.Complete([ option ], alone))

                      Expect.equal
                          (cluster.Calls "sbatch" |> List.collect (List.filter _.Contains("%2")))
                          [ "--array=0-2%2"; "--array=0-2%2"; "--array=0-0%2" ]
                          "arrays")
              }

          for reason, isHopeless in
              [ "PartitionTimeLimit", true
                "QOSMaxWallDurationPerJobLimit", true
                "MaxMemPerLimit", true
                "JobHoldMaxRequeue", true
                "DeadLine", true
                "QOSMinMemory", true
                "ReservationDeleted", true
                "QOSMaxJobsPerUserLimit", false
                "ReqNodeNotAvail, UnavailableNodes:a[1-2]", false ] do
              test $"a job that waits for {reason} is named once, with the reason" {
                  withCluster (fun cluster ->
                      let stages = ResizeArray()
                      cluster.Pending <- 5, reason

                      cluster.Complete([], run |> SimulationRun.withProgress (fun step -> stages.Add step.Stage))
                      |> expectRun

                      let notice = cluster.Notices |> List.filter _.Contains("job 0 ") |> List.exactlyOne
                      Expect.stringContains notice reason "the reason"
                      Expect.equal (notice.Contains "will not start") isHopeless "whether waiting can help"
                      Expect.contains stages $"Job 0 is pending: {reason}" "progress")
              }

          test "jobs are followed to the cluster that sbatch names" {
              withCluster (fun cluster ->
                  cluster.Name <- Some "far"
                  let result = cluster.Complete([ "--clusters=near,far" ], run)
                  expectRun result
                  Expect.isEmpty result.Warnings "warnings")
          }

          for which, name in [ "the default", None; "another", Some "far" ] do
              test $"cancelling empties the queue of {which} cluster" {
                  withCluster (fun cluster ->
                      use source = new CancellationTokenSource()
                      cluster.Name <- name

                      let cancelling =
                          run
                          |> SimulationRun.withCancellation source.Token
                          |> SimulationRun.withProgress (fun _ ->
                              if cluster.Queued > 0 then
                                  source.Cancel())

                      Expect.throwsT<OperationCanceledException>
                          (fun () -> cluster.Complete([], cancelling) |> ignore)
                          "cancelled"

                      Expect.equal (cluster.Submitted.Length, cluster.Queued) (2, 0) "submitted, and left")
              }

          test "a controller that is away for a while is waited for, but not for ever" {
              for outage in [ 5; 1000 ] do
                  withCluster (fun cluster ->
                      cluster.Outage <- outage

                      if outage = 5 then
                          Expect.isEmpty (cluster.Complete()).Warnings "warnings"
                      else
                          expectRefusal [ "no controller" ] (fun () -> cluster.Complete())

                      Expect.equal cluster.Queued 0 "left in the queue")
          }

          test "cancelling does not wait for a command that hangs" {
              inFolder (fun path ->
                  use source = new CancellationTokenSource()

                  let running, tool, _ =
                      Traps.catching (path "trap") (fun () ->
                          Traps.inBackground (fun () ->
                              SlurmTools.caller source.Token (Scripted.self [ "hang"; path "trap" ])))

                  source.Cancel()
                  Traps.expectCancelled running
                  Traps.waitUntil "the command has ended" (fun () -> not (Traps.isRunning tool)))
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
              for option in [ "--array=1-3"; "-a1"; "--wait"; "--array=%0"; "2:00:00" ] do
                  expectRefusal [ option ] (fun () ->
                      Slurm.create [ "waldo" ] |> Slurm.withOptions [ "--account=a"; option ])
          } ]
