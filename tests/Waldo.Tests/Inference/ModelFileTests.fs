module Waldo.Tests.Inference.ModelFileTests

open System
open System.IO
open System.IO.Compression
open System.Text
open Expecto
open FsCheck.FSharp
open Waldo
open Waldo.IO
open Waldo.Tasks
open Waldo.Tests.Models
open Waldo.Tests.TableFiles

let private roundTrip parts model =
    inFolder (fun path ->
        ModelFile.save (path "m.waldo") model
        ModelFile.loadWith parts (path "m.waldo"))

let private small =
    lazy
        (inFolder (fun path ->
            Pipeline.create (cube 1 5.0) (noisy 1.0)
            |> Pipeline.withEstimator (Estimator.mdn |> Estimator.withHiddenLayers [ 4 ])
            |> Pipeline.withTrainingRows 300
            |> Pipeline.withCalibrationRows 300
            |> Pipeline.fit (seed 1)
            |> ModelFile.save (path "m.waldo")

            File.ReadAllBytes(path "m.waldo")))

let private entry name =
    use zip = new ZipArchive(new MemoryStream(small.Value))
    use copy = new MemoryStream()
    zip.GetEntry(name).Open().CopyTo copy
    copy.ToArray()

/// A file with a valid checksum around any manifest.
let private repacked (manifest: string) =
    use stream = new MemoryStream()
    PartFile.pack (Encoding.UTF8.GetBytes manifest) (entry "arrays.bin") stream
    stream.ToArray()

let private loadsOrRefuses (bytes: byte[]) =
    try
        withBytes bytes ModelFile.load |> ignore
        true
    with :? AnyWaldoException as error ->
        Expect.isFalse (error.Message.Contains '\n') "one line"
        false

[<Tests>]
let tests =
    testList
        "Model files"
        [ let exact (task: InferenceTask) =
              UserParts.none |> UserParts.withEstimator (Estimator.ofMoments "exact" task.ExactMoments)

          let pairs =
              lazy
                  [ for model, parts in
                        [ gaussian.Value, exact Catalog.gaussian
                          Model.conservative (Model.upperLimit counting.Value.Names.Head counting.Value),
                          exact Catalog.counting
                          Model.hybrid (Model.forParameter "t1" plane.Value),
                          UserParts.withEstimator (shrinking 2.0 1.0) UserParts.none ] -> model, roundTrip parts model ]

          property
              "a saved model gives the same answers to the last bit"
              15
              (forAll (Gen.zip (Gen.choose (0, 5)) (between 0.5 0.99)) (fun (x, level) ->
                  let answer (model: Model) =
                      let set = Model.confidenceSet level (Array.create model.Layout.Names.Length (float x)) model
                      $"{model} %A{Array.map BitConverter.DoubleToInt64Bits (Array.concat [ set.Lower; set.Upper; set.Estimate ])}"

                  pairs.Value |> List.forall (fun (before, after) -> answer before = answer after)))

          test "a user's function must be supplied, and must be the same" {
              expectFailure [ "m.waldo"; "your own estimator 'exact'" ] (fun () ->
                  roundTrip UserParts.none gaussian.Value)

              expectFailure [ "very one it was fitted with" ] (fun () ->
                  roundTrip (UserParts.withEstimator (shrinking 3.0 1.0) UserParts.none) gaussian.Value)
          }

          test "margins come from the file, and an encoding from a later release is refused by name" {
              let manifest = Encoding.UTF8.GetString(entry "manifest.json")

              let critical (text: string) =
                  (withBytes (repacked text) ModelFile.load |> Model.criticalValues 0.8 [ [| 0.0 |] ]).[0].Value

              Expect.isGreaterThan
                  (critical (manifest.Replace("\"allowance\": 2.25", "\"allowance\": 9")))
                  (critical manifest + 0.01)
                  "a larger margin"

              expectFailure [ "'splines'"; "Upgrade" ] (fun () ->
                  critical (manifest.Replace("ends-or-bumps", "splines")))
          }

          test "truncated, foreign and newer files get clear messages" {
              expectFailure [ "cut short" ] (fun () -> withBytes small.Value[.. small.Value.Length / 2] ModelFile.load)
              expectFailure [ "not a Waldo model" ] (fun () -> withText "a,b\n1,2\n" ModelFile.load)
              expectFailure [ "no such model file" ] (fun () -> ModelFile.load "absent.waldo")
              let newer = Encoding.UTF8.GetString(entry "manifest.json").Replace("\"version\": 3", "\"version\": 7")
              expectFailure [ "format 7"; "Upgrade" ] (fun () -> withBytes (repacked newer) ModelFile.load)
          }

          test "an entry that unpacks past the limit is refused before it is read" {
              use stream = new MemoryStream()

              using (new ZipArchive(stream, ZipArchiveMode.Create, true)) (fun zip ->
                  using (zip.CreateEntry("manifest.json").Open()) (fun own ->
                      own.Write(Array.zeroCreate<byte>(65 <<< 20))))

              expectFailure [ "past the limit" ] (fun () -> withBytes (stream.ToArray()) ModelFile.load)
          }

          test "mutated bytes give an error, never a crash" {
              let random = Seed.random (seed 1)

              let outcomes =
                  Array.init 150 (fun _ ->
                      loadsOrRefuses (
                          Array.updateAt (random.Next small.Value.Length) (byte (random.Next 256)) small.Value
                      ))

              Expect.isGreaterThan (Array.filter not outcomes).Length 130 "the checksum catches changes to the contents"
          }

          test "a mutated manifest with a valid checksum gives an error or a model, never a crash" {
              let random, manifest = Seed.random (seed 2), Encoding.UTF8.GetString(entry "manifest.json")
              let numbers = RegularExpressions.Regex.Matches(manifest, @"(?<=: )-?\d[\d.E+-]*")

              let outcomes =
                  Array.init 200 (fun _ ->
                      let found = numbers[random.Next numbers.Count]
                      let value = [| "0"; "-1"; "3"; "1e300"; "2147483647"; "\"text\""; "[]" |][random.Next 7]
                      loadsOrRefuses (repacked (manifest.Remove(found.Index, found.Length).Insert(found.Index, value))))

              Expect.contains outcomes false "some are refused"
          } ]
