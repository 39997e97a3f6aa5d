namespace Waldo

open System.Numerics
open Waldo.Kernels

/// The tests of a list of the caller's own points, at one level and sample size, made ready for many data sets.
/// Results have a bit for each point: point i is bit i mod 64 of word i / 64.
[<Sealed>]
type internal PointList(evaluator: Evaluator, given: float[][], criticals: float[], doubts: Warning list[]) =
    let points, dimension = Array.map Array.copy given, evaluator.Encodings.Length

    /// For each kind of doubt, its warning at each point, and the points that have one.
    let doubted =
        [ for code in doubts |> Seq.collect (List.map _.Code) |> Seq.distinct do
              let warnings = doubts |> Array.map (List.tryFind (fun own -> own.Code = code))
              warnings, PointList.Pack(Array.map Option.isSome warnings) ]

    let gravest (bits: uint64[]) (warnings: Warning option[], places: uint64[]) : Warning option =
        let mutable worst: Warning option = None

        for word in 0 .. bits.Length - 1 do
            let mutable left = bits[word] &&& places[word]

            while left <> 0UL do
                let found = warnings[64 * word + BitOperations.TrailingZeroCount left]
                left <- left &&& (left - 1UL)

                if worst.IsNone || found.Value.Shortfall > worst.Value.Shortfall then
                    worst <- found

        worst

    let kernel =
        if
            evaluator.IsSquaredResidual
            && evaluator.Encodings |> Array.forall (fun own -> own.Period = infinity)
        then
            let columns =
                evaluator.Encodings
                |> Array.mapi (fun i encoding -> Numeric.column i points |> Array.map encoding.Encode)

            Some(PointTests(columns, criticals))
        else
            None

    /// Whether these are exactly the list's points.
    member _.Is(others: float[][]) : bool =
        others.Length = points.Length
        && Array.forall2 (fun a b -> Numeric.rowComparer.Equals(a, b)) points others

    /// The points that accept a data set's summary.
    member _.Accepted(summary: float[]) : uint64[] =
        match kernel with
        | Some own -> own.Accepted(summary, Array.init dimension (fun i -> Moments.deviation dimension i summary))
        | None ->
            Array.map2 (<=) (evaluator.Values (Array.create points.Length summary) points) criticals
            |> PointList.Pack

    /// Each kind of doubt about any of the points, at the worst of them.
    member _.Doubts(bits: uint64[]) : Warning list = List.choose (gravest bits) doubted

    static member Pack(flags: bool[]) : uint64[] =
        Array.chunkBySize 64 flags
        |> Array.map (fun word -> Array.foldBack (fun flag bits -> 2UL * bits + (if flag then 1UL else 0UL)) word 0UL)
