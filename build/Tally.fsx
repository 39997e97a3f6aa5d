/// Counts of passed and failed tests, which .ci/run adds up.
module Tally

#load "Shell.fsx"

open System
open System.IO

/// Prints a suite's counts, adds them to the file that WALDO_TALLY names, and fails unless tests ran and all passed.
let record (suite: string) (passed: int) (failed: int) : unit =
    printfn $"%s{suite}: passed %d{passed}, failed %d{failed}"

    match Environment.GetEnvironmentVariable "WALDO_TALLY" with
    | null -> ()
    | path -> File.AppendAllText(path, $"{passed} {failed}\n")

    if failed > 0 then
        Shell.fail $"{suite}: {failed} of {passed + failed} tests failed."
    elif passed = 0 then
        Shell.fail $"{suite}: no test ran."
