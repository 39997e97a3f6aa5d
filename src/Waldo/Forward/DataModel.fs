namespace Waldo

open System

/// What a forward model expects of each value of a data set.
[<NoEquality; NoComparison>]
type internal Expectation =
    {
        /// The places of the values that vary, in order.
        Used: int[]
        /// Those values, on the model's scales. NaN is a gap.
        Read: float[] -> float[]
        /// Their means and spreads, at encoded parameters.
        At: float[][] -> (float[] * float[])[]
        /// Makes their errors, each in its own spread, independent.
        Whiten: float[] -> float[]
    }

/// A forward model of a whole space, as a function of the encoded parameters.
[<NoEquality; NoComparison; RequireQualifiedAccess>]
type internal DataModel =
    /// The units turn encoded parameters into positions.
    | Tiled of Units * LocalFit
    | Network of DensityFit
    /// One that `Storage` has built, with the form in which it is saved again.
    | Imported of Part * (Layout -> Likelihood) * Expectation

/// The uses of such a model: its density, what it expects, and its data.
module internal DataModel =
    /// The most rows that tiles are learned from, and about the most numbers in them.
    let private mostRows, mostNumbers = 100_000, 8_000_000

    /// A gap takes the value of a row with nearly the same parameters.
    let private withoutGaps (positions: float[][]) (rows: float[][]) : float[][] =
        let filled, order = Array.map Array.copy rows, Numeric.neighbourOrder positions

        for column in 0 .. rows[0].Length - 1 do
            let present = order |> Seq.map (fun row -> rows[row][column]) |> Seq.tryFind Double.IsFinite
            let mutable last = defaultArg present 1.0

            for row in order do
                if Double.IsNaN rows[row].[column] then
                    filled[row][column] <- last
                else
                    last <- rows[row][column]

        filled

    /// From rows of one length, each with its encoded parameters.
    let tiled (seed: Seed) (axes: Axis[]) (thetas: float[][]) (rows: float[][]) : Units * LocalFit =
        let encode (pick: Axis -> float) =
            axes |> Array.map (fun axis -> axis.Encoding.Encode(pick axis))

        let units =
            { Shift = encode _.Lower
              Stretch = Array.map2 (-) (encode _.Upper) (encode _.Lower) }

        let count = min mostRows (mostNumbers / rows[0].Length)

        let positions, data =
            Numeric.thin count thetas |> Array.map (Units.apply units), Numeric.thin count rows

        let whole = if Array.forall Numeric.allFinite data then data else withoutGaps positions data
        units, LocalFitting.tiled seed axes positions whole

    /// Such a model without its rows.
    let ofTiles (units: Units, fitted: LocalFit) : DataModel =
        DataModel.Tiled(units, { fitted with Positions = [||]; Noise = [||] })

    let learn (seed: Seed) (axes: Axis[]) (thetas: float[][]) (rows: float[][]) : DataModel =
        ofTiles (tiled seed axes thetas rows)

    /// The likelihood of encoded parameters, for rows with this layout. The model of a list is that of one of its draws.
    let likelihood (layout: Layout) (model: DataModel) : Likelihood =
        match model with
        | DataModel.Imported(_, build, _) -> build layout
        | DataModel.Network fitted ->
            { Read = Array.map (Scaling.apply layout fitted.Columns)
              At =
                if Layout.isList layout then
                    NeuralDensity.ofLists fitted
                else
                    NeuralDensity.ofPairs fitted }
        | DataModel.Tiled(units, fitted) ->
            let forward = LocalModel.build fitted

            let read (values: float[]) =
                LocalModel.read fitted values
                |> Array.map (fun value -> if Double.IsNaN value then Reading.Gap else value)

            if Layout.isList layout then
                { Read = Array.map (Array.chunkBySize layout.Names.Length >> Array.collect read)
                  At =
                    Array.map2 (fun reading theta ->
                        Array.chunkBySize forward.Width reading
                        |> Array.sumBy (forward.LogDensity(Units.apply units theta))) }
            else
                { Read = Array.map read
                  At = Array.map2 (fun reading theta -> forward.LogDensity (Units.apply units theta) reading) }

    let expectation (model: DataModel) : Expectation =
        match model with
        | DataModel.Imported(_, _, found) -> found
        | DataModel.Network _ -> Learned.mismatch ()
        | DataModel.Tiled(units, fitted) ->
            // The model has its counts last.
            let order = Array.init fitted.Columns.Length id |> Array.sortBy (fun j -> fst fitted.Columns[j])

            let back, moments =
                Array.init order.Length id |> Array.sortBy (Array.get order), LocalModel.moments fitted

            { Used = Numeric.pick order fitted.Columns |> Array.map fst
              Read = LocalModel.read fitted >> Numeric.pick order
              At =
                Array.map (fun theta ->
                    let means, spreads = moments (Units.apply units theta)
                    Numeric.pick order means, Numeric.pick order spreads)
              Whiten = Numeric.pick back >> LocalModel.whiten fitted >> Numeric.pick order }

    /// For each of some encoded parameter vectors, the row that has some noise. A neural model must have one component,
    /// and straight scales for all the columns.
    let draws (model: DataModel) : float[][] -> (float[] -> float[])[] =
        match model with
        | DataModel.Imported _ -> Learned.mismatch ()
        | DataModel.Tiled(units, fitted) ->
            let forward = LocalModel.build fitted
            Array.map (fun theta -> forward.Draw(Units.apply units theta) >> LocalModel.write fitted)
        | DataModel.Network fitted ->
            let draw (mean: float[], factor: float[][]) (noise: float[]) =
                Array.init mean.Length (fun i ->
                    Warp.undo fitted.Columns.Warps[i] (mean[i] + Numeric.dot factor[i] noise))

            NeuralDensity.normal fitted >> Array.map draw
