module Waldo.Tests.Nuisances.DerivedTests

open System
open Expecto
open Waldo
open Waldo.IO
open Waldo.Tests
open Waldo.Tests.Models

let private space = Space.box [ ("A", 20.0, 200.0); ("B", 20.0, 200.0) ]
let private counts = Simulator.create (fun random -> Array.map (random.NextPoisson >> float))
let private sum = Derived.ofFunction "sum" Array.sum

let private model =
    lazy
        (Pipeline.create space counts
         |> Pipeline.withTrainingRows 10_000
         |> Pipeline.withCalibrationRows 15_000
         |> Pipeline.withDerived (Derived.ofFormula "ratio" "B / A")
         |> Pipeline.withDerived sum
         |> Pipeline.fit (seed 1))

[<Tests>]
let tests =
    testList
        "Nuisances.Derived"
        [ test "the interval for a ratio of rates is the profile likelihood's, and covers" {
              let ratio = Model.forParameter "ratio" model.Value

              // Given their sum, the counts are binomial, whose likelihood ratio puts the ends at 1.185 and 1.905.
              for view in [ ratio; Model.profiled ratio; Model.guaranteed (Toys.create counts) (Model.profiled ratio) ] do
                  let set = Model.confidenceSet 0.9 [| 80.0; 120.0 |] view
                  expectNear 0.072 1.185 set.Lower[0] view.Description
                  expectNear 0.072 1.905 set.Upper[0] view.Description

              expectAtLeast
                  20.0
                  0.9
                  [ [| 20.0; 200.0 |]; [| 20.0; 20.0 |]; [| 100.0; 60.0 |]; [| 200.0; 200.0 |] ]
                  counts
                  ratio
          }

          test "rows are tested by their parameters, or by a column of the quantity" {
              let ratio, rows = Model.forParameter "ratio" model.Value, uniformRows 2 5 space counts

              let direct =
                  Simulations.create
                      [ "ratio" ]
                      rows.Layout
                      (rows.Thetas |> Array.map (fun theta -> [| theta[1] / theta[0] |]))
                      rows.Rows

              let pValues given =
                  Model.testRows 0.9 given ratio |> Array.map _.PValue

              Expect.equal (pValues direct) (pValues rows) "p-values"
              Expect.all (pValues rows) (fun p -> p > 0.0) "all tested"
          }

          test "a formula is saved, and a function must be supplied and be the same" {
              TableFiles.inFolder (fun path ->
                  ModelFile.save (path "m") model.Value

                  let load derived =
                      ModelFile.loadWith (UserParts.withDerived derived UserParts.none) (path "m")

                  let upper name own =
                      (Model.forParameter name own |> Model.confidenceSet 0.9 [| 80.0; 120.0 |]).Upper

                  for name in [ "ratio"; "sum" ] do
                      Expect.equal (upper name (load sum)) (upper name model.Value) name

                  expectFailure [ "derived quantity 'sum'" ] (fun () -> ModelFile.load (path "m"))
                  expectFailure [ "very one" ] (fun () -> load (Derived.ofFunction "sum" Array.max)))
          }

          test "formulas follow the usual rules of arithmetic" {
              let named = Space.box [ ("a", 0.0, 9.0); ("b.1", 0.0, 9.0); ("beta[1,2]", 0.0, 9.0) ]

              for text, expected in
                  [ ("a - b.1 - 1", -2.0)
                    ("-a^2", -4.0)
                    ("2 ** -1 ^ 2", 0.5)
                    ("A / b.1 * `beta[1,2]`", 8.0 / 3.0)
                    ("max(a, 1.5e1) + sqrt(`beta[1,2]`) * (1 + .5)", 18.0)
                    ("atan2(0, -a) − pi", 0.0) ] do
                  expectNear 1e-12 expected (Formula.parse named text [| 2.0; 3.0; 4.0 |]) text

              for text, word in
                  [ ("a +", "ends too soon")
                    ("(a", "')'")
                    ("a a", "operator")
                    ("system(a)", "functions")
                    ("c", "parameters")
                    (String('z', 99_999), $"'{String('z', 77)}...' has '{String('z', 77)}...', but")
                    (String('(', 9999), "((...' is too long") ] do
                  expectFailure [ word ] (fun () -> Formula.parse named text)
          }

          test "a quantity that is not finite, does not vary or takes a parameter's name is refused" {
              let refuse word (space: Space) name formula =
                  expectFailure [ word ] (fun () ->
                      Pipeline.create space counts
                      |> Pipeline.withDerived (Derived.ofFormula name formula)
                      |> Pipeline.fit (seed 1))

              refuse "A = 20" space "odd" "B / (A - 20)"
              refuse "continuous" (Space.withInteger "A" space) "twice" "2 * A"
              refuse "twice" space "A" "2 * A"
          } ]
