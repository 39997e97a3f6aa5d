namespace Waldo

open System

/// Learning a forward model from rows, with polynomials in each of some pieces.
module internal LocalFitting =
    /// The rows of one piece. Neighbours may share some.
    [<NoEquality; NoComparison>]
    type private Part = { Frame: Frame; Rows: int[]; Points: float[][]; Mean: TermSelection }

    /// The fewest rows from which a piece has a model.
    [<Literal>]
    let FewestRows = 5

    [<Literal>]
    let private HighestDegree = 12

    /// The gain in log-likelihood, for each row, that makes another scale worth its curvature.
    [<Literal>]
    let private Worthwhile = 0.02

    /// With no terms but the constant.
    let private selection (frame: Frame) (points: float[][]) : TermSelection =
        TermSelection(frame, points, HighestDegree).Centred()

    let private isCount (column: float[]) : bool =
        column |> Array.forall (fun value -> value >= 0.0 && Double.IsInteger value)

    /// The scales that may suit a column, the likeliest first.
    let private readings (column: float[]) : Reading list =
        if isCount column then
            [ Reading.Root; Reading.Plain; Reading.Log 2.0; Reading.Log 16.0 ]
        elif Array.min column > 0.0 then
            [ Reading.Plain; Reading.Log(0.1 * Array.min column) ]
        else
            [ Reading.Plain ]

    /// Columns like some others, from each piece's values of them. A shared row gets those of the later piece.
    let private gather (parts: Part[]) (values: float[][][]) (like: float[][]) : float[][] =
        like
        |> Array.mapi (fun j column ->
            let whole = Array.zeroCreate column.Length

            for part, found in Array.zip parts values do
                Array.iter2 (Array.set whole) part.Rows found[j]

            whole)

    /// Fits each piece to columns of all the rows, and gives its targets, and the left-out errors of all the rows.
    let private regress
        (parts: Part[])
        (grow: TermSelection -> float[][] -> float[][])
        (columns: float[][])
        : float[][][] * float[][] =
        let fit (part: Part) =
            let values = Array.map (Numeric.pick part.Rows) columns
            let targets = grow part.Mean values
            targets, Array.map2 (part.Mean.LeftOut()) values targets

        let targets, errors = Array.unzip (Cores.map fit parts)
        targets, gather parts errors columns

    /// Whether a column of counts scatters as Poisson counts do, and apart from the other columns.
    let private isPoisson (counts: float[]) (errors: float[]) (others: float[][]) : bool =
        let rows, mean, standard = float counts.Length, Array.average counts, Vector.normalised errors

        mean = 0.0
        || (abs (Vector.dot errors errors / (rows * mean) - 1.0) <
                0.1 + min 0.5 (3.0 * sqrt ((2.0 + 1.0 / mean) / rows))
            && others |> Array.forall (fun other -> abs (Vector.dot standard other) / rows < 0.1 + 3.5 / sqrt rows))

    /// Chooses each column's scale by how likely its left-out errors are there. The terms of a count's root suit its
    /// other scales too, but those of a measured value do not suit its logarithm.
    let private choose (parts: Part[]) (columns: float[][]) : Reading[] =
        let options = Array.map readings columns
        let on (reading: Reading) = Array.map (Reading.apply reading)
        let robust = Array.map (isCount >> not) columns

        let _, first =
            regress parts (fun mean values -> mean.Grow(values, robust)) (Array.map2 (List.head >> on) options columns)

        let standard = Array.map Vector.normalised first

        let errorsOf (areCounts: bool) (values: float[][]) =
            if areCounts then
                regress parts (fun _ same -> same) values
            else
                regress
                    (parts |> Array.map (fun part -> { part with Mean = selection part.Frame part.Points }))
                    (fun mean own -> mean.Grow(own, Array.create own.Length false))
                    values

        options
        |> Array.mapi (fun j all -> [| for reading in all.Tail -> not robust[j], on reading columns[j] |])
        |> Numeric.jointly (Numeric.grouped fst (fun areCounts -> Array.map snd >> errorsOf areCounts >> snd))
        |> Array.mapi (fun j others ->
            let column, errors = columns[j], Array.append [| first[j] |] others

            let score (k: int) (reading: Reading) =
                (column |> Array.sumBy (Reading.logSlope reading))
                - float column.Length * log (1e-300 + Array.averageBy abs errors[k])
                + (if k = 0 then Scatter.Clearly + Worthwhile * float column.Length else 0.0)

            if
                isCount column
                && isPoisson column errors[1] (Numeric.thin Scatter.MostCorrelated (Array.removeAt j standard))
            then
                // About the error of the fitted mean where that is near 0.
                Reading.Count(sqrt (min 1.0 (Array.average column) / float column.Length) + 1.0 / float column.Length)
            else
                List.zip options[j] (List.mapi score options[j]) |> List.maxBy snd |> fst)

    /// The polynomials of each piece's log-scales, and their values, from noisy ones. The columns share one that is
    /// fitted to them all, which finds a common level of noise from far fewer rows.
    let private logScales (parts: Part[]) (logs: float[][]) : Polynomial[] * float[][] =
        let levels = Array.map Array.average logs

        let fit (part: Part) =
            let learn (targets: float[][]) =
                let regression = TermSelection(part.Frame, Array.map (Polynomial.held part.Frame) part.Points, 3)
                regression.Solve(regression.Grow(targets, Array.create targets.Length false))

            let at (width: int) (polynomial: Polynomial) =
                part.Points
                |> Array.map (Polynomial.held part.Frame >> fun held -> Polynomial.at width polynomial held held)

            let centred =
                Array.map2 (fun level -> Numeric.pick part.Rows >> Array.map (fun value -> value - level)) levels logs

            let common = learn [| Array.transpose centred |> Array.map Array.average |]
            let shared = Numeric.column 0 (at 1 common)
            let apart = learn (centred |> Array.map (fun column -> Array.map2 (-) column shared))

            let whole =
                { Terms = Array.concat [ [| [||] |]; common.Terms; apart.Terms ]
                  Coefficients =
                    Array.concat
                        [ [| Array.copy levels |]
                          common.Coefficients |> Array.map (fun only -> Array.create logs.Length only[0])
                          apart.Coefficients ] }

            whole, Array.transpose (at logs.Length whole)

        let polynomials, values = Array.unzip (Cores.map fit parts)
        polynomials, gather parts values logs

    /// The scales, correlations and tails of the columns that are no counts, and each row's noise in them.
    let private scatter (parts: Part[]) (errors: float[][]) : Polynomial[] * float[][] * float * float[][] =
        let polynomials, logs =
            logScales parts (Array.map Scatter.logSizes errors)
            |> snd
            |> Array.map2 Scatter.refinedSizes errors
            |> logScales parts

        let rough = Array.map2 (Array.map2 (fun error logScale -> error * exp -logScale)) errors logs
        let deviations = Array.map (Scatter.deviation >> max 1e-6) rough
        let standard = Array.map2 (fun deviation -> Vector.scaled (1.0 / deviation)) deviations rough
        let rows = Array.transpose standard

        let whitening, leverage =
            if standard.Length > Scatter.MostCorrelated then
                [||], Array.zeroCreate rows.Length
            else
                Scatter.correlations standard

        let freedom, scale =
            Array.zip rows leverage
            |> Numeric.thin (1 + 3000 / errors.Length)
            |> Array.collect (fun (row, share) ->
                Vector.scaled
                    (1.0 / sqrt (1.0 - share))
                    (if whitening.Length = 0 then
                         row
                     else
                         whitening |> Array.map (fun weights -> Vector.dot weights row)))
            |> Scatter.tails

        for polynomial in polynomials do
            Vector.addScaled 1.0 (deviations |> Array.map ((*) scale >> log)) polynomial.Coefficients[0]

        polynomials,
        whitening,
        freedom,
        Array.map2 (fun share -> Vector.scaled (1.0 / (scale * (1.0 - share)))) leverage rows

    /// From rows, each with its position and its numbers, and pieces, each with its frame and its rows.
    /// `settle` gives what a piece's mean is solved for, from one of its targets.
    let private ofPieces
        (seed: Seed)
        (settle: TermSelection -> float[] -> float[])
        (pieces: (Frame * int[])[])
        (positions: float[][])
        (rows: float[][])
        : LocalFit =
        let data = Array.transpose rows

        let parts =
            pieces
            |> Array.map (fun (frame, members) ->
                let points = members |> Array.map (fun row -> Frame.coordinates frame positions[row])

                { Frame = frame
                  Rows = members
                  Points = points
                  Mean = selection frame points })

        let varying =
            Array.init data.Length id
            |> Array.filter (fun j -> Array.min data[j] < Array.max data[j] || data[j][0] = 0.0)

        if varying.Length = 0 then
            Problem.fail
                "The simulator gives the same data at every parameter value, so the data says nothing about them."

        let columns =
            Array.zip varying (choose parts (Numeric.pick varying data))
            |> Array.sortBy (fun (place, reading) -> reading.IsCount, place)

        let values =
            columns |> Array.map (fun (place, reading) -> Array.map (Reading.apply reading) data[place])

        let robust = columns |> Array.map (fun (place, _) -> not (isCount data[place]))
        let targets, errors = regress parts (fun mean given -> mean.Grow(given, robust)) values
        let scaled = columns |> Array.filter (snd >> _.IsCount >> not) |> Array.length

        let polynomials, whitening, freedom, noise =
            if scaled = 0 then
                Array.create parts.Length { Terms = [||]; Coefficients = [||] },
                [||],
                infinity,
                Array.create rows.Length [||]
            else
                scatter parts errors[.. scaled - 1]

        let random = Seed.random seed

        let scores (row: int) =
            [| for j, (_, reading) in Array.indexed columns do
                   match reading with
                   | Reading.Count floor ->
                       Counts.toScore
                           (random.NextDouble())
                           (Counts.positive floor (values[j][row] - errors[j][row]))
                           values[j].[row]
                   | _ -> () |]

        { Columns = columns
          Constants = Array.init data.Length id |> Array.except varying |> Array.map (fun j -> j, data[j][0])
          Pieces =
            parts
            |> Array.mapi (fun i part ->
                { Frame = part.Frame
                  Mean = part.Mean.Solve(Array.map (settle part.Mean) targets[i])
                  LogScale = polynomials[i] })
          Whitening = whitening
          Freedom = freedom
          Reach = 0.25
          Tiles = None
          Positions = positions
          Noise = noise |> Array.mapi (fun row others -> Array.append others (scores row)) }

    /// The model of a region, in some frames. A frame with too few rows is left out, with its rows.
    let fit (seed: Seed) (frames: Frame[]) (positions: float[][]) (data: float[][]) : LocalFit =
        let owners =
            positions
            |> Array.map (fun position -> let struct (owner, _) = Frame.nearest frames position in owner)

        let counts = dict (Array.countBy id owners)
        let rows = Array.init owners.Length id |> Array.filter (fun row -> counts[owners[row]] >= FewestRows)

        let pieces =
            Array.init rows.Length id
            |> Array.groupBy (fun i -> owners[rows[i]])
            |> Array.sortBy fst
            |> Array.map (fun (owner, members) -> frames[owner], members)

        ofPieces seed (fun _ -> id) pieces (Numeric.pick rows positions) (Numeric.pick rows data)

    /// The model of a whole space, in as many tiles as it needs.
    let tiled (seed: Seed) (axes: Axis[]) (positions: float[][]) (data: float[][]) : LocalFit =
        let varying = Array.transpose data |> Array.filter (fun column -> Array.min column < Array.max column)

        if varying.Length = 0 then
            Problem.fail "Every data column is constant, so the data says nothing about the parameters."

        let tiles, members =
            varying
            |> Array.map (fun column -> Array.map (Reading.apply (readings column).Head) column)
            |> Tiles.divide seed axes positions

        let pieces = members |> Array.map (fun rows -> Frame.fit axes (Numeric.pick rows positions), rows)

        { ofPieces seed (fun mean -> mean.Shrunk) pieces positions data with
            Reach = infinity
            Tiles = Some tiles }
