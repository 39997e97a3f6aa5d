namespace Waldo

open Waldo.Neural

/// Training the small networks of the default calibrator, and keeping one only if held-out rows favour it.
module internal Capacity =
    let private form: Form = { Width = 24; Gain = 1.0 }

    let hidden (chosen: Form) : int list = List.replicate 3 chosen.Width

    let losses (loss: Node, weights: float32[]) (rows: float32[][][]) : float[] =
        Network(loss, weights).Run rows |> Numeric.column 0

    /// Whether the losses of held-out rows are lower than a rival's by more than chance and selection would explain.
    let isLower (found: float[]) (rival: float[]) : bool =
        let mean, deviation = Array.map2 (-) rival found |> Numeric.meanAndDeviation
        mean > 1.5 * deviation / sqrt (float found.Length)

    /// The trained network, or none if it does not beat the rival. `build` makes a blueprint and loss of a form.
    let train
        (settings: Training)
        (seed: Seed)
        (build: Form -> Blueprint * Node)
        (rival: Node * float32[])
        (data: float32[][][])
        (kept: int[], held: int[])
        : Refinement option =
        let (blueprint, loss), unseen = build form, Array.map (Numeric.pick held) data
        let weights = (Training.fit settings (Seed.random seed) blueprint loss data (kept, held)).Weights

        if isLower (losses (loss, weights) unseen) (losses rival unseen) then
            Some { Form = form; Weights = weights }
        else
            None
