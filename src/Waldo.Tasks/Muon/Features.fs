/// Summaries of a calorimeter image, of the kinds that Kieseler et al. use. Distances are in cells.
module internal Waldo.Tasks.Features

open System
open System.Buffers
open Waldo.Tasks.Detector

/// The energy above which a cell counts towards the energy sum and the clusters.
[<Literal>]
let High = 0.1

[<Literal>]
let private Middle = 0.04

[<Struct>]
type private Hit = { Z: int; X: int; Y: int; Energy: float }

// The working grid has a border of empty cells, so that every cell has all its neighbours.
[<Literal>]
let private Row = Side + 2

[<Literal>]
let private Plane = Row * Row

let private place (hit: Hit) : int =
    (hit.Z + 1) * Plane + (hit.X + 1) * Row + hit.Y + 1

let private hitAt (at: int) (energy: float) : Hit =
    { Z = at / Plane - 1
      X = at % Plane / Row - 1
      Y = at % Row - 1
      Energy = energy }

let private faces = [| -Plane; Plane; -Row; Row; -1; 1 |]

let private cube =
    [| for z in -1 .. 1 do
           for x in -1 .. 1 do
               for y in -1 .. 1 -> z * Plane + x * Row + y |]

/// Lends `work` the image as a grid, and its cells with positive energy in order, repeats added up.
let private withGrid (row: float[]) (work: float[] -> Hit[] -> 'a) : 'a =
    let grid = ArrayPool<float>.Shared.Rent((Layers + 2) * Plane)
    Array.Clear grid

    let places =
        Array.init (row.Length / 2) (fun i ->
            let cell = int row[2 * i]

            let at =
                place
                    { Z = cell / (Side * Side)
                      X = cell / Side % Side
                      Y = cell % Side
                      Energy = 0.0 }

            grid[at] <- grid[at] + row[2 * i + 1]
            at)

    Array.Sort places

    let hits =
        [| for i in 0 .. places.Length - 1 do
               if (i = 0 || places[i] <> places[i - 1]) && grid[places[i]] > 0.0 then
                   hitAt places[i] grid[places[i]] |]

    let result = work grid hits
    ArrayPool<float>.Shared.Return grid
    result

let private total (hits: Hit[]) : float = hits |> Array.sumBy _.Energy

let private largest (value: 'a -> float) (items: 'a[]) : float =
    items |> Array.fold (fun best item -> max best (value item)) 0.0

/// The energy-weighted mean; 0 for no hits.
let private weighted (value: Hit -> float) (hits: Hit[]) : float =
    if hits.Length = 0 then
        0.0
    else
        (hits |> Array.sumBy (fun hit -> hit.Energy * value hit)) / total hits

let private median (values: float[]) : float =
    if values.Length = 0 then
        0.0
    else
        (Waldo.Numeric.sorted values)[values.Length / 2]

/// The groups of face-adjacent cells above High. Their cells are erased from the grid.
let private takeClusters (grid: float[]) (hits: Hit[]) : Hit[][] =
    let grow (first: int) =
        let cluster = ResizeArray()

        let take at =
            if grid[at] > High then
                cluster.Add(hitAt at grid[at])
                grid[at] <- 0.0

        take first
        let mutable next = 0

        while next < cluster.Count do
            for step in faces do
                take (place cluster[next] + step)

            next <- next + 1

        cluster.ToArray()

    [| for hit in hits do
           if grid[place hit] > High then
               grow (place hit) |]

let private clusterNames = [ "clusters"; "cells"; "energy"; "max_cells"; "max_energy"; "max_depth" ]

let private describeClusters (clusters: Hit[][]) : float list =
    let depth (cluster: Hit[]) =
        float ((Array.maxBy _.Z cluster).Z - (Array.minBy _.Z cluster).Z + 1)

    [ float clusters.Length
      float (Array.sumBy Array.length clusters)
      Array.sumBy total clusters
      largest (Array.length >> float) clusters
      largest total clusters
      largest depth clusters ]

let names: string list =
    [ yield! [ "energy_high"; "energy_middle"; "energy_low"; "hits"; "max_cell"; "median_layer" ]
      yield! [ "imbalance"; "imbalance_high"; "spread" ]
      for slice in 1..5 -> $"spread_{slice}"
      for name in clusterNames -> $"on_{name}"
      for name in clusterNames -> $"off_{name}"
      yield! [ "curvature"; "off_max_cube" ] ]

let energySum (row: float[]) : float =
    withGrid row (fun _ hits -> hits |> Array.sumBy (fun hit -> if hit.Energy > High then hit.Energy else 0.0))

/// The values, in the order of `names`.
let compute (row: float[]) : float[] =
    withGrid row (fun grid hits ->
        let where (keep: Hit -> bool) = Array.filter keep hits
        let high = where (fun hit -> hit.Energy > High)
        let layers = hits |> Array.groupBy _.Z |> Array.map snd

        // The track is taken as straight, through the median of each layer's hottest cell.
        let hottest = layers |> Array.map (Array.maxBy _.Energy)
        let trackX = median (hottest |> Array.map (fun hit -> float hit.X))
        let trackY = median (hottest |> Array.map (fun hit -> float hit.Y))
        let dx (hit: Hit) = float hit.X - trackX
        let dy (hit: Hit) = float hit.Y - trackY

        let onTrack hit =
            abs (dx hit) <= 1.0 && abs (dy hit) <= 1.0

        let imbalance (part: Hit[]) =
            total part * Double.Hypot(weighted dx part, weighted dy part)

        let spread = weighted (fun hit -> dx hit * dx hit + dy hit * dy hit)

        // On a parabola x = k z² / 2, the means of x over the halves of a length L differ by k L² / 4.
        let front, back = hits |> Array.partition (fun hit -> hit.Z < Layers / 2)
        let curvature = 4.0 * abs (weighted dx back - weighted dx front) / float (Layers * Layers)

        let cubeSum (hit: Hit) =
            let centre = place hit
            cube |> Array.sumBy (fun step -> grid[centre + step])

        let offCube = largest cubeSum (where (onTrack >> not))
        let on, off = takeClusters grid hits |> Array.partition (Array.exists onTrack)

        [| total high
           total (where (fun hit -> hit.Energy > Middle && hit.Energy <= High))
           total (where (fun hit -> hit.Energy <= Middle))
           float hits.Length
           largest _.Energy hits
           median (Array.map total layers)
           imbalance hits
           imbalance high
           spread hits
           for slice in 0..4 do
               spread (where (fun hit -> hit.Z * 5 / Layers = slice))
           yield! describeClusters on
           yield! describeClusters off
           curvature
           offCube |])
