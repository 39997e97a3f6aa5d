namespace Waldo

open Waldo.Kernels

/// The tests of a list of the caller's own points, at one level and sample size, made ready for many data sets.
/// Results have a bit for each point: point i is bit i mod 64 of word i / 64.
[<Sealed>]
type internal PointList(evaluator: Evaluator, given: float[][], criticals: float[], thin: bool[]) =
    let points, dimension = Array.map Array.copy given, evaluator.Scales.Length

    let pack (flags: bool[]) =
        Array.chunkBySize 64 flags
        |> Array.map (fun word -> Array.foldBack (fun flag bits -> 2UL * bits + (if flag then 1UL else 0UL)) word 0UL)

    let thinBits = if Array.contains true thin then pack thin else [||]

    let kernel =
        if evaluator.IsSquaredResidual then
            let columns =
                evaluator.Scales |> Array.mapi (fun i axis -> Numeric.column i points |> Array.map axis.Scaled)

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
        | None -> Array.map2 (<=) (evaluator.Values (Array.create points.Length summary) points) criticals |> pack

    /// Whether calibration is thin at any of the points.
    member _.IsThin(bits: uint64[]) : bool =
        thinBits.Length > 0 && Array.exists2 (fun held own -> held &&& own <> 0UL) bits thinBits
