namespace Waldo

/// What is known beside the data. A complete row is a data set, then the measurement of each constrained nuisance, then
/// the value of each condition.
module internal Auxiliaries =
    /// The place of each measured nuisance, with its measurement.
    let ofSpace (space: Space) : (int * Auxiliary)[] =
        space.AxisArray
        |> Array.indexed
        |> Array.choose (fun (i, axis) -> axis.Auxiliary |> Option.map (fun own -> i, own))

    let names (space: Space) : string[] =
        [| for i, _ in ofSpace space -> $"measured_{space.AxisArray[i].Name}"
           for axis in space.Conditions -> $"known_{axis.Name}" |]

    /// The conditions at the end of a parameter vector, or of a complete row.
    let conditions (space: Space) (values: float[]) : float[] =
        Array.sub values (values.Length - space.Conditions.Length) space.Conditions.Length

    /// Completes observations, each a data set and its conditions, with the values that were really measured.
    let observed (space: Space) (rows: float[][]) : float[][] =
        match ofSpace space |> Array.map (fun (_, own) -> own.Nominal) with
        | [||] -> rows
        | nominal ->
            rows |> Array.map (fun row -> Array.insertManyAt (row.Length - space.Conditions.Length) nominal row)

    /// Simulated data sets as observations, with the conditions that end their parameter vectors.
    let asObserved (space: Space) (thetas: float[][]) (rows: float[][]) : float[][] =
        if space.Conditions.Length = 0 then
            rows
        else
            Array.map2 (fun theta row -> Array.append row (conditions space theta)) thetas rows

    /// A function that completes one simulation, with measurements drawn around its own nuisances. None if there is
    /// nothing to add.
    let completion (space: Space) : (Seed -> float[] -> float[] -> float[]) option =
        let measured = ofSpace space

        let complete (seed: Seed) (theta: float[]) (row: float[]) =
            let random = Seed.random seed

            let draw (i: int, own: Auxiliary) =
                own.Encoding.Decode(own.Encoding.Encode theta[i] + own.Error * random.NextNormal())

            Array.concat [| row; Array.map draw measured; conditions space theta |]

        if measured.Length + space.Conditions.Length = 0 then None else Some complete

    let simulated (seed: Seed) (space: Space) (thetas: float[][]) (rows: float[][]) : float[][] =
        match completion space with
        | None -> rows
        | Some complete ->
            Cores.initCheap rows.Length (fun row -> complete (Streams.Run.measurements row seed) thetas[row] rows[row])

    /// The data sets of complete rows, and what is beside them.
    let split (count: int) (rows: float[][]) : float[][] * float[][] =
        if count = 0 then
            rows, Array.create rows.Length [||]
        else
            rows |> Array.map (fun row -> Array.splitAt (row.Length - count) row) |> Array.unzip

    /// Extends a function of data sets, whose results have `layout`, to complete rows. The measurements become further
    /// columns, or further values of every draw. With other layouts they follow the data, and their number is given.
    let extend
        (names: string[])
        (compute: float[][] -> float[][], layout: Layout)
        : (float[][] -> float[][]) * Layout * int =
        let over (join: float[] -> float[] -> float[]) (rows: float[][]) =
            let data, measured = split names.Length rows
            Array.map2 join (compute data) measured

        match layout.Arrangement with
        | _ when names.Length = 0 -> compute, layout, 0
        | Columns own -> over Array.append, Layout.columns (Array.append own names), 0
        | Draws own ->
            over (fun row measured ->
                Array.chunkBySize own.Length row |> Array.collect (fun draw -> Array.append draw measured)),
            Layout.draws (Array.append own names),
            0
        | _ -> over Array.append, layout, names.Length
