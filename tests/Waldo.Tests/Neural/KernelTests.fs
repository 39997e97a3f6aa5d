/// Every kernel against a loop in double precision. A width that the processor lacks is emulated, so all three run.
module Waldo.Tests.Neural.KernelTests

open System
open Expecto
open FsCheck.FSharp
open Waldo.Kernels
open Waldo.Tests.Engine

/// A property of a generator and three extents. The last reaches past the widest panel, of 64 columns, twice.
let private forShapes (name: string) (body: Random -> int * int * int -> unit) =
    let cases =
        Gen.zip (Gen.choose (0, 1_000_000)) (Gen.zip3 (Gen.choose (1, 19)) (Gen.choose (1, 19)) (Gen.choose (1, 150)))

    testProperty name (Prop.forAll (Arb.fromGen cases) (fun (seed, shape) -> body (randomOf seed) shape))

let private read (values: float32[]) = ReadOnlySpan values

type private Write = delegate of Span<float32> -> unit

/// What a kernel leaves in a copy of `start`. Kernels skip bounds checks, so the copy lies between guards.
let private written (start: float32[]) (kernel: Write) =
    let guard = Array.create 64 7.0f
    let buffer = Array.concat [ guard; start; guard ]
    kernel.Invoke(Span(buffer, guard.Length, start.Length))
    Expect.equal (buffer[..63], buffer[64 + start.Length ..]) (guard, guard) "nothing is written outside the target"
    Array.map float (Array.sub buffer guard.Length start.Length)

let private sum (count: int) (term: int -> float) = Array.sum (Array.init count term)

/// `start`, a matrix with so many columns, plus `entry row column`.
let private plus (start: float32[]) (columns: int) (entry: int -> int -> float) =
    start |> Array.mapi (fun i value -> float value + entry (i / columns) (i % columns))

let private dense (simd: Simd) =
    forShapes "dense products" (fun random (inputs, outputs, width) ->
        let w, bias = normals random (outputs * inputs), normals random outputs
        let x, dy = normals random (inputs * width), normals random (outputs * width)

        Array.init dy.Length (fun at ->
            let o, c = at / width, at % width
            float bias[o] + sum inputs (fun i -> float w[o * inputs + i] * float x[i * width + c]))
        |> expectNear
            "forward"
            1e-4
            (written dy (Write(fun y -> Products.Forward(simd, read w, read bias, read x, y, width))))

        plus x width (fun i c -> sum outputs (fun o -> float w[o * inputs + i] * float dy[o * width + c]))
        |> expectNear
            "input gradient"
            1e-4
            (written x (Write(fun dx -> Products.InputGradient(simd, read w, read dy, dx, width))))

        let dBias = Array.copy bias

        let dw =
            written w (Write(fun dw -> Products.WeightGradient(simd, read dy, read x, dw, Span dBias, width)))

        plus w inputs (fun o i -> sum width (fun c -> float dy[o * width + c] * float x[i * width + c]))
        |> expectNear "weight gradient" 1e-4 dw

        plus bias 1 (fun o _ -> sum width (fun c -> float dy[o * width + c]))
        |> expectNear "bias gradient" 1e-4 (Array.map float dBias))

let private sparse (simd: Simd) =
    forShapes "sparse products" (fun random (sites, inputs, wide) ->
        let outputs, taps = 1 + wide % 40, 3

        let links =
            Array.init (random.Next 20) (fun _ -> Link(random.Next sites, random.Next sites, random.Next taps))

        let w = normals random (taps * inputs * outputs)
        let x, y = normals random (sites * inputs), normals random (sites * outputs)
        let forwards, backwards, dw = Array.map float y, Array.map float y, Array.map float w

        for link in links do
            for i in 0 .. inputs - 1 do
                for o in 0 .. outputs - 1 do
                    let tap, target, source =
                        (link.Tap * inputs + i) * outputs + o, link.To * outputs + o, link.From * outputs + o

                    forwards[target] <- forwards[target] + float x[link.From * inputs + i] * float w[tap]
                    backwards[source] <- backwards[source] + float x[link.To * inputs + i] * float w[tap]
                    dw[tap] <- dw[tap] + float x[link.From * inputs + i] * float y[target]

        for reversed, expected in [ false, forwards; true, backwards ] do
            let spread =
                Write(fun own ->
                    SparseProducts.Spread(simd, ReadOnlySpan links, reversed, read w, read x, inputs, own, outputs))

            expectNear $"reversed {reversed}" 1e-4 (written y spread) expected

        let gradient =
            Write(fun own ->
                SparseProducts.WeightGradient(simd, ReadOnlySpan links, read x, inputs, read y, outputs, own))

        expectNear "weight gradient" 1e-4 (written w gradient) dw)

let private logistic (x: float) = 1.0 / (1.0 + exp -x)
let private step (holds: bool) = if holds then 1.0 else 0.0

/// A function and its derivative.
let private unary (operation: Unary) : (float -> float) * (float -> float) =
    match operation with
    | Unary.Exp -> exp, exp
    | Unary.Log -> log, (fun x -> 1.0 / x)
    | Unary.Tanh -> tanh, (fun x -> cosh x ** -2.0)
    | Unary.Silu -> (fun x -> x * logistic x), (fun x -> logistic x * (1.0 + x * logistic -x))
    | Unary.Relu -> max 0.0, (fun x -> step (x > 0.0))
    | Unary.Softplus -> (fun x -> log (1.0 + exp x)), logistic
    | Unary.Sqrt -> sqrt, (fun x -> 0.5 / sqrt x)
    | other -> failtest $"{other} has no reference."

