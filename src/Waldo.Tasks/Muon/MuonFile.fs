namespace Waldo.Tasks

open System
open System.IO
open System.Text.RegularExpressions
open Waldo
open Waldo.IO

/// Reads the HDF5 files of Kieseler et al. (Zenodo 5163817), one fold at a time; join folds with Simulations.append.
/// The layout is taken from the authors' writer code: this loader has not met the published files themselves.
[<RequireQualifiedAccess>]
module MuonFile =
    /// Turns whatever the HDF5 reader raises into one line.
    let private reading (source: string) (read: unit -> 'a) : 'a =
        try
            read ()
        with error when not (error :? AnyWaldoException || error :? OutOfMemoryException) ->
            raise (AnyWaldoException($"Cannot read {source} as HDF5: {Engine.oneLine error.Message}", error))

    let private children (group: Hdf5Object) : Map<string, Hdf5Object> =
        Map
            [ for name, link in Hdf5Object.links group do
                  match link with
                  | Hdf5Link.Hard address -> name, Hdf5Object.read group.File address
                  | _ -> () ]

    /// A dataset of numbers whose shape matches a pattern, in which None is any extent. It comes with a function
    /// that reads a range of one axis, with all of the other.
    let private dataset
        (source: string)
        (fold: Hdf5Object)
        (name: string)
        (shape: int64 option list)
        : int64[] * (int -> int64 -> int -> float[]) =
        let found =
            match (children fold).TryFind name with
            | Some object when Hdf5Dataset.isDataset object -> Hdf5Dataset.parse name object
            | _ -> Problem.fail $"{source} has no dataset '{name}'."

        let extents = List.ofArray found.Sizes

        if
            extents.Length <> shape.Length
            || not (List.forall2 (fun extent -> Option.forall ((=) extent)) extents shape)
        then
            let expected = shape |> List.map (Option.map string >> Option.defaultValue "any")

            Problem.fail
                $"{source}: '{name}' has the shape ({Problem.list (List.map string extents)}), not ({Problem.list expected})."

        match found.Element.Class with
        | Hdf5Class.Number number ->
            let read (axis: int) (first: int64) (count: int) =
                let fill = Hdf5Dataset.slab axis found
                let cells = StoredArray.elements (Array.updateAt axis (int64 count) found.Sizes)
                let bytes = Array.zeroCreate (Checked.int (cells * float number.Size))
                fill first count bytes
                NumberType.decodeAll number bytes

            found.Sizes, read
        | _ -> Problem.fail $"{source}: '{name}' does not hold numbers."

    /// The groups fold_0, fold_1, ... of a file, in the order of their numbers.
    let internal groups (path: string) (stream: Stream) : (string * Hdf5Object) list =
        Hdf5File.openStream path stream
        ||> Hdf5Object.read
        |> children
        |> Map.toList
        |> List.filter (fun (name, _) -> Regex.IsMatch(name, "^fold_[0-9]{1,9}$"))
        |> List.sortBy (fun (name, _) -> int (name.Substring "fold_".Length))

    /// A fold's simulations, with the data that `read` gives for the fold's name, its group and its number of muons.
    let private folds
        (layout: Layout)
        (read: string -> Hdf5Object -> int -> float[][])
        (path: string)
        : Simulations seq =
        seq {
            if not (File.Exists path) then
                Problem.fail $"There is no file {path}."

            use file = reading path (fun () -> File.OpenRead path)
            let found = reading path (fun () -> groups path file)

            if List.isEmpty found then
                Problem.fail $"{path} has no groups fold_0, fold_1, ..., so it is not a muon file."

            for name, fold in found do
                let source = $"{path}, {name}"

                reading source (fun () ->
                    let extents, readTargets = dataset source fold "targets" [ None ]

                    // This bounds every array of the fold that is held whole, the largest being the 28 features.
                    TableLimits.checkUnpacked source file.Length (28.0 * 4.0 * float extents[0])
                    let thetas = readTargets 0 0L (Checked.int extents[0]) |> Array.map Array.singleton
                    Simulations.adopt source [| "energy" |] layout thetas (read source fold thetas.Length))
        }

    /// Passes on each hit's muon, cell and energy. Only `block` hits are in memory at once.
    let internal scanHits
        (block: int)
        (source: string)
        (fold: Hdf5Object)
        (muons: int)
        (take: int -> int -> float -> unit)
        : unit =
        let extents, readHits = dataset source fold "matrix_inputs" [ Some 6L; None ]
        let total = extents[1]

        for first in 0L .. int64 block .. total - 1L do
            let length = int (min (int64 block) (total - first))
            let values = readHits 1 first length

            let index (hit: int) (row: int) (what: string) (limit: int) =
                let value = values[row * length + hit]

                if not (value >= 0.0 && value < float limit && Double.IsInteger value) then
                    Problem.fail
                        $"{source}, hit {first + int64 hit + 1L}: the {what} is {Problem.number value}, not a whole number from 0 to {limit - 1}."

                int value

            for hit in 0 .. length - 1 do
                index hit 2 "channel" 1 |> ignore

                let cell =
                    Detector.index
                        (index hit 3 "z" Detector.Layers)
                        (index hit 4 "x" Detector.Side)
                        (index hit 5 "y" Detector.Side)

                take (index hit 1 "muon" muons) cell values[hit]

    /// Each muon's hits of at least `threshold`. A NaN is kept, and makes its muon a failed row.
    let private sparseRows (threshold: float) (source: string) (fold: Hdf5Object) (muons: int) : float[][] =
        let rows = Array.init muons (fun _ -> ResizeArray())

        scanHits (1 <<< 20) source fold muons (fun muon cell energy ->
            if not (energy < threshold) then
                rows[muon].Add(float cell)
                rows[muon].Add energy)

        rows |> Array.map _.ToArray()

    /// The sparse images of each fold, keeping the cells of at least `threshold` GeV. Memory grows with the cells
    /// kept; Muon.threshold matches the simulator.
    let images (threshold: float) (path: string) : Simulations seq =
        if not (threshold >= 0.0) then
            Problem.fail $"The threshold must be 0 or more, but it is {Problem.number threshold}."

        folds Muon.layout (sparseRows threshold) path

    /// The energy sums of each fold, as Muon.energySum defines them.
    let energySums (path: string) : Simulations seq =
        let read source fold muons =
            sparseRows Features.High source fold muons |> Array.map (fun image -> [| Muon.energySum image |])

        folds (Layout.columns [ "energy_sum" ]) read path

    /// The authors' own 28 standardised features of each fold, as x1 to x28. They are not those of Muon.features.
    let features (path: string) : Simulations seq =
        let width = 28

        let read source fold (muons: int) =
            let _, readInputs = dataset source fold "inputs" [ Some(int64 muons); Some(int64 width) ]
            readInputs 0 0L muons |> Array.chunkBySize width

        folds (Layout.columns (Layout.defaultNames width)) read path
