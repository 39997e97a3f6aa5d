module Waldo.Tests.Neural.TrainingTests

open System
open System.Threading
open Expecto
open Waldo.Neural
open Waldo.Tests.Engine

let private plain =
    { Training.defaults with
        Epochs = 30
        BatchSize = 16
        Rate = 0.05
        Decay = 0.0
        Threads = 1 }

/// Trains one number, which starts at 0, on a loss of it and a target. It returns the number and the run.
let private fitConstant (settings: Training) (loss: Node -> Node -> Node) (training: float32[]) (validation: float32) =
    let blueprint = Blueprint()
    let layer = blueprint.Output(1, [| 0.0 |])
    let data = [| Array.append training [| validation |] |> Array.map Array.singleton |]
    let rows = Array.init training.Length id, [| training.Length |]

    let trained =
        Training.fit settings (randomOf 1) blueprint (loss (Node.dense layer (lit 0.0)) (Node.input 0 1)) data rows

    float trained.Weights[layer.Bias], trained

let private squares (value: Node) (target: Node) = Node.square (value .- target)

/// Trains the network of every kind of layer on so many rows.
let private fitEverything (settings: Training) (rows: int) =
    let blueprint, loss, data = everything (rows + 10)
    blueprint, Training.fit settings (randomOf 1) blueprint loss data (Array.init rows id, Array.init 10 ((+) rows))

