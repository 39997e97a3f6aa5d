namespace Waldo

open System

/// A fixed list of numbers for each data set, which a forward model can describe.
[<NoEquality; NoComparison>]
type internal Summary = { Titles: string[]; Of: float[][] -> float[][] }

/// Numbers that stand for raw data. Those that are learned come from rows that no forward model sees, since a summary
/// seems more precise on the rows that it was learned from.
module internal Summaries =
    /// The most values of a data set that are modelled as they are: plain columns, and those of a series or an image.
    let private mostColumns, mostRaw = 200, 64

    let join (parts: Summary list) : Summary =
        { Titles = Array.collect _.Titles (Array.ofList parts)
          Of = fun rows -> [| for part in parts -> part.Of rows |] |> Array.transpose |> Array.map Array.concat }

    let none: Summary = { Titles = [||]; Of = Array.map (fun _ -> [||]) }

    let private each (titles: string[]) (compute: float[] -> float[]) : Summary =
        { Titles = titles; Of = Array.map compute }

    let private isRaw (layout: Layout) : bool =
        not (Layout.isList layout)
        && Layout.width layout <= (if layout.Arrangement.IsColumns then mostColumns else mostRaw)

    /// Whether any summaries are learned, and so need rows of their own.
    let learns (layout: Layout) : bool =
        not (layout.Arrangement.IsColumns && isRaw layout)

    let private shares: float[] = [| 0.0; 0.05; 0.25; 0.5; 0.75; 0.95; 1.0 |]

    /// The mean, the spread and some quantiles of each value of a draw, an event or a step.
    let private distributions (layout: Layout) (observed: float[]) : Summary =
        let names = Array.ofList layout.Names |> Array.truncate 16
        let count = Layout.drawCount layout observed

        // A few draws are their own quantiles. The mean stands for the middle one, which would leave no noise beside it.
        let levels =
            if layout.Arrangement.IsDraws && count <= shares.Length + 2 then
                Numeric.linspace 0.0 1.0 count |> Array.removeAt (count / 2)
            else
                shares

        let describe (row: float[]) (channel: int) =
            match
                [| for place in channel .. layout.Names.Length .. row.Length - 1 -> row[place] |]
                |> Array.filter Double.IsFinite
                |> Numeric.sorted
            with
            | [||] -> Array.zeroCreate (levels.Length + 2)
            | values ->
                let mean, deviation = Numeric.meanAndDeviation values

                Array.append [| mean; deviation |] (levels |> Array.map (fun level -> Numeric.quantile level values))

        each
            [| for name in names do
                   yield! [ $"the mean of {name}"; $"the spread of {name}" ]
                   for level in levels -> $"the {100.0 * level:F0}%% quantile of {name}" |]
            (fun row -> Array.collect (describe row) [| 0 .. names.Length - 1 |])

    /// The values of a data set without those in the observation's gaps. A gap of its own takes its mean.
    let private values (layout: Layout) (observed: float[]) : Summary =
        let readings = Readings.create layout [||]
        let seen = readings.Of observed
        let present = Array.init seen.Length id |> Array.filter (fun place -> Double.IsFinite seen[place])

        let filled (row: float[]) =
            let all = Numeric.pick present (readings.Of row)

            if Numeric.allFinite all then
                all
            else
                let mean = Array.average (Array.filter Double.IsFinite row)
                all |> Array.map (fun value -> if Double.IsFinite value then value else mean)

        each (Numeric.pick present readings.Titles) filled

    /// Those that need no learning, and then the user's.
    let given (layout: Layout) (observed: float[]) (users: Features option) : Summary =
        join
            [ none
              if isRaw layout then
                  values layout observed
              if layout.Arrangement.IsEvents then
                  each [| "the number of events" |] (fun row -> [| Layout.length layout row |])
              if Layout.isList layout || (layout.Arrangement.IsSeries && not (isRaw layout)) then
                  distributions layout observed
              if Layout.isList layout || layout.Arrangement.IsSeries then
                  Patterns.create layout ||> each
              for features in Option.toList users do
                  let compute = features.Build features.Given layout

                  { Titles = (compute [| observed |])[0] |> Array.mapi (fun i _ -> $"summary {i + 1}")
                    Of = compute } ]

    /// The principal components that are kept, and the passes that find them.
    let private components, passes = 12, 4

    /// Sums of a long data set's values: along the way that each coordinate moves them, and along those in which they
    /// vary most. They keep all that a signal with a definite shape has to say.
    let projections (layout: Layout) (observed: float[]) (coordinates: float[][]) (rows: float[][]) : Summary list =
        [ if not (Layout.isList layout || isRaw layout) then
              let read = values layout observed
              let raw = read.Of rows
              let units = Units.fit raw
              let standard = Array.map (Units.apply units) raw

              let weighted (weights: float[]) =
                  let sum = Array.zeroCreate standard[0].Length
                  Array.iter2 (fun weight row -> Vector.addScaled weight row sum) weights standard
                  sum

              let orthonormal (directions: float[][]) =
                  for i, direction in Array.indexed directions do
                      directions[i] <- Vector.normalised (Vector.remove directions[.. i - 1] direction)

                  directions

              let moved = Array.transpose coordinates |> Array.truncate 32 |> Array.map weighted

              let pass (directions: float[][]) _ =
                  directions
                  |> Cores.map (fun direction -> weighted (Array.map (Vector.dot direction) standard))
                  |> orthonormal

              let varied = List.fold pass (Numeric.thin components standard) [ 1..passes ]
              let all = orthonormal (Array.append moved varied)

              { Titles = all |> Array.mapi (fun i _ -> $"projection {i + 1}")
                Of = read.Of >> Array.map (Units.apply units >> fun row -> Array.map (Vector.dot row) all) } ]

    /// The fewest rows from which a network learns, and the most.
    let fewestToLearn, mostToLearn = 600, 12_000

    /// A network's estimates of the region's own coordinates, which are the best summaries there are, to first order
    /// (Fearnhead and Prangle, 2012).
    let learned (control: Control) (seed: Seed) (layout: Layout) (coordinates: float[][]) (rows: float[][]) : Summary =
        let targets = Numeric.thin mostToLearn coordinates |> Array.map (Array.truncate 12)

        let estimand =
            { Targets = targets[0] |> Array.mapi (fun i _ -> Axis($"z{i}", -1e3, 1e3, false, false, false))
              Data = layout
              Beside = 0 }

        let estimator = Estimator.standard

        let fitted, _ =
            estimator.Train.Value
                { Estimand = estimand
                  Rows = Numeric.thin mostToLearn rows
                  Targets = targets
                  Tuning =
                    { estimator.Tuning with
                        Epochs = Some 25
                        Components = Some 1
                        Hidden = Some [ 64; 64 ] }
                  Seed = seed
                  Control = control }

        { Titles = estimand.Targets |> Array.mapi (fun i _ -> $"learned summary {i + 1}")
          Of = (estimator.Build estimand fitted).Moments >> Array.map (Array.take targets[0].Length) }

    /// The share of a coordinate's remaining variance that a network must explain, to be kept.
    [<Literal>]
    let private Adds = 0.05

    /// A network's summary, or none if it only repeats the other numbers of some rows. A function of those numbers holds
    /// nothing new, but a forward model would take its curvature for information.
    let ifAdding (numbers: float[][]) (coordinates: float[][], rows: float[][]) (network: Summary) : Summary =
        let learned = Array.transpose (network.Of rows)
        let targets = Array.transpose coordinates |> Array.take learned.Length
        let linear = Vector.residuals (Array.transpose numbers) targets |> Array.map2 (Array.map2 (-)) targets

        // The network's estimates level off at the ends of the region, so the linear ones may bend too.
        let bent =
            [| for estimates in linear do
                   estimates

                   for power in 2..5 do
                       estimates |> Array.map (fun value -> pown (tanh (0.5 * value)) power) |]

        let left (columns: float[][]) =
            Vector.residuals columns targets |> Array.map (fun errors -> Vector.dot errors errors)

        if
            Array.exists2
                (fun before after -> after < (1.0 - Adds) * before)
                (left bent)
                (left (Array.append bent learned))
        then
            network
        else
            none
