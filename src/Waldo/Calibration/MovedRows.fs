namespace Waldo

open System

/// Calibration rows for the faces and corners of the box, where stored rows seldom lie. The statistic bends sharply at a
/// bound, but the simulator knows nothing of bounds, so its data stays smooth there. A network learns each column's
/// mean and spread, and a real row nearby lends its own noise. The statistic is then computed on that data as on any.
module internal MovedRows =
    /// Each place borrows from about this many of the nearest rows. Fewer would pass their own sampling error on to it.
    [<Literal>]
    let private Lenders = 1500

    /// The fewest rows from which the network is learned, and the most that are made.
    [<Literal>]
    let private FewestRows = 1000

    [<Literal>]
    let private MostRows = 30_000

    /// The real rows that are compared with moved ones.
    [<Literal>]
    let private Compared = 10_000

    /// A deep, narrow network follows an oscillating mean several times more closely than a wide one, in the same time.
    let private tuning: Tuning =
        { Estimators.untuned with
            Hidden = Some(List.replicate 5 64)
            Rate = Some 0.015 }

    /// How many times a column's error is added to its noise. The errors of many columns point the same way, and add up.
    [<Literal>]
    let private Caution = 5.0

    /// What the networks say of the data at one parameter vector, in the data's own units.
    [<NoEquality; NoComparison>]
    type private Emulated =
        {
            Means: float[]
            Spreads: float[]
            /// The squared error of a typical column's mean, in its spreads.
            Doubt: float
        }

    /// The mean of two networks, each from half of the rows. Half of their difference is as large as its error.
    let private emulator (job: TrainingJob) (columns: int[]) : float[][] -> Emulated[] =
        let train (half: int) (rows: int[], _: int[]) =
            let own =
                { job with
                    Rows = Numeric.pick rows job.Rows
                    Targets = Numeric.pick rows job.Targets
                    Seed = Streams.Learner.model half job.Seed }

            (fst ((LikelihoodForms.normal columns own).Train 1.0 None)).Density |> DataDensity.normal

        let halves = Nets.folds (Streams.Learner.rows job.Seed) 2 job.Rows.Length |> Array.mapi train

        let join (means: float[], spreads: float[]) (others: float[], widths: float[]) =
            let spread = Array.map2 (fun a b -> 0.5 * (a + b)) spreads widths

            { Means = Array.map2 (fun a b -> 0.5 * (a + b)) means others
              Spreads = spread
              Doubt = Array.map3 (fun a b own -> pown (0.5 * (a - b) / own) 2) means others spread |> Array.average }

        fun thetas ->
            let targets = Array.map (Transform.encodeAll (Axes.encodings job.Estimand.Targets)) thetas
            Array.map2 join (halves[0] targets) (halves[1] targets)

    /// For each of some parameter vectors, data made from a row nearby. No row lends to itself. The networks err most
    /// where they have to reach out, so the noise is widened by as much as they are less sure than among real rows.
    let private mover
        (job: TrainingJob)
        (thetas: float[][])
        (columns: int[])
        : float -> Seed -> float[][] -> float[][] =
        let axes, forecast = job.Estimand.Targets, emulator job columns
        let positions, sources = Array.map (Axes.toUnit axes) thetas, forecast thetas
        let usual = sources |> Array.averageBy _.Doubt

        // Counts stay counts, and what is never negative stays so.
        let tidy =
            columns
            |> Array.map (fun column ->
                let values = Numeric.column column job.Rows

                (if Array.forall Double.IsInteger values then round else id)
                >> max (if Array.min values >= 0.0 then 0.0 else -infinity))

        fun caution seed targets ->
            let forecasts = forecast targets

            Cores.initCheap targets.Length (fun row ->
                let random, position = Seed.random (Seed.split row seed), Axes.toUnit axes targets[row]

                let distance (other: int) =
                    if obj.ReferenceEquals(thetas[other], targets[row]) then
                        infinity
                    else
                        MathNet.Numerics.Distance.SSD(position, positions[other])

                let lender =
                    Array.init (2 + thetas.Length / Lenders |> min 64) (fun _ -> random.Next thetas.Length)
                    |> Array.minBy distance

                let data, source, target = Array.copy job.Rows[lender], sources[lender], forecasts[row]
                let widening = sqrt (1.0 + caution * caution * max 0.0 (target.Doubt - usual))

                for i, column in Array.indexed columns do
                    let noise = (data[column] - source.Means[i]) / source.Spreads[i]
                    data[column] <- tidy[i](target.Means[i] + widening * noise * target.Spreads[i])

                data)

    /// How far from even the odds may be that a moved row has the higher statistic: a shift of 0.2 deviations.
    [<Literal>]
    let private Uneven = 0.055

    /// Whether rows that were moved to real rows' parameters have statistics like theirs: as often higher as lower in
    /// every part of the space, and also among the pairs with the highest.
    let private agree (positions: float[][]) (real: float[]) (moved: float[]) : bool =
        let highest = Array.map2 max real moved

        [ -infinity; Numeric.quantile 0.75 (Numeric.sorted highest) ]
        |> List.forall (fun least ->
            let pairs =
                Array.init real.Length id
                |> Array.filter (fun row -> highest[row] >= least && real[row] <> moved[row])

            pairs.Length > 0
            && (let cells =
                    Scan.cells (Numeric.pick pairs positions) (pairs |> Array.map (fun row -> moved[row] > real[row]))

                Array.append (Scan.tooFew (0.5 - Uneven) cells) (Scan.tooMany (0.5 + Uneven) cells) |> Array.min > 0.01))

    /// Parameter vectors on and near the faces, with data. There are none if the rows reach the faces already, if the data
    /// is no set of columns with continuous noise, or if real rows show that moving them changes the statistic.
    let create
        (control: Control)
        (seed: Seed)
        (space: Space, layout: Layout)
        (statistic: float[][] -> float[][] -> float[])
        (thetas: float[][], rows: float[][])
        : float[][] * float[][] =
        let axes = space.AxisArray

        let job =
            lazy
                { Estimand = { Targets = axes; Data = layout; Beside = 0 }
                  Rows = rows
                  Targets = Array.map (Transform.encodeAll (Axes.encodings axes)) thetas
                  Tuning = tuning
                  Seed = Streams.Moving.network seed
                  Control = control }

        let isWanted =
            layout.Arrangement.IsColumns
            && rows.Length >= FewestRows
            && axes.Length <= PointFeatures.MostLayered
            && not (Faces.areReached axes thetas)
            && 10 * (fst (Numeric.distinctRows rows)).Length > 9 * rows.Length

        match if isWanted then LikelihoodForms.varying [||] job.Value else [||] with
        | [||] -> [||], [||]
        | columns ->
            let move, tried = mover job.Value thetas columns, Numeric.thin Compared (Array.init rows.Length id)
            let at = Numeric.pick tried thetas

            if
                agree
                    (Array.map (Axes.toUnit axes) at)
                    (statistic at (Numeric.pick tried rows))
                    (statistic at (move 0.0 (Streams.Moving.trial seed) at))
            then
                let targets =
                    Prior.sample
                        (Streams.Moving.points seed)
                        (min MostRows rows.Length)
                        (Prior.constrained space (Faces.draw axes))

                targets, move Caution (Streams.Moving.lenders seed) targets
            else
                [||], [||]
