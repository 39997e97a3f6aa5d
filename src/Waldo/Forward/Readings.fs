namespace Waldo

open System

/// A fixed list of numbers that describes a data set, in an order in which neighbours are alike. NaN is a gap.
[<NoEquality; NoComparison>]
type internal Readings = { Titles: string[]; Of: float[] -> float[] }

/// The forward model of a data set's readings, given the parameters and the conditions.
[<NoEquality; NoComparison>]
type internal ReadingsFit = { Edges: float[][]; Model: DataModel }

/// The numbers of a data set that are compared with what the simulator gives on average.
module internal Readings =
    /// The most values that are read one by one. More are added up in so many blocks.
    [<Literal>]
    let private MostValues = 2000

    [<Literal>]
    let private Blocks = 256

    /// For lists: the edges of at most so many bins for each of their values. The bins hold equal shares of all draws,
    /// and at least five of a typical list's.
    let private edges (most: int) (layout: Layout) (rows: float[][]) : float[][] =
        if Layout.isList layout then
            let bins = max 3 (min most (int (Array.averageBy (Layout.length layout) rows / 5.0)))

            Array.init layout.Names.Length (fun column ->
                let ascending = Numeric.sorted (Scaling.valuesOf layout.Names.Length rows column)

                Array.init (bins - 1) (fun k -> Numeric.quantile (float (k + 1) / float bins) ascending)
                |> Array.distinct)
        else
            [||]

    /// Histograms. Those of draws are shares, since their number is no part of the data.
    let private histograms (layout: Layout) (edges: float[][]) : Readings =
        let titles (name: string) (own: float[]) =
            [| $"{name} up to {Problem.number own[0]}"
               for low, high in Array.pairwise own do
                   $"{name} from {Problem.number low} to {Problem.number high}"
               $"{name} above {Problem.number (Array.last own)}" |]

        let count (row: float[]) (column: int) (own: float[]) =
            let counts = Array.zeroCreate (own.Length + 1)

            for i in column .. edges.Length .. row.Length - 1 do
                let bin = Numeric.countBelow own row[i]
                counts[bin] <- counts[bin] + 1.0 / float (Layout.drawCount layout row)

            counts

        { Titles = Array.map2 titles (Array.ofList layout.Names) edges |> Array.concat
          Of = fun row -> Array.mapi (count row) edges |> Array.concat }

    let create (layout: Layout) (edges: float[][]) : Readings =
        let width, channels = Layout.width layout, max 1 layout.Names.Length

        // A series is read one channel after another.
        let placeOf, titleOf =
            match layout.Arrangement with
            | Series(names, steps) ->
                (fun (i: int) -> i % channels * steps + i / channels),
                (fun (place: int) -> $"{names[place / steps]} at step {place % steps + 1}")
            | Columns names -> id, Array.get names
            | _ -> id, (fun place -> $"cell {place}")

        let size = if width <= MostValues then 1 else (width + Blocks - 1) / Blocks
        let count = (width + size - 1) / size

        let read (row: float[]) =
            let sums = Array.zeroCreate count

            for cell, value in Inputs.hits layout row do
                if size = 1 || not (Double.IsNaN value) then
                    sums[placeOf cell / size] <- sums[placeOf cell / size] + value

            sums

        let title (block: int) =
            if size = 1 then
                titleOf block
            else
                $"{titleOf (block * size)} to {titleOf (min width (block * size + size) - 1)}"

        if Layout.isList layout then
            histograms layout edges
        else
            { Titles = Array.init count title; Of = read }

    /// The layout of so many readings. Gaps are a series' alone, so only its readings are laid out as one.
    let layoutOf (data: Layout) (readings: Readings) : Layout =
        if data.Arrangement.IsSeries then
            Layout.series readings.Titles.Length [ "x" ]
        else
            Layout.columns (Layout.defaultNames readings.Titles.Length)

    /// Learns from data sets, with at most so many bins for lists. The job's targets are all the axes.
    let train (bins: int) (data: Layout) (job: TrainingJob) (sets: float[][]) : ReadingsFit =
        let cuts = edges bins data sets
        let readings = create data cuts
        Control.step "Learning what the data should look like" 0.0 job.Control

        { Edges = cuts
          Model =
            Cores.initCheap sets.Length (fun row -> readings.Of sets[row])
            |> DataModel.learn job.Seed job.Estimand.Targets job.Targets }
