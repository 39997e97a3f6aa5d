/// Random networks and data for the tests of the neural engine.
module Waldo.Tests.Engine

open System
open Expecto
open Waldo
open Waldo.Neural

let randomOf (seed: int) = Seed.random (Seed.ofInt seed)

let normals (random: Random) (count: int) =
    Array.init count (fun _ -> float32 (random.NextNormal()))

let examples (random: Random) (count: int) (width: int) =
    Array.init count (fun _ -> normals random width)

/// Starting weights with noise added, since output layers and flows start as constants and identities.
let internal stirred (random: Random) (noise: float) (blueprint: Blueprint) =
    (blueprint.Initial random, blueprint.Mask())
    ||> Array.map2 (fun weight free -> weight + free * float32 (noise * random.NextNormal()))

/// Each value is within `tolerance` of the expected one, relatively where that is above 1.
let expectNear (what: string) (tolerance: float) (actual: float[]) (expected: float[]) =
    Expect.equal actual.Length expected.Length $"{what}: the number of values"

    for i in 0 .. actual.Length - 1 do
        if not (abs (actual[i] - expected[i]) <= tolerance * max 1.0 (abs expected[i])) then
            failtest $"{what}: value {i} is {actual[i]}, but should be {expected[i]}."

/// Samples of 1 to 6 draws of two values.
let samples (random: Random) (count: int) =
    Array.init count (fun _ -> normals random (2 * random.Next(1, 7)))

/// A sparse image of two channels: for a share of the cells, in random order, the cell's index and its values.
let sparseImage (random: Random) (shape: int[]) (share: float) =
    let cells =
        Array.init (Array.reduce (*) shape) id |> Array.filter (fun _ -> random.NextDouble() < share)

    random.Shuffle cells
    cells |> Array.collect (fun cell -> Array.append [| float32 cell |] (normals random 2))

let internal pooled (blueprint: Blueprint) (channel: int) =
    Pooling.mean channel 2 (Node.mlp blueprint [ 6 ] (Array.zeroCreate 3))

/// The flows that estimators use, each made from a blueprint, the width of the context and the dimension.
let internal flows: (string * (Blueprint -> int -> int -> Flow)) list =
    [ "affine flow", (fun blueprint -> Flow.create blueprint Flow.affine Kernels.Unary.Tanh (3, 9))
      "spline flow", (fun blueprint -> Flow.create blueprint Flow.spline Kernels.Unary.Silu (2, 9)) ]

/// A blueprint, a loss and data that use every kind of layer: a spline flow given columns, a sample and an image.
let internal everything (rows: int) =
    let random, blueprint, shape = randomOf 1, Blueprint(), [| 9; 10 |]
    let image = Convolution.features 2 (Convolution.stages blueprint shape 2 5.0)

    let context =
        Node.concat [| Node.input 0 3; pooled blueprint 1; image |]
        |> Node.mlp blueprint [ 7 ] [| 0.0; 1.0 |]

    let flow = Flow.create blueprint Flow.spline Kernels.Unary.Silu (1, 8) 2 2

    blueprint,
    Node.negate (Flow.logDensity flow (Flow.condition flow context) (Node.input 3 2)),
    [| examples random rows 3
       samples random rows
       Array.init rows (fun _ -> sparseImage random shape 0.05)
       examples random rows 2 |> Array.map (Array.map ((+) 1.5f)) |]
