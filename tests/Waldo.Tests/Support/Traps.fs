/// Catching the scripted simulator in the middle of a run.
module Waldo.Tests.Traps

open System
open System.Diagnostics
open System.IO
open System.Threading
open System.Threading.Tasks
open Expecto
open Waldo.TestProgram

/// Waits for something that must happen; the deadline only keeps a broken test from hanging.
let waitUntil (what: string) (condition: unit -> bool) : unit =
    let clock = Stopwatch.StartNew()

    while not (condition ()) do
        if clock.Elapsed > TimeSpan.FromMinutes 3.0 then
            failtest $"Gave up waiting until {what}."

        Thread.Sleep 50

/// Sets the trap, starts something, and returns it with the id and the Slurm task of the process that was caught.
let catching (trap: string) (start: unit -> 'a) : 'a * int * string =
    File.WriteAllText(trap, "")
    let started = start ()
    waitUntil "the simulator reached the trap" (fun () -> File.Exists(Scripted.witness trap))
    let lines = File.ReadAllLines(Scripted.witness trap)
    started, int lines[0], lines[1]

let inBackground (work: unit -> 'a) : Task<'a> =
    Task.Factory.StartNew(work, TaskCreationOptions.LongRunning)

let expectCancelled (running: Task<'a>) : unit =
    Expect.throwsT<OperationCanceledException> (fun () -> running.GetAwaiter().GetResult() |> ignore) "cancelled"

let isRunning (id: int) : bool =
    Process.GetProcesses() |> Array.exists (fun other -> other.Id = id)
