/// The lead tungstate calorimeter of Kieseler et al. Lengths are in mm and energies in GeV.
module internal Waldo.Tasks.Detector

[<Literal>]
let Layers = 50

/// Cells along x and along y.
[<Literal>]
let Side = 32

[<Literal>]
let LayerDepth = 40.64

[<Literal>]
let CellWidth = 3.75

[<Literal>]
let RadiationLength = 8.9

/// The energy below which an electron loses more to ionisation than to radiation.
[<Literal>]
let CriticalEnergy = 0.0096

/// In tesla, along y.
[<Literal>]
let Field = 2.0

/// The least energy of a cell that is read out.
[<Literal>]
let Threshold = 0.02

/// A cell's place in a flat image of shape (z, x, y).
let index (z: int) (x: int) (y: int) : int = (z * Side + x) * Side + y

/// A distance from the axis as a position across the cells, where cell i spans i to i + 1.
let across (distance: float) : float = distance / CellWidth + float Side / 2.0
