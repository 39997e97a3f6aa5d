/// Problems shaped like real analyses. Each has a known likelihood, and so a least possible mean size of its sets.
module Waldo.Benchmarks.Studies

open System
open Waldo
open Waldo.Tasks

[<NoEquality; NoComparison>]
type Study =
    {
        Name: string
        Space: Space
        Simulator: Simulator
        TrainingRows: int
        /// What the likelihood needs of a data set, and of a parameter vector; and its logarithm from the two.
        OfData: float[] -> float[]
        OfTheta: float[] -> float[]
        LogLikelihood: float[] -> float[] -> float
        /// The logarithm of the likelihood's mean over the box, where a sum over points would be too coarse.
        LogEvidence: (float[] -> float) option
    }

/// A study whose log-likelihood is the product of two vectors.
let private exponential
    (name: string)
    (space: Space)
    (simulator: Simulator)
    (ofData: float[] -> float[])
    (ofTheta: float[] -> float[])
    : Study =
    { Name = name
      Space = space
      Simulator = simulator
      TrainingRows = 30_000
      OfData = ofData
      OfTheta = ofTheta
      LogLikelihood = Numeric.dot
      LogEvidence = None }

let private counts (task: InferenceTask) (expected: float[] -> float[]) : Study =
    exponential
        task.Name
        task.Space
        task.Simulator
        (Array.append [| 1.0 |])
        (expected >> fun means -> Array.append [| -Array.sum means |] (Array.map log means))

let private curve (name: string) (space: Space) (means: float[] -> float[]) : Study =
    exponential
        name
        space
        (Simulator.create (fun random -> means >> Array.map (fun mean -> mean + random.NextNormal())))
        (Array.append [| 1.0 |])
        (means >> fun own -> Array.append [| -0.5 * Numeric.dot own own |] own)

/// The shares of 0 to 1 in equal cells under a normal peak of width 0.03, and under e^(−3m).
let private shares (cells: int) (place: float) : (float * float)[] =
    Numeric.linspace 0.0 1.0 (cells + 1)
    |> Array.pairwise
    |> Array.map (fun (low, high) ->
        Numeric.normalCdf ((high - place) / 0.03) - Numeric.normalCdf ((low - place) / 0.03),
        exp (-3.0 * low) - exp (-3.0 * high))

let private neutrino: Study =
    counts Catalog.neutrino (fun theta ->
        Oscillation.chances theta[1] |> Array.map (fun chance -> 100.0 + 1e4 * theta[0] * chance))

let private bump: Study =
    counts Catalog.bump (fun theta ->
        shares 40 theta[1] |> Array.map (fun (peak, rest) -> theta[0] * peak + 2000.0 * rest))

/// A sinusoid at 24 uneven times.
let private orbit: Study =
    let random = Seed.random (Seed.ofInt 1)
    let times = Array.init 24 (fun _ -> 20.0 * random.NextDouble() - 10.0)

    curve "orbit" (Space.box [ "amplitude", 0.0, 3.0; "frequency", 0.05, 0.5; "phase", 0.0, Math.Tau ]) (fun theta ->
        times |> Array.map (fun time -> theta[0] * sin (Math.Tau * theta[1] * time + theta[2])))

/// Five coefficients of orthonormal waves on 100 points, each measured to 1% of its range.
let private spectrum: Study =
    let error = 0.02

    let waves =
        Array.init 5 (fun k ->
            Array.init 100 (fun i -> sqrt 0.02 * cos (Math.PI * float (k + 1) * (float i + 0.5) / 100.0)))

    let byPoint = Array.transpose waves

    let ofAxis (z: float) =
        0.5 * z * z
        + log (
            0.5
            * error
            * sqrt Math.Tau
            * (Numeric.normalCdf (1.0 / error - abs z) - Numeric.normalCdf (-1.0 / error - abs z))
        )

    { curve
          "spectrum"
          (Space.box [ for k in 1..5 -> $"c{k}", -1.0, 1.0 ])
          (Array.map (fun own -> own / error) >> Matrix.apply byPoint) with
        LogEvidence = Some(Matrix.apply waves >> Array.sumBy ofAxis) }

/// 200 steps of a first-order autoregression.
let private series: Study =
    let simulate (random: Random) (theta: float[]) =
        Array.scan (fun last _ -> theta[0] * last + exp theta[1] * random.NextNormal()) 0.0 [| 1..200 |]
        |> Array.tail

    exponential
        "series"
        (Space.box [ "memory", -0.9, 0.95; "logNoise", -1.0, 1.0 ])
        (Simulator.create simulate |> Simulator.withLayout (Layout.series 200 [ "x" ]))
        (fun x -> [| 200.0; Numeric.dot x x; Numeric.dot x[1..] x[..198]; Numeric.dot x[..198] x[..198] |])
        (fun theta ->
            let precision = exp (-2.0 * theta[1])
            [| -theta[1]; -0.5 * precision; theta[0] * precision; -0.5 * theta[0] * theta[0] * precision |])

/// 100 unbinned events, of which a share are in a peak.
let private unbinned: Study =
    let cells = 200

    let chances (theta: float[]) =
        shares cells theta[1]
        |> Array.map (fun (peak, rest) -> theta[0] * peak + (1.0 - theta[0]) * rest / (1.0 - exp -3.0))

    let simulate (random: Random) (theta: float[]) =
        let below = Array.scan (+) 0.0 (chances theta)

        Array.init 100 (fun _ ->
            (float (Numeric.countBelow below (Array.last below * random.NextDouble())) - random.NextDouble())
            / float cells)

    let histogram (events: float[]) =
        let bins = Array.zeroCreate cells

        events
        |> Array.iter (fun x ->
            let bin = max 0 (min (cells - 1) (int (x * float cells))) in bins[bin] <- bins[bin] + 1.0)

        bins

    exponential
        "unbinned"
        (Space.box [ "share", 0.0, 0.4; "place", 0.15, 0.85 ])
        (Simulator.create simulate |> Simulator.withLayout (Layout.draws [ "x" ]))
        histogram
        (chances >> Array.map log)

let private twoMoons: Study =
    let task = Catalog.twoMoons

    let logLikelihood (x: float[]) (centre: float[]) =
        let radius = Double.Hypot(x[0] - centre[0], x[1] - centre[1])

        if x[0] > centre[0] then
            -0.5 * pown ((radius - 0.1) / 0.01) 2 - log radius
        else
            -1e4

    { exponential task.Name task.Space task.Simulator id (fun theta ->
          [| 0.25 - abs (theta[0] + theta[1]) / sqrt 2.0; (theta[1] - theta[0]) / sqrt 2.0 |]) with
        TrainingRows = task.TrainingRows
        LogLikelihood = logLikelihood }

let all: Study list = [ neutrino; bump; orbit; spectrum; series; unbinned; twoMoons ]
