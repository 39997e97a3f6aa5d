/// What networks compute: convolutions, pooling, and independence from the batch.
module Waldo.Tests.Neural.NetworkTests

open System
open Expecto
open Waldo
open Waldo.Neural
open Waldo.Tests.Engine

/// Every position in a box, the last axis varying fastest.
let private positions (shape: int[]) =
    Numeric.mesh (shape |> Array.map (fun extent -> Array.init extent float))
    |> Array.map (Array.map int)

/// A plain dense convolution of stride 2 with zero padding, then a ReLU. An image holds the channels of each cell.
let private convolve (weights: float32[]) (image: float[][]) (stage: Stage) =
    let taps = positions stage.Kernel

    [| for place in positions stage.Reduced ->
           let sums = Array.zeroCreate<float> stage.Outputs

           for tap, offset in Array.indexed taps do
               let source = Array.init 3 (fun axis -> 2 * place[axis] + offset[axis] - stage.Kernel[axis] / 2)

               if Array.forall2 (fun at extent -> at >= 0 && at < extent) source stage.Shape then
                   let cell = image[(source[0] * stage.Shape[1] + source[1]) * stage.Shape[2] + source[2]]

                   for i in 0 .. stage.Inputs - 1 do
                       for o in 0 .. stage.Outputs - 1 do
                           sums[o] <-
                               sums[o]
                               + cell[i] * float weights[stage.Weights + (tap * stage.Inputs + i) * stage.Outputs + o]

           Array.map (max 0.0) sums |]

let private denseFeatures (weights: float32[]) (stages: Stage[]) (hits: float32[]) =
    let image = Array.create (Array.reduce (*) stages[0].Shape) [| 0.0; 0.0 |]

    for hit in Array.chunkBySize 3 hits do
        image[int hit[0]] <- Array.map float hit[1..]

    let levels = Array.tail (Array.scan (convolve weights) image stages)

    [| for stage, level in Array.zip stages levels do
           for channel in Array.transpose level -> Array.sum channel * float stage.PoolScale
       yield! Array.concat (Array.last levels) |]

[<Tests>]
let tests =
    testList
        "Neural.Networks"
        [ for shape in [ [| 1 |]; [| 2 |]; [| 75 |]; [| 9; 12 |]; [| 40; 1 |]; [| 5; 6; 7 |]; [| 8; 1; 11 |] ] do
              test $"""the sparse convolution of {String.Join(" x ", shape)} cells is the dense one""" {
                  let random, blueprint = randomOf 1, Blueprint()
                  let stages = Convolution.stages blueprint shape 2 5.0
                  let weights = stirred random 0.05 blueprint

                  // A full image comes before an empty one, which must see none of it.
                  let images = [| for share in [ 0.1; 1.0; 0.0; 0.03; 0.5 ] -> sparseImage random shape share |]
                  let outputs = Network(Convolution.features 0 stages, weights).Run [| images |]

                  expectNear
                      "features"
                      1e-4
                      (Array.concat outputs)
                      (Array.collect (denseFeatures weights stages) images)
              }

          test "pooling is the mean over the draws, in any order" {
              let random, blueprint = randomOf 1, Blueprint()
              let layer = blueprint.Hidden(2, 5)
              let embed = Node.through Kernels.Unary.Silu [ layer ]
              let weights, data = stirred random 0.3 blueprint, samples random 40

              let pool (rows: float32[][]) =
                  Array.concat (Network(Pooling.mean 0 2 embed, weights).Run [| rows |])

              let mean (sample: float32[]) =
                  Network(embed (Node.input 0 2), weights).Run [| Array.chunkBySize 2 sample |]
                  |> Array.transpose
                  |> Array.map Array.average

              let shuffled = data |> Array.map (Array.chunkBySize 2 >> Array.randomShuffleWith random >> Array.concat)
              Expect.notEqual shuffled data "the order changed"
              expectNear "the mean" 1e-5 (pool data) (Array.collect mean data)
              expectNear "shuffled" 1e-5 (pool shuffled) (pool data)
          }

          test "a row's output is the same to the last bit in any batch, on any thread" {
              let random, (blueprint, loss, data) = randomOf 2, everything 150
              let network = Network(loss, stirred random 0.2 blueprint)

              let run (rows: int[]) =
                  Array.concat (network.Run(Array.map (Numeric.pick rows) data))

              let alone = Cores.init 150 (fun row -> (run [| row |])[0])
              Expect.equal (Array.distinct alone).Length 150 "rows differ from each other"

              for count in [ 2; 15; 16; 17; 33; 49; 64; 65; 150 ] do
                  let rows = Array.init count (fun _ -> random.Next 150)
                  Expect.sequenceEqual (run rows) (Numeric.pick rows alone) $"in a batch of {count}"
          }

          test "a row of NaN does not reach its neighbours" {
              let blueprint, loss, data = everything 20
              let network = Network(loss, stirred (randomOf 2) 0.2 blueprint)
              let spoiled = data |> Array.updateAt 0 (Array.updateAt 0 [| nanf; 0.0f; 0.0f |] data[0])
              let outputs = Array.concat (network.Run spoiled)
              Expect.isTrue (Double.IsNaN outputs[0]) "its own output"
              Expect.sequenceEqual outputs[1..] (Array.concat (network.Run data)).[1..] "the others"
          } ]
