namespace Waldo.Verification

open FsCheck
open FsCheck.FSharp
open Waldo

/// Running a check, given the trial that each seed stands for.
module internal Trials =
    let run (criteria: Criteria) (replay: int -> Trial) (seed: int) : CheckReport =
        let random = Seed.random (Seed.ofInt seed)
        CheckReport(Array.init criteria.Points (fun _ -> replay (random.Next())))

    /// Seeds are not shrunk: a smaller one is an unrelated point.
    let toProperty (replay: int -> Trial) : Property =
        Prop.forAll (Arb.fromGen (Gen.choose (0, System.Int32.MaxValue - 1))) (fun seed ->
            let trial = replay seed
            Prop.label (string trial) trial.Passed)
