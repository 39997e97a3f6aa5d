namespace Waldo.Verification

open MathNet.Numerics
open Waldo

/// What is tested, and how strictly.
type internal Criteria =
    {
        Level: float
        /// None leaves it to the level.
        Tolerance: float option
        FalseAlarmRate: float
        Points: int
        Repeats: int
    }

module internal Criteria =
    let tolerance (criteria: Criteria) : float =
        defaultArg criteria.Tolerance (Coverage.defaultTolerance criteria.Level)

    /// The chance that sets with the least acceptable coverage cover at most `hits` times in `repeats`.
    let pValue (criteria: Criteria) (repeats: int) (hits: int) : float =
        if hits >= repeats then
            1.0
        else
            SpecialFunctions.BetaRegularized(
                float (repeats - hits),
                float (hits + 1),
                1.0 - criteria.Level + tolerance criteria
            )

    /// An exact binomial test. Each point gets an equal share of the false-alarm rate (Bonferroni).
    let rejects (criteria: Criteria) (repeats: int) (hits: int) : bool =
        pValue criteria repeats hits <= criteria.FalseAlarmRate / float criteria.Points

    /// The fewest hits in `repeats` that pass.
    let fewestHits (criteria: Criteria) (repeats: int) : int =
        let rec search (low: int) (high: int) =
            let middle = low + (high - low) / 2

            if low = high then low
            elif rejects criteria repeats middle then search (middle + 1) high
            else search low middle

        search 0 repeats

/// The coverage measured at one parameter vector.
[<Sealed>]
type Trial internal (criteria: Criteria, names: string list, seed: int, theta: float[], covered: bool[]) =
    let hits = (Array.filter id covered).Length

    /// The number that fixes both the parameters and the simulations. CoverageCheck.Replay takes it.
    member _.Seed: int = seed

    /// The true parameters, nuisances included, in the order of the model's space.
    member _.Theta: float[] = Array.copy theta

    /// The number of simulations that succeeded, which are those that count.
    member _.Repeats: int = covered.Length

    /// The share of those whose set held the true parameters.
    member _.Coverage: float = float hits / float covered.Length

    /// The chance of a coverage this low if the true one were the level minus the tolerance.
    member _.PValue: float = Criteria.pValue criteria covered.Length hits

    /// False if the coverage is too low for chance to explain.
    member _.Passed: bool = not (Criteria.rejects criteria covered.Length hits)

    /// The measurement, its verdict and how to replay it, in one line.
    override this.ToString() : string =
        let needed = float (Criteria.fewestHits criteria covered.Length) / float covered.Length

        let dropped =
            match criteria.Repeats - covered.Length with
            | 0 -> ""
            | count -> $" ({Problem.count count} more failed, and were dropped)"

        $"At {Space.describe names theta}, {Problem.percent criteria.Level} sets covered {Problem.share this.Coverage} of {Problem.count covered.Length} simulations{dropped}; "
        + $"with a tolerance of {Problem.share (Criteria.tolerance criteria)}, a point fails below {Problem.share needed}. Replay({seed}) repeats this."

/// The trials of one run of a check.
[<Sealed>]
type CheckReport internal (trials: Trial[]) =
    /// Every trial, in the order drawn.
    member _.Trials: Trial[] = Array.copy trials

    /// Whether every trial passed.
    member _.Passed: bool = trials |> Array.forall _.Passed

    /// The trial with the strongest evidence of low coverage: one that failed, if any did.
    member _.Worst: Trial = trials |> Array.minBy (fun trial -> trial.PValue, trial.Coverage)

    /// The verdict and the worst trial, in one line.
    override this.ToString() : string =
        match trials |> Array.filter (_.Passed >> not) with
        | [||] -> $"Passed at all {Problem.count trials.Length} points. The lowest: {this.Worst}"
        | failed -> $"Failed at {Problem.count failed.Length} of {Problem.count trials.Length} points. {this.Worst}"
