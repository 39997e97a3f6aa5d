namespace Waldo

open System
open System.Collections.Generic

/// Checks on simulations for the ordinary accidents that would silently void the guarantee.
module internal Screening =
    let private clustering (space: Space) (simulations: Simulations) (failed: bool[]) : string =
        let placed =
            Array.init failed.Length id
            |> Array.filter (fun row -> Numeric.allFinite (Space.toUnit space simulations.Thetas[row]))

        if placed.Length = 0 then
            ""
        else
            let cells =
                Scan.cells
                    (placed |> Array.map (fun row -> Space.toUnit space simulations.Thetas[row]))
                    (Numeric.pick placed failed)

            match Scan.tooMany (float cells[0].Hits / float cells[0].Rows) cells |> Scan.significant 0.01 cells with
            | cell :: _ ->
                $" They cluster {Scan.describe space.AxisArray cell}: {Problem.share (float cell.Hits / float cell.Rows)} failed there."
            | [] -> ""

    /// The rows that did not fail and, if `bounded`, lie in the space; with warnings about the others.
    let usable (role: string) (bounded: bool) (space: Space) (simulations: Simulations) : int[] * Warning list =
        let failed =
            Array.map2
                (fun theta row -> not (Numeric.allFinite theta && Numeric.allFinite row))
                simulations.Thetas
                simulations.Rows

        let sound = Array.init failed.Length id |> Array.filter (fun row -> not failed[row])

        let kept =
            if bounded then
                sound |> Array.filter (fun row -> Space.contains simulations.Thetas[row] space)
            else
                sound

        let outOf (count: int) =
            $"{Problem.count count} of the {Problem.count failed.Length} {role} rows in {simulations.Source}"

        kept,
        [ if sound.Length < failed.Length then
              Warning(
                  "failed-simulations",
                  $"{outOf (failed.Length - sound.Length)} failed (a value is missing or not finite) and were dropped, first row {Array.IndexOf(failed, true) + 1}. Coverage is conditional on a simulation succeeding.{clustering space simulations failed}"
              )
          if kept.Length < sound.Length then
              Warning(
                  "outside-space",
                  $"{outOf (sound.Length - kept.Length)} lie outside the parameter space ({space}) and were dropped."
              ) ]

    let requireRows
        (role: string)
        (fewest: int)
        (simulations: Simulations)
        (rows: int[], warnings: Warning list)
        : unit =
        if rows.Length < fewest then
            let reasons = String.concat "" [ for warning in warnings -> " " + warning.Message ]

            Problem.fail
                $"{simulations.Source}: {role} needs at least {fewest} usable rows, but there are {rows.Length}.{reasons}"

    let constantColumns (layout: Layout) (rows: float[][]) : Warning list =
        match Inputs.constantColumns layout rows with
        | [||] -> []
        | columns ->
            [ Warning(
                  "constant-column",
                  $"These data columns are constant, and are ignored: {Problem.list (Array.map (Layout.nameAt layout) columns)}."
              ) ]

    /// A number that identifies a row. Values are rounded to float32, so that a copy in another format matches.
    let private fingerprint (theta: float[]) (row: float[]) : float =
        let add (hash: uint64) (value: float) =
            SplitMix.mix (hash + SplitMix.Gamma + uint64 (BitConverter.SingleToUInt32Bits(float32 value + 0.0f)))

        float (Array.fold add (Array.fold add 0UL theta) row >>> 12)

    let private fingerprints (thetas: float[][]) (rows: float[][]) : float[] =
        Cores.initCheap thetas.Length (fun row -> fingerprint thetas[row] rows[row])

    /// The smallest fingerprints, which are a random sample of the rows. Where parameters and data are both discrete,
    /// equal rows are no sign of reuse, and only a run of them in the same order is.
    let sketch (thetas: float[][]) (rows: float[][]) : Part =
        let all = fingerprints thetas rows
        let distinct = Array.distinct all
        let continuous = float distinct.Length > 0.999 * float all.Length

        Part.create
            "sketch"
            [ "sample", Numbers(if continuous then Array.truncate 256 (Numeric.sorted distinct) else [||])
              "first", Numbers(Array.truncate 64 all) ]

    /// Whether some of these rows are among those of a sketch.
    let reuses (sketch: Part) (thetas: float[][]) (rows: float[][]) : bool =
        let all, sample, first =
            fingerprints thetas rows, HashSet(Part.numbers "sample" sketch), Part.numbers "first" sketch

        let shared = all |> Array.filter sample.Contains |> Array.distinct

        shared.Length >= 3
        || ((Array.distinct first).Length >= 8 && Array.truncate first.Length all = first)

    let private frozen (evidence: string) : Warning =
        Warning(
            "frozen-noise",
            $"{evidence} The simulator may be resetting its own seed, which gives every row the same noise; the sets would then be far too small."
        )

    /// Calls the simulator repeatedly at a few points. With working randomness, the data differs.
    let repeatedCalls (seed: Seed) (space: Space) (simulator: Simulator) : Warning list =
        let points = Prior.sample seed 8 (Prior.ofSpace space)
        let thetas = points |> Array.collect (Array.create 6)

        try
            let rows =
                (Simulator.runRows Control.silent seed 0 space thetas { simulator with Batch = 1; FailureLimit = 0.5 })
                    .Rows

            let unchanging =
                Array.chunkBySize 6 rows |> Array.forall (fun own -> (fst (Numeric.distinctRows own)).Length = 1)

            [ if unchanging && (fst (Numeric.distinctRows rows)).Length > 4 then
                  frozen "Repeated calls at the same parameters gave identical data." ]
        with :? WaldoException ->
            []

    /// Noise does not shrink as neighbours get closer, but the error of a local plane through a smooth function does.
    let smoothData (space: Space) (layout: Layout) (thetas: float[][]) (rows: float[][]) : Warning list =
        let width = Numeric.thin 20_000 rows |> Array.map Array.length |> Array.min |> min 8
        let x = Numeric.thin 20_000 thetas |> Array.map (Space.toUnit space)
        let y = Numeric.thin 20_000 rows |> Array.map (Array.truncate width)
        let spreads = (Units.fit y).Stretch

        let roughness (every: int) =
            let xs, ys = Numeric.thin (x.Length / every) x, Numeric.thin (x.Length / every) y

            Numeric.thin 40 (Array.init xs.Length id)
            |> Cores.map (fun probe ->
                let near, distances = LocalLinear.nearest (4 * xs[0].Length + 8) xs xs[probe]
                let others = Array.init near.Length id |> Array.filter (fun i -> near[i] <> probe)

                let planes =
                    LocalLinear.plane xs ys xs[probe] (Numeric.pick others near, Numeric.pick others distances)

                Array.init width (fun i -> abs (planes[i][0] - ys[probe][i]) / spreads[i]) |> Array.max)
            |> Numeric.sorted
            |> Numeric.quantile 0.8

        let varied = (fst (Numeric.distinctRows y)).Length > 8

        [ if layout.Kind <> "sparse-image" && varied && x.Length >= 500 then
              let close = roughness 1

              if close < 1e-5 || (close < 0.01 && close < 0.15 * roughness 16) then
                  frozen "The data is a smooth function of the parameters, with no noise from row to row." ]
