module Waldo.Tests.Program

open Expecto
open Waldo.Tests.Verification

/// The suites that guard the promise of coverage, by how their names start. They fit many models.
let private coverage =
    [ "Calibration."; "Laws.Coverage"; "Nuisances."; "Searches."; "Silent faults"; "Toys.Validity" ]

/// The other suites that fit many models.
let private slow = [ "Estimators and statistics"; "Hard inputs"; "Likelihoods."; "Quoted results" ]

let private groupOf (names: string list) =
    let isIn = List.exists (fun start -> names.Head.StartsWith(start: string))

    if isIn coverage then "coverage"
    elif isIn slow || List.contains "Slow" names then "slow"
    else "quick"

[<EntryPoint>]
let main arguments =
    match List.ofArray arguments with
    | ("quick" | "coverage" | "slow" as group) :: rest ->
        Impl.testFromThisAssembly().Value
        |> Test.filter "." (groupOf >> (=) group)
        |> runTestsWithCLIArgs [] (Array.ofList rest)
    | "slurm" :: rest -> runTestsWithCLIArgs [] (Array.ofList rest) External.ClusterTests.tests
    | [ "gallery"; folder ] ->
        Gallery.write folder
        Showcase.write folder
        0
    | [ "specimens"; folder ] ->
        Specimens.write folder
        0
    | "verify" :: mode :: filter :: rest ->
        let modes =
            Map
                [ ("any", CampaignTests.Any)
                  ("full", CampaignTests.Full)
                  ("quick", CampaignTests.Quick)
                  ("exact", CampaignTests.Exact) ]

        runTestsWithCLIArgs [] (Array.ofList rest) (CampaignTests.campaign modes[mode] filter)
    | _ -> runTestsInAssemblyWithCLIArgs [] arguments
