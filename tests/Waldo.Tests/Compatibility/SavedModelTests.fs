/// The second promise: a model saved by a release opens in every later one, and gives the answers that it gave.
module Waldo.Tests.Compatibility.SavedModelTests

open System
open System.IO
open System.Security.Cryptography
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests
open Waldo.Tests.Models

let private beside (path: string) =
    Path.Combine(__SOURCE_DIRECTORY__, path)

/// Each release, with the SHA-256 of the list of its frozen files' own.
let private releases =
    [ ("0.1.0", "e9c9727d159b4ea333c9d3007adaa88aaf18f2d04ecaabe571a60fd7df5f0d12")
      ("0.2.0", "9ea9e3b2794975067b686fa0e3b8f2a498aeedd8202240110fb57508e9caa1d5")
      ("0.3.0", "980b055d9ee2c3ab3d475aba5a7d512e68610af19136cf72eca164d76068920e") ]

let private digest (path: string) =
    Convert.ToHexStringLower(SHA256.HashData(File.ReadAllBytes(beside path)))

let private expectAnswers (path: string) (model: Model) =
    let thetas, data, released = Answers.read path
    let now = Answers.all thetas data model |> List.map (fun answer -> answer.Label, answer) |> Map.ofList

    for label, values in released do
        let answer = now[label]

        if not (values[0].Equals answer.Value || answer.WasWrong values[0]) then
            expectNear answer.Slack values[0] answer.Value label

    // Format 1 also froze the ends and the estimate of one set in a file of their own.
    if File.Exists(Path.ChangeExtension(path, ".txt")) then
        let set = Model.confidenceSet 0.8 data[0] model

        for saved, value in
            Array.zip
                (File.ReadAllLines(Path.ChangeExtension(path, ".txt")))
                (Array.concat [ set.Lower; set.Upper; set.Estimate ]) do
            Expect.isTrue ((float saved).Equals value || abs (float saved - value) < 0.01) $"{value} was {saved}"

[<Tests>]
let tests =
    testList
        "Compatibility.Models"
        [ for release, expected in releases do
              test $"no frozen file of release {release} has changed" {
                  Expect.equal (digest $"Released/{release}.sha256") expected "the list of files"

                  for line in File.ReadAllLines(beside $"Released/{release}.sha256") do
                      Expect.equal (digest line[65..]) line[..63] line[65..]
              }

          test "a frozen model still calibrates a question from the rows that it kept" {
              let model = ModelFile.load (beside "Models/3-emulated.waldo")
              let set = model |> Model.forParameter "t1" |> Model.confidenceSet 0.9 [| 0.0; 0.0 |]
              // Four errors of a quantile of 500 rows are 16% of the length.
              expectNear 0.55 (2.0 * 1.645) set.Size "the length"
          }

          for path in Directory.GetFiles(beside "Models", "*.measured") do
              test $"{Path.GetFileName path} gives its released intervals" {
                  let released =
                      File.ReadAllLines(Path.ChangeExtension(path, ".answers"))
                      |> Array.map (_.Split(' ') >> Array.map float)

                  for (low, high), ends in
                      List.zip (Specimens.endsOf (MeasurementFile.load path)) (List.ofArray released) do
                      expectNear (0.005 * (high - low)) ends[0] low "the lower end"
                      expectNear (0.005 * (high - low)) ends[1] high "the upper end"
              }

          for path in Directory.GetFiles(beside "Models", "*.waldo") do
              test $"{Path.GetFileName path} gives its released answers in every view, also when saved again" {
                  let model = ModelFile.loadWith Specimens.parts path
                  expectAnswers path model

                  TableFiles.inFolder (fun inside ->
                      ModelFile.save (inside "again.waldo") model
                      expectAnswers path (ModelFile.loadWith Specimens.parts (inside "again.waldo")))
              } ]
