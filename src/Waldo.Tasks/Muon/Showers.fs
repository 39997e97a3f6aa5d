/// Turns a track's losses into the energies of cells.
module internal Waldo.Tasks.Showers

open System
open MathNet.Numerics
open MathNet.Numerics.Distributions
open Waldo.Tasks.Detector

/// The showers' energy in each layer. A shower's depth in radiation lengths has a gamma density with rate 1/2 and
/// its mode at ln(E / Ec). What passes the last layer is lost.
let byLayer (showers: struct (float * float)[]) : float[] =
    let layers = Array.zeroCreate Layers

    for struct (start, energy) in showers do
        let shape = 1.0 + 0.5 * max 0.0 (log (energy / CriticalEnergy))
        let mutable layer = int start
        let mutable spent = 0.0

        while layer < Layers && spent < 1.0 do
            let depth = (float (layer + 1) - start) * LayerDepth / RadiationLength
            let share = SpecialFunctions.GammaLowerRegularized(shape, 0.5 * depth)
            let reached = if energy * (1.0 - share) < 0.001 then 1.0 else share
            layers[layer] <- layers[layer] + energy * (reached - spent)
            spent <- reached
            layer <- layer + 1

    layers

/// The share of a shower's energy per cell area, at a squared distance in cells. A core of 3 mm and a halo of 12 mm,
/// each ∝ 1 / (r² + R²)², are weighted so that 90% lies within the Molière radius of 22 mm.
let private density (squared: float) : float =
    let part (radius: float) =
        let scale = radius * radius / (CellWidth * CellWidth)
        scale / (Math.PI * (squared + scale) * (squared + scale))

    0.61 * part 3.0 + 0.39 * part 12.0

/// The share of a shower's energy in the cell whose centre is (dx, dy) cells from its axis.
let cellShare (dx: float) (dy: float) : float =
    let at (x: float) (y: float) = density (x * x + y * y)

    if dx * dx + dy * dy > 9.0 then
        at dx dy
    else
        // The core is narrower than a cell, so average over the cell's four Gauss points.
        let h = 0.5 / sqrt 3.0
        (at (dx - h) (dy - h) + at (dx - h) (dy + h) + at (dx + h) (dy - h) + at (dx + h) (dy + h)) / 4.0

/// A cell's energy fluctuates as a sum of deposits of about this size. Cells that expect less than one are skipped.
let private quantum = 0.005

/// The cells at or above the threshold, as pairs of index and energy, in order of index.
let image (random: Random) (track: Track) : float[] =
    let hits = ResizeArray 1024

    for z, energy in Array.indexed (byLayer track.Showers) do
        let axisX, axisY = across track.X[z], across track.Y[z]
        let trackX, trackY = int (floor axisX), int (floor axisY)
        let mutable reach = 1

        while reach < Side && energy * density (float (reach * reach)) >= quantum do
            reach <- reach + 1

        for x in max 0 (trackX - reach) .. min (Side - 1) (trackX + reach) do
            for y in max 0 (trackY - reach) .. min (Side - 1) (trackY + reach) do
                let expected = energy * cellShare (float x + 0.5 - axisX) (float y + 0.5 - axisY)

                let showered =
                    if expected < quantum then
                        expected
                    else
                        Gamma.Sample(random, expected / quantum, 1.0 / quantum)

                let total = if x = trackX && y = trackY then showered + track.Local[z] else showered

                if total >= Threshold then
                    hits.Add(float (index z x y))
                    hits.Add total

    hits.ToArray()
