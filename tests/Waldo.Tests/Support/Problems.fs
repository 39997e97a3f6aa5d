/// Whole inference problems for properties: axes of every kind, constraints, nuisances, and discrete or censored data.
/// A failing one shrinks to fewer and plainer parts.
module Waldo.Tests.Problems

open FsCheck.FSharp
open Waldo

type Kind =
    | Real
    | Decades
    | Whole
    | Angle
    | Labels

type Cut =
    | Uncut
    /// The parameters, each over its upper bound, add up to at most 1.
    | Simplex
    /// The first and last parameter stay close, by a rule that is only a function.
    | Band

type Data =
    | Continuous
    | Counts
    /// Values below a threshold are reported as the threshold.
    | Censored

type Case =
    {
        Interest: Kind list
        Nuisances: Kind list
        /// Whether a known condition scales the noise.
        IsConditional: bool
        /// Whether the rows lie at a few values of each continuous parameter of interest.
        IsGridded: bool
        Cut: Cut
        Data: Data
        Level: float
    }

let private kinds (case: Case) =
    Array.ofList (case.Interest @ case.Nuisances)

let private upper kind =
    if kind = Whole || kind = Labels then 5.0 else 1.0

let space (case: Case) : Space =
    let all = kinds case
    let name i = $"t{i + 1}"

    let shape space (i, kind) =
        let scaled =
            match kind with
            | Real -> space
            | Decades -> Space.withLogScale (name i) space
            | Whole -> Space.withInteger (name i) space
            | Angle -> Space.withPeriodic (name i) space
            | Labels -> Space.withCategories (name i) [ "a"; "b"; "c"; "d"; "e"; "f" ] space

        if i < case.Interest.Length then scaled else Space.withNuisance (name i) scaled

    let box =
        Space.box
            [ for i, kind in Array.indexed all do
                  yield name i, (if kind = Decades then 0.01 else 0.0), upper kind
              if case.IsConditional then
                  yield "exposure", 0.5, 1.5 ]
        |> if case.IsConditional then Space.withCondition "exposure" else id

    let whole = Array.fold shape box (Array.indexed all)

    match case.Cut with
    | Uncut -> whole
    | Simplex ->
        whole
        |> Space.withLinearConstraint [ for i, kind in Array.indexed all -> name i, 1.0 / upper kind ] 1.0
    | Band ->
        whole
        |> Space.withConstraint "band" (fun theta ->
            abs (theta[0] / upper all[0] - Array.last theta / upper (Array.last all)) <= 0.25)

let noise = 0.05

/// One column for each parameter of interest, which estimates it over its upper bound. Nuisances widen the noise.
let simulator (case: Case) : Simulator =
    let all, p = kinds case, case.Interest.Length

    Simulator.create (fun random theta ->
        let shares = Array.map2 (fun value kind -> value / upper kind) (Array.take all.Length theta) all

        let effect kind share =
            if kind = Angle then pown (sin (System.Math.PI * share)) 2 else share

        let exposure = if case.IsConditional then Array.last theta else 1.0
        let spread = exposure * noise * (1.0 + 0.2 * Array.sum (Array.map2 effect all shares).[p..])

        (shares[.. p - 1], all[.. p - 1])
        ||> Array.map2 (fun share kind ->
            match case.Data with
            | _ when kind = Angle -> (share + spread * random.NextNormal() + 1.0) % 1.0
            | Continuous -> share + spread * random.NextNormal()
            | Counts -> float (random.NextPoisson(2.0 + 20.0 * share) - 2) / 20.0
            | Censored -> max 0.1 (share + spread * random.NextNormal())))

/// The cells of a grid along an axis: each is three times as long as the noise.
let private cells = 6.0

/// Rows at those of some uniform points that are kept, or at the nearest places of a grid.
let private rowsAt (number: int, count: int) (keep: float[][] -> float[][]) (case: Case) : Simulations =
    let whole = space case

    let snap (theta: float[]) =
        (whole.AxisArray, theta)
        ||> Array.mapi2 (fun i axis value ->
            if case.IsGridded && i < case.Interest.Length then
                axis.Nearest(
                    if axis.Coordinate.IsContinuous then
                        round (cells * axis.ToUnit value) / cells
                    else
                        axis.ToUnit value
                )
            else
                value)

    let thetas = Prior.sample (Seed.ofInt number) count (Prior.ofSpace whole) |> keep |> Array.map snap

    Simulator.runAt
        (Seed.ofInt number)
        whole
        (thetas |> Array.filter (fun theta -> Space.contains theta whole))
        (simulator case)

let calibrationRows (count: int) (case: Case) : Simulations = rowsAt (1, count) id case

/// From a prior under which the first parameter is the lowest of three uniform ones, so that a network is biased.
let trainingRows (count: int) (case: Case) : Simulations =
    rowsAt (3, 3 * count) (Array.chunkBySize 3 >> Array.map (Array.minBy Array.head)) case

/// Allowed parameter vectors: some typical ones, and those with the lowest and the highest first parameter among many.
/// None lies on a grid, and with one there are more, of which one is midway between two of its values.
let points (case: Case) : float[] list =
    let drawn = Prior.sample (Seed.ofInt 5) 1000 (Prior.ofSpace (space case))

    [ drawn[0]
      drawn[1]
      Array.minBy Array.head drawn
      Array.maxBy Array.head drawn
      if case.IsGridded then
          yield! drawn[2..4]
          drawn |> Array.minBy (fun theta -> abs ((space case).AxisArray[0].ToUnit theta[0] - 3.5 / cells)) ]

let private generator =
    let kind =
        Gen.frequency
            [ (3, Gen.constant Real)
              (1, Gen.constant Decades)
              (1, Gen.constant Whole)
              (1, Gen.constant Angle)
              (1, Gen.constant Labels) ]

    gen {
        let! p = Gen.elements [ 1; 1; 2 ]
        let! k = Gen.elements [ 0; 0; 1; 2; 3 ]
        let! interest = Gen.listOfLength p kind
        let! nuisances = Gen.listOfLength k kind
        let! cut = if p + k = 1 then Gen.constant Uncut else Gen.elements [ Uncut; Simplex; Band ]
        let! data = Gen.elements [ Continuous; Continuous; Counts; Censored ]
        let! isConditional = Gen.elements [ false; false; true ]
        let! isGridded = Gen.elements [ false; false; true ]
        let! level = Gen.elements [ 0.683; 0.9; 0.95 ]

        return
            { Interest = interest
              Nuisances = nuisances
              IsConditional = isConditional
              IsGridded = isGridded
              Cut = if isGridded then Uncut else cut
              Data = data
              Level = level }
    }

let private shrink (case: Case) =
    let plainer (axes: Kind list) = List.map (fun _ -> Real) axes

    [ { case with Interest = List.truncate 1 case.Interest }
      { case with
          Nuisances = List.truncate (max 0 (case.Nuisances.Length - 1)) case.Nuisances }
      { case with
          Interest = plainer case.Interest
          Nuisances = plainer case.Nuisances }
      { case with IsConditional = false }
      { case with IsGridded = false }
      { case with Cut = Uncut }
      { case with Data = Continuous } ]
    |> Seq.filter ((<>) case)

let forAll (body: Case -> unit) =
    Prop.forAll (Arb.fromGenShrink (generator, shrink)) body
