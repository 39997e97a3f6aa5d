/// One contract for every flow, and the Gaussian densities against their formulas.
module Waldo.Tests.Neural.DensityTests

open System
open Expecto
open MathNet.Numerics.LinearAlgebra
open Waldo
open Waldo.Neural
open Waldo.Tests.Engine

let private determinant (rows: float[][]) =
    CreateMatrix.DenseOfRowArrays(rows).Determinant()

/// The integral of a density over all of space, by the midpoint rule in u, where θ = 2 sinh u reaches ±55.
let private integral (p: int) (logDensity: float[][] -> float[]) =
    let count = [| 2000; 240; 64 |][p - 1]
    let step = 8.0 / float count
    let grid = Numeric.mesh (Array.create p (Array.init count (fun i -> (float i + 0.5) * step - 4.0)))

    (grid, logDensity (grid |> Array.map (Array.map (fun u -> 2.0 * sinh u))))
    ||> Array.fold2
            (fun sum point value -> sum + exp value * Array.fold (fun cell u -> cell * 2.0 * cosh u * step) 1.0 point)
            0.0

let private contract (name: string, create: Blueprint -> int -> int -> Flow) (p: int) =
    let random, blueprint = randomOf p, Blueprint()
    let flow = create blueprint 2 p
    let weights, context = stirred random 0.2 blueprint, [| [| 0.7f; -1.1f |] |]
    let conditions, value = Flow.condition flow (Node.shared 0 2), Node.input 1 p

    let run (output: Node) (points: float[][]) =
        Network(output, weights).Run [| context; Array.map Nets.singles points |]

    let white, logDeterminant = Flow.toBase flow conditions value
    let undo = Flow.ofBase flow (Flow.prepare flow (Node.concat conditions)) value

    // Wide enough to reach the identity tails of a spline.
    let bases = Array.init 200 (fun _ -> Array.init p (fun _ -> 2.0 * random.NextNormal()))

    testList
        $"{name} in {p} dimensions"
        [ test "the weights make it more than an affine map" {
              let halves = run undo (bases |> Array.map (Array.map ((*) 0.5)))
              let origin = (run undo [| Array.zeroCreate p |])[0]

              let bend (full: float[]) (half: float[]) =
                  abs (full[0] + origin[0] - 2.0 * half[0])

              // In one dimension an affine flow is affine; there it must still move and stretch.
              if p > 1 || flow.Bijection.Size > Flow.affine.Size then
                  Expect.isGreaterThan (Array.map2 bend (run undo bases) halves |> Array.max) 0.1 "it bends"

              let volumes = run logDeterminant bases |> Array.averageBy (Array.head >> abs)
              Expect.isGreaterThan volumes 0.02 "it changes volumes"
          }

          test "the inverse undoes it" {
              expectNear "the base point" 1e-3 (Array.concat (run white (run undo bases))) (Array.concat bases)
          }

          test "its log-determinant is that of the numerical Jacobian" {
              let thetas, step = run undo bases, 2e-3

              let column (axis: int) =
                  let moved (by: float) =
                      run white (thetas |> Array.map (fun theta -> Array.updateAt axis (theta[axis] + by) theta))

                  Array.map2 (Array.map2 (fun above below -> (above - below) / (2.0 * step))) (moved step) (moved -step)

              let numerical = Array.init p column |> Array.transpose |> Array.map (determinant >> log)
              expectNear "the log-determinant" 1e-2 (Array.concat (run logDeterminant thetas)) numerical
          }

          test "its density integrates to 1" {
              let total = integral p (run (Flow.logDensity flow conditions value) >> Array.concat)
              expectNear "the integral" 3e-3 [| total |] [| 1.0 |]
          }

          test "conditions that were joined and unpacked give the same density" {
              let density (own: Node[]) =
                  run (Flow.logDensity flow own value) bases

              Expect.equal (density (Flow.unpack flow (Node.concat conditions))) (density conditions) "densities"
          }

          test "it starts as the identity" {
              let start =
                  Network(white, blueprint.Initial(randomOf 0)).Run [| context; Array.map Nets.singles bases |]

              expectNear "the base point" 1e-4 (Array.concat start) (Array.concat bases)
          } ]

/// log N(θ; mean, L Lᵀ).
let private normalLogDensity (mean: float[], factor: float[][]) (theta: float[]) =
    let covariance = CreateMatrix.DenseOfRowArrays(Matrix.square factor)
    let gap = CreateVector.DenseOfArray(Array.map2 (-) theta mean)

    -0.5
    * (gap.DotProduct(covariance.Solve gap)
       + log (covariance.Determinant())
       + float mean.Length * log Math.Tau)

let private gaussians (p: int) =
    test $"Gaussian and mixture densities in {p} dimensions are those of the moments that are read" {
        let random, size, count = randomOf p, Gaussian.size p, 3
        let outputs = normals random (count * (size + 1)) |> Array.map (fun value -> 0.5 * float value)
        let points = examples random 50 p

        let run (node: Node) =
            Array.concat (Network(node, [||]).Run [| points |])

        let theta, first = Node.input 0 p, Node.constant (Array.sub outputs count size)

        let own (index: int) (point: float32[]) =
            normalLogDensity (Gaussian.read p (count + index * size) outputs) (Array.map float point)

        let mixture (point: float32[]) =
            Numeric.logSumExp (Array.init count (fun index -> outputs[index] + own index point))
            - Numeric.logSumExp outputs[.. count - 1]

        expectNear "one" 1e-4 (run (Gaussian.logDensity first theta)) (Array.map (own 0) points)

        expectNear
            "mixed"
            1e-4
            (run (Gaussian.mixtureLogDensity (Node.constant outputs) theta))
            (Array.map mixture points)

        expectNear "coloured" 1e-4 (run (Gaussian.colour first (fst (Gaussian.whiten first theta)))) (run theta)
    }

[<Tests>]
let tests =
    testList
        "Neural.Densities"
        [ for p in 1..3 do
              gaussians p

              for flow in flows do
                  contract flow p ]
