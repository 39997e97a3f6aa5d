namespace Waldo

/// Running the emulator at many points, and keeping what its toys say of each question's statistic.
module internal EmulatedToys =
    /// The toys at each point, and the points for each calibration row.
    let private budget (parameters: int) (passes: Passes) : int * float =
        match passes with
        | Passes.Few when parameters = 1 -> 127, 0.2
        | Passes.Few when parameters <= 6 -> 63, 1.33
        | Passes.Few -> 31, 1.33
        | _ when parameters = 1 -> 31, 0.25
        | Passes.Dozens -> 31, 1.0
        | Passes.Hundreds -> 31, 0.5

    let private fewestPoints, mostPoints = 3000, 60_000

    /// The levels near which order statistics are kept.
    let private levels (tails: Tails) : float[] =
        if tails.IsPlain then
            [| 0.04; 0.2; 0.4; 0.55; 0.683; 0.8; 0.9; 0.95; 0.99 |]
        else
            [| 0.01; 0.04; 0.1; 0.2; 0.35; 0.5; 0.65; 0.8; 0.9; 0.96; 0.99 |]

    /// For each question, its statistic's order statistics at points all over the space, many of them on faces and in
    /// corners. A point at which a statistic is not finite is left out.
    let run
        (control: Control)
        (seed: Seed)
        (space: Space)
        (rows: int, passes: Passes)
        (emulator: EmulatorFit)
        (questions: (Posed * Tails)[])
        : EmulatedRows[] =
        let toys, share = budget space.AxisArray.Length passes
        let count = System.Math.Clamp(int (share * float rows), fewestPoints, mostPoints)
        let thetas = Prior.sample (Streams.Emulation.points seed) count (Prior.withEdges space)
        let simulators, completion = Emulator.build space emulator, Auxiliaries.completion space

        let nearest (level: float) =
            [| 1..toys |] |> Array.minBy (fun rank -> abs (EmulatedRows.levelOf toys rank - level))

        let ranks = questions |> Array.map (snd >> levels >> Array.map nearest >> Array.distinct)

        let atPoint (point: int) (members: (System.Random -> float[])[]) =
            let stream = Streams.Emulation.toys point seed
            let random, isHeld = Seed.random stream, point % 5 = 0

            let data =
                Array.init toys (fun toy ->
                    let row = members[(if isHeld then point else point + toy) % members.Length] random
                    completion |> Option.fold (fun _ add -> add (Seed.split toy stream) thetas[point] row) row)

            (Question.summarise (fun posed -> posed.Shared data) (Array.map fst questions), questions, ranks)
            |||> Array.map3 (fun summaries (posed, _) kept ->
                Some summaries
                |> Option.filter (Array.forall Numeric.allFinite)
                |> Option.map (fun sound ->
                    posed.Evaluator.Values sound (Array.create toys (posed.Target.ValuesOf thetas[point])))
                |> Option.filter Numeric.allFinite
                |> Option.map (fun values ->
                    System.Array.Sort values

                    { Theta = thetas[point]
                      Quantiles = kept |> Array.map (fun rank -> values[rank - 1])
                      IsHeld = isHeld }))

        let finished = ref 0

        Cores.chunks 64 count (fun start length ->
            lock finished (fun () ->
                Control.step "Running the emulator" (float finished.Value / float count) control
                finished.Value <- finished.Value + length)

            simulators (Array.sub thetas start length) |> Array.mapi (fun i -> atPoint (start + i)))
        |> Array.transpose
        |> Array.map2
            (fun kept points ->
                { Toys = toys
                  Ranks = kept
                  Found = Array.choose id points
                  IsRough = Emulator.isRough emulator })
            ranks
