namespace Waldo.Neural

open System

/// Where a dense layer's matrix (outputs × inputs) and bias lie in a network's one array of weights.
type internal Layer = { Inputs: int; Outputs: int; Matrix: int; Bias: int }

/// Hands out places in a network's array of weights, and remembers how to initialise them.
[<Sealed>]
type internal Blueprint() =
    let blocks = ResizeArray<int * int * (Random -> int -> float)>()
    let unused = ResizeArray<int>()
    let mutable size = 0

    /// The length of the array of weights: a whole number of the widest registers.
    member _.Size: int = (size + 15) / 16 * 16

    /// Reserves `count` weights, and returns the place of the first.
    member _.Reserve(count: int, initial: Random -> int -> float) : int =
        blocks.Add((size, count, initial))
        size <- size + count
        size - count

    /// A layer whose weights have variance gain² / inputs, and are held at 0 where `connects output input` is false.
    member this.Masked
        (inputs: int, outputs: int, gain: float, bias: Random -> int -> float, connects: int -> int -> bool)
        : Layer =
        let limit = gain * sqrt (3.0 / float inputs)
        let matrix = this.Reserve(inputs * outputs, fun random _ -> limit * (2.0 * random.NextDouble() - 1.0))

        for i in 0 .. inputs * outputs - 1 do
            if not (connects (i / inputs) (i % inputs)) then
                unused.Add(matrix + i)

        { Inputs = inputs
          Outputs = outputs
          Matrix = matrix
          Bias = this.Reserve(outputs, bias) }

    /// A hidden layer. Its biases are spread, so that units bend at different places from the start.
    member this.Hidden(inputs: int, outputs: int) : Layer =
        this.Masked(inputs, outputs, 1.0, (fun random _ -> random.NextDouble() - 0.5), fun _ _ -> true)

    /// An output layer that starts as a constant, so that training departs from it only where the data asks.
    member this.Output(inputs: int, start: float[]) : Layer =
        this.Masked(inputs, start.Length, 0.0, (fun _ i -> start[i]), fun _ _ -> true)

    /// 1 for each weight that may change, and 0 for each that is held at 0.
    member this.Mask() : float32[] =
        let mask = Array.create this.Size 1.0f

        for index in unused do
            mask[index] <- 0.0f

        mask

    /// Weights to start training from.
    member this.Initial(random: Random) : float32[] =
        let weights = this.Mask()
        Array.Clear(weights, size, weights.Length - size)

        for start, count, initial in blocks do
            for i in 0 .. count - 1 do
                weights[start + i] <- weights[start + i] * float32 (initial random i)

        weights

module internal Layer =
    /// The part of a layer that computes `count` of its outputs.
    let outputs (start: int) (count: int) (layer: Layer) : Layer =
        { layer with
            Outputs = count
            Matrix = layer.Matrix + start * layer.Inputs
            Bias = layer.Bias + start }

    /// Hidden layers of the given widths, one after another.
    let stack (blueprint: Blueprint) (inputs: int) (widths: int list) : Layer list =
        inputs :: widths |> List.pairwise |> List.map blueprint.Hidden
