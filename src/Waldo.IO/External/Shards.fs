namespace Waldo.IO

open Waldo

/// Runs that survive being killed. A run's folder holds a manifest and shards, each written whole or not at all.
/// Every function refuses a folder that was made with other settings.
[<RequireQualifiedAccess>]
module Shards =
    /// The number of shards. They are numbered from 0.
    let count (run: SimulationRun) : int = Runner.shardCount run

    /// Computes the shards that the folder lacks on this machine's cores, and returns the whole run.
    let complete (folder: string) (run: SimulationRun) : RunResult =
        let store = RunFolder(folder, run)
        let earlier = store.Load store.Missing
        Runner.compute run earlier store.Missing (fun index shard -> store.Save(index, shard))
        store.Merge(earlier, [])

    /// Computes one shard, unless it is there already: the job that a scheduler runs. Any number of processes may
    /// work on one folder at once.
    let computeOne (folder: string) (index: int) (run: SimulationRun) : unit =
        if index < 0 || index >= count run then
            Problem.fail $"There is no shard {index}. This run has shards 0 to {count run - 1}."

        let store = RunFolder(folder, run)

        if Array.isEmpty (store.Load [| index |]) then
            Runner.compute run [||] [| index |] (fun _ shard -> store.Save(index, shard))

    /// The shards that are absent or damaged.
    let missing (folder: string) (run: SimulationRun) : int list =
        let store = RunFolder(folder, run)
        store.Load store.Missing |> ignore
        List.ofArray store.Missing

    /// The whole run from a folder that has every shard. Nothing is simulated.
    let merge (folder: string) (run: SimulationRun) : RunResult =
        let store = RunFolder(folder, run)
        store.Merge(store.Load store.Missing, [])
