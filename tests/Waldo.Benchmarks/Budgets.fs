/// The length of a measurement's interval at several budgets, beside the likelihood's and a plain fit's.
module Waldo.Benchmarks.Budgets

open System
open Waldo
open Waldo.Benchmarks.Measure

/// Independent values whose means are known. They are counts, or else normal with one deviation.
[<NoEquality; NoComparison>]
type private Problem =
    { Name: string
      Bounds: (float * float) list
      Truth: float[]
      Mean: float[] -> float[]
      Deviation: float option }

let private problems: Problem list =
    [ { Name = "A line's place among 200,000 counts"
        Bounds = [ (10.0, 40.0); (0.5, 4.0); (1e3, 1e5); (100.0, 1e4) ]
        Truth = [| 23.4; 1.5; 2e4; 2500.0 |]
        Mean = fun t -> Array.init 50 (fun bin -> t[2] * exp (-0.5 * pown ((float bin - t[0]) / t[1]) 2) + t[3])
        Deviation = None }
      { Name = "The frequency of a fading wave"
        Bounds = [ (0.5, 3.0); (2.0, 20.0); (0.5, 5.0); (-1.0, 1.0) ]
        Truth = [| 1.7; 6.0; 1.5; -0.3 |]
        Mean = fun t -> [| for time in 0.0..0.4..12.0 -> t[2] * exp (-time / t[1]) * sin (t[0] * time + t[3]) |]
        Deviation = Some 0.02 }
      { Name = "The rate of a logistic growth"
        Bounds = [ (0.1, 2.0); (50.0, 1000.0); (2.0, 18.0) ]
        Truth = [| 0.6; 300.0; 9.0 |]
        Mean = fun t -> Array.init 20 (fun day -> t[1] / (1.0 + exp (t[0] * (t[2] - float day))))
        Deviation = None }
      { Name = "A peak over six waves of background"
        Bounds = (0.0, 10.0) :: List.replicate 6 (-5.0, 5.0)
        Truth = [| 4.0; 0.0; 1.0; -1.0; 0.0; 2.0; 0.0 |]
        Mean =
          fun t ->
              Array.init 24 (fun bin ->
                  3.0 * t[0] * exp (-0.5 * pown (float bin - 11.0) 2)
                  + Array.sum (Array.init 6 (fun k -> t[k + 1] * cos (Math.PI * float k * (float bin + 0.5) / 24.0))))
        Deviation = Some 1.0 } ]

let private level, repeats, budgets = 0.9, 9, [ 500; 2000; 20_000 ]

/// The length that the Fisher information gives the first parameter's interval.
let private ideal (problem: Problem) : float =
    let mean = problem.Mean problem.Truth

    let slopes =
        problem.Truth
        |> Array.mapi (fun i value ->
            let step = 1e-7 * (1.0 + abs value)

            (mean, problem.Mean(Array.updateAt i (value + step) problem.Truth))
            ||> Array.map2 (fun here there -> (there - here) / step / defaultArg problem.Deviation (sqrt here)))

    let factor =
        Matrix.choleskyWithRidge 0.0 (Matrix.init slopes.Length (fun i j -> Numeric.dot slopes[i] slopes[j]))

    let first = Array.init slopes.Length (fun i -> if i = 0 then 1.0 else 0.0)
    2.0 * Numeric.normalQuantile (0.5 + 0.5 * level) * sqrt (Matrix.solve factor first).[0]

let private row (problem: Problem) : string list =
    let box = Space.box (problem.Bounds |> List.mapi (fun i (low, high) -> $"t{i}", low, high))
    let space = List.foldBack Space.withNuisance box.Names.Tail box

    let simulator =
        Simulator.create (fun random theta ->
            problem.Mean theta
            |> Array.map (fun mean ->
                match problem.Deviation with
                | Some deviation -> mean + deviation * random.NextNormal()
                | None -> float (random.NextPoisson mean)))

    let observed = Simulator.runAt (Seed.ofInt 20) space (List.replicate repeats problem.Truth) simulator

    let length (find: int -> ConfidenceSet) =
        median [ for i in 0 .. repeats - 1 -> let set = find i in set.Upper[0] - set.Lower[0] ]
        / ideal problem

    let cell (budget: int) =
        let model =
            Pipeline.create space simulator
            |> Pipeline.withTrainingRows (budget / 2)
            |> Pipeline.withCalibrationRows (budget / 2)
            |> Pipeline.fit (Seed.ofInt 21)

        let measured (i: int) =
            Experiment.create space simulator
            |> Experiment.measure (Seed.ofInt (22 + i)) budget (observed.Data i)
            |> Measurement.interval level "t0"

        $"{length measured:F2} ({length (fun i -> Model.confidenceSet level (observed.Data i) model):N1})"

    problem.Name :: List.map cell budgets

let compare () : unit =
    printHeader ("Problem" :: [ for budget in budgets -> $"{budget:N0} simulations" ])
    List.iter (row >> printRow) problems
