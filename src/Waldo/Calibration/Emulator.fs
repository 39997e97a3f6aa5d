namespace Waldo

open System
open Waldo.Neural

/// Forward models that each learned from half of the rows, each with the noise that it leaves of some real ones.
[<NoEquality; NoComparison>]
type internal EmulatorFit = { Members: (DataModel * float[][])[]; Draws: int }

/// A stand-in for the simulator. The data is far smoother in the parameters than a statistic's distribution is, above
/// all at a bound, so a forward model can follow it closely. Real rows supply the shape of the noise.
module internal Emulator =
    [<Literal>]
    let Members = 4

    /// The fewest calibration rows that it is learned from, and the most of either kind, with about the most numbers in those.
    let fewestRows, mostRows, mostNumbers = 1000, 50_000, 1_200_000

    /// The most columns, and the most draws. Larger samples make each toy dear, and have statistics whose distribution
    /// changes little.
    let private mostColumns, mostDraws = 500, 12

    /// The most rows whose noise a member keeps, and about the most numbers in them.
    let private mostLenders, mostLent = 3000, 100_000

    /// Training rows further outside the box than this share of an axis say little of its inside.
    [<Literal>]
    let private Reach = 0.1

    /// Whether the data is a few plain columns, or a small sample of one size, that seldom repeat.
    let applies (space: Space) (layout: Layout) (rows: float[][]) : bool =
        let sample = Numeric.thin mostRows rows

        (layout.Arrangement.IsColumns || layout.Arrangement.IsDraws)
        && Layout.drawCount layout rows[0] <= mostDraws
        && rows |> Array.forall (fun row -> row.Length = rows[0].Length)
        && layout.Names.Length <= mostColumns
        && rows.Length >= fewestRows
        && space.AxisArray.Length <= PointFeatures.MostLayered
        && 10 * (fst (Numeric.distinctRows sample)).Length > 9 * sample.Length

    /// A last axis is 1 for training rows, which may come from a rougher simulator, and 0 for those that are imitated.
    let private source: Axis = Axis("source", 0.0, 1.0, false, true, false)

    /// How far the noise's variances and correlations may vary, as a root mean square, for polynomials to serve.
    [<Literal>]
    let private Steady = 0.2

    /// Whether the noise that polynomials leave of a few values still changes over the space.
    let private isUnsteady (axes: Axis[]) (fitted: LocalFit) : bool =
        fitted.Columns.Length <= NeuralDensity.MostValues
        && fitted.Constants.Length = 0
        && (let positions = Numeric.thin mostLenders fitted.Positions
            let frame = Frame.fit axes positions

            let noise =
                Array.transpose (Numeric.thin mostLenders fitted.Noise)
                |> Array.map (Vector.normalised >> Array.map (Numeric.clamp -3.0 3.0))

            let products =
                [| for i in 0 .. noise.Length - 1 do
                       for j in 0..i -> Vector.times noise[i] noise[j] |]

            let points = Array.map (Frame.coordinates frame) positions
            let selection = TermSelection(frame, points, 3).Centred()
            let trend = selection.Solve(selection.Grow(products, Array.create products.Length false))

            let spreads =
                points
                |> Array.map (fun point -> Polynomial.at products.Length trend point point)
                |> Array.transpose

            spreads |> Array.exists (fun values -> snd (Numeric.meanAndDeviation values) > Steady))

    /// A network for some rows, with what it leaves of each. It is deep, since scales that span decades need that.
    let private neural (control: Control) (seed: Seed) (thetas: float[][], rows: float[][]) : DataModel * float[][] =
        let warps = Array.transpose (Numeric.thin 20_000 rows) |> Array.map Warp.straight
        let scaled, split = Array.map (Array.map2 Warp.apply warps) rows, (Nets.folds seed 10 rows.Length)[0]

        let learn (blueprint: Blueprint, loss: Node) (data: float32[][][]) =
            let settings = { Nets.training control Members 18_000 rows.Length with Rate = 0.01 }
            (Training.fit settings (Seed.random seed) blueprint loss data split).Weights, ()

        let fitted, _ =
            NeuralDensity.train
                (List.replicate 5 48, 1)
                learn
                { Used = Array.init warps.Length id; Warps = warps }
                (thetas, scaled)

        DataModel.Network fitted,
        NeuralDensity.normal fitted thetas
        |> Array.map2 (fun row (mean, factor) -> Matrix.solveLower factor (Array.map2 (-) row mean)) scaled

    /// Learns from calibration rows and any training rows, each as parameters and data.
    let fit
        (control: Control)
        (seed: Seed)
        (space: Space, layout: Layout)
        (calibration: float[][] * float[][])
        (training: float[][] * float[][])
        : EmulatorFit =
        let axes, width = Array.append space.AxisArray [| source |], layout.Names.Length
        let draws = Layout.drawCount layout (snd calibration).[0]

        let placed (origin: float) (thetas: float[][], rows: float[][]) =
            Array.zip thetas rows
            |> Array.filter (fst >> Space.toUnit space >> Array.forall (fun u -> abs (u - 0.5) <= 0.5 + Reach))
            |> Numeric.thin (min mostRows (mostNumbers / width) / draws)
            |> Array.map (fun (theta, row) ->
                Transform.encodeAll (Axes.encodings axes) (Array.append (Axes.wrap space.AxisArray theta) [| origin |]),
                row)

        let all, report =
            Array.append (placed 0.0 calibration) (placed 1.0 training),
            Control.shares "Learning to emulate the simulator" Members control

        // Members come in pairs that divide the rows between them. Each draw of a sample is a row of its own to a model.
        let each (learn: Seed -> float[][] * float[][] -> 'a) =
            Cores.init Members (fun number ->
                report number 0.0

                let half =
                    Numeric.pick
                        (fst
                            (Nets.folds (Seed.split (number / 2) (Streams.Learner.rows seed)) 2 all.Length)
                                .[number % 2])
                        all

                let rows =
                    half
                    |> Array.collect (fun (theta, row) ->
                        Array.chunkBySize width row |> Array.map (fun draw -> theta, draw))

                let found = learn (Streams.Learner.model number seed) (Array.unzip rows)
                report number 1.0
                (half |> Array.filter (fun (theta, _) -> Array.last theta = 0.0)).Length, found)

        // Calibration rows come first. A toy borrows the noise of a whole sample, and so keeps what its draws share.
        let lending (real: int, (model: DataModel, noise: float[][])) =
            model,
            Array.chunkBySize draws noise
            |> Array.take real
            |> Numeric.thin (min mostLenders (mostLent / (draws * width)))
            |> Array.map Array.concat

        let polynomials = each (fun stream rows -> rows ||> DataModel.tiled stream axes)

        { Draws = draws
          Members =
            if isUnsteady axes (snd (snd polynomials[0])) then
                Array.map lending (each (neural control))
            else
                polynomials
                |> Array.map (fun (real, tiles) -> lending (real, (DataModel.ofTiles tiles, (snd tiles).Noise))) }

    /// Whether one polynomial was not enough. Each then leaves out terms that its rows cannot tell from chance.
    let isRough (fitted: EmulatorFit) : bool =
        fitted.Members
        |> Array.exists (function
            | DataModel.Tiled(_, tiled), _ -> tiled.Pieces.Length > 1
            | _ -> false)

    /// For each parameter vector and each member, a way to draw a data set. It runs on the caller's thread.
    let build (space: Space) (fitted: EmulatorFit) : float[][] -> (Random -> float[])[][] =
        let models, encodings =
            Array.map (fst >> DataModel.draws) fitted.Members, Axes.encodings space.AxisArray

        let simulate (noise: float[][]) (draw: float[] -> float[]) (random: Random) =
            if fitted.Draws = 1 then
                draw noise[random.Next noise.Length]
            else
                Array.splitInto fitted.Draws noise[random.Next noise.Length] |> Array.collect draw

        fun thetas ->
            let encoded =
                thetas |> Array.map (fun theta -> Array.append (Transform.encodeAll encodings theta) [| 0.0 |])

            (models, fitted.Members)
            ||> Array.map2 (fun model (_, noise) -> Array.map (simulate noise) (model encoded))
            |> Array.transpose
