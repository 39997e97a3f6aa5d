namespace Waldo

open Waldo.Neural

/// How much work goes into a network of the default calibrator.
type internal Effort =
    | Quick
    /// Twice as wide, and trained four times as long.
    | Thorough

/// Training those networks, and keeping one only if held-out rows favour it.
module internal Effort =
    let hidden (width: int) : int list = [ width; width; width ]

    /// Whether a network's held-out losses are lower than its rival's by more than chance and selection would explain.
    let private beats (rival: Node * float32[]) (own: Node * float32[]) (rows: float32[][][]) : bool =
        let losses (loss: Node, weights: float32[]) =
            Network(loss, weights).Run rows |> Numeric.column 0

        let mean, deviation = Array.map2 (-) (losses rival) (losses own) |> Numeric.meanAndDeviation
        mean > 1.5 * deviation / sqrt (float rows[0].Length)

    /// The trained network, or none if it does not beat the rival. `build` makes a blueprint and loss for a width.
    let train
        (effort: Effort)
        (settings: Training)
        (seed: Seed)
        (build: int -> Blueprint * Node)
        (rival: Node * float32[])
        (data: float32[][][])
        (kept: int[], held: int[])
        : Part option =
        let width, own =
            match effort with
            | Quick -> 24, settings
            | Thorough ->
                48,
                { settings with
                    Epochs = 4 * settings.Epochs
                    Patience = 4 * settings.Patience
                    Rate = 0.5 * settings.Rate }

        let blueprint, loss = build width
        let trained = Training.fit own (Seed.random seed) blueprint loss data (kept, held)

        if beats rival (loss, trained.Weights) (data |> Array.map (Numeric.pick held)) then
            Some(Part.create "network" [ "width", Datum.whole width; "weights", Singles trained.Weights ])
        else
            None

    let width (part: Part) : int = Part.bounded "width" 1024 part
