module Waldo.Tests.SpaceFileTests

open System.IO
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests.TableFiles

let private describe (space: Space) =
    [ for axis in space.Axes ->
          string axis,
          (axis.IsLog, axis.Form.Kind, axis.Form.Role),
          axis.Auxiliary |> Option.map (fun known -> known.Nominal, known.Error) ]

let private read (text: string) =
    inFolder (fun path ->
        File.WriteAllText(path "space.csv", text)
        SpaceFile.read (path "space.csv"))

let private whole =
    "name,lower,upper,role,kind,categories,value,error,factor,note
mass,0.5,100,,log,,,,,in GeV
order,,,,,normal:inverted,,,,
count,1,9,nuisance,integer log,,,,,
gain,,,,,,1,0.05,,
rate,,,nuisance,,,3,,1.2,
phase,0,6.25,condition,periodic,,,,,
"

[<Tests>]
let tests =
    testList
        "Space files"
        [ test "every kind of axis is read, however a spreadsheet saves it" {
              let expected =
                  Space.box [ ("mass", 0.5, 100.0); ("order", 0.0, 1.0); ("count", 1.0, 9.0); ("phase", 0.0, 6.25) ]
                  |> Space.withLogScale "mass"
                  |> Space.withCategories "order" [ "normal"; "inverted" ]
                  |> Space.withInteger "count"
                  |> Space.withLogScale "count"
                  |> Space.withNuisance "count"
                  |> Space.withPeriodic "phase"
                  |> Space.withCondition "phase"
                  |> Space.withMeasured "gain" 1.0 0.05
                  |> Space.withMeasuredFactor "rate" 3.0 1.2

              for text in
                  [ whole
                    whole.Replace(',', ';').Replace('.', ',').Replace("\n", "\r\n") + ";;;;;;;;;\r\n"
                    "\uFEFF" + whole.Replace("name,lower", "Name, Lower").Replace("nuisance", "Nuisance ") ] do
                  Expect.equal (describe (read text)) (describe expected) text
          }

          for words, text in
              [ "'eror'", "name,lower,upper,eror\na,0,1,2\n"
                "'name'", "lower,upper\n0,1\n"
                "'a' needs", "name,lower,upper\na,0,\n"
                "'b' needs a value", "name,lower,upper,error\na,0,1,\nb,0,1,0.1\n"
                "'nuisanse'", "name,lower,upper,role\na,0,1,\nb,0,1,nuisanse\n"
                "'decades'", "name,lower,upper,kind\na,1,2,decades\n"
                "no name", "name,lower,upper\na,0,1\n,0,1\n"
                "come last", "name,lower,upper,role\na,0,1,condition\nb,0,1,\n" ] do
              test $"a mistake is named: {words}" { expectRefusal [ "space.csv"; words ] (fun () -> read text) } ]
