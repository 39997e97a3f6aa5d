namespace Waldo

/// Checks a simulator against a model before its toys are trusted. Toys make a test exact for the simulator that they
/// come from, so one with too little noise would give small sets that look guaranteed.
module internal Audition =
    /// The chance of refusing the model's own simulator.
    [<Literal>]
    let private FalseAlarm = 1e-4

    /// The most numbers that describe a data set, and the most axes along which the statistic is compared in parts.
    [<Literal>]
    let private MostCompared = 32

    /// The points at which a model that keeps no rows is compared with its learned calibration. So few do not show the
    /// small errors that any calibration has.
    [<Literal>]
    let private LearnedPoints = 256

    /// How many standard errors apart two paired samples lie. If both come from one simulator, each difference is as
    /// likely to have either sign, so this exceeds z with a chance of at most 2 exp(−z² / 2) (Hoeffding, 1963).
    let private distance (pairs: (float * float)[]) : float =
        match pairs |> Array.filter (fun (real, toy) -> System.Double.IsFinite(real - toy)) with
        | [||] -> 0.0
        | finite ->
            let warp = Warp.fit (finite |> Array.collect (fun (real, toy) -> [| real; toy |]))
            let gaps = finite |> Array.map (fun (real, toy) -> Warp.apply warp toy - Warp.apply warp real)
            // The floor keeps a file's rounding from counting where there is no noise.
            Array.sum gaps / sqrt (Numeric.dot gaps gaps + 1e-6 * float gaps.Length)

    /// What differs most between real rows and toys, if that is more than chance explains.
    let private difference (comparisons: (string * (float * float)[])[]) : Warning list =
        let name, z =
            comparisons |> Cores.map (fun (name, pairs) -> name, distance pairs) |> Array.maxBy (snd >> abs)

        [ if 2.0 * exp (-0.5 * z * z) * float comparisons.Length < FalseAlarm then
              Warning(
                  Faults.DifferentSimulator,
                  $"""The simulator is not the one that the model was calibrated on: {name} is {if z > 0.0 then "higher" else "lower"} in its data, by {abs z:F0} standard errors. Check its noise, its seeding, and the order of its parameters and columns. Sets would cover for this simulator alone."""
              ) ]

    /// Pairs of statistics over the whole space, and over each half of some axes.
    let private byPlace (space: Space) (thetas: float[][]) (pairs: (float * float)[]) : (string * (float * float)[])[] =
        [| yield "the statistic", pairs

           for place, axis in Numeric.thin MostCompared (Array.indexed space.AxisArray) do
               let low, high =
                   Array.zip thetas pairs |> Array.partition (fun (theta, _) -> axis.ToUnit theta[place] < 0.5)

               yield $"the statistic at low '{axis.Name}'", Array.map snd low
               yield $"the statistic at high '{axis.Name}'", Array.map snd high |]

    /// Runs one toy at each of some real rows' parameters, several at a few points, and those of one point twice.
    /// `family` is that of the joint set, and `examples` are calibration rows.
    let run (toys: Toys) (layout: Layout) (family: Family) (examples: float[][] * float[][]) : Warning list =
        let space, runner = family.Space, ToyRunner(toys, layout, family)
        let keepsRows = (fst examples).Length >= Screening.FewestRows / 2

        let spread (count: int) =
            Prior.sample Streams.Fixed.sampling count (Prior.ofSpace space)

        let thetas, rows =
            if keepsRows then
                Array.unzip (Numeric.thin (Toys.auditioned toys) (examples ||> Array.zip))
            else
                spread LearnedPoints, [||]

        let range (first: int) (length: int) (theta: float[]) =
            { Point = theta; First = first; Length = length }

        let repeats =
            spread Noise.trialPoints |> Array.mapi (fun i -> range (i * Noise.trialRepeats) Noise.trialRepeats)

        let singles = thetas |> Array.mapi (fun i -> range (repeats.Length * Noise.trialRepeats + i) 1)

        let groups, made =
            runner.Data(Array.concat [ repeats; [| repeats[0] |]; singles ])
            |> Array.splitAt (repeats.Length + 1)

        let sound = [| 0 .. thetas.Length - 1 |] |> Array.filter (fun i -> Layout.isSound layout made[i].[0])

        if sound.Length = 0 then
            Problem.fail
                $"None of {Problem.count thetas.Length} trial simulations gave data that the model can use. Check that this is the model's simulator."

        let points, toyRows = Numeric.pick sound thetas, sound |> Array.map (fun i -> made[i][0])

        let statistics (data: float[][]) =
            Auxiliaries.simulated Streams.Fixed.diagnosis space points data
            |> FirstStage.summariseAll ignore family.Evaluator.Summarise
            |> Array.zip points
            |> Numeric.either
                (snd >> Numeric.allFinite)
                (fun usable ->
                    family.Evaluator.Values (Array.map snd usable) (Array.map (fst >> family.Target.ValuesOf) usable))
                (Array.map (fun _ -> nan))

        let comparisons =
            if keepsRows then
                // Draws are exchangeable, so two samples are alike once both are cut to the shorter.
                let cut (real: float[]) (toy: float[]) =
                    if layout.Arrangement.IsDraws then
                        Array.truncate toy.Length real, Array.truncate real.Length toy
                    else
                        real, toy

                let real, toy = Array.map2 cut (Numeric.pick sound rows) toyRows |> Array.unzip
                let describe, nameOf = Novelty.profile layout
                let profiles = Array.map2 (fun a b -> Array.zip (describe a) (describe b)) real toy

                [| yield! byPlace space points (Array.zip (statistics real) (statistics toy))

                   for place in Numeric.thin MostCompared [| 0 .. profiles[0].Length - 1 |] do
                       nameOf place, profiles |> Array.map (Array.item place) |]
            else
                let random = Seed.random Streams.Fixed.diagnosis

                let learned =
                    family.Source.At(Array.map2 (Layout.drawCount layout >> Domain.point family.Sizes) toyRows points)
                    |> Array.map (fun distribution ->
                        if family.Source.Rows < infinity then
                            distribution.Quantile(random.NextDouble())
                        else
                            nan)

                [| "the statistic", Array.zip learned (statistics toyRows) |]

        let differ: float[][] -> float[][] -> bool =
            Array.exists2 (fun a b -> Layout.isSound layout a && not (Numeric.rowComparer.Equals(a, b)))

        let alone () = runner.Data([| repeats[0] |]).[0]

        [ yield! Noise.ofRepeats layout groups[1..] |> List.filter (fun fault -> fault.Code = Faults.FrozenNoise)
          yield! difference comparisons

          // With one generator for a batch a row depends on its place, but the same batch is still the same.
          if differ groups[0] (Array.last groups) && differ (alone ()) (alone ()) then
              Warning(
                  "ignores-seed",
                  "The simulator gave different data for the same parameters and seed. Tests stay valid, but their results cannot be reproduced."
              ) ]
