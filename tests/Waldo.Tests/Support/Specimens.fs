/// A small model of each kind that the current format adds, for a release to freeze.
module Waldo.Tests.Specimens

open System
open Waldo
open Waldo.IO
open Waldo.Onnx
open Waldo.Tests.Models

let private total = Derived.ofFunction "total" Array.sum

let private knownLikelihood =
    Statistic.likelihoodRatio
    |> Statistic.withLikelihood "normal" (fun x theta -> -0.5 * pown (x[0] - theta[0]) 2)

let private partlyKnown =
    Statistic.evidenceRatio
    |> Statistic.withPartialLikelihood "first" [ "x1" ] (fun x theta -> -0.5 * pown (x[0] - theta[0]) 2)

/// The users' parts of every frozen model.
let parts =
    UserParts.none
    |> UserParts.withStatistic (Statistic.custom "distance" (fun x theta -> abs (x[0] - theta[0])))
    |> UserParts.withStatistic swinging
    |> UserParts.withStatistic knownLikelihood
    |> UserParts.withStatistic partlyKnown
    |> UserParts.withDerived total
    |> OnnxNetwork.AddTo

let private positive = Space.box [ ("mu", 0.0, 8.0) ]

let private measured =
    positive |> Space.withMeasured "shift" 0.0 0.5 |> Space.withMeasuredFactor "gain" 1.0 1.1

let private shifted (random: Random) (theta: float[]) =
    [| theta[2] * theta[0] + theta[1] + random.NextNormal() |]

let private ofLayout (layout: Layout) (simulate: Random -> float[] -> float[]) =
    Simulator.create simulate |> Simulator.withLayout layout

let private around (count: int) (random: Random) (theta: float[]) =
    Array.init count (fun _ -> theta[0] + random.NextNormal())

let private kinds: (string * Space * Simulator * (Pipeline -> Pipeline)) list =
    [ "emulated", cube 2 5.0, noisy 1.0, id
      "limits", positive, noisy 1.0, Pipeline.withLimits
      "counts", Tasks.Catalog.counting.Space, Tasks.Catalog.counting.Simulator, Pipeline.withLimits
      "draws", positive, Simulator.iid 4 (around 1), Pipeline.withStatistic Statistic.auto
      "events",
      positive,
      ofLayout (Layout.events [ "x" ]) (fun random theta -> around (random.NextPoisson(3.0 + theta[0])) random theta),
      Pipeline.withStatistic Statistic.evidenceRatio
      "censored",
      positive,
      Simulator.create (fun random theta -> around 3 random theta |> Array.map (min 4.0)),
      Pipeline.withLimits
      "kinked",
      cube 2 5.0,
      Simulator.create (fun random theta ->
          Array.append (around 6 random theta) (around 6 random [| 9.0 * abs theta[1] + theta[1] |])),
      Pipeline.withStatistic Statistic.likelihoodRatio
      "unsteady",
      positive,
      Simulator.create (fun random theta ->
          let z = random.NextNormal() in [| theta[0] + z; cos theta[0] * z + sin theta[0] * random.NextNormal() |]),
      id
      "measured-draws", measured, Simulator.iid 20 shifted, Pipeline.withStatistic Statistic.likelihoodRatio
      "derived",
      Space.box [ "a", 2.0, 8.0; "b", 2.0, 8.0 ],
      noisy 0.5,
      Pipeline.withDerived (Derived.ofFormula "ratio" "b / a") >> Pipeline.withDerived total
      "search",
      Space.box [ "signal", 0.0, 7.0; "place", 2.0, 21.0 ] |> Space.withSearched "place",
      Searches.bumpSimulator,
      id
      "goodness", positive, Simulator.create (around 12), Pipeline.withGoodnessOfFit ]

/// Saves a model that is not frozen yet, with its answers about three fresh rows.
let private freeze (folder: string) (name: string, space: Space, simulator: Simulator, choose: Pipeline -> Pipeline) =
    let path = IO.Path.Combine(folder, $"{ModelFile.formatVersion}-{name}.waldo")

    if not (IO.File.Exists path) then
        Pipeline.ofSimulations space (uniformRows 1 2000 space simulator)
        |> Pipeline.withTraining (uniformRows 2 2000 space simulator)
        |> Pipeline.withEstimator (Estimator.mdn |> Estimator.withHiddenLayers [ 16; 16 ] |> Estimator.withComponents 2)
        |> choose
        |> Pipeline.fit (seed 1)
        |> ModelFile.save path

        let rows = uniformRows 3 3 space simulator

        let known (theta: float[]) =
            theta[space.Unknown.AxisArray.Length ..]

        ModelFile.loadWith parts path
        |> Answers.write path rows.Thetas (Array.map2 (fun row -> known >> Array.append row) rows.Rows rows.Thetas)

let private measurements: (string * (unit -> Measurement)) list =
    let measure (space: Space) (simulator: Simulator) (truth: float[]) (choose: Experiment -> Experiment) () =
        Experiment.create space simulator
        |> choose
        |> Experiment.measure (seed 1) 1000 ((Simulator.runAt (seed 2) space [ truth ] simulator).Data 0)

    let plain =
        measure (cube 2 5.0) (noisy 0.1) [| 1.0; 2.0 |] (Experiment.withDerived (Derived.ofFormula "sum" "t1 + t2"))

    let counts =
        Simulator.create (fun random theta ->
            Array.init 3 (fun _ -> float (random.NextPoisson(theta[2] * theta[0] + 8.0 + theta[1]))))

    [ "plain", plain
      "search", measure measured counts [| 3.0; 0.0; 1.0 |] (Experiment.withNull "mu" 0.0)
      "series", measure positive (ofLayout (Layout.series 64 [ "x" ]) (around 64)) [| 3.0 |] id
      "draws", measure positive (Simulator.iid 50 (around 1)) [| 3.0 |] id
      "combined", fun () -> Measurement.combine [ plain (); measure (cube 1 5.0) (noisy 0.1) [| 1.0 |] id () ] ]

/// The ends of a measurement's intervals.
let endsOf (measurement: Measurement) =
    [ for set in measurement.Intervals -> set.Lower[0], set.Upper[0] ]

let private freezeMeasurement (folder: string) (name: string, measure: unit -> Measurement) =
    let path = IO.Path.Combine(folder, $"{ModelFile.formatVersion}-measurement-{name}.measured")

    if not (IO.File.Exists path) then
        MeasurementFile.save path (measure ())

        IO.File.WriteAllText(
            IO.Path.ChangeExtension(path, ".answers"),
            String.concat "" [ for low, high in endsOf (MeasurementFile.load path) -> $"{low:R} {high:R}\n" ]
        )

let write (folder: string) =
    List.iter (freeze folder) kinds
    List.iter (freezeMeasurement folder) measurements
