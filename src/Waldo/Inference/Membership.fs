namespace Waldo

open System.Numerics

/// Which of a list of parameter values lie in one data set's confidence set.
[<Sealed>]
type Membership internal (length: int, bits: uint64[] option, warnings: Warning list) =
    /// Whether the set holds the values at this place in the list, counted from 0.
    member _.Contains(index: int) : bool =
        if uint index >= uint length then
            Problem.fail $"The index {index} is outside the list of {Problem.count length} tested points."

        bits |> Option.exists (fun words -> (words[index / 64] >>> (index % 64)) &&& 1UL = 1UL)

    /// How many of the list's points the set holds.
    member _.Count: int = bits |> Option.fold (fun _ words -> words |> Array.sumBy BitOperations.PopCount) 0

    /// For each of the list's points, whether the set holds it.
    member this.ToArray() : bool[] = Array.init length this.Contains

    /// False if the data set could not be used, as when a value is missing. It then holds nothing.
    member _.IsAnswered: bool = bits.IsSome

    /// Reasons to doubt this result.
    member _.Warnings: Warning list = warnings

    /// The count, then each warning on a line.
    override this.ToString() : string =
        (if bits.IsSome then
             $"{Problem.count this.Count} of {Problem.count length} points accepted"
         else
             "no answer")
        + Problem.warningLines warnings

/// Tests of many parameter values against many data sets, as in the last loop of the paper's Algorithm 1.
module internal Memberships =
    /// The tests of a list of points at one level and sample size.
    let private prepare (level: float) (model: Model) (size: int) (values: float[][]) : PointList =
        let hypothesis = model.Hypothesis

        let criticals, thin =
            Cores.chunks (Hypothesis.chunkSize hypothesis) values.Length (fun start length ->
                let own = Array.sub values start length

                (own, Hypothesis.nulls hypothesis size own)
                ||> Array.map2 (fun theta found ->
                    match found with
                    | Some distribution when Queries.withinBounds model theta ->
                        distribution.Critical level, Queries.isThin model theta
                    | _ -> nan, false))
            |> Array.unzip

        PointList(hypothesis.Evaluator, values, criticals, thin)

    let table (level: float) (model: Model) (thetas: float[][]) (rows: float[][]) : Membership[] =
        let doubts = Queries.checkLevel level model
        let values, observations = Array.map (Queries.tested model) thetas, Queries.observe model rows
        let tests = System.Collections.Generic.Dictionary()

        for observation in observations do
            if observation.Summary.IsSome && not (tests.ContainsKey observation.Size) then
                tests[observation.Size] <-
                    model.Grid(level, observation.Size).Remembered(values, prepare level model observation.Size)

        let answer (observation: Observation) =
            match observation.Summary with
            | None -> Membership(values.Length, None, observation.Warnings)
            | Some summary ->
                let own = tests[observation.Size]
                let bits = own.Accepted summary

                Membership(
                    values.Length,
                    Some bits,
                    observation.Warnings @ (if own.IsThin bits then Queries.thin :: doubts else doubts)
                )

        Cores.chunks 16 rows.Length (fun start length -> Array.init length (fun i -> answer observations[start + i]))
