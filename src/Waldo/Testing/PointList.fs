namespace Waldo

open Waldo.Kernels

/// The tests of a list of the caller's own points, at one level and sample size, made ready for many data sets.
/// Results have a bit for each point: point i is bit i mod 64 of word i / 64.
[<Sealed>]
type internal PointList(evaluator: Evaluator, given: float[][], criticals: float[], doubts: Warning list[]) =
    let points, dimension = Array.map Array.copy given, evaluator.Encodings.Length

    let doubted =
        doubts
        |> Seq.collect id
        |> Seq.distinct
        |> List.ofSeq
        |> List.map (fun own -> own, PointList.Pack(Array.map (List.contains own) doubts))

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

    /// The doubts about any of the points.
    member _.Doubts(bits: uint64[]) : Warning list =
        [ for warning, places in doubted do
              if Array.exists2 (fun held own -> held &&& own <> 0UL) bits places then
                  warning ]

    static member Pack(flags: bool[]) : uint64[] =
        Array.chunkBySize 64 flags
        |> Array.map (fun word -> Array.foldBack (fun flag bits -> 2UL * bits + (if flag then 1UL else 0UL)) word 0UL)
