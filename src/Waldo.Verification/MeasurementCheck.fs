namespace Waldo.Verification

open System
open FsCheck
open Waldo

/// A test that an experiment's intervals cover as often as they claim. At each of some parameter vectors it simulates
/// observations, and measures each from the start, so it costs points × repeats × budget simulations. The With methods
/// return a changed copy.
[<Sealed>]
type MeasurementCheck private (experiment: Experiment, budget: int, nature: Simulator, criteria: Criteria) =
    let space = experiment.Space

    /// A check of 90% intervals at 5 points with 40 observations each, and a false-alarm rate of 0.001.
    new(experiment: Experiment, budget: int) =
        MeasurementCheck(
            experiment,
            budget,
            experiment.Simulator,
            { Level = 0.9
              Tolerance = None
              FalseAlarmRate = 0.001
              Points = 5
              Repeats = 40 }
        )

    /// Sets the level of the intervals.
    member _.WithLevel(level: float) : MeasurementCheck =
        Problem.checkLevel level
        MeasurementCheck(experiment, budget, nature, { criteria with Level = level })

    /// Sets the number of parameter vectors in a run, over which the false-alarm rate is divided.
    member _.WithPoints(points: int) : MeasurementCheck =
        Problem.checkPositive "The number of points" points
        MeasurementCheck(experiment, budget, nature, { criteria with Points = points })

    /// Sets the number of observations at each point.
    member _.WithRepeats(repeats: int) : MeasurementCheck =
        Problem.checkPositive "The number of repeats" repeats
        MeasurementCheck(experiment, budget, nature, { criteria with Repeats = repeats })

    /// Takes the observations from another simulator, to see what a fault of the experiment's own would cost.
    member _.WithObservationsFrom(simulator: Simulator) : MeasurementCheck =
        MeasurementCheck(experiment, budget, simulator, criteria)

    /// The trial at true parameters of your choice. It is that of the parameter or derived quantity that covers least.
    member _.At(seed: int, theta: float[]) : Trial =
        let stream = Seed.split Int32.MaxValue (Seed.ofInt seed)

        let made, known =
            Simulator.runAt stream space (Array.create criteria.Repeats theta) nature, space.Unknown.AxisArray.Length

        let rows = made.Rows |> Array.filter (Layout.isSound made.Layout)

        if not (Criteria.rejects criteria rows.Length 0) then
            Problem.fail
                $"At {Space.describe space.Names theta}, {rows.Length} observations are too few for any experiment to fail. Raise the repeats."

        let covered (repeat: int) (row: float[]) =
            let own = Seed.split repeat (Seed.split -1 stream)
            let random = Seed.random (Seed.split -1 own)

            // The measurements of nuisances are part of an observation, so they are made again too.
            let remeasured (place: int) (axis: Axis) =
                let again (stated: Auxiliary) =
                    { stated with
                        Nominal =
                            stated.Encoding.Decode(
                                stated.Encoding.Encode theta[place] + stated.Error * random.NextNormal()
                            ) }

                Axis { axis.Form with Auxiliary = Option.map again axis.Auxiliary }

            let found =
                { experiment with
                    Space = Space(Array.mapi remeasured space.AxisArray, space.Constraints) }
                |> Experiment.measure own budget (Array.append row theta[known..])

            [| for name in found.Names do
                   let truth = found.Tests(found.IndexOf name).Target.ValuesOf(Array.take known theta)
                   (Measurement.interval criteria.Level name found).Contains truth |]

        let each = Array.mapi covered rows |> Array.transpose

        Trial(
            { criteria with Points = criteria.Points * each.Length },
            space.Names,
            seed,
            theta,
            each |> Array.minBy (Array.filter id >> Array.length)
        )

    /// Runs the one trial that a seed stands for, at parameters that it draws, edges included.
    member this.Replay(seed: int) : Trial =
        this.At(seed, Prior.drawRow (Seed.split Int32.MaxValue (Seed.ofInt seed)) (Points.spread space) 0)

    /// Runs every trial, without a test framework. The same seed gives the same report.
    member this.Run(seed: int) : CheckReport = Trials.run criteria this.Replay seed

    /// The check as an FsCheck property, each of whose tests is one trial. Give FsCheck the number of points as its MaxTest.
    member this.ToProperty() : Property = Trials.toProperty this.Replay

    /// What is checked, and how many simulations a run takes.
    override _.ToString() : string =
        let cost = int64 criteria.Points * int64 criteria.Repeats * int64 (budget + 1)
        $"check of {Problem.percent criteria.Level} intervals, with {cost:N0} simulations"
