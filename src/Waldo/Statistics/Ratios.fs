namespace Waldo

open System

/// Statistics of a likelihood. The posterior and the guide say where it is high.
[<Sealed>]
type internal Ratios(space: Space, likelihood: Likelihood, posterior: Posterior, guide: Guide) =
    /// The draws behind an evidence, one in eight of them uniform in case the posterior misses a mode.
    static let evidenceDraws, uniformShare = 32, 0.125

    /// The draws from the posterior that searches and inversions start from.
    static let startDraws = 112

    /// The starts of a search over the whole space, and those of them that also serve each slice.
    static let searchStarts, sliceStarts = 48, 8

    /// The data sets whose draws are held at once.
    static let together = 16

    let axes, interest = space.AxisArray, Space.interest space
    let tested = Numeric.pick interest axes
    let encodings, everywhere = Axes.encodings tested, Target.ofParameters space [||]

    let uniform =
        lazy
            (Lattice.points (int (uniformShare * float evidenceDraws)) tested.Length
             |> Array.map (Axes.ofUnit tested >> Transform.encodeAll encodings))

    let normals (count: int) =
        Lattice.normals (max (4 * tested.Length) count) (tested.Length + 1)

    let forStarts, forEvidence =
        lazy normals startDraws, lazy normals (evidenceDraws - uniform.Value.Length)

    let spread =
        lazy
            (let random = Seed.random Streams.Fixed.search
             Array.init searchStarts (fun i -> axes |> Array.map (fun _ -> if i = 0 then 0.0 else random.NextNormal())))

    let bounded (own: Axis[]) (values: float[]) =
        Axes.nearest own (Axes.clampedPosition own values)

    let draws (embedding: float[]) =
        posterior.Sample embedding forStarts.Value

    /// Draws from the guide, every other one with the posterior's parameters of interest, which follow its modes.
    let startsOf (embedding: float[]) (summary: float[]) =
        let (mean, factor), modes = guide.Normal summary, Numeric.thin searchStarts (draws embedding)

        spread.Value
        |> Array.mapi (fun i normal ->
            let theta =
                Transform.decodeAll guide.Evaluator.Encodings (Array.map2 (+) mean (Matrix.apply factor normal))

            bounded
                axes
                (if i % 2 = 0 then
                     theta
                 else
                     Target.replace interest (Transform.decodeAll encodings modes[i]) theta))

    /// Summarises the rows of which every part is finite, a few at a time. The others have no statistic.
    let summariser (parts: (float[][] -> float[][])[]) (finish: float[][][] -> float[][]) (rows: float[][]) =
        parts
        |> Array.map (fun part -> part rows)
        |> Array.transpose
        |> Numeric.either
            (Array.forall Numeric.allFinite)
            (Array.chunkBySize together >> Array.collect finish)
            (Array.map (fun _ -> [| nan |]))

    /// A summary packs the reading, the embedding, the guide's summary, the maximum, and the best few vectors.
    let maxima: float[][] -> float[][] =
        summariser [| likelihood.Read; posterior.Embed; guide.Evaluator.Summarise |] (fun rows ->
            let searches =
                rows |> Array.map (fun own -> { Reading = own[0]; Guide = own[2]; Starts = startsOf own[1] own[2] })

            Profile.maximise likelihood guide everywhere (searches |> Array.map (fun own -> own, [||]))
            |> Array.mapi (fun i (best, height) ->
                Numeric.pack [| yield! rows[i]; [| height |]; best; yield! searches[i].Starts[1 .. sliceStarts - 2] |]))

    /// How far the log-likelihood falls from its maximum to its best with the tested values.
    let fall (target: Target) (summaries: float[][]) (values: float[][]) : float[] =
        let parts = Numeric.mapRuns Numeric.unpack summaries

        let search (own: float[][]) (tested: float[]) =
            let guess = Conditioning.onSlice guide target own[2] tested |> Option.map _.Best

            { Reading = own[0]
              Guide = own[2]
              Starts = Array.append own[4..] (Option.toArray guess) },
            tested

        (if target.Free.Length = 0 then
             likelihood.At (parts |> Array.map Array.head) values
         else
             Profile.maximise likelihood guide target (Array.map2 search parts values) |> Array.map snd)
        |> Array.map2 (fun (own: float[][]) height -> own[3][0] - height) parts

    /// The search may fall short of the true maximum. Values that beat it get a statistic near 0, but not 0 itself,
    /// since ties would be taken for discrete data.
    let doubled (drop: float) =
        if drop < 0.0 then 1e-4 * (1.0 - exp drop) else 2.0 * drop

    let ofMaxima (target: Target) (values: float[][] -> float[][] -> float[]) : Evaluator =
        { Evaluator.create maxima values with
            IsSearched = true
            IsRatio = true
            Starts = fun summary -> (Numeric.unpack summary)[4..] |> Array.map target.ValuesOf }

    /// The blend's logarithm, for pairs of a data set's parts and values of the parameters.
    let blend (share: float) (parts: float[][][]) (thetas: float[][]) : float[] =
        let own = likelihood.At (parts |> Array.map Array.head) thetas

        if share = 0.0 then
            own
        else
            posterior.LogDensity (parts |> Array.map (Array.item 1)) (Array.map (Transform.encodeAll encodings) thetas)
            |> Array.map2 (fun first second -> (1.0 - share) * first + share * second) own

    /// The logarithm of the blend's integral over the space, by importance sampling.
    let evidence (share: float) (own: float[][]) : float =
        let all = Array.append (posterior.Sample own[1] forEvidence.Value) uniform.Value
        let flat = float uniform.Value.Length / float all.Length

        let volume =
            Array.sumBy
                (fun (axis: Axis) -> log (axis.Encoding.Encode axis.Upper - axis.Encoding.Encode axis.Lower))
                tested

        let proposals =
            posterior.LogDensity (Array.create all.Length own[1]) all
            |> Array.map (fun density -> Numeric.logSumExp [| log (1.0 - flat) + density; log flat - volume |])

        let isAllowed (theta: float[], nearest: float[], _) =
            Array.forall2 (fun (axis: Axis) value -> axis.Lower <= value && value <= axis.Upper) axes theta
            && Space.allows nearest space

        let inside, outside =
            Array.zip (Array.map (Transform.decodeAll encodings) all) proposals
            |> Array.filter (fun (theta, proposal) -> Numeric.allFinite theta && Double.IsFinite proposal)
            |> Array.map (fun (theta, proposal) -> theta, bounded axes theta, proposal)
            |> Array.partition isAllowed

        let nearest = Array.map (fun (_, values, _) -> values)
        let thetas = Array.append (nearest inside) (Target.slice everywhere [||] (nearest outside))
        let heights = blend share (Array.create thetas.Length own) thetas

        let weights =
            inside
            |> Array.mapi (fun i (_, _, proposal) -> heights[i] - proposal)
            |> Array.filter Double.IsFinite

        let total = if weights.Length = 0 then -infinity else Numeric.logSumExp weights

        // Data from beyond a bound can send every draw near the peak outside, and a sum that missed it would accept
        // almost any value. So the sum is at least that of one draw, at the best of their nearest allowed values.
        let highest = outside |> Array.fold (fun most (_, _, proposal) -> max most proposal) -infinity

        let floored =
            heights[inside.Length ..]
            |> Array.filter Double.IsFinite
            |> Array.fold (fun most height -> max most (height - highest)) total

        // Any function of the data is a valid normaliser, so one with no usable draw is given none.
        if Double.IsFinite floored then floored - log (float all.Length) else 0.0

    /// The vector at which the likelihood of each row is highest. NaN for a row that has none.
    member _.Best(rows: float[][]) : float[][] =
        maxima rows |> Array.map (fun own -> if own.Length > 1 then (Numeric.unpack own)[4] else own)

    /// −2 log of the likelihood over its maximum, at the best values of what is not tested: the ordering of Feldman and
    /// Cousins (1998), or with nuisances the profile likelihood ratio.
    member _.ToMaximum(target: Target) : Evaluator =
        ofMaxima target (fun summaries values -> fall target summaries values |> Array.map doubled)

    /// The root of that, with the sign of the estimate less the tested value, times `sign`.
    member _.OneSided(sign: float, target: Target) : Evaluator =
        let values (summaries: float[][]) (tested: float[][]) =
            let estimates = Numeric.mapRuns (fun own -> (target.ValuesOf (Numeric.unpack own).[4])[0]) summaries

            fall target summaries tested
            |> Array.mapi (fun i drop -> Math.CopySign(sqrt (doubled drop), sign * (estimates[i] - tested[i][0])))

        { ofMaxima target values with IsOneSided = true }

    /// −log of the likelihood over the evidence, whose sets are the smallest on average (Pratt, 1961). With nuisances it
    /// is the profile likelihood, scaled to the posterior's height at the estimate.
    member _.ToEvidence(share: float) : Evaluator =
        let target = Target.ofParameters space interest

        let startsOf (summary: float[]) =
            draws (Numeric.unpack summary).[1] |> Array.map (Transform.decodeAll encodings)

        if target.Free.Length = 0 then
            let summarise =
                summariser
                    [| likelihood.Read; posterior.Embed |]
                    (Array.map (fun own -> Numeric.pack [| yield! own; [| evidence share own |] |]))

            let values (summaries: float[][]) (thetas: float[][]) =
                let parts = Numeric.mapRuns Numeric.unpack summaries
                Array.map2 (fun (own: float[][]) height -> own[2][0] - height) parts (blend share parts thetas)

            { Evaluator.create summarise values with
                Starts = startsOf
                IsRatio = true }
        else
            ofMaxima target (fun summaries values ->
                let parts = Numeric.mapRuns Numeric.unpack summaries
                let peaks = parts |> Array.map (fun own -> Transform.encodeAll encodings (target.ValuesOf own[4]))

                Array.map2
                    (-)
                    (fall target summaries values)
                    (posterior.LogDensity (parts |> Array.map (Array.item 1)) peaks))
