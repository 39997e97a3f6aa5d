namespace Waldo

/// One number of the observation, beside what the best fit expects of it.
[<NoEquality; NoComparison>]
type internal Comparison =
    {
        Title: string
        Observed: float
        /// The quantiles of toys at −2σ, −1σ, the median, +1σ and +2σ.
        Expected: float[]
        Pull: float
    }

/// Whether the best fit of a measurement explains its data.
module internal Adequacy =
    /// The most toys that are fitted.
    [<Literal>]
    let private MostToys = 1000

    /// Each number that the models describe, in the order of the data, and then each measurement of a nuisance.
    let comparisons (found: Focused) (findings: Finding[]) : Comparison[] =
        let model, best = found.Terrain.Model, found.Best.Position
        let toys = Array.map (model.Draw best) (model.Noise best MostToys) |> Array.transpose

        [| for number, finding in Array.indexed findings do
               for place, reading in finding.Fitted.Columns do
                   (number, place),
                   (if findings.Length > 1 then
                        $"{finding.Titles[place]} of experiment {number + 1}"
                    else
                        finding.Titles[place]),
                   reading
           for name in Auxiliaries.names found.Terrain.Space do
               (findings.Length, 0), name, Reading.Plain |]
        |> Array.mapi (fun j (order, title, reading) ->
            let ascending, (mean, deviation) = Numeric.sorted toys[j], Numeric.meanAndDeviation toys[j]

            order,
            { Title = title
              Observed = Reading.undo reading found.Reading[j]
              Expected =
                [| for sigmas in -2.0 .. 2.0 ->
                       Reading.undo reading (Numeric.quantile (Numeric.normalCdf sigmas) ascending) |]
              Pull =
                match reading with
                | Reading.Count _ -> Counts.residual (max 1e-3 mean) found.Reading[j]
                | _ -> (found.Reading[j] - mean) / (1e-300 + deviation) })
        |> Seq.sortBy fst
        |> Seq.map snd
        |> Array.ofSeq

    /// The run of neighbours whose sum is largest, in deviations: its first and last place, and that sum.
    let private worstRun (values: float[]) : int * int * float =
        Misfit.worstWindow values.Length (Misfit.lengths values.Length |> Array.map (float >> sqrt)) values

    /// The test is the more unusual of the overall scatter and the worst run, among toys that are fitted as the data is.
    let test (found: Focused) (findings: Finding[]) (warnings: Warning list) : GoodnessOfFit * Warning list =
        let terrain, best = found.Terrain, found.Best.Position
        let axes, draw = terrain.Space.AxisArray, terrain.Model.Draw best

        let parts (position: float[]) (reading: float[]) =
            let residuals = terrain.Model.Residuals position reading
            let _, _, run = worstRun residuals
            [| System.Math.Cbrt(Numeric.dot residuals residuals); abs run |]

        let toys =
            terrain.Model.Noise best (min MostToys found.Toys)
            |> Cores.map (draw >> fun reading -> parts (Climb.toTop terrain Climb.free reading best).Position reading)

        let usual =
            Array.transpose toys
            |> Array.map (
                Numeric.sorted
                >> fun all -> Numeric.quantile 0.5 all, 0.05 + Numeric.quantile 0.95 all - Numeric.quantile 0.5 all
            )

        let freedom, seen = terrain.Model.Width - axes.Length, parts best found.Reading

        // Where simulations are short, toys scatter more than data does.
        let isTwoSided =
            freedom >= Misfit.FewestTwoSided && findings |> Array.forall (Shortage.inflation >> (=) 1.0)

        let statistic (values: float[]) =
            let scores = Array.map2 (fun value (middle, width) -> (value - middle) / width) values usual
            max (if isTwoSided then 0.85 * abs scores[0] else scores[0]) scores[1]

        // A number that no simulation ever changed is not in the model, but must be what was observed.
        let isImpossible =
            findings
            |> Array.exists (fun finding ->
                finding.Fitted.Constants
                |> Array.exists (fun (place, value) -> abs (finding.Numbers[place] - value) > 1e-6 * abs value))

        let observed, others = (if isImpossible then infinity else statistic seen), Array.map statistic toys
        let beyond = others |> Array.filter (fun toy -> toy >= observed - 1e-3) |> Array.length
        let pValue = float (1 + beyond) / float (1 + toys.Length)
        let pulls = comparisons found findings
        let first, last, size = worstRun (pulls |> Array.map _.Pull)
        let run = Pull(String.concat " to " (Array.distinct [| pulls[first].Title; pulls[last].Title |]), size)

        let poor =
            [ if pValue <= 0.005 || observed > 2.0 * Array.max others + 1.0 then
                  Warning(
                      "poor-fit",
                      $"No parameters within the bounds explain the data: {beyond} of {Problem.count toys.Length} toys fit as badly, and the worst is {run}. The intervals assume the simulator, so check it and the bounds."
                  ) ]

        GoodnessOfFit(
            Significance(
                observed,
                pValue,
                Proportion.interval (float beyond) (float toys.Length),
                (int64 beyond, int64 toys.Length),
                poor @ warnings
            ),
            axes,
            Axes.nearest axes best,
            (seen[0] / (1e-300 + fst usual[0])) ** 1.5,
            [ for pull in pulls -> Pull(pull.Title, pull.Pull) ],
            [],
            run
        ),
        poor
