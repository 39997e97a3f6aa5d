/// What tests that run the simulator cost.
module Waldo.Benchmarks.Guaranteed

open System.Threading
open Waldo
open Waldo.Tasks
open Waldo.Benchmarks.Measure
open Waldo.Benchmarks.MethodWork

/// 9,999 toys of the mixture at each of 20 new points, through an MDN of the default shape.
let toys () : (string * float) list =
    let task, runs = Catalog.mixture, ref 0

    let model =
        train (Estimator.withEpochs 2 Estimator.mdn) task |> Model.guaranteed (Toys.create task.Simulator)

    let run () =
        runs.Value <- runs.Value + 1
        Model.pValues (Prior.sample (seed runs.Value) 20 (Prior.ofSpace (square 2))) [| 0.0; 0.0 |] model

    [ ("seconds", medianSeconds 15 run) ]

/// x = 5 against a mean of 0 that cannot be negative, by the likelihood ratio.
let fiveSigma () : (string * float) list =
    let simulator = Simulator.create (fun random theta -> [| theta[0] + random.NextNormal() |])

    let found =
        Pipeline.create (Space.box [ ("mu", 0.0, 10.0) ]) simulator
        |> Pipeline.withStatistic (
            Statistic.custom "ratio" (fun x theta -> pown (x[0] - theta[0]) 2 - pown (min 0.0 x[0]) 2)
        )
        |> Pipeline.withCalibrationRows 2000
        |> Pipeline.fit (seed 1)
        |> Model.guaranteed (Toys.create simulator |> Toys.withSimulations 200_000_000)
        |> Model.significance [| 0.0 |] [| 5.0 |]

    [ ("z", found.Z); ("lower", found.ZLower); ("upper", found.ZUpper); ("exceedances", float found.Exceedances) ]

let significance () : unit =
    let found = ours "five-sigma"
    printHeader [ "Z"; "Its 95% bounds"; "Exceedances in 2 × 10⁸ toys"; "Time"; "Peak memory" ]

    printRow
        [ $"""{found["z"]:F2}"""
          $"""{found["lower"]:F2} to {found["upper"]:F2}"""
          string found["exceedances"]
          duration found["wall"]
          $"""{found["peak"]:N0} MB""" ]

/// The simulations for a 90% region of the neutrino toy, beside the coarsest full grid whose outline is as good. The
/// truth is a region from ten times the toys. The grid gets the true margins at its nodes, free of Monte Carlo error.
let neutrino () : unit =
    let task, calls = Catalog.neutrino, ref 0L

    let counted =
        Simulator.create (fun random theta ->
            Interlocked.Increment &calls.contents |> ignore
            (snd (task.Simulator.Run random [| theta |]))[0])

    let observed = (Simulator.runAt (seed 3) task.Space [ task.TypicalParameters ] task.Simulator).Rows[0]
    let places = Array.create 2 (Numeric.linspace 0.0 1.0 801)
    printHeader [ "Statistic"; "Simulations"; "Area misplaced"; "Grid that does as well"; "Its simulations"; "Share" ]

    for statistic in [ Statistic.waldo; Statistic.posterior ] do
        let model =
            Pipeline.create task.Space task.Simulator
            |> Pipeline.withStatistic statistic
            |> Pipeline.fit (seed 1)

        let region (toys: Toys) =
            let own = Model.guaranteed toys model
            fst (Observation.single own observed |> Inversion.place 0.9 own |> Inversion.outline 0.9)

        let truth = region (Toys.create task.Simulator |> Toys.withSimulations 99_999 |> Toys.withSeed (seed 2))
        let inside = truth.OnLattice places |> Array.map (fun margin -> margin >= 0.0)

        let misplaced (margins: float[]) =
            float (Array.map2 (fun own margin -> own <> (margin >= 0.0)) inside margins |> Array.filter id).Length
            / float (Array.filter id inside).Length

        calls.Value <- 0L
        let error = misplaced ((region (Toys.create counted)).OnLattice places)

        let cells =
            Seq.initInfinite (fun step -> int (8.0 * 1.15 ** float step))
            |> Seq.find (fun count -> misplaced (Interpolant(2, count, truth.Margins).OnLattice places) <= error)

        let grid = 9999.0 * pown (float cells + 1.0) 2

        printRow
            [ statistic.Name
              $"{calls.Value:N0}"
              $"{error:P1}"
              $"{cells + 1} × {cells + 1}"
              $"{grid:N0}"
              $"{float calls.Value / grid:P1}" ]
