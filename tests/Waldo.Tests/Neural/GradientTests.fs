/// Every reverse-mode gradient against finite differences.
module Waldo.Tests.Neural.GradientTests

open System
open Expecto
open Waldo
open Waldo.Kernels
open Waldo.Neural
open Waldo.Tests.Engine

/// Two shards, neither a whole number of registers, so that padding columns must not count.
let private rows = 37

/// Compares the gradient of a random mixture of the output's rows, at up to 120 weights.
let private check (blueprint: Blueprint) (output: Node) (data: float32[][][]) =
    let random = randomOf 2

    let loss =
        Node.sum (output .* Node.constant (Array.init output.Rows (fun _ -> 0.5 + random.NextDouble())))

    let weights, order = stirred random 0.2 blueprint, Array.init data[0].Length id
    use gradient = new Gradient(loss, data, weights.Length, order.Length, 1)
    gradient.Evaluate(weights, order, 0, true) |> ignore
    let slopes = Array.map float gradient.Value
    let largest = slopes |> Array.map abs |> Array.max
    Expect.isGreaterThan largest 0.01 "there is a gradient to check"

    let difference (index: int) (step: float32) =
        let at (value: float32) =
            gradient.MeanLoss(Array.updateAt index value weights, order)

        let above, below = weights[index] + step, weights[index] - step
        (at above - at below) / float (above - below)

    let indices = Array.init weights.Length id
    random.Shuffle indices

    // In float32, a long step may cross a kink and a short one drown in rounding. A right gradient matches at one.
    for index in Array.truncate 120 indices do
        let matches (step: float32) =
            abs (difference index step - slopes[index]) <= 0.01 * abs slopes[index] + 1e-3 * largest

        if not (List.exists matches [ 1e-2f; 2e-3f; 4e-4f; 1e-4f ]) then
            failtest $"Weight {index} has the gradient {slopes[index]}, but differences give {difference index 2e-3f}."

/// A test of a graph, which is given a source of nodes that depend on weights and on the example.
let private graph (name: string) (build: Blueprint -> (int -> Node) -> Node) =
    test name {
        let blueprint = Blueprint()

        let free (count: int) =
            Node.dense (blueprint.Hidden(3, count)) (Node.input 0 3)

        let output = build blueprint free
        check blueprint output [| examples (randomOf 1) rows 3 |]
    }

let private positive (node: Node) = Node.square node .+ lit 0.5

let private operations =
    [ for operation in Enum.GetValues<Unary>() do
          graph $"{operation}" (fun _ free ->
              Node.map
                  operation
                  (if operation = Unary.Log || operation = Unary.Sqrt then
                       positive (free 3)
                   else
                       free 3))

      for operation in Enum.GetValues<Binary>() |> Array.filter ((<>) Binary.AtLeast) do
          for left, right in [ 3, 3; 1, 3; 3, 1 ] do
              graph $"{operation} of {left} and {right} rows" (fun _ free ->
                  combine operation (free left) (positive (free right)))

      graph "a comparison passes no gradient" (fun _ free -> free 2 .* Node.atLeast (positive (free 2)) (lit 0.0))
      graph "a node used twice" (fun _ free -> Node.square (free 2))
      graph "shared and constant rows" (fun _ free -> free 3 .* Node.shared 0 3 .* Node.constant [| 1.0; -2.0; 3.0 |])
      graph "linear" (fun _ free -> Node.linear 5 (fun i j -> float (i - 2 * j)) (free 3))
      graph "sum and negation" (fun _ free -> Node.negate (Node.square (Node.sum (free 4))))
      graph "squash" (fun _ free -> Node.squash 1.5 (free 3))
      graph "log-sum-exp" (fun _ free -> Node.logSumExp (free 4))
      graph "softmax" (fun _ free -> Node.softmax (free 4))
      graph "log-softmax" (fun _ free -> Node.logSoftmax (free 4))
      graph "blocks and their total" (fun _ free -> Node.square (Node.total (Node.blocks 2 (free 6))))

      graph "overlapping slices, joined with inputs" (fun _ free ->
          let whole = free 5

          Node.square (
              Node.concat [| Node.slice 1 3 whole; Node.input 0 3; whole; Node.row 1 (Node.slice 2 3 whole) |]
          ))

      graph "a perceptron" (fun blueprint free -> Node.mlp blueprint [ 9; 5 ] [| 0.0; 1.0 |] (free 2))

      graph "a masked layer, and part of it" (fun blueprint free ->
          let layer, input = blueprint.Masked(4, 4, 1.0, (fun _ _ -> 0.1), (>)), free 4
          Node.square (Node.concat [| Node.dense layer input; Node.dense (Layer.outputs 1 2 layer) input |])) ]

let private densities =
    [ for p in 1..3 do
          graph $"a Gaussian density of {p}" (fun _ free ->
              Gaussian.logDensity (lit 0.3 .* free (Gaussian.size p)) (free p))

          graph $"Gaussian colouring of {p}" (fun _ free ->
              Gaussian.colour (lit 0.3 .* free (Gaussian.size p)) (free p))

          graph $"a mixture density of {p}" (fun _ free ->
              Gaussian.mixtureLogDensity (lit 0.3 .* free (3 * (Gaussian.size p + 1))) (free p))

          for name, create in flows do
              graph $"the {name} of {p}" (fun blueprint free ->
                  let flow = create blueprint 2 p
                  Flow.logDensity flow (Flow.condition flow (lit 0.3 .* free 2)) (lit 0.5 .* free p))

      // Values of this spread fall on both sides of the spline's bounds.
      for name, part in
          [ "value", (fun outputs value -> fst (Spline.forward outputs value))
            "log-slope", (fun outputs value -> snd (Spline.forward outputs value))
            "inverse", Spline.inverse ] do
          graph $"a spline's {name}" (fun _ free -> part (lit 0.5 .* free Spline.Size) (lit 3.0 .* free 1)) ]

let private encoders =
    [ test "pooling over samples of different sizes" {
          let blueprint = Blueprint()
          check blueprint (Node.square (pooled blueprint 0)) [| samples (randomOf 1) rows |]
      }

      for shape in [ [| 75 |]; [| 9; 12 |]; [| 5; 6; 7 |] ] do
          test $"convolution in {shape.Length} dimensions" {
              let blueprint, random = Blueprint(), randomOf 1
              let stages = Convolution.stages blueprint shape 2 5.0
              Expect.isGreaterThan stages.Length 1 "the gradient passes through a stage"
              let images = [| for share in [ 0.1; 0.0; 0.3 ] -> sparseImage random shape share |]
              check blueprint (Convolution.features 0 stages) [| images |]
          } ]

[<Tests>]
let tests = testList "Neural.Gradients" (operations @ densities @ encoders)
