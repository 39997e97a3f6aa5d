namespace Waldo.Tasks

open System
open Waldo

/// Muons in a 50 × 32 × 32 lead tungstate calorimeter. The simulator is a fast stand-in for the full detector
/// simulation behind the published data: results from it are not results on that data.
[<RequireQualifiedAccess>]
module Muon =
    /// The layout of an image: sparse, with axes z, x and y, and energies in GeV.
    let layout: Layout = Layout.sparseImage [ Detector.Layers; Detector.Side; Detector.Side ]

    /// The least energy, in GeV, of a cell that an image holds.
    let threshold: float = Detector.Threshold

    /// The image left by one muon of 50 to 8,000 GeV.
    let simulate (random: Random) (energy: float) : float[] =
        if not (energy >= 50.0 && energy <= 8000.0) then
            Problem.fail $"The muon simulator covers 50 to 8,000 GeV, but the energy is {Problem.number energy}."

        Showers.image random (Track.simulate random energy)

    let private summarise (failed: 'a) (summary: float[] -> 'a) (image: float[]) : 'a =
        if Numeric.allFinite image then
            Layout.mismatch layout image |> Option.iter (fun reason -> Problem.fail $"The image {reason}.")
            summary image
        else
            failed

    /// The energy, in GeV, in the cells of an image that hold more than 0.1 GeV. NaN for a failed simulation.
    let energySum (image: float[]) : float = summarise nan Features.energySum image

    /// The names of the 28 features, in order.
    let featureNames: string list = Features.names

    /// The 28 features of an image. They are of the published kinds, but not the published definitions.
    /// All are NaN for a failed simulation.
    let features (image: float[]) : float[] =
        summarise (Array.create featureNames.Length nan) Features.compute image
