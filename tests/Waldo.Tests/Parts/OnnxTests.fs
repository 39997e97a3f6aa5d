/// The networks, and PyTorch's outputs for them, come from make-onnx-fixtures.py.
module Waldo.Tests.Parts.OnnxTests

open System
open System.IO
open System.Text.Json
open Expecto
open Waldo
open Waldo.IO
open Waldo.Onnx
open Waldo.Tests
open Waldo.Tests.TableFiles

let private native = NativeLibraries.needing (fun () -> Runtime.loadFailure.Value)

let private folder = Path.Combine(AppContext.BaseDirectory, "Parts", "Fixtures")
let private network (name: string) = Path.Combine(folder, name + ".onnx")

/// The input "x" or an output of a network, for each of its recorded cases.
let private torch (name: string) (key: string) : float[][] =
    use document = JsonDocument.Parse(File.ReadAllText(Path.Combine(folder, "expected.json")))

    [| for case in document.RootElement.GetProperty(name).EnumerateArray() ->
           [| for value in case.GetProperty(key).EnumerateArray() -> value.GetDouble() |] |]

let private expectClose (tolerance: float) (actual: float[][]) (expected: float[][]) =
    Expect.equal (Array.map Array.length actual) (Array.map Array.length expected) "lengths"

    for own, wanted in Array.zip (Array.concat actual) (Array.concat expected) do
        Expect.isTrue (abs (own - wanted) <= tolerance) $"{own} is PyTorch's {wanted}"

let private columns (count: int) =
    Layout.columns (Layout.defaultNames count)

let private estimateOf (name: string) (parameters: string list) (layout: Layout) =
    let estimator = OnnxNetwork.Estimator(network name)
    let targets = (Space.box [ for own in parameters -> own, 0.0, 1.0 ]).AxisArray
    estimator.Build { Targets = targets; Data = layout; Beside = 0 } estimator.Given

let private featuresOf (name: string) (layout: Layout) =
    let features = OnnxNetwork.Features(network name)
    features.Build features.Given layout

let private space = Space.box [ "mu", -5.0, 5.0 ]

let private small (simulator: Simulator) =
    Pipeline.create space simulator |> Pipeline.withCalibrationRows 500

/// Saves a model, and checks that it needs ONNX support, and nothing else, to give the same answers.
let private expectReloads (observed: float[]) (model: Model) =
    inFolder (fun path ->
        ModelFile.save (path "model") model
        expectRefusal [ "'onnx'"; "not available" ] (fun () -> ModelFile.load (path "model"))
        let again = ModelFile.loadWith (OnnxNetwork.AddTo UserParts.none) (path "model")
        let thetas = [ [| -1.0 |]; [| 0.3 |]; [| 2.0 |] ]

        Expect.equal
            (Model.pValues thetas observed again).PValues
            (Model.pValues thetas observed model).PValues
            "p-values")

let private agreement =
    [ for name, mean, spread, tolerance in
          [ "variance", "mean", "variance", 1e-5
            "covariance", "mean", "covariance", 1e-5
            "batch-of-4", "Mean", "Variance", 1e-5
            "float64", "mean", "covariance", 1e-12 ] do
          native $"the moments of {name} are PyTorch's" (fun () ->
              let moments = (estimateOf name [ "a"; "b" ] (columns 3)).Moments(torch name "x")

              let covariances =
                  torch name spread
                  |> Array.map (fun own -> if own.Length = 2 then [| own[0]; 0.0; 0.0; own[1] |] else own)

              expectClose tolerance (Array.map (Moments.mean 2) moments) (torch name mean)
              expectClose tolerance (Array.map (Moments.covariance 2 >> Array.concat) moments) covariances)

      native "samples of different sizes keep their order" (fun () ->
          expectClose
              1e-5
              (featuresOf "draws" (Layout.draws [ "u"; "v" ]) (torch "draws" "x"))
              (torch "draws" "summary"))

      native "dense and sparse images give PyTorch's features" (fun () ->
          let images, expected = torch "image" "x", torch "image" "features"

          // Each cell is given as two hits, which must add up.
          let hits (image: float[]) =
              [| for cell, value in Array.indexed image do
                     if value <> 0.0 then
                         yield! [ float cell; 0.25 * value; float cell; 0.75 * value ] |]

          expectClose 1e-5 (featuresOf "image" (Layout.image [ 4; 5 ]) images) expected
          expectClose 1e-5 (featuresOf "image" (Layout.sparseImage [ 4; 5 ]) (Array.map hits images)) expected)

      native "a data set's moments do not depend on its neighbours or the thread" (fun () ->
          for name in [ "covariance"; "batch-of-4" ] do
              let estimate, rows = estimateOf name [ "a"; "b" ] (columns 3), torch name "x"
              let alone = rows |> Cores.map (fun row -> (estimate.Moments [| row |])[0])
              Expect.equal (estimate.Moments rows) alone "to the last bit") ]