/// A function's value and its two derivatives.
let private binary (operation: Binary) (a: float) (b: float) =
    match operation with
    | Binary.Add -> [| a + b; 1.0; 1.0 |]
    | Binary.Subtract -> [| a - b; 1.0; -1.0 |]
    | Binary.Multiply -> [| a * b; b; a |]
    | Binary.Divide -> [| a / b; 1.0 / b; -a / (b * b) |]
    | Binary.Max -> [| max a b; step (a >= b); step (a < b) |]
    | Binary.AtLeast -> [| step (a >= b); 0.0; 0.0 |]
    | other -> failtest $"{other} has no reference."

let private maps (simd: Simd) =
    forShapes "functions of one value" (fun random (_, _, length) ->
        for operation in Enum.GetValues<Unary>() do
            let value, slope = unary operation
            let domain = if operation = Unary.Log || operation = Unary.Sqrt then exp else id
            let x = normals random length |> Array.map (fun z -> domain (4.0f * z))
            let dy, dx = normals random length, normals random length
            let y = written dx (Write(fun y -> Elementwise.Map(simd, operation, read x, y)))
            expectNear $"{operation}" 3e-6 y (Array.map (float >> value) x)

            let gradient =
                Write(fun own ->
                    Elementwise.MapGradient(simd, operation, read x, read (Array.map float32 y), read dy, own))

            plus dx 1 (fun i _ -> slope (float x[i]) * float dy[i])
            |> expectNear $"the gradient of {operation}" 2e-5 (written dx gradient))

let private zips (simd: Simd) =
    forShapes "functions of two values, with either one repeated" (fun random (height, _, width) ->
        let full = (1 + height % 4) * width

        // Quarters, which give ties and never 0.
        let values (count: int) =
            Array.init count (fun _ -> 0.5f * float32 (random.Next(-4, 4)) + 0.25f)

        for operation in Enum.GetValues<Binary>() do
            for a, b in [ values full, values full; values width, values full; values full, values width ] do
                let exact = Array.init full (fun i -> binary operation (float a[i % a.Length]) (float b[i % b.Length]))
                let dy = normals random full
                let y = written dy (Write(fun y -> Elementwise.Zip(simd, operation, read a, read b, y)))
                expectNear $"{operation}" 1e-6 y (Array.map Array.head exact)

                for side, own in [ 1, a; 2, b ] do
                    let gradient =
                        Write(fun target ->
                            Elementwise.ZipGradient(simd, operation, (side = 1), read a, read b, read dy, target))

                    plus own 1 (fun i _ ->
                        [ i .. own.Length .. full - 1 ] |> List.sumBy (fun k -> exact[k][side] * float dy[k]))
                    |> expectNear $"gradient {side} of {operation}" 1e-4 (written own gradient))

let private adam (simd: Simd) =
    forShapes "AdamW" (fun random (registers, steps, length) ->
        let initial = normals random (16 * registers)
        let optimiser = AdamW initial
        let weights, average = Array.map float initial, Array.map float initial
        let first, second = Array.zeroCreate<float> initial.Length, Array.zeroCreate<float> initial.Length

        let blend (keep: float32) (old: float) (value: float) =
            float keep * old + (1.0 - float keep) * value

        for _ in 1..steps do
            // A scale that never changed would cancel.
            let gradient, scale = normals random initial.Length, 0.1f + random.NextSingle()
            optimiser.Step(simd, gradient, AdamStep(scale, 0.01f, 0.99f, 0.25f))

            for i in 0 .. initial.Length - 1 do
                let slope = float scale * float gradient[i]
                first[i] <- blend AdamW.Beta1 first[i] slope
                second[i] <- blend AdamW.Beta2 second[i] (slope * slope)
                weights[i] <- 0.99 * weights[i] - 0.01 * first[i] / (sqrt second[i] + float AdamW.Epsilon)
                average[i] <- blend 0.75f average[i] weights[i]

        expectNear "weights" 1e-5 (Array.map float optimiser.Weights) weights
        expectNear "average" 1e-5 (Array.map float optimiser.Average) average

        let vector = normals random length
        let norm = float (AdamW.SquaredNorm(simd, read vector))
        expectNear "norm" 1e-5 [| norm |] [| sum length (fun i -> float vector[i] ** 2.0) |])

let private extremes (simd: Simd) =
    test "huge values stay finite, and NaN is never turned into a number" {
        for operation in Enum.GetValues<Unary>() do
            let x = [| nanf; -1e30f; -100.0f; 0.0f; 100.0f; 1e30f |]
            let y = written x (Write(fun y -> Elementwise.Map(simd, operation, read x, y)))
            Expect.isTrue (Double.IsNaN y[0]) $"{operation} of NaN"
            Expect.all y[1..] Double.IsFinite $"{operation}"
    }

let private mismatches (simd: Simd) =
    test "shapes that disagree are refused" {
        let zeros (count: int) = Array.zeroCreate<float32> count

        for call in
            [ fun () -> Products.Forward(simd, read (zeros 5), read (zeros 2), read (zeros 48), Span(zeros 32), 16)
              fun () -> Products.InputGradient(simd, read (zeros 5), read (zeros 32), Span(zeros 48), 16)
              fun () ->
                  Products.WeightGradient(simd, read (zeros 32), read (zeros 48), Span(zeros 5), Span(zeros 2), 16)
              fun () -> AdamW(zeros 16).Step(simd, zeros 32, AdamStep()) ] do
            Expect.throwsT<ArgumentException> call "refused"
    }

[<Tests>]
let tests =
    testList
        "Neural.Kernels"
        [ for simd in Enum.GetValues<Simd>() do
              testList
                  (string simd)
                  [ for check in [ dense; sparse; maps; zips; adam; extremes; mismatches ] -> check simd ] ]
