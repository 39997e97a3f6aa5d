namespace Waldo.Verification

open System
open FsCheck
open Waldo

/// A test that a model's sets cover the true parameters as often as they claim, everywhere in its space. It draws
/// parameter vectors, edges included, and simulates many times at each. The With methods return a changed copy.
[<Sealed>]
type CoverageCheck private (simulator: Simulator, model: Model, criteria: Criteria) =
    let space = model.Space

    /// A check of 95% sets at 100 points with 2,000 simulations each, and a false-alarm rate of 0.001.
    new(simulator: Simulator, model: Model) =
        CoverageCheck(
            simulator,
            model,
            { Level = 0.95
              Tolerance = None
              FalseAlarmRate = 0.001
              Points = 100
              Repeats = 2000 }
        )

    /// Sets the level of the sets.
    member _.WithLevel(level: float) : CoverageCheck =
        Problem.checkLevel level
        CoverageCheck(simulator, model, { criteria with Level = level })

    /// Sets the shortfall in coverage that is acceptable, as a proportion. The default is that of the diagnostics:
    /// 0.01 at 95%, about 0.02 at 68.3%.
    member _.WithTolerance(tolerance: float) : CoverageCheck =
        if not (tolerance >= 0.0 && tolerance < 1.0) then
            Problem.fail $"The tolerance must be a proportion, such as 0.01, but it is {Problem.number tolerance}."

        CoverageCheck(simulator, model, { criteria with Tolerance = Some tolerance })

    /// Sets the highest chance that a whole run fails although coverage is within the tolerance everywhere.
    member _.WithFalseAlarmRate(rate: float) : CoverageCheck =
        if not (rate > 0.0 && rate < 1.0) then
            Problem.fail $"The false-alarm rate must lie strictly between 0 and 1, but it is {Problem.number rate}."

        CoverageCheck(simulator, model, { criteria with FalseAlarmRate = rate })

    /// Sets the number of parameter vectors in a run, over which the false-alarm rate is divided. For a property,
    /// give FsCheck the same number as its MaxTest; both are 100 by default.
    member _.WithPoints(points: int) : CoverageCheck =
        Problem.checkPositive "The number of points" points
        CoverageCheck(simulator, model, { criteria with Points = points })

    /// Sets the number of simulations at each point. Four times as many detect half the excess over the tolerance.
    member _.WithRepeats(repeats: int) : CoverageCheck =
        Problem.checkPositive "The number of repeats" repeats
        CoverageCheck(simulator, model, { criteria with Repeats = repeats })

    /// Runs the one trial that a seed stands for, such as that of a failure. The result depends on the seed alone.
    member _.Replay(seed: int) : Trial =
        if Criteria.tolerance criteria >= criteria.Level then
            Problem.fail $"The tolerance must be below the level, {Problem.percent criteria.Level}."

        // A stream that no fit uses, so that a fit with the same number has seen none of these simulations.
        let stream = Seed.split Int32.MaxValue (Seed.ofInt seed)
        let theta = Prior.drawRow stream (Points.spread space) 0

        let rows =
            Simulator.runAt stream space (Array.create criteria.Repeats theta) simulator
            |> Alignment.simulations space model.Layout
            |> Observation.ofRepeats stream model

        if not (Criteria.rejects criteria rows.Length 0) then
            Problem.fail
                $"At {Space.describe space.Names theta}, {Problem.count rows.Length} of {Problem.count criteria.Repeats} simulations succeeded: too few for any model to fail. Raise the repeats, or keep the space to where the simulator works."

        let covered = Memberships.covers criteria.Level model theta rows

        Trial(criteria, space.Names, seed, theta, covered)

    /// Runs every trial, without a test framework. The same seed gives the same report.
    member this.Run(seed: int) : CheckReport = Trials.run criteria this.Replay seed

    /// The check as an FsCheck property, each of whose tests is one trial. A failure names the parameters and the seed.
    member this.ToProperty() : Property = Trials.toProperty this.Replay
