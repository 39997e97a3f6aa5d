/// The first promise: a program written against a release keeps working. With WALDO_ACCEPT set, the listings of today's
/// API are written again. Those of a release never are.
module Waldo.Tests.Compatibility.ApiTests

open System
open System.IO
open Expecto
open PublicApiGenerator

let private beside (path: string) =
    Path.Combine(__SOURCE_DIRECTORY__, path)

let private listing (name: string) =
    let options =
        ApiGeneratorOptions(
            IncludeAssemblyAttributes = false,
            ExcludeAttributes =
                [| "Microsoft.FSharp.Core.CompilationMappingAttribute"
                   "System.Runtime.CompilerServices.CompilerGeneratedAttribute" |]
        )

    Reflection.Assembly.Load(name).GeneratePublicApi(options).ReplaceLineEndings "\n"

let private lines (text: string) =
    text.ReplaceLineEndings("\n").Split '\n'

/// The released exceptions have gained a common base, which derives from their old one. That takes nothing away.
let private widen (released: string) =
    released.Replace("class WaldoException : System.Exception", "class WaldoException : Waldo.AnyWaldoException")

/// The first released line that is gone. Listings are sorted, so additions leave the released lines in their order.
let private firstLost (released: string[]) (current: string[]) =
    let found =
        (0, current)
        ||> Array.fold (fun next line -> if next < released.Length && released[next] = line then next + 1 else next)

    Array.tryItem found released

[<Tests>]
let tests =
    testList
        "Compatibility.Api"
        [ for path in Directory.GetFiles(beside "Api") do
              let name = Path.GetFileNameWithoutExtension path

              test $"the public API of {name} is as listed" {
                  if not (isNull (Environment.GetEnvironmentVariable "WALDO_ACCEPT")) then
                      File.WriteAllText(path, listing name)

                  Expect.sequenceEqual (lines (listing name)) (lines (File.ReadAllText path)) "the listing"
              }

          for release in Directory.GetDirectories(beside "Released") do
              for path in Directory.GetFiles release do
                  let name = Path.GetFileNameWithoutExtension path

                  test $"{name} keeps every line of release {Path.GetFileName release}" {
                      let released = lines (widen (File.ReadAllText path))
                      Expect.isNone (firstLost released (lines (listing name))) "a lost line"
                  }

          test "a member that is lost is noticed, even if another type has one like it" {
              let released = [| "class A"; "  Level"; "class B"; "  Level" |]
              Expect.isNone (firstLost released [| "class A"; "  Level"; "  More"; "class B"; "  Level" |]) "added"
              Expect.isSome (firstLost released [| "class A"; "class B"; "  Level" |]) "removed"
          } ]
