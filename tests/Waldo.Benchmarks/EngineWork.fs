/// The neural engine's side of the speed table.
module Waldo.Benchmarks.EngineWork

open System
open System.IO
open System.Runtime.InteropServices
open Waldo
open Waldo.Kernels
open Waldo.Neural
open Waldo.Tasks
open Waldo.Benchmarks.Measure

let private epoch
    (runs: int)
    (batch: int)
    (blueprint: Blueprint)
    (loss: Node)
    (data: float32[][][])
    : (string * float) list =
    let settings = { Training.defaults with Epochs = 1; BatchSize = batch; Rate = 5e-4 }
    let rows = Array.init data[0].Length id, [| 0 |]

    [ ("seconds",
       medianSeconds runs (fun () -> Training.fit settings (Seed.random (Seed.ofInt 1)) blueprint loss data rows)) ]

let private mixtureRows () : float32[][][] =
    let task = Catalog.mixture
    let rows = Simulator.run (Seed.ofInt 1) 90_000 task.Space task.Prior task.Simulator
    [| Array.map Nets.singles rows.Rows; Array.map Nets.singles rows.Thetas |]

let mafEpoch () : (string * float) list =
    let blueprint = Blueprint()
    let flow = Flow.create blueprint Flow.affine Unary.Tanh (5, 50) 2 2

    epoch
        9
        200
        blueprint
        (Node.negate (Flow.logDensity flow (Flow.condition flow (Node.input 0 2)) (Node.input 1 2)))
        (mixtureRows ())

let mlpEpoch () : (string * float) list =
    let blueprint = Blueprint()
    let mean = Node.mlp blueprint [ 64; 64; 64 ] [| 0.0; 0.0 |] (Node.input 0 2)
    epoch 15 256 blueprint (Node.sum (Node.square (mean .- Node.input 1 2))) (mixtureRows ())

/// Also writes the encoded hits for the peer: the image's number, the cell, and the two channels.
let cnnEpoch () : (string * float) list =
    let task = Catalog.muonImage
    let rows = Simulator.run (Seed.ofInt 1) 1024 task.Space task.Prior task.Simulator
    let inputs = Inputs.build task.Layout 0 (Inputs.fit true task.Layout rows.Rows)
    let data, blueprint = inputs.Encode rows.Rows, Blueprint()

    let hits =
        data[0]
        |> Array.indexed
        |> Array.collect (fun (row, own) -> Array.chunkBySize 3 own |> Array.collect (Array.append [| float32 row |]))

    File.WriteAllBytes(file "hits.f32", MemoryMarshal.AsBytes(ReadOnlySpan hits).ToArray())
    let mean = Node.mlp blueprint [ 64; 64; 64 ] [| 0.0 |] (inputs.Features blueprint)
    let targets = rows.Thetas |> Array.map (fun theta -> [| float32 (theta[0] / 4000.0 - 1.0) |])
    epoch 9 256 blueprint (Node.square (mean .- Node.input 2 1)) (Array.append data [| targets |])
