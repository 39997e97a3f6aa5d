namespace Waldo

/// The saved form of a measurement: its last forward models, and all of its rows, so that it can be continued.
module internal StoredMeasurement =
    /// The format that is written.
    [<Literal>]
    let Version = 1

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
              "model", Datum.part (StoredForward.ofLocal own.Fitted)
              "points", Datum.rows own.Points
              "gain", Datum.number own.Gain
              "stride", Datum.number own.Stride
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
          Fitted = StoredForward.local (Part.part "model" part)
          Points = Part.rows "points" part
          Gain = Part.number "gain" part
          Stride = Part.number "stride" part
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
