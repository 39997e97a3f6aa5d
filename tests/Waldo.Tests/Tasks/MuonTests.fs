module Waldo.Tests.Tasks.MuonTests

open Expecto
open Waldo
open Waldo.Tasks

let private tracks (count: int) (energy: float) (measure: Track -> 'a) : 'a[] =
    Cores.initCheap count (fun i -> measure (Track.simulate (Seed.ofInt 1 |> Seed.split i |> Seed.random) energy))

let private within (share: float) (what: string) (expected: float) (actual: float) =
    Expect.isLessThan (abs (actual / expected - 1.0)) share $"{what} is {actual}, not {expected}"

let private image (hits: (int * int * int * float) list) : float[] =
    [| for z, x, y, energy in hits do
           float (Detector.index z x y)
           energy |]

let private simulate (rows: int) (task: InferenceTask) : float[][] =
    (Simulator.run (Seed.ofInt 3) rows task.Space task.Prior task.Simulator).Rows

[<Tests>]
let tests =
    testList
        "Tasks.Muon"
        [ // Radiative loss in GeV over 2 m, and ionisation in MeV/cm. Standard errors are at most 2.6% of these.
          for energy, radiation, ionisation in
              [ 100.0, 1.9, Some 16.2; 1000.0, 24.7, Some 17.9; 4000.0, 105.0, None; 8000.0, 213.0, Some 19.5 ] do
              test $"mean losses at {int energy} GeV are within a tenth of the reference" {
                  let losses = tracks 40_000 energy (fun track -> track.Radiation, track.Ionisation)
                  let centimetres = 203.2
                  within 0.1 "radiation" radiation (Array.averageBy fst losses * 200.0 / centimetres)

                  for expected in Option.toList ionisation do
                      within 0.1 "ionisation" expected (Array.averageBy snd losses * 1000.0 / centimetres)
              }

          test "the bound that thinning relies on holds" {
              for energy in Numeric.linspace 1.0 8000.0 50 do
                  for logFraction in log 1e-5 :: List.ofArray (Numeric.linspace Losses.lowestLogFraction -1e-9 200) do
                      Expect.isLessThan (Losses.radiative energy logFraction) Losses.HighestRate "rate"
          }

          test "the field bends a 100 GeV muon by 0.3 B L² / 2p, in x alone" {
              let shifts =
                  tracks 4000 100.0 (fun track -> abs (track.X[49] - track.X[0]), abs (track.Y[49] - track.Y[0]))

              let median values =
                  Numeric.quantile 0.5 (Numeric.sorted values)

              within 0.1 "the shift in mm" (1000.0 * 0.3 * 2.0 * 2.032 ** 2.0 / 200.0) (median (Array.map fst shifts))
              Expect.isLessThan (median (Array.map snd shifts)) 2.5 "scattering alone"
          }

          test "a shower keeps its energy and peaks at ln(E / Ec) radiation lengths" {
              let layers = Showers.byLayer [| struct (10.0, 1000.0) |]
              within 1e-9 "the total" 1000.0 (Array.sum layers)
              Expect.equal (Array.findIndex ((=) (Array.max layers)) layers) 12 "11.6 radiation lengths are 2.5 layers"
          }

          test "nine tenths of a shower lie within the Molière radius" {
              let inside =
                  [ for x in -8.3 .. 8.0 do
                        for y in -8.1 .. 8.0 do
                            if Detector.CellWidth * sqrt (x * x + y * y) < 22.0 then
                                Showers.cellShare x y ]

              within 0.02 "the share" 0.9 (List.sum inside)
          }

          test "images respect the threshold, and 150,000 of them fit in 2 GB" {
              let rows = simulate 2000 Catalog.muonImage
              Expect.all rows (Array.chunkBySize 2 >> Array.forall (fun hit -> hit[1] >= Muon.threshold)) "threshold"
              Expect.isLessThan (150_000.0 * (rows |> Array.averageBy (fun row -> 8.0 * float row.Length))) 2e9 "bytes"
          }

          test "the three tasks see the same muons, and no feature is constant" {
              let images, features = simulate 300 Catalog.muonImage, simulate 300 Catalog.muon
              Expect.equal features (Array.map Muon.features images) "features"
              Expect.equal (Array.concat (simulate 300 Catalog.muonSum)) (Numeric.column 0 features) "energy sum"

              for column, name in List.indexed Muon.featureNames do
                  Expect.isGreaterThan (Array.distinct (Numeric.column column features)).Length 1 name
          }

          test "the features of a small image are as worked out by hand" {
              let track = [ for z in 0..49 -> z, 16, 16, 0.05 ]
              let onTrack = [ 10, 16, 16, 0.95; 11, 16, 16, 0.45; 11, 17, 16, 0.25 ]
              let offTrack = [ 40, 20, 16, 0.3; 41, 21, 17, 0.03 ]

              let values =
                  List.zip Muon.featureNames (List.ofArray (Muon.features (image (offTrack @ track @ onTrack))))

              Expect.equal values.Length 28 "count"

              for name, expected in
                  [ "energy_high", 2.05
                    "energy_middle", 2.4
                    "energy_low", 0.03
                    "hits", 53.0
                    "max_cell", 1.0
                    "median_layer", 0.05
                    "imbalance_high", 1.45
                    "spread", (0.25 + 0.3 * 16.0 + 0.03 * 26.0) / 4.48
                    "spread_2", 0.25 / 2.15
                    "on_clusters", 1.0
                    "on_max_cells", 3.0
                    "on_max_energy", 1.75
                    "on_max_depth", 2.0
                    "off_clusters", 1.0
                    "off_energy", 0.3
                    "curvature", (1.35 / 1.58 - 0.25 / 2.9) / 625.0
                    "off_max_cube", 0.33 ] do
                  within 1e-9 name expected ((Map values)[name])
          }

          test "an empty image has zero features, and a failed one NaN" {
              Expect.all (Muon.features [||]) ((=) 0.0) "empty"
              Expect.all (Muon.features [| nan |]) System.Double.IsNaN "failed"
          } ]
