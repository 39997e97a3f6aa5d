namespace Waldo

open Waldo.StoredBasics
open Waldo.StoredInputs

/// The saved form of forward models.
module internal StoredForward =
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

    let rec private ofTiles (tiles: Tiles) : float[] list =
        match tiles with
        | Tiles.Piece index -> [ [| float index |] ]
        | Tiles.Cut(normal, place, band, below, above) ->
            Array.append [| place; band |] normal :: ofTiles below @ ofTiles above

    /// Each cut comes before its two sides, so the rows are read from the last.
    let private tiles (rows: float[][]) : Tiles option =
        let join (row: float[]) (sides: Tiles list) =
            match row, sides with
            | [| index |], _ -> Tiles.Piece(int index) :: sides
            | _, below :: above :: rest -> Tiles.Cut(row[2..], row[0], row[1], below, above) :: rest
            | _ -> Problem.damaged "a cut of its forward model lacks a side"

        List.tryHead (Array.foldBack join rows [])

    let ofLocal (own: LocalFit) : Part =
        Part.create
            "local"
            [ "columns", Datum.rows (Array.map ofColumn own.Columns)
              "constants", Numbers(flat own.Constants)
              "pieces", Parts(Array.map ofPiece own.Pieces)
              "whitening", Datum.rows own.Whitening
              "freedom", Datum.number own.Freedom
              "reach", Datum.number own.Reach
              "tiles", Datum.rows (own.Tiles |> Option.fold (fun _ -> ofTiles >> Array.ofList) [||])
              "positions", Datum.rows own.Positions
              "noise", Datum.rows own.Noise ]

    let local (part: Part) : LocalFit =
        { Columns = Array.map column (Part.rows "columns" part)
          Constants = paired (Part.numbers "constants" part)
          Pieces = Array.map piece (Part.parts "pieces" part)
          Whitening = Part.rows "whitening" part
          Freedom = Part.number "freedom" part
          Reach = Part.number "reach" part
          Tiles = tiles (Part.rows "tiles" part)
          Positions = Part.rows "positions" part
          Noise = Part.rows "noise" part }

    let write (model: DataModel) : Part =
        match model with
        | DataModel.Imported(saved, _, _) -> saved
        | DataModel.Tiled(scales, fitted) -> Part.add (ofUnits scales) (ofLocal fitted)
        | DataModel.Network fitted ->
            [ "inputs", Datum.part (ofColumns fitted.Columns)
              "hidden", Datum.wholes fitted.Hidden
              "gain", Datum.number fitted.Gain
              "line", Datum.rows fitted.Line
              "deviations", Numbers fitted.Deviations
              "components", Datum.whole fitted.Components
              "weights", Singles fitted.Weights ]
            @ ofUnits fitted.Parameters
            |> Part.create "neural"

    let read (part: Part) : DataModel =
        if Part.has "pieces" part then
            DataModel.Tiled(units part, local part)
        else
            Nets.checkHidden (Part.wholes "hidden" part)

            let fitted =
                { Columns = columns (Part.part "inputs" part)
                  Parameters = units part
                  Hidden = Part.wholes "hidden" part
                  Gain = Part.number "gain" part
                  Line = Part.rows "line" part
                  Deviations = Part.numbers "deviations" part
                  Components = Part.bounded "components" 256 part
                  Weights = Part.singles "weights" part }

            if fitted.Components > 0 then
                DataModel.Network fitted
            else
                Format2Density.import part fitted

    let ofCounts (counts: CountsFit) : (string * Datum) list =
        [ "tops", Datum.wholes counts.Tops; "models", Parts(Array.map write counts.Folds) ]

    let counts (part: Part) : CountsFit =
        let tops = Part.wholes "tops" part

        if Array.fold (fun outcomes top -> outcomes * abs (float top + 1.0)) 1.0 tops > 1e6 then
            Problem.damaged "it lists too many counts"

        { Tops = tops; Folds = Array.map read (Part.parts "models" part) }

    let ofImitation (imitation: Imitation) : Part =
        match imitation with
        | Imitation.Nothing -> Part.create "nothing" []
        | Imitation.Counts found -> Part.create "counts" (ofCounts found)
        | Imitation.Emulator emulator ->
            let ofMember (model: DataModel, noise: float[][]) =
                Part.create "member" [ "model", Datum.part (write model); "noise", Datum.rows noise ]

            Part.create
                "emulator"
                [ "draws", Datum.whole emulator.Draws; "members", Parts(Array.map ofMember emulator.Members) ]

    let imitation (part: Part) : Imitation =
        match part.Kind with
        | "counts" -> Imitation.Counts(counts part)
        | "emulator" ->
            Imitation.Emulator
                { Draws = Part.bounded "draws" 1000 part
                  Members =
                    Part.parts "members" part
                    |> Array.map (fun saved -> read (Part.part "model" saved), Part.rows "noise" saved) }
        | other -> named "stand-in" [ ("nothing", Imitation.Nothing) ] other
