namespace Waldo.Tasks

open System
open System.IO
open System.Text.RegularExpressions
open PureHDF
open PureHDF.Selections
open PureHDF.VOL.Native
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
        with error when not (error :? WaldoException || error :? OutOfMemoryException) ->
            raise (WaldoException($"Cannot read {source} as HDF5: {Engine.oneLine error.Message}", error))

    /// A float32 dataset whose shape matches a pattern, in which None is any extent.
    let private dataset (source: string) (fold: IH5Group) (name: string) (shape: uint64 option list) : NativeDataset =
        if not (fold.LinkExists name) then
            Problem.fail $"{source} has no dataset '{name}'."

        let found = fold.Dataset name :?> NativeDataset
        let extents = List.ofArray found.Space.Dimensions

        if
            extents.Length <> shape.Length
            || not (List.forall2 (fun extent -> Option.forall ((=) extent)) extents shape)
        then
            let expected = shape |> List.map (Option.map string >> Option.defaultValue "any")

            Problem.fail
                $"{source}: '{name}' has the shape ({Problem.list (List.map string extents)}), not ({Problem.list expected})."

        if
            found.Type.Class <> H5DataTypeClass.FloatingPoint
            || found.Type.Size <> 4
            || Hdf5Details.isBigEndian found.Type
        then
            Problem.fail $"{source}: '{name}' does not hold little-endian 32-bit floats."

        found

    /// A block of a dataset, with the last axis varying fastest.
    let private readBlock (starts: uint64[]) (extents: uint64[]) (dataset: NativeDataset) : float32[] =
        let values = Array.zeroCreate<float32>(Checked.int (Array.reduce Checked.(*) extents))

        if values.Length > 0 then
            let selection = HyperslabSelection(extents.Length, starts, extents)
            dataset.Read<float32>(Lzf.access dataset, Span values, selection, null, extents)

        values

    let private readAll (dataset: NativeDataset) : float[] =
        let extents = dataset.Space.Dimensions
        readBlock (Array.zeroCreate extents.Length) extents dataset |> Array.map float

    /// A fold's simulations, with the data that `read` gives for the fold's name, its group and its number of muons.
    let private folds (layout: Layout) (read: string -> IH5Group -> int -> float[][]) (path: string) : Simulations seq =
        seq {
            if not (File.Exists path) then
                Problem.fail $"There is no file {path}."

            use file = reading path (fun () -> H5File.OpenRead path)

            let names =
                reading path (fun () -> [ for child in file.Children() -> child.Name ])
                |> List.filter (fun name -> Regex.IsMatch(name, "^fold_[0-9]{1,9}$"))
                |> List.sortBy (fun name -> int (name.Substring "fold_".Length))

            if List.isEmpty names then
                Problem.fail $"{path} has no groups fold_0, fold_1, ..., so it is not a muon file."

            for name in names do
                let source = $"{path}, {name}"

                reading source (fun () ->
                    let fold = file.Group name
                    let targets = dataset source fold "targets" [ None ]

                    // This bounds every array of the fold that is held whole, the largest being the 28 features.
                    TableLimits.checkUnpacked
                        source
                        (FileInfo path).Length
                        (28.0 * 4.0 * float targets.Space.Dimensions[0])

                    let thetas = readAll targets |> Array.map Array.singleton
                    Simulations.adopt source [| "energy" |] layout thetas (read source fold thetas.Length))
        }

    /// Passes on each hit's muon, cell and energy. Only `block` hits are in memory at once.
    let internal scanHits
        (block: int)
        (source: string)
        (fold: IH5Group)
        (muons: int)
        (take: int -> int -> float -> unit)
        : unit =
        let hits = dataset source fold "matrix_inputs" [ Some 6UL; None ]
        let total = hits.Space.Dimensions[1]
        let mutable start = 0UL

        while start < total do
            let first, length = start, int (min (uint64 block) (total - start))
            let values = readBlock [| 0UL; first |] [| 6UL; uint64 length |] hits

            let index (hit: int) (row: int) (what: string) (limit: int) =
                let value = float values[row * length + hit]

                if not (value >= 0.0 && value < float limit && Double.IsInteger value) then
                    Problem.fail
                        $"{source}, hit {first + uint64 hit + 1UL}: the {what} is {Problem.number value}, not a whole number from 0 to {limit - 1}."

                int value

            for hit in 0 .. length - 1 do
                index hit 2 "channel" 1 |> ignore

                let cell =
                    Detector.index
                        (index hit 3 "z" Detector.Layers)
                        (index hit 4 "x" Detector.Side)
                        (index hit 5 "y" Detector.Side)

                take (index hit 1 "muon" muons) cell (float values[hit])

            start <- start + uint64 length

    /// Each muon's hits of at least `threshold`. A NaN is kept, and makes its muon a failed row.
    let private sparseRows (threshold: float) (source: string) (fold: IH5Group) (muons: int) : float[][] =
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
            dataset source fold "inputs" [ Some(uint64 muons); Some(uint64 width) ]
            |> readAll
            |> Array.chunkBySize width

        folds (Layout.columns (Layout.defaultNames width)) read path
