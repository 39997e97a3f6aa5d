namespace Waldo

/// The independent random streams that a seed splits into, each named by its use. The numbers decide every seeded
/// result, so they never change, and within one module no two uses share one.
module internal Streams =
    /// Of the seed of a fit.
    module Fit =
        let trainingRows: Seed -> Seed = Seed.split 0
        let training: Seed -> Seed = Seed.split 1
        let calibrationNoise (round: int) : Seed -> Seed = Seed.split 2 >> Seed.split round
        let centring: Seed -> Seed = Seed.split 3 >> Seed.split 0
        let calibration (test: int) : Seed -> Seed = Seed.split 3 >> Seed.split (1 + test)
        let calibrationPoints: Seed -> Seed = Seed.split 4
        let trialCalls: Seed -> Seed = Seed.split 5
        let adaptiveRound (round: int) : Seed -> Seed = Seed.split 6 >> Seed.split round
        let guide: Seed -> Seed = Seed.split 7
        let trainingMeasurements: Seed -> Seed = Seed.split 8
        let calibrationMeasurements: Seed -> Seed = Seed.split 9

        let trainingGrid: Seed -> Seed = Seed.split 10
        let calibrationGrid: Seed -> Seed = Seed.split 17

        let emulation: Seed -> Seed = Seed.split 11
        let directions: Seed -> Seed = Seed.split 12
        let blur: Seed -> Seed = Seed.split 13
        let misfit: Seed -> Seed = Seed.split 14
        let filter: Seed -> Seed = Seed.split 16

    /// Of a seed that a user gives to a query. A fit, or a run of the user's own, may have been given the same seed or
    /// one split from it, so these numbers are negative.
    module Query =
        let toys: Seed -> Seed = Seed.split -2
        let point (index: int) : Seed -> Seed = Seed.split -3 >> Seed.split index
        let scenario: Seed -> Seed = Seed.split -4

    /// Of the seed of a measurement, clear of a user's own runs in the same way.
    module Measuring =
        let noise: Seed -> Seed = Seed.split -5
        let first: Seed -> Seed = Seed.split -6

        /// Of a round that starts after so many simulations.
        let round (spent: int) (number: int) : Seed -> Seed =
            Seed.split -7 >> Seed.split spent >> Seed.split number

    /// Of the seed of emulating the simulator.
    module Emulation =
        let models: Seed -> Seed = Seed.split 0
        let points: Seed -> Seed = Seed.split 1
        let toys (point: int) : Seed -> Seed = Seed.split 2 >> Seed.split point

        /// Of the seed of the default calibrator, clear of its experts' own.
        let map: Seed -> Seed = Seed.split 200

    /// Of the seed of a run of a simulator. Stream 1 is the noise: see Simulator.noiseSeed.
    module Run =
        let parameters (row: int) : Seed -> Seed = Seed.split 0 >> Seed.split row
        let measurements (row: int) : Seed -> Seed = Seed.split 2 >> Seed.split row

    /// Of the seed of anything that learns from rows, or chooses among them.
    module Learner =
        /// For dividing the rows, or drawing what they are compared with.
        let rows: Seed -> Seed = Seed.split 0

        /// For the starting weights and the batches of one of its models.
        let model (number: int) : Seed -> Seed = Seed.split (1 + number)

    /// Of the seed of an estimator's final network, clear of those that it learns first.
    module FinalNetwork =
        let rows: Seed -> Seed = Seed.split 10
        let model: Seed -> Seed = Seed.split 11
        let likelihood: Seed -> Seed = Seed.split 12
        /// For the draws that a likelihood learns from, and the noise that smooths counts.
        let examples: Seed -> Seed = Seed.split 13
        let smoothing: Seed -> Seed = Seed.split 16
        let rate: Seed -> Seed = Seed.split 14
        /// For comparing statistics on the held-out rows.
        let contest: Seed -> Seed = Seed.split 15

    /// Of the seed of the default calibrator, clear of its experts' own.
    module Atoms =
        let rows: Seed -> Seed = Seed.split 100
        let model (fold: int) : Seed -> Seed = Seed.split (101 + fold)

    /// For draws that are part of a method, and so must be the same whatever the user's seed.
    module Fixed =
        let sampling: Seed = Seed.ofInt 0
        let search: Seed = Seed.ofInt 1
        let halves: Seed = Seed.ofInt 2
        let diagnosis: Seed = Seed.ofInt 3
