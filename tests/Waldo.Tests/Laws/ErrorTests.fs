/// The law of Monte Carlo errors: over seeds, an end scatters by the error that is stated for it.
module Waldo.Tests.Laws.ErrorTests

open Expecto
open FsCheck.FSharp
open Waldo
open Waldo.Tests.Models
open Waldo.Tests.Statistics

type private Noise =
    | Normal
    | Counts
    /// The number of draws that a toy takes depends on the parameter, so toys with one seed drift apart.
    | Drifting

type private Case = { Noise: Noise; IsCls: bool; Level: float; Excess: float; Toys: int }

let private background = 6.0

let private simulator (noise: Noise) =
    match noise with
    | Counts -> poisson background
    | Normal
    | Drifting ->
        Simulator.create (fun random theta ->
            if noise = Drifting then
                for _ in 1 .. int (1e7 * theta[0] % 37.0) do
                    random.NextDouble() |> ignore

            [| background + theta[0] + 2.5 * random.NextNormal() |])

let private models =
    [ for noise in [ Normal; Counts; Drifting ] ->
          noise,
          lazy
              (Pipeline.create (Space.box [ ("s", 0.0, 30.0) ]) (simulator noise)
               |> Pipeline.withEstimator (
                   Estimator.ofMoments "excess" (fun x -> [| x[0] - background |], [| [| 6.0 |] |])
               )
               |> Pipeline.withCalibrationRows 1000
               |> Pipeline.withLimits
               |> Pipeline.fit (seed 1)) ]
    |> Map.ofList

let private cases =
    gen {
        let! noise = Gen.elements [ Normal; Counts; Drifting ]
        let! isCls = Gen.elements [ false; true ]
        let! level = Gen.elements [ 0.683; 0.9; 0.95 ]
        let! excess = Gen.elements (if isCls then [ -3.0; 0.0; 3.0 ] else [ 1.0; 4.0; 9.0 ])
        let! toys = Gen.elements (if isCls then [ 3999; 9999 ] else [ 999; 3999 ])

        return
            { Noise = noise
              IsCls = isCls
              Level = level
              Excess = excess
              Toys = toys }
    }

let private seeds = 40

/// The scatter of the upper end over seeds, and the root mean square of its stated errors.
let private scatterAndError (case: Case) =
    let learned = models[case.Noise].Value
    // The two-sided end of a count may sit on a jump of its p-value, where it has no scatter to speak of.
    let model =
        if case.IsCls then Model.clsLimit "s" learned
        elif case.Noise = Counts then Model.upperLimit "s" learned
        else learned

    let sets =
        Array.init seeds (fun number ->
            model
            |> Model.guaranteed (
                Toys.create (simulator case.Noise) |> Toys.withSimulations case.Toys |> Toys.withSeed (seed number)
            )
            |> Model.confidenceSet case.Level [| background + case.Excess |])

    snd (Numeric.meanAndDeviation (sets |> Array.map _.Upper[0])),
    sqrt (sets |> Array.averageBy (fun set -> pown set.UpperError[0] 2))

/// The logarithm of a scatter over n seeds has a standard error of 1 / √(2n), and four of those are allowed.
let private expectHonest (scatter: float) (error: float) =
    expectNear
        (4.0 / sqrt (2.0 * float seeds))
        0.0
        (log (scatter / error))
        $"a scatter of {scatter} for an error of {error}"

[<Tests>]
let tests =
    testList
        "Laws.Coverage.Errors"
        [ property
              "ends scatter over seeds as their errors say"
              12
              (forAll cases (fun case -> scatterAndError case ||> expectHonest))

          test "that check fails for errors that are too small or too large" {
              let scatter, error =
                  scatterAndError
                      { Noise = Normal
                        IsCls = false
                        Level = 0.9
                        Excess = 4.0
                        Toys = 999 }

              for factor in [ 0.4; 2.5 ] do
                  Expect.throws (fun () -> expectHonest scatter (factor * error)) $"errors times {factor}"
          } ]
