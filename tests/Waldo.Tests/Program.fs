module Waldo.Tests.Program

open Expecto
open Waldo.Tests.Verification

[<EntryPoint>]
let main arguments =
    match List.ofArray arguments with
    | "slurm" :: rest -> runTestsWithCLIArgs [] (Array.ofList rest) External.ClusterTests.tests
    | [ "gallery"; folder ] ->
        Gallery.write folder
        Showcase.write folder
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
