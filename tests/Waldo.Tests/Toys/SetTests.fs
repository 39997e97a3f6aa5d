module Waldo.Tests.Toys.SetTests

open System
open System.IO
open System.Threading
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tasks
open Waldo.Tests
open Waldo.Tests.Statistics
open Waldo.Tests.Models

let private counted (calls: int ref) =
    Simulator.create (fun random theta ->
        Interlocked.Increment &calls.contents |> ignore
        theta |> Array.map (fun value -> value + random.NextNormal()))

let private ball size =
    careless 0.5 (cube size 8.0) (noisy 1.0) squaredDistance

[<Tests>]
let tests =
    testList
        "Toys.Sets"
        [ test "a piece that the learned calibration misses is found, even between the first places tested" {
              let simulator =
                  Simulator.create (fun random theta -> [| theta[0] * theta[0] + 0.01 * random.NextNormal() |])

              let model = careless -1.0 (cube 1 2.0) simulator (fun x theta -> abs (x[0] - theta[0] * theta[0]))
              Expect.isTrue (Model.confidenceSet 0.9 [| 1.1 |] model).IsEmpty "the learned set"
              let set = withToys 9999 simulator model |> Model.confidenceSet 0.9 [| 1.1 |]
              Expect.equal (set.Pieces, set.Basis) (2, "guaranteed") $"{set}"

              for piece, sign in List.zip set.Intervals [ -1.0; 1.0 ] do
                  expectNear 5e-4 (sign * sqrt (1.1 + sign * 0.01645)) piece.Upper "an end"
          }

          // R: qchisq(0.9, 2:3)
          for size, critical, volume in [ (2, 4.6052, Math.PI); (3, 6.2514, 4.0 / 3.0 * Math.PI) ] do
              test $"a region of {size} parameters is the exact ball, though the learned one is far too small" {
                  let model = withToys 2999 (noisy 1.0) (ball size)
                  let set, radius = Model.confidenceSet 0.9 (Array.create size 1.0) model, sqrt critical

                  // The 90% quantile of the radius, from 2,999 toys, has a standard error of 0.026.
                  for i in 0 .. size - 1 do
                      expectNear 0.104 (1.0 + radius) set.Upper[i] "an end"
                      expectNear 0.02 0.026 set.UpperError[i] "its error"

                  expectNear (float size * 0.104 / radius) 1.0 (set.Size / (volume * pown radius size)) "size"
                  let shadow = Projection.create 0.9 ("t1", "t2") 10 (Array.create size 1.0) model
                  Expect.isGreaterThan (Array.last shadow.X) (0.9 + radius) "charts get the same set"
              }
              |> slow

          test "above three parameters the ranges come from rays, and the set says so" {
              let model = chiSquared (cube 5 8.0) (noisy 1.0) (unbiased (identity 5 0.1)) |> withToys 2999 (noisy 1.0)
              let set = Model.confidenceSet 0.9 (Array.zeroCreate 5) model
              Expect.equal (set.Basis, codes set.Warnings) ("simulated", [ "outline-searched" ]) "labels"

              // R: sqrt(qchisq(0.9, 5))
              Array.iter (fun upper -> expectNear 0.104 3.039 upper "an end") set.Upper
          }

          test "whole numbers and constraints are respected" {
              let whole = careless 0.5 (cube 1 8.0 |> Space.withInteger "t1") (noisy 1.0) squaredDistance
              let set = withToys 999 (noisy 1.0) whole |> Model.confidenceSet 0.9 [| 0.0 |]
              Expect.equal (set.Lower[0], set.Upper[0], set.Size) (-1.0, 1.0, 3.0) "three values"

              let half =
                  careless
                      0.5
                      (cube 2 8.0 |> Space.withLinearConstraint [ ("t1", 1.0); ("t2", 1.0) ] 0.0)
                      (noisy 1.0)
                      squaredDistance

              let cut = withToys 2999 (noisy 1.0) half |> Model.confidenceSet 0.9 [| 0.0; 0.0 |]
              expectNear 0.1 1.0 (cut.Size / (0.5 * Math.PI * 4.6052)) "half a disc"
          }

          test "toys are shared between rows, observations and levels, and change no result" {
              let calls = ref 0
              let fresh () = withToys 9999 (counted calls) (ball 1)
              let model = fresh ()

              let cost (ask: unit -> 'a) =
                  let before = calls.Value
                  ask () |> ignore
                  calls.Value - before

              Expect.equal
                  (cost (fun () -> Model.membership 0.9 [ [| 1.5 |] ] [ [| 0.0 |]; [| 2.0 |] ] model))
                  9999
                  "two data sets at a point"

              Expect.equal (cost (fun () -> Model.test 0.683 [| 1.5 |] [| 3.0 |] model)) 0 "another level there"

              Expect.isLessThan
                  (cost (fun () -> Model.confidenceSet 0.9 [| 0.3 |] model))
                  (25 * 9999)
                  "a set located to a thousandth"

              let later, alone = Model.confidenceSet 0.8 [| 0.4 |] model, Model.confidenceSet 0.8 [| 0.4 |] (fresh ())
              Expect.equal (later.Lower, later.Upper) (alone.Lower, alone.Upper) "whatever was asked before"
          }

          test "a requested accuracy sets the number of toys, and quoted ends are rounded outwards" {
              let model = ball 1 |> Model.guaranteed (Toys.create (noisy 1.0) |> Toys.withAccuracy 0.002)
              let set = Model.confidenceSet 0.9 [| 0.0 |] model
              expectNear 0.001 0.002 (set.UpperError[0] / set.Size) "the error, as a share of the length"

              Expect.equal
                  (Quote.central 1.0 3.244 2.826 3.662, Quote.central 0.0 3.244 2.826 3.662)
                  ("3.24 +0.43 −0.42", "3.2 +0.4 −0.4")
                  "rounding"

              Expect.equal (Quote.limit 1.0 5.0 2.301) "2.31" "an upper limit"

              expectFailure [ "9 simulations"; "95%" ] (fun () ->
                  withToys 9 (noisy 1.0) (ball 1) |> Model.confidenceSet 0.95 [| 0.0 |])
          }

          test "a saved model of format 1 gives guaranteed limits for discrete data, and cannot be saved with its toys" {
              let model =
                  ModelFile.load (Path.Combine(__SOURCE_DIRECTORY__, "..", "Compatibility", "Models", "1-atoms.waldo"))
                  |> withToys 19_999 Catalog.counting.Simulator

              let limit = Model.upperLimit "signal" model |> Model.confidenceSet 0.9 [| 5.0 |]

              // R: qchisq(0.9, 12) / 2 - 3. The end's standard error is 0.04.
              expectNear 0.16 6.275 limit.Upper[0] $"{limit}"
              Expect.isMatch limit.Text @"^≤ 6\.\d+ \(90%, guaranteed tests, searched outline\)$" "quoted"

              TableFiles.inFolder (fun path ->
                  expectFailure [ "cannot be saved" ] (fun () -> ModelFile.save (path "m") model))
          }

          test "toys are conditional on the sample size, and may come in batches" {
              let draw (random: Random) (theta: float[]) = [| theta[0] + random.NextNormal() |]
              let varying = Simulator.iidBetween 1 4 draw

              let model =
                  careless 1.0 (cube 1 5.0) varying (fun x theta -> abs (Array.average x - theta[0]))
                  |> withToys 9999 varying

              for size in [ 1; 4 ] do
                  let scale = 1.0 / sqrt (float size)

                  expectNear
                      (0.06 * scale)
                      (1.645 * scale)
                      (Model.test 0.9 [| 0.0 |] (Array.zeroCreate size) model).CriticalValue
                      $"{size} draws"

              let batched = Simulator.batched 300 (fun random -> Array.map (draw random))

              expectNear
                  0.06
                  1.645
                  (withToys 9999 batched (ball 1) |> Model.confidenceSet 0.9 [| 0.0 |]).Upper[0]
                  "batches"
          }

          test "a simulator that differs, freezes, ignores its seed or fails is reported" {
              let found simulator =
                  codes (withToys 999 simulator gaussian.Value |> Model.test 0.9 [| 0.0 |] [| 0.0 |]).Warnings

              let shifted (by: Random -> float) =
                  Simulator.create (fun random theta -> [| theta[0] + by random |])

              let own = Seed.random (seed 1)
              Expect.isEmpty (found (noisy 1.0)) "the model's own"
              expectFailure [ "different-simulator" ] (fun () -> found (noisy 6.0))
              expectFailure [ "frozen-noise" ] (fun () -> found (shifted (fun _ -> 0.3)))
              Expect.equal (found (shifted (fun _ -> lock own own.NextNormal))) [ "ignores-seed" ] "its own generator"

              Expect.equal
                  (found (shifted (fun random -> if random.Next 5 = 0 then nan else random.NextNormal())))
                  [ "failed-simulations" ]
                  "gaps"

              expectFailure [ "failure limit"; "broke" ] (fun () -> found (shifted (fun _ -> failwith "broke")))
              expectFailure [ "has 2 values" ] (fun () -> found (Simulator.create (fun _ _ -> [| 1.0; 2.0 |])))
          }

          test "a query reports progress and can be cancelled" {
              use source = new CancellationTokenSource()
              let armed = ref false

              let model =
                  Toys.create (noisy 1.0)
                  |> Toys.withProgress (fun _ ->
                      if armed.Value then
                          source.Cancel())
                  |> Toys.withCancellation source.Token
                  |> fun toys -> Model.guaranteed toys (ball 1)

              armed.Value <- true

              Expect.throwsT<OperationCanceledException>
                  (fun () -> Model.confidenceSet 0.9 [| 0.0 |] model |> ignore)
                  "cancelled"
          } ]
