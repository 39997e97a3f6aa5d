namespace Waldo

/// The saved form of a measurement: its last forward models, and all of its rows, so that it can be continued.
module internal StoredMeasurement =
    /// The format that is written.
    [<Literal>]
    let Version = 1

    let private ofInput (input: Input) : float[] =
        match input with
        | Input.Plain axis -> [| 0.0; axis; 0.0 |]
        | Input.Arc(axis, middle) -> [| 1.0; axis; middle |]
        | Input.Wave(axis, turn) -> [| 2.0; axis; turn |]
        | Input.Label(axis, position) -> [| 3.0; axis; position |]

    let private input (row: float[]) : Input =
        [| fst >> Input.Plain; Input.Arc; Input.Wave; Input.Label |].[int row[0]](int row[1], row[2])

    let private ofColumn (place: int, reading: Reading) : float[] =
        match reading with
        | Reading.Plain -> [| 0.0; place; 0.0 |]
        | Reading.Root -> [| 1.0; place; 0.0 |]
        | Reading.Log bend -> [| 2.0; place; bend |]
        | Reading.Count floor -> [| 3.0; place; floor |]

    let private column (row: float[]) : int * Reading =
        int row[1], [| Reading.Plain; Reading.Root; Reading.Log row[2]; Reading.Count row[2] |].[int row[0]]

    let private flat (pairs: (int * float)[]) : float[] =
        pairs |> Array.collect (fun (place, value) -> [| float place; value |])

    let private paired (values: float[]) : (int * float)[] =
        Array.chunkBySize 2 values |> Array.map (fun pair -> int pair[0], pair[1])

    let private ofPolynomial (own: Polynomial) : Datum =
        Part.create
            "polynomial"
            [ "terms", Datum.rows (Array.map (Array.map float) own.Terms); "coefficients", Datum.rows own.Coefficients ]
        |> Datum.part

    let private polynomial (part: Part) : Polynomial =
        { Terms = Array.map (Array.map int) (Part.rows "terms" part)
          Coefficients = Part.rows "coefficients" part }

    let private ofPiece (own: LocalPiece) : Part =
        Part.create
            "piece"
            [ "inputs", Datum.rows (Array.map ofInput own.Frame.Inputs)
              "centre", Numbers own.Frame.Centre
              "weights", Datum.rows (Array.map flat own.Frame.Weights)
              "low", Numbers own.Frame.Low
              "high", Numbers own.Frame.High
              "mean", ofPolynomial own.Mean
              "log-scale", ofPolynomial own.LogScale ]

    let private piece (part: Part) : LocalPiece =
        { Frame =
            { Inputs = Array.map input (Part.rows "inputs" part)
              Centre = Part.numbers "centre" part
              Weights = Array.map paired (Part.rows "weights" part)
              Low = Part.numbers "low" part
              High = Part.numbers "high" part }
          Mean = polynomial (Part.part "mean" part)
          LogScale = polynomial (Part.part "log-scale" part) }

    let private ofFit (own: LocalFit) : Part =
        Part.create
            "local"
            [ "columns", Datum.rows (Array.map ofColumn own.Columns)
              "constants", Numbers(flat own.Constants)
              "pieces", Parts(Array.map ofPiece own.Pieces)
              "whitening", Datum.rows own.Whitening
              "freedom", Datum.number own.Freedom
              "reach", Datum.number own.Reach
              "positions", Datum.rows own.Positions
              "noise", Datum.rows own.Noise ]

    let private fit (part: Part) : LocalFit =
        { Columns = Array.map column (Part.rows "columns" part)
          Constants = paired (Part.numbers "constants" part)
          Pieces = Array.map piece (Part.parts "pieces" part)
          Whitening = Part.rows "whitening" part
          Freedom = Part.number "freedom" part
          Reach = Part.number "reach" part
          Positions = Part.rows "positions" part
          Noise = Part.rows "noise" part }

    let private ofFinding (own: Finding) : Part =
        Part.create
            "finding"
            [ "space", Datum.part (StoredSpace.ofSpace own.Space)
              "observed", Numbers own.Observed
              "layout", Datum.part (StoredSpace.ofLayout own.Rows.Layout)
              "thetas", Datum.rows own.Rows.Thetas
              "data", Datum.rows own.Rows.Rows
              "spent", Datum.whole own.Spent
              "titles", Texts own.Titles
              "numbers", Numbers own.Numbers
              "model", Datum.part (ofFit own.Fitted)
              "points", Datum.rows own.Points
              "gain", Datum.number own.Gain
              "warnings", StoredBasics.ofWarnings own.Warnings ]

    let private finding (parts: UserParts) (part: Part) : Finding =
        let space, layout =
            StoredSpace.space parts (Part.part "space" part), StoredSpace.layout (Part.part "layout" part)

        { Space = space
          Observed = Part.numbers "observed" part
          Rows =
            Simulations(
                "the measurement's simulations",
                Space.names space,
                layout,
                Part.rows "thetas" part,
                Part.rows "data" part
            )
          Spent = Part.whole "spent" part
          Titles = Part.texts "titles" part
          Numbers = Part.numbers "numbers" part
          Fitted = fit (Part.part "model" part)
          Points = Part.rows "points" part
          Gain = Part.number "gain" part
          Warnings = StoredBasics.warnings part }

    let save (measurement: Measurement) : Part =
        let ofToys (toys: NullToys) =
            Part.create toys.Name [ "value", Datum.number toys.Value; "roots", Numbers toys.Roots ]

        Part.create
            "measurement"
            [ "findings", Parts(Array.map ofFinding measurement.Findings)
              "derived", Parts(Array.map StoredSpace.ofQuantity measurement.Quantities)
              "seed", Datum.text (string measurement.Root.Bits)
              "level", Datum.number measurement.Level
              "null", Datum.optional (Option.map ofToys measurement.NullToys) ]

    let load (parts: UserParts) (part: Part) : Measurement =
        let findings = Array.map (finding parts) (Part.parts "findings" part)
        let space = Combination.space (findings |> Array.map _.Space.Unknown)

        let toys (saved: Part) =
            { Name = saved.Kind
              Value = Part.number "value" saved
              Roots = Part.numbers "roots" saved }

        Measurement(
            findings,
            [ for saved in Part.parts "derived" part -> (StoredSpace.quantity parts space saved).Definition ],
            { Bits = uint64 (Part.text "seed" part) },
            Part.number "level" part,
            Option.map toys (Part.optional "null" part)
        )
