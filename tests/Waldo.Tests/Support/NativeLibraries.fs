/// Tests that need a native library which the SDK does not bring.
module Waldo.Tests.NativeLibraries

open System
open Expecto
open Waldo

/// A test that is skipped, with the reason, where the library does not load. Under WALDO_REQUIRE_NATIVE it fails there.
let needing (loadFailure: unit -> AnyWaldoException option) (name: string) (body: unit -> unit) : Test =
    testCase name (fun () ->
        match loadFailure (), Environment.GetEnvironmentVariable "WALDO_REQUIRE_NATIVE" with
        | None, _ -> body ()
        | Some error, null ->
            // Expecto counts skipped tests, but shows their reasons only when debugging.
            Console.Error.WriteLine $"Skipped '{name}': {error.Message}"
            skiptest error.Message
        | Some error, _ -> failtest error.Message)
