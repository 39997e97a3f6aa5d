module Waldo.Tests.Program

open Expecto

[<EntryPoint>]
let main arguments =
    match List.ofArray arguments with
    | "slurm" :: rest -> runTestsWithCLIArgs [] (Array.ofList rest) External.ClusterTests.tests
    | _ -> runTestsInAssemblyWithCLIArgs [] arguments
