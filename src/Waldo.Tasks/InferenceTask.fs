namespace Waldo.Tasks

open Waldo

[<NoEquality; NoComparison>]
type internal Definition =
    { Name: string
      Description: string
      Space: Space
      Prior: Prior
      Simulator: Simulator
      Layout: Layout
      TrainingRows: int
      CalibrationRows: int
      Typical: float list
      Moments: (float[] -> float[] * float[][]) option }

/// A ready-made inference problem: parameters, a prior and a simulator. Catalog holds them.
[<Sealed>]
type InferenceTask internal (definition: Definition) =
    /// The name that Catalog.find and the command line know it by.
    member _.Name: string = definition.Name

    /// The model and the prior, in one line.
    member _.Description: string = definition.Description

    /// The parameters and their bounds.
    member _.Space: Space = definition.Space

    /// The prior to train on. It may be much narrower than the space, or reach past it.
    member _.Prior: Prior = definition.Prior

    /// The simulator, with its data's layout.
    member _.Simulator: Simulator = Simulator.withLayout definition.Layout definition.Simulator

    /// What the numbers of one data set mean.
    member _.Layout: Layout = definition.Layout

    /// The recommended number of simulations to train on.
    member _.TrainingRows: int = definition.TrainingRows

    /// The recommended number of simulations to calibrate on.
    member _.CalibrationRows: int = definition.CalibrationRows

    /// A point of the space at which to simulate an example observation. Each call returns a new array.
    member _.TypicalParameters: float[] = Array.ofList definition.Typical

    /// Whether ExactMoments is available.
    member _.HasExactMoments: bool = definition.Moments.IsSome

    /// The posterior mean and covariance of the parameters under Prior, given one data set.
    member _.ExactMoments(data: float[]) : float[] * float[][] =
        match definition.Moments, Layout.mismatch definition.Layout data with
        | None, _ -> Problem.fail $"The task '{definition.Name}' has no exact posterior moments. Train an estimator."
        | _, Some reason -> Problem.fail $"The data set {reason}."
        | _ when not (Numeric.allFinite data) -> Problem.fail "The data set holds a missing or infinite value."
        | Some moments, None -> moments data

    /// The name and the description.
    override _.ToString() : string =
        $"{definition.Name}: {definition.Description}"