[<Tests>]
let tests =
    testList
        "Neural.Training"
        [ test "a network learns a curve down to the noise" {
              let random, blueprint = randomOf 1, Blueprint()
              let x = Array.init 2000 (fun _ -> [| 4.0f * random.NextSingle() - 2.0f |])

              let y =
                  x
                  |> Array.map (
                      Array.map (fun value -> sin (2.0f * value) + 0.1f * float32 (random.NextDouble() - 0.5))
                  )

              let loss = squares (Node.mlp blueprint [ 16; 16 ] [| 0.0 |] (Node.input 0 1)) (Node.input 1 1)

              let trained =
                  Training.fit
                      { plain with Rate = 0.01 }
                      random
                      blueprint
                      loss
                      [| x; y |]
                      ([| 0..1599 |], [| 1600..1999 |])

              Expect.isLessThan trained.BestLoss 0.005 "the noise has variance 0.0008, the curve 0.5"
          }

          test "the weights are the same to the last bit at any thread count" {
              // Three shards, and a last batch that leaves two of them empty.
              let run (threads: int) =
                  let _, trained =
                      fitEverything
                          { plain with
                              Epochs = 3
                              BatchSize = 300
                              Rate = 0.01
                              Threads = threads }
                          650

                  trained.Weights, trained.TrainingLoss, trained.ValidationLoss

              let _, _, losses as alone = run 1
              Expect.isLessThan losses[2] losses[0] "it learns, so the weights kept are trained ones"

              for threads in [ 2; 3; 8 ] do
                  Expect.isTrue (run threads = alone) $"with {threads} threads"
          }

          test "a step allocates nothing" {
              let marks, steps = ResizeArray<int64> 16, 40

              let mark _ =
                  marks.Add(GC.GetAllocatedBytesForCurrentThread())

              fitEverything { plain with Epochs = 6; BatchSize = 32; Report = mark } (32 * steps) |> ignore

              // Buffers grow in the first epoch, and the lists of losses now and then. The smallest object has 24 bytes.
              let quietest =
                  marks |> Seq.take 6 |> Seq.pairwise |> Seq.map (fun (before, after) -> after - before) |> Seq.min

              Expect.isLessThan quietest (int64 (24 * steps)) "bytes in an epoch"
          }

          test "masked weights stay at 0" {
              let blueprint, trained = fitEverything { plain with Epochs = 3; Rate = 0.01 } 200

              let held =
                  Array.zip (blueprint.Mask()) trained.Weights |> Array.filter (fst >> (=) 0.0f) |> Array.map snd

              Expect.isNonEmpty held "there are masked weights"
              Expect.notEqual trained.Weights (blueprint.Initial(randomOf 1)) "the others moved"
              Expect.allEqual held 0.0f "masked weights"
          }

          test "the rate warms up to its peak, then falls to 0" {
              let rates = [| for step in 1..1000 -> Training.schedule 1.0 1000 step |]
              let top = Array.IndexOf(rates, Array.max rates)
              Expect.isTrue (top > 0 && top < 100) "a short warm-up"
              Expect.isAscending rates[..top] "rising"
              Expect.isDescending rates[top..] "falling"

              expectNear
                  "start, peak, middle and end"
                  0.05
                  [| rates[0]; rates[top]; rates[500]; rates[999] |]
                  [| 0.0; 1.0; 0.5; 0.0 |]
          }

          test "under a constant gradient each step is the scheduled rate" {
              let value, _ = fitConstant { plain with Epochs = 10 } (.*) (Array.create 80 -7.0f) -7.0f
              expectNear "the distance" 1e-3 [| value |] [| List.sumBy (Training.schedule plain.Rate 50) [ 1..50 ] |]
          }

          test "weight decay balances the gradient" {
              let value, _ = fitConstant { plain with Decay = 2.0 } (.*) (Array.create 160 -7.0f) -7.0f
              expectNear "1 / decay" 1e-3 [| value |] [| 0.5 |]
          }

          for name, wild in [ "clipping keeps an outlier", -1e6f; "skipping keeps a NaN", nanf ] do
              test $"{name} from spoiling the fit" {
                  let value, _ = fitConstant plain squares (Array.append (Array.create 511 3.0f) [| wild |]) 3.0f
                  expectNear "the bulk's value" 0.01 [| value |] [| 3.0 |]
              }

          test "training stops when its patience ends, and keeps the best weights" {
              // On the way from 0 to 3, the number passes the validation target.
              let value, trained =
                  fitConstant { plain with Epochs = 200; Patience = 5 } squares (Array.create 16 3.0f) 1.0f

              let losses = trained.ValidationLoss
              Expect.equal trained.BestLoss (Array.min losses) "the best loss"
              Expect.equal losses.Length (Array.IndexOf(losses, trained.BestLoss) + 1 + 5) "epochs"
              expectNear "the weights' own loss" 1e-6 [| (value - 1.0) ** 2.0 |] [| trained.BestLoss |]
              expectNear "the value" 0.05 [| value |] [| 1.0 |]
          }

          test "the starting weights are kept if training only harms" {
              let value, _ = fitConstant plain squares (Array.create 16 3.0f) -1.0f
              Expect.equal value 0.0 "the start"
          }

          test "progress rises to 1, even after an early stop" {
              let shares = ResizeArray()

              fitConstant { plain with Epochs = 10; Patience = 3; Report = shares.Add } squares [| 3.0f |] -1.0f
              |> ignore

              Expect.sequenceEqual shares [ 0.1; 0.2; 0.3; 1.0 ] "shares"
          }

          test "cancellation stops before another epoch is done" {
              use source = new CancellationTokenSource()
              let epochs = ref 0

              let cancel _ =
                  epochs.Value <- epochs.Value + 1
                  source.Cancel()

              let settings =
                  { plain with
                      BatchSize = 64
                      Threads = 2
                      Report = cancel
                      Token = source.Token }

              Expect.throwsT<OperationCanceledException> (fun () -> fitEverything settings 200 |> ignore) "cancelled"
              Expect.equal epochs.Value 1 "epochs"
          }

          test "a team does each part once a run, and passes on an error" {
              let counts = Array.zeroCreate<int> 5
              use team = new Team(3, 5, (fun part -> Interlocked.Increment &counts[part] |> ignore))

              for run in 1..200 do
                  team.Run()
                  Expect.allEqual counts run "times done"

              use failing =
                  new Team(
                      2,
                      4,
                      (fun part ->
                          if part = 3 then
                              invalidOp "broken")
                  )

              Expect.throwsT<InvalidOperationException> failing.Run "the part's error"
          } ]
