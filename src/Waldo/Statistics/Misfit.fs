namespace Waldo

open System

/// The forward model of a data set's readings, and what is usual in the errors that it leaves.
[<NoEquality; NoComparison>]
type internal MisfitFit =
    {
        Readings: ReadingsFit
        /// The same for the data's patterns, followed by the user's summaries. None if there are neither.
        Patterns: DataModel option
        Summaries: Features option
        /// For each length of window, the deviation of a sum of pulls over that many readings.
        WindowScales: float[]
        /// The usual place and width of each part of the statistic.
        Usual: float[]
        /// For each part, the score that one row in 200 passes. Beyond it scores are compressed, the more so the
        /// heavier their tail, since a part that is wild in one corner of the box would drown the others.
        Rare: float[]
    }

/// What the best parameters leave unexplained in one data set.
[<NoEquality; NoComparison>]
type internal Residuals =
    {
        Best: float[]
        /// Each reading's error in its own deviations; NaN in a gap. The measurements of nuisances come last.
        Pulls: float[]
        /// The same for the patterns and summaries, each with its title.
        Patterns: (string * float)[]
        /// χ² for each degree of freedom.
        MeanSquare: float
        /// The correlation of each reading's error with the next one's.
        Serial: float
    }

/// A way to find residuals.
[<NoEquality; NoComparison>]
type internal Examiner =
    {
        Titles: string[]
        /// The number of readings, after which the measurements come.
        Readings: int
        /// The degrees of freedom of a data set without gaps.
        Freedom: int
        /// The parameters that come closest to each complete row. They are not finite for one that has none.
        Best: float[][] -> float[][]
        /// For complete rows, given those.
        Around: float[][] -> float[][] -> Residuals option[]
    }

    member this.Residuals(rows: float[][]) : Residuals option[] = this.Around rows (this.Best rows)

