namespace Waldo

open System.Numerics

/// Tests of many parameter values against many data sets, as in the last loop of the paper's Algorithm 1.
module internal Membership =
    /// The Waldo statistic at many points at once, with the same arithmetic as Moments.whiten. `columns` holds one
    /// array for each parameter, padded to whole vectors.
    let private waldo (columns: float[][]) (criticals: float[]) (moments: float[]) (accepted: bool[]) : unit =
        let lanes, errors = Vector<float>.Count, Array.zeroCreate<Vector<float>> columns.Length

        for start in 0..lanes .. accepted.Length - 1 do
            let mutable place, sum = columns.Length, Vector<float>.Zero

            for i in 0 .. columns.Length - 1 do
                let mutable rest = Vector<float>(moments[i]) - Vector<float>(columns[i], start)

                for k in 0 .. i - 1 do
                    rest <- rest - errors[k] * moments[place + k]

                let error = rest * (1.0 / moments[place + i])
                errors[i] <- error
                sum <- sum + error * error
                place <- place + i + 1

            let mask = Vector.LessThanOrEqual(sum, Vector<float>(criticals, start))

            if mask <> Vector<int64>.Zero then
                for lane in 0 .. min lanes (accepted.Length - start) - 1 do
                    accepted[start + lane] <- mask[lane] <> 0L

    let table (level: float) (model: Model) (values: float[][]) (rows: float[][]) : bool[][] =
        let hypothesis, observations = model.Hypothesis, Queries.observe model rows
        let padding = Array.create Vector<float>.Count nan

        let criticalsFor (size: int) =
            Cores.chunks (Hypothesis.chunkSize hypothesis) values.Length (fun start length ->
                let own = Array.sub values start length

                (own, Hypothesis.nulls hypothesis size own)
                ||> Array.map2 (fun theta found ->
                    match found with
                    | Some distribution when Queries.withinBounds model theta -> distribution.Critical level
                    | _ -> nan))

        let criticals =
            observations
            |> Seq.filter _.Summary.IsSome
            |> Seq.map _.Size
            |> Seq.distinct
            |> Seq.map (fun size ->
                size, Array.append (model.Grid(level, size).Remembered(values, fun () -> criticalsFor size)) padding)
            |> dict

        let isPlainWaldo =
            hypothesis.Evaluator.IsSquaredResidual && not (hypothesis.Axes |> Array.exists _.IsLog)

        let columns =
            Array.init hypothesis.Axes.Length (fun i -> Array.append (Numeric.column i values) padding)

        observations
        |> Cores.map (fun observation ->
            let accepted = Array.zeroCreate values.Length

            match observation.Summary with
            | Some summary when isPlainWaldo -> waldo columns criticals[observation.Size] summary accepted
            | Some summary ->
                hypothesis.Evaluator.Values (Array.create values.Length summary) values
                |> Array.iteri (fun i statistic -> accepted[i] <- statistic <= criticals[observation.Size][i])
            | None -> ()

            accepted)
