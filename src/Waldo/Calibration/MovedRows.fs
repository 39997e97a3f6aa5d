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

    /// For each of some parameter vectors, data made from a row nearby. No row lends to itself.
    let private mover (job: TrainingJob) (thetas: float[][]) (form: LikelihoodForm) : Seed -> float[][] -> float[][] =
        let axes, density = job.Estimand.Targets, (fst (form.Train 0.7 None)).Density
        let columns, normal = density.Columns, DataDensity.normal density
        let scale = Scaling.apply job.Estimand.Data columns
        let positions, sources = Array.map (Axes.toUnit axes) thetas, normal job.Targets

        // Counts stay counts, and what is never negative stays so.
        let tidy =
            columns.Used
            |> Array.map (fun column ->
                let values = Numeric.column column job.Rows

                (if Array.forall Double.IsInteger values then round else id)
                >> max (if Array.min values >= 0.0 then 0.0 else -infinity))

        fun seed targets ->
            let normals = normal (Array.map (Transform.encodeAll (Axes.encodings axes)) targets)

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

                let data, values, source, target =
                    Array.copy job.Rows[lender], scale job.Rows[lender], sources[lender], normals[row]

                for i in 0 .. values.Length - 1 do
                    let noise = (values[i] - source[i]) / source[values.Length + i]

                    data[columns.Used[i]] <-
                        tidy[i](Warp.undo columns.Warps[i] (target[i] + noise * target[values.Length + i]))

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
                  Tuning = Estimators.untuned
                  Seed = Streams.Moving.network seed
                  Control = control }

        let isWanted =
            layout.Arrangement.IsColumns
            && rows.Length >= FewestRows
            && axes.Length <= PointFeatures.MostLayered
            && not (Faces.areReached axes thetas)
            && 10 * (fst (Numeric.distinctRows rows)).Length > 9 * rows.Length

        match if isWanted then LikelihoodForms.normal job.Value else None with
        | None -> [||], [||]
        | Some form ->
            let move, tried = mover job.Value thetas form, Numeric.thin Compared (Array.init rows.Length id)
            let at = Numeric.pick tried thetas

            if
                agree
                    (Array.map (Axes.toUnit axes) at)
                    (statistic at (Numeric.pick tried rows))
                    (statistic at (move (Streams.Moving.trial seed) at))
            then
                let targets =
                    Prior.sample
                        (Streams.Moving.points seed)
                        (min MostRows rows.Length)
                        (Prior.constrained space (Faces.draw axes))

                targets, move (Streams.Moving.lenders seed) targets
            else
                [||], [||]
