/// Timing, and running each piece of work in a process of its own so that its peak memory is its own.
module Waldo.Benchmarks.Measure

open System
open System.Diagnostics
open System.IO

/// What a piece of work found. A worker prints each figure as a line "name value".
type Figures = Map<string, float>

let timed (work: unit -> 'a) : float * 'a =
    let watch = Stopwatch.StartNew()
    let result = work ()
    watch.Elapsed.TotalSeconds, result

let median (values: float seq) : float =
    (Seq.sort values |> Array.ofSeq)[(Seq.length values - 1) / 2]

/// The median time of several runs, after one that warms up.
let medianSeconds (runs: int) (work: unit -> 'a) : float =
    work () |> ignore
    median (List.init runs (fun _ -> fst (timed work)))

/// A folder for the files that our side and a peer share.
let folder: string =
    match Environment.GetEnvironmentVariable "WALDO_BENCH_FOLDER" with
    | null -> Directory.CreateTempSubdirectory("waldo-bench").FullName
    | given -> given

let file (name: string) : string = Path.Combine(folder, name)

/// Runs a program under GNU time, and returns the figures it printed, its wall time and its peak memory in MB.
let run (environment: (string * string) list) (command: string list) : Figures =
    let start =
        ProcessStartInfo(
            "/usr/bin/time",
            [ "-o"; file "usage"; "-f"; "wall %e\npeak %M" ] @ command,
            RedirectStandardOutput = true
        )

    for name, value in ("WALDO_BENCH_FOLDER", folder) :: environment do
        start.Environment[name] <- value

    // These would hold OpenBLAS to another processor's kernels.
    for name in [ "OPENBLAS_CORETYPE"; "OPENBLAS_L2_SIZE" ] do
        start.Environment.Remove name |> ignore

    use child = Process.Start start
    let output = child.StandardOutput.ReadToEnd()
    child.WaitForExit()

    if child.ExitCode <> 0 then
        failwith $"""{String.Join(" ", command)} failed with status {child.ExitCode}."""

    [ for line in (output + "\n" + File.ReadAllText(file "usage")).Split '\n' do
          match line.Trim().Split ' ' with
          | [| name; text |] when fst (Double.TryParse text) ->
              name, (if name = "peak" then float text / 1024.0 else float text)
          | _ -> () ]
    |> Map.ofList

let private beside (name: string) : string =
    Path.Combine(AppContext.BaseDirectory, name)

let oursWith (environment: (string * string) list) (work: string) : Figures =
    run environment [ "dotnet"; beside "Waldo.Benchmarks.dll"; "work"; work ]

let ours (work: string) : Figures = oursWith [] work

let peerOn (threads: int) (work: string list) : Figures =
    let limits = [ for name in [ "OMP_NUM_THREADS"; "OPENBLAS_NUM_THREADS" ] -> name, string threads ]

    run limits ([ "/usr/bin/python3"; beside "peers/peers.py"; string threads ] @ work)

/// A peer's figures with the better of one and two threads.
let peer (work: string list) : Figures =
    [ for threads in 1..2 -> (peerOn threads work).Add("threads", float threads) ]
    |> List.minBy (Map.find "seconds")

let printRow (cells: string list) : unit =
    printfn "| %s |" (String.Join(" | ", cells))

let printHeader (cells: string list) : unit =
    printRow cells
    printRow [ for _ in cells -> "---" ]

let duration (seconds: float) : string =
    if seconds < 1.0 then
        $"{1000.0 * seconds:G3} ms"
    else
        $"""{seconds.ToString(if seconds < 100.0 then "G3" else "N0")} s"""
