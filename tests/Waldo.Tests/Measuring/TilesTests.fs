module Waldo.Tests.Measuring.TilesTests

open Expecto
open Waldo
open Waldo.Tests.Models

let private axes = (Space.box [ ("a", 0.0, 1.0); ("b", 0.0, 1.0) ]).AxisArray

/// The tiles of 4,000 rows with this mean, and noise of 0.01.
let private tilesOf (mean: float[] -> float) =
    let random = Seed.random (seed 1)
    let positions = Array.init 4000 (fun _ -> [| random.NextDouble(); random.NextDouble() |])
    Tiles.divide (seed 2) axes positions [| positions |> Array.map (fun at -> mean at + 0.01 * random.NextNormal()) |]

let private kinked = lazy (tilesOf (fun at -> abs (at[0] - at[1])))

[<Tests>]
let tests =
    testList
        "Tiles"
        [ test "a space that one polynomial describes stays whole" {
              Expect.equal (snd (tilesOf (fun at -> at[0] * at[1] + at[0]))).Length 1 "pieces"
          }

          test "a slanted kink is cut along its length, and a few rows are in two pieces" {
              match fst kinked.Value with
              | Tiles.Cut(normal, _, _, _, _) -> expectNear 0.1 -1.0 (normal[0] / normal[1]) "the first cut's direction"
              | Tiles.Piece _ -> failtest "no cut"

              let members = Array.concat (snd kinked.Value)
              Expect.equal (Array.sort (Array.distinct members)) [| 0..3999 |] "the rows"

              Expect.isTrue
                  (members.Length > 4100 && members.Length < 8000)
                  $"{members.Length} with those that are shared"
          }

          test "columns that never move take little of the noise of the terms that another needs" {
              let random = Seed.random (seed 1)
              let thetas = Array.init 4000 (fun _ -> [| random.NextDouble(); random.NextDouble() |])

              let rows =
                  thetas
                  |> Array.map (fun at ->
                      Array.init 101 (fun j ->
                          (if j = 0 then 300.0 * pown (at[0] + at[1]) 2 else 0.0) + random.NextNormal()))

              let means = (DataModel.learn (seed 2) axes thetas rows |> DataModel.expectation).At thetas
              let square = means |> Array.averageBy (fun (mean, _) -> Array.averageBy (fun m -> m * m) mean[1..])

              // Least squares leaves 6 ± 0.35 of one row's variance, for six terms. The garrote should leave 1 + 5 × 0.21.
              Expect.isLessThan (4000.0 * square) 3.5 "the squared error"
          }

          property "the shares of a position add up to 1" 200
          <| forAll (between 0.0 1.0) (fun a ->
              abs (List.sumBy snd (Tiles.shares [| a; 0.5 |] (fst kinked.Value)) - 1.0) < 1e-12) ]