/// The statistic of goodness of fit. It is the largest of four: the overall scatter, which finds wrong noise; the
/// worst run of neighbouring readings, which finds a missing peak that χ² would drown among the rest; the correlation
/// of neighbouring errors; and the worst pattern or summary.
module internal Misfit =
    /// The most bins for each value of a draw or an event.
    [<Literal>]
    let private MostBins = 32

    /// From so many degrees of freedom, too little scatter is a misfit as well.
    [<Literal>]
    let FewestTwoSided = 20

    /// The most rows that show what is usual.
    [<Literal>]
    let private MostJudged = 3000

    /// The patterns and then the summaries of data sets, and the title of each by its place.
    let private patterns (data: Layout) (summaries: Features option) : (float[][] -> float[][]) * (int -> string) =
        let titles, compute = Patterns.create data

        let more =
            summaries |> Option.fold (fun _ given -> given.Build given.Given data) (Array.map (fun _ -> [||]))

        (fun sets -> Array.map2 (compute >> Array.append) sets (more sets)),
        (fun place ->
            if place < titles.Length then
                titles[place]
            else
                $"summary {place - titles.Length + 1}")

    let examiner (space: Space, data: Layout) (posterior: Posterior, guide: Guide) (fitted: MisfitFit) : Examiner =
        let readings, measured = Readings.create data fitted.Readings.Edges, Auxiliaries.ofSpace space
        let patternsOf, patternTitle = patterns data fitted.Summaries

        let expected, split =
            DataModel.expectation fitted.Readings.Model, Auxiliaries.split (Auxiliaries.names space).Length

        let used, parameters = expected.Used, space.Unknown.AxisArray.Length

        let explaining (read: float[][] -> float[][]) (model: DataModel) =
            DataModel.likelihood (Readings.layoutOf data readings) model
            |> Likelihood.ofEncoded space.AxisArray
            |> Likelihood.after (split >> fst >> read)

        let pullsOf (values: float[]) (means: float[], spreads: float[]) =
            Array.map3 (fun value mean spread -> (value - mean) / spread) values means spreads

        let likelihood =
            Likelihood.product
                [ explaining (Array.map readings.Of) fitted.Readings.Model
                  yield! Option.toList fitted.Patterns |> List.map (explaining patternsOf)
                  if measured.Length > 0 then
                      Likelihood.ofMeasurements measured |> Likelihood.after (split >> snd) ]

        let ratios = Ratios(space.Unknown, Likelihood.given space likelihood, posterior, guide)

        let patternPulls: float[][] -> float[][] -> (string * float)[][] =
            match fitted.Patterns with
            | None -> fun sets _ -> sets |> Array.map (fun _ -> [||])
            | Some learned ->
                let forecast = DataModel.expectation learned

                fun sets points ->
                    (patternsOf sets, forecast.At points)
                    ||> Array.map2 (fun values ->
                        pullsOf (forecast.Read values) >> Array.zip (Array.map patternTitle forecast.Used))

        let residuals
            (best: float[])
            (row: float[])
            (beside: float[])
            (forecast: float[] * float[])
            (further: (string * float)[])
            =
            let pulls = pullsOf (expected.Read(readings.Of row)) forecast
            let white = expected.Whiten(pulls |> Array.map (fun pull -> if Double.IsNaN pull then 0.0 else pull))

            let others =
                measured
                |> Array.mapi (fun k (i, own) ->
                    (own.Encoding.Encode beside[k] - own.Encoding.Encode best[i]) / own.Error)

            let freedom = (Array.filter Double.IsFinite pulls).Length + others.Length - parameters

            { Best = best
              Pulls = Array.append pulls others
              Patterns = further
              Serial = Numeric.dot white[1..] white / (1e-300 + Numeric.dot white white)
              MeanSquare = (Numeric.dot white white + Numeric.dot others others) / float (max 1 freedom) }

        let around (rows: float[][]) (bests: float[][]) =
            let sets, besides = split rows

            let ofSound (places: int[]) =
                let points =
                    places
                    |> Array.map (fun i ->
                        Transform.encodeAll
                            (Axes.encodings space.AxisArray)
                            (Array.append bests[i] (Auxiliaries.conditions space rows[i])))

                (places, expected.At points, patternPulls (Numeric.pick places sets) points)
                |||> Array.map3 (fun i forecast -> residuals bests[i] sets[i] besides[i] forecast >> Some)

            Numeric.either
                (fun i -> Numeric.allFinite bests[i])
                ofSound
                (Array.map (fun _ -> None))
                (Array.init rows.Length id)

        { Titles =
            Array.append (Numeric.pick used readings.Titles) (Array.take measured.Length (Auxiliaries.names space))
          Readings = used.Length
          Freedom = used.Length + measured.Length - parameters
          Best = ratios.Best
          Around = around }

    /// Lengths about √2 apart, up to half of the readings. One of them is within 2% of the best for any peak.
    let lengths (readings: int) : int[] =
        Seq.initInfinite (fun k -> int (round (2.0 ** (0.5 * float k))))
        |> Seq.takeWhile (fun length -> length <= max 1 (readings / 2))
        |> Seq.distinct
        |> Array.ofSeq

    /// For each length, the sum of the pulls in the window that starts at each place. Measurements stand alone.
    let private sums (readings: int) (pulls: float[]) : float[][] =
        let running = pulls |> Array.scan (fun sum pull -> if Double.IsNaN pull then sum else sum + pull) 0.0

        lengths readings
        |> Array.map (fun length ->
            Array.init ((if length = 1 then pulls.Length else readings) - length + 1) (fun start ->
                running[start + length] - running[start]))

    /// The window that disagrees most: its first and last place, and its sum in deviations.
    let worstWindow (readings: int) (scales: float[]) (pulls: float[]) : int * int * float =
        (lengths readings, scales, sums readings pulls)
        |||> Array.map3 (fun length scale own ->
            let start = System.Numerics.Tensors.TensorPrimitives.IndexOfMaxMagnitude(ReadOnlySpan own)
            start, start + length - 1, own[start] / scale)
        |> Array.maxBy (fun (_, _, size) -> abs size)

    /// The cube root makes χ² nearly normal (Wilson and Hilferty, 1931).
    let private parts (examiner: Examiner) (scales: float[]) (found: Residuals) : float[] =
        let _, _, size = worstWindow examiner.Readings scales found.Pulls

        [| Math.Cbrt found.MeanSquare
           abs size
           (if examiner.Freedom >= FewestTwoSided then found.Serial else 0.0)
           found.Patterns |> Array.fold (fun worst (_, pull) -> max worst (abs pull)) 0.0 |]

    /// Each part is put on a scale on which one data set in twenty passes the same value, 1.96.
    let private scores (examiner: Examiner) (fitted: MisfitFit) (found: Residuals) : float[] =
        let values, isTwoSided = parts examiner fitted.WindowScales found, examiner.Freedom >= FewestTwoSided

        Array.chunkBySize 2 fitted.Usual
        |> Array.mapi (fun part usual ->
            let score = (values[part] - usual[0]) / usual[1]

            if part >= 2 && values[part] = 0.0 then -infinity
            elif isTwoSided && part % 2 = 0 then abs score
            else score + 0.315)

    let statistic (examiner: Examiner) (fitted: MisfitFit) (found: Residuals) : float =
        scores examiner fitted found
        |> Array.mapi (fun part score ->
            match Array.tryItem part fitted.Rare with
            | Some rare when score > 1.96 -> 1.96 + log (1.0 + (score - 1.96) / max 0.6 (rare - 1.96))
            | _ -> score)
        |> Array.max

    /// A summary is the statistic and then the best parameters. No values are tested.
    let evaluator (examiner: Examiner) (fitted: MisfitFit) : Evaluator =
        let summarise (rows: float[][]) =
            let bests = examiner.Best rows

            (examiner.Around rows bests, bests)
            ||> Array.map2 (fun found -> Array.append [| Option.fold (fun _ -> statistic examiner fitted) nan found |])

        Evaluator.create summarise (fun summaries _ -> Numeric.column 0 summaries)

    /// Learns from complete rows. The job's targets are all the axes, conditions included.
    let train
        (space: Space, data: Layout)
        (estimates: Posterior * Guide)
        (summaries: Features option)
        (job: TrainingJob)
        (rows: float[][])
        : MisfitFit =
        let sets = fst (Auxiliaries.split (Auxiliaries.names space).Length rows)

        let values =
            Cores.chunks 256 sets.Length (fun start length ->
                fst (patterns data summaries) (Array.sub sets start length))

        if values |> Array.exists (fun row -> row.Length <> values[0].Length || not (Numeric.allFinite row)) then
            Problem.fail "Your summaries must be finite, and as many for every data set."

        let further =
            if values |> Array.exists (fun row -> row <> values[0]) then
                Some(DataModel.learn job.Seed job.Estimand.Targets job.Targets values)
            else
                None

        let blank =
            { Readings = Readings.train MostBins data job sets
              Patterns = further
              Summaries = summaries
              WindowScales = [||]
              Usual = [||]
              Rare = [||] }

        let judge = examiner (space, data) estimates blank

        if judge.Freedom < 1 then
            Problem.fail
                $"Goodness of fit needs more values in a data set than there are parameters, or those could explain anything, but there are {judge.Readings} for {Problem.list space.Unknown.Names}."

        let held = Numeric.thin MostJudged rows

        let found =
            Cores.chunks 64 held.Length (fun start length ->
                job.Control.Token.ThrowIfCancellationRequested()
                judge.Residuals(Array.sub held start length))
            |> Array.choose id

        // Quantiles, since training rows may lie outside the space, where nothing explains them.
        let scales =
            Numeric.thin 300 found
            |> Array.map (fun one -> sums judge.Readings one.Pulls)
            |> Array.transpose
            |> Array.map (fun all ->
                1e-12 + Numeric.quantile 0.9 (Array.concat all |> Array.map abs |> Numeric.sorted) / 1.645)

        let usual (values: float[]) =
            let ascending = Numeric.sorted values
            let middle = Numeric.quantile 0.5 ascending
            [| middle; 1e-12 + (Numeric.quantile 0.95 ascending - middle) / 1.645 |]

        let scaled =
            { blank with
                WindowScales = scales
                Usual = found |> Array.map (parts judge scales) |> Array.transpose |> Array.collect usual }

        { scaled with
            Rare =
                found
                |> Array.map (scores judge scaled)
                |> Array.transpose
                |> Array.map (Array.map (max 0.0) >> Numeric.sorted >> Numeric.quantile 0.995) }
