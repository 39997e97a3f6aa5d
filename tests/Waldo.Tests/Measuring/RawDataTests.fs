/// Measurements of data that must be summarised first, beside the likelihood's errors.
module Waldo.Tests.Measuring.RawDataTests

open Expecto
open Waldo
open Waldo.Tests.Models

/// The interval is within a third of the ideal length, and holds the truth at 99.9%.
let private expectIdeal (space: Space) (truth: float[]) (error: float) (simulator: Simulator) =
    let observed = (Simulator.runAt (seed 9) space [| truth |] simulator).Data 0
    let found = Measurement.create 1500 space simulator observed
    expectNear (1.0 / 3.0) 1.0 (found.Intervals[0].Size / (2.0 * error)) $"the length of {found.Intervals[0]}"
    Expect.isTrue ((Measurement.interval 0.999 found.Names[0] found).Contains truth[..0]) "the truth"

[<Tests>]
let raw =
    testList
        "Measurement.Raw data"
        [ test "the mean of draws of unknown spread" {
              Simulator.iid 400 (fun random theta -> [| theta[0] + theta[1] * random.NextNormal() |])
              |> expectIdeal (Space.box [ ("mean", -100.0, 100.0); ("spread", 0.5, 10.0) ]) [| 7.0; 2.0 |] 0.1
          }

          // The mean holds all there is, so other summaries can only add noise. An end scatters by about 0.08 errors.
          test "summaries that repeat the mean do not move the interval" {
              let simulator = Simulator.iid 16 (fun random theta -> [| theta[0] + random.NextNormal() |])

              for number in 1..4 do
                  let space = Space.box [ ("mean", -5.0, 5.0) ]
                  let observed = (Simulator.runAt (seed number) space [| [| 2.0 |] |] simulator).Data 0
                  let found = Measurement.create 3000 space simulator observed |> Measurement.interval 0.9 "mean"
                  expectNear 0.32 -1.645 (4.0 * (found.Lower[0] - Array.average observed)) "the lower end, in errors"
                  expectNear 0.32 1.645 (4.0 * (found.Upper[0] - Array.average observed)) "the upper end, in errors"
          }

          test "the rate of events" {
              Simulator.create (fun random theta ->
                  Array.init (random.NextPoisson theta[0]) (fun _ -> theta[1] + random.NextNormal()))
              |> Simulator.withLayout (Layout.events [ "energy" ])
              |> expectIdeal (Space.box [ ("rate", 0.0, 1000.0); ("centre", -5.0, 5.0) ]) [| 100.0; 1.0 |] 10.0
          }

          test "the height of a wave in a long series" {
              Simulator.create (fun random theta ->
                  Array.init 200 (fun step -> theta[0] * sin (0.3 * float step) + random.NextNormal()))
              |> Simulator.withLayout (Layout.series 200 [ "x" ])
              |> expectIdeal (Space.box [ ("height", -50.0, 50.0) ]) [| 0.5 |] 0.1
          }

          test "the brightness of a stripe in an image" {
              Simulator.create (fun random theta ->
                  Array.init 256 (fun pixel -> (if pixel % 16 = 3 then theta[0] else 0.0) + random.NextNormal()))
              |> Simulator.withLayout (Layout.image [ 16; 16 ])
              |> expectIdeal (Space.box [ ("brightness", 0.0, 100.0) ]) [| 5.0 |] 0.25
          } ]