let private models =
    [ native "a trained network gives the exact Gaussian interval, and travels in the model file" (fun () ->
          let estimator = OnnxNetwork.Estimator(File.ReadAllBytes(network "gaussian"))

          let model =
              small (Simulator.create (fun random theta -> [| theta[0] + random.NextNormal() |]))
              |> Pipeline.withEstimator estimator
              |> Pipeline.withCalibrator Calibrator.chiSquare
              |> Pipeline.fit (Seed.ofInt 1)

          // The posterior is N(2, 2/3), which the network has learned to a few per cent.
          let set = Model.confidenceSet 0.95 [| 3.0 |] model
          expectClose 0.15 [| set.Lower; set.Upper |] [| [| 0.4 |]; [| 3.6 |] |]
          expectReloads [| 0.5 |] model)

      native "features feed a built-in estimator, and travel in the model file" (fun () ->
          small (Simulator.iid 4 (fun random theta -> [| 0.2 * theta[0] + 0.1 * random.NextNormal(); 0.0 |]))
          |> Pipeline.withFeatures (OnnxNetwork.Features(network "draws"))
          |> Pipeline.withEstimator Estimator.localLinear
          |> Pipeline.withTrainingRows 500
          |> Pipeline.withCalibrator Calibrator.chiSquare
          |> Pipeline.fit (Seed.ofInt 1)
          |> expectReloads [| 0.1; 0.0; 0.0; 0.0; 0.1; 0.0; 0.05; 0.0 |]) ]

