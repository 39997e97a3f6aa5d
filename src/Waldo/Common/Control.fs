namespace Waldo

open System
open System.Runtime.ExceptionServices
open System.Threading
open System.Threading.Tasks

/// How far a long computation has come.
[<Sealed>]
type Progress internal (stage: string, fraction: float, simulations: int64) =
    internal new(stage: string, fraction: float) = Progress(stage, fraction, 0L)

    /// Above 0 in a report that comes before a query runs the simulator: about the most that it will take.
    member _.Simulations: int64 = simulations

    /// What is being done, in words for a person, such as "Calibrating".
    member _.Stage: string = stage

    /// The share of this stage that is done, from 0 to 1.
    member _.Fraction: float = fraction

    /// The stage and its percentage.
    override _.ToString() : string = $"{stage}: {int (100.0 * fraction)}%%"

/// Where a computation reports to, and how it learns that it should stop.
[<NoEquality; NoComparison>]
type internal Control = { Report: Progress -> unit; Token: CancellationToken }

module internal Control =
    let silent: Control = { Report = ignore; Token = CancellationToken.None }

    /// Reports progress, and throws if the computation was cancelled.
    let step (stage: string) (fraction: float) (control: Control) : unit =
        control.Token.ThrowIfCancellationRequested()
        control.Report(Progress(stage, fraction))

    /// One reporter for each of several parallel tasks; the stage's progress is their mean.
    let shares (stage: string) (tasks: int) (control: Control) : int -> float -> unit =
        let fractions = Array.zeroCreate<float> tasks

        fun task fraction ->
            lock fractions (fun () ->
                fractions[task] <- fraction
                step stage (Array.average fractions) control)

/// Parallel loops whose results and errors do not depend on the number of threads.
module internal Cores =
    /// Array.init on all cores. If several items throw, the exception of the first is raised, unwrapped.
    let init (count: int) (item: int -> 'a) : 'a[] =
        if count <= 1 then
            Array.init count item
        else
            let results = Array.zeroCreate<'a> count
            let errors = Array.create<exn option> count None
            let options = ParallelOptions(MaxDegreeOfParallelism = Environment.ProcessorCount)
            let next = ref -1
            let failed = ref false

            // Items are claimed in order, so every item before a failed one has been started and runs to its end.
            let work (_: int) =
                let mutable index = Interlocked.Increment &next.contents

                while index < count do
                    try
                        results[index] <- item index
                    with error ->
                        errors[index] <- Some error
                        failed.Value <- true

                    index <- if failed.Value then count else Interlocked.Increment &next.contents

            Parallel.For(0, min count Environment.ProcessorCount, options, work) |> ignore
            errors |> Array.tryPick id |> Option.iter ExceptionDispatchInfo.Throw
            results

    let map (mapping: 'a -> 'b) (items: 'a[]) : 'b[] =
        init items.Length (fun index -> mapping items[index])

    /// Joins the results of `work start length` over fixed chunks of `count` items.
    let chunks (size: int) (count: int) (work: int -> int -> 'a[]) : 'a[] =
        init ((count + size - 1) / size) (fun chunk -> work (chunk * size) (min size (count - chunk * size)))
        |> Array.concat

    /// Array.init on all cores, for items too cheap to schedule one by one.
    let initCheap (count: int) (item: int -> 'a) : 'a[] =
        chunks 256 count (fun start length -> Array.init length (fun offset -> item (start + offset)))
