namespace Waldo

/// Checks that the data is random given the parameters. Data that is not gives away the answer, and sets far too small.
module internal Noise =
    /// The finding, from whether each of some places in a row is free of noise.
    let private finding (layout: Layout) (noiseless: (int * bool)[]) : Warning list =
        match noiseless |> Array.filter snd |> Array.map (fst >> Layout.nameAt layout) |> Array.distinct with
        | [||] -> []
        | _ when Array.forall snd noiseless ->
            [ Warning(
                  Faults.FrozenNoise,
                  "The data is a function of the parameters, with no noise from row to row. The simulator may be resetting its own seed, which makes the sets far too small."
              ) ]
        | names ->
            [ Warning(
                  Faults.ParameterColumn,
                  $"These data columns are functions of the parameters, with no noise: {Problem.list (Seq.truncate 12 names)}. Unless a real observation holds them exactly, leave them out (--exclude): they make the sets far too small."
              ) ]

    /// The points at which a simulator is called again and again, and the calls at each.
    let trialPoints, trialRepeats = 12, 6

    /// From groups of rows, each simulated at one point: the columns that differ between groups, but within none.
    let ofRepeats (layout: Layout) (groups: float[][][]) : Warning list =
        let sound =
            groups
            |> Array.map (Array.filter (Layout.isSound layout))
            |> Array.filter (fun rows -> rows.Length > 2)

        let kinds (rows: float[][]) =
            (fst (Numeric.distinctRows rows)).Length

        // Other layouts are judged by whole rows, since a place in them is no column.
        let parts: (float[] -> float[])[] =
            match layout.Arrangement with
            | Columns names -> Array.init names.Length (fun place row -> [| row[place] |])
            | _ -> [| id |]

        [| for place, part in Array.indexed parts do
               let values = sound |> Array.map (Array.map part)

               if kinds (Array.concat values) > 4 then
                   place, values |> Array.forall (fun repeats -> kinds repeats = 1) |]
        |> finding layout

    /// Calls the simulator repeatedly at a few points. With working randomness, the data differs.
    let repeatedCalls (seed: Seed) (space: Space) (simulator: Simulator) : Warning list =
        let thetas =
            Prior.sample seed trialPoints (Prior.ofSpace space) |> Array.collect (Array.create trialRepeats)

        try
            let made =
                Simulator.runRows Control.silent seed 0 space thetas { simulator with Batch = 1; FailureLimit = 0.5 }

            ofRepeats made.Layout (Array.chunkBySize trialRepeats made.Rows)
        with :? AnyWaldoException ->
            []

    /// The most rows, columns and sets of parameters that are looked at, to bound the time.
    [<Literal>]
    let private MostRows = 20_000

    [<Literal>]
    let private MostColumns = 256

    [<Literal>]
    let private MostSets = 64

    /// The rows at which a column is predicted from their neighbours.
    [<Literal>]
    let private Probes = 40

    /// The share of a column's spread that a table's digits and a local fit's own error can account for.
    [<Literal>]
    let private Precision = 1e-5

    /// The share by which a fit may still err where a function is steep, as a ratio is near its pole.
    [<Literal>]
    let private Steep = 1e-2

    /// The products of up to `degree` of some offsets.
    let rec private monomials (degree: int) (offsets: float list) : float list =
        match offsets with
        | first :: rest when degree > 0 -> monomials degree rest @ List.map ((*) first) (monomials (degree - 1) offsets)
        | _ -> [ 1.0 ]

    /// For each column, the error at a row of a polynomial through its neighbours, and how much those differ from it.
    let private errors (x: float[][]) (y: float[][]) (probe: int) : (float * float)[] =
        let degree =
            match x[0].Length with
            | 1
            | 2 -> 5
            | 3
            | 4 -> 3
            | _ -> 1

        let terms = (monomials degree (List.ofArray x[probe])).Length
        let near, distances = LocalLinear.nearest (3 * terms + 8) x x[probe]
        let others, reach = Array.filter ((<>) probe) near, sqrt (Array.last distances) + 1e-300

        let design (row: int) =
            Array.ofList (monomials degree (List.ofArray (Array.map2 (fun a b -> (a - b) / reach) x[row] x[probe])))

        Matrix.leastSquares (Array.create others.Length 1.0) (Array.map design others) (Numeric.pick others y)
        |> Array.mapi (fun k fitted ->
            let value = y[probe][k]
            abs (fitted[0] - value), others |> Array.averageBy (fun row -> abs (y[row][k] - value)))

    /// The step to which a column was rounded near one of its values, or 0 if that value does not repeat.
    let private rounding (ascending: float[]) (value: float) : float =
        let first, next =
            Numeric.countBelow ascending value, Numeric.countBelow ascending (System.Math.BitIncrement value)

        if next - first < 2 then
            0.0
        else
            min
                (if first > 0 then value - ascending[first - 1] else infinity)
                (if next < ascending.Length then ascending[next] - value else infinity)

    /// Whether a column is free of noise, from its rounding, error and local change at each probe. Either nearly all
    /// errors are tiny, or they are small and half are tiny beside the local change. The whole spread would not do for
    /// that half: data that spans many decades is mostly tiny beside it, noise and all.
    let private isExact (probed: (float * (float * float))[]) : bool =
        let allWithin (share: float) =
            (probed |> Array.filter (fun (step, (error, _)) -> error > share + 0.75 * step)).Length
            <= Probes / 20

        let tiny = probed |> Array.filter (fun (_, (error, change)) -> error < Precision * min 1.0 change)
        allWithin Precision || (allWithin Steep && 2 * tiny.Length > Probes)

    /// Looks for columns that one, two or all of the parameters predict to within their rounding: in many dimensions no
    /// neighbour is close in all. Precise data is no fault, so noise that is merely small is let pass.
    let ofRows (space: Space) (layout: Layout) (thetas: float[][]) (rows: float[][]) : Warning list =
        let x, sample =
            Numeric.thin MostRows thetas |> Array.map (Space.toUnit space), Numeric.thin MostRows rows

        let d, width =
            space.AxisArray.Length, max layout.Names.Length 8 |> min (Array.minBy Array.length sample).Length

        // A column that mostly repeats one value is flat in most places, whatever its noise.
        let scaled (column: int) =
            let values = Numeric.column column sample
            let ascending = Numeric.sorted values
            let quintiles = Array.init 5 (fun k -> Numeric.quantile (0.1 + 0.2 * float k) ascending)

            if Numeric.allFinite values && (Array.distinct quintiles).Length = quintiles.Length then
                Some(
                    column,
                    values |> Array.map (fun value -> (value - quintiles[2]) * 2.5 / (quintiles[4] - quintiles[0]))
                )
            else
                None

        let columns, values =
            Array.init width id |> Numeric.thin MostColumns |> Array.choose scaled |> Array.unzip

        if
            layout.Kind = "sparse-image"
            || columns.Length = 0
            || x.Length < 500
            || not (Array.forall Numeric.allFinite x)
        then
            []
        else
            let y, ascending, probes =
                Array.transpose values, Array.map Numeric.sorted values, Numeric.thin Probes [| 0 .. x.Length - 1 |]

            let isPredicted (set: int[]) =
                let missed = probes |> Array.map (errors (Array.map (Numeric.pick set) x) y)

                Array.init columns.Length (fun k ->
                    (probes, missed)
                    ||> Array.map2 (fun probe own -> rounding ascending[k] y[probe].[k], own[k])
                    |> isExact)

            [| for i in 0 .. d - 1 do
                   for j in 0 .. i - 1 -> [| j; i |] |]
            |> Numeric.thin MostSets
            |> Array.append [| yield Array.init d id; for i in 0 .. d - 1 -> [| i |] |]
            |> Array.distinct
            |> Cores.map isPredicted
            |> Array.reduce (Array.map2 (||))
            |> Array.zip columns
            |> finding layout