let private refusals =
    [ for name, parts in [ "custom", [ "my.lab::Tanh" ]; "absent", [ "no such" ] ] do
          test $"{name}.onnx is refused before the runtime sees it" {
              expectRefusal (network name :: parts) (fun () -> OnnxNetwork.Estimator(network name))
          }

      native "weights in a second file are taken in" (fun () ->
          let moments (name: string) =
              (estimateOf name [ "a"; "b" ] (columns 3)).Moments(torch "variance" "x")

          Expect.equal (moments "external") (moments "variance") "the moments of the same network in one file")

      test "an attribute of 0 is still stated once weights are taken in" {
          let field (number: int) (value: byte[]) =
              Array.append [| byte (8 * number + 2); byte value.Length |] value

          // An operation whose attribute 'axis' has the integer 0, and a tensor that lies in w.bin.
          let operation = field 1 (field 5 (Array.append (field 1 "axis"B) [| 24uy; 0uy |]))
          let tensor = field 5 (field 13 (Array.append (field 1 "location"B) (field 2 "w.bin"B)))

          inFolder (fun path ->
              File.WriteAllBytes(path "network.onnx", field 7 (Array.append operation tensor))
              File.WriteAllBytes(path "w.bin", "1234"B)
              let expected = field 7 (Array.append operation (field 5 (field 9 "1234"B)))
              Expect.equal (Weights.gather (path "network.onnx")) expected "the network")
      }

      test "weights that are lost, cut short, elsewhere or not within reach are refused" {
          let bytes, weights =
              File.ReadAllBytes(network "external"), File.ReadAllBytes(Path.Combine(folder, "weights.bin"))

          expectRefusal [ "external_data=False" ] (fun () -> OnnxNetwork.Estimator bytes)

          inFolder (fun path ->
              Directory.CreateDirectory(path "inner") |> ignore
              let copy = path "inner/network.onnx"
              File.WriteAllBytes(copy, bytes)
              expectRefusal [ "'weights.bin'"; "external_data=False" ] (fun () -> OnnxNetwork.Estimator copy)
              File.WriteAllBytes(path "inner/weights.bin", weights[..99])
              expectRefusal [ "weights.bin"; "cut short" ] (fun () -> OnnxNetwork.Estimator copy)

              let latin = Text.Encoding.Latin1
              File.WriteAllBytes(path "ghts.bin", weights)
              File.WriteAllBytes(copy, latin.GetBytes(latin.GetString(bytes).Replace("weights.bin", "../ghts.bin")))
              expectRefusal [ "outside" ] (fun () -> OnnxNetwork.Estimator copy))
      }

      test "other files are not taken for networks" {
          for bytes in [ [||]; "a,b\n1,2\n"B; File.ReadAllBytes(network "variance")[..999] ] do
              expectRefusal [ "not an ONNX network" ] (fun () -> OnnxNetwork.Features bytes)
      }

      native "wrong inputs and outputs are named" (fun () ->
          expectRefusal [ "mean"; "first, second" ] (fun () -> OnnxNetwork.Estimator(network "unnamed"))
          expectRefusal [ "features"; "first, second" ] (fun () -> OnnxNetwork.Features(network "unnamed"))
          expectRefusal [ "one input"; "x, y" ] (fun () -> OnnxNetwork.Features(network "two-inputs"))
          expectRefusal [ "Int64"; "float32" ] (fun () -> OnnxNetwork.Features(network "integers")))

      native "wrong shapes are named" (fun () ->
          expectRefusal [ "[batch, 3]"; "[batch, 4]" ] (fun () -> estimateOf "variance" [ "a"; "b" ] (columns 4))
          expectRefusal [ "[batch, 1, 4, 5]"; "[batch, 5, 4]" ] (fun () -> featuresOf "image" (Layout.image [ 5; 4 ]))

          expectRefusal [ "[batch, any, 2]" ] (fun () ->
              featuresOf "draws" (Layout.draws [ "u" ]) [| [| 1.0; 2.0 |] |])

          expectRefusal [ "'mean' has 2"; "must have 1" ] (fun () ->
              (estimateOf "variance" [ "a" ] (columns 3)).Moments(torch "variance" "x")))

      native "a network that is random, or mixes rows, is refused" (fun () ->
          for name in [ "dropout"; "mixes-rows" ] do
              expectRefusal [ "evaluation mode" ] (fun () -> featuresOf name (columns 3) (torch "variance" "x")))

      native "impossible moments give no answer, and a reason" (fun () ->
          let estimate = estimateOf "passes-on" [ "a"; "b" ] (columns 6)

          for covariance, reason in
              [ [| 1.0; 0.0; 0.0; -2.0 |], "'b' the variance -2"
                [| 1.0; 0.0; 0.5; 1.0 |], "not symmetric"
                [| 1.0; 2.0; 2.0; 1.0 |], "impossible correlations"
                [| 1e300; 0.0; 0.0; 1.0 |], "not all finite" ] do
              let row = Array.append [| 0.0; 0.0 |] covariance
              Expect.all (estimate.Moments [| row |]).[0] Double.IsNaN "no moments"
              Expect.stringContains (estimate.Explain row) reason "the reason") ]

[<Tests>]
let tests = testList "Parts.Onnx" (agreement @ models @ refusals)
