namespace Waldo

open System
open Waldo.Neural

/// The density that format 2 had for many values: a network gives each one's mean and spread, and their correlations are
/// fixed. It has no components. Nothing here may ever change.
module internal Format2Density =
    /// A series with 0 in its gaps, and then a 1 for each value that is present.
    let private withPresence (scaled: float[]) : float[] =
        Array.append
            (scaled |> Array.map (fun value -> if Double.IsNaN value then 0.0 else value))
            (scaled |> Array.map (fun value -> if Double.IsNaN value then 0.0 else 1.0))

    let import (saved: Part) (fitted: DensityFit) : DataModel =
        let width, warps, whitening = fitted.Line.Length, fitted.Columns.Warps, Part.rows "whitening" saved

        // The mean and the logarithm of the spread in the line's deviations, for the parameters in a channel.
        let moments (channel: int) =
            let blueprint, line, outputs = NeuralDensity.network fitted (Array.zeroCreate (2 * width)) channel

            blueprint,
            line .+ Node.constant fitted.Deviations .* Node.slice 0 width outputs,
            Node.squash Gaussian.LogScaleLimit (Node.slice width width outputs)

        let score (value: Node) (_: Node) =
            let (_, means, logScales), present = moments 1, Node.slice width width value

            let errors =
                (Node.slice 0 width value .- means) ./ (Node.constant fitted.Deviations .* Node.exp logScales)
                .* present

            let white =
                if whitening.Length = 0 then
                    errors
                else
                    Node.linear width (fun i j -> whitening[i][j]) errors

            Node.negate (Node.sum (lit 0.5 .* Node.square white .+ logScales .* present))

        let ofPairs = Density.pairs fitted.Parameters fitted.Weights (2 * width) score

        // A list is the sum of its draws, and any other row is one.
        let likelihood (layout: Layout) =
            { Read =
                Array.map (Scaling.apply layout fitted.Columns >> Array.chunkBySize width >> Array.collect withPresence)
              At =
                fun readings thetas ->
                    Array.map2
                        (fun theta -> Array.map (fun draw -> draw, theta))
                        thetas
                        (Numeric.mapRuns (Array.chunkBySize (2 * width)) readings)
                    |> Numeric.jointly (Array.unzip >> (<||) ofPairs)
                    |> Array.map Array.sum }

        let blueprint, means, logScales = moments 0

        let net =
            Nets.restore
                blueprint
                fitted.Weights
                (Node.concat [| means; Node.constant fitted.Deviations .* Node.exp logScales |])

        let used =
            if width > fitted.Columns.Used.Length then
                Array.init width id
            else
                fitted.Columns.Used

        let unscaled (found: float[]) =
            let undo (i: int) = Warp.undo warps[i % warps.Length]

            Array.init width (fun i -> undo i found[i]),
            Array.init width (fun i -> undo i (found[i] + found[width + i]) - undo i found[i])

        DataModel.Imported(
            saved,
            likelihood,
            { Used = used
              Read = Numeric.pick used
              At = Array.map (Units.apply fitted.Parameters >> Nets.singles) >> Nets.runAll net >> Array.map unscaled
              Whiten = if whitening.Length = 0 then id else Matrix.apply whitening }
        )
