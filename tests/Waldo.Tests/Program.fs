module Waldo.Tests.Program

open Expecto

[<EntryPoint>]
let main arguments =
    match List.ofArray arguments with
    | "slurm" :: rest -> runTestsWithCLIArgs [] (Array.ofList rest) External.ClusterTests.tests
    | [ "gallery"; folder ] ->
        Gallery.write folder
        0
    | "verify" :: mode :: filter :: rest ->
        runTestsWithCLIArgs [] (Array.ofList rest) (Verification.CampaignTests.campaign (mode = "quick") filter)
    | _ -> runTestsInAssemblyWithCLIArgs [] arguments
