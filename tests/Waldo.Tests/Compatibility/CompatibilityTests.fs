/// The two promises: the public API and saved models keep working. With WALDO_ACCEPT set, the API listings are written
/// again and missing models are made.
module Waldo.Tests.Compatibility.CompatibilityTests

open System
open System.IO
open Expecto
open PublicApiGenerator
open Waldo
open Waldo.IO
open Waldo.LightGbm
open Waldo.Onnx
open Waldo.Tasks
open Waldo.Tests.Models

let private accepting = not (isNull (Environment.GetEnvironmentVariable "WALDO_ACCEPT"))

let private beside folder name =
    Path.Combine(__SOURCE_DIRECTORY__, folder, name)

let private listing (name: string) =
    let options =
        ApiGeneratorOptions(
            IncludeAssemblyAttributes = false,
            ExcludeAttributes =
                [| "Microsoft.FSharp.Core.CompilationMappingAttribute"
                   "System.Runtime.CompilerServices.CompilerGeneratedAttribute" |]
        )

    Reflection.Assembly.Load(name).GeneratePublicApi(options).ReplaceLineEndings "\n"

let private own = Statistic.custom "distance" (fun x theta -> abs (x[0] - theta[0]))
let private small = Estimator.withHiddenLayers [ 8 ]

let private line () =
    Pipeline.create (cube 1 5.0) (noisy 1.0) |> Pipeline.withEstimator (small Estimator.mdn)

let private ofTask (task: InferenceTask) =
    Pipeline.create task.Space task.Simulator |> Pipeline.withEstimator (small Estimator.mdn)

let private withData layout (simulate: Random -> float[] -> float[]) =
    Pipeline.create (cube 1 5.0) (Simulator.create simulate |> Simulator.withLayout layout)

let private exported () =
    Path.Combine(__SOURCE_DIRECTORY__, "..", "..", "..", "docs", "examples", "gaussian.onnx")

let private kinds: (string * (unit -> Pipeline)) list =
    [ for estimator in [ small Estimator.mlp; small Estimator.maf; small Estimator.nsf; Estimator.localLinear ] do
          estimator.Name, (fun () -> ofTask Catalog.twoMoons |> Pipeline.withEstimator estimator)
      for statistic in [ Statistic.waldoNoVariance; Statistic.posterior; Statistic.acore; Statistic.bff ] do
          statistic.Name, line >> Pipeline.withStatistic statistic
      for calibrator in [ Calibrator.pinball; Calibrator.forest; Calibrator.monteCarlo; Calibrator.chiSquare ] do
          calibrator.Name, line >> Pipeline.withCalibrator calibrator
      "mdn",
      (fun () ->
          ofTask Catalog.mixture
          |> Pipeline.withPrior Catalog.mixture.Prior
          |> Pipeline.withParameterIntervals)
      "atoms", (fun () -> ofTask Catalog.counting |> Pipeline.withLimits)
      "nuisance", (fun () -> ofTask Catalog.onOff)
      "draws",
      (fun () ->
          Pipeline.create
              (cube 1 5.0)
              (Simulator.iidBetween 2 5 (fun random theta -> [| theta[0] + random.NextNormal() |]))
          |> Pipeline.withEstimator (small Estimator.mdn))
      "cnn",
      (fun () ->
          withData (Layout.image [ 4; 4 ]) (fun random theta ->
              Array.init 16 (fun _ -> theta[0] + random.NextNormal()))
          |> Pipeline.withEstimator (small Estimator.cnn))
      "moments",
      (fun () ->
          withData (Layout.columns [ "mean_t1"; "var_t1" ]) (fun random theta ->
              [| theta[0] + random.NextNormal(); 1.0 |])
          |> Pipeline.withEstimator Estimator.givenMoments)
      "samples",
      (fun () ->
          withData (Layout.draws [ "t1" ]) (fun random theta -> Array.init 6 (fun _ -> theta[0] + random.NextNormal()))
          |> Pipeline.withEstimator Estimator.givenSamples)
      "axes",
      (fun () ->
          let space =
              Space.box [ ("a", 0.1, 10.0); ("k", 0.0, 6.0) ]
              |> Space.withLogScale "a"
              |> Space.withInteger "k"
              |> Space.withLinearConstraint [ ("a", 1.0); ("k", 1.0) ] 12.0

          Pipeline.create space (noisy 0.5) |> Pipeline.withEstimator (small Estimator.mdn))
      "boosting",
      (fun () ->
          line ()
          |> Pipeline.withEstimator (Boosting.Estimator())
          |> Pipeline.withCalibrator (Boosting.Calibrator()))
      "onnx", (fun () -> line () |> Pipeline.withEstimator (OnnxNetwork.Estimator(exported ())))
      "unresolved", (fun () -> Pipeline.create (cube 2 5.0) (noisy 1.0) |> Pipeline.withStatistic swinging)
      "user", line >> Pipeline.withStatistic own ]

/// The ends and the estimate of the 80% set of the first calibration row that the model keeps.
let private answers (model: Model) =
    let set = Model.confidenceSet 0.8 (Part.rows "example-data" model.Fit.Saved).[0] model
    Array.concat [ set.Lower; set.Upper; set.Estimate ]

[<Tests>]
let tests =
    testList
        "Compatibility"
        [ for name in
              [ ""
                ".Neural"
                ".Kernels"
                ".IO"
                ".Tasks"
                ".Charts"
                ".LightGbm"
                ".Onnx"
                ".Verification"
                ".CSharp" ] do
              test $"the public API of Waldo{name} is as listed" {
                  let path = beside "Api" $"Waldo{name}.txt"

                  if accepting then
                      File.WriteAllText(path, listing $"Waldo{name}")

                  Expect.sequenceEqual
                      ((listing $"Waldo{name}").Split '\n')
                      (File.ReadAllText(path).ReplaceLineEndings("\n").Split '\n')
                      "the listing"
              }

          for name, plan in kinds do
              test $"a format 1 model of kind {name} loads and gives its answers" {
                  let path, expected = beside "Models" $"1-{name}.waldo", beside "Models" $"1-{name}.txt"

                  if accepting && not (File.Exists path) then
                      let model =
                          plan ()
                          |> Pipeline.withTrainingRows 600
                          |> Pipeline.withCalibrationRows 1000
                          |> Pipeline.fit (seed 1)

                      ModelFile.save path model
                      File.WriteAllLines(expected, answers model |> Array.map string)

                  let parts = UserParts.none |> UserParts.withStatistic own |> UserParts.withStatistic swinging
                  let loaded = ModelFile.loadWith (OnnxNetwork.AddTo parts) path

                  for saved, now in Array.zip (File.ReadAllLines expected |> Array.map float) (answers loaded) do
                      Expect.isTrue (saved.Equals now || abs (saved - now) < 0.01) $"{now} was {saved}"
              } ]
